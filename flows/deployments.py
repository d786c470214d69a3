"""The entry points that `prefect.yaml` and `hubplan serve` deploy. Their names and parameters are public.

Each calls the body of a command's flow (its `fn`), so that the tasks belong to the deployed flow run and not to a
subflow. It returns the id of the study's latest run. A failure that the user can mend ends the flow run as failed, with
one message, and is not retried.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from prefect import flow
from prefect.runtime import flow_run
from prefect.states import Cancelled, Failed
from pydantic import PositiveInt

from flows.outcome import Outcome, RunHeld, RunTimedOut, describe
from flows.progress import logger
from flows.refresh import refresh
from flows.requests import ROBUST_SECONDS, OnChange, RefreshRequest, RobustRequest, RunOptions
from flows.robust import robust
from flows.supervision.attempts import holding_scheduled_slot
from flows.supervision.running import run_name
from model.futures.goal import GoalName

AnyRequest = TypeVar("AnyRequest", RefreshRequest, RobustRequest)

_SOLVER_TRIES = 3  # nobody is there to run it again


@flow(name="refresh-and-solve", flow_run_name=run_name, persist_result=False)
def refresh_and_solve(
    study: str = "north-iran",
    warehouse: str = "data/warehouse",
    workers: PositiveInt | None = None,
    dask: str | None = None,
    force: bool = False,
    on_change: OnChange = "warn",
) -> str:
    """Read a study's tables again, solve what has changed, and return the id of its latest run."""
    request = RefreshRequest(study)
    options = RunOptions(Path(warehouse), workers, dask, force, on_change, _SOLVER_TRIES)
    if "auto-scheduled" not in flow_run.tags:
        return _run(refresh.fn, request, options)
    # A concurrency limit of Prefect's would not do: after a reboot in mid-run, its server holds that slot for ever.
    with holding_scheduled_slot(request, options) as has_slot:
        if has_slot:
            return _run(refresh.fn, request, options)
    return cast(str, Cancelled(message="The scheduled run before this one has not ended."))


@flow(name="solve-grid", flow_run_name=run_name, persist_result=False)
def solve_grid(
    study: str = "north-iran",
    grid: dict[str, list[Any]] | None = None,
    warehouse: str = "data/warehouse",
    workers: PositiveInt | None = None,
    dask: str | None = None,
    force: bool = False,
    on_change: OnChange = "warn",
) -> str:
    """Solve every combination in `grid`, stored as the study NAME-grid. With none, solve the study as it stands."""
    options = RunOptions(Path(warehouse), workers, dask, force, on_change, _SOLVER_TRIES)
    return _run(refresh.fn, RefreshRequest(study, grid), options)


@flow(name="robust-network", flow_run_name=run_name, persist_result=False)
def robust_network(
    study: str = "iran-carrier",
    goal: str = "mean",
    scenarios: list[str] | None = None,
    time_limit: float | None = None,
    warehouse: str = "data/warehouse",
    workers: PositiveInt | None = None,
    dask: str | None = None,
    force: bool = False,
    on_change: OnChange = "warn",
) -> str:
    """Choose one network for the study's scenarios, or for those that fit the patterns. It is stored as NAME-robust."""
    seconds = ROBUST_SECONDS if time_limit is None else time_limit
    request = RobustRequest(study, cast(GoalName, goal), tuple(scenarios or ()), seconds)
    options = RunOptions(Path(warehouse), workers, dask, force, on_change, _SOLVER_TRIES)
    return _run(robust.fn, request, options)


def _run(body: Callable[[AnyRequest, RunOptions], Outcome], request: AnyRequest, options: RunOptions) -> str:
    """The id of the latest run, or the Failed state in which the flow run is to end."""
    if logger.level == logging.NOTSET:
        logger.setLevel(logging.INFO)
    try:
        outcome = body(request, options)
    except Exception as error:
        message = describe(error)
        if message is None:
            raise
        name = {RunHeld: "Held", RunTimedOut: "TimedOut"}.get(type(error), "Failed")
        return cast(str, Failed(name=name, message=message, data=error))

    logger.info("Published run %s." if outcome.published else "Nothing has changed since run %s.", outcome.run.name)
    for line in outcome.comparison.lines if outcome.comparison else ():
        logger.info("%s", line)
    return outcome.run.name
