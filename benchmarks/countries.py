"""Real countries with assumed costs: Iran's 31 provinces, Turkey's 81, and Iran's 429 counties."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.instances import Case, shared_cases
from benchmarks.measure import show
from benchmarks.solver import Trial, attempt_all

# Seconds, the most by which the design may exceed the reference, and the proved gap.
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


def _at_volume(case: Case, scale: float) -> Case:
    return Case(f"{case.name} x{scale:g}", lambda: case.load().changed(demand_scale=scale))


def _trials(quick: bool) -> Iterator[Trial]:
    cases = {case.name: case for case in shared_cases("real-provinces", "real-turkey", "real-counties")}
    for name, (seconds, dearer, gap) in _TARGETS.items():
        if seconds <= 30 or not quick:
            yield (trial := Trial(cases[name], "auto", seconds, dearer, gap, gb=4))
            yield from (replace(trial, case=_at_volume(trial.case, scale)) for scale in _OTHER_VOLUMES * (not quick))


def run(folder: Path, quick: bool) -> None:
    for trial, first in attempt_all(_trials(quick)):
        if trial.case.name == "real-counties shared":
            seeds = (replace(trial, seed=seed, gap=math.inf) for seed in range(1, 5))
            costs = [found.cost or math.inf for found in (first, *(own for _, own in attempt_all(seeds)))]
            spread = 100 * (max(costs) / min(costs) - 1)
            show("real-counties: the dearest of five seeds over the cheapest", spread, "%", most=0.2)
