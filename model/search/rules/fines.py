"""What a layout pays for breaking the rules on a design as a whole: the caps and `max_hours`."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.flat import Flat
from model.search.rules.caps import cap_fines, count_access, count_everything, count_staged, over_cap
from model.search.rules.max_hours import lateness, lateness_of, time_everything, time_exchange, too_late
from model.search.state import CAPS, HOURS, PARENT, Exchange, State

_ROUNDING = 1e-9  # a change of fewer hours, or of a smaller share of the fines, is none


@inline
def excess(d: Flat, s: State, rule: int) -> float:
    return lateness(d, s) if rule == HOURS else over_cap(d, s, rule - CAPS)


@kernel
def fines(d: Flat, s: State) -> float:
    return float(cap_fines(d, s) + s.penalty[HOURS] * lateness(d, s)) if d.ruled else 0.0


@inline
def relief(d: Flat, s: State, node: int) -> float:
    """The most that moving a node can save in fines."""
    return float(cap_fines(d, s) + s.penalty[HOURS] * lateness_of(d, s, node))


@kernel
def take_stock(d: Flat, s: State) -> None:
    """After `refresh`."""
    if d.timed:
        time_everything(d, s)
    for measure in range(2):
        if d.cap[measure] < np.inf:
            count_everything(d, s, measure)


@kernel
def allow_exchange(d: Flat, s: State, move: Exchange, spare: float) -> bool:
    """Whether the staged exchange adds less than `spare` in fines. If so, it is booked."""
    capped, before = cap_fines(d, s), (s.amount[CAPS], s.amount[CAPS + 1])
    late = s.penalty[HOURS] * (
        lateness_of(d, s, move.node) + (lateness_of(d, s, move.partner) if move.partner >= 0 else 0)
    )
    if -capped - late >= spare:
        return False
    count_staged(d, s)
    count_access(d, s, move)
    spare -= cap_fines(d, s) - capped
    allowed = -late < spare
    if allowed and d.timed:
        later = time_exchange(d, s, move, False)
        if d.may_be_late > 0:
            later = too_late(d, s.amount[HOURS] + later) - lateness(d, s)
        allowed = s.penalty[HOURS] * later * (abs(later) > _ROUNDING) < spare
    if not allowed:
        s.amount[CAPS], s.amount[CAPS + 1] = before
    elif d.timed:
        time_exchange(d, s, move, True)
    return bool(allowed)


@kernel
def allow_parent(d: Flat, s: State, hub: int, new: int, spare: float) -> bool:
    """The same for a staged change of parent."""
    paid, old, before = fines(d, s), s.layout[PARENT, hub], (s.amount[CAPS], s.amount[CAPS + 1])
    if -paid >= spare:
        return False
    count_staged(d, s)
    if d.timed:
        s.layout[PARENT, hub] = new
        time_everything(d, s)
        s.layout[PARENT, hub] = old
    if fines(d, s) - paid * (1 - _ROUNDING) < spare:
        return True
    s.amount[CAPS], s.amount[CAPS + 1] = before
    if d.timed:
        time_everything(d, s)
    return False
