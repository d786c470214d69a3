import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated import country
from model.check.verdict import judge
from model.costing.costing import Costing
from model.kernels.data import kernel_data
from model.milp.polish import polish
from model.problem.parameters import SolverSettings
from model.schedule import search_only
from model.search.driver import Search
from model.search.regions import rework
from model.search.running import Found, Plan, Softness, as_array, as_layout
from model.search.starts import fresh_start
from model.solve import solve
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from tests.carriers import carrier, laned
from tests.enumeration import cost_of, optimum, random_instance
from tests.model.small import line
from tests.seeds import with_seeds

pytestmark = pytest.mark.usefixtures("kernels")


def searched(instance, threads=1, **settings):
    incumbent = Incumbent(Costing(instance), SolverSettings(**settings))
    if not (domains := initial_domains(incumbent.costing)).is_empty:
        search_only(domains, incumbent, threads)
    return incumbent


@with_seeds(60, quick=20)
def test_the_search_finds_the_enumerated_optimum(seed):
    instance = random_instance(seed)
    assert searched(instance).cost == pytest.approx(optimum(instance))


@pytest.mark.parametrize("seed", range(20))
def test_running_sums_give_the_cost_of_walking_every_route(seed):
    instance = random_instance(seed, size=14, small_hubs=None, central_hubs=(1, 3), demand_scale=0.4)
    incumbent = Incumbent(Costing(instance), SolverSettings(seed=seed))
    search = Search(initial_domains(incumbent.costing), incumbent)
    found = search.follow(Plan(search.data, fresh_start(search.data, search._rng), 150, 0.02, 0.1, seed))
    assert found.cost == pytest.approx(cost_of(instance, as_layout(found.layout)))


@pytest.mark.parametrize("rules", [{}, {"allocation": "split"}, {"direct_lanes": True}, {"round_trips": True}])
def test_reworking_by_regions_mends_a_rough_design_at_its_true_cost(rules):
    instance = country(60, small_hubs=(12, 14), **rules)
    trucks = instance.dataset.vehicles
    direct = tuple(replace(truck, leg="direct") for truck in trucks if truck.leg == "up")
    instance = replace(instance, dataset=replace(instance.dataset, vehicles=trucks + direct))
    incumbent = searched(instance, iterations=4)
    start = Found(incumbent.cost, as_array(incumbent.best.design.layout))
    plan = Plan(Search(initial_domains(incumbent.costing), incumbent).data, start.layout, 600, 0.01, 0.0, 0)
    found = rework(plan, start, incumbent)
    assert found.cost < start.cost
    assert found.cost == pytest.approx(cost_of(instance, as_layout(found.layout)))


def test_annealing_a_region_moves_no_node_outside_it():
    incumbent = searched(country(60, small_hubs=(12, 14)), iterations=4)
    start, search = as_array(incumbent.best.design.layout), Search(initial_domains(incumbent.costing), incumbent)
    plan = Plan(search.data, start, 20, 1.0, 0.0, 0, soft=Softness(1, 1), moves=500, region=np.arange(20, 60))
    moved = np.flatnonzero((search.follow(plan).layout != start).any(axis=0))
    assert 20 <= moved.min() < 60


def test_a_seed_and_an_iteration_limit_give_one_design_on_any_number_of_cores():
    instance = country(60)
    one, two, other = (searched(instance, n, seed=seed, iterations=24).best for n, seed in ((1, 5), (2, 5), (1, 6)))
    assert one == two != other


def test_a_search_claims_no_bound_and_no_proof():
    verdict = judge(line(), solve(line(), SolverSettings(method="search")))
    assert (verdict.solution.status, verdict.lower_bound, verdict.gap) == ("feasible", None, None)


def test_polishing_mends_a_poor_design():
    incumbent = searched(country(12, 1), iterations=1)
    before, domains = incumbent.cost, initial_domains(incumbent.costing)
    polish(kernel_data(incumbent.costing, domains), domains, incumbent, 4.0, lambda: incumbent.cost < before)
    assert incumbent.cost < before < math.inf


@pytest.mark.parametrize(
    ("draw", "seed"), [*((carrier, seed) for seed in (157, 163, 238)), *((laned, seed) for seed in (147, 195, 255))]
)
def test_the_search_climbs_out_of_a_design_that_rules_wall_in(draw, seed):
    assert searched(draw(seed)).cost == pytest.approx(optimum(draw(seed)))
