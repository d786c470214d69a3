"""The value of one station, in whichever way its trucks are counted."""

from model.bound.arrays import ANY_LEVEL, FULL, STEPPED, Branch, Effort, Scratch, Station
from model.bound.cluster import at_level
from model.bound.items import gather, priced_by_level
from model.bound.steps import by_steps
from model.kernels.compiling import inline, kernel
from model.kernels.data import HANDLING, SMALL, KernelData


@inline
def _handling_differs(b: Branch, hub: int) -> bool:
    differs = False
    for k in range(1, b.levels[hub, SMALL]):
        differs |= b.level[hub, SMALL, k, HANDLING] != b.level[hub, SMALL, 0, HANDLING]
    return differs


@kernel
def cheapest_cluster(
    d: KernelData, b: Branch, w: Scratch, at: Station, room_price: float, cutoff: float, effort: Effort
) -> float:
    """A bound on the value of any cluster at a station. It need not be tight where it reaches the cutoff.

    The best cluster seen is left in `members`, with its cost and local traffic in `best`.
    """
    if effort.trucks == STEPPED and at.hub != at.parent:
        return by_steps(d, b, w, at, room_price, cutoff, effort)
    if at.hub == at.parent or not (priced_by_level(b) or (d.handled and _handling_differs(b, at.hub))):
        return at_level(d, b, w, at, room_price, ANY_LEVEL, cutoff, effort, 1.0)
    # Each level has rates of its own. Most stations do not pay even at the lowest, which one look shows.
    floor = at_level(d, b, w, at, room_price, ANY_LEVEL, cutoff, Effort(effort.work, FULL, False), 1.0)
    if floor >= cutoff:
        return floor
    bound, best, last = cutoff, ANY_LEVEL, b.levels[at.hub, SMALL] - 1
    for level in range(last + 1):
        own = at_level(d, b, w, at, room_price, level, bound, effort, 1.0)
        if own < bound:
            bound, best = own, level
    if ANY_LEVEL < best < last:  # to have its members again
        at_level(d, b, w, at, room_price, best, cutoff, effort, 1.0)
    return max(bound, floor)


@inline
def items_within(
    d: KernelData, b: Branch, w: Scratch, at: Station, room_price: float, cost_cap: float, effort: Effort
) -> int:
    """List in `item` all that could be in a cluster under the ceiling. Without one of them, it would cost the floor."""
    floor = at_level(d, b, w, at, room_price, ANY_LEVEL, cost_cap, Effort(effort.work, FULL, False), 1.0)
    return gather(d, b, w, at, (cost_cap - floor) * (1 + 1e-9))
