"""The tables with a row for each pair of nodes: distances, drive hours, costs, demand and arc limits.

Each is made in the schema `derived`, with nodes and commodities by position, and is shown by name in `inputs`.
"""

import numpy as np
import pandas as pd

from transforms.common.findings import refusal
from transforms.common.schema import EARTH_RADIUS_KM, TABLES
from transforms.deriving.arrays import checked_matrix
from transforms.deriving.roads import with_detours
from transforms.reading.workspace import Workspace

# Finds the positions `source.id` and `target.id` of the two ends of each row of a table called `pair`.
_JOIN_POSITIONS = """
    JOIN derived.nodes source ON source.node = pair.origin::VARCHAR
    JOIN derived.nodes target ON target.node = pair.destination::VARCHAR"""


def derive_pair_tables(workspace: Workspace, inflation: float) -> None:
    """Derive every table of pairs. `inflation` brings the price in the study's cost rule to the current year."""
    given = workspace.tables("clean")
    if "distances" in given:
        _copy_both_ways(workspace, "distances")
    elif not _has_rows(workspace, "FROM derived.nodes WHERE lat IS NULL"):
        _distances_from_coordinates(workspace)
    if "drive_hours" in given:
        _copy_both_ways(workspace, "drive_hours")
    if "costs" in given:
        _costs_from_table(workspace)
    elif workspace.study.costs.per_tonne_hour is not None:
        _costs_from_distances(workspace, inflation)
    else:
        _zero_costs(workspace)
    if "demand" in given and _has_rows(workspace, "FROM clean.demand WHERE commodity::VARCHAR <> ''"):
        _demand_by_commodity(workspace)
    else:
        _demand_from_totals(workspace)
    if "arc_limits" in given:
        limits = _for_each_commodity("arc_limits", "parcels")
        workspace.database.execute(f"CREATE TABLE derived.arc_limits AS FROM ({limits}) WHERE origin <> destination")
    for name in set(workspace.tables("derived")) - {"nodes", "commodities", "vehicles"}:
        _show_by_name(workspace, name)


def _has_rows(workspace: Workspace, query: str) -> bool:
    return bool(workspace.database.execute(f"{query} LIMIT 1").fetchall())


def _by_position(table: str, column: str) -> str:
    """Return a query for one column of a clean table, with the ends of each pair by position."""
    return f"SELECT source.id AS origin, target.id AS destination, {column} FROM clean.{table} pair {_JOIN_POSITIONS}"


def _for_each_commodity(table: str, column: str) -> str:
    """Return a query with a row for each commodity. A row that names its commodity replaces one that holds for all."""
    return f"""
        SELECT source.id AS origin,
               target.id AS destination,
               kind.id AS commodity,
               arg_max(pair.{column}, pair.commodity::VARCHAR = kind.commodity) AS {column}
        FROM clean.{table} pair {_JOIN_POSITIONS}
        CROSS JOIN derived.commodities kind
        WHERE pair.commodity::VARCHAR IN (kind.commodity, '*', '')
        GROUP BY ALL"""


def _mirrored(query: str, keys: str) -> str:
    """Extend a query so that a pair which is given one way only has the same value on the way back."""
    return f"""
        WITH given AS MATERIALIZED (FROM ({query}) WHERE origin <> destination),
             back AS (SELECT * REPLACE (destination AS origin, origin AS destination) FROM given)
        FROM given
        UNION ALL
        FROM back ANTI JOIN given USING ({keys})"""


def _copy_both_ways(workspace: Workspace, table: str) -> None:
    query = _mirrored(_by_position(table, TABLES[table].value), "origin, destination")
    workspace.database.execute(f"CREATE TABLE derived.{table} AS {query}")


def _distances_from_coordinates(workspace: Workspace) -> None:
    """Estimate road distances as great-circle distances, by the haversine formula, times the study's circuity."""
    workspace.database.execute(
        """
        CREATE TABLE derived.distances AS
        SELECT source.id AS origin,
               target.id AS destination,
               $diameter * asin(least(1, sqrt(
                   sin(radians(source.lat - target.lat) / 2) ^ 2
                   + cos(radians(source.lat)) * cos(radians(target.lat)) * sin(radians(source.lon - target.lon) / 2) ^ 2
               ))) AS km
        FROM derived.nodes source, derived.nodes target
        WHERE source.id <> target.id""",
        {"diameter": 2 * EARTH_RADIUS_KM * workspace.study.costs.circuity},
    )


def _costs_from_table(workspace: Workspace) -> None:
    query = _mirrored(_for_each_commodity("costs", "cost"), "origin, destination, commodity")
    workspace.database.execute(f"CREATE TABLE derived.costs AS {query}")
    if workspace.study.costs.per_tonne_hour is not None:
        place = workspace.study.document.place("costs", "per_tonne_hour")
        workspace.findings.notice(place, "The costs table is used instead.")


