"""The frame around the tasks of every flow."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from prefect.client.orchestration import get_client
from prefect.runtime import flow_run
from prefect.states import Cancelled
from prefect.utilities.timeout import timeout

from flows.outcome import RunTimedOut
from flows.progress import logger
from flows.requests import RunOptions
from flows.reuse.history import History, read_history
from flows.runtime.interrupts import on_forced_exit
from flows.runtime.pool import Pool
from flows.supervision.attempts import ActiveAttempt, attempting
from flows.supervision.flow_logs import set_up_flow_logs
from transforms.study.study import Study
from warehouse.store import Warehouse

_OVERRUN = 1.1  # a solver process is killed before it takes so many times its limit
_SECONDS_AROUND_A_SOLVE = 10.0  # for starting a process, checking the design and publishing it


@dataclass(frozen=True)
class ActiveRun:
    """What a flow has while it holds its study's lock."""

    warehouse: Warehouse
    history: History
    downloads: Path  # an empty folder, which is removed when the run ends
    pool: Pool
    started_at: datetime
    attempt: ActiveAttempt


@contextmanager
def supervised(study: Study, options: RunOptions, solve_seconds: float) -> Iterator[ActiveRun]:
    """Lock the study, record the attempt, notify of a failure, and stop the run if it hangs.

    The time-out is `solve_seconds` and the study's `grace_minutes`. Waiting for another run does not count towards it.
    """
    set_up_flow_logs(flow_run.flow_name or "")
    warehouse = Warehouse(options.warehouse)
    on_wait = partial(logger.info, "Another run of %s is using this warehouse; waiting for it to end ...", study.name)
    with (
        attempting(study, options) as attempt,
        _cancelled_on_interrupt(),
        warehouse.study_lock(study.name, on_wait),
        _emptied(warehouse.work_folder(study.name) / "downloads") as downloads,
        closing(Pool(options.workers, options.dask, options.solver_tries)) as pool,
        _timing_out(solve_seconds + 60 * study.refresh.grace_minutes),
    ):
        yield ActiveRun(warehouse, read_history(warehouse, study), downloads, pool, datetime.now(UTC), attempt)


def seconds_for_solves(study: Study, solves: int) -> float:
    """The longest that so many solves can take, one after another, each to the study's time limit."""
    return solves * (_OVERRUN * study.solver.time_limit + _SECONDS_AROUND_A_SOLVE)


def seconds_for_budget(study: Study, time_limit: float) -> float:
    """The longest that the solves of a command with one time limit for them all can take."""
    return 2 * time_limit + 2 * len(study.scenarios) * _SECONDS_AROUND_A_SOLVE


def run_name() -> str:
    """The name of the flow run that is starting: its study and the time."""
    parameters = flow_run.parameters
    study = parameters["request"].study if "request" in parameters else parameters.get("study", "north-iran")
    return f"{Path(study).name or study} {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"


@contextmanager
def _timing_out(seconds: float) -> Iterator[None]:
    """`timeout_seconds` of a flow is fixed before the study is read, so the same mechanism is used here."""
    try:
        with timeout(seconds, RunTimedOut):
            yield
    except RunTimedOut:
        raise RunTimedOut(
            f"The run was stopped after {seconds:,.0f} s, which is more than its solves' time limits allow, so it "
            "seems to have hung. Finished scenarios are kept, and the next run resumes. If reading the tables takes "
            "that long, raise `grace_minutes` under `refresh:`."
        ) from None


@contextmanager
def _emptied(folder: Path) -> Iterator[Path]:
    """A folder that is empty at the start, whatever a killed run left in it, and gone at the end."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _cancelled_on_interrupt() -> Iterator[None]:
    """Mark the flow run as cancelled on Ctrl-C, or it would show as running for ever."""
    identifier = flow_run.id

    def cancel() -> None:
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(identifier, Cancelled(message="Interrupted."), force=True)

    with on_forced_exit(cancel):
        yield
