"""What a report shows of each scenario's design, as queries on the tables that `content.py` makes."""

from warehouse.views import PATHS

_DETOURS, _FARTHEST = 10, 5
DESIGNS = {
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
    # The pairs of hubs whose way adds the most parcel-km to the road between them.
    "detours": f"""WITH ways AS (
            SELECT scenario, [collect_hub, first_central, last_central, deliver_hub] AS stops, sum(parcels) AS parcels
            FROM ({PATHS}) SEMI JOIN traced USING (scenario)
            WHERE collect_hub <> deliver_hub GROUP BY ALL),
        driven AS (
            SELECT scenario, stops, parcels, sum(km) AS km FROM ways CROSS JOIN range(1, 4) hop(k)
            JOIN inputs.distances ON origin = stops[k] AND destination = stops[k + 1] GROUP BY ALL)
        SELECT scenario, max_by((stops, round(parcels, 2), round(driven.km), round(road.km)),
                                (parcels * (driven.km - road.km), stops), {_DETOURS})
        FROM driven JOIN inputs.distances road ON origin = stops[1] AND destination = stops[4]
        WHERE driven.km > road.km + 1 GROUP BY scenario""",
    # The usual way from a town to its hub, and the longest.
    "reach": f"""SELECT scenario, (median(km), max_by((n.id, h.id, round(km)), (km, n.id), {_FARTHEST}))
        FROM allocations a JOIN inputs.distances ON origin = a.node AND destination = collect_hub
        JOIN ids n ON n.node = a.node JOIN ids h ON h.node = collect_hub SEMI JOIN shown USING (scenario)
        WHERE origin <> destination AND isfinite(km) GROUP BY scenario""",
    "fleet": """SELECT scenario, list((n.id, v.id, arriving, leaving) ORDER BY n.id, v.id)
        FROM (SELECT scenario, node, vehicle, sum(arriving) AS arriving, sum(leaving) AS leaving
              FROM (SELECT scenario, destination AS node, vehicle, trucks AS arriving, 0 AS leaving FROM trucks
                    UNION ALL SELECT scenario, origin, vehicle, 0, trucks FROM trucks) GROUP BY ALL)
        SEMI JOIN hubs USING (scenario, node) JOIN ids n USING (node) JOIN kinds v USING (vehicle)
        SEMI JOIN shown USING (scenario) GROUP BY scenario""",
}
