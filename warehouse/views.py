"""Views that answer planners' questions from the stored tables. They are computed when asked.

`query.connect` opens the files of every table whose name occurs in a view's text. The parts of each query are
therefore explained in Python comments, and not in SQL comments.
"""

_KEY = "study, run_id, scenario"

# The two ends of each leg of a path, as columns of `_paths`.
_LEGS = {
    "collect": ("origin", "collect_hub"),
    "up": ("collect_hub", "first_central"),
    "backbone": ("first_central", "last_central"),
    "down": ("last_central", "deliver_hub"),
    "deliver": ("deliver_hub", "destination"),
}
_TRUNK_LEGS = ("up", "backbone", "down")

# Each node with its hubs, their parents, and the scales of its demand.
_ENDS = f"""
    SELECT {_KEY}, node, collect_hub, deliver_hub,
           collecting.parent AS first_central,
           delivering.parent AS last_central,
           coalesce(origin_scale, 1) AS origin_scale,
           coalesce(destination_scale, 1) AS destination_scale
    FROM allocations
    JOIN (SELECT {_KEY}, node AS collect_hub, parent FROM hubs) collecting USING ({_KEY}, collect_hub)
    JOIN (SELECT {_KEY}, node AS deliver_hub, parent FROM hubs) delivering USING ({_KEY}, deliver_hub)
    LEFT JOIN scales USING ({_KEY}, node)"""

# A pair's parcels under the scales of its two ends, but not yet under the scenario's `demand_scale`.
_SCALED_PARCELS = "pair.parcels * source.origin_scale * target.destination_scale"
_DEMAND_BY_PAIR = "(SELECT study, origin, destination, sum(parcels) AS parcels FROM inputs.demand GROUP BY ALL)"
_SIZES = "(SELECT study, commodity, coalesce(size, weight_kg) AS size FROM inputs.commodities)"


def _skips(central: str) -> str:
    """Return the condition that parcels leave out a central hub, by local sorting or by a shortcut."""
    sorted_locally = "setup.local_sorting AND source.collect_hub = target.deliver_hub"
    bypassed = f"shortcut.parcels IS NOT NULL AND shortcut.via IS DISTINCT FROM {central}"
    return f"({sorted_locally}) OR ({bypassed})"


def _paths(demand: str, more_columns: str = "") -> str:
    """Return a query for the six stops of each row of the table `demand`, in each scenario.

    A central hub that parcels leave out has the small hub at that end in its place. `more_columns` ends in a comma,
    and may use the scenario's row as `setup` and the row of demand as `pair`.
    """
    return f"""
        SELECT setup.study, setup.run_id, setup.scenario, pair.origin, pair.destination, {more_columns}
               {_SCALED_PARCELS} * setup.demand_scale AS parcels,
               source.collect_hub,
               if({_skips("source.first_central")}, source.collect_hub, source.first_central) AS first_central,
               if({_skips("target.last_central")}, target.deliver_hub, target.last_central) AS last_central,
               target.deliver_hub
        FROM scenarios setup
        JOIN {demand} pair ON pair.study = setup.study AND pair.parcels > 0
        JOIN ({_ENDS}) source
            ON (source.study, source.scenario, source.node) = (setup.study, setup.scenario, pair.origin)
        JOIN ({_ENDS}) target
            ON (target.study, target.scenario, target.node) = (setup.study, setup.scenario, pair.destination)
        LEFT JOIN shortcuts shortcut
            ON shortcut.study = setup.study AND shortcut.scenario = setup.scenario
            AND shortcut.collect_hub = source.collect_hub AND shortcut.deliver_hub = target.deliver_hub
        WHERE {_SCALED_PARCELS} > 0"""


