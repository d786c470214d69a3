"""The rules on a design as a whole, which the search may break at a penalty: the caps and `max_hours`.

A cap is held against the least that the layout could use. Which trucks really run is settled when it is sized.
"""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.flat import BACKBONE, CENTRAL, COLLECT, DELIVER, DOWN, PER_KM, PER_TRIP, ROOM, UP, Flat
from model.search.costs import mixed_trucks
from model.search.lateness import LATE_AT_ALL, time_everything, time_exchange
from model.search.state import ARCS, CAPS, HOURS, PARENT, State


@inline
def excess(d: Flat, s: State, rule: int) -> float:
    if rule == HOURS:
        return float(s.amount[HOURS]) if s.amount[HOURS] > LATE_AT_ALL / 2 else 0.0  # less is rounding
    return float(max(s.amount[rule] - d.cap[rule - CAPS], 0.0))


@inline
def _over_caps(d: Flat, s: State) -> float:
    return float(s.penalty[CAPS] * excess(d, s, CAPS) + s.penalty[CAPS + 1] * excess(d, s, CAPS + 1))


@kernel
def fines(d: Flat, s: State) -> float:
    return float(_over_caps(d, s) + s.penalty[HOURS] * excess(d, s, HOURS)) if d.ruled else 0.0


@inline
def is_late(s: State, node: int) -> bool:
    return bool(s.late[COLLECT, node] + s.late[DELIVER, node] > LATE_AT_ALL / 2)


@kernel
def relief(d: Flat, s: State, node: int) -> float:
    """The most that moving a node can save in fines."""
    return float(_over_caps(d, s) + is_late(s, node) * s.penalty[HOURS] * (s.late[0, node] + s.late[1, node]))


@kernel
def _use(d: Flat, measure: int, leg: int, origin: int, destination: int, c: int, parcels: float) -> float:
    need, km, fleet = parcels - d.tolerance, d.km[origin, destination], d.fleet_use[measure, leg, c]
    if need <= 0 or d.types[leg, c] == 0:
        return 0.0
    if d.types[leg, c] == 1:
        return float(np.ceil(need / fleet[0, ROOM]) * (fleet[0, PER_TRIP] + fleet[0, PER_KM] * km))
    return mixed_trucks(fleet[: d.types[leg, c]], km, need)


@kernel
def _all_use(d: Flat, s: State, measure: int) -> float:
    used = 0.0
    for node in range(len(s.load)):
        parent = s.layout[PARENT, node]
        for side in range(2):
            used += d.access_use[measure, side, node, s.layout[side, node]]
        for c in range(d.kinds if parent >= 0 else 0):
            if parent != node:
                used += _use(d, measure, UP, node, parent, c, s.carried[node, parent, c])
                used += _use(d, measure, DOWN, parent, node, c, s.carried[parent, node, c])
            for central in s.hubs[CENTRAL, : s.open[CENTRAL] * (parent == node)]:
                if central != node:
                    used += _use(d, measure, BACKBONE, node, central, c, s.carried[node, central, c])
    return used


@kernel
def take_stock(d: Flat, s: State) -> None:
    """After `refresh`."""
    if d.timed:
        time_everything(d, s)
    for measure in range(2):
        if d.cap[measure] < np.inf:
            s.amount[CAPS + measure] = _all_use(d, s, measure)


@kernel
def _staged_use(d: Flat, s: State, measure: int) -> float:
    change = 0.0
    for row in range(s.counter[ARCS] if d.cap[measure] < np.inf else 0):
        leg, origin, destination = s.staged_arc[row, 0], s.staged_arc[row, 1], s.staged_arc[row, 2]
        for c in range(d.kinds):
            carried = s.carried[origin, destination, c]
            change += _use(d, measure, leg, origin, destination, c, carried + s.staged_parcels[row, c])
            change -= _use(d, measure, leg, origin, destination, c, carried)
    return change


@kernel
def allow_exchange(d: Flat, s: State, node: int, partner: int, sides: int, old: int, new: int, spare: float) -> bool:
    """Whether the staged exchange adds less than `spare` in fines. If so, it is booked."""
    capped = _over_caps(d, s)
    late = relief(d, s, node) - capped + (relief(d, s, partner) - capped if partner >= 0 else 0.0)
    if -capped - late >= spare:
        return False
    before = s.amount[CAPS], s.amount[CAPS + 1]
    for measure in range(2 * d.capped):
        change, use = _staged_use(d, s, measure), d.access_use[measure]
        for side in range(2):
            if sides & (1 << side):
                change += use[side, node, new] - use[side, node, old]
                change += use[side, partner, old] - use[side, partner, new] if partner >= 0 else 0.0
        s.amount[CAPS + measure] += change
    spare -= _over_caps(d, s) - capped
    allowed = -late < spare
    if allowed and d.timed:
        later = time_exchange(d, s, node, partner, sides, old, new, False)
        allowed = s.penalty[HOURS] * later * (abs(later) > 1e-9) < spare
    if not allowed:
        s.amount[CAPS], s.amount[CAPS + 1] = before
    elif d.timed:
        time_exchange(d, s, node, partner, sides, old, new, True)
    return bool(allowed)


@kernel
def allow_parent(d: Flat, s: State, hub: int, new: int, spare: float) -> bool:
    """The same for a staged change of parent."""
    paid, old, before = fines(d, s), s.layout[PARENT, hub], (s.amount[CAPS], s.amount[CAPS + 1])
    if -paid >= spare:
        return False
    for measure in range(2 * d.capped):
        s.amount[CAPS + measure] += _staged_use(d, s, measure)
    if d.timed:
        s.layout[PARENT, hub] = new
        time_everything(d, s)
        s.layout[PARENT, hub] = old
    if fines(d, s) - paid * (1 - 1e-9) < spare:
        return True
    s.amount[CAPS], s.amount[CAPS + 1] = before
    if d.timed:
        time_everything(d, s)
    return False
