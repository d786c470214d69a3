"""Stored results as a workbook, or one scenario as GeoJSON."""

import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from report.picking import Pick
from report.sheets import Sheet, workbook_bytes
from report.summary import assumptions, summary
from warehouse.query import connect, records
from warehouse.store import WarehouseError

_BY_SCENARIO = {
    "scenarios": "", "hubs": "", "allocations": "", "arcs": "", "trucks": "",
    "cost_to_serve": "ORDER BY study, scenario, origin", "shortcuts": "",
}  # fmt: skip
_MOST_ROUTES = 100_000  # a spreadsheet is no place for more
_ONLY = "WHERE $only::VARCHAR IS NULL OR scenario = $only"


def as_workbook(runs: list[Path], scenario: str | None, tell: Callable[[str], object]) -> bytes:
    """`tell` hears of anything that is left out."""

    def sheet(name: str, query: str, **parameters: object) -> tuple[str, list[str], list[Any]]:
        result = database.execute(query, parameters)
        return name, [column for column, *_ in result.description], result.fetchall()

    def sheets() -> Iterator[Sheet]:
        yield "summary", *summary(database, scenario, any((run / "today").exists() for run in runs))
        yield from (sheet(name, f"FROM {name} {_ONLY} {order}", only=scenario) for name, order in _BY_SCENARIO.items())
        yield from (sheet(n.removeprefix("inputs."), f"FROM {n}") for n in ("warnings", "inputs.corrections", "runs"))
        busiest = (
            f"FROM routes {_ONLY} ORDER BY parcels DESC, study, scenario, origin, destination LIMIT {_MOST_ROUTES}"
        )
        yield (
            routes := sheet("routes", f"FROM ({busiest}) ORDER BY study, scenario, origin, destination", only=scenario)
        )
        if len(routes[2]) == _MOST_ROUTES:
            tell(f"The sheet routes has only the {_MOST_ROUTES:,} busiest. Pick a --scenario, or use `hubplan sql`.")
        extras = [sheet(name, f"FROM {name}") for name in ("robust", "own_networks")]
        extras.append(("assumptions", ["study", "assumption"], list(assumptions(database))))
        yield from (extra for extra in extras if extra[2])

    with connect(runs) as database:
        return workbook_bytes(sheets(), tell)


def _line(start: list[float], end: list[float]) -> tuple[str, object]:
    """The short way round. GeoJSON wants it cut where it crosses the antimeridian, or maps draw the long way."""
    (lon, lat), (last_lon, last_lat) = start, end
    if abs(last_lon - lon) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, lon)
    if last_lon == -edge:
        return "LineString", [start, [edge, last_lat]]
    if lon == edge:
        return "LineString", [[-edge, lat], end]
    crossing = lat + (last_lat - lat) * (edge - lon) / (last_lon + 2 * edge - lon)
    return "MultiLineString", [[start, [edge, crossing]], [[-edge, crossing], end]]


def as_geojson(pick: Pick) -> bytes:
    def rows(query: str) -> list[dict[str, Any]]:
        return records([pick.run], query, scenario=pick.scenario)

    (scenario,) = rows(
        "SELECT study, run_id, scenario, status, total_cost, gap FROM scenarios WHERE scenario = $scenario"
    )
    nodes = rows("""
        SELECT node, lon, lat, collect_hub, deliver_hub, tier, level, parent, load, capacity, fixed_cost, handling_cost
        FROM allocations LEFT JOIN hubs USING (scenario, node) JOIN (SELECT node, lon, lat FROM inputs.nodes)
            USING (node)
        WHERE scenario = $scenario ORDER BY node""")
    if not nodes:
        raise WarehouseError(f"The scenario '{pick.scenario}' is {scenario['status']}, so it has no design to export.")
    places = {node["node"]: [node.pop("lon"), node.pop("lat")] for node in nodes}
    if missing := [node for node, place in places.items() if None in place]:
        raise WarehouseError(
            f"GeoJSON needs coordinates, and '{missing[0]}' has none. Give every node a lat and a lon, and run again."
        )
    arcs = rows("""
        SELECT origin, destination, leg, coalesce(parcels, 0) AS parcels, coalesce(routing_cost, 0) AS routing_cost,
               trucks, vehicle_cost
        FROM (SELECT origin, destination, leg, sum(parcels) AS parcels, sum(routing_cost) AS routing_cost
              FROM arcs WHERE scenario = $scenario GROUP BY ALL)
        FULL JOIN (SELECT origin, destination, leg, sum(trucks)::BIGINT AS trucks, sum(vehicle_cost) AS vehicle_cost
                   FROM trucks WHERE scenario = $scenario GROUP BY ALL) USING (origin, destination, leg)
        ORDER BY ALL""")
    shapes: list[tuple[str, object, dict[str, Any]]] = [("Point", places[node["node"]], node) for node in nodes]
    shapes += [(*_line(places[arc["origin"]], places[arc["destination"]]), arc) for arc in arcs]
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": row}
        for kind, at, row in shapes
    ]
    return json.dumps(
        {"type": "FeatureCollection", "hubplan": scenario, "features": features}, ensure_ascii=False
    ).encode()
