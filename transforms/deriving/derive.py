"""From the schema `clean` to what the model sees: every pair, every level and every vehicle spelled out.

`derived` holds the tables of pairs by position, and `inputs` shows all tables by name. Positions follow
the alphabet, so that the order of rows in a file cannot change a result.
"""

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from model.problem.instance import Dataset, Level
from transforms.common.findings import Place, refusal
from transforms.common.schema import EARTH_RADIUS_KM, TABLES
from transforms.deriving.checks import check_matrix, check_spelled_out_tables
from transforms.deriving.prices import to_current_prices
from transforms.deriving.roads import with_detours
from transforms.deriving.vehicles import spell_out_vehicles, vehicles_of
from transforms.reading.workspace import OWN_COLUMNS, Workspace

_POSITIONS = """
    JOIN derived.nodes a ON a.node = t.origin::VARCHAR
    JOIN derived.nodes b ON b.node = t.destination::VARCHAR"""


def derive(workspace: Workspace) -> Dataset:
    """Fill the schemas `derived` and `inputs`, check the derived tables, and return them as the model's arrays."""
    run, clean = workspace.database.execute, workspace.tables("clean")
    inflation = to_current_prices(workspace)
    run("""CREATE TABLE derived.nodes AS
           SELECT (row_number() OVER (ORDER BY node) - 1)::INTEGER AS id, node, lat, lon, population
           FROM clean.nodes""")
    run("""CREATE TABLE derived.commodities AS
           SELECT (row_number() OVER (ORDER BY commodity) - 1)::INTEGER AS id, commodity, weight_kg,
                  coalesce(size, weight_kg) AS size,
                  CASE count(*) OVER () WHEN 1 THEN 1 ELSE share / sum(share) OVER () END AS share
           FROM clean.commodities""")
    for name in ("nodes", "commodities", "population", "price_index"):
        if name in clean:
            run(f"CREATE VIEW inputs.{name} AS SELECT {OWN_COLUMNS} FROM clean.{name}")
    if "zones" in clean:
        run("CREATE VIEW inputs.zones AS SELECT zone, node::VARCHAR AS node FROM clean.zones")
    _hubs(workspace)
    if "baseline" in clean:
        _baseline(workspace)
    if "vehicles" in clean:
        spell_out_vehicles(workspace)
    _distances(workspace, "distances" in clean)
    if "drive_hours" in clean:
        _both_ways(workspace, "drive_hours")
    _costs(workspace, "costs" in clean, inflation)
    _demand(workspace, "demand" in clean)
    if "arc_limits" in clean:
        limits = _by_commodity("arc_limits", "parcels")
        run(f"CREATE TABLE derived.arc_limits AS FROM ({limits}) WHERE origin <> destination")
    for name in set(workspace.tables("derived")) - {"nodes", "commodities", "vehicles"}:
        _name_pairs(workspace, name)
    check_spelled_out_tables(workspace)
    return _dataset(workspace)


def _hubs(workspace: Workspace) -> None:
    workspace.database.execute(f"""
        CREATE TABLE inputs.hubs AS
        SELECT {OWN_COLUMNS} FROM (
            SELECT h.* REPLACE (n.node AS node, h.tier::VARCHAR AS tier, coalesce(handling_cost, 0) AS handling_cost)
            FROM clean.hubs h JOIN derived.nodes n ON h.node::VARCHAR = n.node
            UNION ALL
            SELECT h.* REPLACE (n.node AS node, h.tier::VARCHAR AS tier, coalesce(handling_cost, 0) AS handling_cost)
            FROM clean.hubs h, derived.nodes n
            WHERE h.node::VARCHAR = '*'
              AND NOT EXISTS (FROM clean.hubs own WHERE own.node::VARCHAR = n.node AND own.tier = h.tier)
        ) ORDER BY node, tier, capacity NULLS LAST, fixed_cost, level""")


def _baseline(workspace: Workspace) -> None:
    """Where there is one central hub, small hubs need not name it."""
    workspace.database.execute("""
        CREATE TABLE inputs.baseline AS
        SELECT node::VARCHAR AS node, collect_hub::VARCHAR AS collect_hub, deliver_hub::VARCHAR AS deliver_hub,
               nullif(tier::VARCHAR, '') AS tier,
               CASE tier::VARCHAR
                   WHEN 'central' THEN node::VARCHAR
                   WHEN 'small' THEN coalesce(nullif(parent::VARCHAR, ''),
                                              max(node::VARCHAR) FILTER (tier::VARCHAR = 'central') OVER ())
               END AS parent
        FROM clean.baseline ORDER BY 1""")


