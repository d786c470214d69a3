"""What a study's last run has to say about the present one."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from transforms.common.findings import Place
from transforms.deriving.inputs import Inputs
from transforms.validation.quality.totals import check_jumps
from warehouse.store import Warehouse


@dataclass(frozen=True)
class LastRun:
    folder: Path

    def rows(self, table: str, *columns: str) -> list[tuple[Any, ...]]:
        with pq.ParquetFile(self.folder / f"{table}.parquet") as file:
            stored = file.read(columns)
        return list(zip(*(stored[column].to_pylist() for column in columns), strict=True))

    @property
    def table_hashes(self) -> dict[str, str]:
        return dict(json.loads(self.rows("runs", "table_hashes")[0][0]))


def last_run(warehouse: Warehouse, study: str) -> LastRun | None:
    warehouse.check_format()
    return next(map(LastRun, warehouse.latest(study)), None)


def check_against_last_run(inputs: Inputs, warehouse: Warehouse) -> None:
    if last := last_run(warehouse, inputs.study.name):
        workspace = inputs.workspace
        stored = last.rows("inputs/nodes", "node", "population")
        current = workspace.database.execute("SELECT node, population FROM inputs.nodes").fetchall()
        before, now = ({node: people for node, people in rows if people is not None} for rows in (stored, current))
        table = "population" if "population" in workspace.parts else "nodes"
        parts = workspace.parts[table]
        check_jumps(before, now, parts[0].place if len(parts) == 1 else Place(table), workspace.findings.about(table))
