"""The steps of a run, as Prefect tasks, in the order in which the data passes through them.

No result is cached or persisted by Prefect: they hold databases in memory, and reuse goes by content, in `reuse/`.
"""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from flows.outcome import Outcome, RunHeld
from flows.progress import SolveProgress, log_findings, logger
from flows.requests import OnChange
from flows.reuse.answers import Answer, KnownAnswers
from flows.reuse.history import History, compare_with_history
from flows.reuse.networks import with_stored_networks
from flows.runtime.pool import Pool
from flows.steps.publishing import Results, refuse_if_all_failed, write_run
from flows.steps.scenario import solve_and_check
from flows.steps.ui import record_assets, show_summary, show_warnings
from model.problem.design import Layout
from report.page import has_report, write_report
from transforms.common.findings import InputError
from transforms.common.opening import PASSING_FAULTS
from transforms.deriving.inputs import Inputs, derive_inputs
from transforms.deriving.suspect import fresh_until
from transforms.output.schemas import SCHEMAS
from transforms.reading.ingest import ingest as ingest_tables
from transforms.reading.workspace import Workspace, open_workspace
from transforms.sources.fetching import Fetched, fetch_sources
from transforms.study.study import Scenario, Study
from transforms.validation.validate import validate as validate_tables
from warehouse.store import Warehouse


def _is_transient(task: Any, task_run: Any, state: Any) -> bool:
    """Whether a task failed as reads and writes on a network drive sometimes do. Bad input is never tried again."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, OSError) and error.errno in PASSING_FAULTS


_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
_RETRIED: dict[str, Any] = {"retries": 2, "retry_delay_seconds": [2, 10], "retry_condition_fn": _is_transient}


@task(task_run_name="fetch", **_UNCACHED)
def fetch(study: Study, downloads: Path) -> Fetched:
    """Download the tables that are behind a URL or in a database. Each source is retried by itself."""
    logger.info("Reading the tables ...")
    fetched = fetch_sources(study, downloads)
    if fetched.errors:
        raise InputError([*study.findings, *fetched.errors])
    return fetched


@task(task_run_name="ingest", **_UNCACHED, **_RETRIED)
def ingest(study: Study, fetched: Fetched) -> Workspace:
    """Load each table, as text, into the schema `raw` of a DuckDB database in memory.

    A shipment log is only located here. It may be vast, so `validate` sums it as it streams by.
    """
    raw = open_workspace(study, fetched)
    ingest_tables(raw)
    record_assets(study.name, "raw", raw.parts)
    return raw


@task(task_run_name="validate", **_UNCACHED, **_RETRIED)
def validate(raw: Workspace) -> Workspace:
    """Correct and parse the tables, check them with Pandera, and add them to the database as the schema `clean`."""
    clean = raw.copy()  # so that a second try starts from the same findings
    validate_tables(clean)
    record_assets(clean.study.name, "clean", clean.parts)
    return clean


@task(task_run_name="derive", **_UNCACHED)
def derive(clean: Workspace, warehouse: Warehouse) -> Inputs:
    """Derive the demand and cost matrices, check them with Pandera, and look up the networks that `built` names."""
    inputs = with_stored_networks(derive_inputs(clean), warehouse, storing=True)
    log_findings(inputs.findings, clean.study.given_as)
    record_assets(clean.study.name, "inputs", clean.tables("inputs"))
    return inputs


@task(task_run_name="check_changes", **_UNCACHED, **_RETRIED)
def check_changes(inputs: Inputs, history: History, on_change: OnChange) -> Inputs:
    """Compare the inputs with the last published run's, and return them with the warnings that this gives.

    Raises RunHeld if there is a suspect change and `on_change` is "hold".
    """
    compared = inputs.with_history(compare_with_history(inputs, history, datetime.now(UTC).date()))
    show_warnings(inputs.study.name, compared.findings)
    suspect = [finding for finding in compared.findings if finding.is_suspect]
    is_held = bool(suspect) and on_change == "hold"
    for finding in compared.from_history:
        if not finding.is_suspect:
            logger.warning("%s", finding)
        elif not is_held:
            logger.warning("Suspect change. %s", finding)
    if is_held:
        raise RunHeld(map(str, suspect))
    return compared


@task(task_run_name="solve {scenario.name}", **_UNCACHED)
def solve_scenario(
    inputs: Inputs,
    scenario: Scenario,
    start: Layout | None,
    time_limit: float,
    pool: Pool,
    known: KnownAnswers,
    progress: SolveProgress,
) -> Answer:
    """Solve a scenario in one of the pool's processes, have the evaluator check it, and save it as a checkpoint."""
    solution = solve_and_check(inputs, scenario, pool, progress, start, time_limit).solution
    answer = known.save(scenario, solution, from_solver=True)
    progress.solved(scenario.name, solution)
    return answer


@task(task_run_name="publish", **_UNCACHED, **_RETRIED)
def publish(inputs: Inputs, results: Results, known: KnownAnswers, started_at: datetime) -> Outcome:
    """Write the results and inputs as Parquet, as the study's latest run, unless they are those of the last run."""
    refuse_if_all_failed(results, known)
    last_run = known.history.last_run
    if last_run is not None and not known.has_news([*results.answers, *results.aside]):
        outcome = Outcome(last_run.folder, published=False)
    else:
        logger.info("Publishing ...")
        outcome = write_run(inputs, results, known, started_at)
        record_assets(inputs.study.name, "results", SCHEMAS)
    known.checkpoints.clear()
    return replace(
        outcome,
        suspect_changes=tuple(finding for finding in inputs.findings if finding.is_suspect),
        findings=tuple(inputs.workspace.findings.items),
        fresh_until=fresh_until(inputs.workspace, datetime.now(UTC).date()),
    )


@task(task_run_name="build_report", **_UNCACHED, **_RETRIED)
def build_report(outcome: Outcome, study: str, warehouse: Warehouse) -> None:
    """Write the run's HTML report unless it is there, and attach its summary to the flow run."""
    if not has_report(warehouse, outcome.run):
        write_report(warehouse, outcome.run)
        record_assets(study, "", ["report"])
    show_summary(study, outcome)
