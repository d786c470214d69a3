"""A study's published runs, and the warnings that come from comparing new inputs with theirs."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from transforms.common.findings import Finding, Findings, InputError, Place, quoted
from transforms.deriving.inputs import Inputs
from transforms.deriving.suspect import suspect_changes
from transforms.study.folders import bundled_studies, is_made_of_frames
from transforms.study.loading import load_study
from transforms.study.study import Study
from transforms.validation.quality.totals import check_jumps
from warehouse.attempts import last_study_file
from warehouse.integrity import damaged_files
from warehouse.store import Warehouse


@dataclass(frozen=True)
class StoredRun:
    """A published run."""

    folder: Path

    def rows(self, table: str, *columns: str) -> list[tuple[Any, ...]]:
        """Some columns of one of its tables. One that was added after the run was stored is all None."""
        with pq.ParquetFile(self.folder / f"{table}.parquet") as file:
            stored = file.read([column for column in columns if column in file.schema_arrow.names])
            blank = [None] * file.metadata.num_rows
        cells = [stored[column].to_pylist() if column in stored.column_names else blank for column in columns]
        return list(zip(*cells, strict=True))

    @property
    def table_hashes(self) -> dict[str, str]:
        return dict(json.loads(self.rows("runs", "table_hashes")[0][0]))


@dataclass(frozen=True)
class History:
    """What a new run of a study can take from the warehouse."""

    warehouse: Warehouse
    last_run: StoredRun | None  # the latest run that is not damaged
    last_inputs: StoredRun | None  # the latest run whose inputs new ones can be compared with
    damaged: tuple[Path, ...] = ()  # files of the study's latest run


def last_intact_run(warehouse: Warehouse, study: str) -> StoredRun | None:
    """The study's latest run that has no damaged file."""
    warehouse.check_format()
    return next((StoredRun(run) for run in reversed(warehouse.runs(study)) if not damaged_files(run)), None)


def read_history(warehouse: Warehouse, study: Study) -> History:
    """Find the study's last runs. One that a command has derived, and never run, is compared with its original."""
    last_run = last_intact_run(warehouse, study.name)
    runs = warehouse.runs(study.name)
    if last_run and last_run.folder == runs[-1]:
        return History(warehouse, last_run, last_run)

    damaged = tuple(damaged_files(runs[-1])) if runs else ()
    if not runs and study.derived_from:
        runs = warehouse.runs(study.derived_from)
    comparable = next((StoredRun(run) for run in reversed(runs) if _can_be_compared_with(run)), None)
    return History(warehouse, last_run, comparable, damaged)


def _can_be_compared_with(run: Path) -> bool:
    """Whether the files that a comparison of inputs reads are intact."""
    damaged = {path.relative_to(run).as_posix() for path in damaged_files(run)}
    if (run / "inputs" / "profile.parquet").exists():
        return not damaged & {f"inputs/{name}.parquet" for name in ("profile", "nodes", "log_days")}
    return not any(name.startswith("inputs/") for name in damaged)


def compare_with_history(inputs: Inputs, history: History, today: date) -> list[Finding]:
    """The suspect changes, and the other warnings that only the study's earlier runs can give."""
    last_inputs = history.last_inputs
    findings = suspect_changes(inputs.workspace, last_inputs.folder if last_inputs else None, today)
    if last_inputs:
        findings += _population_jumps(inputs, last_inputs)
    elif history.damaged:
        message = "The data cannot be compared with the last run's, since that is damaged."
        findings.append(Finding("warning", Place(), message, "Check it yourself.", "warehouse", is_suspect=True))
    findings += namesake_warnings(inputs.study, history.warehouse)
    for path in history.damaged[:1]:
        message = f"The last run is damaged: {path.name} in {path.parent} is missing or unreadable."
        findings.append(Finding("warning", Place(), message, "A new run takes its place.", "warehouse"))
    return findings


def namesake_warnings(study: Study, warehouse: Warehouse) -> Iterator[Finding]:
    """A warning if the last run was of another study with the same name. A study that was only moved gets none."""
    stored = last_study_file(warehouse, study.name)
    if stored is None or not stored.is_file() or stored.samefile(study.file):
        return
    if is_made_of_frames(stored):
        return  # each call of `from_tables` may have another temporary folder
    if study.folder in bundled_studies().values() and stored.parts[-3:] == study.file.parts[-3:]:
        return  # it is the same bundled study, in another installation
    name = study.derived_from or study.name
    try:
        if load_study(stored).name != name:
            return
    except InputError:
        return
    message = f"The last run of {quoted(name)} was of another study with that name, {stored}. They share one history."
    remedy = "Give one of them another `name` in its study.yaml, or another --warehouse."
    yield Finding("warning", Place(), message, remedy, "study")


def _population_jumps(inputs: Inputs, last_run: StoredRun) -> list[Finding]:
    workspace = inputs.workspace
    stored = last_run.rows("inputs/nodes", "node", "population")
    current = workspace.database.execute("SELECT node, population FROM inputs.nodes").fetchall()
    before = {node: people for node, people in stored if people is not None}
    now = {node: people for node, people in current if people is not None}
    table = "population" if "population" in workspace.parts else "nodes"
    parts = workspace.parts[table]
    findings = Findings(table=table)
    check_jumps(before, now, parts[0].place if len(parts) == 1 else Place(table), findings)
    return findings.items
