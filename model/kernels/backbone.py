"""What the bound and the MILP's cuts both need to price the backbone pair by pair."""

from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.links import THERE
from model.kernels.data import dearest_rate
from model.problem.arrays import Floats, Ints

_MOST_WORK, _FEWEST_KINDS = 3e7, 8  # for one set of prices


@dataclass(frozen=True, eq=False)
class Kinds:
    """Nodes that are spread over the central hubs in nearly the same way share their prices."""

    shares: Floats  # [kind, hub]
    of: Ints  # [node]


def _rounded(shares: Floats, steps: int) -> Floats:
    rounded = np.rint(shares * (steps / np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)))
    rounded[np.arange(len(shares)), shares.argmax(axis=1)] += ~rounded.any(axis=1)
    return np.asarray(rounded / rounded.sum(axis=1, keepdims=True))


def _groups(shares: Floats, count: int) -> Ints:
    """Each row's group. The row that is least like any leader so far becomes the next one."""
    used = shares[:, shares.any(axis=0)]
    length = (used**2).sum(axis=1)
    group, distance = np.zeros(len(used), np.int64), np.full(len(used), np.inf)
    for number in range(count):
        leader = distance.argmax()
        own = length + length[leader] - 2 * used @ used[leader]
        group[own < distance], distance = number, np.minimum(own, distance)
    return np.unique(group, return_inverse=True)[1]


def kinds_of(shares: Floats, steps: int, work_a_pair: float) -> Kinds:
    """`shares` is [node, hub]. Rounding and grouping it cost strength, never validity."""
    rounded, most = _rounded(shares, steps), int(max(np.sqrt(_MOST_WORK / work_a_pair), _FEWEST_KINDS))
    keys = rounded @ np.sqrt(np.arange(2, shares.shape[1] + 2) * np.pi % 7 + 1)
    _, first, of = np.unique(keys, return_index=True, return_inverse=True)
    if len(first) <= most:
        return Kinds(rounded[first], of)
    # Coarser steps would also give fewer kinds, but among many hubs they lose the small shares that prices go by.
    of = _groups(shares, most)
    return Kinds(_rounded(np.eye(of.max() + 1)[of].T @ shares, steps), of)


def backbone_rates(costing: Costing, centrals: Ints, cost_cap: float) -> Floats:
    """[stream, hub, hub], in full trucks. Each direction pays half of a round trip."""
    origin, destination = np.repeat(centrals, len(centrals)), np.tile(centrals, len(centrals))
    rates = costing.haulage.full_rate("backbone", origin, destination)[THERE]
    return np.asarray(
        np.minimum(rates, dearest_rate(costing, cost_cap)[:, None]).reshape(-1, len(centrals), len(centrals))
    )
