"""The derived tables as the arrays of a dataset."""

from typing import Any

import numpy as np

from model.problem.arrays import Floats
from model.problem.instance import Dataset, Level
from transforms.common.findings import Place, refusal
from transforms.common.schema import TABLES
from transforms.deriving.checks import check_matrix
from transforms.deriving.roads import with_detours
from transforms.deriving.vehicles import vehicles_of
from transforms.reading.workspace import Workspace


def build_dataset(workspace: Workspace) -> Dataset:
    """Read the derived tables into a dataset, and check each matrix on the way.

    A pair that is infinitely far apart in any table is marked as having no road, and gets the length of its detour.
    """
    nodes = tuple(_column(workspace, "nodes", "node"))
    commodities = tuple(_column(workspace, "commodities", "commodity"))
    sizes = np.array(_column(workspace, "commodities", "size"), dtype=float)
    by_pair = (len(nodes), len(nodes))
    by_commodity_and_pair = (len(commodities), *by_pair)

    demand = checked_matrix(workspace, "demand", by_commodity_and_pair, absent=0.0)
    cost = checked_matrix(workspace, "costs", by_commodity_and_pair, absent=np.nan)
    if demand is None or cost is None or not np.isfinite([demand.sum(), cost[cost != np.inf].sum()]).all():
        place = Place(workspace.study.document.file)
        raise refusal(place, "Demand or costs are too large to compute.", "Use larger units.")
    km = checked_matrix(workspace, "distances", by_pair, absent=np.nan)
    drive_hours = checked_matrix(workspace, "drive_hours", by_pair, absent=np.nan)

    no_road = np.isinf(cost)
    for lengths in (km, drive_hours):
        if lengths is not None:
            no_road |= np.isinf(lengths)
    if no_road.any():
        cost = np.array([with_detours(commodity_cost) for commodity_cost in cost])

    return Dataset(
        nodes,
        commodities,
        demand,
        cost,
        _levels(workspace),
        vehicles_of(workspace),
        km=None if km is None else with_detours(km),
        arc_limit=checked_matrix(workspace, "arc_limits", by_commodity_and_pair, absent=np.inf),
        no_road=no_road if no_road.any() else None,
        sizes=None if np.isnan(sizes).any() else sizes,
        drive_hours=None if drive_hours is None else with_detours(drive_hours),
    )


def checked_matrix(workspace: Workspace, table: str, shape: tuple[int, ...], absent: float) -> Floats | None:
    """Return a derived table of pairs as a checked array, or None if the study has no such table.

    `shape` is that of [commodity, origin, destination] or of [origin, destination]. `absent` is the value of a pair
    without a row, and is NaN where every pair needs one.
    """
    if table not in workspace.tables("derived"):
        return None
    columns = workspace.database.execute(f"FROM derived.{table}").fetchnumpy()
    matrix = np.full(shape, absent)
    if np.isnan(absent):
        nodes = np.arange(shape[-1])
        matrix[..., nodes, nodes] = 0.0  # the way from a node to itself has no row
    axes = ("commodity", "origin", "destination")[-len(shape) :]
    positions = tuple(np.asarray(columns[axis]) for axis in axes)
    matrix[positions] = np.ma.filled(columns[TABLES[table].value], np.nan)
    check_matrix(workspace, table, matrix)
    return matrix


def _column(workspace: Workspace, table: str, column: str) -> list[Any]:
    rows = workspace.database.execute(f"SELECT {column} FROM derived.{table} ORDER BY id").fetchall()
    return [value for (value,) in rows]


def _levels(workspace: Workspace) -> tuple[Level, ...]:
    rows = workspace.database.execute("""
        SELECT site.id, tier, level, coalesce(capacity, 'inf'::DOUBLE), fixed_cost, handling_cost
        FROM inputs.hubs hub
        JOIN derived.nodes site ON site.node = hub.node
        ORDER BY ALL""").fetchall()
    return tuple(Level(*row) for row in rows)
