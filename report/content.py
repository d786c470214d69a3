"""Everything that a report shows, as plain data. Nodes and vehicles are referred to by position."""

import json
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

from report.changes import NEARLY_FULL
from report.designs import DESIGNS
from report.geography import mapped, schematic
from warehouse.query import connect

_MOST_ALLOCATIONS = 1_000_000  # beyond this, later scenarios keep their figures but have no map
_MOST_PAIRS = 3_000_000  # and beyond this, they have no list of detours
_FIGURES = """scenario AS name, status, total_cost, fixed_cost, handling_cost, routing_cost, vehicle_cost, carbon_cost,
    lower_bound, gap, small_hubs, central_hubs, trucks, empty_km, co2_kg, mean_hours, longest_hours, promised_hours,
    on_time, baseline_cost, saving, baseline_breaks, message, description, truck_km, fill, own_cost, regret,
    regret_at_most, lost_hub, extra_cost"""
_OF_TODAY = """scenario, total_cost, fixed_cost, handling_cost, routing_cost, vehicle_cost, carbon_cost, small_hubs,
    central_hubs, trucks, truck_km, fill, mean_hours"""


def _rows(database: duckdb.DuckDBPyConnection, query: str) -> list[dict[str, Any]]:
    return list(database.sql(query).to_arrow_table().to_pylist())


def _places(database: duckdb.DuckDBPyConnection, nodes: list[dict[str, Any]]) -> tuple[Any, dict[str, Any] | None]:
    lon, lat = (np.array([node[name] for node in nodes], dtype=float) for name in ("lon", "lat"))
    if not np.isnan(lon).any():
        return mapped(lon, lat)
    has_km = database.execute("FROM inputs.distances LIMIT 1").fetchall()
    pairs = database.execute(f"""
        SELECT a.id AS a, b.id AS b, sum({"km" if has_km else "cost"}) AS apart
            FROM inputs.{"distances" if has_km else "costs"}
        JOIN ids a ON a.node = origin JOIN ids b ON b.node = destination GROUP BY ALL""").fetchnumpy()
    apart = np.zeros((len(nodes), len(nodes)))
    apart[np.asarray(pairs["a"]), np.asarray(pairs["b"])] = pairs["apart"]
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max()  # no road
    return schematic(apart), None


def _scenarios(database: duckdb.DuckDBPyConnection) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Each keeps only the parameters that vary; the others are returned once."""
    scenarios = _rows(
        database, f"SELECT {_FIGURES}, settings FROM scenarios JOIN solves USING (scenario) ORDER BY position"
    )
    for scenario in scenarios:
        settings = json.loads(scenario.pop("settings"))
        scenario["parameters"] = settings["parameters"]
        scenario["tolerance"] = settings["solver"]["gap"]
    for factor in ("backbone_factor", "direct_factor"):  # older runs lack the second
        if all(s["parameters"].get(factor) == s["parameters"]["trunk_factor"] for s in scenarios):
            for scenario in scenarios:
                del scenario["parameters"][factor]
    common = {
        name: value
        for name, value in scenarios[0]["parameters"].items()
        if all(s["parameters"][name] == value for s in scenarios)
    }
    for scenario in scenarios:
        scenario["parameters"] = {name: value for name, value in scenario["parameters"].items() if name not in common}
    by_name = {scenario["name"]: scenario for scenario in scenarios}
    for part, query in DESIGNS.items():
        for name, content in database.execute(query).fetchall():
            by_name[name][part] = content
    return scenarios, common


def _add_today(database: duckdb.DuckDBPyConnection, scenarios: list[dict[str, Any]]) -> None:
    """The same queries find the tables of today's network first."""
    database.execute("SET search_path = 'today,main'")
    today = {row.pop("scenario"): row for row in _rows(database, f"SELECT {_OF_TODAY} FROM scenarios")}
    for part in ("served", "hubs", "trunks"):
        for name, content in database.execute(DESIGNS[part]).fetchall():
            today[name][part] = content
    database.execute("RESET search_path")
    for scenario in scenarios:
        scenario["today"] = today[scenario["name"]]


def report_content(run: Path) -> dict[str, Any]:
    with connect([run]) as database:
        database.execute(f"""
            CREATE TABLE ids AS SELECT node, (row_number() OVER (ORDER BY node) - 1)::INTEGER AS id, lon, lat
                FROM inputs.nodes;
            CREATE TABLE kinds AS SELECT vehicle, (row_number() OVER (ORDER BY vehicle) - 1)::INTEGER AS id
                FROM trucks GROUP BY vehicle;
            CREATE TABLE traced AS SELECT scenario FROM solves WHERE position * (SELECT count(*) ** 2
                FROM ids) < {_MOST_PAIRS};
            CREATE TABLE shown AS SELECT scenario FROM solves WHERE position * (SELECT count(*)
                FROM ids) < {_MOST_ALLOCATIONS}""")
        nodes = _rows(
            database,
            """SELECT node, lon, lat, coalesce(sent, 0) AS sent, coalesce(received, 0) AS received, coalesce(opened,
                0) AS opened
            FROM ids
            LEFT JOIN (SELECT origin AS node, round(sum(parcels), 4) AS sent FROM inputs.demand GROUP BY 1) USING (node)
            LEFT JOIN (SELECT destination AS node, round(sum(parcels), 4) AS received FROM inputs.demand
                GROUP BY 1) USING (node)
            LEFT JOIN (SELECT node, count(*) AS opened FROM hubs GROUP BY 1) USING (node) ORDER BY id""",
        )
        points, land = _places(database, nodes)
        scenarios, common = _scenarios(database)
        if (run / "today").exists():
            _add_today(database, scenarios)
        (about,) = _rows(
            database,
            """SELECT study, run_id, currency, frontier, period, assumptions, base, stressed,
                      strftime(finished_at, '%Y-%m-%d %H:%M UTC') AS time FROM runs""",
        )
        return about | {
            "assumptions": json.loads(about["assumptions"] or "[]"),
            "base": json.loads(about["base"] or "null"),
            "nearly_full": NEARLY_FULL,
            "robust": next(iter(_rows(database, "SELECT goal, status, value, lower_bound FROM robust")), None),
            "own_networks": database.execute(
                "SELECT network_of, scenario, status, total_cost FROM own_networks"
            ).fetchall(),
            "nodes": [
                {"name": n["node"], "x": x, "y": y, "sent": n["sent"], "received": n["received"], "opened": n["opened"]}
                for n, (x, y) in zip(nodes, points.round(1).tolist(), strict=True)
            ],
            "land": land,
            "estimated": not (run / "raw" / "distances.parquet").exists()
            and bool(_rows(database, "FROM inputs.distances LIMIT 1")),
            "days": database.execute(
                "SELECT day::VARCHAR, round(parcels, 2) FROM inputs.log_days ORDER BY 1"
            ).fetchall(),
            "vehicles": [row["vehicle"] for row in _rows(database, "FROM kinds ORDER BY id")],
            "scenarios": scenarios,
            "parameters": common,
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
