"""A Prefect server with a worker, on loopback."""

import shutil
from contextlib import ExitStack
from itertools import pairwise

import pytest

from tests.documented import documented
from tests.flows.running import finish, free_port, is_up, post, running, sql, until
from tests.paper_costs import EXPECTED
from tests.studies import ROOT

pytestmark = pytest.mark.slow
CENSUS_1390 = {
    "0207": 478370, "0202": 495472, "0214": 109281, "0105": 918445, "0111": 168829, "0104": 189933,
    "2301": 8293140, "2303": 319305, "2302": 100690, "2002": 182260, "2003": 238830,
}  # fmt: skip


def assert_reads_as_one_chain(env):
    def events():
        return post(env, "events/filter", filter={"event": {"prefix": ["prefect.asset.materialization"]}})["events"]

    until(lambda: sum(row["state_type"] == "COMPLETED" for row in post(env, "task_runs/filter")) == 25)
    tasks = {row["id"]: row for row in post(env, "task_runs/filter")}
    taken = {
        row["name"]: {tasks[source["id"]]["name"] for sources in row["task_inputs"].values() for source in sources}
        for row in tasks.values()
    }
    chain = ("fetch", "ingest", "validate", "derive", "check_changes")
    expected = {"fetch": set()} | {later: {earlier} for earlier, later in pairwise(chain)}
    solves = {f"solve {scenario}": {"check_changes"} for scenario in EXPECTED}
    assert taken == expected | solves | {"publish": {"check_changes", *solves}, "build_report": {"publish"}}
    assert {row["task_key"].partition("-")[0] for row in tasks.values()} == {
        *chain, "solve_scenario", "publish", "build_report",
    }  # fmt: skip
    home = "hubplan://north-iran/"
    until(lambda: any(event["resource"]["prefect.resource.id"] == f"{home}report" for event in events()))
    made_from = {
        event["resource"]["prefect.resource.id"]: {related["prefect.resource.id"] for related in event["related"]}
        for event in events()
    }
    for table, source in pairwise(("report", "results/hubs", "inputs/demand", "clean/population", "raw/population")):
        assert home + source in made_from[home + table]


def test_the_documented_commands_deploy_and_run_the_flows_and_a_new_census_is_solved(tmp_path):
    server, worker, deploy, refresh, grid = documented("prefect")
    shutil.copyfile(ROOT / "prefect.yaml", tmp_path / "prefect.yaml")
    shutil.copytree(ROOT / "flows", tmp_path / "flows")
    # A folder comes before the bundled study of its name, so the documented refresh solves this quick one.
    study = shutil.copytree(ROOT / "data" / "raw" / "north-iran", tmp_path / refresh[-1].removeprefix("study="))
    census_1395 = (study / "population.csv").read_bytes()
    (study / "population.csv").write_text(
        "code,area,population\n" + "".join(f"{c},x{c},{n}\n" for c, n in CENSUS_1390.items())
    )

    def run_to_its_end(command):
        finish(*command, "--watch", "--watch-interval", "1", folder=tmp_path, env=env)

    port = free_port()
    ((_, *assignments),) = documented("export")
    env = dict(assignment.replace("4200", str(port)).split("=") for assignment in assignments)
    env |= {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_WORKER_QUERY_SECONDS": "1"}
    with ExitStack() as stack:
        stack.enter_context(running(*server, "--port", port, "--no-ui", folder=tmp_path, env=env))
        until(lambda: is_up(f"{env['PREFECT_API_URL']}/health"))
        stack.enter_context(running(*worker, folder=tmp_path, env=env))
        until(lambda: post(env, "work_pools/filter"))
        finish(*deploy, folder=tmp_path, env=env)
        deployments = {row["name"]: row for row in post(env, "deployments/filter")}
        assert [row["global_concurrency_limit"] for row in deployments.values()] == [None] * 3
        assert deployments["scheduled-refresh"]["parameters"]["on_change"] == "hold"
        run_to_its_end(refresh)
        assert_reads_as_one_chain(env)
        (study / "population.csv").write_bytes(census_1395)
        run_to_its_end(refresh)
        run_to_its_end(grid)
        assert {"north-iran-summary", "north-iran-warnings"} <= {row["key"] for row in post(env, "artifacts/filter")}
        names = {row["name"].partition(" 20")[0] for row in post(env, "flow_runs/filter") if row["start_time"]}
        assert names == {study.name, "north-iran"}
        assert "Solving 18 scenarios ..." in {row["message"] for row in post(env, "logs/filter")}
    old, new = sql(tmp_path, "SELECT total_cost, reused FROM history.scenarios WHERE scenario = 's01' ORDER BY run_id")
    assert new == {"total_cost": pytest.approx(EXPECTED["s01"], abs=10_000), "reused": False}
    assert abs(old["total_cost"] - new["total_cost"]) > 10_000
    assert sql(tmp_path, "SELECT count(*) AS n FROM scenarios WHERE study = 'north-iran-grid'") == [{"n": 3}]
