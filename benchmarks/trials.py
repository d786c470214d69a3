"""Solving one case within a time limit, and printing the result beside its reference and its targets."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from benchmarks.instances import Case
from benchmarks.measure import watching_memory
from flows.runtime.solvers import Solve, local_solvers
from model.check.verdict import Verdict, judge
from model.problem.design import Solution
from model.problem.job import Job
from model.problem.parameters import SolverSettings

_REFERENCE_ROUNDING = 0.02  # references are rounded to the cent, or to eleven digits
_HEADINGS = ("study", "method", "limit", "status", "cost", "reference", "difference", "gap", "seconds", "GB", "")


@dataclass(frozen=True)
class Trial:
    """One solve of a case, and the targets that it should meet."""

    case: Case
    method: Literal["auto", "search"]
    seconds: float
    most_excess: float = math.inf  # by which the design may exceed the reference, as a share
    most_gap: float = math.inf  # 0 asks for a proof
    most_gb: float = math.inf
    seed: int = 0


def run_trials(trials: Iterable[Trial]) -> list[tuple[Trial, Solution]]:
    """Solve the trials one at a time, and print a line for each. The variable CASES picks some by a pattern."""
    wanted = re.compile(os.environ.get("CASES", ""))
    _print_cells(*_HEADINGS)
    results = []
    with local_solvers(1) as solvers:
        for trial in trials:
            if wanted.search(f"{trial.case.name} {trial.method}"):
                results.append((trial, _run_trial(trial, solvers.solve)))
    return results


def print_result(
    case: Case, method: str, limit: float, solution: Solution, peak_gb: float | None = None, missed: str = ""
) -> None:
    """Print one line of the table that `run_trials` starts. `missed` names the targets that were not met."""
    cost = solution.cost
    difference = ""
    gap = ""
    if cost is not None and case.reference is not None:
        difference = f"{cost / case.reference - 1:+z.4%}"
    if cost is not None and solution.lower_bound is not None:
        gap = f"{max(1 - solution.lower_bound / cost, 0):.2%}"
    _print_cells(
        case.name,
        method,
        f"{limit:g}",
        solution.status,
        _two_decimals(cost),
        _two_decimals(case.reference),
        difference,
        gap,
        _two_decimals(solution.seconds),
        _two_decimals(peak_gb),
        f"MISSED: {missed}" if missed else "",
    )


def _run_trial(trial: Trial, solve: Solve) -> Solution:
    instance = trial.case.load()
    settings = SolverSettings(method=trial.method, time_limit=trial.seconds, seed=trial.seed)
    with watching_memory() as peak_gb:
        verdict = judge(instance, solve(Job(instance, settings), lambda best: None))
    missed = ", ".join(_missed_targets(trial, verdict, peak_gb()))
    print_result(trial.case, trial.method, trial.seconds, verdict.solution, peak_gb(), missed)
    return verdict.solution


def _missed_targets(trial: Trial, verdict: Verdict, peak_gb: float) -> list[str]:
    solution = verdict.solution
    reference = trial.case.reference or math.inf
    highest_cost = reference * (1 + trial.most_excess + 1e-10) + _REFERENCE_ROUNDING
    gap = 1.0 if verdict.gap is None else verdict.gap
    is_missed = {
        "design": solution.cost is None or solution.cost > highest_cost,
        "gap": solution.status != "optimal" and gap >= trial.most_gap,
        "time": solution.seconds > 1.02 * trial.seconds + 1,
        "memory": peak_gb > trial.most_gb,
    }
    return [target for target in is_missed if is_missed[target]]


def _two_decimals(figure: float | None) -> str:
    return "" if figure is None else f"{figure:,.2f}"


def _print_cells(*cells: str) -> None:
    print("{:<32}{:<10}{:>5} {:<9}{:>18}{:>18}{:>11}{:>8}{:>8}{:>6} {}".format(*cells).rstrip(), flush=True)
