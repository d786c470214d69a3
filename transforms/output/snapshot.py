"""Copies of a run's inputs, to be stored beside its results."""

from pathlib import Path

import duckdb

from transforms.common.schema import TABLES, Table
from transforms.reading.workspace import Workspace


def _empty(table: Table) -> str:
    columns = (f'NULL::{"DOUBLE" if column.is_number else "VARCHAR"} AS "{column.name}"' for column in table.columns)
    return f"(SELECT {', '.join(columns)} WHERE false)"


def write_inputs(workspace: Workspace, folder: Path, run_id: str) -> None:
    """`inputs` gets every table, empty if the study has none, so that queries need not ask. `raw` is as found."""
    present = workspace.tables("inputs")
    sources = {
        f"inputs/{name}": f"inputs.{name}" if name in present else _empty(table) for name, table in TABLES.items()
    }
    sources |= {f"inputs/{name}": f"inputs.{name}" for name in ("log_days", "log_files", "profile") if name in present}
    sources |= {
        f"raw/{name}": f"(SELECT * EXCLUDE (_part, _typed) FROM raw.{name})" for name in workspace.tables("raw")
    }
    for name, source in sources.items():
        path = folder / f"{name}.parquet"
        path.parent.mkdir(exist_ok=True)
        query = f"SELECT $study::VARCHAR AS study, $run::VARCHAR AS run_id, * FROM {source}"
        rows = workspace.database.sql(f"FROM ({query})", params={"study": workspace.study.name, "run": run_id})
        try:
            rows.write_parquet(str(path), compression="zstd")
        except duckdb.IOException as error:
            raise OSError(str(error)) from None