def _routes() -> str:
    """Return a query for each pair's path, with its stops as one text, its km and its hours.

    A leg whose two ends are one node adds nothing. Parcels spend `hub_hours` at the hub that collects them, and again
    at the end of each trunk leg.
    """
    stops = ["path.origin"]
    km = []
    driving_hours = []
    hub_visits = ["1"]
    joins = []
    for leg, (start, end) in _LEGS.items():
        stays = f"path.{start} = path.{end}"
        stops.append(f"if({stays}, '', ' > ' || path.{end})")
        km.append(f"if({stays}, 0, {leg}_km.km)")
        driving_hours.append(f"if({stays}, 0, coalesce({leg}_hours.hours, {leg}_km.km / speed_kmh))")
        if leg in _TRUNK_LEGS:
            hub_visits.append(f"if({stays}, 0, 1)")
        for table, alias in (("distances", f"{leg}_km"), ("drive_hours", f"{leg}_hours")):
            joins.append(f"""
                LEFT JOIN inputs.{table} {alias}
                    ON {alias}.study = path.study
                    AND {alias}.origin = path.{start} AND {alias}.destination = path.{end}""")
    return f"""
        SELECT path.* EXCLUDE (speed_kmh, hub_hours),
               {" || ".join(stops)} AS stops,
               {" + ".join(km)} AS km,
               {" + ".join(driving_hours)} + hub_hours * ({" + ".join(hub_visits)}) AS hours
        FROM ({_paths(_DEMAND_BY_PAIR, "setup.speed_kmh, setup.hub_hours,")}) path
        {"".join(joins)}
        WHERE path.parcels > 0"""


def _pooled(table: str) -> str:
    """Return a query for a table of arcs, with the columns that say which of its rows share trucks.

    `one_end` and `other_end` are the arc or, on round trips, the link. `pool` is the commodity, unless all commodities
    share trucks. `size` is the room that one parcel takes.
    """
    return f"""
        SELECT arc.*,
               if(round_trips, least(origin, destination), origin) AS one_end,
               if(round_trips, greatest(origin, destination), destination) AS other_end,
               if(shared_trucks, '', commodity) AS pool,
               if(shared_trucks, size, 1) AS size
        FROM {table} arc
        JOIN (SELECT {_KEY}, shared_trucks, round_trips FROM scenarios) USING ({_KEY})
        LEFT JOIN {_SIZES} USING (study, commodity)"""


def _uses_of_arcs() -> str:
    """Return a query for the weight that each sender puts on each arc, from a table `paths`.

    The leg `collect` is kept even where a hub collects from itself, since it counts as a visit to that hub.
    """
    legs = []
    for leg, (start, end) in _LEGS.items():
        moving = "" if leg == "collect" else f"WHERE {start} <> {end}"
        legs.append(f"""
            SELECT {_KEY}, origin AS sender, '{leg}' AS leg, {start} AS origin, {end} AS destination, commodity,
                   sum(weight) AS weight
            FROM paths {moving}
            GROUP BY ALL""")
    return " UNION ALL ".join(legs)


