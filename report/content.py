"""Everything that a report shows, as plain data. Nodes and vehicles are referred to by position."""

import json
from pathlib import Path
from typing import Any

import duckdb
import numpy as np

from report.geography import mapped, schematic
from warehouse.query import connect
from warehouse.views import PATHS

_MOST_ALLOCATIONS = 1_000_000  # beyond this, later scenarios keep their figures but have no map
_DETOURS = 10
_FIGURES = """scenario AS name, status, total_cost, fixed_cost, handling_cost, routing_cost, vehicle_cost, carbon_cost,
    lower_bound, gap, small_hubs, central_hubs, trucks, empty_km, co2_kg, mean_hours, longest_hours, promised_hours,
    on_time, baseline_cost, saving, baseline_breaks, message, description"""
_DESIGNS = {
    "served": """SELECT scenario, [list(c.id ORDER BY n.id), list(d.id ORDER BY n.id)]
        FROM allocations a JOIN ids n USING (node) JOIN ids c ON c.node = collect_hub JOIN ids d ON d.node = deliver_hub
        SEMI JOIN shown USING (scenario) GROUP BY scenario""",
    "hubs": """SELECT scenario, list((n.id, p.id, level, round(load, 2), capacity, fixed_cost)
        ORDER BY n.id <> p.id, load DESC, n.id)
        FROM hubs h JOIN ids n USING (node) JOIN ids p ON p.node = parent SEMI JOIN shown USING (scenario)
            GROUP BY scenario""",
    "trunks": """SELECT scenario, list((a.id, b.id, coalesce(parcels, 0), coalesce(trucks, 0))
                                       ORDER BY parcels, a.id, b.id)
        FROM (SELECT scenario, origin, destination, leg, round(sum(parcels), 2) AS parcels FROM arcs GROUP BY ALL)
        FULL JOIN (SELECT scenario, origin, destination, leg, sum(trucks) AS trucks FROM trucks GROUP BY ALL)
            USING (scenario, origin, destination, leg)
        JOIN ids a ON a.node = origin JOIN ids b ON b.node = destination SEMI JOIN shown USING (scenario)
        WHERE leg NOT IN ('collect', 'deliver') GROUP BY scenario""",
    # What each node sends and receives, where that is not just its demand times `demand_scale`.
    "volumes": """WITH pairs AS (
            SELECT s.scenario, d.origin, d.destination,
                   d.parcels * coalesce(a.origin_scale, 1) * coalesce(b.destination_scale, 1) AS parcels
            FROM (SELECT DISTINCT scenario FROM scales) s
            CROSS JOIN (SELECT origin, destination, sum(parcels) AS parcels FROM inputs.demand GROUP BY ALL) d
            LEFT JOIN scales a ON (a.scenario, a.node) = (s.scenario, d.origin)
            LEFT JOIN scales b ON (b.scenario, b.node) = (s.scenario, d.destination))
        SELECT scenario, [list(coalesce(sent, 0) ORDER BY id), list(coalesce(received, 0) ORDER BY id)]
        FROM ids CROSS JOIN (SELECT DISTINCT scenario FROM scales)
        LEFT JOIN (SELECT scenario, origin AS node, round(sum(parcels), 4) AS sent FROM pairs GROUP BY ALL)
            USING (scenario, node)
        LEFT JOIN (SELECT scenario, destination AS node, round(sum(parcels), 4) AS received FROM pairs GROUP BY ALL)
            USING (scenario, node)
        GROUP BY scenario""",
    "shortcut": "SELECT scenario, round(sum(parcels), 4) FROM shortcuts GROUP BY scenario",
    # With lanes, the pairs of hubs whose way adds the most parcel-km to the road between them.
    "detours": f"""WITH ways AS (
            SELECT scenario, [collect_hub, first_central, last_central, deliver_hub] AS stops, sum(parcels) AS parcels
            FROM ({PATHS}) SEMI JOIN (FROM scenarios WHERE direct_lanes) USING (scenario)
            SEMI JOIN shown USING (scenario)
            WHERE collect_hub <> deliver_hub GROUP BY ALL),
        driven AS (
            SELECT scenario, stops, parcels, sum(km) AS km FROM ways CROSS JOIN range(1, 4) hop(k)
            JOIN inputs.distances ON origin = stops[k] AND destination = stops[k + 1] GROUP BY ALL)
        SELECT scenario, max_by((stops, round(parcels, 2), round(driven.km), round(road.km)),
                                (parcels * (driven.km - road.km), stops), {_DETOURS})
        FROM driven JOIN inputs.distances road ON origin = stops[1] AND destination = stops[4]
        WHERE driven.km > road.km + 1 GROUP BY scenario""",
    "fleet": """SELECT scenario, list((n.id, v.id, arriving, leaving) ORDER BY n.id, v.id)
        FROM (SELECT scenario, node, vehicle, sum(arriving) AS arriving, sum(leaving) AS leaving
              FROM (SELECT scenario, destination AS node, vehicle, trucks AS arriving, 0 AS leaving FROM trucks
                    UNION ALL SELECT scenario, origin, vehicle, 0, trucks FROM trucks) GROUP BY ALL)
        SEMI JOIN hubs USING (scenario, node) JOIN ids n USING (node) JOIN kinds v USING (vehicle)
        SEMI JOIN shown USING (scenario) GROUP BY scenario""",
}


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
    for part, query in _DESIGNS.items():
        for name, content in database.execute(query).fetchall():
            by_name[name][part] = content
    return scenarios, common


def report_content(run: Path) -> dict[str, Any]:
    with connect([run]) as database:
        database.execute(f"""
            CREATE TABLE ids AS SELECT node, (row_number() OVER (ORDER BY node) - 1)::INTEGER AS id, lon, lat
                FROM inputs.nodes;
            CREATE TABLE kinds AS SELECT vehicle, (row_number() OVER (ORDER BY vehicle) - 1)::INTEGER AS id
                FROM trucks GROUP BY vehicle;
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
        (about,) = _rows(
            database,
            "SELECT study, run_id, currency, frontier, strftime(finished_at, '%Y-%m-%d %H:%M UTC') AS time FROM runs",
        )
        return about | {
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
                database, "SELECT table_name, file, file_row, message FROM warnings WHERE severity = 'warning'"
            ),
            "corrections": _rows(
                database,
                "SELECT DISTINCT table_name, key, column_name, was, now, reason FROM inputs.corrections ORDER BY ALL",
            ),
        }
