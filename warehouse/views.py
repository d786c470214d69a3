"""Views that answer planners' questions from the stored tables. They are computed when asked."""

_KEY = "study, run_id, scenario"

# Each node with its hubs, their parents, and its scales.
_ENDS = f"""
    SELECT {_KEY}, node, collect_hub, deliver_hub, c.parent AS first_central, d.parent AS last_central,
           coalesce(origin_scale, 1) AS origin_scale, coalesce(destination_scale, 1) AS destination_scale
    FROM allocations
    JOIN (SELECT {_KEY}, node AS collect_hub, parent FROM hubs) c USING ({_KEY}, collect_hub)
    JOIN (SELECT {_KEY}, node AS deliver_hub, parent FROM hubs) d USING ({_KEY}, deliver_hub)
    LEFT JOIN scales USING ({_KEY}, node)"""

_LEGS = {
    "collect": ("origin", "collect_hub"),
    "up": ("collect_hub", "first_central"),
    "backbone": ("first_central", "last_central"),
    "down": ("last_central", "deliver_hub"),
    "deliver": ("deliver_hub", "destination"),
}
_TRUNK = ("up", "backbone", "down")
_SCALED = "d.parcels * a.origin_scale * b.destination_scale"
_ALL_PARCELS = "(SELECT study, origin, destination, sum(parcels) AS parcels FROM inputs.demand GROUP BY ALL)"
_SIZES = "(SELECT study, commodity, coalesce(size, weight_kg) AS size FROM inputs.commodities)"


def _paths(demand: str, extra: str = "") -> str:
    """Each pair's six stops. A central hub that parcels leave out has the small hub at that end in its place."""
    turns = "s.local_sorting AND a.collect_hub = b.deliver_hub"
    first, last = (
        f"{turns} OR (cut.parcels IS NOT NULL AND cut.via IS DISTINCT FROM {central})"
        for central in ("a.first_central", "b.last_central")
    )
    return f"""
        SELECT s.study, s.run_id, s.scenario, d.origin, d.destination, {extra} {_SCALED} * s.demand_scale AS parcels,
               a.collect_hub,
               if({first}, a.collect_hub, a.first_central) AS first_central,
               if({last}, b.deliver_hub, b.last_central) AS last_central,
               b.deliver_hub
        FROM scenarios s
        JOIN {demand} d ON d.study = s.study AND d.parcels > 0
        JOIN ({_ENDS}) a ON (a.study, a.scenario, a.node) = (s.study, s.scenario, d.origin)
        JOIN ({_ENDS}) b ON (b.study, b.scenario, b.node) = (s.study, s.scenario, d.destination)
        LEFT JOIN shortcuts cut
            ON cut.study = s.study AND cut.scenario = s.scenario
            AND cut.collect_hub = a.collect_hub AND cut.deliver_hub = b.deliver_hub
        WHERE {_SCALED} > 0"""


def _routes() -> str:
    stops = " || ".join(
        f"if({a} = {b}, '', ' > ' || {b})" for a, b in (("p." + a, "p." + b) for a, b in _LEGS.values())
    )
    km, driving = (
        " + ".join(f"if(p.{a} = p.{b}, 0, {figure.format(leg)})" for leg, (a, b) in _LEGS.items())
        for figure in ("{0}_km.km", "coalesce({0}_hours.hours, {0}_km.km / speed_kmh)")
    )
    arrivals = " + ".join(f"(p.{_LEGS[leg][0]} <> p.{_LEGS[leg][1]})::INTEGER" for leg in _TRUNK)
    joins = " ".join(
        f"LEFT JOIN inputs.{table} {name} ON {name}.study = p.study "
        f"AND {name}.origin = p.{a} AND {name}.destination = p.{b}"
        for leg, (a, b) in _LEGS.items()
        for table, name in (("distances", f"{leg}_km"), ("drive_hours", f"{leg}_hours"))
    )
    return f"""
        SELECT p.* EXCLUDE (speed_kmh, hub_hours), p.origin || {stops} AS stops, {km} AS km,
               {driving} + hub_hours * (1 + {arrivals}) AS hours
        FROM ({_paths(_ALL_PARCELS, "s.speed_kmh, s.hub_hours,")}) p {joins} WHERE p.parcels > 0"""


def _pooled(table: str) -> str:
    """With what its rows share trucks by: an arc or, on round trips, a link; and a commodity, unless all share."""
    return f"""
        SELECT t.*, if(round_trips, least(origin, destination), origin) AS one_end,
               if(round_trips, greatest(origin, destination), destination) AS other_end,
               if(shared_trucks, '', commodity) AS pool, if(shared_trucks, size, 1) AS size
        FROM {table} t JOIN (SELECT {_KEY}, shared_trucks, round_trips FROM scenarios) USING ({_KEY})
        LEFT JOIN {_SIZES} USING (study, commodity)"""


