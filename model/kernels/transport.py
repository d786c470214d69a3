"""Prices u, v with u[k] + v[l] <= cost[k, l] for all central hubs, as high as can be at a fractional design.

A parcel from under k to under l then costs at least u[k] + v[l], whatever the costs are like.
"""

from typing import NamedTuple

import numpy as np

from model.kernels.compiling import entry, inline, kernel
from model.problem.arrays import Floats, Ints

SUPPLY, DEMAND, ROW_PRICE, COLUMN_PRICE, ROW_DISTANCE, COLUMN_DISTANCE = range(6)
# Of `came`: the column that a row was reached from, the row for a column, and whether its distance is final.
_ROW, _COLUMN, _DONE = range(3)
SHIPPED, _COST = range(2)  # of `cells`
_NONE = 1e-9  # a share this small is rounding
_PATHS_EACH = 4  # for each row and column. One or two are usual, and stopping early leaves valid prices


@inline
def _reach_from(i: int, distance: float, n: int, work: Floats, cells: Floats, came: Ints) -> None:
    work[ROW_DISTANCE, i] = distance
    for j in range(n):
        far = distance + max(cells[_COST, i, j] - work[ROW_PRICE, i] - work[COLUMN_PRICE, j], 0.0)
        if far < work[COLUMN_DISTANCE, j]:
            work[COLUMN_DISTANCE, j], came[_COLUMN, j] = far, i


@inline
def _nearest_demand(m: int, n: int, work: Floats, cells: Floats, came: Ints) -> int:
    """Dijkstra's way from the rows that have supply left to a column that wants some, at the reduced costs; else -1."""
    for j in range(n):
        work[COLUMN_DISTANCE, j], came[_DONE, j] = np.inf, False
    for i in range(m):
        work[ROW_DISTANCE, i], came[_ROW, i] = np.inf, -1
        if work[SUPPLY, i] > _NONE:
            _reach_from(i, 0.0, n, work, cells, came)
    while True:
        nearest, distance = -1, np.inf
        for j in range(n):
            if work[COLUMN_DISTANCE, j] < distance and not came[_DONE, j]:
                nearest, distance = j, work[COLUMN_DISTANCE, j]
        if nearest < 0 or work[DEMAND, nearest] > _NONE:
            return nearest
        came[_DONE, nearest] = True
        for i in range(m):
            if cells[SHIPPED, i, nearest] > _NONE and work[ROW_DISTANCE, i] == np.inf:
                came[_ROW, i] = nearest
                _reach_from(i, distance, n, work, cells, came)


@inline
def _ship(end: int, work: Floats, shipped: Floats, came: Ints) -> None:
    """As much as the path to a column allows."""
    amount, i = work[DEMAND, end], came[_COLUMN, end]
    while came[_ROW, i] >= 0:
        amount, i = min(amount, shipped[i, came[_ROW, i]]), came[_COLUMN, came[_ROW, i]]
    amount = min(amount, work[SUPPLY, i])
    work[SUPPLY, i] -= amount
    work[DEMAND, end] -= amount
    while end >= 0:
        i = came[_COLUMN, end]
        shipped[i, end] += amount
        end = came[_ROW, i]
        if end >= 0:
            shipped[i, end] -= amount


@inline
def _start(cost: Floats, rows: Ints, columns: Ints, work: Floats, cells: Floats) -> None:
    """Prices that leave a free cell in each row and column, and all that can be shipped through those."""
    m, n = len(rows), len(columns)
    for j in range(n):
        work[COLUMN_PRICE, j] = np.inf
        for i in range(m):
            cells[_COST, i, j] = cost[rows[i], columns[j]]
            work[COLUMN_PRICE, j] = min(work[COLUMN_PRICE, j], cells[_COST, i, j])
    for i in range(m):
        least = np.inf
        for j in range(n):
            least = min(least, cells[_COST, i, j] - work[COLUMN_PRICE, j])
        work[ROW_PRICE, i] = least
        for j in range(n):
            amount = min(work[SUPPLY, i], work[DEMAND, j]) * (cells[_COST, i, j] - work[COLUMN_PRICE, j] == least)
            cells[SHIPPED, i, j] = amount
            work[SUPPLY, i] -= amount
            work[DEMAND, j] -= amount


