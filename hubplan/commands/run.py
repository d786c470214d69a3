"""hubplan run"""

import shlex
from pathlib import Path

from flows.launching import Order, launch
from flows.watching import watcher
from hubplan.failures import exit_code
from hubplan.progress import TerminalWatcher
from hubplan.terminal import answer, percent, show_table
from report.changes import what_moved
from report.page import report_path
from transforms.study import load_study
from warehouse.query import records
from warehouse.store import DEFAULT_FOLDER, Warehouse

_MOST_ROWS = 40


def run_command(name: str, folder: Path, workers: int | None, dask: str | None, force: bool) -> int:
    study = load_study(name)
    watcher.set(TerminalWatcher())
    outcome = launch(study, Order(Warehouse(folder), workers, dask, force))
    statuses = _summarise(outcome.run, study.currency, outcome.published)
    if outcome.previous:
        answer(f"\nSince run {outcome.previous.name}:")
        for line in what_moved(outcome.previous, outcome.run, outcome.changed_tables):
            answer(f"  {line}")
    if not outcome.published:
        answer(f"\nNothing changed since run {outcome.run.name}: nothing new is published. --force solves again.")
    flag = "" if folder == DEFAULT_FOLDER else f" --warehouse {shlex.quote(str(folder))}"
    answer(f"\nResults: {outcome.run}")
    answer(f"Report: {report_path(Warehouse(folder), outcome.run)}")
    answer(f'Try: hubplan sql "SELECT scenario, node, tier, parent, load, trucks_out FROM hubs LIMIT 20"{flag}')
    return exit_code(statuses)


def _summarise(run: Path, currency: str, is_new: bool) -> list[str]:
    rows = records([run], "SELECT * EXCLUDE (settings) FROM scenarios")
    shown = rows if len(rows) <= _MOST_ROWS else rows[: _MOST_ROWS // 2]
    for row in shown:
        row["gap"] = percent(row["gap"])
        row["seconds"] = f"{row['seconds']:.2f}" if is_new and not row["reused"] else "reused"
    titles = {
        "scenario": "scenario",
        "status": "status",
        "total_cost": f"total cost ({currency})" if currency else "total cost",
        **({"saving": "saving"} if rows[0]["baseline_cost"] is not None else {}),
        "gap": "gap",
        "small_hubs": "small hubs",
        "central_hubs": "central",
        "trucks": "trucks",
        "seconds": "seconds",
    }
    show_table(list(titles.values()), [[row[column] for column in titles] for row in shown])
    statuses = [row["status"] for row in rows]
    if len(shown) < len(rows):
        counts = ", ".join(f"{statuses.count(status):,} {status}" for status in sorted(set(statuses)))
        answer(f"... and {len(rows) - len(shown):,} more. In all: {counts}.")
    for row in [row for row in rows if row["message"]][:10]:
        answer(f"{row['scenario']}: {row['message']}")
    if broken := [row for row in rows if row["baseline_breaks"]]:
        others = f" and {len(broken) - 1:,} more" * (len(broken) > 1)
        answer(f"Today's network breaks rules in {broken[0]['scenario']}{others}: {broken[0]['baseline_breaks']}")
    return statuses
