"""The stepped count of feeder trucks, forced on at sizes that can be enumerated."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated import country
from model.bound import relaxation as relaxation_module
from model.bound.relaxation import Relaxation
from model.bound.relaxer import Relaxer
from model.costing.costing import Costing
from model.kernels.data import kernel_data
from model.problem.instance import Instance
from model.proof import tree
from model.state.rules import initial_domains, propagate
from tests.carriers import operating
from tests.enumeration import cost_of, layouts
from tests.model.bound.test_bound import allows, best_known_and_proved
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


def with_stairs(seed):
    """Round trips have stairs whatever the demand's direction, so theirs is left uneven."""
    instance = operating(seed, 4).changed(
        allocation="single", central_hubs=(1, 1 + seed % 2), small_hubs=(1, 2), origin_scale={}, destination_scale={}
    )
    dataset, smaller = instance.dataset, 1 + seed % 3
    lorries = tuple(replace(v, capacity=v.capacity / smaller) for v in dataset.vehicles if v.name == "lorry")
    one_mix = (dataset.demand[:1] + 1) * np.array([0.9, 0.45])[: len(dataset.demand), None, None]
    instance = Instance(replace(dataset, vehicles=lorries, demand=one_mix), instance.parameters)
    return instance if instance.parameters.round_trips else gravity(instance)


def relaxed(instance):
    costing = Costing(instance)
    domains = initial_domains(costing)
    relaxer = Relaxer(costing, kernel_data(costing, domains), domains)
    return Relaxation(relaxer, domains, relaxer.first_prices(None))


def only(layout, relaxer, domains):
    """There the bound comes so near the cost that a step which is a little too high shows."""
    nodes = np.arange(len(layout.parent))
    parent, hub = (np.array(row)[:, None] == nodes for row in (layout.parent, layout.collect_hub))
    fewer = replace(domains, parent=domains.parent & parent, collect=hub, deliver=hub)
    return Relaxation(relaxer, propagate(relaxer.costing, fewer), relaxer.first_prices(layout))


def climbed(relaxation, best, rounds):
    for _ in range(rounds):
        relaxation.advance(best, 2 * best, lambda: False)
    return relaxation.bound


@with_seeds(120, quick=12)
def test_the_stepped_bound_and_its_survivors_against_enumeration(seed, monkeypatch):
    monkeypatch.setattr(relaxation_module, "_CORE_PAYS", seed // 2 % 2 * 1e9)
    monkeypatch.setattr(relaxation_module, "_ONE_BY_ONE", seed // 3 % 2 * 1e9)
    monkeypatch.setattr(relaxation_module, "_WORK", [30_000, 3][seed % 5 == 0])
    instance = with_stairs(seed)
    costs = {layout: cost for layout in layouts(instance) if (cost := cost_of(instance, layout)) < math.inf}
    if not costs:
        return
    relaxation, best = relaxed(instance), min(costs.values())
    assert len(relaxation.relaxer.stairs.top)
    climbed(relaxation, best, 12)
    relaxation.count_by_steps()
    assert climbed(relaxation, best, 30) <= best * (1 + 1e-9)
    survivors = relaxation.survivors(1.1 * best)
    assert all(allows(survivors, layout) for layout, cost in costs.items() if cost < 1.099 * best)
    for layout in sorted(costs, key=costs.get)[:: len(costs) // 6 + 1]:
        (alone := only(layout, relaxation.relaxer, relaxation.domains)).count_by_steps()
        assert climbed(alone, costs[layout], 20) <= costs[layout] * (1 + 1e-9)


def test_steps_close_much_of_what_full_trucks_leave():
    instance = gravity(country(10, 0, central_hubs=1, small_hubs=(3, 5)))
    _, best = best_known_and_proved(instance)
    full = climbed(relaxation := relaxed(instance), best, 60)
    relaxation.count_by_steps()
    assert full + 0.2 * (best - full) < climbed(relaxation, best, 60) <= best * (1 + 1e-9)


@pytest.mark.parametrize("work", [3, 40, 300])
def test_a_station_that_lowers_the_bound_has_a_slope_though_the_work_runs_out(work, monkeypatch):
    monkeypatch.setattr(relaxation_module, "_WORK", work)
    relaxation = relaxed(country(40).changed(allocation="single", small_hubs=None))
    for _ in range(6):
        relaxation.advance(math.inf, math.inf, lambda: False)
        assert relaxation._scratch.used[relaxation._scratch.value < 0].all()


def test_there_are_no_steps_where_one_figure_does_not_tell_the_trucks():
    assert not len(relaxed(country(10, 0)).relaxer.stairs.top)


@pytest.mark.parametrize(("seed", "centrals"), [(0, 1), pytest.param(1, (1, 3), marks=pytest.mark.slow)])
def test_a_tree_that_counts_by_steps_keeps_the_best_known_design(seed, centrals, monkeypatch):
    calls, count = [], Relaxation.count_by_steps
    monkeypatch.setattr(Relaxation, "count_by_steps", lambda own: calls.append(own) or count(own))
    monkeypatch.setattr(tree, "_LARGE", 0)
    known, proved = best_known_and_proved(gravity(country(10, seed, central_hubs=centrals)))
    assert proved <= known * (1 + 1e-7) < math.inf and calls
