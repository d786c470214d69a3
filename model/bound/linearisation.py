"""Linear lower bounds on the backbone's cost, and on each central hub's arrivals, in who is under which central hub.

For each origin and destination, the duals u and v of a small transport problem keep u[p] + v[q] <= rate[p, q], and are
tight at a given fractional design. Summed over the demand, they give a price for each node under each central hub.
Nodes of one *kind* are spread alike over the hubs, and share their transport problems.
See "Linearising the backbone" in docs/formulation.md.
"""

from typing import NamedTuple

import numpy as np

from model.kernels.backbone import Kinds
from model.kernels.compiling import entry, inline, kernel
from model.kernels.transport import SHIPPED, Supports, Transport, price_pair, ship_pair, supports_of, transport_for
from model.problem.arrays import Floats, Ints

FREE = -1  # in place of the central hub of a node that still has a choice
_LEAVING, _ARRIVING = range(2)  # the rows of prices: u and v
_THERE, _BACK = range(2)  # the rates, and their transpose
_NO_RATES = np.zeros((0, 0, 0))
_NO_PRICES = np.zeros((0, 0, 0))
_NO_FLOWS = np.zeros((0, 0))


class TripEnd(NamedTuple):
    """Where parcels enter the backbone in a fractional design, or where they leave it."""

    sure_hub: Ints  # [node]: its central hub where it has no choice, else FREE
    kind: Ints  # [node]
    shares: Floats  # [kind, hub]
    supports: Supports  # the shares that are not zero
    members: Ints  # the nodes, kind by kind
    first_member: Ints  # [kind + 1]: where each kind starts among them
    column: Ints  # [node]: its column in the other end's `traffic`: that of its kind if it is free, else of its hub
    traffic: Floats  # [node, the other end's kinds and then its hubs]: working space


class _LinkRates(NamedTuple):
    """What is to be made linear."""

    rate: Floats  # [there | back, hub, hub]; empty to price arrivals instead
    metric: bool  # whether the rates keep the triangle inequality
    mirrored: bool  # whether the two ends are alike and the rates the same both ways, so that half the work will do


def trip_end(kinds: Kinds, sure_hub: Ints, other_kinds: int) -> TripEnd:
    """Return one end of the trips. `other_kinds` is the number of kinds at the other end."""
    count, hubs = kinds.shares.shape
    members = np.argsort(kinds.kind_of, kind="stable")
    return TripEnd(
        sure_hub=sure_hub,
        kind=kinds.kind_of,
        shares=kinds.shares,
        supports=supports_of(kinds.shares),
        members=members,
        first_member=np.searchsorted(kinds.kind_of[members], np.arange(count + 1)),
        column=np.where(sure_hub == FREE, kinds.kind_of, count + sure_hub),
        traffic=np.zeros((len(sure_hub), other_kinds + hubs)),
    )


def cost_prices(demand: Floats, rates: Floats, metric: bool, leaving: TripEnd, arriving: TripEnd) -> Floats:
    """Return prices [hub, side, node] whose sum over any layout is at most what its backbone costs at these rates.

    `demand` is [stream, node, node], and `rates` is [stream, hub, hub]. If `metric`, they keep the triangle inequality.
    """
    hubs = rates.shape[1]
    prices = np.zeros((2, demand.shape[1], hubs))
    transport = transport_for(hubs)
    for parcels, rate in zip(demand, rates, strict=True):
        mirrored = leaving.shares is arriving.shares and bool((rate == rate.T).all())
        link_rates = _LinkRates(np.array([rate, rate.T]), metric, mirrored)
        _add_prices_or_flows(np.ascontiguousarray(parcels), link_rates, transport, leaving, arriving, prices, _NO_FLOWS)
    return prices.transpose(2, 0, 1)


def arrival_weights(parcels: Floats, leaving: TripEnd, arriving: TripEnd) -> Floats:
    """Return weights [hub, side, node] whose sum over the items under a hub is at most what arrives there."""
    hubs = leaving.shares.shape[1]
    weights = np.zeros((2, len(parcels), hubs))
    arrivals = _LinkRates(_NO_RATES, False, False)
    _add_prices_or_flows(parcels, arrivals, transport_for(hubs), leaving, arriving, weights, _NO_FLOWS)
    return weights.transpose(2, 0, 1)


def cheapest_flows(demand: Floats, rates: Floats, leaving: TripEnd, arriving: TripEnd) -> Floats:
    """Return what `cost_prices` takes each link to carry, [stream, hub, hub]: its subgradient in that link's rate."""
    flows = np.zeros(rates.shape)
    transport = transport_for(rates.shape[1])
    for parcels, rate, flow in zip(demand, rates, flows, strict=True):
        link_rates = _LinkRates(np.ascontiguousarray(rate)[None], False, False)
        _add_prices_or_flows(np.ascontiguousarray(parcels), link_rates, transport, leaving, arriving, _NO_PRICES, flow)
    return flows


