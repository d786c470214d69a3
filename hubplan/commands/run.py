"""hubplan run and hubplan frontier"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from flows.frontier import frontier
from flows.launching import launch
from flows.steps.batch import Plan
from flows.steps.request import RunOptions
from flows.steps.watching import watcher
from hubplan.failures import exit_code
from hubplan.progress import TerminalWatcher
from hubplan.terminal import answer, for_the_shell, gap, show_table
from report.changes import what_moved
from report.page import report_path
from transforms.common.findings import counted
from transforms.study.derived import as_frontier, what_if
from transforms.study.loading import load_study
from transforms.study.study import Study
from warehouse.query import records
from warehouse.store import DEFAULT_FOLDER

_MOST_ROWS = 40


def run_command(name: str, options: RunOptions) -> int:
    return exit_code(run_and_show(name, load_study(name), options, None, _summarise))


def frontier_command(
    name: str, against: str, points: int, scenario: str | None, time_limit: str | None, options: RunOptions
) -> int:
    study = what_if(load_study(name), scenario, {}, {} if time_limit is None else {"time_limit": time_limit})
    plan = partial(frontier, count=points)
    return exit_code(run_and_show(name, as_frontier(study, against), options, plan, _summarise))


def run_and_show(
    name: str, study: Study, options: RunOptions, plan: Plan | None, show: Callable[[Path, Study, bool], list[str]]
) -> list[str]:
    """Returns the statuses that `show` does."""
    watcher.set(TerminalWatcher(name))
    outcome, folder = launch(study, options, plan), options.warehouse.root
    statuses = show(outcome.run, study, outcome.published)
    if outcome.previous:
        answer(f"\nSince run {outcome.previous.name}:")
        for line in what_moved(outcome.previous, outcome.run, outcome.changed_tables):
            answer(f"  {line}")
    if not outcome.published:
        answer(f"\nNothing changed since run {outcome.run.name}: nothing new is published. --force solves again.")
    flag = "" if folder == DEFAULT_FOLDER else f" --warehouse {for_the_shell(str(folder))}"
    answer(f"\nResults: {outcome.run}")
    answer(f"Report: {report_path(options.warehouse, outcome.run)}")
    answer(f'Try: hubplan sql "SELECT scenario, node, tier, parent, load, trucks_out FROM hubs LIMIT 20"{flag}')
    return statuses


def in_money(title: str, study: Study) -> str:
    unit = " ".join(filter(None, (study.currency, study.period and f"per {study.period}")))
    return f"{title} ({unit})" if unit else title


def _summarise(run: Path, study: Study, is_new: bool) -> list[str]:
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
    return statuses
