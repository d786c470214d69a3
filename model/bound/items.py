"""Setting up one pair's quadratic knapsack: its rates, the items worth considering, and their mutual gains.

Trucks are fractional here. Traffic between two items of a cluster stays off the feeder, so

    a cluster's cost = the base cost + the level's cost + its items' costs - their mutual gains
    a cluster's load = the base load + its items' loads - their mutual relief

An item is dropped if it adds at least `slack` to the cost of every cluster. A slack of 0 keeps the cheapest cluster.
See "The cluster subproblem" in docs/formulation.md.
"""

import numpy as np

from model.bound.arrays import ANY_LEVEL, COLLECTS, DELIVERS, HubParentPair, RelaxedProblem, access_row, is_small
from model.bound.scratch import Scratch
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

_TINY_LOAD = 1e-9  # keeps an item without parcels from dividing by zero


@inline
def exchanged(data: KernelData, node: int, sides: int, other: int, other_sides: int, stream: int) -> float:
    """Return the units of a stream that stay local if these two items share a hub."""
    column = other * data.streams + stream
    sent = data.flow[COLLECT, node, column] if sides & COLLECTS and other_sides & DELIVERS else 0.0
    received = data.flow[DELIVER, node, column] if sides & DELIVERS and other_sides & COLLECTS else 0.0
    return float(sent + received)


@inline
def sent_to(data: KernelData, origin: int, destination: int, stream: int) -> float:
    """Return the units of a stream that one node sends to another, or to itself."""
    return float(data.flow[COLLECT, origin, destination * data.streams + stream])


@kernel
def set_up_pair(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    level: int,
    load_multiplier: float,
) -> None:
    """Set the level costs, the feeder's rates, and the cost and load of the hub's own node.

    `level` may be ANY_LEVEL. The feeder's load pays `load_multiplier` times the rate of a full truck.
    """
    hub = pair.hub
    handling = _set_level_costs(data, problem, scratch, pair, visit_price, level)
    row = access_row(problem, hub, level)
    cost = 0.0
    load = data.parcels[COLLECT, hub]
    for side in range(problem.sides):
        cost += scratch.item_price[pair.slot, side, hub] + problem.access[row, side, hub]
    if is_small(pair):
        for stream in range(data.streams):
            cost -= _set_feeder_rates(data, problem, scratch, pair, stream, visit_price, handling, load_multiplier)
            sent = data.volume[COLLECT, hub, stream]
            received = data.volume[DELIVER, hub, stream]
            local = sent_to(data, hub, hub, stream) if data.local_sorting else 0.0
            cost += sent * scratch.up_rate[stream] + received * scratch.down_rate[stream]
            cost -= local * scratch.local_saving[stream]
            if data.counts_transit:
                load += data.counted[stream] * (received - local)
    scratch.state.access_row = row
    scratch.state.base_cost = cost
    scratch.state.base_load = load


@inline
def _set_level_costs(
    data: KernelData, problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair, visit_price: float, wanted: int
) -> float:
    """Set the cost of the wanted level, or of all at ANY_LEVEL, and return the least handling cost among them.

    For each parcel of its capacity, a central level earns the visit price less its own handling cost.
    """
    tier = SMALL if is_small(pair) else CENTRAL
    least_handling = np.inf
    for index in range(problem.level_count[pair.hub, tier]):
        level = problem.level[pair.hub, tier, index]
        scratch.level_cost[index] = np.inf
        if wanted == ANY_LEVEL or wanted == index:  # noqa: SIM109 (faster compiled)
            earned = 0.0
            if tier == CENTRAL:
                earned = max(visit_price - level[HANDLING], 0.0) * (level[CAPACITY] + data.tolerance)
            scratch.level_cost[index] = level[FIXED_COST] - earned
            least_handling = min(least_handling, level[HANDLING])
    return float(least_handling)


@inline
def _set_feeder_rates(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    stream: int,
    visit_price: float,
    handling: float,
    load_multiplier: float,
) -> float:
    """Set one stream's rates on the feeder, with the handling at the small hub.

    Return what the tolerance on the feeder's loads can save. See "Round trips and handling" in docs/formulation.md.
    """
    trucks_up = load_multiplier * truck_rate(data, UP, pair.hub, pair.parent, stream)
    trucks_down = load_multiplier * truck_rate(data, DOWN, pair.parent, pair.hub, stream)
    if data.round_trips:
        round_trip = trucks_up
        weight = problem.direction_weight[pair.hub, stream]
        trucks_up = weight * round_trip
        trucks_down = (1 - weight) * round_trip
    handled = data.counted[stream] * handling
    up = routing_rate(data, UP, pair.hub, pair.parent, stream) + trucks_up + handled
    down = routing_rate(data, DOWN, pair.parent, pair.hub, stream) + trucks_down + handled
    scratch.up_rate[stream] = up
    scratch.down_rate[stream] = down
    # A local parcel takes neither way, is handled once and not twice, and does not visit the parent.
    saving = up + down - handled + data.counted[stream] * visit_price
    scratch.local_saving[stream] = saving if data.local_sorting else 0.0
    return data.tolerance * (trucks_up + trucks_down)


