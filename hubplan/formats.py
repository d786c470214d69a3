"""The answer to a query as a table for the eye, CSV, JSON or a workbook."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, TextIO

import duckdb

from hubplan.terminal import show_table, warn

_MOST_ROWS = 2000  # in a table for the eye
_FORMULA = re.compile(r"\s*(?![+-]?\d*\.?\d*\Z)[=+\-@]")  # a bare sign, or one before a number, runs nothing


def _columns(result: duckdb.DuckDBPyConnection) -> list[str]:
    """Repeated names are numbered, or JSON would keep only the last."""
    names: list[str] = []
    for name, *_ in result.description or ():
        unused = (name if k == 0 else f"{name}_{k}" for k in range(len(names) + 1))
        names.append(next(candidate for candidate in unused if candidate not in names))
    return names


def _rows(result: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(10_000):
        yield from batch


def show_rows(result: duckdb.DuckDBPyConnection) -> None:
    columns, rows = _columns(result), result.fetchmany(_MOST_ROWS + 1)
    show_table(columns, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        warn(f"Only the first {_MOST_ROWS:,} rows are shown; --format csv prints all.")


def write_csv(result: duckdb.DuckDBPyConnection, file: TextIO) -> None:
    """Text stays exact, for programs to read, so a spreadsheet could take some of it for a formula."""
    columns, writer = _columns(result), csv.writer(file, lineterminator="\n")
    count, first = 0, ""
    tables: tuple[Iterable[Sequence[Any]], ...] = [columns], _rows(result)
    for number, row in enumerate((row for rows in tables for row in rows), 1):
        writer.writerow([repr(value).removesuffix(".0") if isinstance(value, float) else value for value in row])
        for column, value in zip(columns, row, strict=True):
            if isinstance(value, str) and _FORMULA.match(value):
                count, first = count + 1, first or f"'{value[:60]}' (row {number:,}, column {column})"
    if count:
        others = f" and {count - 1:,} more" * (count > 1)
        warn(f"A spreadsheet would run {first}{others} as a formula. `hubplan sql --output FILE.xlsx` keeps text.")


def _json_value(value: object) -> object:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    return value if isinstance(value, int | None) else str(value)


def write_json(result: duckdb.DuckDBPyConnection, file: TextIO) -> None:
    columns, opening = _columns(result), "["
    for row in _rows(result):
        file.write(opening + json.dumps(dict(zip(columns, map(_json_value, row), strict=True)), ensure_ascii=False))
        opening = ",\n "
    file.write("[]\n" if opening == "[" else "]\n")


def as_sheet(result: duckdb.DuckDBPyConnection) -> bytes:
    from report.sheets import workbook_bytes  # which most queries need not wait for

    return workbook_bytes([("answer", _columns(result), _rows(result))], warn)
