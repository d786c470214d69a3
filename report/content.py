"""Everything that a report shows, as plain data. Nodes and vehicles are referred to by position."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

from report.changes import NEARLY_FULL
from report.designs import DESIGNS
from report.geography import Points, mapped, schematic
from report.places import places_summary
from warehouse.query import connect

Row = dict[str, Any]

_MOST_ALLOCATIONS = 1_000_000  # beyond this, later scenarios keep their figures but have no map
_MOST_PAIRS = 3_000_000  # and beyond this, they have no list of detours
_FIGURES = """scenario AS name, status, total_cost, fixed_cost, handling_cost, routing_cost, vehicle_cost, carbon_cost,
    lower_bound, gap, small_hubs, central_hubs, trucks, empty_km, co2_kg, mean_hours, longest_hours, promised_hours,
    on_time, baseline_cost, saving, baseline_breaks, message, description, truck_km, fill, own_cost, regret,
    regret_at_most, lost_hub, extra_cost"""
_OF_TODAY = """scenario, total_cost, fixed_cost, handling_cost, routing_cost, vehicle_cost, carbon_cost, small_hubs,
    central_hubs, trucks, truck_km, fill, mean_hours"""


def report_content(run: Path) -> Row:
    """Gather everything that the report of a run shows, in the form in which its script reads it."""
    with connect([run]) as database:
        _create_working_tables(database)
        nodes, land = _nodes_and_land(database)
        scenarios = _scenarios(database)
        common_parameters = _take_out_common_parameters(scenarios)
        if (run / "today").exists():
            _add_today(database, scenarios)
        robust = _rows(database, "SELECT goal, status, value, lower_bound FROM robust")
        distances_were_given = (run / "raw" / "distances.parquet").exists()
        return _about_the_run(database) | {
            "nearly_full": NEARLY_FULL,
            "robust": robust[0] if robust else None,
            "own_networks": _tuples(database, "SELECT network_of, scenario, status, total_cost FROM own_networks"),
            "nodes": nodes,
            "land": land,
            "estimated": not distances_were_given and _has_distances(database),
            "days": _tuples(database, "SELECT day::VARCHAR, round(parcels, 2) FROM inputs.log_days ORDER BY 1"),
            "places": places_summary(database),
            "vehicles": [row["vehicle"] for row in _rows(database, "FROM vehicle_ids ORDER BY id")],
            "scenarios": scenarios,
            "parameters": common_parameters,
            "warnings": _rows(
                database,
                "SELECT table_name, file, file_row, column_name, message, suspect FROM warnings "
                "WHERE severity = 'warning'",
            ),
            "since_last_run": _rows(database, "SELECT previous_run_id, message FROM since_last_run ORDER BY position"),
            "corrections": _rows(
                database,
                "SELECT DISTINCT table_name, key, column_name, was, now, reason FROM inputs.corrections ORDER BY ALL",
            ),
        }


def _rows(database: duckdb.DuckDBPyConnection, query: str) -> list[Row]:
    return list(database.sql(query).to_arrow_table().to_pylist())


def _tuples(database: duckdb.DuckDBPyConnection, query: str) -> list[tuple[Any, ...]]:
    return database.execute(query).fetchall()


def _has_distances(database: duckdb.DuckDBPyConnection) -> bool:
    return bool(_tuples(database, "FROM inputs.distances LIMIT 1"))


def _create_working_tables(database: duckdb.DuckDBPyConnection) -> None:
    """Number the nodes and the vehicles, and list the scenarios that get a map and those that get their detours."""
    database.execute(f"""
        CREATE TABLE node_ids AS
        SELECT node, (row_number() OVER (ORDER BY node) - 1)::INTEGER AS id, lon, lat
        FROM inputs.nodes;

        CREATE TABLE vehicle_ids AS
        SELECT vehicle, (row_number() OVER (ORDER BY vehicle) - 1)::INTEGER AS id
        FROM trucks
        GROUP BY vehicle;

        CREATE TABLE with_detours AS
        SELECT scenario FROM solves WHERE position * (SELECT count(*) ** 2 FROM node_ids) < {_MOST_PAIRS};

        CREATE TABLE with_map AS
        SELECT scenario FROM solves WHERE position * (SELECT count(*) FROM node_ids) < {_MOST_ALLOCATIONS}""")


def _about_the_run(database: duckdb.DuckDBPyConnection) -> Row:
    query = """
        SELECT study, run_id, currency, frontier, period, assumptions, base, stressed,
               strftime(finished_at, '%Y-%m-%d %H:%M UTC') AS time
        FROM runs"""
    (about,) = _rows(database, query)
    about["assumptions"] = json.loads(about["assumptions"] or "[]")
    about["base"] = json.loads(about["base"] or "null")
    return about


def _nodes_and_land(database: duckdb.DuckDBPyConnection) -> tuple[list[Row], Row | None]:
    """Return the nodes with their places on the page, and the land around them if they have coordinates.

    Each node has the parcels that it sends and receives, and the number of scenarios that open a hub there.
    """
    query = """
        SELECT node, lon, lat,
               coalesce(sent, 0) AS sent,
               coalesce(received, 0) AS received,
               coalesce(opened, 0) AS opened
        FROM node_ids
        LEFT JOIN (SELECT origin AS node, round(sum(parcels), 4) AS sent FROM inputs.demand GROUP BY 1)
            USING (node)
        LEFT JOIN (SELECT destination AS node, round(sum(parcels), 4) AS received FROM inputs.demand GROUP BY 1)
            USING (node)
        LEFT JOIN (SELECT node, count(*) AS opened FROM hubs GROUP BY 1)
            USING (node)
        ORDER BY id"""
    rows = _rows(database, query)
    lon = np.array([row["lon"] for row in rows], dtype=float)
    lat = np.array([row["lat"] for row in rows], dtype=float)
    if np.isnan(lon).any():
        points = schematic(_separations(database, len(rows)))
        land = None
    else:
        points, land = mapped(lon, lat)
    nodes = [
        {"name": row["node"], "x": x, "y": y, "sent": row["sent"], "received": row["received"], "opened": row["opened"]}
        for row, (x, y) in zip(rows, points.round(1).tolist(), strict=True)
    ]
    return nodes, land


def _separations(database: duckdb.DuckDBPyConnection, node_count: int) -> Points:
    """Return how far apart the nodes are, as [origin, destination]: in km or, without distances, in cost."""
    table, column = ("distances", "km") if _has_distances(database) else ("costs", "cost")
    pairs = database.execute(f"""
        SELECT source.id AS source_id, target.id AS target_id, sum({column}) AS apart
        FROM inputs.{table}
        JOIN node_ids source ON source.node = origin
        JOIN node_ids target ON target.node = destination
        GROUP BY ALL""").fetchnumpy()
    apart = np.zeros((node_count, node_count))
    apart[np.asarray(pairs["source_id"]), np.asarray(pairs["target_id"])] = pairs["apart"]
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max()  # no road
    return apart


def _scenarios(database: duckdb.DuckDBPyConnection) -> list[Row]:
    """Return each scenario with its figures, its parameters and the parts of its design."""
    query = f"SELECT {_FIGURES}, settings FROM scenarios JOIN solves USING (scenario) ORDER BY position"
    scenarios = _rows(database, query)
    for scenario in scenarios:
        settings = json.loads(scenario.pop("settings"))
        scenario["parameters"] = settings["parameters"]
        scenario["tolerance"] = settings["solver"]["gap"]
    _add_design_parts(database, {scenario["name"]: scenario for scenario in scenarios}, DESIGNS)
    return scenarios


def _add_design_parts(database: duckdb.DuckDBPyConnection, scenarios: dict[str, Row], parts: Iterable[str]) -> None:
    """Add the answers to the named queries of `DESIGNS` to the scenarios, which are given by name."""
    for part in parts:
        for name, content in _tuples(database, DESIGNS[part]):
            scenarios[name][part] = content


def _take_out_common_parameters(scenarios: list[Row]) -> Row:
    """Leave each scenario only the parameters that vary, and return the others.

    A factor that follows `trunk_factor` in every scenario is dropped altogether.
    """
    parameter_sets = [scenario["parameters"] for scenario in scenarios]
    for factor in ("backbone_factor", "direct_factor"):  # older runs lack the second
        if all(parameters.get(factor) == parameters["trunk_factor"] for parameters in parameter_sets):
            for parameters in parameter_sets:
                del parameters[factor]
    common = {
        name: value
        for name, value in parameter_sets[0].items()
        if all(parameters[name] == value for parameters in parameter_sets)
    }
    for scenario in scenarios:
        scenario["parameters"] = {name: value for name, value in scenario["parameters"].items() if name not in common}
    return common


def _add_today(database: duckdb.DuckDBPyConnection, scenarios: list[Row]) -> None:
    """Give each scenario today's network. With the schema `today` first on the path, the same queries find it."""
    database.execute("SET search_path = 'today,main'")
    today = {row.pop("scenario"): row for row in _rows(database, f"SELECT {_OF_TODAY} FROM scenarios")}
    _add_design_parts(database, today, ("served", "hubs", "trunks"))
    database.execute("RESET search_path")
    for scenario in scenarios:
        scenario["today"] = today[scenario["name"]]
