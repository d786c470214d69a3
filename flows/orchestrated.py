"""The main job inside a Prefect flow."""

from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from prefect import flow

from flows.runtime.pool import Pool
from flows.steps.artifacts import attach_artifacts, cancelled_on_interrupt
from flows.steps.batch import Plan
from flows.steps.request import Outcome, RunOptions
from flows.steps.tasks import Tasks
from flows.study_flow import read, solve_and_publish, turn_of
from transforms.study.study import Study


def run_study(study: Study, options: RunOptions, plan: Plan | None = None) -> Outcome:
    """The body of every flow that someone can look at."""
    tasks, pool = Tasks(study.name), Pool(options.workers, options.dask)
    with cancelled_on_interrupt(), turn_of(study, options.warehouse), closing(pool):
        outcome = solve_and_publish(ledger := read(study, options, tasks), plan, pool, tasks)
    attach_artifacts(outcome.run, outcome.published, ledger.inputs)
    return outcome


def as_flow(study: str, body: Callable[[], Outcome]) -> Outcome:
    """For a caller in this process, who has more than plain data to pass."""

    @flow(name="hubplan-run", flow_run_name=run_name(study).replace("{", "{{").replace("}", "}}"), persist_result=False)
    def run() -> Outcome:
        return body()

    return run()


def run_name(study: str) -> str:
    return f"{Path(study).name or study} {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
