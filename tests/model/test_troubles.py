"""A wrong bound, an odd status or an error must never cost a checked design, or pass for a proof."""

import itertools
import math

import highspy
import pytest

from benchmarks.generated import country
from model import solve as solving
from model.bound.relaxation import Relaxation
from model.check.verdict import judge
from model.costing.costing import Costing
from model.problem.parameters import SolverSettings
from model.state.incumbent import Incumbent
from model.tuning.tuning import DEFAULT_TUNING
from tests import extremes
from tests.enumeration import optimum
from tests.model.small import LAYOUT, line

pytestmark = pytest.mark.usefixtures("kernels")


def checked(instance, tuning=DEFAULT_TUNING):
    return judge(instance, solving.solve(instance, SolverSettings(), tuning=tuning)).solution


@pytest.mark.parametrize("claim", [419, math.inf])
@pytest.mark.parametrize("claimed_first", [True, False])
def test_a_design_under_a_bound_withdraws_it_for_good(claim, claimed_first):
    incumbent = Incumbent(Costing(line()), SolverSettings())
    steps = [lambda: incumbent.raise_bound(claim, "a test"), lambda: incumbent.offer(LAYOUT, "a test")]
    for step in steps if claimed_first else steps[::-1]:
        step()
    incumbent.raise_bound(418, "the same source")
    solution = incumbent.solution()
    assert (solution.status, solution.cost, solution.lower_bound) == ("feasible", 418, None)
    assert "the proof is withdrawn" in solution.log and "a bound proved wrong" in solution.message


def test_a_lagrangian_bound_above_the_best_design_proves_nothing(monkeypatch):
    def inflated(relaxation, *_):
        relaxation.bound = 1e6

    monkeypatch.setattr(Relaxation, "advance", inflated)
    solution = extremes.solved(line(), "kernels")
    assert (solution.status, solution.cost, solution.lower_bound) == ("feasible", optimum(line()), None)


def test_a_design_found_while_explaining_why_there_is_none(monkeypatch):
    monkeypatch.setattr(solving, "shortfalls", lambda costing: ["A wrong argument."])
    solution = checked(line())
    assert (solution.status, solution.cost, solution.lower_bound) == ("feasible", optimum(line()), None)


def with_odd_statuses(monkeypatch, count):
    """Have HiGHS report an unknown status so many times."""
    true_status = highspy.Highs.getModelStatus
    calls = itertools.count()

    def status(highs):
        return highspy.HighsModelStatus.kUnknown if next(calls) < count else true_status(highs)

    monkeypatch.setattr(highspy.Highs, "getModelStatus", status)


def test_one_odd_status_is_tried_again(monkeypatch):
    with_odd_statuses(monkeypatch, 1)
    assert extremes.fault(checked(line()), optimum(line())) == ""


@pytest.mark.slow
def test_without_the_milp_the_design_and_the_lagrangian_bound_remain(monkeypatch):
    instance = country(6, central_hubs=(1, 2))
    best = checked(instance).cost
    with_odd_statuses(monkeypatch, math.inf)
    solution = checked(instance)
    assert solution.cost == pytest.approx(best) and 0.95 * best < solution.lower_bound <= best
    assert solution.status == "optimal" or "HiGHS stopped with the status Unknown" in solution.message
