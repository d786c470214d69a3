"""Tiny random instances of the basic model.

Tests name seeds that once showed a fault, so the draws must keep their order: add any new one last.
"""

import math

import numpy as np

from model.problem.instance import LEGS, Dataset, Instance, Level, Vehicle
from model.problem.parameters import Parameters

# Each tier has a fixed cost for a hub that holds all parcels, and a chance that a node is a site for it.
_TIERS = (("small", 500, 0.8), ("central", 1100, 0.55))
_SURE_SITE = ("central", 1)
_LEVELS = (("S", 0.5), ("L", 1.0))  # each with about the share of all parcels that it holds
# The name, capacity, cost per trip, cost per km and kg of CO2 per km.
_TRUCK_TYPES = (("lorry", 150, 40, 0.5, 0.9), ("van", 45, 15, 0.22, 0.2))


def pick(rng, *choices):
    """One of the choices, which may be of any type."""
    return choices[rng.integers(len(choices))]


def random_instance(seed, size=None, **changes):
    """An instance with asymmetric, non-metric costs, and every switch of the model drawn at random.

    It has 3 to 5 nodes unless `size` is given. `changes` replace parameters that were drawn.
    """
    rng = np.random.default_rng(seed)
    size = size or int(rng.integers(3, 6))
    dataset = _random_dataset(rng, size)
    parameters = {
        "small_hubs": pick(rng, None, None, 0, 1, 2, (1, 3)),
        "central_hubs": pick(rng, 1, 1, 2, (1, 3), (1, 3)),
        "collect_factor": pick(rng, 0.9, 2),
        "trunk_factor": pick(rng, 0.4, 0.8),
        "backbone_factor": pick(rng, None, 0.2),
        "deliver_factor": pick(rng, 0.89, 1.5),
        "demand_scale": pick(rng, 1, 1.16),
        "fixed_cost_scale": pick(rng, 1, 0.3),
        "allocation": pick(rng, "split", "single"),
        "local_sorting": pick(rng, True, True, False),
        "capacity_counts": pick(rng, "all", "collected"),
    }
    return Instance(dataset, Parameters(**parameters | changes))


def _random_dataset(rng, size):
    commodity_count = int(rng.integers(1, 3))
    shape = (commodity_count, size, size)
    demand = _random_demand(rng, shape)
    levels = _random_levels(rng, size, demand.sum())
    vehicles = _random_vehicles(rng, commodity_count)
    arc_limit = np.where(rng.random(shape) < 0.25, rng.integers(0, 400, shape), np.inf)
    off_diagonal = 1 - np.eye(size)
    return Dataset(
        nodes=tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:size]),
        commodities=("light", "heavy")[:commodity_count],
        demand=demand.astype(float),
        cost=rng.uniform(0.2, 6, shape).round(2) * off_diagonal,
        levels=levels,
        vehicles=vehicles,
        km=rng.integers(20, 400, (size, size)) * off_diagonal,
        arc_limit=arc_limit if rng.random() < 0.5 else None,
    )


def _random_demand(rng, shape):
    """Whole or fractional parcels, with some empty pairs. Now and then the first node has none at all."""
    parcels = rng.integers(0, 90, shape)
    has_parcels = rng.random(shape) < 0.8
    demand = np.where(has_parcels, parcels, 0) * rng.choice([1, 0.37])
    if rng.random() < 0.2:
        demand[:, 0, :] = 0
        demand[:, :, 0] = 0
    return demand


def _random_levels(rng, size, all_parcels):
    levels = []
    for tier, full_price, chance in _TIERS:
        for node in range(size):
            if rng.random() >= chance and (tier, node) != _SURE_SITE:
                continue
            for name, share in _LEVELS:
                is_unlimited = rng.random() < 0.1
                capacity = math.inf if is_unlimited else round(all_parcels * share * rng.uniform(0.6, 1.3))
                fixed_cost = round(full_price * share * rng.uniform(0.5, 1.5))
                levels.append(Level(node, tier, name, capacity, fixed_cost))
    return tuple(levels)


def _random_vehicles(rng, commodity_count):
    """No trucks, lorries, or lorries and vans. Their capacities differ from leg to leg."""
    truck_types = _TRUCK_TYPES[: rng.integers(0, 3)]
    return tuple(
        Vehicle(name, commodity, leg, capacity + 10 * position, per_trip, per_km, co2)
        for commodity in range(commodity_count)
        for position, leg in enumerate(LEGS)
        for name, capacity, per_trip, per_km, co2 in truck_types
    )
