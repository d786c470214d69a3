"""Shared trucks, round trips, handling, catchments, built networks and promises, by every method.

`test_draws` shows that enough of the draws are feasible, and that each rule binds in some.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from model.bound.relaxation import Relaxation
from model.bound.shared import SharedRelaxation
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.kernels.data import kernel_data
from model.problem.instance import LEGS, SHARED, Instance, Level, Vehicle
from model.problem.parameters import SolverSettings
from model.search.driver import Search
from model.search.running import ChainPlan, as_layout
from model.search.starts import fresh_start
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from tests import extremes
from tests.carriers import carrier, operating
from tests.enumeration import cost_of, feasible_costs, optimum
from tests.model.bound.support import allows
from tests.model.search.searching import searched
from tests.model.small import LAYOUT, STEPS, A, B, C, D, line, with_vans
from tests.model.verdicts import assert_proved, verdict_of
from tests.seeds import with_seeds
from tests.studies import inputs_of, shared_scenarios

pytestmark = pytest.mark.usefixtures("kernels")


def sized(instance):
    """The evaluation of the line's usual layout, with its hubs sized and its trucks counted for this instance."""
    return evaluate(instance, size_layout(Costing(instance), LAYOUT).design)


@with_seeds(100, quick=24)
def test_every_engine_agrees_with_enumeration(seed):
    instance = carrier(seed)
    best = optimum(instance)
    assert extremes.fault(extremes.solved(instance, "milp"), best) == ""
    assert extremes.fault(extremes.solved(instance, "tree"), best) == ""
    assert searched(instance).cost == pytest.approx(best)


@with_seeds(100, quick=30)
def test_no_bound_passes_a_design_and_no_design_loses_an_option(seed):
    instance = carrier(seed)
    costing = Costing(instance)
    costs = feasible_costs(instance)
    domains = initial_domains(costing)
    assert all(allows(domains, layout) for layout in costs)
    if not costs:
        return
    best = min(costs.values())
    shared_relaxation = SharedRelaxation(costing, kernel_data(costing, domains), domains)
    relaxation = Relaxation(shared_relaxation, domains, shared_relaxation.first_dual(None))
    for turn in range(16):
        if turn == 8:
            relaxation.count_whole_trucks()
        relaxation.advance(best, 2 * best, lambda: False)
    assert relaxation.bound <= best * (1 + 1e-9)
    survivors = relaxation.survivors(1.03 * best)
    assert all(allows(survivors, layout) for layout, cost in costs.items() if cost < 1.029 * best)


def mixtures_of(instance):
    """Whether the instance has each of the mixtures of rules that are awkward for the engines."""
    parameters = instance.parameters
    costing = Costing(instance)
    is_shared = parameters.shared_trucks
    stream_count = len(costing.sent)
    return {
        "a cap that trades shared trucks on round trips": costing.caps_affect_truck_mix
        and is_shared
        and parameters.round_trips,
        "two commodities in one stream": is_shared and len(instance.demand) == 2 and stream_count == 1,
        "shared trucks with three streams": is_shared and stream_count == 3,
        "a built network with open or closed sites": parameters.built and (parameters.open or parameters.closed),
        "a promise to no parcel": parameters.min_on_time == 0,
        "a promise to some, by driving hours": 0 < parameters.min_on_time < 1
        and instance.dataset.drive_hours is not None,
        "handling of parcels that are no load": costing.handling_cost.any()
        and parameters.capacity_counts == "collected",
        "a catchment with scaled origins": costing.access_over_km.any() and parameters.origin_scale,
    }


def test_the_draws_have_each_rule_and_the_awkward_mixtures():
    drawn = [mixtures_of(carrier(seed)) for seed in range(120)]
    missing = [name for name in drawn[0] if not any(mixtures[name] for mixtures in drawn)]
    assert missing == []


@pytest.mark.parametrize("seed", range(16))
def test_the_searchs_running_sums_give_the_cost_of_walking_every_route(seed):
    instance = operating(seed, 14).changed(small_hubs=None, central_hubs=(1, 3), demand_scale=0.3)
    instance = Instance(replace(instance.dataset, arc_limit=None), instance.parameters)
    unhurried = evaluate(instance.changed(min_on_time=0.8), searched(instance, iterations=200).best.design)
    instance = instance.changed(max_hours=0.98 * unhurried.promised_hours, min_on_time=0.8, max_access_km=330)

    search = Search(initial_domains(Costing(instance)), Incumbent(Costing(instance), SolverSettings()))
    start = fresh_start(search.data, np.random.default_rng(seed))
    found = search.run_plan(ChainPlan(search.data, start, 400, 0.02, 0.1, seed))
    assert found.cost == pytest.approx(cost_of(instance, as_layout(found.layout)))
    assert found.cost < math.inf


@shared_scenarios("operating")
def test_the_shared_studies(instance, cost):
    assert_proved(verdict_of(instance, method="exact"), cost, 1e-3)
    assert searched(instance).cost == pytest.approx(cost, abs=1e-3)


def test_round_trips_hold_the_larger_load_in_the_smaller_room():
    # The links carry 130 and 20 (A-B), 100 and 20 (B-C), and 20 and 100 (D-C). A trip costs 3 each way.
    vehicles = tuple(Vehicle("lorry", 0, leg, 45 if leg == "down" else 60, 2, 0.01, 0.5) for leg in LEGS)
    found = sized(line({"vehicles": vehicles}, round_trips=True, allocation="single"))
    assert (found.violations, found.vehicle_cost, found.co2_kg) == ((), (3 + 3 + 2) * 6, 16 * 50)
    assert found.empty_km == pytest.approx(100 * (16 - 150 / 60 - 120 / 45 - 120 / 60))