def _by_commodity(table: str, value: str) -> str:
    """A row that names its commodity replaces one that holds for all."""
    return f"""
        SELECT a.id AS origin, b.id AS destination, c.id AS commodity,
               arg_max(t.{value}, t.commodity::VARCHAR = c.commodity) AS {value}
        FROM clean.{table} t {_POSITIONS}
        CROSS JOIN derived.commodities c
        WHERE t.commodity::VARCHAR IN (c.commodity, '*', '')
        GROUP BY ALL"""


def _mirrored(given: str, keys: str) -> str:
    return f"""
        WITH given AS MATERIALIZED (FROM ({given}) WHERE origin <> destination),
             back AS (SELECT * REPLACE (destination AS origin, origin AS destination) FROM given)
        FROM given UNION ALL FROM back ANTI JOIN given USING ({keys})"""


def _both_ways(workspace: Workspace, name: str) -> None:
    rows = f"SELECT a.id AS origin, b.id AS destination, {TABLES[name].value} FROM clean.{name} t {_POSITIONS}"
    workspace.database.execute(f"CREATE TABLE derived.{name} AS {_mirrored(rows, 'origin, destination')}")


def _distances(workspace: Workspace, given: bool) -> None:
    run = workspace.database.execute
    if given:
        _both_ways(workspace, "distances")
    elif not run("FROM derived.nodes WHERE lat IS NULL LIMIT 1").fetchall():
        run(
            """CREATE TABLE derived.distances AS
            SELECT a.id AS origin, b.id AS destination,
                   $diameter * asin(least(1, sqrt(
                       sin(radians(a.lat - b.lat) / 2) ^ 2
                       + cos(radians(a.lat)) * cos(radians(b.lat)) * sin(radians(a.lon - b.lon) / 2) ^ 2))) AS km
            FROM derived.nodes a, derived.nodes b WHERE a.id <> b.id""",
            {"diameter": 2 * EARTH_RADIUS_KM * workspace.study.costs.circuity},
        )


def _costs(workspace: Workspace, given: bool, inflation: float) -> None:
    rule = workspace.study.costs
    if given:
        query = _mirrored(_by_commodity("costs", "cost"), "origin, destination, commodity")
        workspace.database.execute(f"CREATE TABLE derived.costs AS {query}")
        if rule.per_tonne_hour is not None:
            workspace.findings.notice(
                workspace.study.document.place("costs", "per_tonne_hour"), "The costs table is used instead."
            )
        return
    workspace.database.execute(
        """CREATE TABLE derived.costs AS
        SELECT origin, destination, c.id AS commodity,
               if(isinf(km), km, km / $speed * $price * weight_kg / 1000) AS cost
        FROM derived.distances, derived.commodities c""",
        {"speed": rule.speed_kmh, "price": (rule.per_tonne_hour or 0.0) * inflation},
    )


def _demand(workspace: Workspace, given: bool) -> None:
    run, gravity = workspace.database.execute, workspace.study.gravity
    if given and run("FROM clean.demand WHERE commodity::VARCHAR <> '' LIMIT 1").fetchall():
        run(f"""CREATE TABLE derived.demand AS
                SELECT a.id AS origin, b.id AS destination, c.id AS commodity, parcels
                FROM clean.demand t {_POSITIONS} JOIN derived.commodities c ON c.commodity = t.commodity::VARCHAR""")
        return
    totals = f"SELECT a.id AS origin, b.id AS destination, parcels FROM clean.demand t {_POSITIONS}"
    if gravity:
        _pull(workspace, gravity.distance_decay)
        # An ordered sum is the same to the last bit every time.
        totals = f"""SELECT origin, destination,
                     pull * {gravity.total_parcels!r}::DOUBLE / (SELECT sum(pull ORDER BY pull) FROM pull) AS parcels
                     FROM pull"""
    run(f"""CREATE TABLE derived.demand AS
            SELECT origin, destination, c.id AS commodity, parcels * share AS parcels
            FROM ({totals}), derived.commodities c""")


def _ways_round(workspace: Workspace) -> str:
    """The table of distances in which every pair has a figure."""
    if not workspace.database.execute("FROM derived.distances WHERE isinf(km) LIMIT 1").fetchall():
        return "derived.distances"
    ((size,),) = workspace.database.execute("SELECT count(*) FROM derived.nodes").fetchall()
    km = with_detours(np.asarray(_matrix(workspace, "distances", (size, size), np.nan)))
    origin, destination = np.indices(km.shape).reshape(2, -1)
    workspace.store("ways_round", pd.DataFrame({"origin": origin, "destination": destination, "km": km.ravel()}))
    return "ways_round"


