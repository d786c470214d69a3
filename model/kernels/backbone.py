"""What the bound and the MILP's cuts both need to price the backbone pair by pair."""

from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.links import THERE
from model.kernels.flat import dearest_rate
from model.problem.arrays import Floats, Ints

_MOST_WORK = 3e8  # for one set of prices


@dataclass(frozen=True, eq=False)
class Kinds:
    """Nodes that are spread over the central hubs in nearly the same way share their prices."""

    shares: Floats  # [kind, hub]
    of: Ints  # [node]


def kinds_of(shares: Floats, steps: int, work_a_pair: float) -> Kinds:
    """`shares` is [node, hub]. Rounding it costs strength, never validity."""
    most = max(np.sqrt(_MOST_WORK / work_a_pair), 8)
    top = shares.argmax(axis=1)
    while True:
        rounded = np.rint(shares * (steps / np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)))
        if steps <= 1:
            popular = np.argsort(-shares.sum(axis=0))[: int(most)]
            top, rounded = popular[shares[:, popular].argmax(axis=1)], np.zeros_like(rounded)
        rounded[np.arange(len(top)), top] += ~rounded.any(axis=1)
        keys = rounded @ np.sqrt(np.arange(2, shares.shape[1] + 2) * np.pi % 7 + 1)
        _, first, of = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= most:
            return Kinds(rounded[first] / rounded[first].sum(axis=1, keepdims=True), of)
        steps = min(steps // 2, 16)


def backbone_rates(costing: Costing, centrals: Ints, ceiling: float) -> Floats:
    """[stream, hub, hub], in full trucks. Each direction pays half of a round trip."""
    origin, destination = np.repeat(centrals, len(centrals)), np.tile(centrals, len(centrals))
    rates = costing.haulage.full_rate("backbone", origin, destination)[THERE]
    return np.asarray(
        np.minimum(rates, dearest_rate(costing, ceiling)[:, None]).reshape(-1, len(centrals), len(centrals))
    )
