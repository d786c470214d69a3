"""Rounding a relaxation's fractional design to a network, which the search then completes."""

import numpy as np

from model.bound.relaxation import Relaxation
from model.problem.arrays import Ints
from model.problem.design import NO_HUB
from model.problem.instance import Instance


def nearest_network(instance: Instance, relaxation: Relaxation) -> Ints | None:
    """Return each node's parent, or NO_HUB, in the network nearest to the fractional design.

    The most used pairs open first, as many as the fractional design has of each tier. Return None if the result misses
    a count of hubs, or a site that must open.
    """
    must_open = relaxation.domains.must_open
    parent = np.full(instance.size, NO_HUB)
    is_central = relaxation.pair_hub == relaxation.pair_parent
    for central, (least, most) in ((True, instance.central_hubs), (False, instance.small_hubs)):
        if central:
            least = max(least, 1)
        pairs = np.flatnonzero(is_central == central)
        used = relaxation.pair_used[pairs]
        wanted = min(max(round(used.sum()), least), most)
        priority = np.where(must_open[relaxation.pair_hub[pairs]], used + 1, used)
        count = 0
        for pair in pairs[np.argsort(-priority)]:
            hub = relaxation.pair_hub[pair]
            above = relaxation.pair_parent[pair]
            if count < wanted and parent[hub] == NO_HUB and (central or parent[above] == above):
                parent[hub] = above
                count += 1
        if count < least:
            return None
    return None if (must_open & (parent == NO_HUB)).any() else parent
