"""The baselines of the benchmarks solve the same problem as hubplan does."""

import pytest

from benchmarks.baselines import run_baseline, textbook_milp, whole_milp
from benchmarks.generated import flat
from model.problem.parameters import SolverSettings
from model.solve import solve


@pytest.mark.slow
@pytest.mark.parametrize("formulation", [textbook_milp, whole_milp])
def test_a_baseline_proves_the_same_optimum(formulation):
    instance = flat(6, hubs=2)
    ours = solve(instance, SolverSettings())
    theirs = run_baseline(formulation, instance, seconds=60)
    assert ours.status == theirs.status == "optimal"
    assert theirs.cost == pytest.approx(ours.cost)
