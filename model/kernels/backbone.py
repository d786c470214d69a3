"""What the bound and the MILP's cuts both need to price the backbone pair by pair.

Each pair of nodes has a transport problem of its own, as `transport.py` explains. Those are too many, so nodes are
grouped into *kinds*, and one problem is solved for each pair of kinds.
"""

from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.links import THERE
from model.kernels.data import dearest_rate
from model.problem.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Kinds:
    """Groups of nodes that are spread over the central hubs in nearly the same way, and so share their prices."""

    shares: Floats  # [kind, central hub]: how the kind is spread
    kind_of: Ints  # [node]


def kinds_of(shares: Floats, steps: int, most_kinds: int) -> Kinds:
    """Group nodes by their `shares` [node, central hub]. Rounding and grouping cost strength, and never validity.

    Shares are rounded to multiples of about 1 / `steps`. If that leaves more than `most_kinds`, the nodes are
    clustered.
    """
    rounded = _rounded(shares, steps)
    # Irrational weights give different rows different keys, and numbers are quicker to sort than rows.
    keys = rounded @ np.sqrt(np.arange(2, shares.shape[1] + 2) * np.pi % 7 + 1)
    _, first_node, kind_of = np.unique(keys, return_index=True, return_inverse=True)
    if len(first_node) <= most_kinds:
        return Kinds(rounded[first_node], kind_of)
    # Coarser steps would also give fewer kinds, but among many hubs they lose the small shares that prices go by.
    kind_of = _clusters(shares, most_kinds)
    membership = np.eye(kind_of.max() + 1)[kind_of]  # [node, kind]
    return Kinds(_rounded(membership.T @ shares, steps), kind_of)


def _rounded(shares: Floats, steps: int) -> Floats:
    """Round each row to whole steps, and scale it to a sum of 1. A row that rounds to nothing keeps its largest hub."""
    rounded = np.rint(shares * (steps / np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)))
    empty_rows = np.flatnonzero(~rounded.any(axis=1))
    rounded[empty_rows, shares[empty_rows].argmax(axis=1)] = 1
    return np.asarray(rounded / rounded.sum(axis=1, keepdims=True))


def _clusters(shares: Floats, count: int) -> Ints:
    """Return each row's cluster, by farthest-first traversal: the row least like any centre becomes the next one."""
    points = shares[:, shares.any(axis=0)]
    squared_length = (points**2).sum(axis=1)
    cluster = np.zeros(len(points), np.int64)
    least_distance = np.full(len(points), np.inf)  # squared, to any centre so far
    for number in range(count):
        centre = least_distance.argmax()
        distance = squared_length + squared_length[centre] - 2 * points @ points[centre]
        cluster[distance < least_distance] = number
        least_distance = np.minimum(distance, least_distance)
    return np.unique(cluster, return_inverse=True)[1]


def backbone_rates(costing: Costing, centrals: Ints, cost_cap: float) -> Floats:
    """Return the cost [stream, origin, destination] of a unit between these central hubs, in full trucks.

    Each direction pays half of a round trip.
    """
    count = len(centrals)
    rates = costing.link_costs.full_truck_rate("backbone", np.repeat(centrals, count), np.tile(centrals, count))[THERE]
    capped = np.minimum(rates, dearest_rate(costing, cost_cap)[:, None])
    return np.asarray(capped.reshape(-1, count, count))