def test_the_evaluator_wants_every_truck_back():
    one_way = size_layout(Costing(line()), LAYOUT).design
    found = evaluate(line(round_trips=True, allocation="single"), one_way)
    assert [violation.rule for violation in found.violations] == ["round_trips"] * 3


def test_under_a_cap_round_trips_count_twice():
    # Vans of 20 at 0.75 and lorries of 60 at 3, each way: 7 + 5 + 5 vans, and a full lorry saves two of them.
    for cap, cost in ((34, 25.5), (33, 27), (30, 27), (29, 28.5)):
        assert sized(with_vans(line(max_trucks=cap, round_trips=True, allocation="single"))).vehicle_cost == cost


@pytest.mark.parametrize("one_mix", [True, False])
def test_shared_trucks_are_filled_by_size(one_mix):
    light = line().dataset.demand[0]
    heavy = light / 2 if one_mix else np.where(light == 100, 50, 0.0)
    trucks = tuple(Vehicle("lorry", SHARED, leg, 250, 2, 0.01) for leg in LEGS)
    dataset = {"demand": np.array([light, heavy]), "cost": np.array([STEPS] * 2), "commodities": ("light", "heavy")}
    instance = line(dataset | {"sizes": np.array([1.0, 3.0]), "vehicles": trucks}, shared_trucks=True)
    # Over 250 by size leave A, and exactly 250 go on to D: so two trucks, and one on each of the five other arcs.
    assert sized(instance).vehicle_cost == 7 * 3
    assert len(Costing(instance).sent) == (1 if one_mix else 3)


def test_a_larger_level_is_built_where_its_handling_pays():
    levels = (
        Level(B, "small", "S", 140, 5, 1),
        Level(B, "small", "L", 300, 8, 0.5),
        Level(C, "central", "S", 999, 50, 2),
    )
    found = sized(line({"levels": levels}, capacity_counts="collected", fixed_cost_scale=2))
    # B collects 130, and 20 come down. C collects 20, and 100 come up.
    assert [(hub.level.name, hub.load, hub.handling_cost) for hub in found.hubs] == [("L", 130, 75), ("S", 20, 240)]


@pytest.mark.parametrize("far", [(A, B), (B, A)], ids=["collecting", "delivering"])
def test_the_edge_of_the_catchment_holds_on_each_side_and_without_parcels(far):
    km = STEPS * 100
    km[far] = 150
    for limit, cost in ((150 - 9e-7, 55), (150 - 2e-6, math.inf)):
        instance = line({"km": km}, max_access_km=limit, demand_scale=0)
        assert_proved(verdict_of(instance), cost)
        assert searched(instance).cost == cost
    assert "No site for a hub is within 150 km of A." in verdict_of(instance).solution.message


def test_built_levels_are_charged_and_counts_do_not_apply():
    built = {"B": ("small", "L"), "C": ("central", "S")}
    found = verdict_of(line(built=built, demand_scale=0.1, small_hubs=0, central_hubs=3, open=["B"], closed=["A"]))
    assert (found.solution.status, found.evaluation.fixed_cost) == ("optimal", 58)
    for rule, words in (({"closed": ["B"]}, "Allow a hub at B."), ({"open": ["D"]}, "Take D out of open.")):
        solution = verdict_of(line(built=built, **rule)).solution
        assert solution.status == "infeasible"
        assert f"{words} That gives a design." in solution.message


def test_a_promise_to_a_share_of_the_parcels():
    # A and D are 6 hours apart, and 120 of the 150 parcels go between them.
    for share in (0, 0.2):
        found = verdict_of(line(max_hours=5, min_on_time=share)).evaluation
        assert (found.on_time, found.longest_hours) == (pytest.approx(0.2), 6)
    missed = verdict_of(line(max_hours=5, min_on_time=0.21)).solution
    assert missed.status == "infeasible"
    assert "A share of 0.2 of the parcels arrives within 5 hours" in missed.message


def test_drive_hours_change_times_and_no_cost():
    hours = STEPS.copy()
    hours[C, D] = 7
    found = sized(line({"drive_hours": hours}))
    assert found.longest_hours == 9
    assert found.total_cost == 418


@pytest.mark.parametrize("size", [1, 0.5, 1e-3, 1e-8])
def test_an_unused_closed_road_is_no_breach_whatever_a_parcels_size(tmp_path, size):
    inputs = inputs_of(
        tmp_path,
        study="parameters: {shared_trucks: true}",
        commodities=f"commodity,weight_kg,share\nbox,{size},1\n",
        vehicles="vehicle,commodity,leg,payload,cost_per_trip,cost_per_km\nvan,*,*,100,2,0\n",
        hubs="node,tier,level,capacity,fixed_cost\nB,central,only,,100\nA,central,only,,900\n",
        demand="origin,destination,parcels\nA,C,10\n",
        costs="origin,destination,cost\nA,B,2\nB,C,3\nC,B,no road\nA,C,9\n",
        distances="origin,destination,km\nA,B,2\nB,C,3\nA,C,9\n",
    )
    # A hub at B, 10 parcels at 2 + 3, and two trucks unless the load is within the tolerance of nothing.
    assert_proved(verdict_of(inputs.instance(inputs.study.scenarios[0])), 154 if size > 1e-7 else 150)
