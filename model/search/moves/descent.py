"""Making small moves: all that pay, or at random under a temperature."""

import math

import numpy as np

from model.costing.trucks import MONEY
from model.kernels.compiling import inline, kernel
from model.kernels.data import (
    BACKBONE,
    BOTH,
    CENTRAL,
    COLLECT,
    DELIVER,
    DOWN,
    PER_KM,
    PER_KM_BACK,
    PER_TRIP,
    SMALL,
    UP,
    KernelData,
)
from model.problem.design import NO_HUB
from model.search.moves.direct_lanes import improve_ways, jolt_ways
from model.search.moves.small import access_change, try_exchange, try_parents
from model.search.rules.fines import relief
from model.search.rules.hub_capacity import hub_cost
from model.search.rules.max_hours import lateness_of
from model.search.state import (
    ANY,
    HEAD,
    NOBODY,
    PARENT,
    QUEUED,
    VOLUME,
    Exchange,
    State,
    any_node,
    below,
    chance,
    tier_of,
    wake,
)

FEW_NODES = 12  # with no more, every move is priced: a guess at its worth would save nothing
_NEAR_HUBS = 5  # a node that keeps the rules seldom gains from a hub beyond these
_WOKEN_NEIGHBOURS = 8  # of a node that has moved, which share the most traffic with it
_LUCKY_TRUCKS = 2  # that a move may save by rounding: one up and one down
_NEW_PARENTS = 0.1  # of a small hub's turns in annealing: pricing its parents takes as long as many other moves
_WAYS_A_MOVE = 4  # changes of way in a shake for each move of a node, which takes as long as they do
_OVERFULL = 1e3  # tolerances: a load this near a capacity counts as on it


@kernel
def wake_served_by(s: State, hub: int, other: int) -> None:
    for node in range(len(s.load)):
        first, last = s.layout[COLLECT, node], s.layout[DELIVER, node]
        if first == hub or first == other or last == hub or last == other:  # noqa: SIM109 (faster compiled)
            wake(s, node)


@inline
def _hub_on(s: State, node: int, sides: int) -> int:
    """The hub that serves a node without one of its own on all of these sides, if there is just one."""
    first, last = s.layout[COLLECT, node], s.layout[DELIVER, node]
    if first == node or not s.is_free[node] or (sides == BOTH and first != last):
        return NO_HUB
    return int(first if sides & 1 else last)


@inline
def _hope(d: KernelData, s: State, node: int, sides: int, old: int, new: int) -> float:
    """What moving a node might cost in transport if all goes well. Most moves fail this, and are never priced."""
    above_old, above_new = s.layout[PARENT, old], s.layout[PARENT, new]
    up, down = d.unit[UP, new, above_new], d.unit[DOWN, above_new, new]
    hope = access_change(d, s, node, sides, old, new)
    for side in range(2):
        if sides & (1 << side):
            if d.lanes:  # its parcels go on in all directions, so only some gain the way between the two hubs
                change = -0.5 * d.unit[UP, old, new]
            elif side == COLLECT:
                change = up - d.unit[UP, old, above_old] - d.unit[BACKBONE, above_old, above_new]
            else:
                change = down - d.unit[DOWN, above_old, old] - d.unit[BACKBONE, above_new, above_old]
            hope += d.total[side, node] * change
            for c in range(d.streams if up + down > 0 else 0):  # what would turn round at the new hub
                hope -= (up + down) * d.counted[c] * s.by_hub[1 - side, new, node * d.streams + c]
    return float(hope)


@inline
def _weight(d: KernelData, node: int, sides: int) -> float:
    return float((sides & 1) * d.total[COLLECT, node] + (sides >> 1) * d.counts_transit * d.total[DELIVER, node])


@inline
def _hub_hope(d: KernelData, s: State, old: int, new: int, weight: float) -> float:
    """The same for the two hubs, as a weight goes from one to the other."""
    if not d.lumpy:
        return 0.0
    if d.limited or len(s.load) <= FEW_NODES:
        return -np.inf
    if weight < 0:
        old, new, weight = new, old, -weight
    penalty, visits = s.penalty[VOLUME], s.visits[old] - (weight if d.counts_transit else 2 * weight)
    hope = hub_cost(d, old, tier_of(s, old), s.load[old] - weight, visits, penalty) - s.hub_now[old]
    gained = 0.5 * weight if d.counts_transit else weight  # up to half of it may pass the new hub already
    # No handling is added there, since the central hubs may save as much.
    hope += hub_cost(d, new, tier_of(s, new), s.load[new] + gained, s.visits[new], penalty) - s.hub_now[new]
    km = max(d.km[old, s.layout[PARENT, old]], d.km[new, s.layout[PARENT, new]])
    per_km = d.fleet[MONEY, UP, 0, 0, PER_KM] + d.fleet[MONEY, UP, 0, 0, PER_KM_BACK]
    lucky = 1 if d.round_trips else _LUCKY_TRUCKS  # a round trip is two trucks already
    return float(hope - lucky * (d.fleet[MONEY, UP, 0, 0, PER_TRIP] + per_km * km))


@inline
def _is_tight(d: KernelData, s: State, hub: int, weight: float) -> bool:
    """Whether so much load, more or less, changes what the hub costs."""
    tier, load, visits, penalty = tier_of(s, hub), s.load[hub], s.visits[hub], s.penalty[VOLUME]
    less = hub_cost(d, hub, tier, load - weight, visits, penalty)
    return less != hub_cost(d, hub, tier, load + weight, visits, penalty)


