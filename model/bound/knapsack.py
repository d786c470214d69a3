"""Depth-first branch and bound through the clusters that fit one level of one hub.

At each depth the search takes or leaves one item, in the order that `items.sort_items` has set. Kernels do not recurse,
so `scratch.stage` serves as the stack. See "The cluster subproblem" in docs/formulation.md.
"""

import numpy as np

from model.bound.arrays import COLLECTS, DELIVERS, HubParentPair, RelaxedProblem
from model.bound.items import exchanged, sent_to
from model.bound.scratch import NOT_FOUND, Scratch
from model.kernels.compiling import inline, kernel
from model.kernels.data import BOTH, COLLECT, DELIVER, UP, KernelData
from model.kernels.links import part_loads
from model.problem.arrays import Ints

# What the search is doing with the item at a depth: taking or leaving it, as the first or the second of its two tries.
_TAKE_FIRST, _TAKE_SECOND, _LEAVE_FIRST, _LEAVE_SECOND, _DONE = range(5)


@kernel
def search_level(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    count: int,
    level: int,
    level_room: float,
    quadratic: bool,
    whole_trucks: bool,
    cutoff: float,
) -> float:
    """Offer each cluster that beats the cutoff and the best so far, from the first `count` items of `order`.

    `level_room` is the capacity that the hub's own node leaves. Return a lower bound on the clusters that were left
    unseen when the work ran out, or inf if there are none.
    """
    state = scratch.state
    empty_cost = state.base_cost + scratch.level_cost[level]
    if empty_cost < min(cutoff, state.best_cost):
        offer_cluster(data, problem, scratch, pair, 0, level, empty_cost, whole_trucks)
    cost = empty_cost
    room = level_room
    depth = 0
    taken = 0
    stage = _first_stage(problem, scratch, 0, count, room, quadratic, min(cutoff, state.best_cost) - cost)
    while depth > 0 or stage != _DONE:
        if stage == _DONE:  # backtrack
            depth -= 1
            if _is_taking(scratch.stage[depth]):
                cost -= scratch.added_cost[depth]
                room += scratch.added_load[depth]
                taken -= 1
                if quadratic:
                    _credit_later_items(scratch, depth, count, -1.0)
            stage = _next_stage(scratch, depth, room)
            continue
        scratch.stage[depth] = stage
        if _is_taking(stage):
            _take(scratch, depth, taken)
            cost += scratch.added_cost[depth]
            room -= scratch.added_load[depth]
            taken += 1
            if quadratic:
                _credit_later_items(scratch, depth, count, 1.0)
            if cost < min(cutoff, state.best_cost):
                offer_cluster(data, problem, scratch, pair, taken, level, cost, whole_trucks)
        depth += 1
        stage = _first_stage(problem, scratch, depth, count, room, quadratic, min(cutoff, state.best_cost) - cost)
    if state.work_left > 0 or count == 0:
        return np.inf

    least_added, _ = _linear_bound(scratch, 0, count, level_room, quadratic)
    bound = float(empty_cost + least_added)
    if bound < cutoff and state.best_size == NOT_FOUND:
        # This bound counts in the dual. Without a cluster it has no subgradient, and the ascent would let it sink
        # for ever.
        taken = _take_items_of_linear_bound(scratch, count, level_room)
        offer_cluster(data, problem, scratch, pair, taken, level, bound, False)
    return bound


@inline
def _is_taking(stage: int) -> bool:
    return stage <= _TAKE_SECOND


@inline
def _take(scratch: Scratch, depth: int, member: int) -> None:
    item = scratch.order[depth]
    scratch.taken_node[member] = scratch.item_node[item]
    scratch.taken_sides[member] = scratch.item_sides[item]


@inline
def _first_stage(
    problem: RelaxedProblem, scratch: Scratch, depth: int, count: int, room: float, quadratic: bool, to_beat: float
) -> int:
    """Return what to do at a depth that has just been reached: nothing, unless its items can add under `to_beat`."""
    if depth == count or scratch.state.work_left <= 0:
        return _DONE
    scratch.state.work_left -= count - depth + problem.tuning.work_per_step
    least_added, is_promising = _linear_bound(scratch, depth, count, room, quadratic)
    if least_added >= to_beat:
        return _DONE
    return _TAKE_FIRST if is_promising and scratch.added_load[depth] <= room else _LEAVE_FIRST


@inline
def _next_stage(scratch: Scratch, depth: int, room: float) -> int:
    """Return what to do at a depth that the search has come back to."""
    if scratch.stage[depth] == _TAKE_FIRST:
        return _LEAVE_SECOND
    if scratch.stage[depth] == _LEAVE_FIRST and scratch.added_load[depth] <= room:
        return _TAKE_SECOND
    return _DONE


