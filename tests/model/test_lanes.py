"""Direct lanes, by every method. `test_draws` shows that enough of the draws are feasible, and gain by lanes."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated import country
from model.bound.lanes import LaneRelaxation, SharedLaneRelaxation
from model.bound.one_tier import one_tier
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.problem.design import NO_HUB, Shortcut
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.proof.branching import by_site
from model.search.driver import Search
from model.search.running import ChainPlan, Softness, as_layout
from model.search.starts import fresh_start
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains, propagate
from tests import extremes
from tests.carriers import laned, operating, with_lanes
from tests.enumeration import cost_of, feasible_costs, optimum
from tests.model.bound.support import allows
from tests.model.search.searching import searched
from tests.model.small import FOUR_HUBS, A, B, C, D, limit, two_families
from tests.model.verdicts import assert_proved, verdict_of
from tests.seeds import with_seeds
from tests.studies import shared_scenarios

pytestmark = pytest.mark.usefixtures("kernels")

SEEDS = [*range(100), 173, 190]


@pytest.mark.sampled(13)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_engine_agrees_with_enumeration(seed):
    instance = laned(seed)
    best = optimum(instance)
    assert extremes.fault(extremes.solved(instance, "milp"), best) == ""
    assert extremes.fault(extremes.solved(instance, "tree"), best) == ""
    assert searched(instance).cost == pytest.approx(best)


@with_seeds(100, quick=30)
def test_the_large_study_bound_never_passes_a_design(seed):
    instance = laned(seed)
    costing = Costing(instance)
    costs = feasible_costs(instance)
    root = initial_domains(costing)
    assert all(allows(root, layout) for layout in costs)
    if not costs:
        return
    shared_relaxation = SharedLaneRelaxation(costing, root, math.inf, 0.0)

    def assert_valid_bound(domains, multipliers, age):
        best = min(cost for layout, cost in costs.items() if allows(domains, layout))
        relaxation = LaneRelaxation(shared_relaxation, domains, multipliers, age)
        for _ in range(16):
            relaxation.advance(best, math.inf, lambda: False)
        assert relaxation.bound <= best * (1 + 1e-9)
        return relaxation

    root_relaxation = assert_valid_bound(root, shared_relaxation.first_dual(None), age=0)
    root_multipliers = root_relaxation.lane_prices
    for child in by_site(root, int(root.central.argmax())):
        domains = propagate(costing, child)
        if any(allows(domains, layout) for layout in costs):
            assert_valid_bound(domains, root_multipliers, age=10)


def kind_of_shortcut(shortcut, layout):
    if shortcut.via == layout.parent[shortcut.collect_hub]:
        return "by the first parent"
    if shortcut.via == layout.parent[shortcut.deliver_hub]:
        return "by the last parent"
    return "straight"


@pytest.mark.slow
def test_the_draws_take_every_kind_of_shortcut_and_have_caps():
    kinds = set()
    has_shortcut_under_cap = False
    for instance in map(laned, SEEDS):
        best = searched(instance, iterations=400).best
        if best and best.design.layout.shortcuts:
            layout = best.design.layout
            kinds.update(kind_of_shortcut(shortcut, layout) for shortcut in layout.shortcuts)
            if instance.parameters.max_trucks:
                has_shortcut_under_cap = True
    assert len(kinds) == 3
    assert has_shortcut_under_cap


@pytest.mark.parametrize("seed", range(12))
def test_the_searchs_running_sums_give_the_cost_of_walking_every_route(seed):
    rng = np.random.default_rng(seed)
    instance = with_lanes(operating(seed, 14), rng).changed(small_hubs=(3, 9), central_hubs=(2, 3), demand_scale=0.3)
    instance = Instance(replace(instance.dataset, arc_limit=None), instance.parameters)
    instance = instance.changed(min_on_time=0.8 if seed % 2 else 1)
    unhurried = evaluate(instance, searched(instance, iterations=100).best.design)
    instance = instance.changed(max_hours=0.98 * unhurried.promised_hours)

    search = Search(initial_domains(Costing(instance)), Incumbent(Costing(instance), SolverSettings()))
    start = fresh_start(search.data, rng)
    softness = Softness(1.2, 1) if seed % 3 else None
    found = search.run_plan(ChainPlan(search.data, start, 300, 0.02, 0.1, seed, soft=softness))
    layout = as_layout(found.layout)
    assert found.cost == pytest.approx(cost_of(instance, layout))
    assert found.cost < math.inf
    assert layout.shortcuts


@pytest.mark.slow
@shared_scenarios("lanes")
def test_the_shared_studies(instance, cost):
    assert_proved(verdict_of(instance, method="exact"), cost, 1e-3)
    assert searched(instance).cost == pytest.approx(cost, abs=1e-3)


def test_lanes_never_make_the_searchs_result_dearer():
    plain = country(30)
    up_vehicles = [vehicle for vehicle in plain.dataset.vehicles if vehicle.leg == "up"]
    dear_vehicles = tuple(replace(vehicle, leg="direct", cost_per_trip=1e6) for vehicle in up_vehicles)
    instance = Instance(replace(plain.dataset, vehicles=plain.dataset.vehicles + dear_vehicles), plain.parameters)
    for seed in range(3):
        cost_with = searched(instance.changed(direct_lanes=True), seed=seed, iterations=12).cost
        cost_without = searched(instance.changed(direct_lanes=False), seed=seed, iterations=12).cost
        assert cost_with <= cost_without < math.inf


@pytest.mark.parametrize(
    ("via", "legs", "visits", "hours"),
    [(B, ["up", "direct"], [150, 20], 9), (C, ["direct", "down"], [50, 120], 9), (NO_HUB, ["direct"], [50, 20], 8)],
)
def test_a_hub_that_is_left_out_has_no_load_handling_or_delay(via, legs, visits, hours):
    instance = two_families()
    layout = replace(FOUR_HUBS, shortcuts=(Shortcut(A, D, via),))
    found = evaluate(instance, size_layout(Costing(instance), layout).design)
    assert not found.violations
    assert [arc.leg for arc in found.arcs if arc.parcels >= 100] == legs
    assert [hub.load for hub in found.hubs[1:3]] == [hub.handling_cost for hub in found.hubs[1:3]] == visits
    assert found.mean_hours == pytest.approx((100 * hours + 20 * 10 + 30 * 4) / 150)


@pytest.mark.parametrize(
    "shortcuts", [[(A, B, NO_HUB)], [(A, C, B)], [(A, A, NO_HUB)], [(A, D, B), (A, D, C)], [(D, B, NO_HUB)]]
)
def test_the_evaluator_refuses_what_is_no_shortcut(shortcuts):
    design = size_layout(Costing(two_families()), FOUR_HUBS).design
    layout = replace(FOUR_HUBS, shortcuts=tuple(map(Shortcut._make, shortcuts)))
    violations = evaluate(two_families(), replace(design, layout=layout)).violations
    assert any(violation.rule in ("flow", "direct_lanes") for violation in violations)


@pytest.mark.parametrize(
    "changes",
    [
        {"room": 30},
        {"max_hours": 8},
        {"max_hours": 8, "min_on_time": 0.8},
        {"dataset": limit(A, B, 30), "max_trucks": 4},
    ],
    ids=["capacity", "hours", "a share on time", "arcs and trucks"],
)
def test_shortcuts_mend_what_would_be_infeasible(changes):
    instance = two_families(**changes)
    assert verdict_of(instance.changed(direct_lanes=False)).solution.status == "infeasible"
    best = optimum(instance)
    assert best < math.inf
    assert_proved(verdict_of(instance), best)
    assert searched(instance).cost == pytest.approx(best)


def test_what_even_shortcuts_cannot_mend_is_explained():
    solution = verdict_of(two_families(max_hours=7.5)).solution
    assert solution.status == "infeasible"
    assert "takes 8 hours; max_hours is 7.5" in solution.message
    assert "no smaller rise does" in solution.message


def rounded(table, digits):
    """The table with each figure written to so many significant digits, and read again."""
    return [[float(f"{figure:.{digits}g}") for figure in row] for row in table]


def test_the_one_tier_copy_has_the_same_streams_where_the_mix_is_the_same_but_for_rounding():
    stream_counts = set()
    for seed in range(1500):
        total = np.random.default_rng(seed).integers(20, 400, (4, 4))
        total[:, 2:] = 0
        demand = np.array([rounded(total * thirds / 3, digits=14 + seed % 2) for thirds in (1, 2)])
        mix = {"commodities": ("a", "b"), "demand": demand, "cost": np.ones((2, 4, 4)), "sizes": np.array([2.0, 5.0])}
        costing = Costing(two_families(mix, shared_trucks=True, demand_scale=2))
        streams = costing.streams
        copied = one_tier(costing).streams
        assert len(copied.demand) == len(streams.demand)
        assert np.allclose(copied.demand[:, :4, :4], streams.demand)
        assert np.allclose(copied.rate[:, :4, :4], streams.rate)
        stream_counts.add(len(streams.demand))
    assert min(stream_counts) == 1 < max(stream_counts)  # some draws are merged into one stream, and some are not
