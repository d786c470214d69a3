"""The Lagrangian function. With multipliers on the constraints that tie them together, each pair stands alone.

See "The Lagrangian bound" in docs/formulation.md.
"""

import numpy as np

from model.bound.arrays import (
    HubParentPair,
    RelaxedProblem,
    SubproblemEffort,
    access_row,
    has_pairs,
    is_small,
    item_count,
    node_count,
    pair_at,
    side_of,
)
from model.bound.pair_value import cheapest_cluster
from model.bound.rules import (
    HUB_COUNT_MULTIPLIERS,
    LEAST_SMALL_HUBS,
    MOST_SMALL_HUBS,
    capacity_position,
    has_parent_multipliers,
    parent_position,
    small_hub_price,
    visit_price_at,
)
from model.bound.scratch import NOT_FOUND, Scratch
from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, CENTRAL, COLLECT, HANDLING, LEAST, MOST, SMALL, KernelData
from model.problem.arrays import Floats

NO_SLOT = -1
_ROUNDING = 1e-14  # as a share of the terms of a sum: some fifty times the last digit


@kernel
def dual_value(
    data: KernelData, problem: RelaxedProblem, scratch: Scratch, multipliers: Floats, effort: SubproblemEffort
) -> float:
    """Evaluate the Lagrangian function, and leave the solution that attains it in `scratch`.

    For any multipliers of the right signs, this is a lower bound on every design within the domains, unless
    `effort.core_only` is set.
    """
    for slot in range(len(problem.forced_open)):
        if has_pairs(problem, slot):
            scratch.slot_value[slot] = _solve_slot(data, problem, scratch, multipliers, slot, effort)
        else:
            scratch.slot_value[slot] = np.inf
    _sort_slots(scratch)
    value = problem.constant + multipliers[LEAST_SMALL_HUBS] * data.hub_count[SMALL, LEAST]
    value -= multipliers[MOST_SMALL_HUBS] * data.hub_count[SMALL, MOST]
    for item in range(item_count(problem)):
        value += multipliers[item]
    value += choose_central_hubs(data, problem, scratch, NO_SLOT, NO_SLOT)
    return float(value - _rounding_allowance(data, problem, multipliers))


@kernel
def choose_central_hubs(data: KernelData, problem: RelaxedProblem, scratch: Scratch, opened: int, closed: int) -> float:
    """Open the cheapest set of slots of an allowed size, and return its value, or inf if there is none.

    The slot `opened` must be in the set, and the slot `closed` must not. Either can be NO_SLOT.
    """
    least = data.hub_count[CENTRAL, LEAST]
    most = data.hub_count[CENTRAL, MOST]
    value = 0.0
    count = 0
    for slot in range(len(problem.forced_open)):
        scratch.is_open[slot] = problem.forced_open[slot] or slot == opened
        if scratch.is_open[slot]:
            value += np.inf if slot == closed else scratch.slot_value[slot]
            count += 1
    for slot in scratch.slots_by_value:
        wanted = count < least or (count < most and scratch.slot_value[slot] < 0)
        if wanted and not scratch.is_open[slot] and slot != closed:
            scratch.is_open[slot] = True
            value += scratch.slot_value[slot]
            count += 1
    return value if least <= count <= most else np.inf


@kernel
def _solve_slot(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    multipliers: Floats,
    slot: int,
    effort: SubproblemEffort,
) -> float:
    """Return the value of opening a central hub, together with each small hub under it that pays."""
    state = scratch.state
    total = -_price_items(problem, scratch, multipliers, slot)
    visit_price = visit_price_at(problem, multipliers, slot)
    hub_price = small_hub_price(multipliers)
    _clear_solution(scratch, slot)
    for index in range(problem.first_pair[slot], problem.first_pair[slot + 1]):
        pair = pair_at(problem, slot, index)
        small = is_small(pair)
        scratch.pair_used[index] = 0.0
        if small and effort.core_only and scratch.idle_rounds[index] >= problem.tuning.core_rounds:
            continue
        cutoff = -hub_price if small else np.inf  # a small hub opens only if it pays
        value = cheapest_cluster(data, problem, scratch, pair, visit_price, cutoff, effort)
        if value + hub_price < 0:
            scratch.idle_rounds[index] = 0
        found = state.best_size != NOT_FOUND
        if effort.core_only and found:  # where the work ran out, the subgradient belongs to the best cluster's cost
            value = max(state.best_cost, value)
        scratch.pair_value[index] = value
        total += min(value + hub_price, 0.0) if small else value
        if found and (not small or state.best_cost + hub_price < 0):
            scratch.pair_used[index] = 1.0
            _record_items(problem, scratch, pair)
            _record_hub(data, problem, scratch, pair, visit_price)
    return total


