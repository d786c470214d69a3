"""Whole feeder trucks among many small nodes, where no search gets through the clusters.

The cheapest cluster at a charge c gives a *tangent*: with a load up to `top`, none costs less than it, less
c x the full trucks for `top`. A step's floor is its highest tangent and its trucks, and a level's its lowest step's.
"""

import numpy as np

from model.bound.arrays import (
    ANY_LEVEL,
    COST,
    DITHER,
    FULL,
    LEVEL,
    MEMBERS,
    MOST_TANGENTS,
    NOT_FOUND,
    Branch,
    Effort,
    Scratch,
    Station,
)
from model.bound.cluster import at_level, trucks_of_best
from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, DOWN, SMALL, UP, KernelData
from model.kernels.links import truck_rate

CHARGE, LOAD, CLUSTER_COST = range(3)  # rows of Scratch.tangent; the last is without trucks
TRUCK_COST, STEP_FLOOR = range(2)  # rows of Scratch.step
_NONE = -1
_LEAST_CHARGE, _MOST_CHARGE = 0.5, 8.0  # at a lower one, hundreds of nodes would be worth having
_FIRST_STRIDE, _CLOSE = 0.15, 0.003  # in charge: the first change, and one that is not worth making
_ENOUGH = 0.004  # of a step's trucks: a floor so near its best is left
_GOLDEN = 0.6180339887498949


@inline
def _price_steps(d: KernelData, b: Branch, w: Scratch, at: Station) -> float:
    """Returns the most that a unit of load costs in full trucks."""
    rate = 0.0
    w.step[TRUCK_COST] = 0.0
    for c in range(d.streams):
        up = truck_rate(d, UP, at.hub, at.parent, c)
        down = 0.0 if d.round_trips else truck_rate(d, DOWN, at.parent, at.hub, c)
        rate += b.sums.most_share[c] * (up + down)
        for n in range(len(b.stairs.top)):
            w.step[TRUCK_COST, n] += up * b.stairs.room[n, 0, c] + down * b.stairs.room[n, 1, c]
    return rate


@inline
def _keep(w: Scratch, k: int) -> None:
    w.sizes[k] = w.tally[MEMBERS]
    for t in range(w.sizes[k]):
        w.clusters[k, 0, t], w.clusters[k, 1, t] = w.members[0, t], w.members[1, t]


@inline
def _recall(w: Scratch, k: int) -> None:
    w.tally[MEMBERS] = w.sizes[k]
    for t in range(w.sizes[k]):
        w.members[0, t], w.members[1, t] = w.clusters[k, 0, t], w.clusters[k, 1, t]


@inline
def _load_of_best(d: KernelData, b: Branch, w: Scratch, at: Station) -> float:
    load = 0.0
    for c in range(d.streams):
        tilt = b.tilt[at.hub, c] if d.round_trips else 0.5
        load += tilt * w.loads[0, c] + (1 - tilt) * w.loads[1, c]
    return load


@inline
def _either_side(w: Scratch, count: int, top: float) -> tuple[int, int]:
    """The nearest tangents whose clusters are over the top, and within it."""
    over = within = _NONE
    for k in range(count):
        if w.tangent[LOAD, k] > top:
            over = k if over == _NONE or w.tangent[CHARGE, k] > w.tangent[CHARGE, over] else over
        elif within == _NONE or w.tangent[CHARGE, k] < w.tangent[CHARGE, within]:
            within = k
    return over, within


@inline
def _next_charge(w: Scratch, over: int, within: int, rate: float) -> float:
    """That at which the two clusters cost the same, or further out; 0 if that is no new one."""
    t = w.tangent
    if within == _NONE:
        charge = min(t[CHARGE, over] + max(abs(t[CHARGE, over] - 1), _FIRST_STRIDE), _MOST_CHARGE)
    elif over == _NONE:
        charge = max(t[CHARGE, within] - max(abs(t[CHARGE, within] - 1), _FIRST_STRIDE), _LEAST_CHARGE)
    else:
        charge = (t[CLUSTER_COST, within] - t[CLUSTER_COST, over]) / (rate * (t[LOAD, over] - t[LOAD, within]))
    above = charge > t[CHARGE, over] + _CLOSE if over != _NONE else True
    return float(charge) if above and (within == _NONE or charge < t[CHARGE, within] - _CLOSE) else 0.0


