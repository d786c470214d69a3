"""What an arc or a hub costs the search. A limit may be exceeded, at a penalty a parcel."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.flat import PER_KM, PER_TRIP, ROOM, Flat
from model.problem.arrays import Floats


@kernel
def mixed_trucks(fleet: Floats, km: float, need: float) -> float:
    """The cheapest mix of any two types. A finished design is sized again, exactly and with all types."""
    best = np.inf
    for one in fleet:
        trip = one[PER_TRIP] + one[PER_KM] * km
        most = np.ceil(need / one[ROOM])
        best = min(best, most * trip)
        for other in fleet:
            other_trip = other[PER_TRIP] + other[PER_KM] * km
            if other[ROOM] != one[ROOM] and other_trip * one[ROOM] >= trip * other[ROOM]:
                for fewer in range(1, int(min(most, 8.0)) + 1):
                    spent, rest = (most - fewer) * trip, need - (most - fewer) * one[ROOM]
                    if spent + rest / other[ROOM] * other_trip >= best:
                        break
                    best = min(best, spent + np.ceil(rest / other[ROOM]) * other_trip)
    return float(best)


@inline
def arc_cost(d: Flat, leg: int, origin: int, destination: int, c: int, parcels: float, penalty: float) -> float:
    cost = parcels * d.rate[origin, destination, c] * d.factor[leg]
    need = parcels - d.tolerance
    if need > 0:
        km = d.km[origin, destination]
        if d.types[leg, c] == 1:
            trip = d.fleet[leg, c, 0, PER_TRIP] + d.fleet[leg, c, 0, PER_KM] * km
            cost += np.ceil(need / d.fleet[leg, c, 0, ROOM]) * trip
        elif d.types[leg, c] > 1:
            cost += mixed_trucks(d.fleet[leg, c, : d.types[leg, c]], km, need)
        if d.limited and need > d.limit[origin, destination, c]:
            cost += penalty * (need - d.limit[origin, destination, c])
    return float(cost)


@inline
def hub_cost(d: Flat, hub: int, tier: int, load: float, penalty: float) -> float:
    """Overfilling a cheaper level is an option too, which gives the search a slope down to it."""
    best = np.inf
    for k in range(d.levels[hub, tier]):
        excess = load - d.tolerance - d.level[hub, tier, k, 0]
        best = min(best, d.level[hub, tier, k, 1] + (penalty * excess if excess > 0 else 0.0))
    return float(best)
