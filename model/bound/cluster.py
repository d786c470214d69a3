"""The cheapest cluster of nodes for one station at given prices: a knapsack with gains for pairs."""

import numpy as np

from model.bound.arrays import (
    BASE_COST,
    BASE_LOAD,
    COST,
    GAIN,
    LEVEL,
    LOCAL_PARCELS,
    MEMBERS,
    MOST,
    MOST_PAIRED,
    OWN_VALUE,
    OWN_WEIGHT,
    RELIEF,
    VALUE,
    WEIGHT,
    WORK,
    Branch,
    Scratch,
)
from model.bound.items import exchanged, gather, line_up, open_station, pair_up, share_gains, truck_rate, without_pairs
from model.kernels.compiling import inline, kernel
from model.kernels.flat import BOTH, CENTRAL, COLLECT, DELIVER, DOWN, PER_KM, PER_TRIP, ROOM, SMALL, UP, Flat
from model.problem.arrays import Ints

NOT_FOUND = -1
_IN_FIRST, _IN_LAST, _OUT_FIRST, _OUT_LAST = range(4)  # what the search is doing with the item at a depth


@kernel
def _part_loads(d: Flat, leg: int, origin: int, destination: int, c: int, parcels: float) -> float:
    """At least what whole trucks cost beyond full ones; inf over a limit.

    The best type runs whole, and what it leaves goes at the rate of the second best.
    """
    need, km = parcels - d.tolerance, d.km[origin, destination]
    if d.limited and need > d.limit[origin, destination, c]:
        return np.inf
    if need <= 0 or d.types[leg, c] == 0:
        return 0.0
    room, best, second = 1.0, np.inf, np.inf
    for k in range(d.types[leg, c]):
        rate = (d.fleet[leg, c, k, PER_TRIP] + d.fleet[leg, c, k, PER_KM] * km) / d.fleet[leg, c, k, ROOM]
        second = min(second, max(best, rate))
        if rate < best:
            room, best = d.fleet[leg, c, k, ROOM], rate
    empty = np.ceil(need / room) * room - need
    return float(min(empty * best, (room - empty) * (second - best)) if second < np.inf else empty * best)


@kernel
def _rounding(d: Flat, w: Scratch, hub: int, parent: int, nodes: Ints, sides: Ints) -> float:
    """`_part_loads` on both arcs of a cluster. Leaves its local traffic in `best`."""
    extra = w.best[LOCAL_PARCELS] = 0.0
    for c in range(d.kinds):
        sent, received = d.volume[COLLECT, hub, c], d.volume[DELIVER, hub, c]
        local = d.flow[COLLECT, hub, hub * d.kinds + c]
        for t in range(len(nodes)):
            node = nodes[t]
            sent += (sides[t] & 1) * d.volume[COLLECT, node, c]
            received += (sides[t] >> 1) * d.volume[DELIVER, node, c]
            local += (
                exchanged(d, node, sides[t], hub, BOTH, c)
                + (sides[t] == BOTH) * d.flow[COLLECT, node, node * d.kinds + c]
            )
            for u in range(t):
                local += exchanged(d, node, sides[t], nodes[u], sides[u], c)
        local *= d.local_sorting
        w.best[LOCAL_PARCELS] += local
        extra += _part_loads(d, UP, hub, parent, c, sent - local) + _part_loads(
            d, DOWN, parent, hub, c, received - local
        )
    return extra


@inline
def _outlook(w: Scratch, depth: int, count: int, room: float, paired: bool) -> tuple[float, bool]:
    """The least that the items from a depth on can add, and whether the first of them looks worth taking."""
    value, weight = w.figure[OWN_VALUE], w.figure[OWN_WEIGHT]
    gain, relief = w.ahead[GAIN, depth * paired], w.ahead[RELIEF, depth * paired]
    least, left, price = 0.0, room, 0.0
    for t in range(depth, count):
        if value[t] < gain[t]:
            least += value[t] - gain[t]
            left -= weight[t] - relief[t]
            if left < 0 and weight[t] > relief[t]:
                price = (gain[t] - value[t]) / (weight[t] - relief[t])
                break
    if price > 0:  # a price on room gives a bound whatever it is; this one is near the best
        least = -price * room
        for t in range(depth, count):
            least += min(value[t] - gain[t] + price * (weight[t] - relief[t]), 0.0)
    return least, value[depth] - gain[depth] + price * (weight[depth] - relief[depth]) <= 0


@inline
def _take(w: Scratch, depth: int, count: int, sign: float) -> None:
    t = w.order[depth]
    for later in range(depth + 1, count):
        w.figure[OWN_VALUE, later] -= sign * w.pair[GAIN, t, w.order[later]]
        w.figure[OWN_WEIGHT, later] -= sign * w.pair[RELIEF, t, w.order[later]]


@kernel
def _offer(d: Flat, w: Scratch, hub: int, parent: int, taken: int, level: int, cost: float, whole: bool) -> None:
    if whole:
        cost += _rounding(d, w, hub, parent, w.chosen[0, :taken], w.chosen[1, :taken])
        w.tally[WORK] -= taken * taken
    if cost < w.best[COST]:
        w.best[COST], w.tally[MEMBERS], w.tally[LEVEL] = cost, taken, level
        for k in range(taken):
            w.members[0, k], w.members[1, k] = w.chosen[0, k], w.chosen[1, k]


