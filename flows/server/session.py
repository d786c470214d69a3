"""A Prefect API for one run: the user's own if there is one, else a private server on loopback.

Prefect's own temporary server shares one database between runs, which fails when two start at once,
and it survives a killed parent. This one has a database to itself and dies with its parent.
"""

import os
import secrets
import tempfile
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import httpx
from prefect import settings
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from flows.processes import children


@contextmanager
def prefect_session(port: int | None = None, meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Given a port, or 0 for any, a private server has a scheduler and a UI too. `meanwhile` runs while it starts."""
    with _own_server() if settings.get_current_settings().api.url else _private_server(port, meanwhile):
        try:
            yield
        finally:
            # Records are sent in the background; a quick exit would drop them.
            with ThreadPoolExecutor(1) as pool:  # beside an event loop, as in a notebook, they would not wait
                for worker in (APILogWorker, EventsWorker):
                    pool.submit(worker.drain_all, timeout=30).result()


@contextmanager
def _own_server() -> Iterator[None]:
    with get_client(sync_client=True) as client:
        failure = client.api_healthcheck()
    if failure:
        address = httpx.URL(str(client.api_url)).copy_with(userinfo=b"")
        remedy = "Start it, or unset PREFECT_API_URL to run without one."
        raise ConnectionError(f"The Prefect server at {address} does not answer ({failure}). {remedy}")
    yield


@contextmanager
def _private_server(port: int | None, meanwhile: Callable[[], object]) -> Iterator[None]:
    password = f"hubplan:{secrets.token_hex(16)}"
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(dict.fromkeys([*filter(None, (exempt or "").split(",")), "127.0.0.1"]))
    with tempfile.TemporaryFile() as errors:
        server = children.start(
            "flows.server.server_child",
            *[str(port)] * (port is not None),
            env={"PREFECT_SERVER_API_AUTH_STRING": password},
            stderr=errors,
        )
        assert server.stdout is not None
        try:
            meanwhile()
            try:
                url = f"http://127.0.0.1:{int(server.stdout.readline())}/api"
                urllib.request.urlopen(f"{url}/health", timeout=300).close()
            except (OSError, ValueError) as error:
                errors.seek(0)
                details = errors.read()[-1500:].decode(errors="replace")
                raise ConnectionError(f"The private Prefect server did not start ({error}).\n{details}") from None
            private: dict[Any, object] = {
                settings.PREFECT_API_URL: url,
                settings.PREFECT_API_AUTH_STRING: password,
                settings.PREFECT_LOGGING_TO_API_ENABLED: port is not None,
            }
            with settings.temporary_settings(private):
                yield
        finally:
            children.stop(server, grace=1.0)
            server.stdout.close()
