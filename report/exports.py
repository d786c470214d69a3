"""Stored results as a workbook, or one scenario as GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from report.picking import Pick
from report.sheets import Sheet, workbook_bytes
from warehouse.query import connect, records
from warehouse.store import WarehouseError

_BY_SCENARIO = {
    "scenarios": "", "hubs": "", "allocations": "", "arcs": "", "trucks": "",
    "cost_to_serve": "ORDER BY study, scenario, origin", "shortcuts": "",
}  # fmt: skip


def as_workbook(runs: list[Path], scenario: str | None) -> bytes:
    def sheets() -> Iterator[Sheet]:
        with connect(runs) as database:
            for name, order in _BY_SCENARIO.items():
                result = database.execute(
                    f"FROM {name} WHERE $only::VARCHAR IS NULL OR scenario = $only {order}", {"only": scenario}
                )
                yield name, [column for column, *_ in result.description], result.fetchall()
            for name in ("warnings", "inputs.corrections", "runs"):
                result = database.execute(f"FROM {name}")
                yield name.removeprefix("inputs."), [column for column, *_ in result.description], result.fetchall()

    return workbook_bytes(sheets())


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
    shapes += [("LineString", [places[arc["origin"]], places[arc["destination"]]], arc) for arc in arcs]
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": row}
        for kind, at, row in shapes
    ]
    return json.dumps(
        {"type": "FeatureCollection", "hubplan": scenario, "features": features}, ensure_ascii=False
    ).encode()
