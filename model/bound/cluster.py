"""The cheapest cluster of one hub-parent pair at given prices: a quadratic knapsack, with full or whole trucks.

See "The cluster subproblem" and "Whole trucks on feeders" in docs/formulation.md.
"""

import numpy as np

from model.bound.arrays import (
    ANY_LEVEL,
    WHOLE_TRUCKS,
    HubParentPair,
    RelaxedProblem,
    SubproblemEffort,
    is_small,
    with_full_trucks,
)
from model.bound.items import (
    drop_by_gains,
    drop_by_totals,
    list_items,
    make_linear,
    set_up_pair,
    share_gains,
    sort_items,
    tabulate_gains,
)
from model.bound.knapsack import offer_cluster, part_load_cost, search_level
from model.bound.scratch import MOST_QUADRATIC_ITEMS, NOT_FOUND, Scratch
from model.costing.trucks import MONEY
from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, CENTRAL, ROOM, SMALL, UP, KernelData
from model.kernels.links import truck_rate

FULL_RATE = 1.0  # the load multiplier at which a feeder's load pays just the rate of a full truck


@kernel
def bound_at_level(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    level: int,
    cutoff: float,
    effort: SubproblemEffort,
    load_multiplier: float,
) -> float:
    """Return a lower bound on the cost of the pair's clusters at one level, or at ANY_LEVEL.

    It is exact if it is under the cutoff and the work suffices. The feeder's load pays `load_multiplier` times the
    rate of a full truck. The best cluster seen is left in `scratch`.
    """
    set_up_pair(data, problem, scratch, pair, visit_price, level, load_multiplier)
    state = scratch.state
    state.best_cost = np.inf
    state.best_size = NOT_FOUND
    state.local_parcels = 0.0
    state.work_left = effort.work
    bound = _solve_knapsack(data, problem, scratch, pair, 0.0, False, cutoff)
    if is_small(pair) and bound < cutoff:
        if effort.trucks == WHOLE_TRUCKS:
            bound = _bound_with_whole_trucks(data, problem, scratch, pair, bound, cutoff)
        measure_best_cluster(data, problem, scratch, pair)
    return bound


@inline
def bound_at_any_level(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    cutoff: float,
    effort: SubproblemEffort,
) -> float:
    """Return the quickest lower bound on the pair's clusters: with full trucks, at the lowest rates of any level."""
    quick = with_full_trucks(effort)
    return bound_at_level(data, problem, scratch, pair, visit_price, ANY_LEVEL, cutoff, quick, FULL_RATE)


@inline
def measure_best_cluster(data: KernelData, problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair) -> float:
    """Leave the best cluster's loads and local traffic in `scratch`. Return what its trucks cost beyond full ones."""
    size = scratch.state.best_size
    if size == NOT_FOUND:
        return 0.0
    return part_load_cost(data, problem, scratch, pair, scratch.best_node[:size], scratch.best_sides[:size], np.inf)


@inline
def _bound_with_whole_trucks(
    data: KernelData, problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair, full_bound: float, cutoff: float
) -> float:
    """Raise `full_bound`, the bound with full trucks, by searching ever wider windows of cost above it.

    An item that adds at least `window` to any cluster, in full trucks, is in none that costs less than `full_bound` +
    `window`. So a narrow window has few items, and widening it step by step proves something even if the work runs out.
    """
    state = scratch.state
    state.best_cost += measure_best_cluster(data, problem, scratch, pair)
    truck_room = data.fleet[MONEY, UP, 0, 0, ROOM]
    window = problem.tuning.first_window * truck_room * truck_rate(data, UP, pair.hub, pair.parent, 0)
    if window == 0:
        window = np.inf
    bound = full_bound
    while bound < min(cutoff, state.best_cost) and state.work_left > 0:
        aim = min(full_bound + window, cutoff, state.best_cost)
        proved = _solve_knapsack(data, problem, scratch, pair, aim - full_bound, True, aim)
        if proved <= bound:
            break
        bound = proved
        window *= problem.tuning.window_growth
    return bound


@kernel
def _solve_knapsack(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    slack: float,
    whole_trucks: bool,
    cutoff: float,
) -> float:
    """Return a lower bound on the pair's clusters, which is exact if it is under the cutoff and the work suffices.

    Only items that could add less than `slack` to a cluster's cost take part. The cheap tests come first, since most
    pairs fail them.
    """
    tier = SMALL if is_small(pair) else CENTRAL
    quadratic = is_small(pair) and data.local_sorting  # otherwise two items gain nothing by sharing the hub
    count = list_items(data, problem, scratch, pair, slack)
    cheapest_level = _cheapest_level(problem, scratch, pair.hub, tier)
    quick_bound, total_load = _bound_without_capacity(scratch, count, cheapest_level)
    if quadratic and quick_bound < cutoff:
        count = drop_by_totals(data, problem, scratch, count, slack)
        quick_bound, total_load = _bound_without_capacity(scratch, count, cheapest_level)
    if quick_bound >= cutoff:
        return quick_bound

    if tier == CENTRAL and total_load <= problem.level[pair.hub, tier, cheapest_level, CAPACITY] + data.tolerance:
        for item in range(count):  # all items that pay also fit
            scratch.taken_node[item] = scratch.item_node[item]
            scratch.taken_sides[item] = scratch.item_sides[item]
        offer_cluster(data, problem, scratch, pair, count, cheapest_level, quick_bound, False)
        return quick_bound

    if quadratic and count > MOST_QUADRATIC_ITEMS:
        if whole_trucks:
            return -np.inf
        make_linear(data, scratch, pair.hub, count)
        quadratic = False
    if quadratic:
        tabulate_gains(data, scratch, count)
        count = drop_by_gains(scratch, count, slack)
        share_gains(scratch, count, problem.tuning.sharing_passes)
    sort_items(scratch, count, quadratic)

    unseen = np.inf
    for level in range(problem.level_count[pair.hub, tier]):
        room = problem.level[pair.hub, tier, level, CAPACITY] + data.tolerance - scratch.state.base_load
        if room >= 0 and scratch.level_cost[level] < np.inf:
            left = search_level(data, problem, scratch, pair, count, level, room, quadratic, whole_trucks, cutoff)
            unseen = min(unseen, left)
    return float(min(unseen, scratch.state.best_cost, cutoff))


@inline
def _cheapest_level(problem: RelaxedProblem, scratch: Scratch, hub: int, tier: int) -> int:
    cheapest = 0
    for level in range(problem.level_count[hub, tier]):
        if scratch.level_cost[level] < scratch.level_cost[cheapest]:
            cheapest = level
    return cheapest


@inline
def _bound_without_capacity(scratch: Scratch, count: int, level: int) -> tuple[float, float]:
    """Return a bound that credits each item with half of all that it could save, and the load of all items.

    This also resets `order` to the listed items.
    """
    cost = scratch.state.base_cost + scratch.level_cost[level]
    load = scratch.state.base_load
    for item in range(count):
        cost += min(scratch.item_cost[item] - 0.5 * scratch.most_saved[item], 0.0)
        load += scratch.item_load[item]
        scratch.order[item] = item
    return cost, load
