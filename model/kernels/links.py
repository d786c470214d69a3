"""The price of a link between hubs, as kernels see it: the compiled twin of `model/costing/links.py`.

A link is named by its leg there, from `first` to `second`. Its loads are of one stream `c`.
"""

import numpy as np

from model.costing.trucks import MONEY
from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, DIRECT, DOWN, PER_KM, PER_KM_BACK, PER_TRIP, ROOM, UP, KernelData
from model.problem.arrays import Ints

WHOLE = np.inf  # as a steepness: trucks at their true price
_MOST_SWAPPED = 8  # trucks of the best type that others replace; more pays only where types cost nearly the same


@inline
def leg_back(leg: int) -> int:
    return DOWN if leg == UP else leg


@inline
def leg_between(parent: Ints, origin: int, destination: int) -> int:
    """Of the arc between two different hubs."""
    if parent[origin] == origin and parent[destination] == destination:
        return BACKBONE
    return UP if parent[origin] == destination else DOWN if parent[destination] == origin else DIRECT


@inline
def trip(d: KernelData, figure: int, leg: int, origin: int, destination: int, c: int, kind: int) -> float:
    """What one truck of a type counts for, with its way back if it makes a round trip."""
    out = d.fleet[figure, leg, c, kind, PER_TRIP] + d.fleet[figure, leg, c, kind, PER_KM] * d.km[origin, destination]
    return float(out + d.fleet[figure, leg, c, kind, PER_KM_BACK] * d.km[destination, origin] if d.round_trips else out)


@kernel
def _mixed_trucks(d: KernelData, figure: int, leg: int, origin: int, destination: int, c: int, need: float) -> float:
    """The cheapest mix of any two types. A finished design is sized again, exactly and with all types."""
    best = np.inf
    for one in range(d.types[leg, c]):
        room, price = d.fleet[figure, leg, c, one, ROOM], trip(d, figure, leg, origin, destination, c, one)
        most = np.ceil(need / room)
        best = min(best, most * price)
        for other in range(d.types[leg, c]):
            other_room = d.fleet[figure, leg, c, other, ROOM]
            other_price = trip(d, figure, leg, origin, destination, c, other)
            if other_room == room or other_price * room < price * other_room:
                continue
            for fewer in range(1, int(min(most, _MOST_SWAPPED)) + 1):
                spent, rest = (most - fewer) * price, need - (most - fewer) * room
                if spent + rest / other_room * other_price >= best:
                    break
                best = min(best, spent + np.ceil(rest / other_room) * other_price)
    return float(best)


@inline
def _whole_trucks(
    d: KernelData, figure: int, leg: int, origin: int, destination: int, c: int, load: float, steep: float
) -> float:
    """The last truck is paid in full once it is 1 / `steep` full, which gives a search a slope to one fewer."""
    need = load - d.tolerance
    if need <= 0 or d.types[leg, c] == 0:
        return 0.0
    if d.types[leg, c] > 1:
        return _mixed_trucks(d, figure, leg, origin, destination, c, need)
    filled = need / d.fleet[figure, leg, c, 0, ROOM]
    count = np.ceil(filled)
    if steep < WHOLE:
        count = min(count, count - 1 + (filled - count + 1) * steep)
    return float(count * trip(d, figure, leg, origin, destination, c, 0))


@inline
def trucks(
    d: KernelData, figure: int, leg: int, first: int, second: int, c: int, there: float, back: float, steep: float
) -> float:
    """The least money, trucks or CO2 with which whole trucks carry the loads."""
    out = _whole_trucks(d, figure, leg, first, second, c, max(there, back) if d.round_trips else there, steep)
    return out if d.round_trips else out + _whole_trucks(d, figure, leg_back(leg), second, first, c, back, steep)


@inline
def arc_limit(d: KernelData, first: int, second: int, c: int, there: float, back: float) -> float:
    """The parcels over the limits of the link's arcs."""
    if not d.limited:
        return 0.0
    out = max(there - d.tolerance - d.limit[first, second, c], 0.0)
    return float(out + max(back - d.tolerance - d.limit[second, first, c], 0.0))


@inline
def _routing(d: KernelData, leg: int, origin: int, destination: int, c: int, parcels: float) -> float:
    """What rounding leaves of a load is free, or a prohibitive rate would make a cost of it."""
    return float(parcels * d.rate[origin, destination, c] * d.factor[leg]) if parcels > d.tolerance else 0.0


@inline
def link_cost(
    d: KernelData, leg: int, first: int, second: int, c: int, there: float, back: float, penalty: float, steep: float
) -> float:
    """With a penalty for each parcel over a limit."""
    routing = _routing(d, leg, first, second, c, there) + _routing(d, leg_back(leg), second, first, c, back)
    cost = min(routing + trucks(d, MONEY, leg, first, second, c, there, back, steep), d.cost_cap)
    excess = arc_limit(d, first, second, c, there, back)
    return cost + penalty * excess if excess > 0 else cost


@inline
def routing_rate(d: KernelData, leg: int, origin: int, destination: int, c: int) -> float:
    return float(min(d.rate[origin, destination, c] * d.factor[leg], d.dearest_rate[c]))


@inline
def truck_rate(d: KernelData, leg: int, origin: int, destination: int, c: int) -> float:
    """At most what a parcel costs in a full truck of the best type."""
    least = d.dearest_rate[c] if d.types[leg, c] else 0.0
    for kind in range(d.types[leg, c]):
        least = min(least, trip(d, MONEY, leg, origin, destination, c, kind) / d.fleet[MONEY, leg, c, kind, ROOM])
    return float(least)


@kernel
def _part_load(d: KernelData, leg: int, origin: int, destination: int, c: int, load: float) -> float:
    """The best type runs whole, and what it leaves goes at the rate of the second best."""
    need = load - d.tolerance
    if need <= 0 or d.types[leg, c] == 0:
        return 0.0
    room, best, second = 1.0, np.inf, np.inf
    for kind in range(d.types[leg, c]):
        rate = trip(d, MONEY, leg, origin, destination, c, kind) / d.fleet[MONEY, leg, c, kind, ROOM]
        second = min(second, max(best, rate))
        if rate < best:
            room, best = d.fleet[MONEY, leg, c, kind, ROOM], rate
    last = need - (np.ceil(need / room) - 1) * room  # what the last truck holds
    extra = (room - last) * best
    return float(min(extra, last * (second - best)) if second < np.inf else extra)


@inline
def part_loads(
    d: KernelData, leg: int, first: int, second: int, c: int, there: float, back: float, tilt: float
) -> float:
    """At least what the link's whole trucks cost beyond `truck_rate`; inf over a limit.

    On a round trip that rate has been paid for `tilt` x the load there + (1 - `tilt`) x the load back.
    """
    if arc_limit(d, first, second, c, there, back) > 0:
        return np.inf
    if d.round_trips:
        unpaid = max(there, back) - (tilt * there + (1 - tilt) * back)
        extra = _part_load(d, leg, first, second, c, max(there, back)) + unpaid * truck_rate(d, leg, first, second, c)
    else:
        extra = _part_load(d, leg, first, second, c, there) + _part_load(d, leg_back(leg), second, first, c, back)
    return float(min(extra, d.cost_cap))
