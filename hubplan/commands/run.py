"""hubplan run"""

import os
import shlex
from pathlib import Path

from flows.watching import watcher
from hubplan.failures import exit_code
from hubplan.progress import TerminalWatcher
from hubplan.terminal import answer, percent, say, show_table
from report.changes import what_moved
from transforms.inputs import read_inputs
from transforms.study import load_study
from warehouse.query import connect
from warehouse.store import DEFAULT_FOLDER, Warehouse

_MOST_ROWS = 40


def run_command(name: str, folder: Path, workers: int | None, dask: str | None, force: bool) -> int:
    study = load_study(name)
    if any(finding.severity == "error" for finding in study.findings):
        read_inputs(study)  # raises, with the tables' errors too, and without waiting for Prefect
    Warehouse(folder).check_format()
    say("Starting Prefect ...")

    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # the watcher does the talking
    from flows.prefect_session import prefect_session

    watcher.set(TerminalWatcher())
    with prefect_session():
        from flows.study_flow import Order, run_as_flow

        outcome = run_as_flow(study, Order(Warehouse(folder), workers, dask, force))
    statuses = _summarise(outcome.run, study.currency, outcome.published)
    if outcome.previous:
        answer(f"\nSince run {outcome.previous.name}:")
        for line in what_moved(outcome.previous, outcome.run, outcome.changed_tables):
            answer(f"  {line}")
    if not outcome.published:
        answer(f"\nNothing changed since run {outcome.run.name}: nothing new is published. --force solves again.")
    flag = "" if folder == DEFAULT_FOLDER else f" --warehouse {shlex.quote(str(folder))}"
    answer(f"\nResults: {outcome.run}")
    answer(f'Try: hubplan sql "SELECT scenario, node, tier, parent, load, trucks_out FROM hubs LIMIT 20"{flag}')
    return exit_code(statuses)


def _summarise(run: Path, currency: str, is_new: bool) -> list[str]:
    query = """SELECT scenario, status, total_cost, gap, small_hubs, central_hubs, trucks, seconds, reused, message
               FROM scenarios"""
    with connect([run], query=query) as database:
        rows = database.execute(query).fetchall()
    shown = rows if len(rows) <= _MOST_ROWS else rows[: _MOST_ROWS // 2]
    cost = f"total cost ({currency})" if currency else "total cost"
    show_table(
        ("scenario", "status", cost, "gap", "small hubs", "central", "trucks", "seconds"),
        [
            (*row[:3], percent(row[3]), *row[4:7], f"{row[7]:.2f}" if is_new and not row[8] else "reused")
            for row in shown
        ],
    )
    statuses = [row[1] for row in rows]
    if len(shown) < len(rows):
        counts = ", ".join(f"{statuses.count(status):,} {status}" for status in sorted(set(statuses)))
        answer(f"... and {len(rows) - len(shown):,} more. In all: {counts}.")
    for row in [row for row in rows if row[-1]][:10]:
        answer(f"{row[0]}: {row[-1]}")
    return statuses
