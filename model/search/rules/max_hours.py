"""`max_hours` and `min_on_time`: how late a layout's parcels are.

Where all must be on time, that is the hours over the limit, summed over the pairs. Else it is the late parcels.
"""

from model.kernels.compiling import inline, kernel
from model.kernels.flat import CENTRAL, COLLECT, DELIVER, Flat
from model.search.state import HOURS, PARENT, Exchange, State

_LATE_AT_ALL = 0.05  # hours added for each late pair, so that the last few minutes are worth mending


@inline
def too_late(d: Flat, amount: float) -> float:
    if d.may_be_late > 0:
        return float(max(amount - d.may_be_late, 0.0))
    return amount if amount > _LATE_AT_ALL / 2 else 0.0  # less is rounding


@inline
def lateness(d: Flat, s: State) -> float:
    return too_late(d, float(s.amount[HOURS]))


@inline
def lateness_of(d: Flat, s: State, node: int) -> float:
    """The most that moving a node can mend."""
    late = float(s.late[COLLECT, node] + s.late[DELIVER, node])
    return min(late * (late > d.tolerance), lateness(d, s)) if d.may_be_late > 0 else too_late(d, late)


@inline
def _place(d: Flat, s: State, side: int, node: int, hub: int) -> None:
    central = s.layout[PARENT, hub]
    s.layout[side, node] = hub
    if side == COLLECT:
        s.reach[side, node] = d.drive[node, hub] + d.hop[hub, central]
    else:
        s.reach[side, node] = d.drive[hub, node] + d.hop[central, hub]
    s.farthest[side, central] = max(s.farthest[side, central], s.reach[side, node])


@kernel
def _pairs(d: Flat, s: State, side: int, node: int, book: float) -> float:
    """The lateness of a node's pairs on one side. `book` times each is added to the lateness of both its ends."""
    hub, own, total, worst = s.layout[side, node], s.reach[side, node], 0.0, 0.0
    between = d.hop[s.layout[PARENT, hub], :] if side == COLLECT else d.hop[:, s.layout[PARENT, hub]]
    for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
        worst = max(worst, between[central] + s.farthest[1 - side, central])
    if own + worst <= d.allowed_hours:
        return 0.0
    for other in range(len(s.load)):
        far = s.layout[1 - side, other]
        hours = own + between[s.layout[PARENT, far]] + s.reach[1 - side, other]
        if hours > d.allowed_hours and d.weight[side, node, other] > 0:
            if far == hub and d.local_sorting:
                origin, destination = (node, other) if side == COLLECT else (other, node)
                hours = d.drive[origin, hub] + d.drive[hub, destination]
            if hours > d.allowed_hours:
                late = d.weight[side, node, other] if d.may_be_late > 0 else hours - d.allowed_hours + _LATE_AT_ALL
                total += late
                s.late[1 - side, other] += book * late
    s.late[side, node] += book * total
    return float(total)


@kernel
def time_everything(d: Flat, s: State) -> None:
    s.farthest[:] = 0.0
    s.late[:] = 0.0
    for side in range(2):
        for node in range(len(s.load)):
            _place(d, s, side, node, s.layout[side, node])
    s.amount[HOURS] = 0.0
    for node in range(len(s.load)):
        s.amount[HOURS] += _pairs(d, s, COLLECT, node, 1.0)


@kernel
def _time_move(d: Flat, s: State, node: int, sides: int, hub: int, book: float) -> float:
    change = 0.0
    for side in range(2):
        if sides & (1 << side):
            change -= _pairs(d, s, side, node, -book)
            _place(d, s, side, node, hub)
            change += _pairs(d, s, side, node, book)
    return change


@kernel
def _put_back(d: Flat, s: State, node: int, sides: int, hub: int, keep: bool) -> None:
    for side in range(2):
        if sides & (1 << side) and keep:
            s.layout[side, node] = hub
        elif sides & (1 << side):
            _place(d, s, side, node, hub)


@kernel
def time_exchange(d: Flat, s: State, move: Exchange, keep: bool) -> float:
    """The change in lateness. With `keep`, all but the layout itself is left as after the move."""
    first, second, far = s.layout[PARENT, move.old], s.layout[PARENT, move.new], s.farthest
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