@kernel
def _level_by_steps(
    d: KernelData,
    b: Branch,
    w: Scratch,
    at: Station,
    room_price: float,
    level: int,
    rate: float,
    cutoff: float,
    effort: Effort,
) -> float:
    """Draws tangents for whichever step is lowest. Under the cutoff, it leaves a cluster in `members`."""
    tops, t, plain = b.stairs.top, w.tangent, Effort(effort.work, FULL, False)
    most = (b.level[at.hub, SMALL, level, CAPACITY] + d.tolerance) / b.stairs.held
    first, end = np.searchsorted(tops, b.stairs.least[at.hub]), np.searchsorted(tops, most) + 1
    if end > len(tops) or first >= end:  # with more trucks than there are steps, few run part full
        return at_level(d, b, w, at, room_price, level, cutoff, plain, 1.0)
    trucks, floors = w.step[TRUCK_COST], w.step[STEP_FLOOR]
    floors[:] = -np.inf
    charge, lowest, chosen = 1.0, first, 0
    for k in range(MOST_TANGENTS):
        needed = -np.inf  # for this tangent to lift every step to the cutoff
        for n in range(first, end):
            if floors[n] < cutoff:
                needed = max(needed, cutoff - trucks[n] + charge * rate * min(tops[n], most))
        floor = at_level(d, b, w, at, room_price, level, needed, plain, charge)
        if floor >= needed:
            return cutoff
        found = w.tally[MEMBERS] != NOT_FOUND
        floor = max(floor, w.best[COST]) if effort.core and found else floor  # then it is a guide, and no bound
        for n in range(first, end):
            floors[n] = max(floors[n], floor + trucks[n] - charge * rate * min(tops[n], most))
        lowest = first + int(np.argmin(floors[first:end]))
        if floors[lowest] >= cutoff:
            return cutoff
        if not found:
            break
        _keep(w, k)
        t[CHARGE, k], t[LOAD, k] = charge, _load_of_best(d, b, w, at)
        t[CLUSTER_COST, k], top = w.best[COST] - charge * rate * t[LOAD, k], min(tops[lowest], most)
        over, within = _either_side(w, k + 1, top)
        charge, chosen = _next_charge(w, over, within, rate), max(over, within)
        if over != _NONE and within != _NONE:
            # The floor belongs to a blend of the two. Taking each in its share of the turns gives that slope.
            share = (top - t[LOAD, within]) / (t[LOAD, over] - t[LOAD, within])
            chosen = over if w.best[DITHER] < share else within
            blend = trucks[lowest] + share * t[CLUSTER_COST, over] + (1 - share) * t[CLUSTER_COST, within]
            charge *= blend - floors[lowest] > _ENOUGH * trucks[lowest]
        _recall(w, chosen)
        if charge == 0:
            break
    return float(floors[lowest])


@kernel
def by_steps(
    d: KernelData, b: Branch, w: Scratch, at: Station, room_price: float, cutoff: float, effort: Effort
) -> float:
    """As `cheapest_cluster`, for a small station."""
    floor = -np.inf
    if not effort.core:  # most stations do not pay even with full trucks
        floor = at_level(d, b, w, at, room_price, ANY_LEVEL, cutoff, Effort(effort.work, FULL, False), 1.0)
        if floor >= cutoff:
            return floor
    rate, bound, best = _price_steps(d, b, w, at), cutoff, ANY_LEVEL
    w.best[DITHER], w.sizes[-1] = (w.best[DITHER] + _GOLDEN) % 1.0, NOT_FOUND
    for level in range(b.levels[at.hub, SMALL]):
        own = _level_by_steps(d, b, w, at, room_price, level, rate, bound, effort)
        if own < bound:
            bound, best = own, level
            _keep(w, MOST_TANGENTS)
    _recall(w, MOST_TANGENTS)
    trucks_of_best(d, b, w, at)
    w.best[COST], w.tally[LEVEL] = bound, best
    return max(bound, floor)
