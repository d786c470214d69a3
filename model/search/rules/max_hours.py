"""`max_hours` and `min_on_time`: how late a layout's parcels are.

Where all must be on time, that is the hours over the limit, summed over the pairs. Else it is the late parcels.
"""

from model.kernels.compiling import inline, kernel
from model.kernels.data import CENTRAL, COLLECT, DELIVER, KernelData
from model.search.state import ANY, HOURS, PARENT, REROUTED, SKIPS, Exchange, State, stops

_LATE_AT_ALL = 0.05  # hours added for each late pair, so that the last few minutes are worth mending


@inline
def too_late(d: KernelData, amount: float) -> float:
    if d.may_be_late > 0:
        return float(max(amount - d.may_be_late, 0.0))
    return amount if amount > _LATE_AT_ALL / 2 else 0.0  # less is rounding


@inline
def lateness(d: KernelData, s: State) -> float:
    return too_late(d, float(s.amount[HOURS]))


@inline
def lateness_of(d: KernelData, s: State, node: int) -> float:
    """The most that moving a node can mend."""
    late = float(s.late[COLLECT, node] + s.late[DELIVER, node])
    return min(late * (late > d.tolerance), lateness(d, s)) if d.may_be_late > 0 else too_late(d, late)


@inline
def _top(d: KernelData, s: State, hub: int) -> int:
    """Where the part of a route that depends on both its ends begins: at the parent or, with lanes, at the hub."""
    return hub if d.lanes else int(s.layout[PARENT, hub])


@inline
def _across(d: KernelData, s: State, first: int, last: int) -> float:
    """The hours from one top to another."""
    if not d.lanes:
        return float(d.hop[first, last])
    one, other = stops(d, s, first, last, s.layout[SKIPS + first, last])
    return float(d.hop[first, one] + d.hop[one, other] + d.hop[other, last])


@inline
def _late(d: KernelData, hours: float, weight: float) -> float:
    return weight if d.may_be_late > 0 else float(hours - d.allowed_hours + _LATE_AT_ALL)


@inline
def _place(d: KernelData, s: State, side: int, node: int, hub: int) -> None:
    central = _top(d, s, hub)
    s.layout[side, node] = hub
    if side == COLLECT:
        s.reach[side, node] = d.drive[node, hub] + d.hop[hub, central]
    else:
        s.reach[side, node] = d.drive[hub, node] + d.hop[central, hub]
    s.farthest[side, central] = max(s.farthest[side, central], s.reach[side, node])


@kernel
def _pairs(d: KernelData, s: State, side: int, node: int, book: float) -> float:
    """The lateness of a node's pairs on one side. `book` times each is added to the lateness of both its ends."""
    hub, own, total, worst = s.layout[side, node], s.reach[side, node], 0.0, 0.0
    top, tier, between = _top(d, s, hub), ANY if d.lanes else CENTRAL, s.across
    for other in s.hubs[tier, : s.open[tier]]:
        between[other] = _across(d, s, top, other) if side == COLLECT else _across(d, s, other, top)
        worst = max(worst, between[other] + s.farthest[1 - side, other])
    if own + worst <= d.allowed_hours:
        return 0.0
    for other in range(len(s.load)):
        far = s.layout[1 - side, other]
        hours = own + between[_top(d, s, far)] + s.reach[1 - side, other]
        if hours > d.allowed_hours and d.weight[side, node, other] > 0:
            if far == hub and d.local_sorting:
                origin, destination = (node, other) if side == COLLECT else (other, node)
                hours = d.drive[origin, hub] + d.drive[hub, destination]
            if hours > d.allowed_hours:
                late = _late(d, hours, d.weight[side, node, other])
                total += late
                s.late[1 - side, other] += book * late
    s.late[side, node] += book * total
    return float(total)


@kernel
def time_everything(d: KernelData, s: State) -> None:
    s.farthest[:] = 0.0
    s.late[:] = 0.0
    for side in range(2):
        for node in range(len(s.load)):
            _place(d, s, side, node, s.layout[side, node])
    s.amount[HOURS] = 0.0
    for node in range(len(s.load)):
        s.amount[HOURS] += _pairs(d, s, COLLECT, node, 1.0)


@kernel
def _time_move(d: KernelData, s: State, node: int, sides: int, hub: int, book: float) -> float:
    change = 0.0
    for side in range(2):
        if sides & (1 << side):
            change -= _pairs(d, s, side, node, -book)
            _place(d, s, side, node, hub)
            change += _pairs(d, s, side, node, book)
    return change


@kernel
def _put_back(d: KernelData, s: State, node: int, sides: int, hub: int, keep: bool) -> None:
    for side in range(2):
        if sides & (1 << side) and keep:
            s.layout[side, node] = hub
        elif sides & (1 << side):
            _place(d, s, side, node, hub)


@kernel
def time_exchange(d: KernelData, s: State, move: Exchange, keep: bool) -> float:
    """The change in lateness. With `keep`, all but the layout itself is left as after the move."""
    first, second, far = _top(d, s, move.old), _top(d, s, move.new), s.farthest
    saved = far[COLLECT, first], far[DELIVER, first], far[COLLECT, second], far[DELIVER, second]
    change = _time_move(d, s, move.node, move.sides, move.new, 1.0 * keep)
    if move.partner >= 0:
        change += _time_move(d, s, move.partner, move.sides, move.old, 1.0 * keep)
        _put_back(d, s, move.partner, move.sides, move.new, keep)
    _put_back(d, s, move.node, move.sides, move.old, keep)
    if keep:
        s.amount[HOURS] += change
    else:
        far[COLLECT, first], far[DELIVER, first], far[COLLECT, second], far[DELIVER, second] = saved
    return change


@kernel
def time_rerouted(d: KernelData, s: State, book: float) -> float:
    """The lateness of the pairs of hubs in `rerouted`, on their present ways. `book` is as in `_pairs`."""
    total = 0.0
    for k in range(s.counter[REROUTED]):
        first, last = s.rerouted[k, 0], s.rerouted[k, 1]
        across = _across(d, s, first, last)
        spare = d.allowed_hours - across - s.farthest[DELIVER, last]
        for origin in range(len(s.load) if s.farthest[COLLECT, first] > spare else 0):
            if s.layout[COLLECT, origin] == first and s.reach[COLLECT, origin] > spare:
                for node in range(len(s.load)):
                    hours = s.reach[COLLECT, origin] + across + s.reach[DELIVER, node]
                    if (
                        s.layout[DELIVER, node] == last
                        and hours > d.allowed_hours
                        and d.weight[COLLECT, origin, node] > 0
                    ):
                        late = _late(d, hours, d.weight[COLLECT, origin, node])
                        s.late[COLLECT, origin] += book * late
                        s.late[DELIVER, node] += book * late
                        total += late
    return total
