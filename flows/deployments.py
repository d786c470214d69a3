"""The flows that Prefect deploys. Their names and parameters are public, and are plain data."""

from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Cancelled

from flows.futures import robust_plan
from flows.orchestrated import run_name, run_study
from flows.steps.batch import Plan
from flows.steps.request import RunOptions
from flows.steps.watching import Watcher, watcher
from report.changes import listed, what_moved
from transforms.common.findings import Finding
from transforms.output.results import Row
from transforms.study.derived import with_grid
from transforms.study.loading import load_study
from transforms.study.study import Study
from warehouse.query import records
from warehouse.store import Warehouse


class _LogWatcher(Watcher):
    def step(self, text: str) -> None:
        get_run_logger().info("%s", text)

    def found(self, findings: tuple[Finding, ...]) -> None:
        for finding in findings:
            if finding.severity == "warning":
                get_run_logger().warning("%s", finding)

    def solved(self, row: Row) -> None:
        get_run_logger().info("%s in %.2f s. %s", row["status"], row["seconds"], row["message"] or "")


def _name() -> str:
    return run_name(flow_run.parameters.get("study", "north-iran"))


def _run(study: Study, options: RunOptions, plan: Plan | None = None) -> str:
    token = watcher.set(_LogWatcher())
    try:
        outcome = run_study(study, options, plan)
    finally:
        watcher.reset(token)
    log = get_run_logger()
    log.info("Published run %s." if outcome.published else "Nothing has changed since run %s.", outcome.run.name)
    for line in what_moved(outcome.previous, outcome.run, outcome.changed_tables) if outcome.previous else ():
        log.info("%s", line)
    unsolved = records([outcome.run], "SELECT scenario, status FROM scenarios WHERE status IN ('failed', 'unknown')")
    if unsolved:
        message = f"Without an answer: {listed([row['scenario'] for row in unsolved])}."
        if any(row["status"] == "failed" for row in unsolved):
            raise RuntimeError(message)
        log.warning("%s The column `message` says what may help.", message)
    return outcome.run.name


# A retry solves only what is missing. It outlasts a file that is being copied, or a solver that was killed.
@flow(name="refresh-and-solve", flow_run_name=_name, retries=2, retry_delay_seconds=10, persist_result=False)
def refresh_and_solve(
    study: str = "north-iran",
    warehouse: str = "data/warehouse",
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
) -> str:
    """Read a study's tables again, solve what has changed, and return the id of its latest run."""
    loaded, options = load_study(study), RunOptions(Warehouse(Path(warehouse)), workers, dask, force)
    if "auto-scheduled" not in flow_run.tags:
        return _run(loaded, options)
    # Not a concurrency limit of Prefect's: after a reboot in mid-run, its server would hold that slot for ever.
    with options.warehouse.scheduled_slot(loaded.name) as is_free:
        if is_free:
            return _run(loaded, options)
    return Cancelled(message="The scheduled run before this one has not ended.")  # type: ignore[return-value]


@flow(name="solve-grid", flow_run_name=_name, retries=2, retry_delay_seconds=10, persist_result=False)
def solve_grid(
    study: str = "north-iran",
    grid: dict[str, list[Any]] | None = None,
    warehouse: str = "data/warehouse",
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
) -> str:
    """Solve every combination in `grid`, stored as the study NAME-grid. With none, solve the study as it stands."""
    loaded = load_study(study)
    return _run(
        with_grid(loaded, grid) if grid else loaded, RunOptions(Warehouse(Path(warehouse)), workers, dask, force)
    )


@flow(name="robust-network", flow_run_name=_name, retries=2, retry_delay_seconds=10, persist_result=False)
def robust_network(
    study: str = "iran-carrier",
    goal: str = "mean",
    scenarios: list[str] | None = None,
    time_limit: float | None = None,
    warehouse: str = "data/warehouse",
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
) -> str:
    """Choose one network for the study's scenarios, or for those that fit the patterns. It is stored as NAME-robust."""
    loaded, plan = robust_plan(study, goal, scenarios or (), time_limit)
    return _run(loaded, RunOptions(Warehouse(Path(warehouse)), workers, dask, force), plan)
