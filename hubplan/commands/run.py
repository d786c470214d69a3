"""hubplan run and hubplan frontier"""

from collections.abc import Callable
from pathlib import Path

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

_MOST_ROWS = 40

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
    answer(f'Try: hubplan sql "SELECT scenario, node, tier, parent, load, trucks_out FROM hubs LIMIT 20"{flag}')

    shortfall = shortfall_of(outcome.run)
    if shortfall is None:
        return exit_codes.DONE
    return exit_codes.INFEASIBLE if shortfall.is_proved else exit_codes.NO_ANSWER


def in_money(title: str, study: Study) -> str:
    unit = " ".join(filter(None, (study.currency, study.period and f"per {study.period}")))
    return f"{title} ({unit})" if unit else title


def _summarise(run: Path, study: Study, is_new: bool) -> None:
    rows = records([run], "SELECT * EXCLUDE (settings) FROM scenarios")
    shown = rows if len(rows) <= _MOST_ROWS else rows[: _MOST_ROWS // 2]
    for row in shown:
        row["gap"], cheapest = gap(row["gap"]), rows[0]["total_cost"]
        row["extra"] = f"{row['total_cost'] / cheapest - 1:+.2%}" if cheapest and row["total_cost"] else None
        row["seconds"] = f"{row['seconds']:.2f}" if is_new and not row["reused"] else "reused"
    titles = {
        "scenario": "scenario",
        "status": "status",
        "total_cost": in_money("total cost", study),
        **(
            {"extra": "extra", study.frontier.column: study.frontier.column.replace("_", " ")} if study.frontier else {}
        ),
        **({"saving": "saving"} if rows[0]["baseline_cost"] is not None else {}),
        "gap": "gap",
        "small_hubs": "small hubs",
        "central_hubs": "central",
        "trucks": "truck trips",
        "seconds": "seconds",
    }
    show_table(list(titles.values()), [[row[column] for column in titles] for row in shown])
    statuses = [row["status"] for row in rows]
    if len(shown) < len(rows):
        counts = ", ".join(f"{statuses.count(status):,} {status}" for status in sorted(set(statuses)))
        answer(f"... and {len(rows) - len(shown):,} more. In all: {counts}.")
    if study.frontier and statuses in (["optimal"], ["feasible"]):
        answer(f"There is one point only: no design was found that does better on {study.frontier.name}.")
    for row in [row for row in rows if row["message"]][:10]:
        answer(f"{row['scenario']}: {row['message']}")
    if broken := [row for row in rows if row["baseline_breaks"]]:
        first, count = broken[0], counted(len(broken), "scenario")
        answer(f"Today's network breaks rules in {count}, where the saving is not like for like.")
        answer(f"  {first['scenario']}: {first['baseline_breaks']}")
