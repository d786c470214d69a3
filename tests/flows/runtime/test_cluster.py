"""Dask clusters, started by the commands in the docs."""

import re
import shutil
from contextlib import ExitStack

import pytest

from tests.documented import documented
from tests.flows.running import answers_waiting, free_port, is_on_loopback, listening, running, solvers_of, sql, until
from tests.paper_costs import EXPECTED
from tests.studies import ROOT, write_study

DOCUMENTED = [*documented("dask"), *documented("prefect")]


def test_every_documented_command_binds_to_loopback_alone():
    assert {"server", "scheduler", "worker"} <= {command[1] for command in DOCUMENTED}
    assert [command for command in DOCUMENTED if not is_on_loopback(*command)] == []
    assert not is_on_loopback("dask", "worker", "tcp://127.0.0.1:8786", "--host", "127.0.0.1", "--no-dashboard")


@pytest.fixture
def cluster(tmp_path):
    """Yields the scheduler's address, and a function that adds a worker."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "model.py").write_text("raise SystemExit('the wrong model')")
    port = free_port()

    def start(role, *more, env=None):
        (command,) = [command for command in DOCUMENTED if command[:2] == ["dask", role]]
        command = [word.replace("8786", str(port)).replace("8787", "0") for word in command]
        process = stack.enter_context(running(*command, *more, folder=elsewhere, env=env))
        until(lambda: re.search("Registered to|Scheduler at", process.log.read_text()))
        assert listening(process) == {"127.0.0.1"}
        return process

    with ExitStack() as stack:
        start("scheduler", "--port", port)
        yield f"tcp://127.0.0.1:{port}", lambda *more, env=None: start("worker", *more, env=env)


@pytest.mark.slow
def test_dask_gives_the_local_results_though_a_worker_is_killed(tmp_path, prefect_env, cluster):
    address, add_worker = cluster
    workers = [add_worker("--nthreads", 1, "--no-nanny") for _ in range(2)]
    (command,) = [command for command in documented("hubplan") if "--dask" in command]
    with running(*command[:-1], address, folder=tmp_path, env=prefect_env) as run:
        until(lambda: (answers_waiting(tmp_path) and all(map(solvers_of, workers))) or run.poll() is not None)
        assert not solvers_of(run) and len(answers_waiting(tmp_path)) < 18
        workers[0].kill()
        assert run.wait(300) == 0
    costs = {row["scenario"]: row["total_cost"] for row in sql(tmp_path, "FROM scenarios WHERE status = 'optimal'")}
    assert costs == pytest.approx(EXPECTED, abs=1)


@pytest.mark.slow
def test_a_worker_of_another_version_stops_the_run_before_any_solve(hubplan, tmp_path, prefect_env, cluster):
    address, add_worker = cluster
    other = shutil.copytree(ROOT / "model", tmp_path / "other" / "model")
    (other / "__init__.py").write_text('"""Another version."""\n')
    add_worker(env={"PYTHONPATH": str(other.parent)})
    study = write_study(tmp_path / "s")
    assert hubplan("run", study).code == 0
    refused = hubplan("run", study, "--force", "--dask", address)
    assert refused.code == 2 and re.search(r"worker at tcp://127\S+ has another version", refused.err)
    assert not answers_waiting(tmp_path)
    assert sql(tmp_path, "SELECT total_cost FROM history.scenarios") == [{"total_cost": 170}]