def _costs_from_distances(workspace: Workspace, inflation: float) -> None:
    """Price a parcel by its weight and the hours of driving. A pair with no road stays infinite at any price."""
    rule = workspace.study.costs
    assert rule.per_tonne_hour is not None
    workspace.database.execute(
        """
        CREATE TABLE derived.costs AS
        SELECT origin,
               destination,
               kind.id AS commodity,
               if(isinf(km), km, km / $speed * $price * weight_kg / 1000) AS cost
        FROM derived.distances, derived.commodities kind""",
        {"speed": rule.speed_kmh, "price": rule.per_tonne_hour * inflation},
    )


def _zero_costs(workspace: Workspace) -> None:
    """Let a parcel cost nothing beyond its share of the trucks."""
    workspace.database.execute("""
        CREATE TABLE derived.costs AS
        SELECT source.id AS origin, target.id AS destination, kind.id AS commodity, 0::DOUBLE AS cost
        FROM derived.nodes source, derived.nodes target, derived.commodities kind
        WHERE source.id <> target.id""")


def _demand_by_commodity(workspace: Workspace) -> None:
    workspace.database.execute(f"""
        CREATE TABLE derived.demand AS
        SELECT source.id AS origin, target.id AS destination, kind.id AS commodity, parcels
        FROM clean.demand pair {_JOIN_POSITIONS}
        JOIN derived.commodities kind ON kind.commodity = pair.commodity::VARCHAR""")


def _demand_from_totals(workspace: Workspace) -> None:
    """Split each pair's parcels, from the gravity model or else from the table, by the commodities' shares."""
    gravity = workspace.study.gravity
    if gravity:
        _create_attraction_view(workspace, gravity.distance_decay)
        # An ordered sum is the same to the last bit every time.
        total_attraction = "SELECT sum(attraction ORDER BY attraction) FROM attractions"
        totals = f"""
            SELECT origin, destination, attraction * {gravity.total_parcels!r}::DOUBLE / ({total_attraction}) AS parcels
            FROM attractions"""
    else:
        totals = _by_position("demand", "parcels")
    workspace.database.execute(f"""
        CREATE TABLE derived.demand AS
        SELECT origin, destination, kind.id AS commodity, parcels * share AS parcels
        FROM ({totals}), derived.commodities kind""")


def _create_attraction_view(workspace: Workspace, distance_decay: float) -> None:
    """Create the gravity model's view `attractions`: population x population / km^decay, between different nodes."""
    pairs = """derived.nodes source
        JOIN derived.nodes target ON source.id <> target.id AND source.population > 0 AND target.population > 0"""
    attraction = "source.population * target.population"
    if distance_decay:
        pairs += f" JOIN {_finite_distances(workspace)} ON origin = source.id AND destination = target.id"
        attraction += f" / km ^ {distance_decay!r}::DOUBLE"
        _refuse_zero_distances(workspace, pairs)
    workspace.database.execute(f"""
        CREATE TEMP VIEW attractions AS
        SELECT source.id AS origin, target.id AS destination, {attraction} AS attraction
        FROM {pairs}""")


def _refuse_zero_distances(workspace: Workspace, pairs: str) -> None:
    query = f"SELECT source.node, target.node FROM {pairs} WHERE km = 0 ORDER BY ALL LIMIT 1"
    if coincident := workspace.database.execute(query).fetchall():
        first, second = coincident[0]
        raise refusal(
            workspace.study.document.place("demand", "distance_decay"),
            f"'{first}' and '{second}' are 0 km apart, so their demand would be infinite.",
            "Merge them, or set them apart.",
        )


def _finite_distances(workspace: Workspace) -> str:
    """Return the name of a table of distances in which a pair with no road has the length of its detour."""
    if not _has_rows(workspace, "FROM derived.distances WHERE isinf(km)"):
        return "derived.distances"
    node_count = workspace.database.execute("SELECT count(*) FROM derived.nodes").fetchall()[0][0]
    km = with_detours(np.asarray(checked_matrix(workspace, "distances", (node_count, node_count), absent=np.nan)))
    origin, destination = np.indices(km.shape).reshape(2, -1)
    workspace.store("detours", pd.DataFrame({"origin": origin, "destination": destination, "km": km.ravel()}))
    return "detours"


def _show_by_name(workspace: Workspace, table: str) -> None:
    """Add a view to `inputs` that shows a derived table with names in place of positions."""
    columns = ["source.node AS origin", "target.node AS destination"]
    joins = [
        "JOIN derived.nodes source ON source.id = pair.origin",
        "JOIN derived.nodes target ON target.id = pair.destination",
    ]
    if "commodity" in TABLES[table].names:
        columns.append("kind.commodity")
        joins.append("JOIN derived.commodities kind ON kind.id = pair.commodity")
    columns.append(f"pair.{TABLES[table].value}")
    workspace.database.execute(
        f"CREATE VIEW inputs.{table} AS SELECT {', '.join(columns)} FROM derived.{table} pair {' '.join(joins)}"
    )