def _cost_to_serve() -> str:
    """A hub's fixed cost is shared as its load is; one with no load, by all parcels."""
    legs = " UNION ALL ".join(
        f"""SELECT {_KEY}, origin AS sender, '{leg}' AS leg, {a} AS origin, {b} AS destination, commodity,
            sum(weight) AS weight
            FROM paths {"" if leg == "collect" else f"WHERE {a} <> {b}"} GROUP BY ALL"""
        for leg, (a, b) in _LEGS.items()
    )
    arc, pool = f"{_KEY}, origin, destination, commodity", f"{_KEY}, one_end, other_end, pool"
    return f"""
        WITH paths AS ({_paths("inputs.demand", f"d.commodity, {_SCALED} AS weight,")}),
        uses AS ({legs}),
        senders AS (SELECT {_KEY}, sender, sum(weight) AS weight FROM uses WHERE leg = 'collect' GROUP BY ALL),
        on_arcs AS (
            SELECT {_KEY}, sender, sum(share * routing_cost) AS routing_cost
            FROM (SELECT *, weight / sum(weight) OVER (PARTITION BY {arc}) AS share FROM uses)
            JOIN (SELECT {arc}, routing_cost FROM arcs) USING ({arc}) GROUP BY ALL),
        on_trucks AS (
            SELECT {_KEY}, sender, sum(share * vehicle_cost) AS vehicle_cost, sum(share * co2_kg) AS co2_kg
            FROM (SELECT *, weight * size / sum(weight * size) OVER (PARTITION BY {pool}) AS share
                  FROM ({_pooled("uses")}))
            JOIN (SELECT {pool}, sum(vehicle_cost) AS vehicle_cost, sum(co2_kg) AS co2_kg
                  FROM ({_pooled("trucks")}) GROUP BY ALL) USING ({pool})
            GROUP BY ALL),
        visits AS (
            SELECT {_KEY}, sender, destination AS node, weight,
                   weight * (leg = 'collect' OR capacity_counts = 'all')::INTEGER AS loading
            FROM uses JOIN (SELECT {_KEY}, capacity_counts FROM scenarios) USING ({_KEY}) WHERE leg <> 'deliver'),
        at_hubs AS (
            SELECT {_KEY}, sender, sum(of_load * fixed_cost) AS fixed_cost,
                   sum(of_visits * handling_cost) AS handling_cost
            FROM (SELECT *, if(loading > 0, loading / sum(loading) OVER hub, 0) AS of_load,
                         weight / sum(weight) OVER hub AS of_visits
                  FROM visits WINDOW hub AS (PARTITION BY {_KEY}, node))
            JOIN hubs USING ({_KEY}, node) GROUP BY ALL),
        idle AS (
            SELECT {_KEY}, sum(fixed_cost) AS fixed_cost
            FROM hubs ANTI JOIN (FROM visits WHERE loading > 0) USING ({_KEY}, node) GROUP BY ALL),
        shared AS (
            SELECT {_KEY}, sender AS origin, weight * s.demand_scale AS parcels,
                   h.fixed_cost + coalesce(i.fixed_cost, 0) * weight / sum(weight) OVER (PARTITION BY {_KEY})
                       AS fixed_cost,
                   coalesce(a.routing_cost, 0) AS routing_cost, coalesce(t.vehicle_cost, 0) AS vehicle_cost,
                   if(s.carbon_cost > 0, coalesce(t.co2_kg, 0) * s.carbon_cost / s.co2_kg, 0) AS carbon_cost,
                   h.handling_cost
            FROM senders JOIN at_hubs h USING ({_KEY}, sender) LEFT JOIN on_arcs a USING ({_KEY}, sender)
            LEFT JOIN on_trucks t USING ({_KEY}, sender) LEFT JOIN idle i USING ({_KEY})
            JOIN (SELECT {_KEY}, demand_scale, carbon_cost, co2_kg FROM scenarios) s USING ({_KEY}))
        SELECT * EXCLUDE (handling_cost),
               fixed_cost + handling_cost + routing_cost + vehicle_cost + carbon_cost AS total_cost,
               total_cost / nullif(parcels, 0) AS cost_per_parcel, handling_cost
        FROM shared"""


def _truck_utilisation() -> str:
    """Older runs have no `room`, and had the vehicle's capacity."""
    hold = f"{_KEY}, origin, destination, pool"
    return f"""
        SELECT {_KEY}, origin, destination, leg, commodity, coalesce(parcels, 0) AS parcels, trucks, capacity,
               coalesce(load, 0) / capacity AS utilisation, coalesce(load, 0) AS load
        FROM (SELECT {hold}, leg, commodity, sum(trucks)::BIGINT AS trucks,
                     sum(trucks * coalesce(room, capacity)) AS capacity
              FROM ({_pooled("trucks")})
              LEFT JOIN (SELECT study, vehicle, commodity, leg, capacity FROM inputs.vehicles)
                  USING (study, vehicle, commodity, leg)
              GROUP BY ALL)
        LEFT JOIN (SELECT {hold}, sum(parcels) AS parcels, sum(parcels * size) AS load
                   FROM ({_pooled("arcs")}) GROUP BY ALL) USING ({hold})"""


PATHS = _paths(_ALL_PARCELS)
VIEWS = {
    "routes": _routes(),
    "cost_to_serve": _cost_to_serve(),
    "hub_utilisation": f"""
        SELECT {_KEY}, node, tier, level, load, capacity, load / nullif(capacity, 0) AS utilisation FROM hubs""",
    "truck_utilisation": _truck_utilisation(),
}
