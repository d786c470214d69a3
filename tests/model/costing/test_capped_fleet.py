"""The trucks that meet a cap, where there are too many loads to prove them the cheapest."""

import pytest

from benchmarks.generated import country
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.problem.parameters import SolverSettings
from model.solve import solve
from model.tuning.costing import CappedFleetParameters, CostingParameters
from tests.model.small import with_vans

pytestmark = pytest.mark.usefixtures("kernels")


def sized_with(instance, layout, free_loads):
    """Size a layout, with so many loads free in each MILP that chooses trucks."""
    tuning = CostingParameters(capped_fleet=CappedFleetParameters(free_loads=free_loads))
    return size_layout(Costing(instance, tuning=tuning), layout)


def test_a_fleet_too_large_to_prove_keeps_a_valid_lower_bound():
    instance = with_vans(country(12))
    free = solve(instance, SolverSettings(method="search", iterations=40))
    capped = instance.changed(max_trucks=sum(trucks.count for trucks in free.design.trucks) * 2 // 3)
    whole = sized_with(capped, free.design.layout, free_loads=(20, 999))
    part = sized_with(capped, free.design.layout, free_loads=(3,))
    assert whole.lower_bound == pytest.approx(whole.cost, rel=1e-9)
    assert whole.cost > free.cost
    assert free.cost < part.lower_bound <= whole.cost <= part.cost < 1.01 * whole.cost
    assert evaluate(capped, part.design).violations == ()
    assert part.lower_bound < part.cost, "three free loads should be too few for a proof"
