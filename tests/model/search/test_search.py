"""The search finds optima, prices its layouts truly, and is reproducible."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.generated import country
from model.check.verdict import judge
from model.costing.costing import Costing
from model.problem.parameters import SolverSettings
from model.search.driver import Search
from model.search.regions import rework_regions
from model.search.running import Annealing, ChainPlan, ChainResult, Softness, as_array, as_layout
from model.search.starts import fresh_start
from model.solve import solve
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from model.tuning.search import SearchParameters
from model.tuning.tuning import Tuning
from tests.carriers import carrier, laned
from tests.enumeration import cost_of, optimum
from tests.model.search.searching import searched
from tests.model.small import line
from tests.random_instances import random_instance
from tests.seeds import with_seeds

pytestmark = pytest.mark.usefixtures("kernels")

QUICK_SEEDS = 20


def search_for(incumbent):
    return Search(initial_domains(incumbent.costing), incumbent)


def one_chain(seed):
    """Return a random instance that is too large to enumerate, and the result of one chain on it."""
    instance = random_instance(seed, size=14, small_hubs=None, central_hubs=(1, 3), demand_scale=0.4)
    search = search_for(Incumbent(Costing(instance), SolverSettings(seed=seed)))
    start = fresh_start(search.data, np.random.default_rng(seed))
    plan = ChainPlan(search.data, start, length=150, temperature=0.02, central_share=0.1, seed=seed)
    return instance, search.run_plan(plan)


@with_seeds(60, quick=QUICK_SEEDS)
def test_the_search_finds_the_enumerated_optimum(seed):
    instance = random_instance(seed)
    assert searched(instance).cost == pytest.approx(optimum(instance))


@pytest.mark.parametrize("seed", range(QUICK_SEEDS))
def test_running_sums_give_the_cost_of_walking_every_route(seed):
    instance, result = one_chain(seed)
    assert result.cost == pytest.approx(cost_of(instance, as_layout(result.layout)))


def test_most_random_instances_have_a_design():
    """The two tests above would also pass by comparing one infinite cost with another."""
    searches = [searched(random_instance(seed), iterations=200) for seed in range(QUICK_SEEDS)]
    chains = [one_chain(seed)[1] for seed in range(QUICK_SEEDS)]
    for results in (searches, chains):
        feasible = [result for result in results if result.cost < math.inf]
        assert len(feasible) > QUICK_SEEDS / 2


@pytest.mark.parametrize("rules", [{}, {"allocation": "split"}, {"direct_lanes": True}, {"round_trips": True}])
def test_reworking_by_regions_mends_a_rough_design_at_its_true_cost(rules):
    instance = country(60, small_hubs=(12, 14), **rules)
    trucks = instance.dataset.vehicles
    direct = tuple(replace(truck, leg="direct") for truck in trucks if truck.leg == "up")
    instance = replace(instance, dataset=replace(instance.dataset, vehicles=trucks + direct))
    incumbent = searched(instance, iterations=4)
    start = ChainResult(incumbent.cost, as_array(incumbent.best.design.layout))
    plan = ChainPlan(search_for(incumbent).data, start.layout, length=600, temperature=0.01, central_share=0.0, seed=0)
    result = rework_regions(plan, start, incumbent)
    assert result.cost < start.cost
    assert result.cost == pytest.approx(cost_of(instance, as_layout(result.layout)))


def test_annealing_a_region_moves_no_node_outside_it():
    incumbent = searched(country(60, small_hubs=(12, 14)), iterations=4)
    start = as_array(incumbent.best.design.layout)
    search = search_for(incumbent)
    plan = ChainPlan(search.data, start, length=20, temperature=1.0, central_share=0.0, seed=0)
    plan = replace(plan, soft=Softness(1, 1), annealing=Annealing(500, 1.5), region=np.arange(20, 60))
    moved = np.flatnonzero((search.run_plan(plan).layout != start).any(axis=0))
    assert 20 <= moved.min() < 60


def test_a_seed_and_an_iteration_limit_give_one_design_on_any_number_of_cores():
    instance = country(60)
    on_one_core = searched(instance, threads=1, seed=5, iterations=24).best
    assert searched(instance, threads=2, seed=5, iterations=24).best == on_one_core
    assert searched(instance, threads=1, seed=6, iterations=24).best != on_one_core


@pytest.mark.parametrize(
    "changes", [{"kernels": {"hub_change_share_if_lumpy": 0}}, {"planning": {"reproducible_width": 1}}]
)
def test_the_tuning_of_a_solve_reaches_the_kernels_and_the_planner(changes):
    instance = country(60)
    tuning = Tuning(search=SearchParameters(**changes))
    assert searched(instance, tuning=tuning, iterations=24).best != searched(instance, iterations=24).best


@pytest.mark.parametrize(
    "changes",
    [
        {"kernels": {"open_below": 0.95}},
        {"kernels": {"penalty_period": 0}},
        {"regions": {"least_hubs": 9}},
        {"tempering": {"penalty_range": (3, 1)}},
    ],
)
def test_tuning_that_makes_no_sense_is_refused(changes):
    with pytest.raises(ValidationError):
        SearchParameters(**changes)


def test_a_search_claims_no_bound_and_no_proof():
    verdict = judge(line(), solve(line(), SolverSettings(method="search")))
    assert (verdict.solution.status, verdict.lower_bound, verdict.gap) == ("feasible", None, None)


@pytest.mark.parametrize(
    ("draw", "seed"), [(carrier, 157), (carrier, 163), (carrier, 238), (laned, 147), (laned, 195), (laned, 255)]
)
def test_the_search_climbs_out_of_a_design_that_rules_wall_in(draw, seed):
    best = optimum(draw(seed))
    assert best < math.inf
    assert searched(draw(seed)).cost == pytest.approx(best)
