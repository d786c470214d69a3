"""Gather what a run has made, and hand it to the warehouse."""

import json
import platform
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from model.verdict import Verdict
from transforms.fingerprint import network_hash
from transforms.inputs import Inputs
from transforms.results import SCHEMAS, Row, design_tables, finding_row, scenario_row
from transforms.snapshot import write_inputs
from warehouse.store import Warehouse
from warehouse.writer import write_tables

_LIBRARIES = ("hubplan", "cvxpy", "highspy", "numpy", "duckdb", "pandas", "pandera", "prefect", "pyarrow")


def publish_run(warehouse: Warehouse, inputs: Inputs, verdicts: Iterable[Verdict], started: datetime) -> Path:
    """`verdicts` are in the order of the study's scenarios. Returns the run's folder."""
    name = inputs.study.name
    run_id = warehouse.next_run_id(name)
    with warehouse.publishing(name, run_id) as folder:
        write_inputs(inputs.workspace, folder, run_id)
        rows = ((table, row | {"study": name, "run_id": run_id}) for table, row in _rows(inputs, verdicts, started))
        write_tables(folder, SCHEMAS, rows)
    return warehouse.latest(name)[0]


def _rows(inputs: Inputs, verdicts: Iterable[Verdict], started: datetime) -> Iterator[tuple[str, Row]]:
    study = inputs.study
    for position, (scenario, verdict) in enumerate(zip(study.scenarios, verdicts, strict=True)):
        yield "scenarios", scenario_row(scenario, study.solver, verdict)
        yield "solves", {"scenario": scenario.name, "position": position, "log": verdict.solution.log}
        for table, rows in design_tables(inputs.network, verdict).items():
            yield from ((table, row | {"scenario": scenario.name}) for row in rows)
    yield from (("warnings", finding_row(finding)) for finding in inputs.findings)
    versions = {"python": platform.python_version()} | {library: version(library) for library in _LIBRARIES}
    run = {
        "started_at": started,
        "finished_at": datetime.now(UTC),
        "inputs_hash": network_hash(inputs.network),
        "currency": study.currency or None,
        "scenarios": len(study.scenarios),
        "versions": json.dumps(versions),
    }
    yield "runs", run
