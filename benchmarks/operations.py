"""Large grids, two workers against one, and a warehouse with a year of runs."""

import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import HUBPLAN, Measured, measure, median_seconds, show
from transforms.starters.copy import copy_study
from warehouse.query import records
from warehouse.store import Warehouse


def _scales(count: int) -> list[float]:
    return list(np.linspace(0.75, 1.25, count).round(4).tolist())


def _grid(
    folder: Path, demands: list[float], fixed_costs: int, workers: int, extra: str = ""
) -> tuple[Measured, float]:
    """The run, and its seconds in the solver."""
    study = folder / f"grid-{len(demands)}-{fixed_costs}-{workers}"
    copy_study("north-iran", study)
    grid = f"grid: {{demand_scale: {demands}, fixed_cost_scale: {_scales(fixed_costs)}{extra}}}"
    settings = study / "study.yaml"
    settings.write_text(re.sub(r"(?s)scenarios:.*", grid, settings.read_text()))
    run = measure(HUBPLAN, "run", study, "--workers", str(workers), "--warehouse", study / "out", folder=folder)
    (row,) = records(Warehouse(study / "out").latest(), "SELECT sum(seconds) AS seconds FROM scenarios")
    return run, row["seconds"]


def _two_against_one(folder: Path) -> None:
    """Start-up and publishing do not run in parallel, so the gain grows with the solver's share of the time."""
    for size, extra, least in (((_scales(25), 20), "", None), (([0.9342], 60), ", max_trucks: [100]", 1.6)):
        (one, solving), (two, _) = (_grid(folder, *size, workers, f", small_hubs: [5]{extra}") for workers in (1, 2))
        count = len(size[0]) * size[1]
        show(f"{count} scenarios, one worker: share of the time in the solver", 100 * solving / one.seconds, "%")
        what = f"Two workers against one ({two.seconds:.0f} s, {one.seconds:.0f} s), start to exit"
        show(what, one.seconds / two.seconds, "x", least=least)


def _seconds_after_ctrl_c(folder: Path, when: str) -> float:
    """Interrupts a run once it prints `when`."""
    command = [HUBPLAN, "run", "iran-provinces", "--force", "--warehouse", "interrupted"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as child:
        next(line for line in child.stdout or () if when in line)
        started = time.perf_counter()
        child.send_signal(signal.SIGINT)
        child.communicate()
        return time.perf_counter() - started


def run(folder: Path, quick: bool) -> None:
    slowest = max(_seconds_after_ctrl_c(folder, when) for when in ("Starting", "Reading", "Solving", "cost"))
    show("From Ctrl-C to exit, the slowest of four moments", slowest, "s", most=3)
    small, _ = _grid(folder, _scales(10), 10, 2)
    show("A grid of 100 scenarios: peak memory", small.peak_gb, "GB")
    if not quick:
        large, solving = _grid(folder, _scales(40), 25, 2)
        show("A grid of 1,000: peak memory", large.peak_gb, "GB")
        show("Start to exit, two workers", large.seconds, "s", most=150)
        show("Of that, a scenario, beyond half the solving", large.seconds - solving / 2, "ms", most=50)
        alone, solving = _grid(folder, _scales(40), 25, 1)
        show("With one worker: outside solving, a scenario", alone.seconds - solving, "ms", most=50)
        _two_against_one(folder)
    measure(HUBPLAN, "run", folder=folder)
    (first,) = Warehouse(folder / "data" / "warehouse").runs()
    for day in range(364):
        shutil.copytree(first, first.with_name(f"20000101-000000-{day:06}"))
    for query in ("FROM scenarios", "SELECT run_id, sum(parcels) FROM history.arcs GROUP BY ALL"):
        show(f"365 runs: {query}"[:66], median_seconds(HUBPLAN, "sql", query, folder=folder), "s", most=1.5)
