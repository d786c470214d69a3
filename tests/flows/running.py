"""Real processes for tests, each ended by its own id."""

import importlib
import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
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


def _running_module(process, module):
    with suppress(psutil.Error):
        return [child for child in family(process) if module in child.cmdline()]
    return []


def solvers_of(process):
    return _running_module(process, "flows.runtime.solver_child")


def servers_of(process):
    return _running_module(process, "flows.runtime.server_child")


def addresses(program, *arguments):
    """Where a command would listen, with its own defaults filled in. Nothing is started."""
    arguments = list(map(str, arguments))
    if program == "dask":
        command = importlib.import_module(f"distributed.cli.dask_{arguments[0]}").main
        given = command.make_context(program, arguments[1:]).params
        return [given.get("listen_address") or given["host"], given["dashboard_address"]]  # even with --no-dashboard
    if program == "prefect" and "start" in arguments:
        if arguments[0] == "server":
            return [arguments[arguments.index("--host") + 1] if "--host" in arguments else None]
        return [None] * ("--with-healthcheck" in arguments)
    return []


def is_on_loopback(*command):
    return all(re.fullmatch(r"(tcp://)?127\.0\.0\.1(:\d+)?", address or "") for address in addresses(*command))


def listening(process):
    sockets = [found for member in family(process) for found in member.net_connections()]
    return {found.laddr.ip for found in sockets if found.status == psutil.CONN_LISTEN}


@contextmanager
def running(program, *arguments, folder, env=None):
    """Its output goes to a file, which `process.log` names."""
    assert is_on_loopback(program, *arguments)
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


def is_up(url):
    with suppress(httpx.HTTPError):
        return httpx.get(url, trust_env=False).is_success


@contextmanager
def own_server(folder, port):
    """Yields the server, and what a command needs to use it. Its database stays in the folder."""
    env = {"PREFECT_HOME": str(folder / "home"), "PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}
    start = ("server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    with running("prefect", *start, folder=folder, env=env) as server:
        until(lambda: is_up(f"{env['PREFECT_API_URL']}/health"))
        yield server, env


def post(env, path, **content):
    return httpx.post(f"{env['PREFECT_API_URL']}/{path}", json=content, trust_env=False, timeout=60).json()


def sql(folder, query):
    return json.loads(subprocess.check_output([BIN / "hubplan", "sql", query, "--format", "json"], cwd=folder))


def answers_waiting(folder):
    return list(folder.glob("data/warehouse/work/*/solved/*.json"))
