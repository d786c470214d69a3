"""The command `hubplan sql`, which queries the stored runs."""

import csv
import io
import json
import sys
import textwrap
from functools import partial
from pathlib import Path

import duckdb

from hubplan.formats import as_sheet, show_rows, write_csv, write_json
from hubplan.saving import save
from hubplan.terminal import answer, out
from warehouse.query import describe_views, run_query
from warehouse.store import Warehouse, WarehouseError

_WRITERS = {"csv": write_csv, "json": write_json}


def sql_command(query: str | None, style: str, output: Path | None, folder: Path) -> None:
    """Print a query's answer in the format `style`, or save it as `output`. With no query, list the views."""
    warehouse = Warehouse(folder)
    if output is not None:
        _save_answer(warehouse, query, output)
    elif query is None:
        _list_views(describe_views(warehouse), style)
    else:
        run_query(warehouse, query, partial(_print, style))


def _save_answer(warehouse: Warehouse, query: str | None, output: Path) -> None:
    if query is None:
        raise WarehouseError("--output saves the answer to a query. Give one.")
    kind = output.suffix.lower().removeprefix(".")
    if kind not in ("xlsx", *_WRITERS):
        raise WarehouseError(f"{output} is not a kind of file that sql writes. End it in .xlsx, .csv or .json.")
    save(output, run_query(warehouse, query, partial(_content, kind)))
    answer(f"Wrote {output}")


def _print(style: str, result: duckdb.DuckDBPyConnection) -> None:
    if style in _WRITERS:
        _WRITERS[style](result, sys.stdout)
    elif [name for name, *_ in result.description] == ["explain_key", "explain_value"]:
        answer("\n".join(plan for _, plan in result.fetchall()))
    else:
        show_rows(result)


def _content(kind: str, result: duckdb.DuckDBPyConnection) -> bytes:
    if kind == "xlsx":
        return as_sheet(result)
    text = io.StringIO()
    _WRITERS[kind](result, text)
    return text.getvalue().encode()


def _list_views(views: list[tuple[str, str]], style: str) -> None:
    if style == "json":
        print(json.dumps([{"view": view, "columns": columns} for view, columns in views], ensure_ascii=False))
    elif style == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows([("view", "columns"), *views])
    else:
        fill = partial(textwrap.fill, width=max(out.width, 60))
        for view, columns in views:
            if not view.startswith(("history.", "raw.")):
                answer(fill(columns, initial_indent=f"{view:<20} ", subsequent_indent=" " * 21))
        for schema, meaning in (("history.", "Every run, with the same columns"), ("raw.", "The files' text as found")):
            names = ", ".join(view for view, _ in views if view.startswith(schema))
            answer(fill(f"{meaning}: {names}", initial_indent="\n"))
