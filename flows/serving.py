"""A schedule in one process: a deployment, and a runner that starts its flow runs."""

import asyncio
import contextvars
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from flows.deployments import refresh_and_solve
from flows.runtime.interrupts import on_forced_exit
from warehouse.store import folder_name

_POLL_SECONDS = 1.0


def next_times(cron: str, timezone: str, count: int) -> list[datetime]:
    """Return up to `count` coming times of a schedule, by the very code that the server schedules with."""
    from prefect.server.schemas.schedules import CronSchedule

    with suppress(ValueError):  # it has looked many years ahead
        return list(asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(count)))
    return []


def _pause(deployment: UUID) -> None:
    """Pause the deployment and cancel its runs that have begun.

    Otherwise runs would pile up on the server with nobody to start them, and one would show as running for ever.
    """
    ours = DeploymentFilter.model_validate({"id": {"any_": [deployment]}})
    begun = FlowRunFilter.model_validate({"state": {"type": {"any_": ["PENDING", "RUNNING"]}}})
    with get_client(sync_client=True) as client:
        client.pause_deployment(deployment)
        for run in client.read_flow_runs(deployment_filter=ours, flow_run_filter=begun):
            client.set_flow_run_state(run.id, Cancelled(message="Interrupted."), force=True)


def serve(
    study: str,
    cron: str,
    timezone: str,
    parameters: dict[str, Any],
    on_ready: Callable[[str], object],
    fault: Callable[[], str],
) -> str:
    """Run the study's refresh on a schedule until the server or the runner fails, and return what went wrong.

    `parameters` are the flow's, and paths in them must be absolute. `on_ready` is called with the deployment's name.
    `fault` is polled, and returns what is wrong with the server, or "" if nothing is.
    """
    name = folder_name(study)
    runner = Runner(name=name, query_seconds=5, prefetch_seconds=5, pause_on_shutdown=False)
    deployment = runner.add_flow(
        refresh_and_solve,
        name=name,
        schedule=Cron(cron, timezone=timezone),
        paused=False,
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    runner_error: Exception | None = None

    def run() -> None:
        nonlocal runner_error
        try:
            asyncio.run(runner.start())
        except Exception as error:
            runner_error = error

    # Prefect puts a flow run's folder first on its path, where a user's own model.py would hide ours.
    os.environ["PYTHONSAFEPATH"] = "1"
    os.chdir(parameters["warehouse"])
    # On the main thread, the runner would take SIGTERM for itself, and then wait on a server that may be dead.
    thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    with on_forced_exit(lambda: _pause(UUID(str(deployment)))):
        thread.start()
        on_ready(f"{refresh_and_solve.name}/{name}")
        while True:
            if server_fault := fault():
                return server_fault
            if not thread.is_alive():
                break
            time.sleep(_POLL_SECONDS)
    cause = "" if runner_error is None else f" ({runner_error})"
    return f"Prefect's runner has stopped{cause}."
