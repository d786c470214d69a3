"""The loads that the engines route. A *stream* has its own amounts, prices, limits and trucks.

Each commodity is a stream. If trucks are shared, the sum of all commodities by size is a further stream, which has the
trucks and nothing else. If every pair of nodes also has the same mix of commodities, that sum stands for the
commodities too, and is the only stream.
"""

from dataclasses import dataclass

import numpy as np

from model.problem.arrays import Floats
from model.problem.instance import SHARED, TOLERANCE, Instance

_SAME_MIX = 2e-14  # a relative difference that is rounding, and well within what limits allow for it


@dataclass(frozen=True, eq=False)
class Streams:
    """The amounts, prices and limits of all streams of an instance."""

    demand: Floats  # [stream, origin, destination]
    rate: Floats  # the same shape: the routing cost of one unit, before the leg's factor
    limit: Floats | None  # the same shape; 0 where there is no road
    counted: Floats  # [stream]: the parcels that one unit counts for at a hub
    commodity: tuple[int, ...]  # [stream]: whose vehicles carry it, if the scenario has any


def streams_of(instance: Instance, may_merge: bool) -> Streams:
    """Return the streams of an instance. With `may_merge`, commodities of one mix on shared trucks become one."""
    count = len(instance.demand)
    commodities = Streams(
        demand=instance.demand,
        rate=instance.dataset.cost,
        limit=_arc_limits(instance),
        counted=np.ones(count),
        commodity=tuple(range(count)),
    )
    if not instance.parameters.shared_trucks:
        return commodities
    if instance.dataset.sizes is None:
        raise ValueError("Shared trucks need the size of each commodity.")
    by_size = np.tensordot(instance.dataset.sizes, commodities.demand, 1)
    merged = _merged(commodities, by_size) if may_merge else None
    return merged or _with_truck_stream(commodities, by_size)


def _arc_limits(instance: Instance) -> Floats | None:
    """Return the limits [commodity, origin, destination], with 0 on each arc that cannot be used."""
    limits = instance.dataset.arc_limit
    closed = instance.dataset.no_road
    if closed is None:
        return limits
    if instance.parameters.round_trips:  # a truck needs a road back, and a shared truck can take any commodity's
        no_way_back = closed.all(axis=0).T if instance.parameters.shared_trucks else closed.transpose(0, 2, 1)
        closed = closed | no_way_back
    return np.where(closed, 0.0, np.inf if limits is None else limits)


def _merged(commodities: Streams, by_size: Floats) -> Streams | None:
    """Return the one stream that stands for all commodities, or None if that would not be exact."""
    if not by_size.any():
        return None
    parcels_per_unit = commodities.demand.sum(axis=(1, 2)) / by_size.sum()  # [commodity], in one unit of size
    for demand, parcels in zip(commodities.demand, parcels_per_unit, strict=True):
        if not np.allclose(demand, parcels * by_size, rtol=_SAME_MIX, atol=0):
            return None
    limit = commodities.limit
    if limit is not None:  # the first commodity to reach its limit sets that of the mix
        present = parcels_per_unit > 0
        in_units = (limit[present] + TOLERANCE) / parcels_per_unit[present, None, None]
        limit = in_units.min(axis=0, keepdims=True) - TOLERANCE
        if limit.min() < 0 and by_size[by_size > 0].min() <= TOLERANCE:
            return None  # an amount that is within the tolerance by size would pass a closed road
        limit = np.maximum(limit, 0)  # an empty arc is within any limit
    return Streams(
        demand=by_size[None],
        rate=np.tensordot(parcels_per_unit, commodities.rate, 1)[None],
        limit=limit,
        counted=parcels_per_unit.sum()[None],
        commodity=(SHARED,),
    )


def _with_truck_stream(commodities: Streams, by_size: Floats) -> Streams:
    """Put the sum by size before the commodities, as a stream with no routing cost, no limit and no load at hubs."""
    limit = commodities.limit
    if limit is not None:
        limit = np.concatenate([[np.full_like(by_size, np.inf)], limit])
    return Streams(
        demand=np.concatenate([[by_size], commodities.demand]),
        rate=np.concatenate([[np.zeros_like(by_size)], commodities.rate]),
        limit=limit,
        counted=np.append(0.0, commodities.counted),
        commodity=(SHARED, *commodities.commodity),
    )
