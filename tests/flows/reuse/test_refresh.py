"""What a run solves again, and what it says."""

import errno
import threading

import pytest

from flows import tasks
from flows.runtime.solvers import SolverProcess
from flows.steps import publishing
from model.problem.design import NO_HUB, Layout
from tests.studies import inputs_of, write_study
from transforms.output.records import carried_over
from transforms.reading.workspace import open_workspace
from warehouse.checkpoints import CheckpointStore
from warehouse.store import Warehouse

pytestmark = pytest.mark.usefixtures("prefect_env")
TWO = "name: towns\nscenarios:\n  a: {}\n  b: {trunk_factor: 0.9}\n"


def test_only_what_changed_is_solved(hubplan, ask, tmp_path):
    study = write_study(tmp_path / "s", study=TWO)
    assert hubplan("run", study).code == 0

    write_study(study, study=TWO, demand="\ufeffParcels;Origin;Destination\r\n4,0;c;a\r\n10;a;c\r\n")
    assert "Nothing changed" in hubplan("run", study).out
    assert ask("SELECT count(*) FROM history.runs") == [(1,)]

    write_study(study, study=f"{TWO}  c: {{demand_scale: 2}}\n")
    assert "Scenarios added: c." in hubplan("run", study).out
    assert ask("SELECT scenario, reused, total_cost FROM scenarios") == [
        ("a", True, 170),
        ("b", True, 170),
        ("c", False, 240),
    ]
    assert ask("SELECT count(DISTINCT scenario) FROM arcs") == [(3,)]

    write_study(
        study,
        study=TWO,
        demand="origin,destination,parcels\nA,C,1\n",
        hubs="node,tier,level,capacity,fixed_cost\nB,central,x,,100\nC,central,x,,50\n",
    )
    said = hubplan("run", study).out
    assert "Inputs changed: demand, hubs." in said and "a: cost -111 (-65.2941%); opened C; closed B." in said
    assert ask(
        "SELECT bool_or(reused), bool_and(log LIKE '%105.00 from the previous design%') "
        "FROM scenarios JOIN solves USING (scenario)"
    ) == [(False, True)]

    hubplan("run", study, "--force")
    assert ask("SELECT count(*), count_if(reused) FROM history.scenarios") == [(9, 2)]

    assert "Removed 2 runs, leaving 2." in hubplan("prune", "--keep", "2").out
    assert "Removed 0 runs" in hubplan("prune", "--older-than", "1").out
    assert "Removed 1 run, leaving 1." in hubplan("prune", "--older-than", "0").out
    assert ask("SELECT scenario, reused FROM history.scenarios") == [("a", False), ("b", False)]


@pytest.mark.slow
def test_answers_left_behind_by_a_published_run_are_not_published_again(hubplan, ask, tmp_path, monkeypatch):
    study = write_study(tmp_path / "s", study=TWO)
    with monkeypatch.context() as patch:
        patch.setattr(CheckpointStore, "clear", lambda store: None)  # as if killed just after publishing
        assert hubplan("run", study).code == 0
    assert "Nothing changed" in hubplan("run", study).out
    assert ask("SELECT count(*) FROM history.runs") == [(1,)]


@pytest.mark.slow
def test_unknown_is_never_reused(hubplan, ask, tmp_path):
    study = write_study(tmp_path / "s", study="solver: {time_limit: 1e-9}")
    assert [hubplan("run", study).code for _ in range(2)] == [1, 1]
    assert ask("SELECT status, reused FROM history.scenarios") == [("unknown", False)] * 2


