"""A Prefect server with a worker, `serve`, and a Dask cluster, all on loopback."""

import re
import shutil
import signal
from contextlib import ExitStack, suppress

import httpx
import pytest

from tests.flows.running import answers_waiting, family, finish, free_port, is_alive, running, solvers_of, sql, until
from tests.model.test_paper import EXPECTED
from tests.studies import ROOT, write_study

pytestmark = pytest.mark.slow
CENSUS_1390 = {
    "0207": 478370, "0202": 495472, "0214": 109281, "0105": 918445, "0111": 168829, "0104": 189933,
    "2301": 8293140, "2303": 319305, "2302": 100690, "2002": 182260, "2003": 238830,
}  # fmt: skip


def is_up(url):
    with suppress(httpx.HTTPError):
        return httpx.get(url, trust_env=False).is_success


def test_a_worker_runs_the_deployments_and_a_new_census_is_solved(tmp_path):
    api = f"http://127.0.0.1:{(port := free_port())}/api"
    env = {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_API_URL": api, "PREFECT_WORKER_QUERY_SECONDS": "1"}
    shutil.copyfile(ROOT / "prefect.yaml", tmp_path / "prefect.yaml")
    shutil.copytree(ROOT / "flows", tmp_path / "flows")
    study = shutil.copytree(ROOT / "data" / "raw" / "north-iran", tmp_path / "study")
    census_1395 = (study / "population.csv").read_bytes()
    (study / "population.csv").write_text(
        "code,area,population\n" + "".join(f"{c},x{c},{n}\n" for c, n in CENSUS_1390.items())
    )

    def post(path):
        return httpx.post(f"{api}/{path}", json={}, trust_env=False).json()

    def deployment(name):
        finish(
            "prefect",
            "deployment",
            "run",
            name,
            "--param",
            "study=study",
            "--watch",
            "--watch-interval",
            "1",
            folder=tmp_path,
            env=env,
        )

    with ExitStack() as stack:
        stack.enter_context(
            running(
                "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", folder=tmp_path, env=env
            )
        )
        until(lambda: is_up(f"{api}/health"))
        worker = ("worker", "start", "--pool", "hubplan", "--type", "process", "--install-policy", "never")
        stack.enter_context(running("prefect", *worker, folder=tmp_path, env=env))
        until(lambda: post("work_pools/filter"))
        finish("prefect", "--no-prompt", "deploy", "--all", folder=tmp_path, env=env)
        deployment("refresh-and-solve/scheduled-refresh")
        (study / "population.csv").write_bytes(census_1395)
        deployment("refresh-and-solve/scheduled-refresh")
        deployment("solve-grid/grid")
        assert {"north-iran-summary", "north-iran-warnings"} <= {row["key"] for row in post("artifacts/filter")}
        assert {"ingest", "s01", "publish"} <= {row["name"] for row in post("task_runs/filter")}
        assert all(row["name"].startswith("study 20") for row in post("flow_runs/filter") if row["start_time"])
    old, new = sql(tmp_path, "SELECT total_cost, reused FROM history.scenarios WHERE scenario = 's01' ORDER BY run_id")
    assert new == {"total_cost": pytest.approx(EXPECTED["s01"], abs=10_000), "reused": False}
    assert abs(old["total_cost"] - new["total_cost"]) > 10_000
    assert sql(tmp_path, "SELECT count(*) AS n FROM scenarios WHERE study = 'north-iran-grid'") == [{"n": 9}]


def test_serve_runs_on_its_schedule_beside_the_users_own_modules(tmp_path):
    (tmp_path / "model.py").write_text("raise SystemExit('the wrong model')")
    write_study(tmp_path / "s")
    with running("hubplan", "serve", "s", "--cron", "* * * * * */10", folder=tmp_path) as serve:
        until(lambda: list(tmp_path.glob("data/warehouse/runs/*/*")))
        assert is_up(re.search(r"http://[\d.:]+", serve.log.read_text())[0])
        members = family(serve)
        serve.send_signal(signal.SIGINT)
        serve.wait(30)
        assert not any(map(is_alive, members))
    assert sql(tmp_path, "SELECT total_cost FROM scenarios") == [{"total_cost": 170}]


def test_dask_gives_the_local_results_though_a_worker_is_killed(tmp_path, prefect_env):
    address, local = (
        f"tcp://127.0.0.1:{(port := free_port())}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "model.py").write_text("raise SystemExit('the wrong model')")
    with ExitStack() as stack:
        stack.enter_context(running("dask", "scheduler", "--port", port, *local, folder=elsewhere))
        workers = [
            stack.enter_context(
                running("dask", "worker", address, "--nthreads", 1, "--no-nanny", *local, folder=elsewhere)
            )
            for _ in range(2)
        ]
        until(lambda: all("Registered to" in worker.log.read_text() for worker in workers))
        run = stack.enter_context(running("hubplan", "run", "--dask", address, folder=tmp_path, env=prefect_env))
        until(lambda: (answers_waiting(tmp_path) and all(map(solvers_of, workers))) or run.poll() is not None)
        assert not solvers_of(run) and len(answers_waiting(tmp_path)) < 18
        workers[0].kill()
        assert run.wait(300) == 0
    costs = {row["scenario"]: row["total_cost"] for row in sql(tmp_path, "FROM scenarios WHERE status = 'optimal'")}
    assert costs == pytest.approx(EXPECTED, abs=1)