@kernel
def list_items(data: KernelData, problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair, slack: float) -> int:
    """List the items that could add less than `slack` to some cluster's cost, and return how many there are."""
    count = 0
    for side in range(problem.sides):
        sides = BOTH if problem.sides == 1 else 1 << side
        access = problem.access[scratch.state.access_row, side]
        price = scratch.item_price[pair.slot, side]
        _take_first_look(data, problem, scratch, pair, side, sides)
        first_look = scratch.first_look
        for node in range(len(access)):
            if first_look[node] >= slack:
                continue
            cost = access[node] + price[node]
            most_saved = 0.0
            if is_small(pair):
                for stream in range(data.streams):
                    if sides & COLLECTS:
                        cost += data.volume[COLLECT, node, stream] * scratch.up_rate[stream]
                    if sides & DELIVERS:
                        cost += data.volume[DELIVER, node, stream] * scratch.down_rate[stream]
                    most_saved += problem.most_local[side, node, stream] * scratch.local_saving[stream]
            if cost - most_saved < slack and node != pair.hub:
                _list_item(data, scratch, pair, count, node, sides, cost, most_saved)
                count += 1
    return count


@inline
def _take_first_look(
    data: KernelData, problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair, side: int, sides: int
) -> None:
    """Bound what each item of one side can add, from its totals over the streams.

    Most items fail on this bound, and the processor computes it for several of them at a time.
    """
    totals = problem.totals
    up = down = saving = 0.0
    if is_small(pair):
        for stream in range(data.streams):
            if sides & COLLECTS:
                up += totals.least_share[stream] * scratch.up_rate[stream]
            if sides & DELIVERS:
                down += totals.least_share[stream] * scratch.down_rate[stream]
            saving += totals.most_share[stream] * scratch.local_saving[stream]
    access = problem.access[scratch.state.access_row, side]
    price = scratch.item_price[pair.slot, side]
    sent = totals.volume[COLLECT]
    received = totals.volume[DELIVER]
    local = totals.most_local[side]
    first_look = scratch.first_look
    for node in range(len(access)):
        first_look[node] = access[node] + price[node] + sent[node] * up + received[node] * down - local[node] * saving


@inline
def _list_item(
    data: KernelData,
    scratch: Scratch,
    pair: HubParentPair,
    item: int,
    node: int,
    sides: int,
    cost: float,
    most_saved: float,
) -> None:
    """Write an item into the list. What it exchanges with itself and the hub's own node is local in any cluster."""
    arrivals_count = is_small(pair) and data.counts_transit
    load = data.parcels[COLLECT, node] if sides & COLLECTS else 0.0
    if arrivals_count and sides & DELIVERS:
        load += data.parcels[DELIVER, node]
    if is_small(pair) and data.local_sorting:
        for stream in range(data.streams):
            local = exchanged(data, node, sides, pair.hub, BOTH, stream)
            if sides == BOTH:
                local += sent_to(data, node, node, stream)
            saved = local * scratch.local_saving[stream]
            cost -= saved
            most_saved -= saved
            if arrivals_count:
                load -= data.counted[stream] * local
    scratch.item_node[item] = node
    scratch.item_sides[item] = sides
    scratch.item_cost[item] = cost
    scratch.item_load[item] = load
    scratch.most_saved[item] = max(most_saved, 0.0)


@kernel
def drop_by_totals(data: KernelData, problem: RelaxedProblem, scratch: Scratch, count: int, slack: float) -> int:
    """Drop from the list the items that even all the others cannot make worth having, and return how many remain.

    This is a quick form of `drop_by_gains`, which goes by the traffic between two items summed over the streams.
    """
    saving = 0.0
    for stream in range(data.streams):
        saving += problem.totals.most_share[stream] * scratch.local_saving[stream]
    nodes = scratch.item_node
    while count > problem.tuning.few_items:
        count_before = count
        for item in range(count - 1, -1, -1):
            mutual = problem.totals.mutual[nodes[item]]
            parcels = 0.0
            for other_node in nodes[:count]:
                parcels += mutual[other_node]
            scratch.most_saved[item] = min(scratch.most_saved[item], saving * parcels)
            if scratch.item_cost[item] - scratch.most_saved[item] >= slack:
                count -= 1
                _move_item(scratch, count, item)
        if count > problem.tuning.thinned_share * count_before:
            break
    return count


@inline
def _move_item(scratch: Scratch, source: int, target: int) -> None:
    scratch.item_node[target] = scratch.item_node[source]
    scratch.item_sides[target] = scratch.item_sides[source]
    scratch.item_cost[target] = scratch.item_cost[source]
    scratch.item_load[target] = scratch.item_load[source]
    scratch.most_saved[target] = scratch.most_saved[source]


