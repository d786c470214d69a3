"""Dual prices of the small transport problems that bound the backbone's cost from below.

Take prices u and v with u[k] + v[l] <= cost[k, l] for all central hubs k and l. A parcel from under k to under l then
costs at least u[k] + v[l], whatever the costs are like. At a fractional design, the highest such prices are the duals
of a transport problem. Its rows are the hubs over which the parcel's origin is spread, and its columns are those of
the destination. It is solved by successive shortest paths, once for each pair of the kinds of `backbone.py`.
"""

from typing import NamedTuple

import numpy as np

from model.kernels.compiling import entry, inline, kernel
from model.problem.arrays import Floats, Ints

# The rows of `Transport.vectors`: what is left to ship, the dual prices, and the distances of the shortest paths.
SUPPLY, DEMAND, ROW_PRICE, COLUMN_PRICE, ROW_DISTANCE, COLUMN_DISTANCE = range(6)
# The rows of `Transport.paths`: the column from which a row was reached, the row from which a column was reached, and
# whether a column's distance is final.
_BEFORE_ROW, _BEFORE_COLUMN, _IS_FINAL = range(3)
# The tables of `Transport.cells`: what each cell ships, and its cost.
SHIPPED, _COST = range(2)

_NOWHERE = -1
_ROUNDING = 1e-9  # a share this small is none
_PATHS_EACH = 4  # the most paths for each row and column. One or two are usual, and stopping early leaves valid prices


class Transport(NamedTuple):
    """Working space for one pair of kinds at a time. Its arrays are few, because numba passes each by value."""

    vectors: Floats  # [SUPPLY | ... | COLUMN_DISTANCE, row or column]
    cells: Floats  # [SHIPPED | _COST, row, column]
    paths: Ints  # [_BEFORE_ROW | _BEFORE_COLUMN | _IS_FINAL, row or column]
    prices: Floats  # [u | v | two rows of working space, hub]


class Supports(NamedTuple):
    """The hubs of which each kind has a share."""

    size: Ints  # [kind]: how many there are
    hub: Ints  # [kind, position]: those hubs, followed by the others
    share: Floats  # [kind, position]


def transport_for(hubs: int) -> Transport:
    """Return working space for problems among so many central hubs."""
    return Transport(
        vectors=np.zeros((6, hubs)),
        cells=np.empty((2, hubs, hubs)),
        paths=np.zeros((3, hubs), np.int64),
        prices=np.zeros((4, hubs)),
    )


def supports_of(shares: Floats) -> Supports:
    """Return the supports of `shares` [kind, hub]."""
    hub = np.argsort(shares <= 0, axis=1, kind="stable")
    return Supports(np.count_nonzero(shares > 0, axis=1), hub, shares[np.arange(len(hub))[:, None], hub])


def pair_prices(cost: Floats, leaving: Floats, arriving: Floats) -> tuple[Floats, Floats]:
    """Return u and v [origin kind, destination kind, hub] for `cost` [hub, hub].

    `leaving` and `arriving` are the shares [kind, hub] of the origins and of the destinations.
    """
    u = np.empty((len(leaving), len(arriving), len(cost)))
    v = np.empty_like(u)
    _pair_prices(np.array([cost, cost.T]), transport_for(len(cost)), supports_of(leaving), supports_of(arriving), u, v)
    return u, v


@entry
def _pair_prices(cost: Floats, space: Transport, leaving: Supports, arriving: Supports, u: Floats, v: Floats) -> None:
    for origin in range(len(leaving.size)):
        for destination in range(len(arriving.size)):
            price_pair(cost, False, space, leaving, origin, arriving, destination)
            for hub in range(u.shape[2]):
                u[origin, destination, hub] = space.prices[0, hub]
                v[origin, destination, hub] = space.prices[1, hub]


