"""Copies of a run's inputs, to be stored beside its results."""

from pathlib import Path

import duckdb

from transforms.common.schema import TABLES, Table
from transforms.reading.workspace import Workspace


def _without_rows(table: Table) -> str:
    """Return a subquery that has the table's columns and no rows."""
    columns = []
    for column in table.columns:
        sql_type = "DOUBLE" if column.is_number else "VARCHAR"
        columns.append(f'NULL::{sql_type} AS "{column.name}"')
    return f"(SELECT {', '.join(columns)} WHERE false)"


def _sources(workspace: Workspace) -> dict[str, str]:
    """Return the table or subquery to store in each file, by the file's path without its suffix."""
    present = workspace.tables("inputs")
    sources = {}
    for name, table in TABLES.items():
        sources[f"inputs/{name}"] = f"inputs.{name}" if name in present else _without_rows(table)
    for name in ("log_days", "log_files", "places", "profile"):
        if name in present:
            sources[f"inputs/{name}"] = f"inputs.{name}"
    for name in workspace.tables("raw"):
        sources[f"raw/{name}"] = f"(SELECT * EXCLUDE (_part, _typed) FROM raw.{name})"
    return sources


def write_inputs(workspace: Workspace, folder: Path, run_id: str) -> None:
    """Write the inputs as Parquet into a run's folder.

    `inputs/` gets every table, empty if the study has none, so that queries need not ask. `raw/` gets them as found.
    """
    for name, source in _sources(workspace).items():
        path = folder / f"{name}.parquet"
        path.parent.mkdir(exist_ok=True)
        query = f"SELECT $study::VARCHAR AS study, $run::VARCHAR AS run_id, * FROM {source}"
        rows = workspace.database.sql(f"FROM ({query})", params={"study": workspace.study.name, "run": run_id})
        try:
            rows.write_parquet(str(path), compression="zstd")
        except duckdb.IOException as error:
            raise OSError(str(error)) from None
