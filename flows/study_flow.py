"""The main job, step by step: ingest, validate, derive, solve what has changed, publish, report."""

from contextlib import AbstractContextManager
from datetime import UTC, datetime
from functools import partial

from flows.reuse.history import check_against_last_run
from flows.reuse.ledger import Ledger
from flows.reuse.networks import with_stored_networks
from flows.runtime.pool import Pool
from flows.steps.batch import Batch, Plan, every_scenario
from flows.steps.publishing import publish_run, refuse_if_all_failed
from flows.steps.request import Outcome, RunOptions
from flows.steps.steps import Steps
from flows.steps.watching import watcher
from report.page import has_report, write_report
from transforms.common.schema import TABLES
from transforms.deriving.inputs import derive_inputs
from transforms.output.schemas import SCHEMAS
from transforms.reading.ingest import ingest
from transforms.reading.workspace import Workspace, open_workspace
from transforms.study.study import Study
from transforms.validation.validate import validate
from warehouse.store import Warehouse


def turn_of(study: Study, warehouse: Warehouse) -> AbstractContextManager[None]:
    """The other steps need it."""
    waiting = f"Another run of {study.name} is using this warehouse; waiting for it to end"
    return warehouse.turn(study.name, partial(watcher.get().step, waiting))


def _ingested(study: Study) -> Workspace:
    ingest(workspace := open_workspace(study))
    return workspace


def read(study: Study, options: RunOptions, steps: Steps) -> Ledger:
    watcher.get().step("Reading the tables")
    started, workspace = datetime.now(UTC), steps.run("ingest", lambda: _ingested(study))
    raw, clean = ([f"{schema}/{table}" for table in workspace.parts] for schema in ("raw", "clean"))
    steps.run("validate", lambda: validate(workspace), clean, raw)
    inputs = steps.run("derive", lambda: derive_inputs(workspace), [f"inputs/{table}" for table in TABLES])
    inputs = with_stored_networks(inputs, options.warehouse, storing=True)
    check_against_last_run(inputs, options.warehouse)
    watcher.get().found(inputs.findings)
    return Ledger(inputs, options.warehouse, options.force, started)


def solve_and_publish(ledger: Ledger, plan: Plan | None, pool: Pool, steps: Steps) -> Outcome:
    scenarios = (plan or every_scenario)(batch := Batch(ledger, pool, steps))
    pool.close()
    refuse_if_all_failed(batch, scenarios)
    shown = set(scenarios)
    aside = [scenario for scenario in batch.asked if scenario not in shown]
    previous = ledger.last.folder if ledger.last else None
    if previous is None or ledger.has_news([*scenarios, *aside]):
        watcher.get().step("Publishing")
        run = steps.run("publish", lambda: publish_run(batch, scenarios, aside), [f"results/{t}" for t in SCHEMAS])
        outcome = Outcome(run, True, previous, ledger.changed_tables())
    else:
        outcome = Outcome(previous, False, None, [])
    ledger.close()
    if not has_report(ledger.warehouse, outcome.run):
        steps.run("report", lambda: write_report(ledger.warehouse, outcome.run), ["report"])
    return outcome
