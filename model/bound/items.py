"""The items worth considering at one station, and what each pair of them saves by sharing it.

Trucks are full here, so a cluster's cost is its items' values less their pairs' gains. Its load is their
weights less their pairs' relief.
"""

import numpy as np

from model.bound.arrays import (
    ANY_LEVEL,
    BASE_COST,
    BASE_LOAD,
    GAIN,
    GAINS,
    MOST_SAVED,
    NET,
    OWN_VALUE,
    OWN_WEIGHT,
    RELIEF,
    ROW,
    SHARE,
    VALUE,
    WEIGHT,
    Branch,
    Scratch,
    Station,
)
from model.kernels.compiling import inline, kernel
from model.kernels.data import (
    BOTH,
    CAPACITY,
    CENTRAL,
    COLLECT,
    DELIVER,
    DOWN,
    FIXED_COST,
    HANDLING,
    SMALL,
    UP,
    KernelData,
)
from model.kernels.links import routing_rate, truck_rate

OUT, BACK, SAVED = range(3)  # rows of Scratch.rate
_FEW_ITEMS, _THINNED = 16, 0.85  # thinning out stops at so few, or once it leaves this share
_SHARING_ROUNDS = 3  # the shares hardly move after that


@inline
def exchanged(d: KernelData, node: int, sides: int, other: int, other_sides: int, c: int) -> float:
    """Parcels that stay local if these two items share a hub."""
    at = other * d.streams + c
    sent = d.flow[COLLECT, node, at] if sides & 1 and other_sides & 2 else 0.0
    return float(sent + (d.flow[DELIVER, node, at] if sides & 2 and other_sides & 1 else 0.0))


@inline
def priced_by_level(b: Branch) -> bool:
    return len(b.access) > len(b.levels)


@inline
def row_of(b: Branch, hub: int, level: int) -> int:
    """Of `access`."""
    return hub + (level - ANY_LEVEL) * len(b.levels) if priced_by_level(b) else hub


@inline
def _set_rates(
    d: KernelData, b: Branch, w: Scratch, at: Station, c: int, room_price: float, handling: float, charge: float
) -> float:
    """Of the link to the parent, with the visits to the small hub. Returns what the tolerance on its loads can save."""
    out_trucks, back_trucks = (
        charge * truck_rate(d, UP, at.hub, at.parent, c),
        charge * truck_rate(d, DOWN, at.parent, at.hub, c),
    )
    if d.round_trips:
        out_trucks, back_trucks = b.tilt[at.hub, c] * out_trucks, (1 - b.tilt[at.hub, c]) * out_trucks
    visit = d.counted[c] * handling
    out = w.rate[OUT, c] = routing_rate(d, UP, at.hub, at.parent, c) + out_trucks + visit
    back = w.rate[BACK, c] = routing_rate(d, DOWN, at.parent, at.hub, c) + back_trucks + visit
    w.rate[SAVED, c] = (out + back - visit + d.counted[c] * room_price) * d.local_sorting
    return d.tolerance * (out_trucks + back_trucks)


@inline
def _price_levels(d: KernelData, b: Branch, w: Scratch, at: Station, room_price: float, only: int) -> float:
    """Returns the least handling cost among them. A central level earns the room's price, less its own handling."""
    tier, handling = SMALL if at.hub != at.parent else CENTRAL, np.inf
    for k in range(b.levels[at.hub, tier]):
        level = b.level[at.hub, tier, k]
        earned = max(room_price - level[HANDLING], 0.0) * (level[CAPACITY] + d.tolerance) if tier == CENTRAL else 0.0
        w.fixed[k] = np.inf
        if only == ANY_LEVEL or only == k:  # noqa: SIM109 (faster compiled)
            w.fixed[k], handling = level[FIXED_COST] - earned, min(handling, level[HANDLING])
    return float(handling)


