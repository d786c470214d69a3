"""The cheapest whole trucks that carry given loads, for many arcs at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from model.problem.arrays import Floats, Ints
from model.problem.instance import TOLERANCE

TRUCKS, CO2, MONEY = range(3)  # what a truck counts for; the first two are the measures that can be capped
_ROUNDING = 1e-13


def net_of_tolerance(load: Floats) -> Floats:
    """What must really fit under a limit. The relative part absorbs rounding in long sums."""
    return np.maximum(load * (1 - _ROUNDING) - TOLERANCE, 0.0)


def most_held(room: float) -> float:
    """The largest load that fits."""
    return (room + TOLERANCE) / (1 - _ROUNDING)


def common_measure(capacity: Floats) -> float:
    """The step in which the room of any mix grows, or 0 if the capacities have none of three decimals."""
    thousandths = np.round(capacity * 1000)
    if np.any(np.abs(thousandths - capacity * 1000) > 1e-9) or thousandths.max() > 1e15:
        return 0.0
    return float(np.gcd.reduce(thousandths.astype(np.int64))) / 1000


def _needed(parcels: Floats, step: float) -> Floats:
    """Rounding up lets a mix without waste end a search, which matters when types cost the same a parcel."""
    need = net_of_tolerance(parcels)
    return np.maximum(np.ceil(need / step) * (1 - 1e-15) - 1e-6, 0.0) * step if step else need


def cheapest_mix(parcels: Floats, capacity: Floats, trip_cost: Floats) -> Ints:
    """Trucks [arc, type] for parcels [arc], given capacity [type] and trip_cost [arc, type]."""
    if len(capacity) == 1:
        return np.array(np.ceil(net_of_tolerance(parcels) / capacity[0])[:, None], dtype=np.int64)
    step = common_measure(capacity)
    need = _needed(parcels, step)
    sizes = np.broadcast_to(capacity, trip_cost.shape)
    order = np.lexsort((-sizes, trip_cost / capacity), axis=1)
    counts = _cover(need, np.take_along_axis(sizes, order, 1), np.take_along_axis(trip_cost, order, 1), step)
    mix = np.empty_like(counts)
    np.put_along_axis(mix, order, counts, 1)
    return mix


def _cover(need: Floats, capacity: Floats, trip_cost: Floats, step: float) -> Ints:
    """Branch and bound on the first type, which is the cheapest a parcel on every arc."""
    best = np.zeros(capacity.shape, dtype=np.int64)
    best[:, 0] = first = np.ceil(need / capacity[:, 0])
    if capacity.shape[1] == 1:
        return best
    best_cost = first * trip_cost[:, 0]
    arcs = np.arange(len(need))
    while True:
        first = first - 1
        rest = need[arcs] - first * capacity[arcs, 0]
        spent = first * trip_cost[arcs, 0]
        floor = spent + (rest + 1e-6 * step) * trip_cost[arcs, 1] / capacity[arcs, 1]
        hopeful = (first >= 0) & (floor < best_cost[arcs] * (1 - 1e-13))
        if not hopeful.any():
            return best
        arcs, first, rest, spent = arcs[hopeful], first[hopeful], rest[hopeful], spent[hopeful]
        others = _cover(rest, capacity[arcs, 1:], trip_cost[arcs, 1:], step)
        cost = spent + (others * trip_cost[arcs, 1:]).sum(axis=1)
        better = cost < best_cost[arcs] * (1 - 1e-13)
        best[arcs[better]] = np.column_stack([first[better], others[better]])
        best_cost[arcs[better]] = cost[better]


@dataclass(frozen=True, eq=False)
class Fleet:
    """The types of truck that can carry one stream over one kind of link."""

    stream: int
    directions: tuple[int, ...]  # that each truck runs
    vehicles: Ints  # [type, direction run]: positions in Network.vehicles
    room: Floats  # [type]
    figures: Floats  # [TRUCKS | CO2 | MONEY, type, a trip | a km there | a km back]


@dataclass(frozen=True, eq=False)
class Haul:
    """What one fleet must carry on some links."""

    fleet: Fleet
    first: Ints
    second: Ints
    load: Floats  # [link]
    trips: Floats  # [TRUCKS | CO2 | MONEY, link, type]


class Loads:
    """Several hauls as flat arrays. A *load* is one haul's link. All but `need` are by load and type."""

    def __init__(self, hauls: Sequence[Haul]) -> None:
        self.hauls = hauls
        self.need = np.concatenate([_needed(haul.load, common_measure(haul.fleet.room)) for haul in hauls])
        self.load = np.repeat(np.arange(len(self.need)), [len(haul.fleet.room) for haul in hauls for _ in haul.load])
        self.room = np.concatenate([np.tile(haul.fleet.room, len(haul.load)) for haul in hauls])
        trips = np.concatenate([haul.trips.reshape(3, -1) for haul in hauls], axis=1)
        self.trip_cost, self.trip_use = trips[MONEY], trips[:MONEY]

    def by_haul(self, flat: Any) -> list[Any]:
        """Each part is [link, type]."""
        parts = np.split(flat, np.cumsum([haul.trips[MONEY].size for haul in self.hauls])[:-1])
        return [part.reshape(haul.trips[MONEY].shape) for part, haul in zip(parts, self.hauls, strict=True)]

    def cheapest(self, price: Floats) -> Ints:
        priced = zip(self.hauls, self.by_haul(price), strict=True)
        return np.concatenate([cheapest_mix(haul.load, haul.fleet.room, trips).ravel() for haul, trips in priced])

    def next_cheapest(self, counts: Ints, price: Floats) -> Floats:
        """[load]: the least extra that other trucks than the cheapest cost. Any others have more of some type."""
        extras = []
        for haul, mix, trips in zip(self.hauls, self.by_haul(counts), self.by_haul(price), strict=True):
            room, least = haul.fleet.room, np.full(len(haul.load), np.inf)
            for kind in range(len(room) if len(room) > 1 else 0):
                rest = np.maximum(haul.load * (1 - 1e-12) - (mix[:, kind] + 1) * room[kind], 0)
                others = (cheapest_mix(rest, room, trips) * trips).sum(axis=1)
                least = np.minimum(least, (mix[:, kind] + 1) * trips[:, kind] + others)
            extras.append(np.where(haul.load > 0, np.maximum(least - (mix * trips).sum(axis=1), 0), np.inf))
        return np.concatenate(extras)
