"""How a flow run ends: its state, its log, and its time-out."""

import signal
import threading

import pytest
from prefect.client.orchestration import get_client

import hubplan as api
from flows.deployments import refresh_and_solve, robust_network, solve_grid
from flows.runtime.solvers import SolverProcess
from flows.supervision import running
from tests.studies import write_study
from transforms.study.loading import load_study

pytestmark = pytest.mark.usefixtures("prefect_env")
INFEASIBLE = "parameters: {central_hubs: 2}"


def state_of(flow, tmp_path, settings, **parameters):
    study = write_study(tmp_path / "s", study=f"name: towns\n{settings}")
    return flow(study=str(study), warehouse=str(tmp_path / "data" / "warehouse"), return_state=True, **parameters)


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("flow", "settings", "words"),
    [
        (refresh_and_solve, INFEASIBLE, "Every scenario is infeasible."),
        (solve_grid, INFEASIBLE, "Every scenario is infeasible."),
        (robust_network, INFEASIBLE, "Every scenario is infeasible."),
        (refresh_and_solve, "solver: {time_limit: 1e-9}", "There is no answer for base."),
    ],
)
def test_a_run_without_an_answer_fails_its_flow_run(ask, tmp_path, flow, settings, words):
    state = state_of(flow, tmp_path, settings)
    assert state.is_failed() and state.message.startswith(words)
    assert ask("SELECT outcome, run_id = (SELECT run_id FROM runs) FROM attempts") == [("failed", True)]


def test_one_infeasible_scenario_among_others_is_an_answer(ask, tmp_path):
    state = state_of(refresh_and_solve, tmp_path, "scenarios: {a: {}, b: {central_hubs: 2}}")
    assert state.is_completed() and [(state.result(),)] == ask("SELECT run_id FROM runs")


def test_the_api_returns_a_run_without_an_answer_and_the_command_exits_with_3(hubplan, tmp_path):
    study = write_study(tmp_path / "s", study=INFEASIBLE)
    assert api.run(study).scenarios["status"].tolist() == ["infeasible"]
    assert hubplan("run", study).code == 3


def test_bad_input_fails_once_with_one_message(tmp_path, caplog):
    write_study(tmp_path / "s", nodes="node\nA\nB\n")
    state = refresh_and_solve(str(tmp_path / "s"), str(tmp_path / "w"), return_state=True)
    assert state.is_failed() and state.message.startswith("demand.csv, row 3, column origin: 'C' is not in the nodes")
    assert "Traceback" not in caplog.text and "Retry" not in caplog.text
    with get_client(sync_client=True) as client:
        assert client.read_flow_run(state.state_details.flow_run_id).run_count == 1
    with pytest.raises(api.InputError):
        state.result()


def test_a_bug_keeps_its_traceback(ask, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("flows.tasks.derive_inputs", lambda workspace: 1 / 0)
    assert state_of(refresh_and_solve, tmp_path, "").is_failed() and "Traceback" in caplog.text
    assert ask("SELECT message FROM attempts") == [("hubplan failed with ZeroDivisionError: division by zero",)]


@pytest.mark.slow
def test_a_deployment_solves_again_where_a_solver_was_killed(tmp_path, monkeypatch):
    kills = [signal.SIGKILL] * 2
    send = SolverProcess._send

    def send_and_kill(process, job):
        send(process, job)
        if kills:
            process._child.send_signal(kills.pop())

    monkeypatch.setattr(SolverProcess, "_send", send_and_kill)
    assert state_of(refresh_and_solve, tmp_path, "").is_completed() and not kills


@pytest.mark.slow
@pytest.mark.parametrize("where", ["solving", "reading"])
def test_a_run_that_hangs_is_stopped_and_the_next_one_runs(ask, tmp_path, monkeypatch, where):
    children = []
    with monkeypatch.context() as patch:
        patch.setattr(running, "_SECONDS_AROUND_A_SOLVE", 0)
        if where == "solving":
            patch.setattr(SolverProcess, "_send", lambda process, job: children.append(process._child))
        else:
            patch.setattr("flows.tasks.ingest_tables", lambda workspace: threading.Event().wait())
        state = state_of(refresh_and_solve, tmp_path, "solver: {time_limit: 5}\nrefresh: {grace_minutes: 0.1}")
    assert state.name == "TimedOut" and state.is_failed() and "stopped after 12 s" in state.message
    assert [child.poll() is None for child in children] == ([False] if where == "solving" else [])
    assert state_of(refresh_and_solve, tmp_path, "").is_completed()
    assert ask("SELECT outcome FROM attempts") == [("failed",), ("published",)]


def test_the_time_out_holds_every_solve_of_a_grid_one_after_another(tmp_path):
    grid = f"solver: {{time_limit: 600}}\ngrid: {{demand_scale: {list(range(1, 501))}}}"
    study = load_study(write_study(tmp_path, study=grid))
    assert 500 * 600 < running.seconds_for_solves(study, len(study.scenarios)) < 1.2 * 500 * 600
