import math

import numpy as np
import pytest

from benchmarks import instances
from model.parameters import SolverSettings
from model.solve import solve
from model.verdict import judge
from tests.enumeration import optimum, random_instance
from tests.model.small import A, D, line
from tests.studies import SHARED, expected_cases, needs_shared
from transforms.inputs import read_inputs
from transforms.study import load_study


def verdict_of(instance, **settings):
    return judge(instance, solve(instance, SolverSettings(**settings)))


def assert_proved(verdict, cost, tolerance=1e-6):
    if cost == math.inf:
        assert (verdict.solution.status, verdict.evaluation) == ("infeasible", None)
    else:
        assert verdict.solution.status == "optimal"
        assert verdict.evaluation.total_cost == pytest.approx(cost, abs=tolerance)
        assert verdict.gap <= 1.01e-7


@pytest.mark.parametrize("seed", range(60))
def test_the_milp_agrees_with_enumeration(seed):
    instance = random_instance(seed)
    assert_proved(verdict_of(instance), optimum(instance))


@needs_shared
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
