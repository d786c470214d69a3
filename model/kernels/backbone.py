"""Linear functions of who is under which central hub that never exceed the backbone's cost, or its arrivals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.costing.costing import Costing
from model.costing.links import THERE, Links
from model.costing.trucks import MONEY, cheapest_mix
from model.kernels.flat import dearest_rate
from model.kernels.transport import pair_prices
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import TOLERANCE

_MOST_WORK = 3e8  # kinds^2 x hubs^2 for one set of prices
_STEEPNESS = 50  # so that a direction pays all once it is 2% fuller, and nearly equal loads do not flip the prices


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


def backbone_rates(costing: Costing, centrals: Ints, ceiling: float, tilt: Floats | None = None) -> Floats:
    """[stream, hub, hub], in full trucks. `tilt` is the share of a round trip that each direction pays, else half."""
    origin, destination = np.repeat(centrals, len(centrals)), np.tile(centrals, len(centrals))
    share = 0.5 if tilt is None else tilt.reshape(len(tilt), -1)
    rates = costing.haulage.full_rate("backbone", origin, destination, share)[THERE]
    return np.asarray(
        np.minimum(rates, dearest_rate(costing, ceiling)[:, None]).reshape(-1, len(centrals), len(centrals))
    )


def backbone_tilt(costing: Costing, under: Floats) -> Floats:
    """[stream, hub, hub]: the fuller direction pays for a round trip, at the shares `under` [hub, side, node]."""
    flows = under[:, 0] @ costing.streams.demand @ under[:, -1].T
    back = flows.transpose(0, 2, 1)
    return np.asarray(np.clip(0.5 + _STEEPNESS * (flows - back) / (flows + back + 1e-200), 0, 1))


def prices_at(rate: Floats, leaving: Kinds, arriving: Kinds) -> tuple[Floats, Floats]:
    u, v = (np.empty((len(leaving.shares), len(arriving.shares), len(rate))) for _ in range(2))
    pair_prices(np.ascontiguousarray(rate), leaving.shares, arriving.shares, u, v)
    return u, v


@dataclass(frozen=True, eq=False)
class Ends:
    """Where parcels start and end in a fractional design, and where they may."""

    leaving: Kinds
    arriving: Kinds
    allowed: Flags  # [hub, side, node]

    @cached_property
    def sure(self) -> Floats:
        """[hub, side, node]: 1 where that is the node's only choice."""
        return np.asarray(self.allowed & (self.allowed.sum(axis=0) == 1), dtype=float)

    @cached_property
    def free(self) -> Floats:
        """[side, node]"""
        return np.asarray(1 - self.sure.sum(axis=0))

    @cached_property
    def members(self) -> list[Floats]:
        """[side][node, kind], of the nodes that still have a choice."""
        kinds = (self.leaving, self.arriving)
        return [
            (k.of[:, None] == np.arange(len(k.shares))) * free[:, None]
            for k, free in zip(kinds, self.free, strict=True)
        ]


def _summed(demand: Floats, u: Floats, v: Floats, ends: Ends) -> Floats:
    """[hub, side, node]: the prices of a node's pairs in which both ends have a choice, weighted by their parcels."""
    sent = np.einsum("ib,ibh->hi", demand @ ends.members[1], u[ends.leaving.of])
    received = np.einsum("ja,ajh->hj", demand.T @ ends.members[0], v[:, ends.arriving.of])
    return np.asarray(np.stack([sent, received], axis=1) * ends.free)


def backbone_floor(costing: Costing, rates: Floats, ends: Ends) -> Floats:
    """A pair with one end sure is priced exactly, at the other end."""
    floor = np.zeros(ends.allowed.shape)
    for demand, rate in zip(costing.streams.demand, rates, strict=True):
        floor += _summed(demand, *prices_at(rate, ends.leaving, ends.arriving), ends)
        floor[:, 0] += rate @ (ends.sure[:, 1] @ demand.T)
        floor[:, 1] += rate.T @ (ends.sure[:, 0] @ demand) * ends.free[1]
    return floor


def arrivals_floor(costing: Costing, ends: Ends) -> Floats:
    """A parcel arrives at a hub at least t x (its destination is under it - its origin is), for any t in [0, 1].

    Where one end is sure, t = 1 is exact if the destination is under the hub or the origin is not, else t = 0 is.
    """
    demand, sure, free = costing.instance.demand.sum(axis=0), ends.sure, ends.free
    t = 0.5 + 0.5 * np.sign(ends.arriving.shares[None, :, :] - ends.leaving.shares[:, None, :])
    floor = _summed(demand, -t, t, ends)
    floor[:, 0] -= sure[:, 1] @ demand.T
    floor[:, 1] += sure[:, 1] * demand.sum(axis=0) + (1 - free[0] - sure[:, 0]) @ demand * free[1]
    return floor


def part_loads(costing: Costing, centrals: Ints, allowed: Flags, ceiling: float) -> float:
    """At least what the backbone costs beyond its rates, from the least and the most that each link carries."""
    haulage, demand, (a, b) = costing.haulage, costing.streams.demand, np.triu_indices(len(centrals), 1)
    sure = allowed & (allowed.sum(axis=0) == 1)
    flows = (ends[:, 0].astype(float) @ demand @ ends[:, 1].T.astype(float) for ends in (sure, allowed))
    least, most = (np.array([table[:, a, b], table[:, b, a]]) for table in flows)
    links = Links("backbone", centrals[a], centrals[b], least)
    if not haulage.arc_limit(links).all():
        return np.inf
    extra = 0.0
    for fleet in haulage.fleets["backbone"]:
        own, trips = (list(fleet.directions), fleet.stream), haulage.trips(fleet, links.first, links.second)[MONEY]
        whole = np.minimum((cheapest_mix(least[own].max(axis=0), fleet.room, trips) * trips).sum(axis=1), ceiling)
        dearest = len(fleet.directions) * dearest_rate(costing, ceiling)[fleet.stream]
        rate = np.minimum((trips / fleet.room).min(axis=1), dearest)  # the most that the rates charge for trucks
        extra += np.maximum(whole - rate * most[own].max(axis=0), -2 * TOLERANCE * rate).sum()
    return float(extra)
