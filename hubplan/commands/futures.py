"""hubplan robust and hubplan stress"""

from pathlib import Path

from flows.requests import RobustRequest, RunOptions, StressRequest, seconds_from
from flows.runtime.private_server import PrivateServer
from hubplan.commands.run import in_money, run_and_show
from hubplan.terminal import answer, cell, show_table
from model.futures.goal import GoalName
from report.figures import gap, percent
from transforms.common.findings import counted
from transforms.study.study import Study
from warehouse.query import records

_FAILS = {"infeasible": "fails", "unknown": "none found", "failed": "failed"}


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
    (choice,), rows = records([run], "FROM robust"), records([run], "FROM scenarios")
    if choice["value"] is None:
        answer(f"There is no network for all {counted(len(rows), 'scenario')}. {rows[0]['message']}")
        return
    is_mean, bound = choice["goal"] == "mean", choice["lower_bound"]
    value = f"a mean cost of {cell(choice['value'])}" if is_mean else f"a worst regret of {percent(choice['value'])}"
    if choice["status"] == "optimal":
        proof = "It is proved that none does better."
    elif is_mean and bound is not None:
        proof = f"None can be under {cell(bound)}: a gap of {gap(1 - bound / choice['value'])}."
    else:
        proof = f"None can be under {percent(bound)}." if bound else "A better one may exist."
    answer(f"One network serves all {counted(len(rows), 'scenario')}, at {value}. {proof}\n")
    hubs = "SELECT node, tier, level, max(load / nullif(capacity, 0)) AS used FROM hubs GROUP BY ALL ORDER BY 2, 1"
    show_table(
        ("hub", "tier", "level", "at its fullest"),
        [(hub["node"], hub["tier"], hub["level"], percent(hub["used"])) for hub in records([run], hubs)],
    )
    answer()
    shown = ("scenario", "status", "weight", "total_cost", "own_cost")
    show_table(
        (*shown[:3], in_money("cost", study), "its own best", "regret", "at most"),
        [(*map(row.get, shown), percent(row["regret"]), gap(row["regret_at_most"])) for row in rows[:40]],
    )
    failing = "SELECT network_of, count(*) - count(total_cost) AS n FROM own_networks GROUP BY 1"
    if counts := [row["n"] for row in records([run], failing)]:
        answer(f"\nOwn networks that were found to serve all the other scenarios: {counts.count(0)} of {len(counts)}.")


def _show_stress(run: Path, study: Study, is_new: bool) -> None:
    rows, (about,) = records([run], "FROM scenarios"), records([run], "SELECT stressed FROM runs")
    if about["stressed"] is None:
        answer(f"There is no network to test. {rows[0]['scenario']}: {rows[0]['status']}. {rows[0]['message']}")
        return
    futures, outages = ([row for row in rows if (row["lost_hub"] is not None) == lost] for lost in (False, True))
    served, survived = (sum(row["total_cost"] is not None for row in own) for own in (futures, outages))
    answer(f"Tested {about['stressed']}.")
    lost = counted(len(outages), "outage")
    answer(f"It serves {served} of {counted(len(futures), 'scenario')}, and survives {survived} of {lost}.\n")
    show_table(
        ("scenario", "status", in_money("cost", study), "gap"),
        [
            (row["scenario"], _FAILS.get(row["status"], row["status"]), row["total_cost"], gap(row["gap"]))
            for row in futures
        ],
    )
    answer()
    outages.sort(key=lambda row: (row["total_cost"] is not None, -(row["extra_cost"] or 0)))
    show_table(
        ("hub lost", "status", in_money("extra cost", study), "gap"),
        [
            (row["lost_hub"], _FAILS.get(row["status"], row["status"]), row["extra_cost"], gap(row["gap"]))
            for row in outages
        ],
    )
    if reasons := [row for row in (*futures, *outages) if row["total_cost"] is None]:
        answer()
    for row in reasons:
        answer(f"{row['scenario']}: {row['message']}")
