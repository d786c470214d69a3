"""Writing result tables a batch at a time, so that memory does not grow with the number of scenarios."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

_BATCH_ROWS = 5_000


def write_tables(folder: Path, schemas: Mapping[str, Any], rows: Iterable[tuple[str, dict[str, Any]]]) -> None:
    """Write a Parquet file for each of the `schemas`, even if it gets no rows. `rows` pairs each row with its table."""
    for name in schemas:
        (folder / name).parent.mkdir(exist_ok=True)
    with ExitStack() as files:
        writers = {
            name: files.enter_context(pq.ParquetWriter(folder / f"{name}.parquet", schema, compression="zstd"))
            for name, schema in schemas.items()
        }
        pending: dict[str, list[dict[str, Any]]] = {name: [] for name in schemas}

        def flush(name: str) -> None:
            writers[name].write_table(pa.Table.from_pylist(pending[name], schemas[name]))
            pending[name].clear()

        for name, row in rows:
            pending[name].append(row)
            if len(pending[name]) == _BATCH_ROWS:
                flush(name)
        for name in schemas:
            flush(name)
