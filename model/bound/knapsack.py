"""Depth-first search through the clusters that fit one level of one station."""

import numpy as np

from model.bound.arrays import (
    BASE_COST,
    COST,
    GAIN,
    LEVEL,
    LOCAL_PARCELS,
    MEMBERS,
    NOT_FOUND,
    OWN_VALUE,
    OWN_WEIGHT,
    RELIEF,
    WORK,
    Branch,
    Scratch,
    Station,
)
from model.bound.items import exchanged
from model.kernels.compiling import inline, kernel
from model.kernels.data import BOTH, COLLECT, DELIVER, UP, KernelData
from model.kernels.links import part_loads
from model.problem.arrays import Ints

_IN_FIRST, _IN_LAST, _OUT_FIRST, _OUT_LAST, _DONE = range(5)  # what the search is doing with the item at a depth
_STEP_WORK = 8  # what a step costs beyond its loop over the items, in items


@kernel
def trucks(d: KernelData, b: Branch, w: Scratch, at: Station, nodes: Ints, sides: Ints, enough: float) -> float:
    """What a feeder costs beyond full trucks. Under `enough`, leaves its local traffic in `best`, and `loads`."""
    extra = w.best[LOCAL_PARCELS] = 0.0
    for c in range(d.streams):
        sent, received = d.volume[COLLECT, at.hub, c], d.volume[DELIVER, at.hub, c]
        local = d.flow[COLLECT, at.hub, at.hub * d.streams + c]
        for t in range(len(nodes)):
            node = nodes[t]
            sent += (sides[t] & 1) * d.volume[COLLECT, node, c]
            received += (sides[t] >> 1) * d.volume[DELIVER, node, c]
            local += exchanged(d, node, sides[t], at.hub, BOTH, c)
            local += (sides[t] == BOTH) * d.flow[COLLECT, node, node * d.streams + c]
            for u in range(t):
                local += exchanged(d, node, sides[t], nodes[u], sides[u], c)
        local *= d.local_sorting
        w.best[LOCAL_PARCELS] += d.counted[c] * local
        w.loads[0, c], w.loads[1, c] = sent - local, received - local
        extra += part_loads(d, UP, at.hub, at.parent, c, sent - local, received - local, b.tilt[at.hub, c])
        w.tally[WORK] -= len(nodes) ** 2 // 2 + _STEP_WORK
        if extra > enough:
            break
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
def _credit_pairs(w: Scratch, depth: int, count: int, sign: float) -> None:
    """Later items gain, or lose again, their pair with the item at this depth."""
    t = w.order[depth]
    for later in range(depth + 1, count):
        w.figure[OWN_VALUE, later] -= sign * w.pair[GAIN, t, w.order[later]]
        w.figure[OWN_WEIGHT, later] -= sign * w.pair[RELIEF, t, w.order[later]]


@kernel
def offer(d: KernelData, b: Branch, w: Scratch, at: Station, taken: int, level: int, cost: float, whole: bool) -> None:
    """Keep the chosen items if they are the best cluster yet."""
    if whole:
        cost += trucks(d, b, w, at, w.chosen[0, :taken], w.chosen[1, :taken], w.best[COST] - cost)
    if cost < w.best[COST]:
        w.best[COST], w.tally[MEMBERS], w.tally[LEVEL] = cost, taken, level
        for k in range(taken):
            w.members[0, k], w.members[1, k] = w.chosen[0, k], w.chosen[1, k]


@inline
def _first_stage(w: Scratch, depth: int, count: int, room: float, paired: bool, spare: float) -> int:
    """Of a depth that has just been reached: done, unless its items can add less than `spare`."""
    if depth == count or w.tally[WORK] <= 0:
        return _DONE
    w.tally[WORK] -= count - depth + _STEP_WORK
    least, wanted = _outlook(w, depth, count, room, paired)
    if least >= spare:
        return _DONE
    return _IN_FIRST if wanted and w.figure[OWN_WEIGHT, depth] <= room else _OUT_FIRST


@inline
def _next_stage(w: Scratch, depth: int, room: float) -> int:
    """Of a depth that the search has come back to."""
    if w.stage[depth] == _IN_FIRST:
        return _OUT_LAST
    return _IN_LAST if w.stage[depth] == _OUT_FIRST and w.figure[OWN_WEIGHT, depth] <= room else _DONE


@inline
def _choose_hopefuls(w: Scratch, count: int, room: float) -> int:
    """The items that the outlook from the start counts on, and how many they are."""
    taken = 0
    for t in range(count):
        if w.figure[OWN_VALUE, t] < w.ahead[GAIN, 0, t] and room >= 0:
            w.chosen[0, taken], w.chosen[1, taken] = w.item[0, w.order[t]], w.item[1, w.order[t]]
            room, taken = room - w.figure[OWN_WEIGHT, t] + w.ahead[RELIEF, 0, t], taken + 1
    return taken


@kernel
def search(
    d: KernelData,
    b: Branch,
    w: Scratch,
    at: Station,
    count: int,
    level: int,
    room: float,
    paired: bool,
    whole: bool,
    cutoff: float,
) -> float:
    """Offers each cluster under the cutoff. Returns a bound on those left unseen when the work ran out."""
    cost = empty = w.best[BASE_COST] + w.fixed[level]
    if cost < min(cutoff, w.best[COST]):
        offer(d, b, w, at, 0, level, cost, whole)
    depth, taken, whole_room = 0, 0, room
    stage = _first_stage(w, 0, count, room, paired, min(cutoff, w.best[COST]) - cost)
    while depth > 0 or stage != _DONE:
        if stage == _DONE:
            depth -= 1
            if w.stage[depth] <= _IN_LAST:
                cost, room, taken = cost - w.figure[OWN_VALUE, depth], room + w.figure[OWN_WEIGHT, depth], taken - 1
                _credit_pairs(w, depth, count * paired, -1.0)
            stage = _next_stage(w, depth, room)
            continue
        w.stage[depth] = stage
        if stage <= _IN_LAST:
            w.chosen[0, taken], w.chosen[1, taken] = w.item[0, w.order[depth]], w.item[1, w.order[depth]]
            cost, room, taken = cost + w.figure[OWN_VALUE, depth], room - w.figure[OWN_WEIGHT, depth], taken + 1
            _credit_pairs(w, depth, count * paired, 1.0)
            if cost < min(cutoff, w.best[COST]):
                offer(d, b, w, at, taken, level, cost, whole)
        depth += 1
        stage = _first_stage(w, depth, count, room, paired, min(cutoff, w.best[COST]) - cost)
    if w.tally[WORK] > 0 or count == 0:
        return np.inf
    bound = float(empty + _outlook(w, 0, count, whole_room, paired)[0])
    if bound < cutoff and w.tally[MEMBERS] == NOT_FOUND:
        # The bound counts in the dual. Without members it has no slope, and the ascent would let it sink for ever.
        offer(d, b, w, at, _choose_hopefuls(w, count, whole_room), level, bound, False)
    return bound