@kernel
def price_pair(
    cost: Floats, metric: bool, space: Transport, leaving: Supports, origin: int, arriving: Supports, destination: int
) -> None:
    """Leave u and v for the kinds `origin` and `destination` in the first two rows of `space.prices`.

    `cost` [2, hub, hub] holds the costs and their transpose. `metric` says that they keep the triangle inequality.
    """
    rows, columns = ship_pair(cost[0], space, leaving, origin, arriving, destination)
    # The prices extend to the other hubs in two ways, which favour either end. Each is valid, and so is their mean.
    u = space.prices[0]
    v = space.prices[1]
    _highest_prices(cost[1], columns, space.vectors[COLUMN_PRICE], u)
    _highest_prices(cost[0], rows, space.vectors[ROW_PRICE], v)
    if metric:  # then no two hubs' u differ by more than the cost between them, so -u will do for v
        for hub in range(len(u)):
            u[hub] = 0.5 * (u[hub] - v[hub])
            v[hub] = -u[hub]
        return
    u_given_v = space.prices[2]
    v_given_u = space.prices[3]
    all_hubs = rows[:0]
    _highest_prices(cost[0], all_hubs, u, v_given_u)
    _highest_prices(cost[1], all_hubs, v, u_given_v)
    for hub in range(len(u)):
        u[hub] = 0.5 * (u[hub] + u_given_v[hub])
        v[hub] = 0.5 * (v[hub] + v_given_u[hub])


@kernel
def _highest_prices(cost: Floats, rows: Ints, row_prices: Floats, result: Floats) -> None:
    """Fill `result` with the highest column prices that the prices of some rows allow. No `rows` means all of them."""
    result[:] = np.inf
    for position in range(len(rows) or len(cost)):
        row_cost = cost[rows[position] if len(rows) else position]
        row_price = row_prices[position]
        for column in range(len(result)):
            allowed = row_cost[column] - row_price
            result[column] = allowed if allowed < result[column] else result[column]


@inline
def ship_pair(
    cost: Floats, space: Transport, leaving: Supports, origin: int, arriving: Supports, destination: int
) -> tuple[Ints, Ints]:
    """Ship the shares of the kind `origin` to those of the kind `destination` at the least `cost` [hub, hub].

    The amounts are left in `space.cells[SHIPPED]`. Return the hubs that its rows and its columns stand for.
    """
    rows = leaving.hub[origin, : leaving.size[origin]]
    columns = arriving.hub[destination, : arriving.size[destination]]
    for i in range(len(rows)):
        space.vectors[SUPPLY, i] = leaving.share[origin, i]
    for j in range(len(columns)):
        space.vectors[DEMAND, j] = arriving.share[destination, j]
    _solve(cost, rows, columns, space.vectors, space.cells, space.paths)
    return rows, columns


@kernel
def _solve(cost: Floats, rows: Ints, columns: Ints, vectors: Floats, cells: Floats, paths: Ints) -> None:
    """Solve the transport problem by successive shortest paths, and leave its dual prices in `vectors`."""
    _start_greedily(cost, rows, columns, vectors, cells)
    for _ in range(_PATHS_EACH * (len(rows) + len(columns))):
        end = _nearest_demand(len(rows), len(columns), vectors, cells, paths)
        if end == _NOWHERE:
            return
        distance = vectors[COLUMN_DISTANCE, end]
        for i in range(len(rows)):
            vectors[ROW_PRICE, i] -= min(vectors[ROW_DISTANCE, i], distance)
        for j in range(len(columns)):
            vectors[COLUMN_PRICE, j] += min(vectors[COLUMN_DISTANCE, j], distance)
        _augment(end, vectors, cells[SHIPPED], paths)


