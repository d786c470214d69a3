"""A move is staged as changes to links and loads, priced, and made only if it pays."""

from model.costing.links import BACK, THERE
from model.kernels.compiling import inline, kernel
from model.kernels.data import DOWN, UP, KernelData
from model.kernels.links import leg_between, link_cost
from model.problem.arrays import Floats
from model.search.rules.hub_capacity import hub_cost
from model.search.state import LINKS, PARENT, TOUCHED, VOLUME, State, stops, tier_of
from model.search.sums import price_link


@inline
def begin(s: State) -> None:
    s.counter[LINKS] = s.counter[TOUCHED] = 0


@inline
def stage_load(s: State, hub: int, load: float, visits: float) -> None:
    if not s.is_touched[hub]:
        s.is_touched[hub] = True
        s.touched[s.counter[TOUCHED]] = hub
        s.counter[TOUCHED] += 1
        s.staged_load[hub] = s.staged_visits[hub] = 0.0
    s.staged_load[hub] += load
    s.staged_visits[hub] += visits


@inline
def stage_link(s: State, leg: int, first: int, second: int) -> int:
    """Returns its row of `staged_parcels`, for the caller to fill."""
    row = int(s.counter[LINKS])
    s.staged_link[row, 0], s.staged_link[row, 1], s.staged_link[row, 2] = leg, first, second
    s.counter[LINKS] += 1
    return row


@inline
def _stage_arc(d: KernelData, s: State, origin: int, destination: int, sign: float, amounts: Floats) -> None:
    """Adds to the link's row, if this move has given it one already."""
    leg = leg_between(s.layout[PARENT], origin, destination)
    back = leg == DOWN or (leg != UP and origin > destination)
    first, second = (destination, origin) if back else (origin, destination)
    row = s.row_of[first, second]
    if row >= s.counter[LINKS] or s.staged_link[row, 1] != first or s.staged_link[row, 2] != second:
        row = s.row_of[first, second] = stage_link(s, UP if leg == DOWN else leg, first, second)
        for c in range(d.streams):
            s.staged_parcels[row, THERE, c] = s.staged_parcels[row, BACK, c] = 0.0
    for c in range(d.streams):
        s.staged_parcels[row, BACK if back else THERE, c] += sign * amounts[c]


@kernel
def stage_route(d: KernelData, s: State, first: int, last: int, skip: int, sign: float, amounts: Floats) -> None:
    """More or less [stream] goes from one hub to another by this way. For studies with lanes."""
    one, other = stops(d, s, first, last, skip)
    for origin, destination in ((first, one), (one, other), (other, last)):
        if origin != destination:
            _stage_arc(d, s, origin, destination, sign, amounts)


@inline
def _link_change(d: KernelData, s: State, row: int) -> float:
    """Also stages the arrivals at its ends, where they count as load or are handled."""
    leg, first, second = s.staged_link[row, 0], s.staged_link[row, 1], s.staged_link[row, 2]
    change, at_second, at_first = -s.link_now[first, second], 0.0, 0.0
    for c in range(d.streams):
        there, back = s.staged_parcels[row, THERE, c], s.staged_parcels[row, BACK, c]
        at_second, at_first = at_second + d.counted[c] * there, at_first + d.counted[c] * back
        there, back = there + s.carried[first, second, c], back + s.carried[second, first, c]
        change += link_cost(d, leg, first, second, c, there, back, s.penalty[VOLUME], s.steep[leg])
    if d.counts_transit or d.handled:
        stage_load(s, second, d.counts_transit * at_second, at_second)
        stage_load(s, first, d.counts_transit * at_first, at_first)
    return float(change)


@kernel
def price(d: KernelData, s: State) -> float:
    change = 0.0
    for row in range(s.counter[LINKS]):
        change += _link_change(d, s, row)
    for hub in s.touched[: s.counter[TOUCHED]]:
        s.is_touched[hub] = False
        if s.staged_load[hub] != 0 or d.handled:
            load, visits = s.load[hub] + s.staged_load[hub], s.visits[hub] + s.staged_visits[hub]
            change += hub_cost(d, hub, tier_of(s, hub), load, visits, s.penalty[VOLUME]) - s.hub_now[hub]
    return change


@kernel
def commit(d: KernelData, s: State) -> None:
    for row in range(s.counter[LINKS]):
        leg, first, second = s.staged_link[row, 0], s.staged_link[row, 1], s.staged_link[row, 2]
        for c in range(d.streams):
            s.carried[first, second, c] += s.staged_parcels[row, THERE, c]
            s.carried[second, first, c] += s.staged_parcels[row, BACK, c]
        price_link(d, s, leg, first, second)
    for hub in s.touched[: s.counter[TOUCHED]]:
        s.load[hub] += s.staged_load[hub]
        s.visits[hub] += s.staged_visits[hub]
        s.hub_now[hub] = hub_cost(d, hub, tier_of(s, hub), s.load[hub], s.visits[hub], s.penalty[VOLUME])
