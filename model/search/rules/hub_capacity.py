"""`hub_capacity`: what a hub costs at a load, with the handling of its visits."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, COLLECT, FIXED_COST, HANDLING, KernelData
from model.search.state import State


@inline
def hub_cost(d: KernelData, hub: int, tier: int, load: float, visits: float, penalty: float) -> float:
    """Overfilling a cheaper level is an option too, which gives the search a slope down to it."""
    best = np.inf
    for k in range(d.levels[hub, tier]):
        excess = load - d.tolerance - d.level[hub, tier, k, CAPACITY]
        cost = d.level[hub, tier, k, FIXED_COST]
        if d.handled and visits > d.tolerance:
            cost = min(cost + visits * d.level[hub, tier, k, HANDLING], d.cost_cap)
        best = min(best, cost + (penalty * excess if excess > 0 else 0.0))
    return float(best)


@kernel
def lacks_room(d: KernelData, s: State) -> bool:
    """Whether the open hubs, at their largest, could not even collect all parcels."""
    room = 0.0
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            room += d.level[hub, tier, d.levels[hub, tier] - 1, CAPACITY]
    for parcels in d.total[COLLECT]:
        room -= parcels
    return room < -d.tolerance * len(s.load)