@pytest.mark.slow
def test_a_killed_solver_fails_one_scenario_which_the_next_run_solves(hubplan, ask, tmp_path, monkeypatch):
    study, send = write_study(tmp_path / "s", study=TWO), SolverProcess._send

    def send_and_kill(process, job):
        send(process, job)
        if job[1][0].trunk_factor == 1:
            process._child.kill()

    with monkeypatch.context() as patch:
        patch.setattr(SolverProcess, "_send", send_and_kill)
        assert hubplan("run", study, "--workers", "1").code == 1
    assert ask("SELECT status, total_cost FROM scenarios") == [("failed", None), ("optimal", 170)]
    assert hubplan("run", study).code == 0
    assert ask("SELECT status, reused FROM scenarios") == [("optimal", False), ("optimal", True)]


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "robust", "stress"])
def test_a_run_in_which_every_solve_failed_is_not_published(hubplan, ask, tmp_path, monkeypatch, command):
    study = write_study(tmp_path / "s", study=TWO)
    assert hubplan(command, study).code == 0
    before = ask("FROM history.scenarios")
    monkeypatch.setattr(SolverProcess, "_send", lambda process, job: process._child.kill())
    failed = hubplan(command, study, "--force")
    assert failed.code == 1 and "nothing is published" in failed.err and "killed by signal 9" in failed.err
    assert ask("FROM history.scenarios") == before


def test_too_little_memory_is_explained(hubplan, tmp_path, monkeypatch):
    def cramped(study, fetched):
        (workspace := open_workspace(study, fetched)).database.execute("SET memory_limit = '100KB'")
        return workspace

    monkeypatch.setattr(tasks, "open_workspace", cramped)
    refused = hubplan("run", write_study(tmp_path / "s"))
    assert refused.code == 2 and "not enough memory" in refused.err


@pytest.mark.slow
def test_a_full_disk_leaves_the_last_results_and_the_new_answers(hubplan, ask, tmp_path, monkeypatch):
    study = write_study(tmp_path / "s", study="name: towns")
    hubplan("run", study)
    write_study(study, study=TWO)

    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(publishing, "write_tables", no_room)
        refused = hubplan("run", study)
    assert refused.code == 2 and "No space left" in refused.err and "untouched" in refused.err
    assert ask("SELECT scenario FROM history.scenarios") == [("base",)]
    assert "Solving" not in hubplan("run", study).err
    assert ask("SELECT scenario, reused FROM scenarios") == [("a", True), ("b", True)]


@pytest.mark.slow
def test_a_passing_fault_is_retried_and_a_jump_is_warned_of(hubplan, ask, tmp_path, monkeypatch):
    faults, ingest = [OSError(errno.ESTALE, "Stale file handle")], tasks.ingest_tables

    def flaky(workspace):
        ingest(workspace)
        if faults:
            raise faults.pop()

    monkeypatch.setattr(tasks, "ingest_tables", flaky)
    study = write_study(tmp_path / "s", nodes="node,population\nA,1000\nB,50\nC,50\n")
    assert hubplan("run", study).code == 0
    write_study(study, nodes="node,population\nA,10000\nB,55\nC,50\n")
    assert "1 node jumped since the last run: A from 1,000 to 10,000." in hubplan("check", study).err
    assert "Inputs changed: population." in hubplan("run", study).out
    assert ask("SELECT count(*) FROM warnings WHERE message LIKE '%jumped%'") == [(1,)]


def test_a_second_run_waits_its_turn(tmp_path):
    warehouse, events, waiting = Warehouse(tmp_path), [], threading.Event()

    def second():
        with warehouse.study_lock("towns", waiting.set):
            events.append("second")

    with warehouse.study_lock("towns", pytest.fail), warehouse.study_lock("another study", pytest.fail):
        (thread := threading.Thread(target=second)).start()
        assert waiting.wait(60)
        events.append("first")
    thread.join()
    assert events == ["first", "second"]


def test_a_design_is_carried_over_by_name(tmp_path):
    dataset = inputs_of(tmp_path).dataset
    layout = Layout((0, NO_HUB, NO_HUB), (0, 0, 0), (0, 0, 0))
    assert carried_over(layout, ["B", "C", "Gone"], dataset) == Layout((NO_HUB, 1, NO_HUB), (1, 1, 1), (1, 1, 1))
    assert carried_over(layout, ["Gone", "B", "C"], dataset) is None
