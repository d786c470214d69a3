"""Linear functions of who is under which central hub that never exceed the backbone's cost, or its arrivals."""

from typing import NamedTuple

import numpy as np

from model.kernels.backbone import Kinds
from model.kernels.compiling import entry, inline, kernel
from model.kernels.transport import SHIPPED, Supports, Transport, price_pair, ship_pair, supports_of, transport_for
from model.problem.arrays import Floats, Ints

FREE = -1


class End(NamedTuple):
    """Where parcels start, or where they end, in a fractional design."""

    sure: Ints  # [node]: its hub where it has no choice, else FREE
    kind: Ints  # [node]
    shares: Floats  # [kind, hub]
    supports: Supports
    members: Ints  # the nodes, kind by kind
    first: Ints  # [kind + 1]: where each kind starts among them
    column: Ints  # [node]: where its parcels go in the other end's `traffic`: by kind if it is free, else by hub
    traffic: Floats  # [node, kind of the other end and then hub]


class Pricing(NamedTuple):
    rate: Floats  # [there | back, hub, hub]; empty for arrivals
    metric: bool
    mirrored: bool  # whether the two ends are alike and the rates the same both ways, so that half the work will do


def end_of(kinds: Kinds, sure: Ints, other_kinds: int) -> End:
    count, hubs = kinds.shares.shape
    members = np.argsort(kinds.of, kind="stable")
    first = np.searchsorted(kinds.of[members], np.arange(count + 1))
    column, traffic = np.where(sure == FREE, kinds.of, count + sure), np.zeros((len(sure), other_kinds + hubs))
    return End(sure, kinds.of, kinds.shares, supports_of(kinds.shares), members, first, column, traffic)


@kernel
def _charge(end: End, kind: int, other: int, prices: Floats, floor: Floats) -> None:
    for node in end.members[end.first[kind] : end.first[kind + 1]]:
        parcels, own = end.traffic[node, other], floor[node]
        for hub in range(len(prices) if end.sure[node] == FREE else 0):
            own[hub] += parcels * prices[hub]


@inline
def _price_arrivals(leaving: Floats, arriving: Floats, t: Transport) -> None:
    """A parcel arrives at a hub at least x times (its destination is under it - its origin is), for any x in [0, 1]."""
    for hub in range(len(leaving)):
        t.prices[1, hub] = 1.0 if arriving[hub] > leaving[hub] else 0.5 if arriving[hub] == leaving[hub] else 0.0
        t.prices[0, hub] = -t.prices[1, hub]


@inline
def _with_a_sure_end(rate: Floats, leaving: End, arriving: End, floor: Floats) -> None:
    """Such a pair is priced exactly. For arrivals, x is 1 if the destination is under the hub or the origin is not."""
    hubs = floor.shape[2]
    for node in range(floor.shape[1]):
        to_hub, from_hub = leaving.traffic[node, -hubs:], arriving.traffic[node, -hubs:]
        is_free = arriving.sure[node] == FREE
        for hub in range(hubs):
            sent, received = to_hub[hub], from_hub[hub] * is_free
            for own in range(hubs if sent > 0 or received > 0 else 0):
                floor[0, node, own] += sent * (rate[1, hub, own] if len(rate) else -1.0 * (own == hub))
                floor[1, node, own] += received * (rate[0, hub, own] if len(rate) else 1.0 * (own != hub))
        if not is_free and len(rate) == 0:
            for parcels in arriving.traffic[node]:
                floor[1, node, arriving.sure[node]] += parcels


@inline
def _add_flows(rate: Floats, t: Transport, leaving: End, arriving: End, flows: Floats) -> None:
    kinds = len(arriving.shares)
    for a in range(len(leaving.shares)):
        for b in range(kinds):
            parcels = 0.0
            for node in leaving.members[leaving.first[a] : leaving.first[a + 1]]:
                parcels += leaving.traffic[node, b]
            rows, columns = ship_pair(rate, t, leaving.supports, a, arriving.supports, b)
            for i in range(len(rows)):
                for j in range(len(columns)):
                    flows[rows[i], columns[j]] += parcels * t.cells[SHIPPED, i, j]
    for node in range(len(leaving.sure)):
        for hub in range(len(flows)):
            for own in range(len(flows)):
                flows[own, hub] += leaving.shares[leaving.kind[node], own] * leaving.traffic[node, kinds + hub]


@entry
def _add_floor(demand: Floats, pricing: Pricing, t: Transport, leaving: End, arriving: End, floor: Floats) -> None:
    """Given one [hub, hub] table for a floor, it adds the flows to that. One entry compiles faster than two."""
    leaving.traffic[:], arriving.traffic[:] = 0.0, 0.0
    for origin in range(len(demand)):
        for destination in range(len(demand)):
            leaving.traffic[origin, arriving.column[destination]] += demand[origin, destination]
            arriving.traffic[destination, leaving.column[origin]] += demand[origin, destination]
    if len(floor) == 1:
        _add_flows(pricing.rate[0], t, leaving, arriving, floor[0])
        return
    for a in range(len(leaving.shares)):
        for b in range(a * pricing.mirrored, len(arriving.shares)):
            if len(pricing.rate):
                price_pair(pricing.rate, pricing.metric, t, leaving.supports, a, arriving.supports, b)
            else:
                _price_arrivals(leaving.shares[a], arriving.shares[b], t)
            _charge(leaving, a, b, t.prices[0], floor[0])
            _charge(arriving, b, a, t.prices[1], floor[1])
            if pricing.mirrored and a != b:
                _charge(leaving, b, a, t.prices[1], floor[0])
                _charge(arriving, a, b, t.prices[0], floor[1])
    _with_a_sure_end(pricing.rate, leaving, arriving, floor)


def backbone_floor(demand: Floats, rates: Floats, metric: bool, leaving: End, arriving: End) -> Floats:
    """[hub, side, node], from the demand and the rates of each stream."""
    floor, space = np.zeros((2, demand.shape[1], rates.shape[1])), transport_for(rates.shape[1])
    for parcels, rate in zip(demand, rates, strict=True):
        mirrored = leaving.shares is arriving.shares and bool((rate == rate.T).all())
        pricing = Pricing(np.array([rate, rate.T]), metric, mirrored)
        _add_floor(np.ascontiguousarray(parcels), pricing, space, leaving, arriving, floor)
    return floor.transpose(2, 0, 1)


def arrivals_floor(parcels: Floats, leaving: End, arriving: End) -> Floats:
    """[hub, side, node]"""
    floor = np.zeros((2, len(parcels), leaving.shares.shape[1]))
    _add_floor(
        parcels, Pricing(np.zeros((0, 0, 0)), False, False), transport_for(floor.shape[2]), leaving, arriving, floor
    )
    return floor.transpose(2, 0, 1)


def cheapest_flows(demand: Floats, rates: Floats, leaving: End, arriving: End) -> Floats:
    """[stream, hub, hub]: what the floor takes each link to carry, which is its slope in that link's rate."""
    flows, space = np.zeros((len(rates), 1, *rates.shape[1:])), transport_for(rates.shape[1])
    for parcels, rate, own in zip(demand, rates, flows, strict=True):
        pricing = Pricing(np.ascontiguousarray(rate)[None], False, False)
        _add_floor(np.ascontiguousarray(parcels), pricing, space, leaving, arriving, own)
    return flows[:, 0]
