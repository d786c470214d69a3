"""Real processes for tests, each ended by its own id."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent


def until(condition, seconds=180):
    """The deadline is only so that a fault cannot hang the tests."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def family(process):
    with suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return []


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def solvers_of(process):
    with suppress(psutil.Error):
        return [child for child in family(process) if "flows.processes.solver_child" in child.cmdline()]
    return []


@contextmanager
def running(program, *arguments, folder, env=None):
    """Its output goes to a file, which `process.log` names."""
    log = folder / f"{program}-{time.monotonic_ns()}.log"
    with log.open("w") as file:
        command = [BIN / program, *map(str, arguments)]
        env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | (env or {})
        process = psutil.Popen(command, cwd=folder, env=env, stdout=file, stderr=file, stdin=subprocess.DEVNULL)
    process.log = log
    try:
        yield process
    finally:
        for member in family(process):
            with suppress(psutil.Error):
                member.kill()
        process.wait()
        print(log.read_text()[-3000:])


def finish(program, *arguments, folder, env=None):
    with running(program, *arguments, folder=folder, env=env) as process:
        assert process.wait(600) == 0
        return process.log.read_text()


def sql(folder, query):
    return json.loads(subprocess.check_output([BIN / "hubplan", "sql", query, "--format", "json"], cwd=folder))


def answers_waiting(folder):
    return list(folder.glob("data/warehouse/work/*/solved/*.json"))
