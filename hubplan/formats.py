"""The answer to a query as a table for the eye, CSV, JSON or a workbook."""

import csv
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, TextIO

import duckdb

from hubplan.terminal import show_table, warn
from transforms.common.findings import some

_MOST_ROWS = 2000  # in a table for the eye
_FORMULA = re.compile(r"\s*(?![+-]?\d*\.?\d*\Z)[=+\-@]")  # a bare sign, or one before a number, runs nothing


def _columns(result: duckdb.DuckDBPyConnection) -> list[str]:
    """Return the names of the columns. Repeated names are numbered, or JSON would keep only the last."""
    names: list[str] = []
    for name, *_ in result.description or ():
        unique = name
        number = 0
        while unique in names:
            number += 1
            unique = f"{name}_{number}"
        names.append(unique)
    return names


def _rows(result: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(10_000):
        yield from batch


def show_rows(result: duckdb.DuckDBPyConnection) -> None:
    """Print the first rows of an answer as a table, with a warning if there are more."""
    columns = _columns(result)
    rows = result.fetchmany(_MOST_ROWS + 1)
    show_table(columns, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        warn(f"Only the first {_MOST_ROWS:,} rows are shown; --format csv prints all.")


def write_csv(result: duckdb.DuckDBPyConnection, file: TextIO) -> None:
    """Write an answer as CSV.

    Text stays exact, for programs to read, so there is a warning if a spreadsheet would take some of it for a formula.
    """
    columns = _columns(result)
    writer = csv.writer(file, lineterminator="\n")
    lines: Iterable[Sequence[Any]] = itertools.chain([columns], _rows(result))
    formula_count = 0
    first_formula = ""
    for number, row in enumerate(lines, 1):
        writer.writerow([repr(value).removesuffix(".0") if isinstance(value, float) else value for value in row])
        for column, value in zip(columns, row, strict=True):
            if isinstance(value, str) and _FORMULA.match(value):
                formula_count += 1
                first_formula = first_formula or f"'{value[:60]}' (row {number:,}, column {column})"
    if formula_count:
        formulas = some([first_formula], count=formula_count)
        warn(f"A spreadsheet would run {formulas} as a formula. `hubplan sql --output FILE.xlsx` keeps text.")


def _json_value(value: object) -> object:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    return value if isinstance(value, int | None) else str(value)


def write_json(result: duckdb.DuckDBPyConnection, file: TextIO) -> None:
    """Write an answer as a JSON list, with an object on a line for each row. Numbers that are not finite are null."""
    columns = _columns(result)
    is_empty = True
    for row in _rows(result):
        record = {column: _json_value(value) for column, value in zip(columns, row, strict=True)}
        file.write("[" if is_empty else ",\n ")
        file.write(json.dumps(record, ensure_ascii=False))
        is_empty = False
    file.write("[]\n" if is_empty else "]\n")


def as_sheet(result: duckdb.DuckDBPyConnection) -> bytes:
    """Return an answer as a workbook of one sheet."""
    from report.sheets import workbook_bytes  # which most queries need not wait for

    return workbook_bytes([("answer", _columns(result), _rows(result))], warn)
