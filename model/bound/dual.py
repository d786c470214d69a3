"""The Lagrangian function: with the rules that tie stations together priced out, each station stands alone.

The multipliers are one vector: `allocation` for each item, `parent` for each slot and item, `hub_capacity` for
each slot, and `hub_count` for the least and the most small hubs.
"""

import numpy as np

from model.bound.arrays import (
    COST,
    LEVEL,
    LEVEL_BUILT,
    LOCAL,
    LOCAL_PARCELS,
    MEMBERS,
    ROOM_BUILT,
    SMALL_HUBS,
    Branch,
    Scratch,
    Survivors,
)
from model.bound.cluster import NOT_FOUND, cheapest_cluster
from model.kernels.compiling import inline, kernel
from model.kernels.flat import CENTRAL, SMALL, Flat
from model.problem.arrays import Floats

NO_SLOT = -1


@inline
def _room_rule(b: Branch, multipliers: Floats, slot: int) -> int:
    return len(multipliers) - 2 - len(b.forced) + slot


@inline
def _has_parent_rule(b: Branch, multipliers: Floats) -> bool:
    return bool(len(multipliers) > b.sides * b.access.shape[2] + len(b.forced) + 2)


@kernel
def _choose(d: Flat, b: Branch, w: Scratch, opened: int, closed: int) -> float:
    """The cheapest set of central hubs that meets the count, with one slot open or closed whatever it costs."""
    cost, count = 0.0, 0
    for slot in range(len(b.forced)):
        w.is_open[slot] = b.forced[slot] or slot == opened
        if w.is_open[slot]:
            cost += np.inf if slot == closed else w.total[slot]
            count += 1
    for slot in w.rank:
        wanted = count < d.hub_count[CENTRAL, 0] or (count < d.hub_count[CENTRAL, 1] and w.total[slot] < 0)
        if wanted and not w.is_open[slot] and slot != closed:
            w.is_open[slot] = True
            cost += w.total[slot]
            count += 1
    return cost if d.hub_count[CENTRAL, 0] <= count <= d.hub_count[CENTRAL, 1] else np.inf


@kernel
def _solve_slot(d: Flat, b: Branch, w: Scratch, multipliers: Floats, slot: int, work: int, whole: bool) -> float:
    size, total = b.access.shape[2], 0.0
    items, central = b.sides * size, b.hub[b.first[slot]]
    room_price, hub_price = multipliers[_room_rule(b, multipliers, slot)], multipliers[-1] - multipliers[-2]
    with_parent_rule = _has_parent_rule(b, multipliers)
    for side in range(b.sides):
        for node in range(size):
            item = side * size + node
            link = multipliers[(1 + slot) * items + item] if with_parent_rule else 0.0
            price = b.backbone[slot, side, node] + room_price * b.transit[slot, side, node] + link - multipliers[item]
            w.price[slot, side, node] = price + b.barred[slot, side, node]
            w.under[slot, side, node] = 0.0
            total -= link
    w.summary[slot, :] = 0.0
    for station in range(b.first[slot], b.first[slot + 1]):
        hub = b.hub[station]
        small = hub != central
        w.value[station] = cheapest_cluster(
            d, b, w, hub, central, slot, room_price, -hub_price if small else np.inf, work, whole
        )
        total += min(w.value[station] + hub_price, 0.0) if small else w.value[station]
        w.used[station] = w.tally[MEMBERS] != NOT_FOUND and (not small or w.best[COST] + hub_price < 0)
        if w.used[station]:
            for side in range(b.sides):
                w.under[slot, side, hub] += 1
            for k in range(w.tally[MEMBERS]):
                w.under[slot, (w.members[1, k] >> 1) * (b.sides - 1), w.members[0, k]] += 1
            w.summary[slot, SMALL_HUBS] += small
            w.summary[slot, LOCAL] += w.best[LOCAL_PARCELS]
            if not small:
                w.summary[slot, ROOM_BUILT] = b.level[hub, CENTRAL, w.tally[LEVEL], 0]
                w.summary[slot, LEVEL_BUILT] = w.tally[LEVEL]
    return total


