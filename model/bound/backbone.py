"""Linear functions of who is under which central hub that never exceed the backbone's cost, or its arrivals."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Ints
from model.bound.transport import pair_prices
from model.tariff import Tariff

_MOST_WORK = 3e8  # kinds^2 x hubs^2 for one set of prices


@dataclass(frozen=True, eq=False)
class Kinds:
    """Nodes that are spread over the central hubs in nearly the same way share their prices."""

    shares: Floats  # [kind, hub]
    of: Ints  # [node]


def kinds_of(shares: Floats, steps: int) -> Kinds:
    """`shares` is [node, hub]. Rounding it costs strength, never validity."""
    most = max(np.sqrt(_MOST_WORK) / shares.shape[1], 8)
    top = shares.argmax(axis=1)
    while True:
        rounded = np.round(shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-12) * steps)
        if steps <= 1:
            popular = np.argsort(-shares.sum(axis=0))[: int(most)]
            top, rounded = popular[shares[:, popular].argmax(axis=1)], np.zeros_like(rounded)
        rounded[np.arange(len(top)), top] += ~rounded.any(axis=1)
        keys = rounded @ np.sqrt(np.arange(2, shares.shape[1] + 2) * np.pi % 7 + 1)
        _, first, of = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= most:
            return Kinds(rounded[first] / rounded[first].sum(axis=1, keepdims=True), of)
        steps = min(steps // 2, 16)


def backbone_rates(tariff: Tariff, centrals: Ints) -> Floats:
    """[commodity, hub, hub], in full trucks."""
    origin, destination = np.repeat(centrals, len(centrals)), np.tile(centrals, len(centrals))
    return tariff.least_rate("backbone", origin, destination).reshape(-1, len(centrals), len(centrals))


def prices_at(rate: Floats, leaving: Kinds, arriving: Kinds) -> tuple[Floats, Floats]:
    u, v = (np.empty((len(leaving.shares), len(arriving.shares), len(rate))) for _ in range(2))
    pair_prices(np.ascontiguousarray(rate), leaving.shares, arriving.shares, u, v)
    return u, v


def _by_kind(demand: Floats, kinds: Kinds) -> Floats:
    return np.asarray(demand @ (kinds.of[:, None] == np.arange(len(kinds.shares))).astype(float))


def _summed(demand: Floats, u: Floats, v: Floats, leaving: Kinds, arriving: Kinds) -> Floats:
    """[hub, side, node]: the prices of all a node's pairs, weighted by their parcels."""
    sent = np.einsum("ib,ibh->hi", _by_kind(demand, arriving), u[leaving.of])
    received = np.einsum("ja,ajh->hj", _by_kind(demand.T, leaving), v[:, arriving.of])
    return np.stack([sent, received], axis=1)


def backbone_floor(tariff: Tariff, rates: Floats, leaving: Kinds, arriving: Kinds) -> Floats:
    demand = tariff.instance.demand
    return np.asarray(sum(_summed(parcels, *prices_at(rate, leaving, arriving), leaving, arriving) for parcels, rate in zip(demand, rates, strict=True)))


def arrivals_floor(tariff: Tariff, leaving: Kinds, arriving: Kinds) -> Floats:
    """A parcel arrives at a hub at least t x (its destination is under it - its origin is), for any t in [0, 1]."""
    t = 0.5 + 0.5 * np.sign(arriving.shares[None, :, :] - leaving.shares[:, None, :])
    return _summed(tariff.instance.demand.sum(axis=0), -t, t, leaving, arriving)
