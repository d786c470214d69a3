"""A study's data profile: the row counts, totals and single figures that a run compares with the last run's."""

import glob
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import duckdb
import pandas as pd

from transforms.common.schema import TABLES, Table
from transforms.reading.workspace import Workspace

ROWS = "rows"
LOG_PARCELS = "parcels in the log"
PARCELS_A_DAY = "parcels a day"
DEMAND = "parcels in the period"  # what the model is given, such as the peak day's
WEIGHT_AS_LOGGED = "kg a parcel"
WEIGHT_BY_COMMODITY = "kg a parcel, going by the commodities"

# These tables are small and typed by hand, and one wrong figure in them can decide the design.
_COMPARED_BY_ROW = ("hubs", "vehicles", "commodities")


class Measure(NamedTuple):
    """One figure of a profile. `key` names a row, or is empty for a figure of the whole table."""

    table: str
    key: str
    name: str  # a column, or one of the constants above


Profile = dict[Measure, float | None]


def store_profile(workspace: Workspace) -> None:
    """Add the table `inputs.profile`, from the validated tables."""
    clean = workspace.tables("clean")
    relations = {name: f"clean.{name}" for name in workspace.parts if name in clean}
    if "corrections" in workspace.tables("raw"):
        relations["corrections"] = "raw.corrections"
    if "log_days" in workspace.tables("inputs"):
        relations["log_days"] = "inputs.log_days"
    if workspace.logs:
        relations["log_totals"] = "clean.log_totals"
    profile = _profile(workspace.database, relations)
    rows = [(*measure, value) for measure, value in profile.items()]
    frame = pd.DataFrame(rows, columns=["table_name", "key", "measure", "value"])
    workspace.store("inputs.profile", frame.astype({"value": float}))


def comparable_profiles(last_run: Path, workspace: Workspace) -> tuple[Profile, Profile]:
    """The profile of a stored run, and the workspace's own, both made in the same way."""
    database = workspace.database
    stored = last_run / "inputs" / "profile.parquet"
    if stored.exists():
        return _read(database, _parquet(stored)), _read(database, "inputs.profile")

    # A run from before profiles were stored has its derived inputs, which can stand in on both sides.
    given_then = {path.stem for path in last_run.glob("raw/*.parquet")}
    then = {path.stem: _parquet(path) for path in last_run.glob("inputs/*.parquet")}
    now = {name: f"inputs.{name}" for name in workspace.tables("inputs")}
    return (
        _profile(database, _derived_relations(then, given_then)),
        _profile(database, _derived_relations(now, set(workspace.parts))),
    )


def _parquet(path: Path) -> str:
    escaped = glob.escape(str(path)).replace("'", "''")
    return f"read_parquet('{escaped}', hive_partitioning = false)"


def _read(database: duckdb.DuckDBPyConnection, relation: str) -> Profile:
    rows = database.execute(f"SELECT table_name, key, measure, value FROM {relation}").fetchall()
    return {Measure(table, key, name): value for table, key, name, value in rows}


def _derived_relations(inputs: Mapping[str, str], given: set[str]) -> dict[str, str]:
    """The derived tables that the study gave, without the rows that depend on its scenarios."""
    relations = {name: relation for name, relation in inputs.items() if name in given or name == "log_days"}
    if "vehicles" in relations:
        relations["vehicles"] = f"(FROM {inputs['vehicles']} WHERE leg <> 'direct' AND commodity IS NOT NULL)"
    if "log_days" in inputs:
        sums = "sum(rows) AS rows, sum(parcels) AS parcels"
        relations["log_totals"] = f"(SELECT {sums}, NULL AS weight_kg FROM {inputs['log_days']})"
    return relations


def _profile(database: duckdb.DuckDBPyConnection, relations: Mapping[str, str]) -> Profile:
    """`relations` has the SQL for each given table and, with a log, for `log_totals` and `log_days`."""
    profile: Profile = {}
    for name, table in TABLES.items():
        if name == "demand" and "log_totals" in relations:
            profile.update(_log_figures(database, relations))
        elif name in relations:
            profile.update(_table_figures(database, table, relations[name]))
    return profile


def _table_figures(
    database: duckdb.DuckDBPyConnection, table: Table, relation: str
) -> Iterator[tuple[Measure, float | None]]:
    present = database.sql(f"FROM {relation}").columns
    figures = [column.name for column in table.columns if column.is_number and column.name in present]
    # Sizes are summed, so that east and west do not cancel out. `no road` is infinite, and has no size.
    totals = [f'sum(abs("{name}")) FILTER (isfinite("{name}"))' for name in figures]
    (row,) = database.execute(f"SELECT {', '.join(['count(*)', *totals])} FROM {relation}").fetchall()
    for name, value in zip((ROWS, *figures), row, strict=True):
        yield Measure(table.name, "", name), value

    if table.name in _COMPARED_BY_ROW:
        key = f"concat_ws(', ', {', '.join(table.key)})"
        for label, *values in database.execute(f"SELECT {key}, {', '.join(figures)} FROM {relation}").fetchall():
            for name, value in zip(figures, values, strict=True):
                yield Measure(table.name, label, name), value


def _log_figures(
    database: duckdb.DuckDBPyConnection, relations: Mapping[str, str]
) -> Iterator[tuple[Measure, float | None]]:
    queries = {
        ROWS: f"SELECT rows FROM {relations['log_totals']}",
        LOG_PARCELS: f"SELECT parcels FROM {relations['log_totals']}",
        DEMAND: f"SELECT sum(parcels) FROM {relations['demand']}",
        WEIGHT_AS_LOGGED: f"SELECT weight_kg / parcels FROM {relations['log_totals']}",
    }
    if "log_days" in relations:
        queries[PARCELS_A_DAY] = f"SELECT avg(parcels) FROM {relations['log_days']}"
    if "commodities" in relations:
        queries[WEIGHT_BY_COMMODITY] = f"""
            SELECT sum(parcels * weight_kg) / sum(parcels)
            FROM {relations["demand"]} d JOIN {relations["commodities"]} c
                ON d.commodity::VARCHAR = c.commodity::VARCHAR"""
    for name, query in queries.items():
        ((value,),) = database.execute(query).fetchall()
        if value is not None:
            yield Measure("demand", "", name), float(value)
