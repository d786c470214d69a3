"""The price of a link between hubs, as kernels see it: the compiled twin of `model/costing/links.py`.

A link is two opposite arcs. Its `leg` is that of the arc from its `first` hub to its `second`, which carries the load
`there`. The other arc carries the load `back`. Every function here prices one `stream`.
A `measure` says what a truck counts for: TRUCKS, CO2 or MONEY.
"""

import numpy as np

from model.costing.trucks import MONEY
from model.kernels.compiling import inline, kernel
from model.kernels.data import (
    BACKBONE,
    DIRECT,
    DOWN,
    FLEET_PER_KM,
    FLEET_PER_KM_BACK,
    FLEET_PER_TRIP,
    ROOM,
    UP,
    KernelData,
)
from model.problem.arrays import Ints

INFINITELY_STEEP = np.inf  # the steepness at which trucks have their true price
# The most trucks of the best type that a mix replaces by another type. More pays only where types cost nearly the same.
_MOST_REPLACED = 8


@inline
def leg_back(leg: int) -> int:
    """Return the leg of a link's arc back."""
    return DOWN if leg == UP else leg


@inline
def leg_between(parent: Ints, origin: int, destination: int) -> int:
    """Return the leg of the arc between two different hubs, given each hub's `parent` [node]."""
    if parent[origin] == origin and parent[destination] == destination:
        return BACKBONE
    if parent[origin] == destination:
        return UP
    if parent[destination] == origin:
        return DOWN
    return DIRECT


@inline
def link_cost(
    data: KernelData,
    leg: int,
    first: int,
    second: int,
    stream: int,
    there: float,
    back: float,
    penalty: float,
    steepness: float,
) -> float:
    """Return the cost of a link's routing and trucks, up to the cost cap, plus `penalty` for each parcel over a limit.

    `steepness` is as in `trucks`.
    """
    routing_there = _routing_cost(data, leg, first, second, stream, there)
    routing_back = _routing_cost(data, leg_back(leg), second, first, stream, back)
    truck_cost = trucks(data, MONEY, leg, first, second, stream, there, back, steepness)
    cost = min(routing_there + routing_back + truck_cost, data.cost_cap)
    excess = arc_limit(data, first, second, stream, there, back)
    return cost + penalty * excess if excess > 0 else cost


@inline
def _routing_cost(data: KernelData, leg: int, origin: int, destination: int, stream: int, load: float) -> float:
    # What rounding leaves of a load is free, or a prohibitive rate would make a cost of it.
    return float(load * data.rate[origin, destination, stream] * data.factor[leg]) if load > data.tolerance else 0.0


@inline
def arc_limit(data: KernelData, first: int, second: int, stream: int, there: float, back: float) -> float:
    """Return the parcels over the limits of a link's two arcs."""
    if not data.has_arc_limits:
        return 0.0
    excess_there = max(there - data.tolerance - data.limit[first, second, stream], 0.0)
    excess_back = max(back - data.tolerance - data.limit[second, first, stream], 0.0)
    return float(excess_there + excess_back)


@inline
def trucks(
    data: KernelData,
    measure: int,
    leg: int,
    first: int,
    second: int,
    stream: int,
    there: float,
    back: float,
    steepness: float,
) -> float:
    """Return the least money, trucks or CO2 with which whole trucks carry a link's loads.

    With one type of truck, the last one counts in full once it is 1 / `steepness` full, and in proportion before that.
    This gives a search a slope towards one truck fewer. INFINITELY_STEEP gives the true amount.
    """
    load = max(there, back) if data.round_trips else there
    amount = _trucks_on_arc(data, measure, leg, first, second, stream, load, steepness)
    if not data.round_trips:
        amount += _trucks_on_arc(data, measure, leg_back(leg), second, first, stream, back, steepness)
    return amount


@inline
def _trucks_on_arc(
    data: KernelData, measure: int, leg: int, origin: int, destination: int, stream: int, load: float, steepness: float
) -> float:
    need = load - data.tolerance
    if need <= 0 or data.truck_type_count[leg, stream] == 0:
        return 0.0
    if data.truck_type_count[leg, stream] > 1:
        return _cheapest_mix(data, measure, leg, origin, destination, stream, need)
    truckloads = need / data.fleet[measure, leg, stream, 0, ROOM]
    count = np.ceil(truckloads)
    if steepness < INFINITELY_STEEP:
        last_fill = truckloads - count + 1
        count = min(count, count - 1 + last_fill * steepness)
    return float(count * _trip(data, measure, leg, origin, destination, stream, 0))


