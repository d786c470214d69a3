"""The paper's study through the command line."""

from pathlib import Path

from benchmarks.measure import HUBPLAN, measure, median_seconds, show


def run(folder: Path, quick: bool) -> None:
    """Time the everyday commands on north-iran."""
    measure(HUBPLAN, "run", folder=folder)
    show("`hubplan run` with nothing to do", median_seconds(HUBPLAN, "run", folder=folder), "s")
    again = measure(HUBPLAN, "run", "--force", folder=folder)
    solves = measure(HUBPLAN, "sql", "SELECT sum(seconds) FROM scenarios", "--format", "csv", folder=folder)
    show("The 18 solves together", float(solves.out.split()[1]), "s", most=5)
    show("A second `hubplan run --force`, start to exit", again.seconds, "s", most=25)
    show("Its peak memory, all processes", again.peak_gb, "GB", most=1.5)
    show("`hubplan sql`", median_seconds(HUBPLAN, "sql", "FROM scenarios", folder=folder), "s", most=1)
    show("`hubplan --help`", median_seconds(HUBPLAN, "--help", folder=folder), "s", most=0.4)
