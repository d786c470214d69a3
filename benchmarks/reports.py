"""Building the HTML report from stored results."""

from pathlib import Path

from benchmarks.measure import HUBPLAN, measure, median_seconds, show
from benchmarks.real_studies import iran_counties


def run(folder: Path, quick: bool) -> None:
    """Time the reports on north-iran and on Iran's counties. A quick run leaves the counties out."""
    measure(HUBPLAN, "run", folder=folder)
    show("north-iran: `hubplan report`", median_seconds(HUBPLAN, "report", "north-iran", folder=folder), "s", most=2)
    if quick:
        return
    settings = iran_counties(folder) / "study.yaml"
    settings.write_text(settings.read_text("utf-8").replace("time_limit: 60", "time_limit: 10"), "utf-8")
    measure(HUBPLAN, "run", settings, folder=folder)
    seconds = median_seconds(HUBPLAN, "report", "iran-counties", "--output", "counties.html", folder=folder)
    show("429 counties: `hubplan report`", seconds, "s", most=10)
    show("Its size", (folder / "counties.html").stat().st_size / 1e6, "MB", most=15)