@kernel
def _wake_after(d: KernelData, s: State, node: int, old: int, new: int) -> None:
    wake(s, node)
    if d.lanes:
        wake(s, old)
        wake(s, new)
    for other in d.near_nodes[node, :_WOKEN_NEIGHBOURS]:
        wake(s, other)
    if d.lumpy and _is_tight(d, s, new, _OVERFULL * d.tolerance):
        wake_served_by(s, new, new)
    if d.lumpy and _is_tight(d, s, old, _weight(d, node, BOTH)):  # it has room now, which its neighbours may want
        for other in d.near_nodes[old]:
            if s.layout[COLLECT, other] != old:
                wake(s, other)


@inline
def _shift(d: KernelData, s: State, node: int, sides: int, old: int, fined: float, least_gain: float) -> int:
    """Move a node to the nearest hub that pays, and return that hub."""
    weight, untried = _weight(d, node, sides), s.open[SMALL] + s.open[CENTRAL] - 1
    if d.access_excess[COLLECT, node, old] + d.access_excess[DELIVER, node, old] + lateness_of(d, s, node) == 0:
        untried = min(untried, _NEAR_HUBS)
    for new in d.near_sites[node]:
        if untried == 0:
            break
        if s.layout[PARENT, new] != NO_HUB and new != old:
            untried -= 1
            hope = _hope(d, s, node, sides, old, new) + _hub_hope(d, s, old, new, weight)
            if hope < fined and try_exchange(d, s, Exchange(node, NOBODY, sides, old, new), -least_gain):
                return int(new)
    return NO_HUB


@inline
def _swap(d: KernelData, s: State, node: int, sides: int, old: int, fined: float, least_gain: float) -> int:
    """Exchange hubs with the nearest node for which that pays, and return the new hub."""
    weight = _weight(d, node, sides)
    for partner in d.near_nodes[node]:
        new = _hub_on(s, partner, sides)
        if new != NO_HUB and new != old and not s.is_queued[partner]:  # one in the queue will try this itself
            hope = _hope(d, s, node, sides, old, new) + _hope(d, s, partner, sides, new, old)
            hope += _hub_hope(d, s, old, new, weight - _weight(d, partner, sides))
            if hope < fined and try_exchange(d, s, Exchange(node, partner, sides, old, new), -least_gain):
                return new
    return NO_HUB


@kernel
def _improve(d: KernelData, s: State, node: int, swaps: bool, least_gain: float) -> None:
    fined = relief(d, s, node) if d.ruled else 0.0
    for sides in range(BOTH, BOTH - 1 if d.single else 0, -1):
        old = _hub_on(s, node, sides)
        if old == NO_HUB:
            continue
        new = _shift(d, s, node, sides, old, fined, least_gain)
        if new == NO_HUB and swaps and (not d.lanes or len(s.load) <= FEW_NODES):  # with lanes, annealing swaps
            new = _swap(d, s, node, sides, old, fined, least_gain)
        if new != NO_HUB:
            _wake_after(d, s, node, old, new)
            return


@kernel
def descend(d: KernelData, s: State, swaps: bool, least_gain: float) -> None:
    """Until no node in the queue has a move that pays."""
    while s.counter[QUEUED] > 0:
        node = s.queue[s.counter[HEAD]]
        s.counter[HEAD] = (s.counter[HEAD] + 1) % len(s.queue)
        s.counter[QUEUED] -= 1
        s.is_queued[node] = False
        s.was_queued[node] = True
        parent = s.layout[PARENT, node]
        if parent == NO_HUB:
            _improve(d, s, node, swaps, least_gain)
        elif d.lanes:  # a new parent changes what kind of link each of the hub's is, so it is left to the kicks
            if improve_ways(d, s, node, least_gain):
                wake(s, node)
        elif parent != node and s.open[CENTRAL] > 1 and try_parents(d, s, node, -least_gain):
            wake_served_by(s, node, node)


@kernel
def _jolt(d: KernelData, s: State, node: int, near: bool, temperature: float) -> None:
    """Try the node at a neighbour's hub, perhaps in exchange, by the Metropolis rule. `near` favours the nearest."""
    sides = BOTH if d.single else 1 + below(s, BOTH)
    old = _hub_on(s, node, sides)
    if old == NO_HUB:
        return
    rank = chance(s)
    partner = d.near_nodes[node, int((rank * rank if near else rank) * d.near_nodes.shape[1])]
    new = s.layout[COLLECT if sides & 1 else DELIVER, partner]
    if _hub_on(s, partner, sides) != new or chance(s) < 0.5:
        partner = NOBODY
    luck = chance(s)
    if new != old and try_exchange(d, s, Exchange(node, partner, sides, old, new), -temperature * math.log(luck)):
        wake(s, node)
        wake(s, old if partner == NOBODY else partner)


@kernel
def anneal(d: KernelData, s: State, moves: int, temperature: float) -> None:
    """Random moves all over the chain's region, at one temperature."""
    for _ in range(moves if d.near_nodes.shape[1] > 0 else 0):
        node = any_node(s)
        if s.layout[PARENT, node] == NO_HUB:
            _jolt(d, s, node, False, temperature)
        elif d.lanes:
            jolt_ways(d, s, node, s.open[ANY], temperature)
        elif s.layout[PARENT, node] != node and chance(s) < _NEW_PARENTS:
            try_parents(d, s, node, -temperature * math.log(chance(s)))


@kernel
def shake(d: KernelData, s: State, centre: int, reach: int, moves: int, temperature: float) -> None:
    """Random moves among the nodes nearest to a centre, each made by the Metropolis rule as it cools."""
    reach = min(reach, d.near_nodes.shape[1])
    for step in range(moves):
        node = centre if below(s, reach + 1) == reach else d.near_nodes[centre, below(s, reach)]
        _jolt(d, s, node, True, temperature * (1 - step / moves))
        if d.lanes:
            jolt_ways(d, s, s.layout[COLLECT, node], _WAYS_A_MOVE, temperature * (1 - step / moves))
