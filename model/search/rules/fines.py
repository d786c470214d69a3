"""What a layout pays for breaking the rules on a design as a whole: the caps and `max_hours`."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import KernelData
from model.search.rules.caps import cap_fines, count_access, count_everything, count_staged, over_cap
from model.search.rules.max_hours import lateness, lateness_of, time_everything, time_exchange, time_rerouted, too_late
from model.search.state import CAPS, HOURS, PARENT, REROUTED, SKIPS, Exchange, State

_ROUNDING = 1e-9  # a change of fewer hours, or of a smaller share of the fines, is none


@inline
def excess(d: KernelData, s: State, rule: int) -> float:
    return lateness(d, s) if rule == HOURS else over_cap(d, s, rule - CAPS)


@kernel
def fines(d: KernelData, s: State) -> float:
    return float(cap_fines(d, s) + s.penalty[HOURS] * lateness(d, s)) if d.ruled else 0.0


@inline
def relief(d: KernelData, s: State, node: int) -> float:
    """The most that moving a node can save in fines."""
    return float(cap_fines(d, s) + s.penalty[HOURS] * lateness_of(d, s, node))


@kernel
def take_stock(d: KernelData, s: State) -> None:
    """After `refresh`."""
    if d.timed:
        time_everything(d, s)
    for measure in range(2):
        if d.cap[measure] < np.inf:
            count_everything(d, s, measure)


@kernel
def allow_exchange(d: KernelData, s: State, move: Exchange, spare: float) -> bool:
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
def allow_parent(d: KernelData, s: State, hub: int, new: int, spare: float) -> bool:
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


@inline
def swap_ways(s: State) -> None:
    """Each pair in `rerouted` takes its other way, and the list keeps the one that it had."""
    for k in range(s.counter[REROUTED]):
        row, last = SKIPS + s.rerouted[k, 0], s.rerouted[k, 1]
        s.layout[row, last], s.rerouted[k, 2] = s.rerouted[k, 2], s.layout[row, last]


@kernel
def allow_rerouting(d: KernelData, s: State, spare: float) -> bool:
    """The same for staged changes of way."""
    paid, before = fines(d, s), (s.amount[CAPS], s.amount[CAPS + 1], s.amount[HOURS])
    if -paid >= spare:
        return False
    count_staged(d, s)
    if d.timed:
        s.amount[HOURS] -= time_rerouted(d, s, 0.0)
        swap_ways(s)
        s.amount[HOURS] += time_rerouted(d, s, 0.0)
        swap_ways(s)
    if fines(d, s) - paid * (1 - _ROUNDING) >= spare:
        s.amount[CAPS], s.amount[CAPS + 1], s.amount[HOURS] = before
        return False
    for turn in range(2 * d.timed):
        time_rerouted(d, s, 2.0 * turn - 1)
        swap_ways(s)
    return True