@kernel
def open_station(
    d: KernelData, b: Branch, w: Scratch, at: Station, room_price: float, only: int, charge: float
) -> None:
    """Rates, level costs, and the cost and load of the hub's own node; at one level `only`, or at ANY_LEVEL.

    The feeder's load pays `charge` times the rate of a full truck.
    """
    hub, handling = at.hub, _price_levels(d, b, w, at, room_price, only)
    cost, load, w.tally[ROW] = 0.0, d.total[COLLECT, hub], row_of(b, hub, only)
    for side in range(b.sides):
        cost += w.price[at.slot, side, hub] + b.access[w.tally[ROW], side, hub]
    for c in range(d.streams * (hub != at.parent)):
        cost -= _set_rates(d, b, w, at, c, room_price, handling, charge)
        own = d.flow[COLLECT, hub, hub * d.streams + c] * d.local_sorting
        cost += d.volume[COLLECT, hub, c] * w.rate[OUT, c] + d.volume[DELIVER, hub, c] * w.rate[BACK, c]
        cost -= own * w.rate[SAVED, c]
        load += d.counts_transit * d.counted[c] * (d.volume[DELIVER, hub, c] - own)
    w.best[BASE_COST], w.best[BASE_LOAD] = cost, load


@inline
def _list_item(
    d: KernelData, w: Scratch, at: Station, k: int, node: int, sides: int, value: float, most: float
) -> None:
    """What it exchanges with itself and with the hub's own node is local in any cluster."""
    small = at.hub != at.parent
    transit = small and d.counts_transit
    weight = (sides & 1) * d.total[COLLECT, node] + (sides >> 1) * transit * d.total[DELIVER, node]
    for c in range(d.streams if small and d.local_sorting else 0):
        local = exchanged(d, node, sides, at.hub, BOTH, c)
        local += d.flow[COLLECT, node, node * d.streams + c] if sides == BOTH else 0.0
        value -= local * w.rate[SAVED, c]
        most -= local * w.rate[SAVED, c]
        weight -= transit * d.counted[c] * local
    w.item[0, k], w.item[1, k] = node, sides
    w.figure[VALUE, k], w.figure[WEIGHT, k], w.figure[MOST_SAVED, k] = value, weight, max(most, 0.0)


@kernel
def gather(d: KernelData, b: Branch, w: Scratch, at: Station, slack: float) -> int:
    """List the items that could add less than `slack` to some cluster's cost, and return how many."""
    count, out, back, saved = 0, 0.0, 0.0, 0.0
    for c in range(d.streams * (at.hub != at.parent)):
        out += b.sums.least_share[c] * w.rate[OUT, c]
        back += b.sums.least_share[c] * w.rate[BACK, c]
        saved += b.sums.most_share[c] * w.rate[SAVED, c]
    for side in range(b.sides):
        sides = BOTH if b.sides == 1 else 1 << side
        access, price, least = b.access[w.tally[ROW], side], w.price[at.slot, side], w.figure[NET]
        sent, received, local = b.sums.volume[COLLECT], b.sums.volume[DELIVER], b.sums.local[side]
        up, down = (sides & 1) * out, (sides >> 1) * back
        for node in range(len(access)):  # most items fail on this, which the processor does several at a time
            least[node] = access[node] + price[node] + sent[node] * up + received[node] * down - local[node] * saved
        for node in range(len(access)):
            if least[node] >= slack:
                continue
            value, most = access[node] + price[node], 0.0
            if at.hub != at.parent:
                for c in range(d.streams):
                    value += (sides & 1) * d.volume[COLLECT, node, c] * w.rate[OUT, c]
                    value += (sides >> 1) * d.volume[DELIVER, node, c] * w.rate[BACK, c]
                    most += b.most_local[side, node, c] * w.rate[SAVED, c]
            if value - most < slack and node != at.hub:
                _list_item(d, w, at, count, node, sides, value, most)
                count += 1
    return count


@kernel
def thin_out(d: KernelData, b: Branch, w: Scratch, count: int, slack: float) -> int:
    """Drop the items that even all the others cannot make worth having, by one figure a pair. Returns the count."""
    rate, nodes = 0.0, w.item[0]
    for c in range(d.streams):
        rate += b.sums.most_share[c] * w.rate[SAVED, c]
    while count > _FEW_ITEMS:
        before = count
        for t in range(count - 1, -1, -1):
            parcels, mutual = 0.0, b.sums.mutual[nodes[t]]
            for other in nodes[:count]:
                parcels += mutual[other]
            w.figure[MOST_SAVED, t] = min(w.figure[MOST_SAVED, t], rate * parcels)
            if w.figure[VALUE, t] - w.figure[MOST_SAVED, t] >= slack:
                count -= 1
                w.item[0, t], w.item[1, t] = w.item[0, count], w.item[1, count]
                for row in (VALUE, WEIGHT, MOST_SAVED):
                    w.figure[row, t] = w.figure[row, count]
        if count > _THINNED * before:
            break
    return count


