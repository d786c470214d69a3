"""What a report shows of each scenario's design, as queries on the stored tables and on those that `content.py` makes.

Each query gives one row for a scenario: its name, and the value that the report's script gets under the query's key
in `DESIGNS`. Nodes and vehicles are referred to by position.
"""

from warehouse.views import PATHS

_MOST_DETOURS = 10
_MOST_FAR_NODES = 5
_MOST_LARGE_NODES = 5  # and no more than a quarter of all nodes count as large
_ON_THE_EDGE_KM = 40  # by road; a hub that is this near a town is that town's own

# Two lists by node: its collect hub, and its deliver hub.
_SERVED = """
    SELECT scenario, [list(collecting.id ORDER BY town.id), list(delivering.id ORDER BY town.id)]
    FROM allocations
    JOIN node_ids town USING (node)
    JOIN node_ids collecting ON collecting.node = collect_hub
    JOIN node_ids delivering ON delivering.node = deliver_hub
    SEMI JOIN with_map USING (scenario)
    GROUP BY scenario"""

# Each hub with its parent, level, load, capacity and fixed cost. Central hubs come first, and then the busier ones.
_HUBS = """
    SELECT scenario,
           list((site.id, parent_site.id, level, round(load, 2), capacity, fixed_cost)
                ORDER BY site.id <> parent_site.id, load DESC, site.id)
    FROM hubs
    JOIN node_ids site USING (node)
    JOIN node_ids parent_site ON parent_site.node = parent
    SEMI JOIN with_map USING (scenario)
    GROUP BY scenario"""

# Each arc between hubs with its parcels and trucks, the quietest first. It may have only parcels, or only trucks.
_TRUNKS = """
    SELECT scenario,
           list((source.id, target.id, coalesce(parcels, 0), coalesce(trucks, 0))
                ORDER BY parcels, source.id, target.id)
    FROM (SELECT scenario, origin, destination, leg, round(sum(parcels), 2) AS parcels FROM arcs GROUP BY ALL)
    FULL JOIN (SELECT scenario, origin, destination, leg, sum(trucks) AS trucks FROM trucks GROUP BY ALL)
        USING (scenario, origin, destination, leg)
    JOIN node_ids source ON source.node = origin
    JOIN node_ids target ON target.node = destination
    SEMI JOIN with_map USING (scenario)
    WHERE leg NOT IN ('collect', 'deliver')
    GROUP BY scenario"""

# What each node sends and receives, in the scenarios where that is not just its demand times `demand_scale`.
_VOLUMES = """
    WITH pairs AS (
        SELECT scaled.scenario, pair.origin, pair.destination,
               pair.parcels * coalesce(source.origin_scale, 1) * coalesce(target.destination_scale, 1) AS parcels
        FROM (SELECT DISTINCT scenario FROM scales) scaled
        CROSS JOIN (SELECT origin, destination, sum(parcels) AS parcels FROM inputs.demand GROUP BY ALL) pair
        LEFT JOIN scales source ON (source.scenario, source.node) = (scaled.scenario, pair.origin)
        LEFT JOIN scales target ON (target.scenario, target.node) = (scaled.scenario, pair.destination)
    )
    SELECT scenario, [list(coalesce(sent, 0) ORDER BY id), list(coalesce(received, 0) ORDER BY id)]
    FROM node_ids
    CROSS JOIN (SELECT DISTINCT scenario FROM scales)
    LEFT JOIN (SELECT scenario, origin AS node, round(sum(parcels), 4) AS sent FROM pairs GROUP BY ALL)
        USING (scenario, node)
    LEFT JOIN (SELECT scenario, destination AS node, round(sum(parcels), 4) AS received FROM pairs GROUP BY ALL)
        USING (scenario, node)
    GROUP BY scenario"""

# The parcels that take a shortcut.
_SHORTCUT = "SELECT scenario, round(sum(parcels), 4) FROM shortcuts GROUP BY scenario"

