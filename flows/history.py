"""What a study's earlier runs have to say about the present one."""

import pyarrow.parquet as pq

from transforms.findings import Place
from transforms.inputs import Inputs
from transforms.quality.totals import check_jumps
from warehouse.store import Warehouse


def check_against_last_run(inputs: Inputs, warehouse: Warehouse) -> None:
    warehouse.check_format()
    workspace = inputs.workspace
    for run in warehouse.latest(inputs.study.name):
        stored = pq.ParquetFile(run / "inputs" / "nodes.parquet").read(["node", "population"]).drop_null()
        before = dict(zip(*(column.to_pylist() for column in stored.columns), strict=True))
        now = workspace.database.execute(
            "SELECT node, population FROM inputs.nodes WHERE population NOT NULL"
        ).fetchall()
        table = "population" if "population" in workspace.parts else "nodes"
        parts = workspace.parts[table]
        check_jumps(
            before, dict(now), parts[0].place if len(parts) == 1 else Place(table), workspace.findings.about(table)
        )
