"""Direct lanes, by every method."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated import country
from model.bound.lanes import LaneRelaxation, LaneRelaxer
from model.bound.one_tier import one_tier
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_up
from model.problem.design import NO_HUB, Layout, Shortcut
from model.problem.instance import ALL_LEGS, Instance, Level, Vehicle
from model.problem.parameters import SolverSettings
from model.proof.branching import by_site
from model.search.driver import Search
from model.search.running import Plan, Softness, as_layout
from model.search.starts import fresh_start
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains, propagate
from tests import extremes
from tests.carriers import laned, operating, with_lanes
from tests.enumeration import cost_of, layouts, optimum
from tests.model.bound.test_bound import allows
from tests.model.search.test_search import searched
from tests.model.small import A, B, C, D, limit, line
from tests.model.test_solve import assert_proved, verdict_of
from tests.seeds import with_seeds
from tests.studies import shared_scenarios

pytestmark = pytest.mark.usefixtures("kernels")

# A and D are small hubs under the central hubs B and C.
FOUR_HUBS = Layout((B, B, C, C), (A, B, C, D), (A, B, C, D))


def two_families(dataset=None, room=math.inf, **parameters):
    levels = tuple(Level(n, "small", "S", 999, 0) for n in (A, D)) + tuple(
        Level(n, "central", "S", room, 0, 1) for n in (B, C)
    )
    vehicles = tuple(Vehicle("lorry", 0, leg, 60, 2, 0.01, 0.5) for leg in ALL_LEGS)
    rules = {"direct_lanes": True, "direct_factor": 0.8, "small_hubs": 2, "central_hubs": 2, "hub_hours": 1}
    return line({"levels": levels, "vehicles": vehicles} | (dataset or {}), **rules | parameters)


SEEDS = [*range(100), 173, 190]


@pytest.mark.sampled(13)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_engine_agrees_with_enumeration(seed):
    instance = laned(seed)
    best = optimum(instance)
    assert [extremes.fault(extremes.solved(instance, engine), best) for engine in ("milp", "tree")] == ["", ""]
    assert searched(instance).cost == pytest.approx(best)


@with_seeds(100, quick=30)
def test_the_large_study_bound_never_passes_a_design(seed):
    costing = Costing(instance := laned(seed))
    costs = {layout: cost for layout in layouts(instance) if (cost := cost_of(instance, layout)) < math.inf}
    root = initial_domains(costing)
    assert all(allows(root, layout) for layout in costs)
    if costs:
        shared = LaneRelaxer(costing, root, math.inf, 0.0)
        prices, halves = shared.first_prices(None), by_site(root, int(root.central.argmax()))
        for domains in (root, *(propagate(costing, half) for half in halves)):
            if left := [cost for layout, cost in costs.items() if allows(domains, layout)]:
                relaxation = LaneRelaxation(shared, domains, prices, 10 * (domains is not root))
                for _ in range(16):
                    relaxation.advance(min(left), math.inf, lambda: False)
                assert relaxation.bound <= min(left) * (1 + 1e-9)
                prices = relaxation.lane_prices if domains is root else prices


@pytest.mark.slow
def test_the_draws_take_every_kind_of_shortcut_and_have_caps():
    best = [(instance, searched(instance, iterations=400).best) for instance in map(laned, SEEDS)]
    taken = [(x, sized.design.layout, way) for x, sized in best if sized for way in sized.design.layout.shortcuts]
    kinds = {
        (way.via == layout.parent[way.collect_hub], way.via == layout.parent[way.deliver_hub])
        for _, layout, way in taken
    }
    assert len(kinds) == 3 and any(x.parameters.max_trucks for x, *_ in taken)


@pytest.mark.parametrize("seed", range(12))
def test_the_searchs_running_sums_give_the_cost_of_walking_every_route(seed):
    rng = np.random.default_rng(seed)
    instance = with_lanes(operating(seed, 14), rng).changed(small_hubs=(3, 9), central_hubs=(2, 3), demand_scale=0.3)
    instance = Instance(replace(instance.dataset, arc_limit=None), instance.parameters).changed(
        min_on_time=[1, 0.8][seed % 2]
    )
    free = evaluate(instance, searched(instance, iterations=100).best.design)
    instance = instance.changed(max_hours=0.98 * free.promised_hours)
    search = Search(initial_domains(Costing(instance)), Incumbent(Costing(instance), SolverSettings()))
    plan = Plan(
        search.data, fresh_start(search.data, rng), 300, 0.02, 0.1, seed, soft=Softness(1.2, 1) if seed % 3 else None
    )
    found = search.follow(plan)
    assert found.cost == pytest.approx(cost_of(instance, as_layout(found.layout))) and as_layout(found.layout).shortcuts


@shared_scenarios("lanes")
def test_the_shared_studies(instance, cost):
    assert_proved(verdict_of(instance, method="exact"), cost, 1e-3)
    assert searched(instance).cost == pytest.approx(cost, abs=1e-3)


def test_lanes_never_make_the_searchs_result_dearer():
    plain = country(30)
    dear = tuple(replace(v, leg="direct", cost_per_trip=1e6) for v in plain.dataset.vehicles if v.leg == "up")
    instance = Instance(replace(plain.dataset, vehicles=plain.dataset.vehicles + dear), plain.parameters)
    for seed in range(3):
        costs = [searched(instance.changed(direct_lanes=on), seed=seed, iterations=12).cost for on in (True, False)]
        assert costs[0] <= costs[1] < math.inf


@pytest.mark.parametrize(
    ("via", "legs", "visits", "hours"),
    [(B, ["up", "direct"], [150, 20], 9), (C, ["direct", "down"], [50, 120], 9), (NO_HUB, ["direct"], [50, 20], 8)],
)
def test_a_hub_that_is_left_out_has_no_load_handling_or_delay(via, legs, visits, hours):
    instance = two_families()
    found = evaluate(instance, size_up(Costing(instance), replace(FOUR_HUBS, shortcuts=(Shortcut(A, D, via),))).design)
    assert [arc.leg for arc in found.arcs if arc.parcels >= 100] == legs and not found.violations
    assert [hub.load for hub in found.hubs[1:3]] == [hub.handling_cost for hub in found.hubs[1:3]] == visits
    assert found.mean_hours == pytest.approx((100 * hours + 20 * 10 + 30 * 4) / 150)


@pytest.mark.parametrize(
    "ways", [[(A, B, NO_HUB)], [(A, C, B)], [(A, A, NO_HUB)], [(A, D, B), (A, D, C)], [(D, B, NO_HUB)]]
)
def test_the_evaluator_refuses_what_is_no_shortcut(ways):
    design = size_up(Costing(two_families()), FOUR_HUBS).design
    layout = replace(FOUR_HUBS, shortcuts=tuple(map(Shortcut._make, ways)))
    assert {found.rule for found in evaluate(two_families(), replace(design, layout=layout)).violations} & {
        "flow",
        "direct_lanes",
    }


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
    assert_proved(verdict_of(instance), optimum(instance))
    assert searched(instance).cost == pytest.approx(optimum(instance)) and optimum(instance) < math.inf


def test_what_even_shortcuts_cannot_mend_is_explained():
    solution = verdict_of(two_families(max_hours=7.5)).solution
    assert solution.status == "infeasible" and "takes 8 hours; max_hours is 7.5" in solution.message
    assert "no smaller rise does" in solution.message


def test_the_one_tier_copy_has_the_same_streams_where_the_mix_is_the_same_but_for_rounding():
    merged = set()
    for seed in range(1500):
        total = np.random.default_rng(seed).integers(20, 400, (4, 4)) * (np.arange(4) < 2)
        demand = np.array([[[float(f"{v * k / 3:.{14 + seed % 2}g}") for v in row] for row in total] for k in (1, 2)])
        mix = {"commodities": ("a", "b"), "demand": demand, "cost": np.ones((2, 4, 4)), "sizes": np.array([2.0, 5.0])}
        costing = Costing(two_families(mix, shared_trucks=True, demand_scale=2))
        own, copy = costing.streams, one_tier(costing).streams
        assert copy.demand.shape[0] == own.demand.shape[0]
        assert np.allclose(copy.demand[:, :4, :4], own.demand) and np.allclose(copy.rate[:, :4, :4], own.rate)
        merged.add(len(own.demand) == 1)
    assert merged == {True, False}
