"""Talking to a Prefect server for the length of a run. Its faults become messages."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import httpx
from prefect import settings
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from flows.runtime.private_server import PrivateServer

_RESUMES = "Finished scenarios are kept, and the next run resumes."


def _http_error(error: BaseException | None) -> httpx.HTTPError | None:
    """Return the HTTP error among an error's causes, if there is one. Prefect wraps some in errors of its own."""
    while error is not None and not isinstance(error, httpx.HTTPError):
        error = error.__cause__
    return error


def _complaint(error: httpx.HTTPError) -> str:
    address = httpx.URL(settings.get_current_settings().api.url or "").copy_with(userinfo=b"")
    status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
    if status in (401, 403):
        remedy = "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY for Prefect Cloud."
        return f"The Prefect server at {address} refuses the password. {remedy}"
    remedy = "Check it, or unset PREFECT_API_URL to run without one."
    cause = f"status {status}" if status else str(error)
    return f"The Prefect server at {address} does not answer ({cause}). {remedy}"


def fault_of_own_server() -> str:
    """Return what is wrong with the user's own Prefect server, or an empty text if it answers."""
    try:
        with get_client(sync_client=True) as client:
            if failure := client.api_healthcheck():  # which fails at once, where other calls try for a minute
                raise failure
            client.hello()
    except Exception as error:
        return _complaint(_http_error(error) or httpx.HTTPError(str(error)))
    return ""


@contextmanager
def _explaining(explain: Callable[[httpx.HTTPError], str]) -> Iterator[None]:
    """Turn an HTTP error in the block into a ConnectionError, with the message that `explain` gives for it."""
    try:
        yield
    except Exception as error:
        fault = _http_error(error)
        if fault is None:
            raise
        raise ConnectionError(f"{explain(fault)} {_RESUMES}") from None


def _send_the_rest() -> None:
    """Wait for the logs and events that are sent in the background, which a quick exit would drop."""
    with ThreadPoolExecutor(1) as pool:  # beside an event loop, as in a notebook, they would not wait
        for worker in (APILogWorker, EventsWorker):
            pool.submit(worker.drain_all, timeout=30).result()


@contextmanager
def own_session() -> Iterator[None]:
    """Run the block against the user's own Prefect server. Its faults are raised as ConnectionError."""
    if fault := fault_of_own_server():
        raise ConnectionError(fault)
    try:
        with _explaining(_complaint):
            yield
    finally:
        _send_the_rest()


@contextmanager
def private_session(server: PrivateServer) -> Iterator[None]:
    """Run the block against the private server, once that answers. Its faults are raised as ConnectionError."""
    private: dict[Any, object] = {
        settings.PREFECT_API_URL: server.url,
        settings.PREFECT_API_AUTH_STRING: server.password,
        settings.PREFECT_LOGGING_TO_API_ENABLED: server.port is not None,
    }
    with settings.temporary_settings(private):
        try:
            with _explaining(lambda _: f"The private Prefect server has failed. {server.failure_reason()}".strip()):
                yield
        finally:
            _send_the_rest()
