"""Forced sites, the carbon price, and the limits on hours, CO2 and trucks, by every method."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from model.check.evaluator import evaluate
from model.costing import capped_fleet
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.search.driver import Search
from model.search.running import ChainPlan, as_layout
from model.search.starts import fresh_start
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from tests.enumeration import cost_of, optimum
from tests.limited_instances import limited_instance
from tests.model.bound.support import allows, feasible_costs, proved_by_tree
from tests.model.search.searching import searched
from tests.model.small import LAYOUT, line, with_vans
from tests.model.verdicts import assert_proved, verdict_of
from tests.random_instances import random_instance
from tests.seeds import with_seeds
from tests.studies import SHARED, expected_cases, needs_shared
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study

pytestmark = pytest.mark.usefixtures("kernels")


@with_seeds(48, quick=9, also_quick=(11,))
def test_the_milp_the_search_and_the_tree_agree_with_enumeration(seed):
    instance = limited_instance(seed)
    best = optimum(instance)
    domains = initial_domains(Costing(instance))
    assert all(allows(domains, layout) for layout in feasible_costs(instance))
    assert_proved(verdict_of(instance, method="exact"), best)
    assert searched(instance).cost == pytest.approx(best)
    assert proved_by_tree(instance) == pytest.approx(best)


def test_enough_draws_have_a_design_for_that_to_mean_something():
    assert sum(optimum(limited_instance(seed)) < math.inf for seed in range(9)) >= 4


@needs_shared
@pytest.mark.parametrize(("study", "cost"), expected_cases("limits"))
@pytest.mark.slow
def test_the_shared_studies(study, cost):
    inputs = read_inputs(load_study(SHARED / "cases" / study))
    instance = inputs.instance(inputs.study.base)
    assert_proved(verdict_of(instance, method="exact"), float(cost), 1e-3)
    assert verdict_of(instance, method="search").evaluation.total_cost == pytest.approx(float(cost), abs=1e-3)


def test_under_a_cap_some_arcs_give_up_their_cheapest_trucks():
    # The arcs carry 130, 100, 100 and three times 20 parcels: 20 vans of 20 at 0.75, or lorries of 60 at 3.
    # A full lorry saves two trucks and costs 0.75 more, and four can be filled.
    for cap, cost in ((20, 15), (19, 15.75), (16, 16.5), (12, 18), (11, 19.5)):
        instance = with_vans(line(max_trucks=cap))
        evaluation = evaluate(instance, size_layout(Costing(instance), LAYOUT).design)
        assert (evaluation.violations, evaluation.vehicle_cost) == ((), cost)
    assert size_layout(Costing(with_vans(line(max_trucks=9))), LAYOUT).lower_bound == math.inf


@pytest.mark.parametrize("seed", range(16))
def test_the_searchs_running_sums_keep_the_rules(seed):
    instance = random_instance(seed, size=14, small_hubs=None, central_hubs=(1, 3), demand_scale=0.3, hub_hours=1)
    instance = Instance(
        replace(instance.dataset, arc_limit=None, vehicles=line().dataset.vehicles), instance.parameters
    )
    instance = Instance(
        replace(instance.dataset, demand=instance.dataset.demand[:1], cost=instance.dataset.cost[:1]),
        instance.parameters,
    )
    free = evaluate(instance, searched(instance, iterations=200).best.design)
    instance = instance.changed(max_hours=0.97 * free.longest_hours, max_co2_kg=0.97 * free.co2_kg)
    search = Search(initial_domains(Costing(instance)), Incumbent(Costing(instance), SolverSettings()))
    found = search.run_plan(
        ChainPlan(search.data, fresh_start(search.data, np.random.default_rng(seed)), 400, 0.02, 0.1, seed)
    )
    assert found.cost == pytest.approx(cost_of(instance, as_layout(found.layout)))
    assert found.cost < math.inf


@with_seeds(200, 20)
def test_rounded_covers_keep_every_fleet_that_holds_its_loads(seed):
    rng = np.random.default_rng(seed)
    load = np.array([0, 0, 0, 1, 1])
    room = rng.choice([1, 2, 2.5, 4, 5, rng.uniform(1, 6), 1e9], 5)
    need = rng.integers(1, 12, 2) / 2
    rows, upper = capped_fleet.rounded_covers(load, room, need)
    fleets = np.array(list(itertools.product(range(7), repeat=5)))
    holding = fleets[((fleets * room) @ (load[:, None] == [0, 1]) >= need).all(axis=1)]
    assert len(holding)
    assert (rows @ holding.T <= upper[:, None] + 1e-12).all()


def test_rounded_covers_ask_for_whole_trucks():
    """12 parcels fill 1.2 trucks of 10. One truck and one van of 4 hold them, so a van counts as a second truck."""
    rows, upper = capped_fleet.rounded_covers(np.array([0, 0]), np.array([10.0, 4.0]), np.array([12.0]))
    assert (rows.toarray().tolist(), upper.tolist()) == ([[-1, -1]], [-2])
