"""The cheapest whole trucks that carry given loads, for many arcs at once.

This module counts trucks. The price of one truck is computed in `model.costing.prices`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from model.problem.arrays import Floats, Ints
from model.problem.instance import TOLERANCE

TRUCKS, CO2, MONEY = range(3)  # what a truck counts for; the first two are the measures that can be capped
_ROUNDING = 1e-13  # the relative error of a long sum
_STEP_SLACK = 1e-6  # a need that is rounded to whole steps lies this share of a step below them, so that they hold it


def net_of_tolerance(load: Floats) -> Floats:
    """Return what must really fit under a limit. The relative part of the tolerance absorbs rounding in long sums."""
    return np.maximum(load * (1 - _ROUNDING) - TOLERANCE, 0.0)


def most_held(room: float) -> float:
    """Return the largest load that fits in this room. It is the inverse of `net_of_tolerance`."""
    return (room + TOLERANCE) / (1 - _ROUNDING)


def common_measure(capacity: Floats) -> float:
    """Return the step in which the room of any mix of trucks grows: the greatest common divisor of the capacities.

    It is 0 if they have none of three decimals.
    """
    thousandths = np.round(capacity * 1000)
    if np.any(np.abs(thousandths - capacity * 1000) > 1e-9) or thousandths.max() > 1e15:
        return 0.0
    return float(np.gcd.reduce(thousandths.astype(np.int64))) / 1000


def _room_needed(parcels: Floats, step: float) -> Floats:
    """Return the room that each load needs, rounded up to the common measure `step` if there is one.

    Rounding up lets a mix without waste end the branch and bound, which matters when types cost the same a parcel.
    """
    need = net_of_tolerance(parcels)
    if not step:
        return need
    return np.maximum(np.ceil(need / step) * (1 - 1e-15) - _STEP_SLACK, 0.0) * step


def cheapest_mix(parcels: Floats, capacity: Floats, trip_cost: Floats) -> Ints:
    """Return the cheapest trucks that hold each arc's parcels, [arc, type].

    This is an unbounded covering knapsack problem on each arc, solved exactly by branch and bound.

    Args:
        parcels: The load, [arc].
        capacity: The room of one truck, [type].
        trip_cost: The price of one truck, [arc, type].
    """
    if len(capacity) == 1:
        return np.array(np.ceil(net_of_tolerance(parcels) / capacity[0])[:, None], dtype=np.int64)
    step = common_measure(capacity)
    need = _room_needed(parcels, step)
    capacities = np.broadcast_to(capacity, trip_cost.shape)
    order = np.lexsort((-capacities, trip_cost / capacity), axis=1)  # the cheapest a parcel first, then the largest
    counts = _cover(need, np.take_along_axis(capacities, order, 1), np.take_along_axis(trip_cost, order, 1), step)
    mix = np.empty_like(counts)
    np.put_along_axis(mix, order, counts, 1)
    return mix


def _cover(need: Floats, capacity: Floats, trip_cost: Floats, step: float) -> Ints:
    """Return the cheapest cover of each need, [arc, type], where each arc's types are sorted by cost a parcel.

    It starts with the first type alone, takes away one such truck at a time, and covers the rest by recursion. An arc
    is done when the rest would be too dear even in full trucks of the second type.
    """
    first_count = np.ceil(need / capacity[:, 0])
    best = np.zeros(capacity.shape, dtype=np.int64)
    best[:, 0] = first_count
    if capacity.shape[1] == 1:
        return best
    best_cost = first_count * trip_cost[:, 0]
    arcs = np.arange(len(need))
    while True:
        first_count = first_count - 1
        rest = need[arcs] - first_count * capacity[arcs, 0]
        spent = first_count * trip_cost[arcs, 0]
        lower_bound = spent + (rest + _STEP_SLACK * step) * trip_cost[arcs, 1] / capacity[arcs, 1]
        may_improve = (first_count >= 0) & (lower_bound < best_cost[arcs] * (1 - _ROUNDING))
        if not may_improve.any():
            return best
        arcs = arcs[may_improve]
        first_count = first_count[may_improve]
        others = _cover(rest[may_improve], capacity[arcs, 1:], trip_cost[arcs, 1:], step)
        cost = spent[may_improve] + (others * trip_cost[arcs, 1:]).sum(axis=1)
        is_better = cost < best_cost[arcs] * (1 - _ROUNDING)
        best[arcs[is_better]] = np.column_stack([first_count[is_better], others[is_better]])
        best_cost[arcs[is_better]] = cost[is_better]


@dataclass(frozen=True, eq=False)
class Fleet:
    """The types of truck that can carry one stream over one kind of link."""

    stream: int
    directions: tuple[int, ...]  # that each truck runs: THERE, BACK, or both on a round trip
    vehicles: Ints  # [type, direction run]: positions in Dataset.vehicles
    room: Floats  # [type]
    figures: Floats  # from `prices.truck_tariff`: [TRUCKS | CO2 | MONEY, type, a trip | a km there | a km back]


@dataclass(frozen=True, eq=False)
class Haul:
    """What one fleet must carry on some links."""

    fleet: Fleet
    first: Ints  # [link]
    second: Ints  # [link]
    load: Floats  # [link]
    trips: Floats  # [TRUCKS | CO2 | MONEY, link, type]: what one truck counts for


class Loads:
    """Several hauls as flat arrays. A *load* is one link of one haul, and an *entry* is one type of truck for a load.

    Attributes:
        need: The room that is needed, [load].
        load: The load that each entry belongs to, [entry].
        room: The room of one truck, [entry].
        trip_cost: The price of one truck, [entry].
        trip_use: What one truck uses of each cap, [TRUCKS | CO2, entry].
    """

    def __init__(self, hauls: Sequence[Haul]) -> None:
        self.hauls = hauls
        self.need = np.concatenate([_room_needed(haul.load, common_measure(haul.fleet.room)) for haul in hauls])
        type_counts = [len(haul.fleet.room) for haul in hauls for _ in haul.load]
        self.load = np.repeat(np.arange(len(self.need)), type_counts)
        self.room = np.concatenate([np.tile(haul.fleet.room, len(haul.load)) for haul in hauls])
        trips = np.concatenate([haul.trips.reshape(3, -1) for haul in hauls], axis=1)
        self.trip_cost = trips[MONEY]
        self.trip_use = trips[:MONEY]

    def by_haul(self, flat: Any) -> list[Any]:
        """Split an array [entry] into one array [link, type] for each haul."""
        ends = np.cumsum([haul.trips[MONEY].size for haul in self.hauls])
        parts = np.split(flat, ends[:-1])
        return [part.reshape(haul.trips[MONEY].shape) for part, haul in zip(parts, self.hauls, strict=True)]

    def cheapest(self, price: Floats) -> Ints:
        """Return the cheapest trucks for every load, [entry], at these prices of a truck, [entry]."""
        priced = zip(self.hauls, self.by_haul(price), strict=True)
        return np.concatenate([cheapest_mix(haul.load, haul.fleet.room, prices).ravel() for haul, prices in priced])

    def next_cheapest(self, counts: Ints, price: Floats) -> Floats:
        """Return the least extra cost of any other trucks than `counts`, the cheapest at `price`, [load].

        Any other mix that holds the load has more trucks of some type, so one more of each type is tried in turn. The
        extra is infinite for a load that is empty or has only one type.
        """
        extras = []
        for haul, mix, prices in zip(self.hauls, self.by_haul(counts), self.by_haul(price), strict=True):
            room = haul.fleet.room
            least = np.full(len(haul.load), np.inf)
            if len(room) > 1:
                for truck_type in range(len(room)):
                    one_more = mix[:, truck_type] + 1
                    rest = np.maximum(haul.load * (1 - 1e-12) - one_more * room[truck_type], 0)
                    cost_of_rest = (cheapest_mix(rest, room, prices) * prices).sum(axis=1)
                    least = np.minimum(least, one_more * prices[:, truck_type] + cost_of_rest)
            extra = np.maximum(least - (mix * prices).sum(axis=1), 0)
            extras.append(np.where(haul.load > 0, extra, np.inf))
        return np.concatenate(extras)
