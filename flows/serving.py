"""A schedule in one process: a deployment, and a runner that starts its flow runs."""

import asyncio
import os
from collections.abc import Callable
from typing import Any

from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flows.deployments import refresh_and_solve
from flows.processes.interrupts import last_words
from warehouse.store import folder_name


def serve(study: str, cron: str, timezone: str, parameters: dict[str, Any], on_ready: Callable[[str], object]) -> None:
    """Runs until it is interrupted. The paths among `parameters` must be absolute."""
    name = folder_name(study)
    runner = Runner(name=name, query_seconds=5, prefetch_seconds=5)
    deployment = runner.add_flow(
        refresh_and_solve,
        name=name,
        schedule=Cron(cron, timezone=timezone),
        paused=False,
        parameters=parameters,
        concurrency_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW),
        entrypoint_type=EntrypointType.MODULE_PATH,
    )

    def pause() -> None:
        """Or runs would pile up on the server with nobody to start them."""
        with get_client(sync_client=True) as client:
            client.pause_deployment(str(deployment))

    # Prefect puts a flow run's folder first on its path, where a user's own model.py would hide ours.
    os.environ["PYTHONSAFEPATH"] = "1"
    os.chdir(parameters["warehouse"])
    with last_words(pause):
        on_ready(f"{refresh_and_solve.name}/{name}")
        asyncio.run(runner.start())
