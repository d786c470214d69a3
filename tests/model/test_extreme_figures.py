"""Figures far enough apart to trouble a solver's tolerances must never give a false proof."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generated import country
from model.problem.instance import Dataset, Instance, Level
from model.problem.parameters import Parameters, SolverSettings
from model.solve import solve
from tests import extremes
from tests.carriers import laned
from tests.enumeration import has_design, optimum
from tests.model.small import line
from tests.model.verdicts import verdict_of
from tests.random_instances import random_instance
from tests.seeds import with_seeds
from tests.studies import SHARED, expected_cases, needs_shared
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study


def checked(instance, seconds):
    """Solve the instance, and assert that neither the status nor the bound contradicts enumeration."""
    solution = verdict_of(instance, time_limit=seconds).solution
    best = optimum(instance)
    assert solution.status != "failed"
    assert solution.status != "infeasible" or best == math.inf
    assert (solution.lower_bound or 0) <= best * (1 + 2e-7)
    return solution


def with_trickles(seed):
    """Half of the pairs have volumes near the solvers' tolerances."""
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, 4)
    demand = instance.dataset.demand
    scale = np.where(rng.random(demand.shape) < 0.5, 10 ** rng.uniform(-8, -6.5), 1)
    return Instance(replace(instance.dataset, demand=demand * scale), instance.parameters)


@with_seeds(80, quick=15)
def test_trickles_beside_ordinary_volumes(seed):
    checked(with_trickles(seed), 0.7)


@pytest.mark.parametrize(("count", "fewest"), [(15, 12), (80, 64)])
def test_enough_draws_with_trickles_are_feasible(count, fewest):
    assert sum(has_design(with_trickles(seed)) for seed in range(count)) >= fewest


@with_seeds(12, quick=4)
def test_a_fixed_cost_that_stands_for_never(seed):
    rng = np.random.default_rng(seed)
    cost = rng.uniform(1, 6, (1, 5, 5)).round(2) * (1 - np.eye(5))
    levels = tuple(
        Level(node, tier, "only", math.inf, float(rng.integers(50, 150)) if node < 2 else 1e15)
        for node in range(5)
        for tier in ("small", "central")
    )
    dataset = Dataset(tuple("ABCDE"), ("parcel",), np.full((1, 5, 5), 10.0), cost, levels, km=cost[0])
    instance = Instance(dataset, Parameters(central_hubs=(1, 2), allocation="single"))
    solution = checked(instance, 60)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(optimum(instance)))


@pytest.mark.parametrize("change", extremes.CHANGES)
@with_seeds(36, quick=9)
def test_units_prohibitive_prices_and_labels_against_enumeration(seed, change, kernels):
    assert extremes.trial(seed, change, extremes.ENGINES[seed % 3]) == ""


@pytest.mark.parametrize("seed", [3697, 4830], ids=["a dropped variable has a reduced cost", "presolve cancels"])
def test_studies_on_which_a_milp_can_lose_the_optimum(seed, kernels):
    assert extremes.trial(seed, extremes.CHANGES[seed % 4], extremes.ENGINES[seed % 3]) == ""


def test_a_study_whose_optimum_highs_loses_after_presolve(kernels):
    assert extremes.fault(extremes.solved(laned(2616), "milp"), 1901.233197) == ""


def test_a_study_whose_optimum_highs_loses_even_with_its_optional_presolve_rules_off(kernels):
    instance, _ = extremes.relabelled(laned(8454), np.random.default_rng([8454, 2]))
    assert extremes.fault(extremes.solved(instance, "milp"), 1894.68820568) == ""


def test_a_cap_where_no_truck_is_left_to_choose(kernels):
    assert extremes.trial(1117, extremes.with_prohibitive_prices, extremes.ENGINES[1117 % 3]) == ""


@needs_shared
@pytest.mark.sampled(2)
@pytest.mark.parametrize("engine", extremes.ENGINES)
@pytest.mark.parametrize(("study", "cost"), expected_cases("extreme"))
def test_the_shared_studies(study, cost, engine, kernels):
    inputs = read_inputs(load_study(SHARED / "cases" / study))
    assert extremes.fault(extremes.solved(inputs.instance(inputs.study.base), engine), float(cost)) == ""


@pytest.mark.parametrize("method", ["auto", "search"])
def test_a_study_that_costs_nothing_is_optimal(method):
    solution = solve(line(demand_scale=0, fixed_cost_scale=0), SolverSettings(method=method))
    assert (solution.status, solution.cost, solution.lower_bound) == ("optimal", 0, 0)


def test_a_prohibitive_road_that_cannot_be_avoided_gets_a_warning():
    cost = line().dataset.cost.copy()
    cost[0, 3, :3] = 1e15  # D's 20 parcels must leave it somehow
    solution = checked(line({"cost": cost}), 60)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(2e16))
    assert solution.message.startswith("The best design uses a road far dearer than the others: D to ")
    cost[0, 3, 2] = 1
    assert checked(line({"cost": cost}), 60).message == ""


@pytest.mark.slow
def test_prohibitive_roads_that_a_country_does_not_need_change_nothing(kernels):
    instance = country(16, 1, central_hubs=(1, 2))
    plain = verdict_of(instance)
    roads = np.random.default_rng(0).random(instance.dataset.km.shape) < 0.4
    for arc in plain.evaluation.arcs:
        roads[arc.origin, arc.destination] = False
    np.fill_diagonal(roads, False)
    cost = np.where(roads, 1e15, instance.dataset.cost)
    km = np.where(roads, 1e15, instance.dataset.km)
    solution = solve(extremes.changed(instance, cost=cost, km=km), SolverSettings())
    assert extremes.fault(solution, plain.solution.cost) == ""
    assert "count as that" in solution.log
