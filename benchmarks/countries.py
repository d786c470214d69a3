"""Real countries with assumed costs: Iran's 31 provinces, Turkey's 81, and Iran's 429 counties."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.instances import Case, shared_cases
from benchmarks.measure import show
from benchmarks.trials import Trial, run_trials
from model.problem.design import Solution

# The time limit in seconds, the most by which the design may exceed the reference, and the widest proved gap.
_TARGETS = {
    "real-provinces base": (30, 0, 0),
    "real-provinces shared": (15, 0, 0),
    "real-provinces returns": (30, 0, 0),
    "real-turkey base": (120, 0, 0.01),
    "real-turkey shared": (120, 0, 0.002),
    "real-turkey returns": (120, 0, 0.01),
    "real-counties base": (300, 0, 0.025),
    "real-counties shared": (300, 0, 0.01),
    "real-counties returns": (300, 0, 0.02),
    "real-provinces lanes": (30, 0, 0.12),
    "real-provinces everything": (30, 0, 0.12),
    "real-turkey lanes": (120, 0, 0.08),
    "real-turkey everything": (120, 0, 0.08),
    "real-counties lanes": (300, -0.01, 0.12),
    "real-counties everything": (300, -0.01, 0.12),
}
_OTHER_VOLUMES = (0.7, 1.2)
_QUICK_SECONDS = {"real-provinces": 20, "real-turkey": 45, "real-counties": 75}


def _at_volume(case: Case, scale: float) -> Case:
    return Case(f"{case.name} x{scale:g}", lambda: case.load().changed(demand_scale=scale))


def _trials(quick: bool) -> Iterator[Trial]:
    cases = {case.name: case for case in shared_cases("real-provinces", "real-turkey", "real-counties")}
    for name, (seconds, most_excess, most_gap) in _TARGETS.items():
        if quick:  # the targets hold for the full time only
            yield Trial(cases[name], "auto", _QUICK_SECONDS[name.split()[0]])
            continue
        trial = Trial(cases[name], "auto", seconds, most_excess, most_gap, most_gb=4)
        yield trial
        for scale in _OTHER_VOLUMES:
            yield replace(trial, case=_at_volume(trial.case, scale))


def _show_spread_over_seeds(trial: Trial, first: Solution) -> None:
    other_seeds = [replace(trial, seed=seed, most_gap=math.inf) for seed in range(1, 5)]
    solutions = [first] + [solution for _, solution in run_trials(other_seeds)]
    costs = [solution.cost or math.inf for solution in solutions]
    spread = 100 * (max(costs) / min(costs) - 1)
    show("real-counties: the dearest of five seeds over the cheapest", spread, "%", most=0.2)


def run(folder: Path, quick: bool) -> None:
    """Solve each country under each set of rules, at three volumes. A quick run takes one volume and less time."""
    for trial, solution in run_trials(_trials(quick)):
        if trial.case.name == "real-counties shared" and not quick:
            _show_spread_over_seeds(trial, solution)
