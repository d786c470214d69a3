"""The paper's study through the command line."""

import statistics
import sys
from functools import partial
from pathlib import Path

from benchmarks.measure import HUBPLAN, measure, median_seconds, show
from benchmarks.release_1 import checkout


def _beside_release_1(folder: Path, repeats: int) -> None:
    """In turns, so that both meet the same machine."""
    (theirs := folder / "theirs").mkdir()
    old = partial(measure, sys.executable, "-P", "-m", "hubplan", "run", folder=theirs, env=checkout(folder))
    new = partial(measure, HUBPLAN, "run", folder=folder)
    old()
    for what, flags, most in (("A run with nothing to do", (), 45), ("A forced run", ("--force",), 70)):
        pairs = [(new(*flags).seconds, old(*flags).seconds) for _ in range(repeats)]
        now, before = map(statistics.median, zip(*pairs, strict=True))
        show(f"{what}: {now:.1f} s, against release 1's {before:.1f} s", 100 * now / before, "%", most=most)


def run(folder: Path, quick: bool) -> None:
    measure(HUBPLAN, "run", folder=folder)
    _beside_release_1(folder, 1 if quick else 5)
    again = measure(HUBPLAN, "run", "--force", folder=folder)
    solves = measure(HUBPLAN, "sql", "SELECT sum(seconds) FROM scenarios", "--format", "csv", folder=folder)
    show("The 18 solves together", float(solves.out.split()[1]), "s", most=5)
    show("A second `hubplan run --force`, start to exit", again.seconds, "s", most=25)
    show("Its peak memory, all processes", again.peak_gb, "GB", most=1.5)
    show("`hubplan sql`", median_seconds(HUBPLAN, "sql", "FROM scenarios", folder=folder), "s", most=1)
    show("`hubplan --help`", median_seconds(HUBPLAN, "--help", folder=folder), "s", most=0.4)