@kernel
def _branch(
    d: Flat,
    w: Scratch,
    hub: int,
    parent: int,
    count: int,
    level: int,
    room: float,
    paired: bool,
    whole: bool,
    cutoff: float,
) -> float:
    """Depth first through one level's clusters. Returns a bound on those left unseen when the work ran out."""
    cost = w.best[BASE_COST] + w.fixed[level]
    if cost < min(cutoff, w.best[COST]):
        _offer(d, w, hub, parent, 0, level, cost, whole)
    depth, taken, root, descending = 0, 0, np.inf, True
    while depth >= 0:
        entering = False
        if descending:
            descending = False
            if (depth < count and w.tally[WORK] > 0) or depth == 0 < count:
                w.tally[WORK] -= count - depth + 8
                least, wanted = _outlook(w, depth, count, room, paired)
                root = cost + least if depth == 0 else root
                if cost + least < min(cutoff, w.best[COST]):
                    entering = descending = True
                    wanted = wanted and w.figure[OWN_WEIGHT, depth] <= room
                    w.stage[depth] = _IN_FIRST if wanted else _OUT_FIRST
            if not entering:
                depth -= 1
                continue
        else:
            if w.stage[depth] == _IN_FIRST or w.stage[depth] == _IN_LAST:
                cost -= w.figure[OWN_VALUE, depth]
                room += w.figure[OWN_WEIGHT, depth]
                taken -= 1
                _take(w, depth, count * paired, -1.0)
            if w.stage[depth] == _IN_FIRST:
                w.stage[depth] = _OUT_LAST
            elif w.stage[depth] == _OUT_FIRST and w.figure[OWN_WEIGHT, depth] <= room:
                w.stage[depth] = _IN_LAST
            else:
                depth -= 1
                continue
        if w.stage[depth] == _IN_FIRST or w.stage[depth] == _IN_LAST:
            cost += w.figure[OWN_VALUE, depth]
            room -= w.figure[OWN_WEIGHT, depth]
            w.chosen[0, taken], w.chosen[1, taken] = w.item[0, w.order[depth]], w.item[1, w.order[depth]]
            taken += 1
            _take(w, depth, count * paired, 1.0)
            if cost < min(cutoff, w.best[COST]):
                _offer(d, w, hub, parent, taken, level, cost, whole)
        depth, descending = depth + 1, True
    return root if w.tally[WORK] <= 0 else np.inf


@kernel
def _look(
    d: Flat, b: Branch, w: Scratch, hub: int, parent: int, slot: int, slack: float, whole: bool, cutoff: float
) -> float:
    """A bound on the station's clusters, exact if it is under the cutoff and the work did not run out."""
    small = hub != parent
    tier, paired = SMALL if small else CENTRAL, small and d.local_sorting
    count = gather(d, b, w, hub, small, slot, slack)
    cheapest, weight = 0, 0.0
    for k in range(b.levels[hub, tier]):
        cheapest = k if w.fixed[k] < w.fixed[cheapest] else cheapest
    quick = w.best[BASE_COST] + w.fixed[cheapest]
    for t in range(count):
        quick += min(w.figure[VALUE, t] - 0.5 * w.figure[MOST, t], 0.0)
        weight += w.figure[WEIGHT, t]
        w.order[t] = t
    if quick >= cutoff:
        return float(quick)
    if not small and w.best[BASE_LOAD] + weight <= b.level[hub, tier, cheapest, 0] + d.tolerance:
        for t in range(count):
            w.chosen[0, t], w.chosen[1, t] = w.item[0, t], w.item[1, t]
        _offer(d, w, hub, parent, count, cheapest, quick, False)
        return float(quick)
    if paired and count > MOST_PAIRED:
        if whole:
            return -np.inf
        without_pairs(d, w, hub, count)
        paired = False
    if paired:
        count = pair_up(d, w, count, slack)
        share_gains(w, count)
    line_up(w, count, paired)
    unseen = np.inf
    for level in range(b.levels[hub, tier]):
        room = b.level[hub, tier, level, 0] + d.tolerance - w.best[BASE_LOAD]
        if room >= 0:
            unseen = min(unseen, _branch(d, w, hub, parent, count, level, room, paired, whole, cutoff))
    return float(min(unseen, w.best[COST], cutoff))


@kernel
def cheapest_cluster(
    d: Flat,
    b: Branch,
    w: Scratch,
    hub: int,
    parent: int,
    slot: int,
    room_price: float,
    cutoff: float,
    work: int,
    whole: bool,
) -> float:
    """A bound on the value of any cluster at a station. It need not be tight where it reaches the cutoff.

    The best cluster seen is left in `members`, with its cost and local traffic in `best`.
    """
    open_station(d, b, w, hub, parent, slot, room_price)
    w.best[COST], w.tally[MEMBERS], w.tally[WORK] = np.inf, NOT_FOUND, work
    floor = bound = _look(d, b, w, hub, parent, slot, 0.0, False, cutoff)
    if hub == parent or floor >= cutoff:
        w.best[LOCAL_PARCELS] = 0.0
        return floor
    if whole:
        found = w.tally[MEMBERS]
        if found != NOT_FOUND:
            w.best[COST] += _rounding(d, w, hub, parent, w.members[0, :found], w.members[1, :found])
        # An item that adds `reach` to the cheapest cluster in full trucks is in none that costs less than
        # floor + reach. Widening step by step proves something even if the work runs out.
        reach = 0.4 * d.fleet[UP, 0, 0, ROOM] * truck_rate(d, UP, 0, d.km[hub, parent]) or np.inf
        while bound < min(cutoff, w.best[COST]) and w.tally[WORK] > 0:
            aim = min(floor + reach, cutoff, w.best[COST])
            proved = _look(d, b, w, hub, parent, slot, aim - floor, True, aim)
            if proved <= bound:
                break
            bound, reach = proved, 1.6 * reach
    found = w.tally[MEMBERS]
    if found != NOT_FOUND:
        _rounding(d, w, hub, parent, w.members[0, :found], w.members[1, :found])
    return bound
