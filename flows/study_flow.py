"""The main job as a Prefect flow: ingest, validate, derive, solve what has changed, publish."""

from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from prefect import flow

from flows.reuse.history import check_against_last_run
from flows.reuse.ledger import Ledger
from flows.reuse.networks import with_stored_networks
from flows.steps.artifacts import attach_artifacts, cancelled_on_interrupt
from flows.steps.batch import Batch, Plan, every_scenario
from flows.steps.publishing import publish_run
from flows.steps.request import Outcome, RunOptions
from flows.steps.tasks import step
from flows.steps.watching import watcher
from report.page import has_report, write_report
from transforms.deriving.inputs import Inputs, derive_inputs
from transforms.reading.ingest import ingest
from transforms.reading.workspace import Workspace, open_workspace
from transforms.study.loading import Study
from transforms.validation.validate import validate
from warehouse.store import Warehouse


def _ingested(study: Study) -> Workspace:
    ingest(workspace := open_workspace(study))
    return workspace


def _read(study: Study, warehouse: Warehouse) -> Inputs:
    watcher.get().step("Reading the tables")
    workspace = step("ingest", lambda: _ingested(study))
    step("validate", lambda: validate(workspace))
    inputs = step("derive", lambda: derive_inputs(workspace))
    inputs = with_stored_networks(inputs, warehouse, storing=True)
    check_against_last_run(inputs, warehouse)
    watcher.get().found(inputs.findings)
    return inputs


def run_study(study: Study, options: RunOptions, plan: Plan | None = None) -> Outcome:
    """The body of every flow."""
    watch, warehouse = watcher.get(), options.warehouse
    waiting = partial(watch.step, f"Another run of {study.name} is using this warehouse; waiting for it to end")
    with cancelled_on_interrupt(), warehouse.turn(study.name, waiting):
        started = datetime.now(UTC)
        ledger = Ledger(_read(study, warehouse), warehouse, options.force)
        with ExitStack() as stack:
            scenarios = (plan or every_scenario)(batch := Batch(ledger, options, stack))
        shown = set(scenarios)
        aside = [scenario for scenario in batch.asked if scenario not in shown]
        previous = ledger.last.folder if ledger.last else None
        if previous is None or ledger.has_news([*scenarios, *aside]):
            watch.step("Publishing")
            run = step("publish", lambda: publish_run(batch, scenarios, aside, started))
            outcome = Outcome(run, True, previous, ledger.changed_tables())
        else:
            outcome = Outcome(previous, False, None, [])
        ledger.close()
        if not has_report(warehouse, outcome.run):
            step("report", lambda: write_report(warehouse, outcome.run))
    attach_artifacts(outcome.run, outcome.published, ledger.inputs)
    return outcome


def run_as_flow(study: Study, options: RunOptions, plan: Plan | None = None) -> Outcome:
    """For a caller in this process, who has more than plain data to pass."""

    @flow(
        name="hubplan-run",
        flow_run_name=run_name(study.name).replace("{", "{{").replace("}", "}}"),
        persist_result=False,
    )
    def run() -> Outcome:
        return run_study(study, options, plan)

    return run()


def run_name(study: str) -> str:
    return f"{Path(study).name or study} {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