@inline
def _start_greedily(cost: Floats, rows: Ints, columns: Ints, vectors: Floats, cells: Floats) -> None:
    """Set prices that leave a cell of no reduced cost in each row and column, and ship what those cells can take."""
    for j in range(len(columns)):
        vectors[COLUMN_PRICE, j] = np.inf
        for i in range(len(rows)):
            cells[_COST, i, j] = cost[rows[i], columns[j]]
            vectors[COLUMN_PRICE, j] = min(vectors[COLUMN_PRICE, j], cells[_COST, i, j])
    for i in range(len(rows)):
        least = np.inf
        for j in range(len(columns)):
            least = min(least, cells[_COST, i, j] - vectors[COLUMN_PRICE, j])
        vectors[ROW_PRICE, i] = least
        for j in range(len(columns)):
            is_tight = cells[_COST, i, j] - vectors[COLUMN_PRICE, j] == least
            amount = min(vectors[SUPPLY, i], vectors[DEMAND, j]) * is_tight  # a product and not a branch, for speed
            cells[SHIPPED, i, j] = amount
            vectors[SUPPLY, i] -= amount
            vectors[DEMAND, j] -= amount


@inline
def _nearest_demand(row_count: int, column_count: int, vectors: Floats, cells: Floats, paths: Ints) -> int:
    """Return the column with demand left that is nearest to the rows with supply left, or _NOWHERE.

    This is Dijkstra's algorithm at the reduced costs. A path may go back from a column through any cell that ships.
    """
    for j in range(column_count):
        vectors[COLUMN_DISTANCE, j] = np.inf
        paths[_IS_FINAL, j] = False
    for i in range(row_count):
        vectors[ROW_DISTANCE, i] = np.inf
        paths[_BEFORE_ROW, i] = _NOWHERE
        if vectors[SUPPLY, i] > _ROUNDING:
            _scan_row(i, 0.0, column_count, vectors, cells, paths)
    while True:
        nearest = _NOWHERE
        distance = np.inf
        for j in range(column_count):
            if vectors[COLUMN_DISTANCE, j] < distance and not paths[_IS_FINAL, j]:
                nearest = j
                distance = vectors[COLUMN_DISTANCE, j]
        if nearest == _NOWHERE or vectors[DEMAND, nearest] > _ROUNDING:
            return nearest
        paths[_IS_FINAL, nearest] = True
        for i in range(row_count):
            if cells[SHIPPED, i, nearest] > _ROUNDING and vectors[ROW_DISTANCE, i] == np.inf:
                paths[_BEFORE_ROW, i] = nearest
                _scan_row(i, distance, column_count, vectors, cells, paths)


@inline
def _scan_row(row: int, distance: float, column_count: int, vectors: Floats, cells: Floats, paths: Ints) -> None:
    """Fix a row's distance, and shorten the paths to the columns that are nearer through it."""
    vectors[ROW_DISTANCE, row] = distance
    for j in range(column_count):
        reduced_cost = max(cells[_COST, row, j] - vectors[ROW_PRICE, row] - vectors[COLUMN_PRICE, j], 0.0)
        if distance + reduced_cost < vectors[COLUMN_DISTANCE, j]:
            vectors[COLUMN_DISTANCE, j] = distance + reduced_cost
            paths[_BEFORE_COLUMN, j] = row


@inline
def _augment(end: int, vectors: Floats, shipped: Floats, paths: Ints) -> None:
    """Ship as much as the path to the column `end` allows."""
    amount = vectors[DEMAND, end]
    row = paths[_BEFORE_COLUMN, end]
    while paths[_BEFORE_ROW, row] >= 0:
        column = paths[_BEFORE_ROW, row]
        amount = min(amount, shipped[row, column])
        row = paths[_BEFORE_COLUMN, column]
    amount = min(amount, vectors[SUPPLY, row])
    vectors[SUPPLY, row] -= amount
    vectors[DEMAND, end] -= amount

    column = end
    while column >= 0:
        row = paths[_BEFORE_COLUMN, column]
        shipped[row, column] += amount
        column = paths[_BEFORE_ROW, row]
        if column >= 0:
            shipped[row, column] -= amount