@kernel
def without_pairs(d: KernelData, w: Scratch, hub: int, count: int) -> None:
    """Credit each item with half of all that it could share, which leaves a plain knapsack that costs no more."""
    for t in range(count):
        w.figure[VALUE, t] -= 0.5 * w.figure[MOST_SAVED, t]
        if d.counts_transit:  # only what is collected, and is not for the hub's own node, is sure to add to the load
            node, collects = w.item[0, t], w.item[1, t] & 1
            w.figure[WEIGHT, t] = collects * d.total[COLLECT, node]
            for c in range(d.streams):
                w.figure[WEIGHT, t] -= collects * d.counted[c] * d.flow[COLLECT, node, hub * d.streams + c]


@kernel
def pair_up(d: KernelData, w: Scratch, count: int) -> None:
    gains = w.figure[GAINS]
    gains[:count] = 0.0
    for t in range(count):
        node, sides = w.item[0, t], w.item[1, t]
        w.pair[GAIN, t, t] = w.pair[RELIEF, t, t] = w.pair[SHARE, t, t] = 0.0
        for u in range(t):
            gain = parcels = 0.0
            for c in range(d.streams):
                local = exchanged(d, node, sides, w.item[0, u], w.item[1, u], c)
                gain += local * w.rate[SAVED, c]
                parcels += d.counted[c] * local
            w.pair[GAIN, t, u] = w.pair[GAIN, u, t] = gain
            w.pair[RELIEF, t, u] = w.pair[RELIEF, u, t] = parcels * d.counts_transit
            gains[t] += gain
            gains[u] += gain


@kernel
def drop_hopeless(w: Scratch, count: int, slack: float) -> int:
    """Drop from `order` the items that even all the others cannot make worth having, and return how many remain."""
    gains, left, dropped = w.figure[GAINS], count, True
    while dropped:
        kept, dropped = 0, False
        for t in w.order[:left]:
            if w.figure[VALUE, t] - gains[t] >= slack:
                dropped = True
                for u in range(count):
                    gains[u] -= w.pair[GAIN, t, u]
            else:
                w.order[kept] = t
                kept += 1
        left = kept
    return left


@kernel
def share_gains(w: Scratch, count: int) -> None:
    """Divide each pair's gain between its two items. Any division gives a bound; the evenest gives a minimum cut."""
    net, items = w.figure[NET], w.order[:count]
    for t in items:
        net[t] = w.figure[VALUE, t]
        for u in items:
            w.pair[SHARE, t, u] = 0.5
            net[t] -= 0.5 * w.pair[GAIN, t, u]
    for _ in range(_SHARING_ROUNDS):
        for position in range(count):
            t = items[position]
            for u in items[:position]:
                gain, size_t, size_u = w.pair[GAIN, t, u], w.figure[WEIGHT, t] + 1e-9, w.figure[WEIGHT, u] + 1e-9
                if gain > 0:
                    old = w.pair[SHARE, t, u]
                    new = min(max(old + (net[t] * size_u - net[u] * size_t) / ((size_t + size_u) * gain), 0.0), 1.0)
                    w.pair[SHARE, t, u], w.pair[SHARE, u, t] = new, 1 - new
                    net[t] -= (new - old) * gain
                    net[u] += (new - old) * gain


@kernel
def line_up(w: Scratch, count: int, paired: bool) -> None:
    """Sort `order` by value a parcel, and sum for each item its shares with the items from each depth on."""
    net = w.figure[NET]
    for position in range(count):
        t = w.order[position]
        net[t] = (net[t] if paired else w.figure[VALUE, t]) / max(w.figure[WEIGHT, t], 1e-9)
        while position > 0 and net[w.order[position - 1]] > net[t]:
            w.order[position] = w.order[position - 1]
            position -= 1
        w.order[position] = t
    for position in range(count):
        t = w.order[position]
        w.figure[OWN_VALUE, position], w.figure[OWN_WEIGHT, position] = w.figure[VALUE, t], w.figure[WEIGHT, t]
        gain = relief = w.ahead[GAIN, 0, position] = w.ahead[RELIEF, 0, position] = 0.0
        for depth in range(count * paired - 1, -1, -1):
            u = w.order[depth]
            gain += w.pair[SHARE, t, u] * w.pair[GAIN, t, u]
            relief += w.pair[SHARE, t, u] * w.pair[RELIEF, t, u]
            w.ahead[GAIN, depth, position], w.ahead[RELIEF, depth, position] = gain, relief
