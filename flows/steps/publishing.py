"""Turning a run's answers into tables, and handing them to the warehouse."""

import json
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version

from flows.outcome import AllFailed, Outcome
from flows.reuse.answers import Answer, KnownAnswers
from flows.reuse.networks import runs_named_by
from model.check.verdict import judge
from model.problem.design import Solution
from report.changes import RunComparison, compare_runs
from transforms.deriving.inputs import Inputs
from transforms.output.fingerprint import model_version
from transforms.output.records import as_record
from transforms.output.results import Row, as_stored, design_tables, finding_row, scale_rows, scenario_row, today_tables
from transforms.output.schemas import SCHEMAS, SINCE_LAST_RUN, TODAY
from transforms.output.snapshot import write_inputs
from warehouse.checkpoints import RobustCheckpoint
from warehouse.writer import write_tables

_LIBRARIES = ("hubplan", "cvxpy", "highspy", "numba", "numpy", "duckdb", "pandas", "pandera", "prefect", "pyarrow")


@dataclass(frozen=True)
class Results:
    """What a flow has found, and is to publish."""

    answers: Sequence[Answer]  # each becomes a row of `scenarios`, in this order
    aside: Sequence[Answer] = ()  # these are no results, and are stored only so as not to be solved again
    scenario_columns: dict[str, Row] = field(default_factory=dict)  # more cells for `scenarios`, by scenario
    run_columns: Row = field(default_factory=dict)  # more cells for `runs`
    tables: dict[str, list[Row]] = field(default_factory=dict)  # the rows of the command's own tables
    robust: RobustCheckpoint | None = None


def refuse_if_all_failed(results: Results, known: KnownAnswers) -> None:
    """Raise AllFailed if every solve failed. Such a run says nothing about the study, and would hide one that does."""
    solved = [answer for answer in (*results.answers, *results.aside) if answer.from_solver]
    if not solved or any(answer.solution().status != "failed" for answer in solved):
        return
    if not any(answer.solution().design for answer in results.answers):
        raise AllFailed(
            "Every solve failed, so nothing is published, and earlier results are untouched. "
            f"{solved[0].solution().message}\nThe solvers' logs are in {known.checkpoints.folder}."
        )


def write_run(inputs: Inputs, results: Results, known: KnownAnswers, started_at: datetime) -> Outcome:
    """Publish a new run of the study. It appears whole or not at all."""
    warehouse = known.history.warehouse
    last_run = known.history.last_run
    study = inputs.study.name
    run_id = warehouse.next_run_id(study)
    names = {"study": study, "run_id": run_id}
    with warehouse.publishing(study, run_id) as folder:
        write_inputs(inputs.workspace, folder, run_id)
        schemas = SCHEMAS | TODAY if inputs.baseline else SCHEMAS
        write_tables(
            folder, schemas, ((table, row | names) for table, row in _rows(inputs, results, known, started_at))
        )
        if results.robust:
            results.robust.write(folder)

        comparison = compare_runs(last_run.folder, folder) if last_run else None
        write_tables(folder, {"since_last_run": SINCE_LAST_RUN}, _comparison_rows(comparison, names))
    return Outcome(warehouse.latest(study)[0], published=True, comparison=comparison)


def _comparison_rows(comparison: RunComparison | None, names: Row) -> Iterator[tuple[str, Row]]:
    if comparison is None:
        return
    for position, line in enumerate(comparison.lines):
        cells = {"previous_run_id": comparison.previous_run_id, "position": position, "message": line}
        yield "since_last_run", names | cells


def _rows(inputs: Inputs, results: Results, known: KnownAnswers, started_at: datetime) -> Iterator[tuple[str, Row]]:
    """Every row of the run, each with the name of its table."""
    for position, answer in enumerate(results.answers):
        yield from _scenario_rows(inputs, answer, position, results.scenario_columns.get(answer.scenario.name, {}))
    for answer in results.aside:
        yield "solves", _solve_row(answer, answer.solution())
    for table, rows in results.tables.items():
        for row in rows:
            yield table, row
    for finding in inputs.findings:
        yield "warnings", finding_row(finding)
    yield "runs", _run_row(inputs, results, known, started_at)


def _scenario_rows(inputs: Inputs, answer: Answer, position: int, more_cells: Row) -> Iterator[tuple[str, Row]]:
    scenario = answer.scenario
    instance = inputs.instance(scenario)
    verdict = judge(instance, answer.solution())  # a reused design is evaluated again, like any other
    yield "scenarios", scenario_row(inputs, scenario, verdict, answer.reused) | more_cells
    yield "solves", _solve_row(answer, verdict.solution) | {"position": position}
    tables = design_tables(inputs.dataset, verdict) | today_tables(inputs, scenario)
    tables["scales"] = scale_rows(instance.parameters)
    for table, rows in tables.items():
        for row in rows:
            yield table, row | {"scenario": scenario.name}


def _solve_row(answer: Answer, solution: Solution) -> Row:
    return {"scenario": answer.scenario.name, "log": solution.log, "key": answer.key, "record": as_record(solution)}


def _run_row(inputs: Inputs, results: Results, known: KnownAnswers, started_at: datetime) -> Row:
    study = inputs.study
    versions = {"python": platform.python_version(), "model": model_version()}
    versions |= {library: version(library) for library in _LIBRARIES}
    return {
        "started_at": started_at,
        "finished_at": datetime.now(UTC),
        "inputs_hash": known.dataset_hash,
        "table_hashes": json.dumps(known.table_hashes),
        "currency": study.currency or None,
        "frontier": study.frontier and study.frontier.name,
        "scenarios": len(results.answers),
        "versions": json.dumps(versions),
        "period": study.period or None,
        "assumptions": json.dumps(study.assumptions, ensure_ascii=False) if study.assumptions else None,
        "base": json.dumps(as_stored(study.base.parameters), ensure_ascii=False),
        "built_from": " ".join(sorted(runs_named_by(study))) or None,
        **results.run_columns,
    }
