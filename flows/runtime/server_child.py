"""The program of the private Prefect server. It prints its port, and serves on loopback until its parent ends."""

import asyncio
import gc
import os
import shutil
import signal
import socket
import sqlite3
import sys
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

import platformdirs

from model.watchdog import exit_with_parent

_HISTORY_SERVICES = ("TASK_RUN_RECORDER", "EVENT_PERSISTER", "TRIGGERS")


def _prepare_database(path: Path) -> None:
    """Put an empty database at `path`. Prefect's migrations take longer than a small run, so one is cached to copy."""
    cache = platformdirs.user_cache_path("hubplan", appauthor=False)
    template = cache / f"prefect-{version('prefect')}.db"
    with suppress(OSError, sqlite3.Error):
        shutil.copyfile(template, path)
        with closing(sqlite3.connect(path)) as database:
            database.execute("SELECT count(*) FROM flow_run")  # an empty file would pass the next check
            if database.execute("PRAGMA quick_check").fetchall() == [("ok",)]:
                return
    path.unlink(missing_ok=True)

    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())
    with suppress(OSError, sqlite3.Error):  # without a cache, every start is a slow one
        cache.mkdir(parents=True, exist_ok=True)
        draft = template.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(path)) as database:
            database.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(template)


def _configure_prefect(home: Path, has_ui: bool) -> None:
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{home / 'prefect.db'}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START="false",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_UI_ENABLED=str(has_ui),
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
    )
    if not has_ui:  # nobody can look at its history, and keeping one costs more than solving a small scenario
        os.environ.update({f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in _HISTORY_SERVICES})


def main() -> None:
    """Serve from the folder that the first argument names. A second is a port, and adds the scheduler and the UI."""
    home = Path(sys.argv[1])
    has_ui = len(sys.argv) > 2
    port = int(sys.argv[2]) if has_ui else 0

    def leave(*_: object) -> None:
        shutil.rmtree(home, ignore_errors=True)
        os._exit(0)

    def fail(message: str) -> None:
        os.write(2, message.encode())
        leave()

    signal.signal(signal.SIGTERM, leave)
    exit_with_parent(leave)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        fail(str(error))
    print(listener.getsockname()[1], flush=True)
    os.dup2(2, 1)  # the parent reads no more than the port from that pipe
    _configure_prefect(home, has_ui)
    gc.disable()  # the imports make little garbage, and looking for it slows them
    os.chdir(home)  # away from the user's prefect.toml and .env, which may describe another server
    try:
        _prepare_database(home / "prefect.db")
    except Exception as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        fail(f"\nIt cannot write to {home.parent} ({cause}). Make room, or set TMPDIR.")

    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: object) -> None:
            leave()

    app = create_app(ephemeral=not has_ui, final=True)
    gc.freeze()
    gc.enable()
    Server(uvicorn.Config(app, log_level="error", lifespan="on")).run(sockets=[listener])


if __name__ == "__main__":
    main()