@kernel
def _cheapest_mix(
    data: KernelData, measure: int, leg: int, origin: int, destination: int, stream: int, need: float
) -> float:
    """Return the price of the cheapest mix of two types. A finished design is sized again, exactly and with all."""
    least = np.inf
    for main_type in range(data.truck_type_count[leg, stream]):
        room = data.fleet[measure, leg, stream, main_type, ROOM]
        price = _trip(data, measure, leg, origin, destination, stream, main_type)
        count_alone = np.ceil(need / room)
        least = min(least, count_alone * price)
        for other_type in range(data.truck_type_count[leg, stream]):
            other_room = data.fleet[measure, leg, stream, other_type, ROOM]
            other_price = _trip(data, measure, leg, origin, destination, stream, other_type)
            if other_room == room or other_price * room < price * other_room:  # the main type is the cheaper a parcel
                continue
            for replaced in range(1, int(min(count_alone, _MOST_REPLACED)) + 1):
                spent = (count_alone - replaced) * price
                rest = need - (count_alone - replaced) * room
                if spent + rest / other_room * other_price >= least:  # not even fractional trucks would do better
                    break
                least = min(least, spent + np.ceil(rest / other_room) * other_price)
    return float(least)


@inline
def _trip(
    data: KernelData, measure: int, leg: int, origin: int, destination: int, stream: int, truck_type: int
) -> float:
    """Return what one truck counts for, with its way back if it makes a round trip."""
    amount = data.fleet[measure, leg, stream, truck_type, FLEET_PER_TRIP]
    amount += data.fleet[measure, leg, stream, truck_type, FLEET_PER_KM] * data.km[origin, destination]
    if data.round_trips:
        amount += data.fleet[measure, leg, stream, truck_type, FLEET_PER_KM_BACK] * data.km[destination, origin]
    return float(amount)


# The bound splits a link's price into rates for each unit, and a remainder for trucks that are not full.


@inline
def routing_rate(data: KernelData, leg: int, origin: int, destination: int, stream: int) -> float:
    """Return the routing cost of one unit on an arc, up to the rate that the cost cap allows."""
    return float(min(data.rate[origin, destination, stream] * data.factor[leg], data.dearest_rate[stream]))


@inline
def truck_rate(data: KernelData, leg: int, origin: int, destination: int, stream: int) -> float:
    """Return what one unit costs in a full truck of the best type, up to the rate that the cost cap allows."""
    least = data.dearest_rate[stream] if data.truck_type_count[leg, stream] else 0.0
    for truck_type in range(data.truck_type_count[leg, stream]):
        least = min(least, _full_truck_rate(data, leg, origin, destination, stream, truck_type))
    return float(least)


@inline
def _full_truck_rate(data: KernelData, leg: int, origin: int, destination: int, stream: int, truck_type: int) -> float:
    price = _trip(data, MONEY, leg, origin, destination, stream, truck_type)
    return float(price / data.fleet[MONEY, leg, stream, truck_type, ROOM])


@inline
def part_loads(
    data: KernelData, leg: int, first: int, second: int, stream: int, there: float, back: float, direction_weight: float
) -> float:
    """Return a lower bound on what a link's whole trucks cost beyond `truck_rate`, or infinity over a limit.

    On a round trip, that rate has been paid for `direction_weight` of the load there and the rest of the load back.
    """
    if arc_limit(data, first, second, stream, there, back) > 0:
        return np.inf
    if data.round_trips:
        load = max(there, back)
        unpaid = load - (direction_weight * there + (1 - direction_weight) * back)
        extra = _part_load(data, leg, first, second, stream, load)
        extra += unpaid * truck_rate(data, leg, first, second, stream)
    else:
        extra = _part_load(data, leg, first, second, stream, there)
        extra += _part_load(data, leg_back(leg), second, first, stream, back)
    return float(min(extra, data.cost_cap))


@kernel
def _part_load(data: KernelData, leg: int, origin: int, destination: int, stream: int, load: float) -> float:
    """Return that lower bound for one arc.

    Trucks of the best type run whole. Either the last one is paid in full, or its load goes at the second-best rate.
    """
    need = load - data.tolerance
    if need <= 0 or data.truck_type_count[leg, stream] == 0:
        return 0.0
    room = 1.0
    best_rate = np.inf
    second_rate = np.inf
    for truck_type in range(data.truck_type_count[leg, stream]):
        rate = _full_truck_rate(data, leg, origin, destination, stream, truck_type)
        second_rate = min(second_rate, max(best_rate, rate))
        if rate < best_rate:
            room = data.fleet[MONEY, leg, stream, truck_type, ROOM]
            best_rate = rate
    last_load = need - (np.ceil(need / room) - 1) * room
    extra = (room - last_load) * best_rate
    if second_rate < np.inf:
        extra = min(extra, last_load * (second_rate - best_rate))
    return float(extra)
