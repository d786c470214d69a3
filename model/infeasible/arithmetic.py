"""Reasons for infeasibility that take no solver to see. Each one is a proof that there is no design."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from model.costing.costing import Costing
from model.problem.arrays import Floats, Ints
from model.problem.instance import TOLERANCE

_ROUNDING_MARGIN = 1 + 1e-9  # so that rounding in a sum cannot make a false proof
_MOST_LEGS = 5  # of a route
_KNAPSACK_ROUNDS = 4  # each gives a valid bound, and a tighter one than the round before
_NEAR_ZERO = 1e-200  # keeps a node that has no parcels from causing a division by zero


def shortfalls(costing: Costing) -> list[str]:
    """A sentence for each way in which capacities, delivery times or catchments plainly rule out every design."""
    return [
        *_too_little_capacity(costing),
        *_pair_too_slow(costing),
        *_too_many_late(costing),
        *_nodes_out_of_reach(costing),
    ]


def km_out_of_reach(costing: Costing, sites: Ints) -> Floats:
    """[node]: the km by which even the best of these sites exceeds `max_access_km`, or 0 if the node can be served.

    Under single allocation one site must be in reach both ways. Otherwise each way may have a site of its own.
    """
    over_km = costing.access_over_km[:, :, sites]  # [side, node, site]
    if costing.instance.parameters.allocation == "single":
        return np.asarray(over_km.max(axis=0).min(axis=1))
    return np.asarray(over_km.min(axis=2).max(axis=0))


def _largest_capacities(costing: Costing, is_central: bool, count: int) -> Floats:
    """The capacities of the `count` largest hubs of a tier, one a site and the largest first. No hub counts as 0."""
    in_tier = costing.allowed & (costing.is_central == is_central)
    capacities = np.array([level.capacity for level in costing.instance.dataset.levels])
    by_site = np.zeros(costing.instance.size)
    np.maximum.at(by_site, costing.site[in_tier], capacities[in_tier])
    return np.sort(by_site)[::-1][:count]


def _most_sorted_locally(costing: Costing, capacity: float) -> float:
    """An upper bound on the parcels that can turn round at small hubs of this capacity, where arrivals count as load.

    An origin's destinations fill a fractional knapsack. Each weighs what it receives and, if its hub collects for it
    too, what it is sure to send beyond that hub. That last amount follows from the round before.
    """
    demand = costing.instance.demand.sum(axis=0)
    sent, received = costing.parcels
    rounds = _KNAPSACK_ROUNDS if costing.instance.parameters.allocation == "single" else 1
    most_local = sent  # [origin]
    for _ in range(rounds):
        weight = received + np.maximum(sent - most_local, 0)
        best_first = np.argsort(-demand / (weight + _NEAR_ZERO), axis=1)  # [origin, rank]: a destination
        ranked_weight = weight[best_first]
        share_packed = np.clip((capacity - ranked_weight.cumsum(axis=1)) / (ranked_weight + _NEAR_ZERO) + 1, 0, 1)
        most_local = (np.take_along_axis(demand, best_first, 1) * share_packed).sum(axis=1)
    return float(most_local.sum())


def _too_little_capacity(costing: Costing) -> Iterator[str]:
    """Parcels that the largest hubs allowed could not hold: one node's, all of them, or those at central hubs."""
    instance = costing.instance
    parameters = instance.parameters
    sent = costing.parcels[0]
    small = _largest_capacities(costing, is_central=False, count=instance.small_hubs[1])
    central = _largest_capacities(costing, is_central=True, count=instance.central_hubs[1])

    largest = max(small.max(initial=0), central.max(initial=0))
    if sent.max() > largest * _ROUNDING_MARGIN + TOLERANCE:
        node = instance.dataset.nodes[sent.argmax()]
        yield f"{node} alone sends {sent.max():,.0f} parcels, and the largest hub holds {largest:,.0f}."
        return

    must_fit = sent.sum() - TOLERANCE * instance.size  # each hub may be over by the tolerance
    all_capacity = small.sum() + central.sum()
    if must_fit > all_capacity * _ROUNDING_MARGIN:
        yield f"There are {sent.sum():,.0f} parcels, and the hubs allowed hold {all_capacity:,.0f} at most."
        return

    central_capacity = central.sum() * _ROUNDING_MARGIN
    if parameters.capacity_counts != "all" or parameters.direct_lanes or must_fit <= central_capacity:
        return
    most_local = 0.0
    if parameters.local_sorting and len(small):
        most_local = _most_sorted_locally(costing, small[0] * _ROUNDING_MARGIN + TOLERANCE)
    if must_fit - most_local > central_capacity:
        count = f"At least {np.floor(sent.sum() - most_local):,.0f}" if most_local else f"All {sent.sum():,.0f}"
        yield f"{count} parcels pass a central hub, and those allowed hold {central.sum():,.0f} at most."


def _pair_too_slow(costing: Costing) -> Iterator[str]:
    """Where all must be on time: the farthest pair is late even by its shortest way, and with only one stop."""
    delivery_times = costing.delivery_times
    if delivery_times is None or delivery_times.by_share or not delivery_times.wanted.any():
        return
    farthest_pair = int(np.where(delivery_times.wanted, delivery_times.drive, -1).argmax())
    origin, destination = divmod(farthest_pair, len(delivery_times.drive))
    hours = delivery_times.drive[origin]  # [node]; each round of Bellman-Ford allows one more leg
    for _ in range(_MOST_LEGS - 1):
        hours = (hours[:, None] + delivery_times.drive).min(axis=0)
    if hours[destination] > delivery_times.allowed + 1e-9:
        names = costing.instance.dataset.nodes
        least_hours = np.floor(100 * (hours[destination] + delivery_times.stop)) / 100
        yield f"No route from {names[origin]} to {names[destination]} is quicker than {least_hours:,g} hours."


def _too_many_late(costing: Costing) -> Iterator[str]:
    """Where a share of the parcels may be late: more are late than that, even by the shortest ways."""
    delivery_times = costing.delivery_times
    if delivery_times is None or not delivery_times.by_share:
        return
    if delivery_times.weight[delivery_times.drive > delivery_times.allowed].sum() <= delivery_times.may_be_late:
        return  # the shortest ways are no slower than the direct ones, and take long to find
    quickest = csgraph.shortest_path(csgraph.csgraph_from_dense(delivery_times.drive, null_value=np.inf))
    late = delivery_times.weight[quickest > delivery_times.allowed + 1e-9].sum()
    if late > delivery_times.may_be_late * _ROUNDING_MARGIN:
        share = np.ceil(1e4 * (1 - late / costing.all_parcels)) / 1e4 + 0.0  # adding 0.0 turns -0.0 into 0.0
        max_hours = costing.instance.parameters.max_hours
        yield f"At best, a share of {share:g} of the parcels arrives within {max_hours:,g} hours."


def _nodes_out_of_reach(costing: Costing) -> Iterator[str]:
    """Nodes that have no site in their catchment. The remotest is named."""
    instance = costing.instance
    over_km = km_out_of_reach(costing, np.unique(costing.site[costing.allowed]))
    if not over_km.any():
        return
    remotest = instance.dataset.nodes[over_km.argmax()]
    sentence = f"No site for a hub is within {instance.parameters.max_access_km:,g} km of {remotest}"
    others = np.count_nonzero(over_km > 0) - 1
    if others == 1:
        sentence += ", nor of 1 more node"
    elif others > 1:
        sentence += f", nor of {others:,} more nodes"
    yield f"{sentence}."
