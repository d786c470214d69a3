"""Designs and proofs on public and generated instances, beside their references and baselines."""

import math
import os
import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from benchmarks import instances
from benchmarks.baselines import run_baseline, textbook_milp, whole_milp
from benchmarks.instances import Case
from benchmarks.measure import show, watching_memory
from flows.runtime.solvers import Solve, local_solvers
from model.check.verdict import judge
from model.problem.design import Solution
from model.problem.job import Job
from model.problem.parameters import SolverSettings

_PUBLISHED = 0.02  # references are rounded to the cent, or to eleven digits


@dataclass(frozen=True)
class Trial:
    case: Case
    method: Literal["auto", "search"]
    seconds: float
    dearer: float = math.inf  # the most by which the design may exceed the reference, as a share
    gap: float = math.inf
    gb: float = math.inf
    seed: int = 0


def _trials(quick: bool) -> Iterator[Trial]:
    for case in instances.australia_post([25] if quick else [10, 20, 25, 50]):
        yield Trial(case, "search", 2, dearer=0)
        yield Trial(case, "auto", 60, dearer=0, gap=math.inf if case.name == "AP50 TT" else 0)
    for case in instances.cab():
        yield Trial(case, "auto", 60, gap=0.01)
    for size, search, proof, gap in ((15, 1, 30, 0), (31, 2, 60, 0.02)):
        for case in instances.countries(size):
            yield Trial(case, "search", search, dearer=0)
            yield Trial(case, "auto", proof, dearer=0, gap=gap)
    (hundred,) = instances.countries(100)
    yield Trial(hundred, "search", 15, dearer=0)
    if quick:
        return
    yield Trial(hundred, "auto", 120, dearer=0, gap=0.06)
    for case in instances.australia_post([100, 200]):
        yield Trial(case, "search", 30, dearer=0.001 if "p=" in case.name else 0.005)
        if case.name in ("AP100 p=5", "AP100 p=10"):
            yield Trial(case, "auto", 300, dearer=0, gap=0)
    (counties,) = instances.countries(429)
    yield Trial(counties, "search", 120, dearer=0, gb=4)
    yield Trial(counties, "auto", 300, dearer=0, gap=0.2, gb=4)


def _line(case: Case, method: str, limit: float, result: Solution, gb: float | None = None, missed: str = "") -> None:
    cost, bound, reference = result.cost, result.lower_bound, case.reference
    figures = (
        f"{limit:g}",
        result.status,
        "" if cost is None else f"{cost:,.2f}",
        "" if reference is None else f"{reference:,.2f}",
        "" if cost is None or reference is None else f"{round(cost / reference - 1, 6) + 0.0:+.4%}",
        "" if cost is None or bound is None else f"{max(1 - bound / cost, 0):.2%}",
        f"{result.seconds:.2f}",
        "" if gb is None else f"{gb:.2f}",
    )
    _print(case.name, method, *figures, missed and f"MISSED: {missed}")


def _print(*cells: str) -> None:
    print("{:<32}{:<10}{:>5} {:<9}{:>18}{:>18}{:>11}{:>8}{:>8}{:>6} {}".format(*cells).rstrip(), flush=True)


def _attempt(trial: Trial, solve: Solve) -> Solution:
    instance, reference = trial.case.load(), trial.case.reference or math.inf
    settings = SolverSettings(method=trial.method, time_limit=trial.seconds, seed=trial.seed)
    with watching_memory() as peak:
        verdict = judge(instance, solve(Job(instance, settings), lambda best: None))
    result = verdict.solution
    misses = {
        "design": result.cost is None or result.cost > reference * (1 + trial.dearer + 1e-10) + _PUBLISHED,
        "gap": result.status != "optimal" and (1.0 if verdict.gap is None else verdict.gap) >= trial.gap,
        "time": result.seconds > 1.02 * trial.seconds + 1,
        "memory": peak() > trial.gb,
    }
    _line(trial.case, trial.method, trial.seconds, result, peak(), ", ".join(k for k, v in misses.items() if v))
    return result


def attempt_all(trials: Iterable[Trial]) -> list[tuple[Trial, Solution]]:
    wanted, results = re.compile(os.environ.get("CASES", "")), []
    _print("study", "method", "limit", "status", "cost", "reference", "difference", "gap", "seconds", "GB", "")
    with local_solvers(1) as solvers:
        for trial in (trial for trial in trials if wanted.search(f"{trial.case.name} {trial.method}")):
            results.append((trial, _attempt(trial, solvers.solve)))
    return results


def run(folder: Path, quick: bool) -> None:
    speedups = []
    for trial, ours in attempt_all(_trials(quick)):
        case, limit = trial.case, 5 if quick else min(trial.seconds, 60)
        if trial.method == "auto" and case.name.startswith("AP25"):
            theirs = run_baseline(textbook_milp, case.load(), limit)
            _line(case, "textbook", limit, theirs)
            speedups.append(theirs.seconds / ours.seconds)
        elif trial.method == "auto" and case.name.startswith("country"):
            _line(case, "whole", limit, run_baseline(whole_milp, case.load(), limit))
    if speedups:
        # A baseline stopped by its limit counts as done then, so the true ratio is higher.
        show(
            "AP25: times faster than the textbook MILP, at least",
            statistics.geometric_mean(speedups),
            "x",
            least=None if quick else 20,
        )
