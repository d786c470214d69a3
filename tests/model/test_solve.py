"""The whole solve against enumeration and known optima, and what it reports when time is short."""

import numpy as np
import pytest

from benchmarks import instances
from benchmarks.generated import country
from model.problem.parameters import SolverSettings
from model.solve import solve
from tests.enumeration import optimum
from tests.model.small import LAYOUT, A, D, line
from tests.model.verdicts import assert_proved, verdict_of
from tests.random_instances import random_instance
from tests.seeds import with_seeds
from tests.studies import SHARED, expected_cases, needs_shared
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study


@with_seeds(60, quick=10)
def test_the_milp_agrees_with_enumeration(seed):
    instance = random_instance(seed)
    assert_proved(verdict_of(instance), optimum(instance))


@needs_shared
@pytest.mark.sampled(4)
@pytest.mark.parametrize(("study", "cost"), expected_cases("tiny"))
def test_the_shared_tiny_studies(study, cost):
    inputs = read_inputs(load_study(SHARED / "cases" / study))
    assert_proved(verdict_of(inputs.instance(inputs.study.base)), float(cost or "inf"), 1e-3)


@needs_shared
def test_australia_post_with_ten_nodes():
    cases = instances.australia_post(sizes=[10])
    assert len(cases) == 8
    for case in cases:
        assert_proved(verdict_of(case.load()), case.reference, 0.02)


def test_a_load_just_over_a_truck_is_not_rounded_away():
    demand = np.zeros((1, 4, 4))
    demand[0, A, D] = 120.00002  # 2.0000003 trucks, which a MILP solver takes for 2
    instance = line({"demand": demand})
    assert_proved(verdict_of(instance), optimum(instance))


def test_no_demand_at_all():
    assert_proved(verdict_of(line(demand_scale=0)), 50)


def test_time_running_out_before_any_design_gives_unknown_and_no_figures():
    verdict = verdict_of(line(), time_limit=1e-9)
    assert (verdict.solution.status, verdict.solution.cost, verdict.evaluation) == ("unknown", None, None)


@pytest.mark.parametrize("seed", range(8))
def test_another_solver_by_name(seed):
    instance = random_instance(seed, size=4)
    assert_proved(verdict_of(instance, name="scip"), optimum(instance))


@needs_shared
@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.slow
def test_a_country_of_15_towns_is_proved(method):
    case = instances.countries(15)[0]
    assert_proved(verdict_of(case.load(), method=method), case.reference, 1e-3)


@pytest.mark.slow
def test_a_long_solve_reports_falling_costs_and_rising_bounds():
    heard = []
    solve(country(14, 3), SolverSettings(), heard.append, threads=2)
    costs = [solution.cost for solution in heard if solution.cost]
    bounds = [solution.lower_bound for solution in heard if solution.lower_bound]
    assert costs == sorted(costs, reverse=True)
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] <= costs[-1]


def test_a_start_is_kept_when_there_is_no_time_to_beat_it():
    solution = solve(line(), SolverSettings(time_limit=1e-9), start=LAYOUT)
    assert (solution.status, solution.design.layout) == ("feasible", LAYOUT)
