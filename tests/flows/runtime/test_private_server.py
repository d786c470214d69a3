"""When a private server starts, and what is said when a server fails."""

import os
import subprocess

import pytest

from flows.runtime import private_server as private
from tests.flows.running import BIN, family, is_alive, running, servers_of, until
from tests.studies import write_study


def watched(folder, *arguments):
    """What it printed, and whether it started a server. It must leave no process and no temporary file."""
    (temporary := folder / "tmp").mkdir(exist_ok=True)
    members, servers = set(), set()
    with running("hubplan", *arguments, folder=folder, env={"TMPDIR": str(temporary)}) as run:
        until(lambda: members.update(family(run)) or servers.update(servers_of(run)) or run.poll() is not None)
        assert run.returncode == 0 and not any(map(is_alive, members)) and not list(temporary.iterdir())
    return run.log.read_text(), bool(servers)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "robust", "stress"])
def test_only_a_run_with_work_to_do_starts_a_server(tmp_path, command):
    study = write_study(tmp_path / "s", study="scenarios: {a: {}, b: {demand_scale: 2}}")
    assert watched(tmp_path, command, study)[1]
    said, started = watched(tmp_path, command, study)
    assert "Nothing changed" in said and not started
    if command == "run":
        write_study(study, study="scenarios: {a: {}, c: {demand_scale: 3}}")
        said, started = watched(tmp_path, command, study)
        assert said.count("Solving 1 scenario (1 more already known)") == 1 and started


def test_a_refused_password_is_explained(tmp_path, prefect_env):
    env = prefect_env | {"PREFECT_API_AUTH_STRING": "me:wrong"}
    with running("hubplan", "run", folder=tmp_path, env=env) as run:
        assert run.wait(120) == 2
    said = run.log.read_text()
    assert (
        "refuses the password. Set PREFECT_API_AUTH_STRING" in said and "Traceback" not in said and "wrong" not in said
    )


def test_no_server_starts_in_a_temporary_folder_with_too_little_room(monkeypatch):
    monkeypatch.setattr(private, "_LEAST_MB", (10**12, 10**12))
    with pytest.raises(ConnectionError, match="Make room, or set TMPDIR"):
        private.PrivateServer().start()


@pytest.mark.slow
def test_a_database_that_cannot_be_written_is_explained(tmp_path):
    command = ["sh", "-c", 'ulimit -f 200; exec "$0" run "$1"', BIN / "hubplan", write_study(tmp_path / "s")]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 2 and "set TMPDIR" in done.stderr and "Traceback" not in done.stderr


URL = "http://127.0.0.1:9/api"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("notes.txt", ""),
        (".env", f"PREFECT_API_URL={URL}"),
        ("prefect.toml", f"api.url = '{URL}'"),
        ("pyproject.toml", f"[tool.prefect]\napi.url = '{URL}'"),
        (".prefect/profiles.toml", f"active = 'mine'\n[profiles.mine]\nPREFECT_API_URL = '{URL}'"),
    ],
)
def test_a_server_is_found_wherever_prefect_would_find_it_and_prefect_is_asked_only_then(tmp_path, file, text):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(text)
    env = {name: value for name, value in os.environ.items() if "PREFECT" not in name} | {"HOME": str(tmp_path)}
    code = "import sys, flows.runtime.private_server as p; print(p.has_own_server(), 'prefect' in sys.modules)"
    said = subprocess.check_output([BIN / "python", "-c", code], cwd=tmp_path, env=env, text=True)
    assert said.split() == [str(bool(text))] * 2
