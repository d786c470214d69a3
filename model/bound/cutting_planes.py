"""Whole feeder trucks among many small nodes, where no search gets through the clusters.

The feeder's cost is a step function of its load (`feeder_steps`). On one step the trucks cost a constant, and the load
is at most the step's end. Relaxing that limit with a *load multiplier* m >= 0 gives

    a cluster's cost on the step >= the step's trucks + V(m) - m x the full-truck rate x the step's end

where V(m) is the cheapest cluster when the load pays m times the rate of a full truck. That is the usual knapsack, and
one solve of it bounds all steps at once. V is concave, and each cluster found is a cutting plane on it, so Kelley's
method chooses the next m for whichever step is lowest. A level is worth no less than its lowest step.
See "Whole trucks on feeders" in docs/formulation.md.
"""

import numpy as np

from model.bound.arrays import ANY_LEVEL, HubParentPair, RelaxedProblem, SubproblemEffort, with_full_trucks
from model.bound.cluster import FULL_RATE, bound_at_any_level, bound_at_level, measure_best_cluster
from model.bound.scratch import MOST_CUTS, NOT_FOUND, Scratch
from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, DOWN, SMALL, UP, KernelData
from model.kernels.links import truck_rate

_NO_CUT = -1
_CONVERGED = 0.0  # in place of the next multiplier
_BEST_LEVEL = MOST_CUTS  # where the cluster of the best level is stored, after those of the cuts
_GOLDEN_RATIO = 0.6180339887498949  # its multiples, modulo 1, are spread evenly


@kernel
def bound_by_steps(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    cutoff: float,
    effort: SubproblemEffort,
) -> float:
    """Do as `pair_value.cheapest_cluster`, for a small hub whose feeder's trucks are counted by steps."""
    quick_bound = -np.inf
    if not effort.core_only:  # most pairs do not pay even with full trucks
        quick_bound = bound_at_any_level(data, problem, scratch, pair, visit_price, cutoff, effort)
        if quick_bound >= cutoff:
            return quick_bound
    state = scratch.state
    rate = _price_steps(data, problem, scratch, pair)
    state.dither = (state.dither + _GOLDEN_RATIO) % 1.0
    scratch.stored_size[_BEST_LEVEL] = NOT_FOUND
    bound = cutoff
    best_level = ANY_LEVEL
    for level in range(problem.level_count[pair.hub, SMALL]):
        level_bound = _bound_level_by_steps(data, problem, scratch, pair, visit_price, level, rate, bound, effort)
        if level_bound < bound:
            bound = level_bound
            best_level = level
            _store_best_cluster(scratch, _BEST_LEVEL)
    _restore_best_cluster(scratch, _BEST_LEVEL)
    measure_best_cluster(data, problem, scratch, pair)
    state.best_cost = bound
    state.best_level = best_level
    return max(bound, quick_bound)


@kernel
def _bound_level_by_steps(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    level: int,
    rate: float,
    cutoff: float,
    effort: SubproblemEffort,
) -> float:
    """Return a lower bound on one level's clusters, by a cutting-plane search on the load multiplier.

    `rate` is the most that a unit of load costs in full trucks. Under the cutoff, this leaves as the best cluster one
    that gives the bound's subgradient.
    """
    state = scratch.state
    steps = problem.feeder_steps
    full_trucks = with_full_trucks(effort)
    most_load = (problem.level[pair.hub, SMALL, level, CAPACITY] + data.tolerance) / steps.parcels_per_load
    first = np.searchsorted(steps.most_load, steps.least_load[pair.hub])  # the steps that a cluster can be on
    end = np.searchsorted(steps.most_load, most_load) + 1
    if end > len(steps.most_load) or first >= end:  # with more trucks than there are steps, few run part full
        return bound_at_level(data, problem, scratch, pair, visit_price, level, cutoff, full_trucks, FULL_RATE)

    truck_cost = scratch.step_truck_cost
    step_bound = scratch.step_bound
    step_bound[:] = -np.inf
    multiplier = FULL_RATE
    lowest = first
    for cut in range(MOST_CUTS):
        load_price = multiplier * rate
        needed = -np.inf  # the knapsack's value that would lift every step to the cutoff
        for step in range(first, end):
            if step_bound[step] < cutoff:
                needed = max(needed, cutoff - truck_cost[step] + load_price * min(steps.most_load[step], most_load))
        value = bound_at_level(data, problem, scratch, pair, visit_price, level, needed, full_trucks, multiplier)
        if value >= needed:
            return cutoff
        found = state.best_size != NOT_FOUND
        if effort.core_only and found:  # the value then only guides the ascent, and is no bound
            value = max(value, state.best_cost)

        for step in range(first, end):
            lifted = value + truck_cost[step] - load_price * min(steps.most_load[step], most_load)
            step_bound[step] = max(step_bound[step], lifted)
        lowest = first + int(np.argmin(step_bound[first:end]))
        if step_bound[lowest] >= cutoff:
            return cutoff
        if not found:
            break

        _add_cut(data, problem, scratch, pair, cut, multiplier, load_price)
        multiplier = _plan_next_cut(problem, scratch, cut + 1, lowest, min(steps.most_load[lowest], most_load), rate)
        if multiplier == _CONVERGED:
            break
    return float(step_bound[lowest])