@entry
def _add_prices_or_flows(
    demand: Floats,
    rates: _LinkRates,
    transport: Transport,
    leaving: TripEnd,
    arriving: TripEnd,
    prices: Floats,
    flows: Floats,
) -> None:
    """Add one stream's part to `prices` [side, node, hub] or to `flows` [hub, hub], whichever is not empty.

    The two jobs share one entry, which compiles faster than two.
    """
    leaving.traffic[:] = 0.0
    arriving.traffic[:] = 0.0
    for origin in range(len(demand)):
        for destination in range(len(demand)):
            leaving.traffic[origin, arriving.column[destination]] += demand[origin, destination]
            arriving.traffic[destination, leaving.column[origin]] += demand[origin, destination]
    if len(flows):
        _add_flows(rates.rate[_THERE], transport, leaving, arriving, flows)
    else:
        _price_free_trips(rates, transport, leaving, arriving, prices)
        _price_trips_with_a_sure_end(rates.rate, leaving, arriving, prices)


@inline
def _price_free_trips(
    rates: _LinkRates, transport: Transport, leaving: TripEnd, arriving: TripEnd, prices: Floats
) -> None:
    """Price the trips between nodes that both have a choice, with one transport problem for every two kinds."""
    u = transport.prices[_LEAVING]
    v = transport.prices[_ARRIVING]
    for origin in range(len(leaving.shares)):
        for destination in range(origin if rates.mirrored else 0, len(arriving.shares)):
            if len(rates.rate):
                price_pair(
                    rates.rate, rates.metric, transport, leaving.supports, origin, arriving.supports, destination
                )
            else:
                _price_arrivals(leaving.shares[origin], arriving.shares[destination], u, v)
            _add_to_kind(leaving, origin, destination, u, prices[_LEAVING])
            _add_to_kind(arriving, destination, origin, v, prices[_ARRIVING])
            if rates.mirrored and origin != destination:
                _add_to_kind(leaving, destination, origin, v, prices[_LEAVING])
                _add_to_kind(arriving, origin, destination, u, prices[_ARRIVING])


@kernel
def _add_to_kind(end: TripEnd, kind: int, other_kind: int, parcel_price: Floats, prices: Floats) -> None:
    """Add to `prices` [node, hub] what the free nodes of a kind pay for their parcels with a kind at the other end."""
    for node in end.members[end.first_member[kind] : end.first_member[kind + 1]]:
        if end.sure_hub[node] == FREE:
            parcels = end.traffic[node, other_kind]
            node_prices = prices[node]
            for hub in range(len(parcel_price)):
                node_prices[hub] += parcels * parcel_price[hub]


@inline
def _price_arrivals(leaving_shares: Floats, arriving_shares: Floats, u: Floats, v: Floats) -> None:
    """Set one parcel's weights for arrivals.

    For any x from 0 to 1, a parcel arrives at a hub at least x times (its destination is under the hub - its origin
    is). The x that is tight at the shares is v, and u = -v.
    """
    for hub in range(len(leaving_shares)):
        if arriving_shares[hub] > leaving_shares[hub]:
            v[hub] = 1.0
        elif arriving_shares[hub] == leaving_shares[hub]:
            v[hub] = 0.5
        else:
            v[hub] = 0.0
        u[hub] = -v[hub]


@inline
def _price_trips_with_a_sure_end(rate: Floats, leaving: TripEnd, arriving: TripEnd, prices: Floats) -> None:
    """Price exactly the trips of which one end has no choice, by charging the other end.

    For arrivals, the x of `_price_arrivals` is 1 if the destination is sure to be under the hub, or the origin is sure
    not to be.
    """
    hubs = prices.shape[2]
    for_arrivals = len(rate) == 0
    for node in range(prices.shape[1]):
        to_sure_hub = leaving.traffic[node, -hubs:]
        from_sure_hub = arriving.traffic[node, -hubs:]
        is_free = arriving.sure_hub[node] == FREE
        for sure_hub in range(hubs):
            sent = to_sure_hub[sure_hub]
            received = from_sure_hub[sure_hub] if is_free else 0.0  # with two sure ends, the origin is charged
            if sent <= 0 and received <= 0:
                continue
            for hub in range(hubs):
                if not for_arrivals:
                    prices[_LEAVING, node, hub] += sent * rate[_BACK, sure_hub, hub]
                    prices[_ARRIVING, node, hub] += received * rate[_THERE, sure_hub, hub]
                elif hub == sure_hub:
                    prices[_LEAVING, node, hub] -= sent
                else:
                    prices[_ARRIVING, node, hub] += received
        if for_arrivals and not is_free:
            for parcels in arriving.traffic[node]:
                prices[_ARRIVING, node, arriving.sure_hub[node]] += parcels


@inline
def _add_flows(rate: Floats, transport: Transport, leaving: TripEnd, arriving: TripEnd, flows: Floats) -> None:
    """Add the transport problems' solutions for free destinations, and the origins' shares for sure ones."""
    kinds = len(arriving.shares)
    for origin in range(len(leaving.shares)):
        for destination in range(kinds):
            parcels = 0.0
            for node in leaving.members[leaving.first_member[origin] : leaving.first_member[origin + 1]]:
                parcels += leaving.traffic[node, destination]
            rows, columns = ship_pair(rate, transport, leaving.supports, origin, arriving.supports, destination)
            for i in range(len(rows)):
                for j in range(len(columns)):
                    flows[rows[i], columns[j]] += parcels * transport.cells[SHIPPED, i, j]
    for node in range(len(leaving.sure_hub)):
        for sure_hub in range(len(flows)):
            parcels = leaving.traffic[node, kinds + sure_hub]
            for hub in range(len(flows)):
                flows[hub, sure_hub] += leaving.shares[leaving.kind[node], hub] * parcels
