"""The value of one hub-parent pair, by the method that suits how its feeder's trucks are counted.

See "The cluster subproblem" in docs/formulation.md, and "Round trips and handling" for why levels are solved apart.
"""

from model.bound.arrays import (
    ANY_LEVEL,
    STEPPED_TRUCKS,
    HubParentPair,
    RelaxedProblem,
    SubproblemEffort,
    is_priced_by_level,
    is_small,
)
from model.bound.cluster import FULL_RATE, bound_at_any_level, bound_at_level
from model.bound.cutting_planes import bound_by_steps
from model.bound.items import list_items
from model.bound.scratch import Scratch
from model.kernels.compiling import inline, kernel
from model.kernels.data import HANDLING, SMALL, KernelData


@kernel
def cheapest_cluster(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    cutoff: float,
    effort: SubproblemEffort,
) -> float:
    """Return a lower bound on the cost of the pair's clusters. It need not be tight where it reaches the cutoff.

    `visit_price` is what a parcel pays to visit the parent. The best cluster seen is left in `scratch.best_node` and
    `scratch.best_sides`, with its cost, size, level and local traffic in `scratch.state`.
    """
    if is_small(pair):
        if effort.trucks == STEPPED_TRUCKS:
            return bound_by_steps(data, problem, scratch, pair, visit_price, cutoff, effort)
        if is_priced_by_level(problem) or (data.has_handling and _handling_differs(problem, pair.hub)):
            return _bound_level_by_level(data, problem, scratch, pair, visit_price, cutoff, effort)
    return bound_at_level(data, problem, scratch, pair, visit_price, ANY_LEVEL, cutoff, effort, FULL_RATE)


@inline
def _handling_differs(problem: RelaxedProblem, hub: int) -> bool:
    for level in range(1, problem.level_count[hub, SMALL]):
        if problem.level[hub, SMALL, level, HANDLING] != problem.level[hub, SMALL, 0, HANDLING]:
            return True
    return False


@inline
def _bound_level_by_level(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    cutoff: float,
    effort: SubproblemEffort,
) -> float:
    """Do as `cheapest_cluster`, for a small hub whose levels each have rates of their own."""
    # Most pairs do not pay even at the lowest rates, which one look shows.
    quick_bound = bound_at_any_level(data, problem, scratch, pair, visit_price, cutoff, effort)
    if quick_bound >= cutoff:
        return quick_bound
    bound = cutoff
    best_level = ANY_LEVEL
    last_level = problem.level_count[pair.hub, SMALL] - 1
    for level in range(last_level + 1):
        level_bound = bound_at_level(data, problem, scratch, pair, visit_price, level, bound, effort, FULL_RATE)
        if level_bound < bound:
            bound = level_bound
            best_level = level
    if ANY_LEVEL < best_level < last_level:  # later levels have overwritten its cluster
        bound_at_level(data, problem, scratch, pair, visit_price, best_level, cutoff, effort, FULL_RATE)
    return max(bound, quick_bound)


@inline
def list_items_within(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    visit_price: float,
    allowance: float,
    effort: SubproblemEffort,
) -> int:
    """List all items that could be in a cluster that costs less than the allowance, and return how many.

    Without any one of its items, such a cluster still costs at least the bound with full trucks. So that item adds
    less than the difference.
    """
    bound = bound_at_any_level(data, problem, scratch, pair, visit_price, allowance, effort)
    return list_items(data, problem, scratch, pair, (allowance - bound) * (1 + 1e-9))
