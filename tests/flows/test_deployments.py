"""A Prefect server with a worker, on loopback."""

import shutil
from itertools import pairwise

import pytest

from tests.flows.running import finish, free_port, own_server, post, running, sql, until
from tests.model.test_paper import EXPECTED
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


def test_a_worker_runs_the_deployments_and_a_new_census_is_solved(tmp_path):
    shutil.copyfile(ROOT / "prefect.yaml", tmp_path / "prefect.yaml")
    shutil.copytree(ROOT / "flows", tmp_path / "flows")
    study = shutil.copytree(ROOT / "data" / "raw" / "north-iran", tmp_path / "study")
    census_1395 = (study / "population.csv").read_bytes()
    (study / "population.csv").write_text(
        "code,area,population\n" + "".join(f"{c},x{c},{n}\n" for c, n in CENSUS_1390.items())
    )

    def deployment(name):
        watch = ("--watch", "--watch-interval", "1")
        finish("prefect", "deployment", "run", name, "--param", "study=study", *watch, folder=tmp_path, env=env)

    worker = ("worker", "start", "--pool", "hubplan", "--type", "process", "--install-policy", "never")
    with (
        own_server(tmp_path, free_port()) as (_, env),
        running("prefect", *worker, folder=tmp_path, env=env | {"PREFECT_WORKER_QUERY_SECONDS": "1"}),
    ):
        until(lambda: post(env, "work_pools/filter"))
        finish("prefect", "--no-prompt", "deploy", "--all", folder=tmp_path, env=env)
        assert [row["global_concurrency_limit"] for row in post(env, "deployments/filter")] == [None] * 3
        deployment("refresh-and-solve/scheduled-refresh")
        assert_reads_as_one_chain(env)
        (study / "population.csv").write_bytes(census_1395)
        deployment("refresh-and-solve/scheduled-refresh")
        deployment("solve-grid/grid")
        assert {"north-iran-summary", "north-iran-warnings"} <= {row["key"] for row in post(env, "artifacts/filter")}
        assert all(row["name"].startswith("study 20") for row in post(env, "flow_runs/filter") if row["start_time"])
    old, new = sql(tmp_path, "SELECT total_cost, reused FROM history.scenarios WHERE scenario = 's01' ORDER BY run_id")
    assert new == {"total_cost": pytest.approx(EXPECTED["s01"], abs=10_000), "reused": False}
    assert abs(old["total_cost"] - new["total_cost"]) > 10_000
    assert sql(tmp_path, "SELECT count(*) AS n FROM scenarios WHERE study = 'north-iran-grid'") == [{"n": 9}]
