"""A lane between two small hubs needs a whole truck, however little their levels let them send each other.

Give each node weights such that a level holds only so much weight. If a pair's load is at most G x the weight of its
origin x that of its destination, all such pairs between two levels have at most G x the one's room x the other's.
So a unit of theirs can pay the truck's price over that, and together they still pay for one truck at most.
"""

from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Floats, Ints
from model.problem.instance import TOLERANCE

_CLASSES = 6  # of pairs, by G. More add a tenth of a percent
_SIZES = 6  # of level for which the local traffic is worked out; the others take that of the next larger


@dataclass(frozen=True, eq=False)
class Density:
    """One stream's pairs in classes of about equal volume."""

    most: Floats  # [class]: its G
    of: Ints  # [origin, destination]


def _filled(value: Floats, weight: Floats, room: float) -> Floats:
    """The most value that each row can fit into the room, in fractions."""
    order = np.argsort(-value / (weight + 1e-200), axis=1)
    fits = np.clip((room - weight[order].cumsum(axis=1)) / (weight[order] + 1e-200) + 1, 0, 1)
    return np.asarray((np.take_along_axis(value, order, 1) * fits).sum(axis=1))


def _most_local(demand: Floats, weight: Floats, capacity: float) -> float:
    """The parcels that can stay within one cluster. They weigh twice, and load its hub once."""
    local = capacity
    for _ in range(3):
        own = _filled(demand + demand.T, weight, capacity + local) / 2
        local = min(local, float(_filled(own[None], weight, capacity + local)[0]) * (1 + 1e-9))
    return local


def weights_and_room(costing: Costing) -> tuple[Floats, Floats]:
    """[side, node], and the most of that which a hub serves, [side, level]."""
    parameters, capacity = costing.instance.parameters, costing.capacity * (1 + 1e-12) + TOLERANCE
    single, (sent, received) = parameters.allocation == "single", costing.parcels
    if parameters.capacity_counts == "collected":
        weight, room = [sent, sent if single else received], [capacity, capacity if single else capacity + np.inf]
    elif single:
        sizes = np.unique(np.quantile(capacity, np.linspace(0, 1, _SIZES), method="higher"))
        local = np.array([_most_local(costing.instance.demand.sum(axis=0), sent + received, size) for size in sizes])
        weight, room = [sent + received] * 2, [capacity + local[np.searchsorted(sizes, capacity)]] * 2
    else:
        weight, room = [sent, received], [capacity, capacity]
    return np.array(weight), np.minimum(room, np.sum(weight, axis=1)[:, None] * (1 + 1e-12) + TOLERANCE)


def density_of(demand: Floats, weight: Floats, classed: bool) -> Density:
    density = (demand / (np.outer(*weight) + 1e-200)).ravel()
    order = np.argsort(density)
    passed, shares = demand.ravel()[order].cumsum(), np.arange(1, _CLASSES if classed else 1) / _CLASSES
    most = np.unique(np.append(density[order][np.searchsorted(passed, shares * passed[-1])], density.max()))
    return Density(most, np.searchsorted(most, density).reshape(demand.shape))
