"""Gather what a run has made, and hand it to the warehouse."""

import json
import platform
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from flows.reuse.ledger import Ledger
from flows.steps.batch import Batch
from flows.steps.request import AllFailed
from model.check.verdict import judge
from model.problem.design import Solution
from transforms.output.fingerprint import model_version
from transforms.output.records import as_record
from transforms.output.results import Row, as_stored, design_tables, finding_row, scale_rows, scenario_row, today_tables
from transforms.output.schemas import SCHEMAS, TODAY
from transforms.output.snapshot import write_inputs
from transforms.study.study import Scenario
from warehouse.writer import write_tables

_LIBRARIES = ("hubplan", "cvxpy", "highspy", "numba", "numpy", "duckdb", "pandas", "pandera", "prefect", "pyarrow")


def refuse_if_all_failed(batch: Batch, scenarios: Sequence[Scenario]) -> None:
    """Such a run says nothing about the study, and would hide one that does."""
    ledger = batch.ledger
    if batch.statuses == {"failed"} and not any(ledger.solution(scenario).design for scenario in scenarios):
        first = next(found for found in map(ledger.solution, batch.asked) if found.status == "failed")
        raise AllFailed(
            f"Every solve failed, so nothing is published, and earlier results are untouched. {first.message}\n"
            f"The solvers' logs are in {ledger.folder}."
        )


def publish_run(batch: Batch, scenarios: Sequence[Scenario], aside: Sequence[Scenario]) -> Path:
    """Returns the run's folder. Scenarios set `aside` are not results, but are kept so as not to be solved again."""
    warehouse, ledger = batch.ledger.warehouse, batch.ledger
    name = ledger.inputs.study.name
    run_id = warehouse.next_run_id(name)
    with warehouse.publishing(name, run_id) as folder:
        write_inputs(ledger.inputs.workspace, folder, run_id)
        rows = ((table, row | {"study": name, "run_id": run_id}) for table, row in _rows(batch, scenarios, aside))
        write_tables(folder, SCHEMAS | (TODAY if ledger.inputs.baseline else {}), rows)
    return warehouse.latest(name)[0]


def _solve_row(ledger: Ledger, scenario: Scenario, solution: Solution) -> Row:
    return {"scenario": scenario.name, "log": solution.log, "key": ledger.key(scenario), "record": as_record(solution)}


def _rows(batch: Batch, scenarios: Sequence[Scenario], aside: Sequence[Scenario]) -> Iterator[tuple[str, Row]]:
    """A reused design is evaluated again, like any other."""
    ledger, extras = batch.ledger, batch.extras
    inputs, study = ledger.inputs, ledger.inputs.study
    for position, scenario in enumerate(scenarios):
        instance = inputs.instance(scenario)
        verdict = judge(instance, ledger.solution(scenario))
        row = scenario_row(inputs, scenario, verdict, ledger.is_reused(scenario))
        yield "scenarios", row | extras.columns.get(scenario.name, {})
        yield "solves", _solve_row(ledger, scenario, verdict.solution) | {"position": position}
        tables = design_tables(inputs.network, verdict) | today_tables(inputs, scenario)
        for table, rows in (tables | {"scales": scale_rows(instance.parameters)}).items():
            yield from ((table, row | {"scenario": scenario.name}) for row in rows)
    yield from (("solves", _solve_row(ledger, scenario, ledger.solution(scenario))) for scenario in aside)
    yield from ((table, row) for table, rows in extras.tables.items() for row in rows)
    yield from (("warnings", finding_row(finding)) for finding in inputs.findings)
    versions = {"python": platform.python_version(), "model": model_version()} | {
        library: version(library) for library in _LIBRARIES
    }
    run = {
        "started_at": ledger.started,
        "finished_at": datetime.now(UTC),
        "inputs_hash": ledger.network_hash,
        "table_hashes": json.dumps(ledger.table_hashes),
        "currency": study.currency or None,
        "frontier": study.frontier and study.frontier.name,
        "scenarios": len(scenarios),
        "versions": json.dumps(versions),
        "period": study.period or None,
        "assumptions": json.dumps(study.assumptions, ensure_ascii=False) if study.assumptions else None,
        "base": json.dumps(as_stored(study.base.parameters), ensure_ascii=False),
    }
    yield "runs", run | extras.run
