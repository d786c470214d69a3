"""The Lagrangian function: with the rules that tie stations together priced out, each station stands alone."""

import numpy as np

from model.bound.arrays import (
    CORE_ROUNDS,
    COST,
    EITHER_WAY,
    LEVEL,
    LEVEL_BUILT,
    LOCAL,
    LOCAL_PARCELS,
    MEMBERS,
    NOT_FOUND,
    ROOM_BUILT,
    SMALL_HUBS,
    UP_LESS_DOWN,
    Branch,
    Effort,
    Scratch,
    Station,
)
from model.bound.items import row_of
from model.bound.rules import hub_capacity_at, items_of, parent_at, price_of_room, small_hub_price
from model.bound.station import cheapest_cluster
from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, CENTRAL, COLLECT, HANDLING, LEAST, MOST, SMALL, KernelData
from model.problem.arrays import Floats

NO_SLOT = -1
_ROUNDING = 1e-14  # of the terms of a sum: some fifty times the last digit


@kernel
def choose_centrals(d: KernelData, b: Branch, w: Scratch, opened: int, closed: int) -> float:
    """The cheapest set of central hubs that meets the count, with one slot open or closed whatever it costs."""
    cost, count = 0.0, 0
    for slot in range(len(b.forced)):
        w.is_open[slot] = b.forced[slot] or slot == opened
        if w.is_open[slot]:
            cost += np.inf if slot == closed else w.total[slot]
            count += 1
    for slot in w.rank:
        wanted = count < d.hub_count[CENTRAL, LEAST] or (count < d.hub_count[CENTRAL, MOST] and w.total[slot] < 0)
        if wanted and not w.is_open[slot] and slot != closed:
            w.is_open[slot] = True
            cost += w.total[slot]
            count += 1
    return cost if d.hub_count[CENTRAL, LEAST] <= count <= d.hub_count[CENTRAL, MOST] else np.inf


@inline
def _price_items(b: Branch, w: Scratch, multipliers: Floats, slot: int) -> float:
    """What each item pays under this central hub. Returns what the hub is paid for being open."""
    size, start, paid = b.access.shape[2], parent_at(b, multipliers, slot), 0.0
    room_price = price_of_room(b, multipliers, slot)
    for side in range(b.sides):
        for node in range(size):
            item = side * size + node
            toll = multipliers[start + item] if start else 0.0
            price = b.backbone[slot, side, node] + room_price * b.transit[slot, side, node] + toll - multipliers[item]
            w.price[slot, side, node] = price + b.barred[slot, side, node]
            w.under[slot, side, node] = 0.0
            paid += toll
    return paid


@inline
def _book_cluster(d: KernelData, b: Branch, w: Scratch, at: Station, room_price: float) -> None:
    row = row_of(b, at.hub, w.tally[LEVEL])
    for side in range(b.sides):
        w.under[at.slot, side, at.hub] += 1
    for k in range(w.tally[MEMBERS]):
        w.under[at.slot, (w.members[1, k] >> 1) * (b.sides - 1), w.members[0, k]] += 1
        if len(w.served):
            w.served[row, (w.members[1, k] >> 1) * (b.sides - 1), w.members[0, k]] += 1
    for side in range(b.sides if len(w.served) else 0):
        w.served[row, side, at.hub] += 1
    w.summary[at.slot, LOCAL] += w.best[LOCAL_PARCELS]
    if at.hub != at.parent:
        w.summary[at.slot, SMALL_HUBS] += 1
        for c in range(d.streams * d.round_trips):
            w.lean[UP_LESS_DOWN, at.hub, c] += w.loads[0, c] - w.loads[1, c]
            w.lean[EITHER_WAY, at.hub, c] += abs(w.loads[0, c] - w.loads[1, c])
    else:
        level = b.level[at.hub, CENTRAL, w.tally[LEVEL]]
        w.summary[at.slot, ROOM_BUILT] = level[CAPACITY] if room_price >= level[HANDLING] else 0.0
        w.summary[at.slot, LEVEL_BUILT] = w.tally[LEVEL]


@kernel
def _solve_slot(d: KernelData, b: Branch, w: Scratch, multipliers: Floats, slot: int, effort: Effort) -> float:
    """The value of opening a central hub, with each small hub under it that pays."""
    total = -_price_items(b, w, multipliers, slot)
    room_price, hub_price = price_of_room(b, multipliers, slot), small_hub_price(multipliers)
    w.summary[slot, :] = 0.0
    for station in range(b.first[slot], b.first[slot + 1]):
        at = Station(b.hub[station], b.hub[b.first[slot]], slot)
        small = at.hub != at.parent
        w.used[station] = 0.0
        if small and effort.core and w.idle[station] >= CORE_ROUNDS:
            continue
        w.value[station] = cheapest_cluster(d, b, w, at, room_price, -hub_price if small else np.inf, effort)
        w.idle[station] *= w.value[station] + hub_price >= 0
        if effort.core and w.tally[MEMBERS] != NOT_FOUND:  # where the work ran out, this is what the slope belongs to
            w.value[station] = max(w.best[COST], w.value[station])
        total += min(w.value[station] + hub_price, 0.0) if small else w.value[station]
        w.used[station] = w.tally[MEMBERS] != NOT_FOUND and (not small or w.best[COST] + hub_price < 0)
        if w.used[station]:
            _book_cluster(d, b, w, at, room_price)
    return total


@inline
def _rank_slots(w: Scratch) -> None:
    """By insertion, since their order hardly changes from one step to the next."""
    for position in range(len(w.rank)):
        slot = w.rank[position]
        while position > 0 and w.total[w.rank[position - 1]] > w.total[slot]:
            w.rank[position] = w.rank[position - 1]
            position -= 1
        w.rank[position] = slot


@inline
def _rounding(d: KernelData, b: Branch, multipliers: Floats) -> float:
    """Vast multipliers can cancel one another. What is then left in the last digits must not pass for a gain."""
    size, parcels, rooms = 0.0, 0.0, hub_capacity_at(b, multipliers, 0)
    for sent in d.total[COLLECT]:
        parcels += sent
    for k in range(len(multipliers)):
        size += abs(multipliers[k]) * (1.0 if k < rooms else parcels if k < len(multipliers) - 2 else len(d.must_open))
    return _ROUNDING * size


@kernel
def dual_value(d: KernelData, b: Branch, w: Scratch, multipliers: Floats, effort: Effort) -> float:
    """A bound on every design of the branch, for any multipliers of the right signs."""
    for slot in range(len(b.forced)):
        exists = b.first[slot] < b.first[slot + 1]
        w.total[slot] = _solve_slot(d, b, w, multipliers, slot, effort) if exists else np.inf
    _rank_slots(w)
    value = b.constant + multipliers[-2] * d.hub_count[SMALL, LEAST] - multipliers[-1] * d.hub_count[SMALL, MOST]
    for item in range(items_of(b)):
        value += multipliers[item]
    return float(value + choose_centrals(d, b, w, NO_SLOT, NO_SLOT) - _rounding(d, b, multipliers))