@kernel
def dual_value(d: Flat, b: Branch, w: Scratch, multipliers: Floats, work: int, whole: bool) -> float:
    """A bound on every design of the branch, for any multipliers of the right signs."""
    for slot in range(len(b.forced)):
        exists = b.first[slot] < b.first[slot + 1]
        w.total[slot] = _solve_slot(d, b, w, multipliers, slot, work, whole) if exists else np.inf
    for position in range(len(w.rank)):
        slot = w.rank[position]
        while position > 0 and w.total[w.rank[position - 1]] > w.total[slot]:
            w.rank[position] = w.rank[position - 1]
            position -= 1
        w.rank[position] = slot
    value = b.constant + multipliers[-2] * d.hub_count[SMALL, 0] - multipliers[-1] * d.hub_count[SMALL, 1]
    for item in range(b.sides * b.access.shape[2]):
        value += multipliers[item]
    return float(value + _choose(d, b, w, NO_SLOT, NO_SLOT))


@kernel
def slopes(d: Flat, b: Branch, w: Scratch, slope: Floats) -> None:
    """By how much the last solution broke each rule that was priced out."""
    size = b.access.shape[2]
    items, small_hubs = b.sides * size, 0.0
    slope[:] = 0.0
    slope[:items] = 1.0
    for slot in range(len(b.forced)):
        if w.is_open[slot]:
            excess = -w.summary[slot, LOCAL] - w.summary[slot, ROOM_BUILT]
            for side in range(b.sides):
                for node in range(size):
                    used = w.under[slot, side, node]
                    slope[side * size + node] -= used
                    excess += used * b.transit[slot, side, node]
                    if _has_parent_rule(b, slope):
                        slope[(1 + slot) * items + side * size + node] = used - 1
            slope[_room_rule(b, slope, slot)] = excess * d.counts_transit
            small_hubs += w.summary[slot, SMALL_HUBS]
    slope[-2], slope[-1] = d.hub_count[SMALL, 0] - small_hubs, small_hubs - d.hub_count[SMALL, 1]


@kernel
def probe(
    d: Flat, b: Branch, w: Scratch, lives: Survivors, multipliers: Floats, cutoff: float, work: int, whole: bool
) -> None:
    """Mark what could still be in a design under the cutoff, by pricing each choice as if it were forced."""
    spare = cutoff - dual_value(d, b, w, multipliers, work, whole)
    chosen, hub_price = _choose(d, b, w, NO_SLOT, NO_SLOT), multipliers[-1] - multipliers[-2]
    for slot in range(len(b.forced)):
        lives.must_open[slot] = _choose(d, b, w, NO_SLOT, slot) - chosen >= spare
        left = spare - (_choose(d, b, w, slot, NO_SLOT) - chosen)
        room_price = multipliers[_room_rule(b, multipliers, slot)]
        for station in range(b.first[slot], b.first[slot + 1] if left > 0 else 0):
            hub, central = b.hub[station], b.hub[b.first[slot]]
            ceiling = left + (w.value[station] if hub == central else min(w.value[station], -hub_price))
            floor = cheapest_cluster(d, b, w, hub, central, slot, room_price, ceiling, work, whole)
            lives.station[station] = floor < ceiling
            for side in range(b.sides * lives.station[station]):
                lives.item[hub, side, hub] = lives.under[slot, side, hub] = True
                for node in range(b.access.shape[2]):
                    price, known = (
                        w.price[slot, side, node],
                        lives.item[hub, side, node] and lives.under[slot, side, node],
                    )
                    if price + b.access[hub, side, node] < np.inf and not known:
                        # With this rebate, a cluster gets under the floor just if it has the item and was under
                        # the ceiling.
                        aim = floor - 0.01 * (ceiling - floor)
                        w.price[slot, side, node] = price - (ceiling - aim)
                        if cheapest_cluster(d, b, w, hub, central, slot, room_price, aim, work, whole) < aim:
                            lives.item[hub, side, node] = lives.under[slot, side, node] = True
                        w.price[slot, side, node] = price
