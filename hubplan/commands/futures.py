"""The commands `hubplan robust` and `hubplan stress`, which choose and test one network for many scenarios."""

from pathlib import Path
from typing import Any

from flows.requests import RobustRequest, RunOptions, StressRequest, seconds_from
from flows.runtime.private_server import PrivateServer
from hubplan.commands.run import in_money, run_and_show
from hubplan.terminal import answer, cell, show_table
from model.futures.goal import GoalName
from report.figures import gap, percent
from transforms.common.findings import counted
from transforms.study.study import Study
from warehouse.query import records

Row = dict[str, Any]

_MOST_ROWS = 40
_STRESS_STATUS = {"infeasible": "fails", "unknown": "none found"}  # the other statuses are shown as they are


def robust_command(
    name: str, goal: GoalName, patterns: list[str], time_limit: str, options: RunOptions, server: PrivateServer
) -> int:
    """Choose one network for all scenarios, print it, and return the exit code."""
    request = RobustRequest(name, goal, tuple(patterns), seconds_from(time_limit))
    return run_and_show(request, options, server, _show_robust)


def stress_command(name: str, scenario: str | None, time_limit: str, options: RunOptions, server: PrivateServer) -> int:
    """Test a network, print what it survives, and return the exit code."""
    return run_and_show(StressRequest(name, scenario, seconds_from(time_limit)), options, server, _show_stress)


def _show_robust(run: Path, study: Study, is_new: bool) -> None:
    (choice,) = records([run], "FROM robust")
    scenarios = records([run], "FROM scenarios")
    how_many = counted(len(scenarios), "scenario")
    if choice["value"] is None:
        answer(f"There is no network for all {how_many}. {scenarios[0]['message']}")
        return
    if choice["goal"] == "mean":
        value = f"a mean cost of {cell(choice['value'])}"
    else:
        value = f"a worst regret of {percent(choice['value'])}"
    answer(f"One network serves all {how_many}, at {value}. {_what_is_proved(choice)}\n")
    _show_hubs(run)
    answer()
    _show_regrets(scenarios[:_MOST_ROWS], study)

    query = "SELECT network_of, count(*) - count(total_cost) AS failures FROM own_networks GROUP BY 1"
    failures = [row["failures"] for row in records([run], query)]
    if failures:
        share = f"{failures.count(0)} of {len(failures)}"
        answer("\nEach scenario has a best network of its own.")
        answer(f"Those that were shown to carry every other scenario's parcels too: {share}.")


def _what_is_proved(choice: Row) -> str:
    lower_bound = choice["lower_bound"]
    if choice["status"] == "optimal":
        return "It is proved that none does better."
    if choice["goal"] == "mean" and lower_bound is not None:
        return f"None can be under {cell(lower_bound)}: a gap of {gap(1 - lower_bound / choice['value'])}."
    if lower_bound:
        return f"None can be under {percent(lower_bound)}."
    return "A better one may exist."


def _show_hubs(run: Path) -> None:
    query = "SELECT node, tier, level, max(load / nullif(capacity, 0)) AS used FROM hubs GROUP BY ALL ORDER BY 2, 1"
    rows = [(hub["node"], hub["tier"], hub["level"], percent(hub["used"])) for hub in records([run], query)]
    show_table(("hub", "tier", "level", "at its fullest"), rows)


def _show_regrets(scenarios: list[Row], study: Study) -> None:
    rows = [
        (
            row["scenario"],
            row["status"],
            row["weight"],
            row["total_cost"],
            row["own_cost"],
            percent(row["regret"]),
            gap(row["regret_at_most"]),
        )
        for row in scenarios
    ]
    headings = ("scenario", "status", "weight", in_money("cost", study), "its own best", "regret", "regret at most")
    show_table(headings, rows)


def _show_stress(run: Path, study: Study, is_new: bool) -> None:
    rows = records([run], "FROM scenarios")
    (about,) = records([run], "SELECT stressed FROM runs")
    if about["stressed"] is None:
        first = rows[0]
        answer(f"There is no network to test. {first['scenario']}: {first['status']}. {first['message']}")
        return
    scenarios = [row for row in rows if row["lost_hub"] is None]
    outages = [row for row in rows if row["lost_hub"] is not None]
    # Those that the network does not survive come first, and then the dearest.
    outages.sort(key=lambda row: (row["total_cost"] is not None, -(row["extra_cost"] or 0)))

    answer(f"Tested {about['stressed']}.")
    answer(f"It serves {_served(scenarios, 'scenario')}, and survives {_served(outages, 'outage')}.\n")
    show_table(
        ("scenario", "status", in_money("cost", study), "gap"),
        [(row["scenario"], _stress_status(row), row["total_cost"], gap(row["gap"])) for row in scenarios],
    )
    answer()
    show_table(
        ("hub lost", "status", in_money("extra cost", study), "gap"),
        [(row["lost_hub"], _stress_status(row), row["extra_cost"], gap(row["gap"])) for row in outages],
    )
    unserved = [row for row in (*scenarios, *outages) if row["total_cost"] is None]
    if unserved:
        answer()
    for row in unserved:
        answer(f"{row['scenario']}: {row['message']}")


def _served(rows: list[Row], noun: str) -> str:
    """Say how many of the rows have a design, as in "3 of 4 outages"."""
    with_design = [row for row in rows if row["total_cost"] is not None]
    return f"{len(with_design)} of {counted(len(rows), noun)}"


def _stress_status(row: Row) -> str:
    status: str = row["status"]
    return _STRESS_STATUS.get(status, status)
