"""The loads that the engines route. A *stream* has its own amounts, prices, limits and trucks.

Each commodity is one, unless trucks are shared. Then the sum of all by size is a stream that has the trucks and
nothing else. If every pair has the same mix, that sum stands for the commodities too, and is the only stream.
"""

from dataclasses import dataclass

import numpy as np

from model.problem.arrays import Floats
from model.problem.instance import SHARED, TOLERANCE, Instance

_SAME_MIX = 2e-14  # a relative difference that is rounding, and well within what limits allow for it


@dataclass(frozen=True, eq=False)
class Streams:
    demand: Floats  # [stream, origin, destination]
    rate: Floats  # the same shape: the routing cost of one unit, before the leg's factor
    limit: Floats | None  # the same shape; 0 where there is no road
    counted: Floats  # [stream]: the parcels that one unit counts for at a hub
    commodity: tuple[int, ...]  # [stream]: whose vehicles carry it, if the scenario has any


def _limits(instance: Instance) -> Floats | None:
    limits, closed, parameters = instance.dataset.arc_limit, instance.dataset.no_road, instance.parameters
    if closed is None:
        return limits
    if parameters.round_trips:  # a truck needs a road back
        closed = closed | (closed.all(axis=0).T if parameters.shared_trucks else closed.transpose(0, 2, 1))
    return np.where(closed, 0.0, np.inf if limits is None else limits)


def _merged(own: Streams, by_size: Floats) -> Streams | None:
    if not by_size.any():
        return None
    parcels = own.demand.sum(axis=(1, 2)) / by_size.sum()  # of each commodity in one unit of size
    if not all(np.allclose(part, k * by_size, _SAME_MIX, 0) for part, k in zip(own.demand, parcels, strict=True)):
        return None
    limit, present = own.limit, parcels > 0
    if limit is not None:  # the first commodity to reach its limit sets that of the mix
        limit = ((limit[present] + TOLERANCE) / parcels[present, None, None]).min(axis=0, keepdims=True) - TOLERANCE
        if limit.min() < 0 and by_size[by_size > 0].min() <= TOLERANCE:
            return None  # a speck by size would pass a closed road
        limit = np.maximum(limit, 0)  # an empty arc is within any limit
    return Streams(by_size[None], np.tensordot(parcels, own.rate, 1)[None], limit, parcels.sum()[None], (SHARED,))


def streams_of(instance: Instance, may_merge: bool) -> Streams:
    count, sizes = len(instance.demand), instance.dataset.sizes
    own = Streams(instance.demand, instance.dataset.cost, _limits(instance), np.ones(count), tuple(range(count)))
    if not instance.parameters.shared_trucks:
        return own
    if sizes is None:
        raise ValueError("Shared trucks need the size of each commodity.")
    by_size = np.tensordot(sizes, own.demand, 1)
    if may_merge and (merged := _merged(own, by_size)):
        return merged
    return Streams(
        np.concatenate([[by_size], own.demand]),
        np.concatenate([[0 * by_size], own.rate]),
        None if own.limit is None else np.concatenate([[np.full_like(by_size, np.inf)], own.limit]),
        np.append(0.0, own.counted),
        (SHARED, *own.commodity),
    )