def _cost_to_serve() -> str:
    """Return a query that shares each scenario's whole cost among the nodes that send parcels."""
    arc = f"{_KEY}, origin, destination, commodity"
    pool = f"{_KEY}, one_end, other_end, pool"
    steps = {
        # Costs are shared by `weight`, which is the parcels before `demand_scale`.
        "paths": _paths("inputs.demand", f"pair.commodity, {_SCALED_PARCELS} AS weight,"),
        "uses": _uses_of_arcs(),
        # All that each node sends.
        "senders": f"""
            SELECT {_KEY}, sender, sum(weight) AS weight
            FROM uses
            WHERE leg = 'collect'
            GROUP BY ALL""",
        # An arc's routing cost is shared by the parcels on it.
        "on_arcs": f"""
            SELECT {_KEY}, sender, sum(share * routing_cost) AS routing_cost
            FROM (SELECT *, weight / sum(weight) OVER (PARTITION BY {arc}) AS share FROM uses)
            JOIN (SELECT {arc}, routing_cost FROM arcs) USING ({arc})
            GROUP BY ALL""",
        # The cost and the CO2 of a pool of trucks are shared by the room that parcels take in it.
        "on_trucks": f"""
            SELECT {_KEY}, sender, sum(share * vehicle_cost) AS vehicle_cost, sum(share * co2_kg) AS co2_kg
            FROM (
                SELECT *, weight * size / sum(weight * size) OVER (PARTITION BY {pool}) AS share
                FROM ({_pooled("uses")})
            )
            JOIN (
                SELECT {pool}, sum(vehicle_cost) AS vehicle_cost, sum(co2_kg) AS co2_kg
                FROM ({_pooled("trucks")})
                GROUP BY ALL
            ) USING ({pool})
            GROUP BY ALL""",
        # Every arrival at a hub. `loading` is the part that counts against the hub's capacity.
        "visits": f"""
            SELECT {_KEY}, sender, destination AS node, weight,
                   weight * (leg = 'collect' OR capacity_counts = 'all')::INTEGER AS loading
            FROM uses
            JOIN (SELECT {_KEY}, capacity_counts FROM scenarios) USING ({_KEY})
            WHERE leg <> 'deliver'""",
        # A hub's fixed cost is shared as its load is, and its handling cost as its visits are.
        "at_hubs": f"""
            SELECT {_KEY}, sender,
                   sum(share_of_load * fixed_cost) AS fixed_cost,
                   sum(share_of_visits * handling_cost) AS handling_cost
            FROM (
                SELECT *,
                       if(loading > 0, loading / sum(loading) OVER hub, 0) AS share_of_load,
                       weight / sum(weight) OVER hub AS share_of_visits
                FROM visits
                WINDOW hub AS (PARTITION BY {_KEY}, node)
            )
            JOIN hubs USING ({_KEY}, node)
            GROUP BY ALL""",
        # The fixed cost of the hubs with no load, which all parcels share.
        "idle": f"""
            SELECT {_KEY}, sum(fixed_cost) AS fixed_cost
            FROM hubs
            ANTI JOIN (FROM visits WHERE loading > 0) USING ({_KEY}, node)
            GROUP BY ALL""",
        # Each sender's part of each cost. The carbon cost is shared as the CO2 is.
        "shared": f"""
            SELECT {_KEY},
                   sender AS origin,
                   weight * setup.demand_scale AS parcels,
                   at_hubs.fixed_cost + coalesce(idle.fixed_cost, 0) * weight / sum(weight) OVER (PARTITION BY {_KEY})
                       AS fixed_cost,
                   coalesce(on_arcs.routing_cost, 0) AS routing_cost,
                   coalesce(on_trucks.vehicle_cost, 0) AS vehicle_cost,
                   if(setup.carbon_cost > 0, coalesce(on_trucks.co2_kg, 0) * setup.carbon_cost / setup.co2_kg, 0)
                       AS carbon_cost,
                   at_hubs.handling_cost
            FROM senders
            JOIN at_hubs USING ({_KEY}, sender)
            LEFT JOIN on_arcs USING ({_KEY}, sender)
            LEFT JOIN on_trucks USING ({_KEY}, sender)
            LEFT JOIN idle USING ({_KEY})
            JOIN (SELECT {_KEY}, demand_scale, carbon_cost, co2_kg FROM scenarios) setup USING ({_KEY})""",
    }
    return f"""
        WITH {", ".join(f"{name} AS ({query})" for name, query in steps.items())}
        SELECT * EXCLUDE (handling_cost),
               fixed_cost + handling_cost + routing_cost + vehicle_cost + carbon_cost AS total_cost,
               total_cost / nullif(parcels, 0) AS cost_per_parcel,
               handling_cost
        FROM shared"""


def _truck_utilisation() -> str:
    """Return a query for how full the trucks of each arc and pool are."""
    arc_and_pool = f"{_KEY}, origin, destination, pool"
    # Older runs have no `room`, and had the vehicle's capacity.
    offered = f"""
        SELECT {arc_and_pool}, leg, commodity,
               sum(trucks)::BIGINT AS trucks,
               sum(trucks * coalesce(room, capacity)) AS capacity
        FROM ({_pooled("trucks")})
        LEFT JOIN (SELECT study, vehicle, commodity, leg, capacity FROM inputs.vehicles)
            USING (study, vehicle, commodity, leg)
        GROUP BY ALL"""
    carried = f"""
        SELECT {arc_and_pool}, sum(parcels) AS parcels, sum(parcels * size) AS load
        FROM ({_pooled("arcs")})
        GROUP BY ALL"""
    # Trucks that return empty carry nothing, and still get a row.
    return f"""
        SELECT {_KEY}, origin, destination, leg, commodity,
               coalesce(parcels, 0) AS parcels,
               trucks,
               capacity,
               coalesce(load, 0) / capacity AS utilisation,
               coalesce(load, 0) AS load
        FROM ({offered})
        LEFT JOIN ({carried}) USING ({arc_and_pool})"""


_HUB_UTILISATION = f"""
    SELECT {_KEY}, node, tier, level, load, capacity, load / nullif(capacity, 0) AS utilisation
    FROM hubs"""

PATHS = _paths(_DEMAND_BY_PAIR)
VIEWS = {
    "routes": _routes(),
    "cost_to_serve": _cost_to_serve(),
    "hub_utilisation": _HUB_UTILISATION,
    "truck_utilisation": _truck_utilisation(),
}
