"""hubplan sql"""

import csv
import json
import math
import sys
import textwrap
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from hubplan.terminal import answer, out, say, show_table
from warehouse.query import describe_views, run_query
from warehouse.store import Warehouse

_MOST_ROWS = 2000  # in a table for the eye


def sql_command(query: str | None, style: str, folder: Path) -> None:
    warehouse = Warehouse(folder)
    if query is not None:
        run_query(warehouse, query, {"table": _as_table, "csv": print_csv, "json": _as_json}[style])
        return
    views = describe_views(warehouse)
    if style == "json":
        print(json.dumps([{"view": view, "columns": columns} for view, columns in views], ensure_ascii=False))
    elif style == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows([("view", "columns"), *views])
    else:
        for view, columns in views:
            if not view.startswith(("history.", "raw.")):
                answer(
                    textwrap.fill(
                        columns, max(out.width, 60), initial_indent=f"{view:<20} ", subsequent_indent=" " * 21
                    )
                )
        for schema, meaning in (
            ("history.", "Every run, with the same columns"),
            ("raw.", "The files' text as found"),
        ):
            answer(
                textwrap.fill(
                    f"{meaning}: {', '.join(view for view, _ in views if view.startswith(schema))}",
                    max(out.width, 60),
                    initial_indent="\n",
                )
            )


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


def _as_table(result: duckdb.DuckDBPyConnection) -> None:
    columns, rows = _columns(result), result.fetchmany(_MOST_ROWS + 1)
    show_table(columns, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        say(f"Only the first {_MOST_ROWS:,} rows are shown; --format csv prints all.", "warning")


def print_csv(result: duckdb.DuckDBPyConnection) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_columns(result))
    for row in _rows(result):
        writer.writerow([repr(value).removesuffix(".0") if isinstance(value, float) else value for value in row])


def _json_value(value: object) -> object:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    return value if isinstance(value, int | None) else str(value)


def _as_json(result: duckdb.DuckDBPyConnection) -> None:
    columns, opening = _columns(result), "["
    for row in _rows(result):
        sys.stdout.write(
            opening + json.dumps(dict(zip(columns, map(_json_value, row), strict=True)), ensure_ascii=False)
        )
        opening = ",\n "
    print("[]" if opening == "[" else "]")