@inline
def _price_items(problem: RelaxedProblem, scratch: Scratch, multipliers: Floats, slot: int) -> float:
    """Set what each item pays under this central hub. Return what the hub earns by being open, by the rule `parent`."""
    nodes = node_count(problem)
    has_parents = has_parent_multipliers(problem, multipliers)
    start = parent_position(problem, slot)
    visit_price = visit_price_at(problem, multipliers, slot)
    earned = 0.0
    for side in range(problem.sides):
        for node in range(nodes):
            item = side * nodes + node
            parent_multiplier = multipliers[start + item] if has_parents else 0.0
            price = problem.backbone[slot, side, node] + visit_price * problem.transit[slot, side, node]
            price = price + parent_multiplier - multipliers[item]
            scratch.item_price[slot, side, node] = price + problem.barred[slot, side, node]
            earned += parent_multiplier
    return earned


@inline
def _clear_solution(scratch: Scratch, slot: int) -> None:
    for side in range(scratch.under.shape[1]):
        for node in range(scratch.under.shape[2]):
            scratch.under[slot, side, node] = 0.0
    scratch.small_hubs[slot] = 0.0
    scratch.local_parcels[slot] = 0.0
    scratch.capacity_built[slot] = 0.0
    scratch.level_built[slot] = 0


@inline
def _record_items(problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair) -> None:
    """Add the items of the pair's best cluster to the solution."""
    counts_served = len(scratch.served) > 0
    row = access_row(problem, pair.hub, scratch.state.best_level)
    for side in range(problem.sides):
        scratch.under[pair.slot, side, pair.hub] += 1
        if counts_served:
            scratch.served[row, side, pair.hub] += 1
    for member in range(scratch.state.best_size):
        side = side_of(problem, scratch.best_sides[member])
        node = scratch.best_node[member]
        scratch.under[pair.slot, side, node] += 1
        if counts_served:
            scratch.served[row, side, node] += 1


@inline
def _record_hub(
    data: KernelData, problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair, visit_price: float
) -> None:
    """Add the pair's hub to the solution: a small hub with its feeder's loads, or a central hub with its level."""
    scratch.local_parcels[pair.slot] += scratch.state.local_parcels
    if is_small(pair):
        scratch.small_hubs[pair.slot] += 1
        if data.round_trips:
            for stream in range(data.streams):
                imbalance = scratch.load_up[stream] - scratch.load_down[stream]
                scratch.net_imbalance[pair.hub, stream] += imbalance
                scratch.gross_imbalance[pair.hub, stream] += abs(imbalance)
    else:
        level = problem.level[pair.hub, CENTRAL, scratch.state.best_level]
        # A level whose handling costs more than the visit price earns nothing for its capacity.
        scratch.capacity_built[pair.slot] = level[CAPACITY] if visit_price >= level[HANDLING] else 0.0
        scratch.level_built[pair.slot] = scratch.state.best_level


@inline
def _sort_slots(scratch: Scratch) -> None:
    """Sort `slots_by_value` by insertion, since the order hardly changes from one step to the next."""
    slots = scratch.slots_by_value
    for position in range(len(slots)):
        slot = slots[position]
        while position > 0 and scratch.slot_value[slots[position - 1]] > scratch.slot_value[slot]:
            slots[position] = slots[position - 1]
            position -= 1
        slots[position] = slot


@inline
def _rounding_allowance(data: KernelData, problem: RelaxedProblem, multipliers: Floats) -> float:
    """Return more than the rounding error of the Lagrangian function.

    Vast multipliers can cancel one another, and what is then left in the last digits must not pass for a gain. Each
    multiplier counts with the size of what it multiplies: one item, all parcels, or all nodes.
    """
    parcels = 0.0
    for sent in data.parcels[COLLECT]:
        parcels += sent
    first_capacity = capacity_position(problem, multipliers, 0)
    size = 0.0
    for k in range(len(multipliers)):
        if k < first_capacity:
            size += abs(multipliers[k])
        elif k < len(multipliers) - HUB_COUNT_MULTIPLIERS:
            size += abs(multipliers[k]) * parcels
        else:
            size += abs(multipliers[k]) * len(data.must_open)
    return _ROUNDING * size