@inline
def _linear_bound(scratch: Scratch, depth: int, count: int, room: float, quadratic: bool) -> tuple[float, bool]:
    """Return the least that the items from a depth on can add, and whether the first of them looks worth taking.

    Each item is credited with its shares of all its mutual gains, which leaves a linear knapsack. Any multiplier on
    that knapsack's capacity gives a bound. The ratio of the first item that does not fit is near the best one.
    """
    cost = scratch.added_cost
    load = scratch.added_load
    start = depth if quadratic else 0  # without mutual gains there is one row, of zeros
    gain = scratch.gain_ahead[start]
    relief = scratch.relief_ahead[start]
    least_added = 0.0
    room_left = room
    multiplier = 0.0
    for k in range(depth, count):
        if cost[k] < gain[k]:
            least_added += cost[k] - gain[k]
            room_left -= load[k] - relief[k]
            if room_left < 0 and load[k] > relief[k]:
                multiplier = (gain[k] - cost[k]) / (load[k] - relief[k])
                break
    if multiplier > 0:
        least_added = -multiplier * room
        for k in range(depth, count):
            least_added += min(cost[k] - gain[k] + multiplier * (load[k] - relief[k]), 0.0)
    return least_added, cost[depth] - gain[depth] + multiplier * (load[depth] - relief[depth]) <= 0


@inline
def _credit_later_items(scratch: Scratch, depth: int, count: int, sign: float) -> None:
    """Give the later items their mutual gains with the item at this depth or, with a sign of -1, take those back."""
    item = scratch.order[depth]
    for later in range(depth + 1, count):
        scratch.added_cost[later] -= sign * scratch.mutual_gain[item, scratch.order[later]]
        scratch.added_load[later] -= sign * scratch.mutual_relief[item, scratch.order[later]]


@inline
def _take_items_of_linear_bound(scratch: Scratch, count: int, room: float) -> int:
    """Take the items that the linear bound at depth 0 counts on, and return how many they are."""
    taken = 0
    for depth in range(count):
        if scratch.added_cost[depth] < scratch.gain_ahead[0, depth] and room >= 0:
            _take(scratch, depth, taken)
            room = room - scratch.added_load[depth] + scratch.relief_ahead[0, depth]
            taken += 1
    return taken


@kernel
def offer_cluster(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    taken: int,
    level: int,
    cost: float,
    whole_trucks: bool,
) -> None:
    """Keep the `taken` items if they are the best cluster yet. `cost` is theirs with full trucks."""
    state = scratch.state
    if whole_trucks:
        nodes = scratch.taken_node[:taken]
        sides = scratch.taken_sides[:taken]
        cost += part_load_cost(data, problem, scratch, pair, nodes, sides, state.best_cost - cost)
    if cost < state.best_cost:
        state.best_cost = cost
        state.best_size = taken
        state.best_level = level
        for member in range(taken):
            scratch.best_node[member] = scratch.taken_node[member]
            scratch.best_sides[member] = scratch.taken_sides[member]


@kernel
def part_load_cost(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    nodes: Ints,
    sides: Ints,
    enough: float,
) -> float:
    """Return what the feeder of a cluster costs beyond full trucks. `nodes` and `sides` are the cluster's items.

    The count stops once it is over `enough`. If it is not, the feeder's loads and the cluster's local traffic are left
    in `scratch`.
    """
    state = scratch.state
    state.local_parcels = 0.0
    extra = 0.0
    for stream in range(data.streams):
        sent = data.volume[COLLECT, pair.hub, stream]
        received = data.volume[DELIVER, pair.hub, stream]
        local = sent_to(data, pair.hub, pair.hub, stream)
        for member in range(len(nodes)):
            node = nodes[member]
            if sides[member] & COLLECTS:
                sent += data.volume[COLLECT, node, stream]
            if sides[member] & DELIVERS:
                received += data.volume[DELIVER, node, stream]
            local += exchanged(data, node, sides[member], pair.hub, BOTH, stream)
            if sides[member] == BOTH:
                local += sent_to(data, node, node, stream)
            for other in range(member):
                local += exchanged(data, node, sides[member], nodes[other], sides[other], stream)
        if not data.local_sorting:
            local = 0.0
        state.local_parcels += data.counted[stream] * local
        up = scratch.load_up[stream] = sent - local
        down = scratch.load_down[stream] = received - local
        weight = problem.direction_weight[pair.hub, stream]
        extra += part_loads(data, UP, pair.hub, pair.parent, stream, up, down, weight)
        state.work_left -= len(nodes) ** 2 // 2 + problem.tuning.work_per_step
        if extra > enough:
            break
    return extra
