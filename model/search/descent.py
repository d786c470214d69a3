"""Making small moves: all that pay, or at random under a temperature."""

import math

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.flat import (
    BACKBONE,
    BOTH,
    CENTRAL,
    COLLECT,
    DELIVER,
    DOWN,
    NEIGHBOURS,
    PER_KM,
    PER_TRIP,
    SMALL,
    UP,
    Flat,
)
from model.problem.design import NO_HUB
from model.search.costs import hub_cost
from model.search.moves import NOBODY, access_change, try_exchange, try_parents
from model.search.rules import is_late, relief
from model.search.state import HEAD, PARENT, QUEUED, VOLUME, State, below, chance, tier_of, wake

NEAR_HUBS = 5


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
    if first == node or (sides == BOTH and first != last):
        return NO_HUB
    return int(first if sides & 1 else last)


@inline
def _hope(d: Flat, s: State, node: int, sides: int, old: int, new: int) -> float:
    """What moving a node might cost in transport if all goes well. Most moves fail this, and are never priced."""
    above_old, above_new = s.layout[PARENT, old], s.layout[PARENT, new]
    hope = access_change(d, s, node, sides, old, new)
    turned = d.unit[UP, new, above_new] + d.unit[DOWN, above_new, new]
    for side in range(2):
        if sides & (1 << side):
            if side == COLLECT:
                change = (
                    d.unit[UP, new, above_new] - d.unit[UP, old, above_old] - d.unit[BACKBONE, above_old, above_new]
                )
            else:
                change = (
                    d.unit[DOWN, above_new, new] - d.unit[DOWN, above_old, old] - d.unit[BACKBONE, above_new, above_old]
                )
            hope += d.total[side, node] * change
            if turned > 0:
                for c in range(d.kinds):
                    hope -= turned * s.by_hub[1 - side, new, node * d.kinds + c]
    return float(hope)


@inline
def _weight(d: Flat, node: int, sides: int) -> float:
    return float((sides & 1) * d.total[COLLECT, node] + (sides >> 1) * d.counts_transit * d.total[DELIVER, node])


@inline
def _hub_hope(d: Flat, s: State, old: int, new: int, weight: float) -> float:
    """The same for the two hubs, as a weight goes from one to the other. It includes a truck or two saved."""
    if not d.lumpy:
        return 0.0
    if d.limited or len(s.load) <= 12:
        return -np.inf
    if weight < 0:
        old, new, weight = new, old, -weight
    hope = hub_cost(d, old, tier_of(s, old), s.load[old] - weight, s.penalty[VOLUME]) - s.hub_now[old]
    gained = 0.5 * weight if d.counts_transit else weight
    hope += hub_cost(d, new, tier_of(s, new), s.load[new] + gained, s.penalty[VOLUME]) - s.hub_now[new]
    km = max(d.km[old, s.layout[PARENT, old]], d.km[new, s.layout[PARENT, new]])
    return float(hope - 2 * (d.fleet[UP, 0, 0, PER_TRIP] + d.fleet[UP, 0, 0, PER_KM] * km))


@kernel
def _improve(d: Flat, s: State, node: int, swaps: bool, least_gain: float) -> None:
    fined = relief(d, s, node) if d.ruled else 0.0
    for sides in range(BOTH, 2 if d.single else 0, -1):
        old = _hub_on(s, node, sides)
        if old == NO_HUB:
            continue
        weight = _weight(d, node, sides)
        tried, others = 0, s.open[SMALL] + s.open[CENTRAL] - 1
        if d.access_excess[COLLECT, node, old] + d.access_excess[DELIVER, node, old] == 0 and not is_late(s, node):
            others = min(others, NEAR_HUBS)
        for new in d.near_sites[node]:
            if tried == others:
                break
            if s.layout[PARENT, new] != NO_HUB and new != old:
                tried += 1
                hope = _hope(d, s, node, sides, old, new) + _hub_hope(d, s, old, new, weight)
                if hope < fined and try_exchange(d, s, node, NOBODY, sides, old, new, -least_gain):
                    _wake_after(d, s, node, old, new)
                    return
        for partner in d.near_nodes[node, : NEIGHBOURS * swaps]:
            new = _hub_on(s, partner, sides)
            if new != NO_HUB and new != old and not s.is_queued[partner]:  # one in the queue will try this itself
                hope = _hope(d, s, node, sides, old, new) + _hope(d, s, partner, sides, new, old)
                hope += _hub_hope(d, s, old, new, weight - _weight(d, partner, sides))
                if hope < fined and try_exchange(d, s, node, partner, sides, old, new, -least_gain):
                    _wake_after(d, s, node, old, new)
                    return


@inline
def _is_tight(d: Flat, s: State, hub: int, weight: float) -> bool:
    """Whether so much load, more or less, changes what the hub costs."""
    tier = tier_of(s, hub)
    return hub_cost(d, hub, tier, s.load[hub] - weight, s.penalty[VOLUME]) != hub_cost(
        d, hub, tier, s.load[hub] + weight, s.penalty[VOLUME]
    )


@kernel
def _wake_after(d: Flat, s: State, node: int, old: int, new: int) -> None:
    wake(s, node)
    for other in d.near_nodes[node, :8]:
        wake(s, other)
    if d.lumpy and _is_tight(d, s, new, 1e3 * d.tolerance):
        wake_served_by(s, new, new)
    if d.lumpy and _is_tight(d, s, old, _weight(d, node, BOTH)):
        for other in d.near_nodes[old]:
            if s.layout[COLLECT, other] != old:
                wake(s, other)


@kernel
def descend(d: Flat, s: State, swaps: bool, least_gain: float) -> None:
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
        elif parent != node and s.open[CENTRAL] > 1 and try_parents(d, s, node, -least_gain):
            wake_served_by(s, node, node)


@kernel
def shake(d: Flat, s: State, centre: int, reach: int, moves: int, temperature: float) -> None:
    """Random moves among the nodes nearest to a centre, each made by the Metropolis rule as it cools."""
    reach = min(reach, d.near_nodes.shape[1])
    for step in range(moves):
        node = centre if below(s, reach + 1) == reach else d.near_nodes[centre, below(s, reach)]
        sides = BOTH if d.single else 1 + below(s, 3)
        old = _hub_on(s, node, sides)
        if old == NO_HUB:
            continue
        partner = d.near_nodes[node, int(chance(s) ** 2 * d.near_nodes.shape[1])]
        new = s.layout[COLLECT if sides & 1 else DELIVER, partner]
        if _hub_on(s, partner, sides) != new or chance(s) < 0.5:
            partner = NOBODY
        within = -temperature * (1 - step / moves) * math.log(chance(s))
        if new != old and try_exchange(d, s, node, partner, sides, old, new, within):
            wake(s, node)
            wake(s, old if partner == NOBODY else partner)
