"""The cheapest cluster of nodes for one station at given prices: a knapsack with gains for pairs."""

import numpy as np

from model.bound.arrays import (
    BASE_COST,
    BASE_LOAD,
    COST,
    LOCAL_PARCELS,
    MEMBERS,
    MOST_PAIRED,
    MOST_SAVED,
    NOT_FOUND,
    VALUE,
    WEIGHT,
    WHOLE,
    WORK,
    Branch,
    Effort,
    Scratch,
    Station,
)
from model.bound.items import (
    drop_hopeless,
    gather,
    line_up,
    open_station,
    pair_up,
    share_gains,
    thin_out,
    without_pairs,
)
from model.bound.knapsack import offer, search, trucks
from model.costing.trucks import MONEY
from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, CENTRAL, ROOM, SMALL, UP, KernelData
from model.kernels.links import truck_rate

# Rounding up costs half a truck on average, and the best of many clusters less. So the first window for
# whole trucks is a little under that, and each next one wide enough that a few of them span two trucks.
_FIRST_WINDOW, _WIDENING = 0.4, 1.6


@inline
def _cheapest_level(b: Branch, w: Scratch, hub: int, tier: int) -> int:
    cheapest = 0
    for k in range(b.levels[hub, tier]):
        cheapest = k if w.fixed[k] < w.fixed[cheapest] else cheapest
    return cheapest


@inline
def _without_capacity(w: Scratch, count: int, level: int) -> tuple[float, float]:
    """A bound, from each item with half of all that its pairs could save; and the load of all items."""
    cost, load = w.best[BASE_COST] + w.fixed[level], w.best[BASE_LOAD]
    for t in range(count):
        cost += min(w.figure[VALUE, t] - 0.5 * w.figure[MOST_SAVED, t], 0.0)
        load += w.figure[WEIGHT, t]
        w.order[t] = t
    return cost, load


@kernel
def _look(d: KernelData, b: Branch, w: Scratch, at: Station, slack: float, whole: bool, cutoff: float) -> float:
    """A bound on the station's clusters, exact if it is under the cutoff and the work did not run out."""
    small = at.hub != at.parent
    tier, paired = SMALL if small else CENTRAL, small and d.local_sorting
    count, cheapest = gather(d, b, w, at, slack), _cheapest_level(b, w, at.hub, tier)
    quick, load = _without_capacity(w, count, cheapest)
    if paired and quick < cutoff:
        count = thin_out(d, b, w, count, slack)
        quick, load = _without_capacity(w, count, cheapest)
    if quick >= cutoff:
        return quick
    if not small and load <= b.level[at.hub, tier, cheapest, CAPACITY] + d.tolerance:  # all that pay fit
        for t in range(count):
            w.chosen[0, t], w.chosen[1, t] = w.item[0, t], w.item[1, t]
        offer(d, b, w, at, count, cheapest, quick, False)
        return quick
    if paired and count > MOST_PAIRED:
        if whole:
            return -np.inf
        without_pairs(d, w, at.hub, count)
        paired = False
    if paired:
        pair_up(d, w, count)
        count = drop_hopeless(w, count, slack)
        share_gains(w, count)
    line_up(w, count, paired)
    unseen = np.inf
    for level in range(b.levels[at.hub, tier]):
        room = b.level[at.hub, tier, level, CAPACITY] + d.tolerance - w.best[BASE_LOAD]
        if room >= 0 and w.fixed[level] < np.inf:
            unseen = min(unseen, search(d, b, w, at, count, level, room, paired, whole, cutoff))
    return float(min(unseen, w.best[COST], cutoff))


@inline
def trucks_of_best(d: KernelData, b: Branch, w: Scratch, at: Station) -> float:
    found = w.tally[MEMBERS]
    return 0.0 if found == NOT_FOUND else trucks(d, b, w, at, w.members[0, :found], w.members[1, :found], np.inf)


@inline
def _with_whole_trucks(d: KernelData, b: Branch, w: Scratch, at: Station, floor: float, cutoff: float) -> float:
    """An item that adds `window` to the cheapest cluster in full trucks is in none that costs under floor + window.

    Widening step by step proves something even if the work runs out.
    """
    w.best[COST] += trucks_of_best(d, b, w, at)
    window = _FIRST_WINDOW * d.fleet[MONEY, UP, 0, 0, ROOM] * truck_rate(d, UP, at.hub, at.parent, 0) or np.inf
    bound = floor
    while bound < min(cutoff, w.best[COST]) and w.tally[WORK] > 0:
        aim = min(floor + window, cutoff, w.best[COST])
        proved = _look(d, b, w, at, aim - floor, True, aim)
        if proved <= bound:
            break
        bound, window = proved, _WIDENING * window
    return bound


@kernel
def at_level(
    d: KernelData,
    b: Branch,
    w: Scratch,
    at: Station,
    room_price: float,
    level: int,
    cutoff: float,
    effort: Effort,
    charge: float,
) -> float:
    """A bound on the clusters of one level, or of ANY_LEVEL, exact if it is under the cutoff and the work suffices."""
    open_station(d, b, w, at, room_price, level, charge)
    w.best[COST], w.best[LOCAL_PARCELS], w.tally[MEMBERS], w.tally[WORK] = np.inf, 0.0, NOT_FOUND, effort.work
    bound = _look(d, b, w, at, 0.0, False, cutoff)
    if at.hub != at.parent and bound < cutoff:
        if effort.trucks == WHOLE:
            bound = _with_whole_trucks(d, b, w, at, bound, cutoff)
        trucks_of_best(d, b, w, at)
    return bound