@inline
def _price_steps(data: KernelData, problem: RelaxedProblem, scratch: Scratch, pair: HubParentPair) -> float:
    """Set the truck cost of each step, and return the most that a unit of load costs in full trucks."""
    paid_room = problem.feeder_steps.paid_room
    rate = 0.0
    scratch.step_truck_cost[:] = 0.0
    for stream in range(data.streams):
        up = truck_rate(data, UP, pair.hub, pair.parent, stream)
        down = 0.0 if data.round_trips else truck_rate(data, DOWN, pair.parent, pair.hub, stream)
        rate += problem.totals.most_share[stream] * (up + down)
        for step in range(len(paid_room)):
            scratch.step_truck_cost[step] += up * paid_room[step, 0, stream] + down * paid_room[step, 1, stream]
    return rate


@inline
def _add_cut(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    cut: int,
    multiplier: float,
    load_price: float,
) -> None:
    """Store the best cluster as a cut. It was found at this multiplier, where a unit of load pays `load_price`."""
    load = 0.0
    for stream in range(data.streams):
        weight = problem.direction_weight[pair.hub, stream] if data.round_trips else 0.5
        load += weight * scratch.load_up[stream] + (1 - weight) * scratch.load_down[stream]
    _store_best_cluster(scratch, cut)
    scratch.cut_multiplier[cut] = multiplier
    scratch.cut_load[cut] = load
    scratch.cut_cost[cut] = scratch.state.best_cost - load_price * load


@inline
def _plan_next_cut(
    problem: RelaxedProblem, scratch: Scratch, cuts: int, step: int, step_end: float, rate: float
) -> float:
    """Return the next multiplier to try for a step that ends at the load `step_end`, or _CONVERGED.

    This also restores, as the best cluster, the one that gives the subgradient of the step's bound so far.
    """
    over, within = _bracketing_cuts(scratch, cuts, step_end)
    multiplier = _next_multiplier(problem, scratch, over, within, rate)
    if over == _NO_CUT:
        chosen = within
    elif within == _NO_CUT:
        chosen = over
    else:
        # The bound belongs to the blend of the two clusters that just fills the step. Taking each of them in its
        # share of the evaluations gives that blend's subgradient on average.
        share = (step_end - scratch.cut_load[within]) / (scratch.cut_load[over] - scratch.cut_load[within])
        chosen = over if scratch.state.dither < share else within
        truck_cost = scratch.step_truck_cost[step]
        blend_cost = truck_cost + share * scratch.cut_cost[over] + (1 - share) * scratch.cut_cost[within]
        # No multiplier can lift the step's bound above the blend's cost.
        if blend_cost - scratch.step_bound[step] <= problem.tuning.step_tolerance * truck_cost:
            multiplier = _CONVERGED
    _restore_best_cluster(scratch, chosen)
    return multiplier


@inline
def _bracketing_cuts(scratch: Scratch, cuts: int, step_end: float) -> tuple[int, int]:
    """Return the cuts on either side of the best multiplier. Either can be _NO_CUT.

    The first has the highest multiplier among the clusters over the step's end, and the second has the lowest among
    those within it.
    """
    multipliers = scratch.cut_multiplier
    over = within = _NO_CUT
    for cut in range(cuts):
        if scratch.cut_load[cut] > step_end:
            if over == _NO_CUT or multipliers[cut] > multipliers[over]:
                over = cut
        elif within == _NO_CUT or multipliers[cut] < multipliers[within]:
            within = cut
    return over, within


@inline
def _next_multiplier(problem: RelaxedProblem, scratch: Scratch, over: int, within: int, rate: float) -> float:
    """Return the multiplier at which the two cuts meet, or one further out if there is only one cut.

    Return _CONVERGED if that is too near to one of theirs.
    """
    tuning = problem.tuning
    tried = scratch.cut_multiplier
    if within == _NO_CUT:
        change = max(abs(tried[over] - FULL_RATE), tuning.first_multiplier_change)
        multiplier = min(tried[over] + change, tuning.most_load_multiplier)
    elif over == _NO_CUT:
        change = max(abs(tried[within] - FULL_RATE), tuning.first_multiplier_change)
        multiplier = max(tried[within] - change, tuning.least_load_multiplier)
    else:
        extra_cost = scratch.cut_cost[within] - scratch.cut_cost[over]
        multiplier = extra_cost / (rate * (scratch.cut_load[over] - scratch.cut_load[within]))
    is_above = over == _NO_CUT or multiplier > tried[over] + tuning.least_multiplier_change
    is_below = within == _NO_CUT or multiplier < tried[within] - tuning.least_multiplier_change
    return float(multiplier) if is_above and is_below else _CONVERGED


@inline
def _store_best_cluster(scratch: Scratch, place: int) -> None:
    scratch.stored_size[place] = scratch.state.best_size
    for member in range(scratch.stored_size[place]):
        scratch.stored_node[place, member] = scratch.best_node[member]
        scratch.stored_sides[place, member] = scratch.best_sides[member]


@inline
def _restore_best_cluster(scratch: Scratch, place: int) -> None:
    scratch.state.best_size = scratch.stored_size[place]
    for member in range(scratch.stored_size[place]):
        scratch.best_node[member] = scratch.stored_node[place, member]
        scratch.best_sides[member] = scratch.stored_sides[place, member]
