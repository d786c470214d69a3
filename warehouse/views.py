"""Views that answer planners' questions from the stored tables. They are computed when asked."""

_KEY = "study, run_id, scenario"

# Each node with its hubs and their parents.
_ENDS = f"""
    SELECT {_KEY}, a.node, collect_hub, deliver_hub, c.parent AS first_central, d.parent AS last_central
    FROM allocations a
    JOIN (SELECT {_KEY}, node AS collect_hub, parent FROM hubs) c USING ({_KEY}, collect_hub)
    JOIN (SELECT {_KEY}, node AS deliver_hub, parent FROM hubs) d USING ({_KEY}, deliver_hub)"""

_LEGS = {
    "collect": ("origin", "collect_hub"),
    "up": ("collect_hub", "first_central"),
    "backbone": ("first_central", "last_central"),
    "down": ("last_central", "deliver_hub"),
    "deliver": ("deliver_hub", "destination"),
}
_TRUNK = ("up", "backbone", "down")


def _paths(demand: str, extra: str = "") -> str:
    """Each pair's six stops. Parcels that turn round at their hub have it in place of both central hubs."""
    turns = "s.local_sorting AND a.collect_hub = b.deliver_hub"
    return f"""
        SELECT s.study, s.run_id, s.scenario, d.origin, d.destination, {extra} d.parcels * s.demand_scale AS parcels,
               a.collect_hub,
               if({turns}, a.collect_hub, a.first_central) AS first_central,
               if({turns}, a.collect_hub, b.last_central) AS last_central,
               b.deliver_hub
        FROM scenarios s
        JOIN {demand} d ON d.study = s.study AND d.parcels > 0
        JOIN ({_ENDS}) a ON (a.study, a.scenario, a.node) = (s.study, s.scenario, d.origin)
        JOIN ({_ENDS}) b ON (b.study, b.scenario, b.node) = (s.study, s.scenario, d.destination)"""


def _routes() -> str:
    demand = "(SELECT study, origin, destination, sum(parcels) AS parcels FROM inputs.demand GROUP BY ALL)"
    stops = " || ".join(
        f"if({a} = {b}, '', ' > ' || {b})" for a, b in (("p." + a, "p." + b) for a, b in _LEGS.values())
    )
    km = " + ".join(f"if(p.{a} = p.{b}, 0, {leg}.km)" for leg, (a, b) in _LEGS.items())
    arrivals = " + ".join(f"(p.{_LEGS[leg][0]} <> p.{_LEGS[leg][1]})::INTEGER" for leg in _TRUNK)
    joins = " ".join(
        f"LEFT JOIN inputs.distances {leg} ON {leg}.study = p.study "
        f"AND {leg}.origin = p.{a} AND {leg}.destination = p.{b}"
        for leg, (a, b) in _LEGS.items()
    )
    return f"""
        SELECT p.* EXCLUDE (speed_kmh, hub_hours), p.origin || {stops} AS stops, {km} AS km,
               ({km}) / speed_kmh + hub_hours * (1 + {arrivals}) AS hours
        FROM ({_paths(demand, "s.speed_kmh, s.hub_hours,")}) p {joins} WHERE p.parcels > 0"""


def _cost_to_serve() -> str:
    """A hub's cost is shared as its load is; one with no load, by all parcels."""
    legs = " UNION ALL ".join(
        f"""SELECT {_KEY}, origin AS sender, '{leg}' AS leg, {a} AS origin, {b} AS destination, commodity,
            sum(weight) AS weight
            FROM paths {"" if leg == "collect" else f"WHERE {a} <> {b}"} GROUP BY ALL"""
        for leg, (a, b) in _LEGS.items()
    )
    arc = f"{_KEY}, leg, origin, destination, commodity"
    return f"""
        WITH paths AS ({_paths("inputs.demand", "d.commodity, d.parcels AS weight,")}),
        uses AS ({legs}),
        senders AS (
            SELECT {_KEY}, sender, sum(weight) AS weight FROM uses WHERE leg = 'collect' GROUP BY ALL),
        on_arcs AS (
            SELECT {_KEY}, sender, sum(share * routing_cost) AS routing_cost, sum(share * vehicle_cost) AS vehicle_cost,
                   sum(share * co2_kg) AS co2_kg
            FROM (SELECT *, weight / sum(weight) OVER (PARTITION BY {arc}) AS share FROM uses)
            JOIN (SELECT {arc}, routing_cost FROM arcs) USING ({arc})
            LEFT JOIN (SELECT {arc}, sum(vehicle_cost) AS vehicle_cost, sum(co2_kg) AS co2_kg FROM trucks GROUP BY ALL)
                USING ({arc})
            GROUP BY ALL),
        loads AS (
            SELECT {_KEY}, sender, destination AS node, weight / sum(weight) OVER (PARTITION BY {_KEY},
                destination) AS share
            FROM uses JOIN (SELECT {_KEY}, capacity_counts FROM scenarios) USING ({_KEY})
            WHERE leg = 'collect' OR (capacity_counts = 'all' AND leg <> 'deliver')),
        at_hubs AS (
            SELECT {_KEY}, sender, sum(share * fixed_cost) AS fixed_cost FROM loads JOIN hubs
                USING ({_KEY}, node) GROUP BY ALL),
        idle AS (
            SELECT {_KEY}, sum(fixed_cost) AS fixed_cost FROM hubs ANTI JOIN loads USING ({_KEY}, node) GROUP BY ALL),
        shared AS (
            SELECT {_KEY}, sender AS origin, weight * s.demand_scale AS parcels,
                   h.fixed_cost + coalesce(i.fixed_cost,
                       0) * weight / sum(weight) OVER (PARTITION BY {_KEY}) AS fixed_cost,
                   coalesce(a.routing_cost, 0) AS routing_cost, coalesce(a.vehicle_cost, 0) AS vehicle_cost,
                   if(s.carbon_cost > 0, coalesce(a.co2_kg, 0) * s.carbon_cost / s.co2_kg, 0) AS carbon_cost
            FROM senders JOIN at_hubs h USING ({_KEY}, sender) LEFT JOIN on_arcs a USING ({_KEY}, sender)
            LEFT JOIN idle i USING ({_KEY}) JOIN scenarios s USING ({_KEY}))
        SELECT *, fixed_cost + routing_cost + vehicle_cost + carbon_cost AS total_cost,
               total_cost / nullif(parcels, 0) AS cost_per_parcel
        FROM shared"""


VIEWS = {
    "routes": _routes(),
    "cost_to_serve": _cost_to_serve(),
    "hub_utilisation": f"""
        SELECT {_KEY}, node, tier, level, load, capacity, load / nullif(capacity, 0) AS utilisation FROM hubs""",
    "truck_utilisation": f"""
        SELECT {_KEY}, origin, destination, leg, commodity, parcels, sum(trucks)::BIGINT AS trucks,
               sum(trucks * capacity) AS capacity, parcels / sum(trucks * capacity) AS utilisation
        FROM trucks
        JOIN arcs USING ({_KEY}, origin, destination, leg, commodity)
        JOIN (SELECT study, vehicle, commodity, leg, capacity FROM inputs.vehicles)
            USING (study, vehicle, commodity, leg)
        GROUP BY {_KEY}, origin, destination, leg, commodity, parcels""",
}
