"""`direct_lanes`: pairs of hubs change their ways, one at a time or all that can share a lane at once."""

import math

from model.costing.routes import SKIP_BOTH, SKIP_FIRST, SKIP_LAST, USUAL
from model.kernels.compiling import inline, kernel
from model.kernels.data import KernelData
from model.search.moves.staging import begin, commit, price, stage_route
from model.search.rules.fines import allow_rerouting, swap_ways
from model.search.state import ANY, PARENT, REROUTED, SKIPS, State, below, chance, stops

# A change is a pair's new way, or one of these two for the lane between a hub and another's central hub.
_OPEN, _CLOSE = 4, 5
_CHANGES = 6
_OUT, _IN, _BOTH_WAYS = 1, 2, 3  # from the hub, to it, or both


@inline
def _list(d: KernelData, s: State, first: int, last: int, skip: int) -> None:
    if stops(d, s, first, last, skip) != stops(d, s, first, last, s.layout[SKIPS + first, last]):
        k = s.counter[REROUTED]
        s.rerouted[k, 0], s.rerouted[k, 1], s.rerouted[k, 2] = first, last, skip
        s.counter[REROUTED] += 1


@kernel
def _list_change(d: KernelData, s: State, hub: int, other: int, change: int, inward: bool) -> None:
    """A change is written for the way out. The way in is its mirror image."""
    own, far = (SKIP_LAST, SKIP_FIRST) if inward else (SKIP_FIRST, SKIP_LAST)
    central = s.layout[PARENT, other]
    for member in s.hubs[ANY, : s.open[ANY]] if change >= _OPEN else s.hubs[ANY, :1]:
        partner = member if change >= _OPEN else other
        if partner == hub or s.layout[PARENT, partner] != central:
            continue
        first, last = (partner, hub) if inward else (hub, partner)
        skip = s.layout[SKIPS + first, last]
        has_own_lane = skip == SKIP_BOTH and partner != central
        if change < _OPEN:
            _list(d, s, first, last, own * (change & 1) + far * (change >> 1))
        elif not has_own_lane and (change == _OPEN or skip & own):
            _list(d, s, first, last, own if change == _OPEN else USUAL)


@kernel
def _try_change(d: KernelData, s: State, hub: int, other: int, change: int, ways: int, within: float) -> bool:
    s.counter[REROUTED] = 0
    for way in range(2):
        if ways & (1 << way):
            _list_change(d, s, hub, other, change, way == 1)
    if s.counter[REROUTED] == 0:
        return False
    begin(s)
    for k in range(s.counter[REROUTED]):
        first, last = s.rerouted[k, 0], s.rerouted[k, 1]
        stage_route(d, s, first, last, s.layout[SKIPS + first, last], -1.0, s.between[first, last])
        stage_route(d, s, first, last, s.rerouted[k, 2], 1.0, s.between[first, last])
    cost = price(d, s)
    if not (allow_rerouting(d, s, within - cost) if d.ruled else cost < within):
        return False
    commit(d, s)
    swap_ways(s)
    return True


@kernel
def improve_ways(d: KernelData, s: State, hub: int, least_gain: float) -> bool:
    """Make each change to a hub's ways that pays, and say whether there was any."""
    improved = False
    for other in s.hubs[ANY, : s.open[ANY]]:
        for change in range(_CHANGES if s.layout[PARENT, other] == other else _OPEN):
            for ways in range(_BOTH_WAYS if d.round_trips else _IN, 0, -1):
                improved |= _try_change(d, s, hub, other, change, ways, -least_gain)
    return improved


@kernel
def jolt_ways(d: KernelData, s: State, hub: int, count: int, temperature: float) -> None:
    """So many random changes to a hub's ways, each by the Metropolis rule."""
    for _ in range(count):
        other = s.hubs[ANY, below(s, s.open[ANY])]
        change = below(s, _CHANGES if s.layout[PARENT, other] == other else _OPEN)
        ways = _OUT + below(s, _BOTH_WAYS if d.round_trips else _IN)
        _try_change(d, s, hub, other, change, ways, -temperature * math.log(chance(s)))


@inline
def scatter_ways(s: State, hub: int) -> None:
    """Give some of a hub's pairs other ways, whatever that costs. The sums are left to `refresh`."""
    share = chance(s) ** 2
    for other in s.hubs[ANY, : s.open[ANY]]:
        if chance(s) < share:
            s.layout[SKIPS + hub, other] = below(s, SKIP_BOTH + 1)
        if chance(s) < share:
            s.layout[SKIPS + other, hub] = below(s, SKIP_BOTH + 1)


@inline
def inherit_ways(s: State, hub: int, heir: int) -> None:
    for other in s.hubs[ANY, : s.open[ANY]]:
        s.layout[SKIPS + heir, other] = s.layout[SKIPS + hub, other]
        s.layout[SKIPS + other, heir] = s.layout[SKIPS + other, hub]
