"""From the schema `clean` to what the model sees: every pair, every level and every vehicle spelled out.

`derived` holds the tables of pairs by position, and `inputs` shows all tables by name. Positions follow
the alphabet, so that the order of rows in a file cannot change a result.
"""

from model.problem.instance import Dataset
from transforms.deriving.arrays import build_dataset
from transforms.deriving.checks import check_spelled_out_tables
from transforms.deriving.pairs import derive_pair_tables
from transforms.deriving.prices import to_current_prices
from transforms.deriving.vehicles import spell_out_vehicles
from transforms.reading.workspace import OWN_COLUMNS, Workspace


def derive(workspace: Workspace) -> Dataset:
    """Fill the schemas `derived` and `inputs`, check the derived tables, and return them as the model's arrays."""
    given = workspace.tables("clean")
    inflation = to_current_prices(workspace)
    _number_nodes(workspace)
    _number_commodities(workspace)
    _show_unchanged_tables(workspace)
    _spell_out_hubs(workspace)
    if "baseline" in given:
        _spell_out_baseline(workspace)
    if "vehicles" in given:
        spell_out_vehicles(workspace)
    derive_pair_tables(workspace, inflation)
    check_spelled_out_tables(workspace)
    return build_dataset(workspace)


def _number_nodes(workspace: Workspace) -> None:
    workspace.database.execute("""
        CREATE TABLE derived.nodes AS
        SELECT (row_number() OVER (ORDER BY node) - 1)::INTEGER AS id, node, lat, lon, population
        FROM clean.nodes""")


def _number_commodities(workspace: Workspace) -> None:
    """Number the commodities and make their shares sum to 1. A parcel's size is its weight unless one is given."""
    workspace.database.execute("""
        CREATE TABLE derived.commodities AS
        SELECT (row_number() OVER (ORDER BY commodity) - 1)::INTEGER AS id,
               commodity,
               weight_kg,
               coalesce(size, weight_kg) AS size,
               CASE count(*) OVER () WHEN 1 THEN 1 ELSE share / sum(share) OVER () END AS share
        FROM clean.commodities""")


def _show_unchanged_tables(workspace: Workspace) -> None:
    """Add views to `inputs` for the tables in which there is nothing to spell out."""
    given = workspace.tables("clean")
    for name in ("nodes", "commodities", "population", "price_index"):
        if name in given:
            workspace.database.execute(f"CREATE VIEW inputs.{name} AS SELECT {OWN_COLUMNS} FROM clean.{name}")
    if "zones" in given:
        workspace.database.execute("CREATE VIEW inputs.zones AS SELECT zone, node::VARCHAR AS node FROM clean.zones")


def _spell_out_hubs(workspace: Workspace) -> None:
    """Write a row for each level that is on offer at each site."""
    columns = (
        "hub.* REPLACE (site.node AS node, hub.tier::VARCHAR AS tier, coalesce(handling_cost, 0) AS handling_cost)"
    )
    workspace.database.execute(f"""
        CREATE TABLE inputs.hubs AS
        SELECT {OWN_COLUMNS}
        FROM (
            -- The rows that name their node.
            SELECT {columns}
            FROM clean.hubs hub
            JOIN derived.nodes site ON hub.node::VARCHAR = site.node
            UNION ALL
            -- The rows for '*', at every node that has no rows of its own in that tier.
            SELECT {columns}
            FROM clean.hubs hub, derived.nodes site
            WHERE hub.node::VARCHAR = '*'
              AND NOT EXISTS (FROM clean.hubs own WHERE own.node::VARCHAR = site.node AND own.tier = hub.tier)
        )
        ORDER BY node, tier, capacity NULLS LAST, fixed_cost, level""")


def _spell_out_baseline(workspace: Workspace) -> None:
    """Give each of today's hubs its parent. Where there is one central hub, small hubs need not name it."""
    workspace.database.execute("""
        CREATE TABLE inputs.baseline AS
        SELECT node::VARCHAR AS node,
               collect_hub::VARCHAR AS collect_hub,
               deliver_hub::VARCHAR AS deliver_hub,
               nullif(tier::VARCHAR, '') AS tier,
               CASE tier::VARCHAR
                   WHEN 'central' THEN node::VARCHAR
                   WHEN 'small' THEN coalesce(nullif(parent::VARCHAR, ''),
                                              max(node::VARCHAR) FILTER (tier::VARCHAR = 'central') OVER ())
               END AS parent
        FROM clean.baseline
        ORDER BY 1""")
