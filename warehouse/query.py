"""SQL on stored runs, from a database in memory. No file is ever opened for writing, so no reader blocks a run."""

import glob
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import duckdb

from warehouse.added import ADDED_TABLES, completed
from warehouse.attempts import read_attempts
from warehouse.integrity import damage_error, damaged_files, require_intact
from warehouse.read_only import execute_reading, is_locked_out, refusal
from warehouse.store import Warehouse, WarehouseError, latest_of
from warehouse.views import VIEWS

Result = TypeVar("Result")

logger = logging.getLogger("hubplan")

_FOLDERS = ("today", "inputs", "raw")
_ATTEMPT_COLUMNS = {
    "study": "VARCHAR",
    "started_at": "TIMESTAMP",
    "outcome": "VARCHAR",
    "message": "VARCHAR",
    "run_id": "VARCHAR",
    "finished_at": "TIMESTAMP",
}
_TODAY = ("scenarios", "hubs", "allocations", "arcs", "trucks")  # empty where no run has a baseline


def literal(text: str) -> str:
    """Write a text as an SQL string."""
    return "'" + text.replace("'", "''") + "'"


def _files_by_view(latest: list[Path], history: list[Path]) -> dict[str, list[Path]]:
    """Return the files behind each view, by its name with its schema. Only the results have a history."""
    files: dict[str, list[Path]] = defaultdict(list)
    if latest:
        for table in ADDED_TABLES:  # these have a view even if no run has the file
            files[table if "." in table else f"main.{table}"] = []
    for run in latest:
        folders = {"main": run} | {schema: run / schema for schema in _FOLDERS}
        for schema, folder in folders.items():
            for path in sorted(folder.glob("*.parquet")):
                files[f"{schema}.{path.stem}"].append(path)
    result_tables = [view.removeprefix("main.") for view in files if view.startswith("main.")]
    for table in result_tables:
        paths = [run / f"{table}.parquet" for run in history]
        if table in ADDED_TABLES:
            paths = [path for path in paths if path.exists()]
        files[f"history.{table}"] = paths
    return files


def _words(query: str) -> set[str]:
    return set(re.findall(r"\w+", query.lower()))


def _lists_views(query: str) -> bool:
    """Return whether the query may ask the catalogue which views there are."""
    return any(word.startswith(("show", "information_schema", "duckdb_")) for word in _words(query))


def connect(
    latest: list[Path], history: Iterable[Path] = (), query: str | None = None, left_out: Collection[Path] = ()
) -> duckdb.DuckDBPyConnection:
    """Open a database in memory with views on the runs `latest` and, in the schema `history`, on the runs `history`.

    Given a `query`, only the views that it mentions are made, since each view opens all its files. The files
    `left_out` are not read.
    """
    database = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""})
    with suppress(duckdb.InvalidInputException):  # in Jupyter without ipywidgets, where the bar is off anyway
        database.execute("SET enable_progress_bar = false")
    database.execute("SET TimeZone = 'UTC'")  # which older runs' times are in
    database.execute("; ".join(f"CREATE SCHEMA {name}" for name in ("history", *_FOLDERS)))
    needs_all = query is None or _lists_views(query)
    words = _words(query or "") | {"main"}
    computed_views = [name for name in VIEWS if needs_all or name in words]
    for name in computed_views:
        words |= _words(VIEWS[name])

    for view, paths in _files_by_view(latest, list(history)).items():
        if needs_all or set(view.split(".")) <= words:
            _create_stored_view(database, view, [path for path in paths if path not in left_out])
    if needs_all or "today" in words:
        for name in _TODAY:
            with suppress(duckdb.CatalogException):  # a run has it already, or the query does not use it
                database.execute(f"CREATE VIEW today.{name} AS FROM main.{name} WHERE false")
    for name in computed_views:
        with suppress(duckdb.CatalogException):  # there are no runs to build it on
            database.execute(f"CREATE VIEW {name} AS {VIEWS[name]}")
    return database


def _create_stored_view(database: duckdb.DuckDBPyConnection, view: str, paths: list[Path]) -> None:
    """Create a view on Parquet files. With no files, only a table that older runs lack gets one, which is empty."""
    table = view.removeprefix("main.").removeprefix("history.")
    if paths:
        files = ", ".join(literal(glob.escape(str(path))) for path in paths)
        stored = f"FROM read_parquet([{files}], union_by_name = true, hive_partitioning = false)"
        database.execute(f"CREATE VIEW {view} AS {completed(table, stored)}")
    elif table in ADDED_TABLES:
        database.execute(f"CREATE VIEW {view} AS {completed(table, None)}")