@kernel
def _solve(cost: Floats, rows: Ints, columns: Ints, work: Floats, cells: Floats, came: Ints) -> None:
    """A small transport problem by shortest augmenting paths. Leaves its dual prices in `work`."""
    m, n = len(rows), len(columns)
    _start(cost, rows, columns, work, cells)
    for _ in range(_PATHS_EACH * (m + n)):
        end = _nearest_demand(m, n, work, cells, came)
        if end < 0:
            return
        distance = work[COLUMN_DISTANCE, end]
        for i in range(m):
            work[ROW_PRICE, i] -= min(work[ROW_DISTANCE, i], distance)
        for j in range(n):
            work[COLUMN_PRICE, j] += min(work[COLUMN_DISTANCE, j], distance)
        _ship(end, work, cells[SHIPPED], came)


@kernel
def _highest(cost: Floats, among: Ints, given: Floats, result: Floats) -> None:
    """The highest prices for all columns that the given prices of some rows allow; of all, if none are named."""
    result[:] = np.inf
    for position in range(len(among) or len(cost)):
        row, price = cost[among[position] if len(among) else position], given[position]
        for k in range(len(result)):
            value = row[k] - price
            result[k] = value if value < result[k] else result[k]


class Transport(NamedTuple):
    """Working space for one pair of kinds at a time."""

    work: Floats
    cells: Floats
    came: Ints
    prices: Floats  # [u | v | two more, hub]


class Supports(NamedTuple):
    """The hubs of which each kind has a share."""

    size: Ints  # [kind]
    hub: Ints  # [kind, k]
    share: Floats


def transport_for(hubs: int) -> Transport:
    return Transport(np.zeros((6, hubs)), np.empty((2, hubs, hubs)), np.zeros((3, hubs), np.int64), np.zeros((4, hubs)))


def supports_of(shares: Floats) -> Supports:
    hub = np.argsort(shares <= 0, axis=1, kind="stable")
    return Supports((shares > 0).sum(axis=1), hub, shares[np.arange(len(hub))[:, None], hub])


@inline
def ship_pair(cost: Floats, t: Transport, leaving: Supports, a: int, arriving: Supports, b: int) -> tuple[Ints, Ints]:
    """The cheapest way from one kind's shares to another's. Returns the hubs of the rows and columns of `cells`."""
    rows, columns = leaving.hub[a, : leaving.size[a]], arriving.hub[b, : arriving.size[b]]
    for k in range(len(rows)):
        t.work[SUPPLY, k] = leaving.share[a, k]
    for k in range(len(columns)):
        t.work[DEMAND, k] = arriving.share[b, k]
    _solve(cost, rows, columns, t.work, t.cells, t.came)
    return rows, columns


@kernel
def price_pair(cost: Floats, metric: bool, t: Transport, leaving: Supports, a: int, arriving: Supports, b: int) -> None:
    """Leaves u and v in `prices`. `cost` is [there | back, hub, hub]; if `metric`, it keeps the triangle inequality."""
    rows, columns = ship_pair(cost[0], t, leaving, a, arriving, b)
    # The prices reach the other hubs in two ways, favouring either end. Each is valid, and so is their mean.
    u, v, other_u, other_v = t.prices[0], t.prices[1], t.prices[2], t.prices[3]
    _highest(cost[1], columns, t.work[COLUMN_PRICE], u)
    _highest(cost[0], rows, t.work[ROW_PRICE], v)
    if metric:  # then no two hubs' u differ by more than the way between them, so -u will do for v
        for k in range(len(u)):
            u[k] = 0.5 * (u[k] - v[k])
            v[k] = -u[k]
        return
    _highest(cost[0], rows[:0], u, other_v)
    _highest(cost[1], rows[:0], v, other_u)
    for k in range(len(u)):
        u[k], v[k] = 0.5 * (u[k] + other_u[k]), 0.5 * (v[k] + other_v[k])


@entry
def _pair_prices(cost: Floats, t: Transport, leaving: Supports, arriving: Supports, u: Floats, v: Floats) -> None:
    for a in range(len(leaving.size)):
        for b in range(len(arriving.size)):
            price_pair(cost, False, t, leaving, a, arriving, b)
            for k in range(u.shape[2]):
                u[a, b, k], v[a, b, k] = t.prices[0, k], t.prices[1, k]


def pair_prices(cost: Floats, leaving: Floats, arriving: Floats) -> tuple[Floats, Floats]:
    """u and v [origin kind, destination kind, hub], given each kind's shares of the hubs."""
    u, v = (np.empty((len(leaving), len(arriving), len(cost))) for _ in range(2))
    _pair_prices(np.array([cost, cost.T]), transport_for(len(cost)), supports_of(leaving), supports_of(arriving), u, v)
    return u, v
