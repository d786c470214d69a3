"""The commands `hubplan run` and `hubplan frontier`, and the printing that all commands which publish a run share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from flows.outcome import shortfall_of
from flows.requests import FrontierRequest, RefreshRequest, Request, RunOptions, seconds_from
from flows.runtime.private_server import PrivateServer
from flows.supervision.attempts import load_requested
from hubplan import exit_codes
from hubplan.launching import launch
from hubplan.terminal import answer, show_table
from report.figures import gap
from report.page import report_path
from transforms.common.findings import counted
from transforms.common.shell import for_the_shell
from transforms.study.study import Study
from warehouse.query import records
from warehouse.store import DEFAULT_FOLDER, Warehouse

Row = dict[str, Any]

_MOST_ROWS = 40  # of a longer table, half this many are shown
_MOST_MESSAGES = 10

# Prints a stored run of a study. Its last argument says whether the run is new.
Show = Callable[[Path, Study, bool], None]


def run_command(name: str, options: RunOptions, server: PrivateServer) -> int:
    """Solve the scenarios that have changed, print them, and return the exit code."""
    return run_and_show(RefreshRequest(name), options, server, _summarise)


def frontier_command(
    name: str,
    against: str,
    points: int,
    scenario: str | None,
    time_limit: str | None,
    options: RunOptions,
    server: PrivateServer,
) -> int:
    """Trace a frontier, print its points, and return the exit code."""
    seconds = None if time_limit is None else seconds_from(time_limit)
    return run_and_show(FrontierRequest(name, against, points, scenario, seconds), options, server, _summarise)


def run_and_show(request: Request, options: RunOptions, server: PrivateServer, show: Show) -> int:
    """Run the request's flow, print the result and where it is stored, and return the exit code."""
    study = load_requested(request, options)
    outcome = launch(request, study, options, server)
    show(outcome.run, study, outcome.published)
    if outcome.comparison:
        answer(f"\nSince run {outcome.comparison.previous_run_id}:")
        for line in outcome.comparison.lines:
            answer(f"  {line}")
    if not outcome.published:
        answer(f"\nNothing changed since run {outcome.run.name}: nothing new is published. --force solves again.")
    flag = "" if options.warehouse == DEFAULT_FOLDER else f" --warehouse {for_the_shell(str(options.warehouse))}"
    answer(f"\nResults: {outcome.run}")
    answer(f"Report: {report_path(Warehouse(options.warehouse), outcome.run)}")
    query = f"SELECT scenario, node, tier, parent, load FROM history.hubs WHERE run_id = '{outcome.run.name}' LIMIT 20"
    answer(f'Try: hubplan sql "{query}"{flag}')

    shortfall = shortfall_of(outcome.run)
    if shortfall is None:
        return exit_codes.DONE
    return exit_codes.INFEASIBLE if shortfall.is_proved else exit_codes.NO_ANSWER


def in_money(title: str, study: Study) -> str:
    """Add the study's currency and period to a column's title, as in "cost (USD per day)"."""
    unit = []
    if study.currency:
        unit.append(study.currency)
    if study.period:
        unit.append(f"per {study.period}")
    return f"{title} ({' '.join(unit)})" if unit else title


def _summarise(run: Path, study: Study, is_new: bool) -> None:
    rows = records([run], "SELECT * EXCLUDE (settings) FROM scenarios")
    shown = rows if len(rows) <= _MOST_ROWS else rows[: _MOST_ROWS // 2]
    _show_scenarios(shown, study, is_new)

    statuses = [row["status"] for row in rows]
    if len(shown) < len(rows):
        counts = ", ".join(f"{statuses.count(status):,} {status}" for status in sorted(set(statuses)))
        answer(f"... and {len(rows) - len(shown):,} more. In all: {counts}.")
    if study.frontier and statuses in (["optimal"], ["feasible"]):
        answer(f"There is one point only: no design was found that does better on {study.frontier.name}.")
    with_message = [row for row in rows if row["message"]]
    for row in with_message[:_MOST_MESSAGES]:
        answer(f"{row['scenario']}: {row['message']}")
    if broken := [row for row in rows if row["baseline_breaks"]]:
        how_many = counted(len(broken), "scenario")
        answer(f"Today's network breaks rules in {how_many}, where the saving is not like for like.")
        answer(f"  {broken[0]['scenario']}: {broken[0]['baseline_breaks']}")


def _show_scenarios(rows: list[Row], study: Study, is_new: bool) -> None:
    titles = {"scenario": "scenario", "status": "status", "total_cost": in_money("total cost", study)}
    if study.frontier:
        titles["extra"] = "extra"
        titles[study.frontier.column] = study.frontier.column.replace("_", " ")
    if rows[0]["baseline_cost"] is not None:
        titles["saving"] = "saving"
    titles |= {
        "gap": "gap",
        "small_hubs": "small hubs",
        "central_hubs": "central",
        "trucks": "truck trips",
        "seconds": "seconds",
    }
    cheapest = rows[0]["total_cost"]  # a frontier starts at its cheapest point
    table = []
    for row in rows:
        cells = row | {
            "gap": gap(row["gap"]),
            "extra": f"{row['total_cost'] / cheapest - 1:+.2%}" if cheapest and row["total_cost"] else None,
            "seconds": f"{row['seconds']:.2f}" if is_new and not row["reused"] else "reused",
        }
        table.append([cells[column] for column in titles])
    show_table(list(titles.values()), table)