def _add_attempts(database: duckdb.DuckDBPyConnection, warehouse: Warehouse) -> None:
    """Add the view `attempts`, which belongs to no run."""
    attempts = read_attempts(warehouse)
    cells = {name: [getattr(attempt, name) for attempt in attempts] for name in _ATTEMPT_COLUMNS}
    columns = ", ".join(f"unnest(${name}::VARCHAR[])::{kind} AS {name}" for name, kind in _ATTEMPT_COLUMNS.items())
    database.execute(f"CREATE TABLE attempts AS SELECT {columns}", cells)


def run_query(
    warehouse: Warehouse,
    query: str,
    fetch: Callable[[duckdb.DuckDBPyConnection], Result],
    left_out: Collection[Path] = (),
) -> Result:
    """Run a user's statements, which may only read, and `fetch` the answer of the last. Raises WarehouseError.

    If a file of an earlier run is damaged, the query runs again with a warning, and with that file among `left_out`.
    """
    warehouse.check_format()
    history = warehouse.runs()
    try:
        with connect(latest_of(history), history, query, left_out) as database:
            if "attempts" in _words(query) or _lists_views(query):
                _add_attempts(database, warehouse)
            return fetch(execute_reading(database, query))
    except duckdb.CatalogException as error:
        if not history:
            raise no_results(warehouse) from None
        raise WarehouseError(
            f"{_with_all_views(warehouse, query, error)}\n`hubplan sql` alone lists the views."
        ) from None
    except duckdb.OutOfMemoryException:
        raise WarehouseError("The query needs more memory than there is. Pick fewer scenarios with WHERE.") from None
    except duckdb.Error as error:
        if is_locked_out(error):
            raise refusal() from None
        if not all(run.exists() for run in history):  # a run was pruned meanwhile
            return run_query(warehouse, query, fetch, left_out)
        damaged = _damage_behind(error, history) - set(left_out)
        if not damaged:
            raise WarehouseError(str(error)) from None
    for path in sorted(damaged):
        if any(run in path.parents for run in latest_of(history)):
            raise damage_error(path)
        logger.warning("The stored file %s is missing or damaged, so the history lacks its rows.", path)
    return run_query(warehouse, query, fetch, {*left_out, *damaged})


def _damage_behind(error: duckdb.Error, history: list[Path]) -> set[Path]:
    """Return the damaged files of the runs that an error names."""
    return {path for run in history if run.name in str(error) for path in damaged_files(run)}


def _with_all_views(warehouse: Warehouse, query: str, error: duckdb.Error) -> duckdb.Error:
    """Provoke an error again with every view in place, since DuckDB suggests names only among those that exist."""
    try:
        with connect(warehouse.latest(), warehouse.latest()) as database:
            _add_attempts(database, warehouse)
            execute_reading(database, query)
    except duckdb.CatalogException as fuller:
        return fuller
    except duckdb.Error:  # a view that the query does not use is damaged
        return error
    return error


def no_results(warehouse: Warehouse, study: str | None = None) -> WarehouseError:
    """Return the error for a warehouse that has no runs, or none of the given study."""
    whose = f" of the study '{study}'" if study else ""
    return WarehouseError(
        f"There are no results{whose} in {warehouse.root}. Run `hubplan run`, or name another --warehouse."
    )


def describe_views(warehouse: Warehouse) -> list[tuple[str, str]]:
    """Return the name of each view, with its columns as one text."""
    warehouse.check_format()
    latest = warehouse.latest()
    if not latest:
        raise no_results(warehouse)
    for run in latest:
        require_intact(run)
    with connect(latest, latest) as database:
        _add_attempts(database, warehouse)
        return database.execute("""
            SELECT replace(table_schema || '.' || table_name, 'main.', ''),
                   string_agg(column_name, ', ' ORDER BY ordinal_position)
            FROM information_schema.columns
            GROUP BY table_schema, table_name
            ORDER BY list_position(['main', 'history', 'today', 'inputs', 'raw'], table_schema),
                     table_name""").fetchall()


def records(runs: list[Path], query: str, **parameters: object) -> list[dict[str, Any]]:
    """Run one of hubplan's own queries on the given runs, and return each row as a dictionary."""
    with connect(runs, query=query) as database:
        result = database.execute(query, parameters)
        names = [name for name, *_ in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
