"""The stepped count of feeder trucks, forced on at sizes that can be enumerated."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated import country
from model.bound.relaxation import Relaxation
from model.problem.instance import Instance
from model.state.rules import propagate
from model.tuning.bound import BoundParameters, ClusterParameters
from model.tuning.proof import ProofParameters
from model.tuning.tuning import Tuning
from tests.carriers import operating
from tests.enumeration import optimum
from tests.model.bound.support import (
    allows,
    best_known_and_proved,
    bound_after,
    bound_tuning,
    feasible_costs,
    root_relaxation,
)
from tests.seeds import with_seeds

pytestmark = pytest.mark.usefixtures("kernels")


def gravity(instance):
    """Demand with one mix, and as much back as there."""
    demand = instance.dataset.demand
    first = (demand[0] + demand[0].T) / 2
    return Instance(
        replace(instance.dataset, demand=first * (demand.sum(axis=(1, 2)) / first.sum())[:, None, None]),
        instance.parameters,
    )


def with_steps(seed):
    """Round trips have steps whatever the demand's direction, so theirs is left uneven."""
    instance = operating(seed, 4).changed(
        allocation="single", central_hubs=(1, 1 + seed % 2), small_hubs=(1, 2), origin_scale={}, destination_scale={}
    )
    dataset = instance.dataset
    smaller = 1 + seed % 3
    lorries = tuple(replace(v, capacity=v.capacity / smaller) for v in dataset.vehicles if v.name == "lorry")
    one_mix = (dataset.demand[:1] + 1) * np.array([0.9, 0.45])[: len(dataset.demand), None, None]
    instance = Instance(replace(dataset, vehicles=lorries, demand=one_mix), instance.parameters)
    return instance if instance.parameters.round_trips else gravity(instance)


def only(layout, shared_relaxation, domains):
    """Return the relaxation of one layout. Its bound comes so near the cost that a step a little too high shows."""
    nodes = np.arange(len(layout.parent))
    parent, hub = (np.array(row)[:, None] == nodes for row in (layout.parent, layout.collect_hub))
    fewer = replace(domains, parent=domains.parent & parent, collect=hub, deliver=hub)
    return Relaxation(
        shared_relaxation, propagate(shared_relaxation.costing, fewer), shared_relaxation.first_dual(layout)
    )


@with_seeds(120, quick=12)
def test_the_stepped_bound_and_its_survivors_against_enumeration(seed):
    instance = with_steps(seed)
    costs = feasible_costs(instance)
    if not costs:
        return
    tuning = bound_tuning(
        uses_core=seed // 2 % 2 == 0, forces_items=seed // 3 % 2 == 1, work=3 if seed % 5 == 0 else 30_000
    )
    relaxation = root_relaxation(instance, tuning)
    best = min(costs.values())
    assert relaxation.shared_relaxation.has_feeder_steps
    bound_after(relaxation, best, 12)
    relaxation.count_by_steps()
    assert bound_after(relaxation, best, 30) <= best * (1 + 1e-9)
    survivors = relaxation.survivors(1.1 * best)
    assert all(allows(survivors, layout) for layout, cost in costs.items() if cost < 1.099 * best)
    for layout in sorted(costs, key=costs.get)[:: len(costs) // 6 + 1]:
        alone = only(layout, relaxation.shared_relaxation, relaxation.domains)
        alone.count_by_steps()
        assert bound_after(alone, costs[layout], 20) <= costs[layout] * (1 + 1e-9)


def test_enough_draws_have_a_design_for_that_to_mean_something():
    assert sum(optimum(with_steps(seed)) < math.inf for seed in range(12)) >= 6


def test_steps_close_much_of_what_full_trucks_leave():
    instance = gravity(country(10, 0, central_hubs=1, small_hubs=(3, 5)))
    _, best = best_known_and_proved(instance)
    relaxation = root_relaxation(instance)
    full = bound_after(relaxation, best, 60)
    relaxation.count_by_steps()
    assert full + 0.2 * (best - full) < bound_after(relaxation, best, 60) <= best * (1 + 1e-9)


@pytest.mark.parametrize("work", [3, 40, 300])
def test_a_pair_that_lowers_the_bound_has_a_subgradient_though_the_work_runs_out(work):
    tuning = BoundParameters(cluster=ClusterParameters(work=work))
    relaxation = root_relaxation(country(40).changed(allocation="single", small_hubs=None), tuning)
    for _ in range(6):
        relaxation.advance(math.inf, math.inf, lambda: False)
        assert relaxation._scratch.pair_used[relaxation._scratch.pair_value < 0].all()


def test_there_are_no_steps_where_one_figure_does_not_tell_the_trucks():
    assert not root_relaxation(country(10, 0)).shared_relaxation.has_feeder_steps


@pytest.mark.parametrize(("seed", "centrals"), [(0, 1), pytest.param(1, (1, 3), marks=pytest.mark.slow)])
def test_a_tree_that_counts_by_steps_keeps_the_best_known_design(seed, centrals, monkeypatch):
    calls = []
    count = Relaxation.count_by_steps
    monkeypatch.setattr(Relaxation, "count_by_steps", lambda own: calls.append(own) or count(own))
    tuning = Tuning(proof=ProofParameters(large_instance=0))
    known, proved = best_known_and_proved(gravity(country(10, seed, central_hubs=centrals)), tuning)
    assert proved <= known * (1 + 1e-7) < math.inf and calls