def _pull(workspace: Workspace, decay: float) -> None:
    """population x population / km^decay, between different nodes"""
    run = workspace.database.execute
    pairs = "derived.nodes a JOIN derived.nodes b ON a.id <> b.id AND a.population > 0 AND b.population > 0"
    if decay:
        pairs += f" JOIN {_ways_round(workspace)} ON origin = a.id AND destination = b.id"
        for first, second in run(f"SELECT a.node, b.node FROM {pairs} WHERE km = 0 ORDER BY ALL LIMIT 1").fetchall():
            raise refusal(
                workspace.study.document.place("demand", "distance_decay"),
                f"'{first}' and '{second}' are 0 km apart, so their demand would be infinite.",
                "Merge them, or set them apart.",
            )
    run(f"""CREATE TEMP VIEW pull AS
            SELECT a.id AS origin, b.id AS destination,
                   a.population * b.population {f"/ km ^ {decay!r}::DOUBLE" if decay else ""} AS pull
            FROM {pairs}""")


def _name_pairs(workspace: Workspace, name: str) -> None:
    by_commodity = "commodity" in TABLES[name].names
    workspace.database.execute(f"""
        CREATE VIEW inputs.{name} AS
        SELECT a.node AS origin, b.node AS destination, {"c.commodity," * by_commodity} t.{TABLES[name].value}
        FROM derived.{name} t JOIN derived.nodes a ON a.id = t.origin JOIN derived.nodes b ON b.id = t.destination
        {"JOIN derived.commodities c ON c.id = t.commodity" * by_commodity}""")


def _matrix(workspace: Workspace, name: str, shape: tuple[int, ...], absent: float) -> Floats | None:
    """A derived table of pairs as a checked array. `absent` stands for a pair without a row: NaN if it needs one."""
    if name not in workspace.tables("derived"):
        return None
    columns = workspace.database.execute(f"FROM derived.{name}").fetchnumpy()
    matrix = np.full(shape, absent)
    if np.isnan(absent):
        nodes = np.arange(shape[-1])
        matrix[..., nodes, nodes] = 0.0  # the way from a node to itself has no row
    at = tuple(np.asarray(columns[axis]) for axis in ("commodity", "origin", "destination")[-len(shape) :])
    matrix[at] = np.ma.filled(columns[TABLES[name].value], np.nan)
    check_matrix(workspace, name, matrix)
    return matrix


def _dataset(workspace: Workspace) -> Dataset:
    def fetch(query: str) -> list[tuple[object, ...]]:
        return workspace.database.execute(query).fetchall()

    nodes = tuple(str(name) for (name,) in fetch("SELECT node FROM derived.nodes ORDER BY id"))
    commodities = tuple(str(name) for (name,) in fetch("SELECT commodity FROM derived.commodities ORDER BY id"))
    levels = workspace.database.execute("""
        SELECT n.id, tier, level, coalesce(capacity, 'inf'::DOUBLE), fixed_cost, handling_cost
        FROM inputs.hubs h JOIN derived.nodes n ON n.node = h.node ORDER BY ALL""").fetchall()
    sizes = np.array([size for (size,) in fetch("SELECT size FROM derived.commodities ORDER BY id")], dtype=float)
    shape = (len(commodities), len(nodes), len(nodes))
    demand = _matrix(workspace, "demand", shape, 0.0)
    cost = _matrix(workspace, "costs", shape, np.nan)
    if demand is None or cost is None or not np.isfinite([demand.sum(), cost[cost != np.inf].sum()]).all():
        raise refusal(
            Place(workspace.study.document.file),
            "Demand or costs are too large to compute.",
            "Use larger units.",
        )
    km, hours = (_matrix(workspace, name, shape[1:], np.nan) for name in ("distances", "drive_hours"))
    no_road = np.isinf(cost) | (km is not None and np.isinf(km)) | (hours is not None and np.isinf(hours))
    return Dataset(
        nodes,
        commodities,
        demand,
        np.array(list(map(with_detours, cost))) if no_road.any() else cost,
        tuple(Level(*row) for row in levels),
        vehicles_of(workspace),
        km=None if km is None else with_detours(km),
        arc_limit=_matrix(workspace, "arc_limits", shape, np.inf),
        no_road=no_road if no_road.any() else None,
        sizes=None if np.isnan(sizes).any() else sizes,
        drive_hours=None if hours is None else with_detours(hours),
    )
