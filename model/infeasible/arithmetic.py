"""Reasons that take no solver to see. Each one is a proof that there is no design."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from model.costing.costing import Costing
from model.problem.arrays import Floats
from model.problem.instance import TOLERANCE


def _largest(costing: Costing, central: bool) -> Floats:
    """[node]: the largest capacity of a tier, or -inf where it cannot be built."""
    room = np.full(costing.instance.size, -np.inf)
    chosen = costing.allowed & (costing.is_central == central)
    np.maximum.at(
        room, costing.site[chosen], np.array([level.capacity for level in costing.instance.dataset.levels])[chosen]
    )
    return room


def _most_local(costing: Costing, room: float) -> float:
    """The most parcels that can turn round at small hubs of this capacity, where arrivals count as load.

    An origin's destinations fill a knapsack. Each weighs what it receives and, if its hub collects for it too,
    what it is sure to send beyond that hub.
    """
    demand, (sent, received) = costing.instance.demand.sum(axis=0), costing.parcels
    local = sent
    for _ in range(4 if costing.instance.parameters.allocation == "single" else 1):
        weight = received + np.maximum(sent - local, 0)
        order = np.argsort(-demand / (weight + 1e-200), axis=1)
        fits = np.clip((room - weight[order].cumsum(axis=1)) / (weight[order] + 1e-200) + 1, 0, 1)
        local = (np.take_along_axis(demand, order, 1) * fits).sum(axis=1)
    return float(local.sum())


def _too_far(costing: Costing) -> Iterator[str]:
    """The farthest pair, by the shortest way through any nodes and with one stop."""
    if (clock := costing.clock) is not None and not clock.by_share and clock.wanted.any():
        origin, destination = divmod(int(np.where(clock.wanted, clock.drive, -1).argmax()), len(clock.drive))
        hours = clock.drive[origin]
        for _ in range(4):  # a route has five legs at most
            hours = (hours[:, None] + clock.drive).min(axis=0)
        if hours[destination] > clock.allowed + 1e-9:
            names, least = costing.instance.dataset.nodes, np.floor(100 * (hours[destination] + clock.stop)) / 100
            yield f"No route from {names[origin]} to {names[destination]} is quicker than {least:,g} hours."


def _too_many_far(costing: Costing) -> Iterator[str]:
    """The same for all pairs, where a share of the parcels may be late."""
    if (
        (clock := costing.clock)
        and clock.by_share
        and clock.weight[clock.drive > clock.allowed].sum() > clock.may_be_late
    ):
        quickest = csgraph.shortest_path(csgraph.csgraph_from_dense(clock.drive, null_value=np.inf))
        if (late := clock.weight[quickest > clock.allowed + 1e-9].sum()) > clock.may_be_late * (1 + 1e-9):
            share, hours = np.ceil(1e4 * (1 - late / costing.all_parcels)) / 1e4, costing.instance.parameters.max_hours
            yield f"At best, a share of {share + 0.0:g} of the parcels arrives within {hours:,g} hours."


def _out_of_reach(costing: Costing) -> Iterator[str]:
    """Nodes with no site in their catchment."""
    instance, sites = costing.instance, np.unique(costing.site[costing.allowed])
    over = costing.access_over_km[:, :, sites]
    over = over.max(axis=0).min(axis=1) if instance.parameters.allocation == "single" else over.min(axis=2).max(axis=0)
    if over.any():
        others, limit = int((over > 0).sum()) - 1, instance.parameters.max_access_km
        nor = f", nor of {others:,} more node{'s' * (others > 1)}" * (others > 0)
        yield f"No site for a hub is within {limit:,g} km of {instance.dataset.nodes[over.argmax()]}{nor}."


def shortfalls(costing: Costing) -> list[str]:
    return [*_too_much(costing), *_too_far(costing), *_too_many_far(costing), *_out_of_reach(costing)]


def _too_much(costing: Costing) -> Iterator[str]:
    """Parcels that the largest hubs allowed could not hold."""
    instance, parameters = costing.instance, costing.instance.parameters
    sent, slack = costing.parcels[0], 1 + 1e-9
    small, central = (np.sort(np.maximum(_largest(costing, tier), 0))[::-1] for tier in (False, True))
    small, central = small[: instance.small_hubs[1]], central[: instance.central_hubs[1]]
    largest, total = max(small.max(initial=0), central.max(initial=0)), sent.sum() - TOLERANCE * instance.size
    if sent.max() > largest * slack + TOLERANCE:
        node = instance.dataset.nodes[sent.argmax()]
        yield f"{node} alone sends {sent.max():,.0f} parcels, and the largest hub holds {largest:,.0f}."
    elif total > (room := small.sum() + central.sum()) * slack:
        yield f"There are {sent.sum():,.0f} parcels, and the hubs allowed hold {room:,.0f} at most."
    elif parameters.capacity_counts == "all" and not parameters.direct_lanes and total > central.sum() * slack:
        local = _most_local(costing, small[0] * slack + TOLERANCE) if parameters.local_sorting and len(small) else 0.0
        if total - local > central.sum() * slack:
            count = f"At least {np.floor(sent.sum() - local):,.0f}" if local else f"All {sent.sum():,.0f}"
            yield f"{count} parcels pass a central hub, and those allowed hold {central.sum():,.0f} at most."
