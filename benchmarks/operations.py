"""Large grids, two workers against one, and a warehouse with a year of runs."""

import math
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import HUBPLAN, Measured, measure, median_seconds, show
from transforms.starters.copy import copy_study
from warehouse.query import records
from warehouse.store import Warehouse

Grid = dict[str, list[float]]


def _scales(count: int) -> list[float]:
    return list(np.linspace(0.75, 1.25, count).round(4).tolist())


def _run_grid(folder: Path, grid: Grid, workers: int) -> tuple[Measured, float]:
    """Run north-iran over a grid of parameters. Return the measured run, and its seconds in the solver."""
    study = Path(tempfile.mkdtemp(dir=folder)) / "grid"
    copy_study("north-iran", study)
    settings = study / "study.yaml"
    settings.write_text(re.sub(r"(?s)scenarios:.*", f"grid: {grid}", settings.read_text()))
    run = measure(HUBPLAN, "run", study, "--workers", str(workers), "--warehouse", study / "out", folder=folder)
    (row,) = records(Warehouse(study / "out").latest(), "SELECT sum(seconds) AS seconds FROM scenarios")
    return run, row["seconds"]


def _compare_workers(folder: Path, grid: Grid, least_gain: float | None = None) -> None:
    """Run a grid with one worker and with two. Only solving is parallel, so the gain grows with its share."""
    one, solving = _run_grid(folder, grid, workers=1)
    two, _ = _run_grid(folder, grid, workers=2)
    count = math.prod(map(len, grid.values()))
    show(f"{count} scenarios, one worker: share of the time in the solver", 100 * solving / one.seconds, "%")
    what = f"Two workers against one ({two.seconds:.0f} s, {one.seconds:.0f} s), start to exit"
    show(what, one.seconds / two.seconds, "x", least=least_gain)


def _measure_large_grids(folder: Path) -> None:
    # With 1,000 scenarios, the seconds of the whole run are the milliseconds of one scenario.
    thousand = {"demand_scale": _scales(40), "fixed_cost_scale": _scales(25)}
    two, solving = _run_grid(folder, thousand, workers=2)
    show("A grid of 1,000: peak memory", two.peak_gb, "GB")
    show("Start to exit, two workers", two.seconds, "s", most=150)
    show("Of that, a scenario, beyond half the solving", two.seconds - solving / 2, "ms", most=50)
    one, solving = _run_grid(folder, thousand, workers=1)
    show("With one worker: outside solving, a scenario", one.seconds - solving, "ms", most=50)

    short_solves: Grid = {"demand_scale": _scales(25), "fixed_cost_scale": _scales(20), "small_hubs": [5]}
    _compare_workers(folder, short_solves)
    long_solves: Grid = {
        "demand_scale": [0.9342],
        "fixed_cost_scale": _scales(60),
        "small_hubs": [5],
        "max_trucks": [100],
    }
    _compare_workers(folder, long_solves, least_gain=1.6)


def _seconds_after_ctrl_c(folder: Path, printed: str) -> float:
    """Interrupt a run once it has printed some text, and return how long it then takes to exit."""
    command = [HUBPLAN, "run", "iran-provinces", "--force", "--warehouse", "interrupted"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as child:
        next(line for line in child.stdout or () if printed in line)
        started = time.perf_counter()
        child.send_signal(signal.SIGINT)
        child.communicate()
        return time.perf_counter() - started


def _measure_a_year_of_runs(folder: Path) -> None:
    measure(HUBPLAN, "run", folder=folder)
    (first,) = Warehouse(folder / "data" / "warehouse").runs()
    for day in range(364):
        shutil.copytree(first, first.with_name(f"20000101-000000-{day:06}"))
    queries = {
        "the latest scenarios": "FROM scenarios",
        "the arcs of all": "SELECT run_id, sum(parcels) FROM history.arcs GROUP BY ALL",
    }
    for what, query in queries.items():
        show(f"`hubplan sql` on 365 runs: {what}", median_seconds(HUBPLAN, "sql", query, folder=folder), "s", most=1.5)


def run(folder: Path, quick: bool) -> None:
    """Measure Ctrl-C, grids and queries in this folder. A quick run has no grid of more than 100 scenarios."""
    slowest = max(_seconds_after_ctrl_c(folder, printed) for printed in ("Starting", "Reading", "Solving", "cost"))
    show("From Ctrl-C to exit, the slowest of four moments", slowest, "s", most=3)
    hundred, _ = _run_grid(folder, {"demand_scale": _scales(10), "fixed_cost_scale": _scales(10)}, workers=2)
    show("A grid of 100 scenarios: peak memory", hundred.peak_gb, "GB")
    if not quick:
        _measure_large_grids(folder)
    _measure_a_year_of_runs(folder)
