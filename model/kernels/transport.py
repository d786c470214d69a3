"""Prices u, v with u[k] + v[l] <= cost[k, l] for all central hubs, as high as can be at a fractional design.

A parcel from under k to under l then costs at least u[k] + v[l], whatever the costs are like.
"""

import numpy as np

from model.kernels.compiling import entry, inline, kernel
from model.problem.arrays import Floats, Ints

SUPPLY, DEMAND, ROW_PRICE, COLUMN_PRICE, ROW_DISTANCE, COLUMN_DISTANCE = range(6)
_ROW, _COLUMN = range(2)  # of `came`: the column that a row was reached from, and the row for a column
_NONE = 1e-9  # a share this small is rounding
_PATHS_EACH = 4  # for each row and column. One or two are usual, and stopping early leaves valid prices


@inline
def _find_paths(cost: Floats, rows: Ints, columns: Ints, work: Floats, shipped: Floats, came: Ints) -> None:
    """Bellman and Ford's shortest paths from the rows that have supply left, at the reduced costs."""
    for i in range(len(rows)):
        work[ROW_DISTANCE, i], came[_ROW, i] = (0.0 if work[SUPPLY, i] > _NONE else np.inf), -1
    work[COLUMN_DISTANCE, : len(columns)] = np.inf
    changed = True
    while changed:
        changed = False
        for i in range(len(rows)):
            for j in range(len(columns)):
                slack = max(cost[rows[i], columns[j]] - work[ROW_PRICE, i] - work[COLUMN_PRICE, j], 0.0)
                if work[ROW_DISTANCE, i] + slack < work[COLUMN_DISTANCE, j]:
                    work[COLUMN_DISTANCE, j], came[_COLUMN, j], changed = work[ROW_DISTANCE, i] + slack, i, True
                if shipped[i, j] > _NONE and work[COLUMN_DISTANCE, j] < work[ROW_DISTANCE, i]:
                    work[ROW_DISTANCE, i], came[_ROW, i], changed = work[COLUMN_DISTANCE, j], j, True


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


@kernel
def _solve(cost: Floats, rows: Ints, columns: Ints, work: Floats, shipped: Floats, came: Ints) -> None:
    """A small transport problem by shortest augmenting paths. Leaves its dual prices in `work`."""
    m, n = len(rows), len(columns)
    shipped[:m, :n] = 0.0
    work[ROW_PRICE, :m] = 0.0
    for j in range(n):
        work[COLUMN_PRICE, j] = np.inf
        for i in range(m):
            work[COLUMN_PRICE, j] = min(work[COLUMN_PRICE, j], cost[rows[i], columns[j]])
    for _ in range(_PATHS_EACH * (m + n)):
        _find_paths(cost, rows, columns, work, shipped, came)
        end, distance = -1, np.inf
        for j in range(n):
            if work[DEMAND, j] > _NONE and work[COLUMN_DISTANCE, j] < distance:
                end, distance = j, work[COLUMN_DISTANCE, j]
        if end < 0:
            return
        for i in range(m):
            work[ROW_PRICE, i] -= min(work[ROW_DISTANCE, i], distance)
        for j in range(n):
            work[COLUMN_PRICE, j] += min(work[COLUMN_DISTANCE, j], distance)
        _ship(end, work, shipped, came)


@kernel
def _highest(cost: Floats, among: Ints, given: Floats, result: Floats) -> None:
    """The highest prices for all columns that the given prices of some rows allow."""
    result[:] = np.inf
    for position in range(len(among)):
        row, price = cost[among[position]], given[position]
        for k in range(len(result)):
            value = row[k] - price
            result[k] = value if value < result[k] else result[k]


@entry
def pair_prices(cost: Floats, leaving: Floats, arriving: Floats, u: Floats, v: Floats) -> None:
    """Fills u and v [origin kind, destination kind, hub], given each kind's shares of the hubs."""
    hubs = len(cost)
    back, everyone = cost.T.copy(), np.arange(hubs)
    work, shipped, came = np.zeros((6, hubs)), np.zeros((hubs, hubs)), np.zeros((2, hubs), dtype=np.int64)
    support, other = np.zeros((2, hubs), dtype=np.int64), np.zeros((2, hubs))
    for a in range(len(leaving)):
        for b in range(len(arriving)):
            m = n = 0
            for k in range(hubs):
                if leaving[a, k] > 0:
                    support[0, m], work[SUPPLY, m] = k, leaving[a, k]
                    m += 1
                if arriving[b, k] > 0:
                    support[1, n], work[DEMAND, n] = k, arriving[b, k]
                    n += 1
            _solve(cost, support[0, :m], support[1, :n], work, shipped, came)
            # The prices reach the other hubs in two ways, favouring either end. Each is valid, and so is their mean.
            _highest(back, support[1, :n], work[COLUMN_PRICE], u[a, b])
            _highest(cost, everyone, u[a, b], other[1])
            _highest(cost, support[0, :m], work[ROW_PRICE], v[a, b])
            _highest(back, everyone, v[a, b], other[0])
            for k in range(hubs):
                u[a, b, k] = 0.5 * (u[a, b, k] + other[0, k])
                v[a, b, k] = 0.5 * (v[a, b, k] + other[1, k])
