"""Designs and proofs on public and generated instances, beside their references and baselines."""

import math
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks import instances
from benchmarks.baselines import run_baseline, textbook_milp, whole_milp
from benchmarks.measure import show
from benchmarks.trials import Trial, print_result, run_trials


def _short_trials(quick: bool) -> Iterator[Trial]:
    for case in instances.australia_post([25] if quick else [10, 20, 25, 50]):
        yield Trial(case, "search", 2, most_excess=0)
        yield Trial(case, "auto", 60, most_excess=0, most_gap=math.inf if case.name == "AP50 TT" else 0)
    for case in instances.cab():
        yield Trial(case, "auto", 60, most_gap=0.01)
    for case in instances.countries(15):
        yield Trial(case, "search", 1, most_excess=0)
        yield Trial(case, "auto", 30, most_excess=0, most_gap=0)
    for case in instances.countries(31):
        yield Trial(case, "search", 2, most_excess=0)
        yield Trial(case, "auto", 60, most_excess=0, most_gap=0.02)
    for case in instances.countries(100):
        yield Trial(case, "search", 15, most_excess=0)


def _long_trials() -> Iterator[Trial]:
    for case in instances.countries(100):
        yield Trial(case, "auto", 120, most_excess=0, most_gap=0.06)
    for case in instances.australia_post([100, 200]):
        yield Trial(case, "search", 30, most_excess=0.001 if "p=" in case.name else 0.005)
        if case.name in ("AP100 p=5", "AP100 p=10"):
            yield Trial(case, "auto", 300, most_excess=0, most_gap=0)
    for case in instances.countries(429):
        yield Trial(case, "search", 120, most_excess=0, most_gb=4)
        yield Trial(case, "auto", 300, most_excess=0, most_gap=0.2, most_gb=4)


def run(folder: Path, quick: bool) -> None:
    """Solve the instances, and then hand some of them to the baselines. A quick run leaves out the large ones."""
    trials = list(_short_trials(quick))
    if not quick:
        trials += _long_trials()
    speedups = []
    for trial, ours in run_trials(trials):
        if trial.method != "auto":
            continue
        case = trial.case
        limit = 5 if quick else min(trial.seconds, 60)
        if case.name.startswith("AP25"):
            theirs = run_baseline(textbook_milp, case.load(), limit)
            print_result(case, "textbook", limit, theirs)
            speedups.append(theirs.seconds / ours.seconds)
        elif case.name.startswith("country"):
            print_result(case, "whole", limit, run_baseline(whole_milp, case.load(), limit))
    if speedups:
        # A baseline stopped by its limit counts as done then, so the true ratio is higher.
        speedup = statistics.geometric_mean(speedups)
        show("AP25: times faster than the textbook MILP, at least", speedup, "x", least=None if quick else 20)
