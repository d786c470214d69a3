"""Stored results as a workbook, or one scenario as GeoJSON."""

import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import duckdb

from report.picking import Pick
from report.sheets import Sheet, workbook_bytes
from report.summary import assumptions, summary
from warehouse.query import connect, records
from warehouse.store import WarehouseError

Row = dict[str, Any]

_BY_SCENARIO = ("scenarios", "hubs", "allocations", "arcs", "trucks", "cost_to_serve", "shortcuts")
_MOST_ROUTES = 100_000  # a spreadsheet is no place for more
_ONLY = "WHERE $only::VARCHAR IS NULL OR scenario = $only"


# Every node, with the columns of its hub if it has one.
_NODES = """
    SELECT node, lon, lat, collect_hub, deliver_hub, tier, level, parent, load, capacity, fixed_cost, handling_cost
    FROM allocations
    LEFT JOIN hubs USING (scenario, node)
    JOIN (SELECT node, lon, lat FROM inputs.nodes) USING (node)
    WHERE scenario = $scenario
    ORDER BY node"""

# Every arc, summed over the commodities. It may have only parcels, or only trucks.
_ARCS = """
    SELECT origin, destination, leg,
           coalesce(parcels, 0) AS parcels,
           coalesce(routing_cost, 0) AS routing_cost,
           trucks,
           vehicle_cost
    FROM (
        SELECT origin, destination, leg, sum(parcels) AS parcels, sum(routing_cost) AS routing_cost
        FROM arcs
        WHERE scenario = $scenario
        GROUP BY ALL
    )
    FULL JOIN (
        SELECT origin, destination, leg, sum(trucks)::BIGINT AS trucks, sum(vehicle_cost) AS vehicle_cost
        FROM trucks
        WHERE scenario = $scenario
        GROUP BY ALL
    ) USING (origin, destination, leg)
    ORDER BY ALL"""


def as_workbook(runs: list[Path], scenario: str | None, tell: Callable[[str], object]) -> bytes:
    """Export runs as a workbook, with one scenario or with all. `tell` is called about anything that is left out."""
    has_today = any((run / "today").exists() for run in runs)
    with connect(runs) as database:
        return workbook_bytes(_sheets(database, scenario, has_today, tell), tell)


def _answer(database: duckdb.DuckDBPyConnection, query: str, **parameters: object) -> tuple[list[str], list[Any]]:
    """Return the header and the rows of a query's answer."""
    result = database.execute(query, parameters)
    return [column for column, *_ in result.description], result.fetchall()


def _sheets(
    database: duckdb.DuckDBPyConnection, scenario: str | None, has_today: bool, tell: Callable[[str], object]
) -> Iterator[Sheet]:
    yield "summary", *summary(database, scenario, has_today)
    for table in _BY_SCENARIO:
        order = "ORDER BY study, scenario, origin" if table == "cost_to_serve" else ""  # a view has no order of its own
        yield table, *_answer(database, f"FROM {table} {_ONLY} {order}", only=scenario)
    for table in ("warnings", "inputs.corrections", "runs"):
        yield table.removeprefix("inputs."), *_answer(database, f"FROM {table}")

    by_pair = "study, scenario, origin, destination"
    busiest = f"FROM routes {_ONLY} ORDER BY parcels DESC, {by_pair} LIMIT {_MOST_ROUTES}"
    header, rows = _answer(database, f"FROM ({busiest}) ORDER BY {by_pair}", only=scenario)
    yield "routes", header, rows
    if len(rows) == _MOST_ROUTES:
        tell(f"The sheet routes has only the {_MOST_ROUTES:,} busiest. Pick a --scenario, or use `hubplan sql`.")

    for table in ("robust", "own_networks"):
        header, rows = _answer(database, f"FROM {table}")
        if rows:
            yield table, header, rows
    if assumed := list(assumptions(database)):
        yield "assumptions", ["study", "assumption"], assumed


def _line(start: list[float], end: list[float]) -> Row:
    """Return the geometry of the short way round between two points, each given as [lon, lat].

    GeoJSON wants it cut where it crosses the antimeridian, or maps draw the long way.
    """
    start_lon, start_lat = start
    end_lon, end_lat = end
    if abs(end_lon - start_lon) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start_lon)
    if end_lon == -edge:
        return {"type": "LineString", "coordinates": [start, [edge, end_lat]]}
    if start_lon == edge:
        return {"type": "LineString", "coordinates": [[-edge, start_lat], end]}
    crossing_lat = start_lat + (end_lat - start_lat) * (edge - start_lon) / (end_lon + 2 * edge - start_lon)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, crossing_lat]], [[-edge, crossing_lat], end]]}


def _feature(geometry: Row, properties: Row) -> Row:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def as_geojson(pick: Pick) -> bytes:
    """Export one scenario's design as GeoJSON, with a point for each node and a line for each arc."""

    def rows(query: str) -> list[Row]:
        return records([pick.run], query, scenario=pick.scenario)

    (about,) = rows("SELECT study, run_id, scenario, status, total_cost, gap FROM scenarios WHERE scenario = $scenario")
    nodes = rows(_NODES)
    if not nodes:
        raise WarehouseError(f"The scenario '{pick.scenario}' is {about['status']}, so it has no design to export.")
    places = {node["node"]: [node.pop("lon"), node.pop("lat")] for node in nodes}
    for name, place in places.items():
        if None in place:
            raise WarehouseError(
                f"GeoJSON needs coordinates, and '{name}' has none. Give every node a lat and a lon, and run again."
            )
    features = [_feature({"type": "Point", "coordinates": places[node["node"]]}, node) for node in nodes]
    features += [_feature(_line(places[arc["origin"]], places[arc["destination"]]), arc) for arc in rows(_ARCS)]
    collection = {"type": "FeatureCollection", "hubplan": about, "features": features}
    return json.dumps(collection, ensure_ascii=False).encode()
