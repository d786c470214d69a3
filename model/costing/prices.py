"""The cost rules: what is charged for a hub, for a parcel's visit to it, for a parcel on an arc, and for a truck.

Every engine takes its prices from here. The five terms of the total cost are listed in docs/model.md.
"""

from collections.abc import Sequence

import numpy as np

from model.costing.streams import Streams
from model.costing.trucks import CO2, MONEY, TRUCKS, Fleet
from model.problem.arrays import Floats, Ints
from model.problem.instance import LINKS, Instance

# The last axis of a tariff: what is counted once a trip, then for each km there, then for each km back.
PER_TRIP = 0
PER_KM = 1  # add the direction, THERE or BACK


def fixed_costs(instance: Instance) -> Floats:
    """Return the fixed cost of building each level, times `fixed_cost_scale`, [level]."""
    scale = instance.parameters.fixed_cost_scale
    return np.array([level.fixed_cost * scale for level in instance.dataset.levels], dtype=float)


def handling_rates(instance: Instance) -> Floats:
    """Return the handling cost of one visit of one parcel, [level]. `fixed_cost_scale` does not scale it."""
    return np.array([level.handling_cost for level in instance.dataset.levels], dtype=float)


def hub_cost(fixed_cost: Floats, handling_rate: Floats, visits: Floats | float) -> Floats:
    """Return what a hub costs at each of some levels: the fixed cost, and handling for every visit.

    A parcel visits its collect hub, and the hub at the end of each arc between hubs.
    """
    return fixed_cost + handling_rate * visits


def routing_rates(instance: Instance, streams: Streams, kind: str, first: Ints, second: Ints) -> Floats:
    """Return the routing cost of one unit, times the factor of its leg, [THERE | BACK, stream, link].

    The links are of one `kind`, a key of `LINKS`, and run there from the nodes `first` to the nodes `second`.
    """
    leg_there, leg_back = LINKS[kind]
    there = streams.rate[:, first, second] * instance.parameters.factor(leg_there)
    back = streams.rate[:, second, first] * instance.parameters.factor(leg_back)
    return np.array([there, back])


def truck_tariff(
    instance: Instance,
    types: Sequence[Sequence[int]],
    directions: Sequence[int],
    cap_multipliers: tuple[float, float],
) -> Floats:
    """Return what one truck counts for, [TRUCKS | CO2 | MONEY, type, a trip | a km there | a km back].

    A truck's price is cost_per_trip + (cost_per_km + co2_price x co2_kg_per_km) x km, in each direction that it runs.

    Args:
        instance: The dataset and the scenario.
        types: The position in `Dataset.vehicles` of each type's row, [type][direction run].
        directions: The directions that each truck runs: one, or both on a round trip.
        cap_multipliers: Extra prices on a truck and on a kg of CO2, which stand in for relaxed caps.
    """
    tariff = np.zeros((3, len(types), 3))
    for truck_type, rows in enumerate(types):
        for direction, row in zip(directions, rows, strict=True):
            vehicle = instance.dataset.vehicles[row]
            tariff[TRUCKS, truck_type, PER_TRIP] += 1
            tariff[MONEY, truck_type, PER_TRIP] += vehicle.cost_per_trip
            tariff[MONEY, truck_type, PER_KM + direction] = vehicle.cost_per_km
            tariff[CO2, truck_type, PER_KM + direction] = vehicle.co2_kg_per_km or 0.0
    co2_price = instance.parameters.co2_price + cap_multipliers[CO2]
    tariff[MONEY] += cap_multipliers[TRUCKS] * tariff[TRUCKS] + co2_price * tariff[CO2]
    return tariff


def trip_figures(instance: Instance, fleet: Fleet, first: Ints, second: Ints) -> Floats:
    """Return what one truck counts for on each link from `first` to `second`, [TRUCKS | CO2 | MONEY, link, type].

    This applies the fleet's tariff to the link's km. The row MONEY is the truck's price.
    """
    tariff = fleet.figures[:, None]
    figures = np.repeat(tariff[..., PER_TRIP], len(first), axis=1)
    km = instance.dataset.km
    if km is None:
        return figures
    km_by_direction = (km[first, second], km[second, first])
    for direction in fleet.directions:
        figures += km_by_direction[direction][:, None] * tariff[..., PER_KM + direction]
    return figures
