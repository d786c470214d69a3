"""Solving an instance as a user would, and checking what is claimed for it."""

import math

import pytest

from model.check.verdict import judge
from model.problem.parameters import SolverSettings
from model.solve import solve


def verdict_of(instance, **settings):
    """Solve the instance with these solver settings, and have the evaluator judge the solution."""
    return judge(instance, solve(instance, SolverSettings(**settings)))


def assert_proved(verdict, cost, tolerance=1e-6):
    """Assert that the verdict proves this cost optimal or, if the cost is inf, that there is no design."""
    if cost == math.inf:
        assert (verdict.solution.status, verdict.evaluation) == ("infeasible", None)
    else:
        assert verdict.solution.status == "optimal"
        assert verdict.evaluation.total_cost == pytest.approx(cost, abs=tolerance)
        assert verdict.gap <= 1.01e-7
