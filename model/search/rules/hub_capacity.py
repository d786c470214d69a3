"""`hub_capacity`: what a hub costs at a load, with the handling of its visits."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, COLLECT, FIXED_COST, HANDLING, KernelData
from model.search.state import State, node_count, open_hubs


@inline
def hub_cost(data: KernelData, hub: int, tier: int, load: float, visits: float, penalty: float) -> float:
    """Return the cost of a hub's cheapest level, with `penalty` on each parcel of its load beyond the capacity.

    Overfilling a cheaper level is an option too, which gives the search a slope down to that level.
    `visits` is the number of parcels that the hub is paid to handle.
    """
    least = np.inf
    for level in range(data.level_count[hub, tier]):
        excess = load - data.tolerance - data.level[hub, tier, level, CAPACITY]
        cost = data.level[hub, tier, level, FIXED_COST]
        if data.has_handling and visits > data.tolerance:
            cost = min(cost + visits * data.level[hub, tier, level, HANDLING], data.cost_cap)
        overload_cost = penalty * excess if excess > 0 else 0.0
        least = min(least, cost + overload_cost)
    return float(least)


@kernel
def lacks_capacity(data: KernelData, state: State) -> bool:
    """Return whether the open hubs, at their largest levels, could not even collect all parcels."""
    spare = 0.0
    for tier in range(2):
        for hub in open_hubs(state, tier):
            spare += data.level[hub, tier, data.level_count[hub, tier] - 1, CAPACITY]
    for parcels in data.parcels[COLLECT]:
        spare -= parcels
    return spare < -data.tolerance * node_count(state)