@kernel
def make_linear(data: KernelData, scratch: Scratch, hub: int, count: int) -> None:
    """Credit each item with half of all that it could save, which leaves a linear knapsack that costs no more."""
    for item in range(count):
        scratch.item_cost[item] -= 0.5 * scratch.most_saved[item]
        if data.counts_transit:
            # Only what is collected, and is not for the hub's own node, is sure to add to the load.
            load = 0.0
            if scratch.item_sides[item] & COLLECTS:
                node = scratch.item_node[item]
                load = data.parcels[COLLECT, node]
                for stream in range(data.streams):
                    load -= data.counted[stream] * sent_to(data, node, hub, stream)
            scratch.item_load[item] = load


@kernel
def tabulate_gains(data: KernelData, scratch: Scratch, count: int) -> None:
    """Fill in the mutual gain and relief of every two listed items, and each item's total gain."""
    total_gain = scratch.total_gain
    total_gain[:count] = 0.0
    for item in range(count):
        node = scratch.item_node[item]
        sides = scratch.item_sides[item]
        scratch.mutual_gain[item, item] = scratch.mutual_relief[item, item] = scratch.mutual_share[item, item] = 0.0
        for other in range(item):
            gain = parcels = 0.0
            for stream in range(data.streams):
                local = exchanged(data, node, sides, scratch.item_node[other], scratch.item_sides[other], stream)
                gain += local * scratch.local_saving[stream]
                parcels += data.counted[stream] * local
            relief = parcels if data.counts_transit else 0.0
            scratch.mutual_gain[item, other] = scratch.mutual_gain[other, item] = gain
            scratch.mutual_relief[item, other] = scratch.mutual_relief[other, item] = relief
            total_gain[item] += gain
            total_gain[other] += gain


@kernel
def drop_by_gains(scratch: Scratch, count: int, slack: float) -> int:
    """Drop from `order` the items that even all the others cannot make worth having, and return how many remain."""
    total_gain = scratch.total_gain
    left = count
    while True:
        kept = 0
        for item in scratch.order[:left]:
            if scratch.item_cost[item] - total_gain[item] >= slack:
                for other in range(count):
                    total_gain[other] -= scratch.mutual_gain[item, other]
            else:
                scratch.order[kept] = item
                kept += 1
        if kept == left:
            return left
        left = kept


@kernel
def share_gains(scratch: Scratch, count: int, passes: int) -> None:
    """Divide each mutual gain between its two items, so that their net costs for each parcel become more even.

    Any division gives a linear lower bound on a cluster's cost. Evening out the net costs tightens it.
    """
    net_cost = scratch.net_cost
    items = scratch.order[:count]
    for item in items:
        net_cost[item] = scratch.item_cost[item]
        for other in items:
            scratch.mutual_share[item, other] = 0.5
            net_cost[item] -= 0.5 * scratch.mutual_gain[item, other]
    for _ in range(passes):
        for position in range(count):
            item = items[position]
            for other in items[:position]:
                gain = scratch.mutual_gain[item, other]
                if gain > 0:
                    load = scratch.item_load[item] + _TINY_LOAD
                    other_load = scratch.item_load[other] + _TINY_LOAD
                    shift = (net_cost[item] * other_load - net_cost[other] * load) / ((load + other_load) * gain)
                    old_share = scratch.mutual_share[item, other]
                    new_share = min(max(old_share + shift, 0.0), 1.0)
                    scratch.mutual_share[item, other] = new_share
                    scratch.mutual_share[other, item] = 1 - new_share
                    net_cost[item] -= (new_share - old_share) * gain
                    net_cost[other] += (new_share - old_share) * gain


@kernel
def sort_items(scratch: Scratch, count: int, quadratic: bool) -> None:
    """Sort `order` by net cost for each parcel, and set up the arrays that the search reads by depth."""
    net_cost = scratch.net_cost
    order = scratch.order
    for position in range(count):
        item = order[position]
        cost = net_cost[item] if quadratic else scratch.item_cost[item]
        net_cost[item] = cost / max(scratch.item_load[item], _TINY_LOAD)
        while position > 0 and net_cost[order[position - 1]] > net_cost[item]:
            order[position] = order[position - 1]
            position -= 1
        order[position] = item
    for depth in range(count):
        item = order[depth]
        scratch.added_cost[depth] = scratch.item_cost[item]
        scratch.added_load[depth] = scratch.item_load[item]
        scratch.gain_ahead[0, depth] = scratch.relief_ahead[0, depth] = 0.0
        if quadratic:
            gain = relief = 0.0
            for start in range(count - 1, -1, -1):
                other = order[start]
                gain += scratch.mutual_share[item, other] * scratch.mutual_gain[item, other]
                relief += scratch.mutual_share[item, other] * scratch.mutual_relief[item, other]
                scratch.gain_ahead[start, depth] = gain
                scratch.relief_ahead[start, depth] = relief