# The pairs of hubs whose path adds the most parcel-km to the road between them.
_DETOURS = f"""
    WITH
    -- The parcels on each path from one hub to another.
    ways AS (
        SELECT scenario, [collect_hub, first_central, last_central, deliver_hub] AS stops, sum(parcels) AS parcels
        FROM ({PATHS})
        SEMI JOIN with_detours USING (scenario)
        WHERE collect_hub <> deliver_hub
        GROUP BY ALL
    ),
    -- The km of its three legs. A leg that stays at one node has no row of distances.
    driven AS (
        SELECT scenario, stops, parcels, sum(km) AS km
        FROM ways
        CROSS JOIN range(1, 4) legs(stop)
        JOIN inputs.distances ON origin = stops[stop] AND destination = stops[stop + 1]
        GROUP BY ALL
    )
    SELECT scenario,
           max_by((stops, round(parcels, 2), round(driven.km), round(road.km)),
                  (parcels * (driven.km - road.km), stops),
                  {_MOST_DETOURS})
    FROM driven
    JOIN inputs.distances road ON origin = stops[1] AND destination = stops[4]
    WHERE driven.km > road.km + 1
    GROUP BY scenario"""

# The median km from a node to its collect hub, and the nodes that are farthest from theirs.
_REACH = f"""
    SELECT scenario, (median(km), max_by((town.id, hub.id, round(km)), (km, town.id), {_MOST_FAR_NODES}))
    FROM allocations
    JOIN inputs.distances ON origin = allocations.node AND destination = collect_hub
    JOIN node_ids town ON town.node = allocations.node
    JOIN node_ids hub ON hub.node = collect_hub
    SEMI JOIN with_map USING (scenario)
    WHERE origin <> destination AND isfinite(km)
    GROUP BY scenario"""

# The largest nodes that have no hub nearby, each with the hub that delivers to it and the km to that.
_LARGE_WITHOUT_HUB = f"""
    WITH largest AS (
        SELECT node, row_number() OVER (ORDER BY sum(parcels) DESC, node) AS rank
        FROM (SELECT unnest([origin, destination]) AS node, parcels FROM inputs.demand)
        GROUP BY node
        QUALIFY rank <= least({_MOST_LARGE_NODES}, ceil(count(*) OVER () / 4))
    )
    SELECT scenario, list((town.id, hub.id, if(isfinite(km), round(km), NULL)) ORDER BY rank)
    FROM allocations
    JOIN largest USING (node)
    JOIN node_ids town ON town.node = allocations.node
    JOIN node_ids hub ON hub.node = deliver_hub
    LEFT JOIN inputs.distances ON origin = deliver_hub AND destination = allocations.node
    SEMI JOIN with_map USING (scenario)
    WHERE deliver_hub <> allocations.node AND coalesce(km > {_ON_THE_EDGE_KM}, true)
    GROUP BY scenario"""

# The trucks of each vehicle that arrive at each hub, and that leave it.
_FLEET = """
    SELECT scenario, list((site.id, kind.id, arriving, leaving) ORDER BY site.id, kind.id)
    FROM (
        SELECT scenario, node, vehicle, sum(arriving) AS arriving, sum(leaving) AS leaving
        FROM (
            SELECT scenario, destination AS node, vehicle, trucks AS arriving, 0 AS leaving FROM trucks
            UNION ALL
            SELECT scenario, origin, vehicle, 0, trucks FROM trucks
        )
        GROUP BY ALL
    )
    SEMI JOIN hubs USING (scenario, node)
    JOIN node_ids site USING (node)
    JOIN vehicle_ids kind USING (vehicle)
    SEMI JOIN with_map USING (scenario)
    GROUP BY scenario"""

DESIGNS = {
    "served": _SERVED,
    "hubs": _HUBS,
    "trunks": _TRUNKS,
    "volumes": _VOLUMES,
    "shortcut": _SHORTCUT,
    "detours": _DETOURS,
    "reach": _REACH,
    "large_without_hub": _LARGE_WITHOUT_HUB,
    "fleet": _FLEET,
}
