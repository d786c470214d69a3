"""Writing a query's rows to a Parquet file, a batch at a time.

A column's type cannot be told from its first rows, which may be NULL, and SQLite mixes types within a column. So every
value is written as text first. A column that turns out to hold only numbers, some with a fraction, is then stored as
numbers, so that the reader never doubts whether 1.234 is a thousand.
"""

import datetime
import json
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from transforms.common import sizes
from transforms.sources.attempts import Terms

_NULL = type(None)
_NUMBERS = {int, float, Decimal}


def write_rows(names: Sequence[str], batches: Iterable[Sequence[Any]], target: Path, terms: Terms) -> None:
    """Write the rows under their column names, which may repeat. Without rows, the file has the names alone."""
    spool = target.with_suffix(".arrow")
    try:
        types = _write_texts(names, batches, spool, terms)
        _write_typed(names, types, spool, target)
    finally:
        spool.unlink(missing_ok=True)


def _write_texts(names: Sequence[str], batches: Iterable[Sequence[Any]], spool: Path, terms: Terms) -> list[Any]:
    """Write every value as text, and return the Arrow type that each column is to have."""
    schema = pa.schema([(name, pa.string()) for name in names])
    with_fractions = set()
    with_other_values = set()
    count = 0
    options = pa.ipc.IpcWriteOptions(compression="lz4")
    with spool.open("wb") as file, pa.ipc.new_stream(file, schema, options=options) as writer:
        for rows in batches:
            count += len(rows)
            _check_size(count, len(names), file.tell(), terms)
            columns = []
            for position, values in enumerate(zip(*rows, strict=True)):
                kinds = set(map(type, values)) - {_NULL}
                texts = pa.array(values if kinds <= {str} else map(_text, values), pa.string())
                if not kinds <= _NUMBERS:
                    with_other_values.add(position)
                elif pc.any(pc.match_substring_regex(texts, "[.e]")).as_py():
                    with_fractions.add(position)
                columns.append(texts)
            writer.write_batch(pa.record_batch(columns, schema=schema))
    numeric = with_fractions - with_other_values
    return [pa.float64() if position in numeric else pa.string() for position in range(len(names))]


def _write_typed(names: Sequence[str], types: list[Any], spool: Path, target: Path) -> None:
    schema = pa.schema(list(zip(names, types, strict=True)))
    with spool.open("rb") as file, pq.ParquetWriter(target, schema, compression="zstd") as writer:
        for batch in pa.ipc.open_stream(file):
            columns = [column.cast(kind) for column, kind in zip(batch.columns, types, strict=True)]
            writer.write_batch(pa.record_batch(columns, schema=schema))


def _check_size(rows: int, columns: int, written_bytes: int, terms: Terms) -> None:
    terms.size.check(written_bytes, terms.place, whole=False)
    if terms.is_log:
        sizes.LOG_ROWS.check(rows, terms.place, whole=False)
    else:
        sizes.ROWS.check(rows, terms.place, whole=False)
        sizes.CELLS.check(rows * columns, terms.place, whole=False)


def _text(value: Any) -> str | None:
    """Spell a value as an export would. A whole number has no fraction, since it may be a code."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, Decimal):
        whole = value.to_integral_value()
        return format(whole if whole == value else value, "f")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()  # a time stamp keeps its own clock and offset, and so its day
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value).decode("utf-8", "backslashreplace")
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
