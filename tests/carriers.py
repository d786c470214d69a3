"""Tiny random instances that draw a carrier's rules together with all others.

Tests name seeds that once showed a fault, so the draws must keep their order: add any new one last.
"""

import functools
from dataclasses import replace

import numpy as np

from model.problem.design import NO_HUB
from model.problem.instance import LEGS, SHARED, Instance, Vehicle
from tests.enumeration import farthest, feasible_costs, outcomes
from tests.limited_instances import draw_limits
from tests.random_instances import pick, random_instance

# The name, capacity, cost per trip, cost per km and kg of CO2 per km.
_TRUCK_TYPES = (("lorry", 150, 40, 0.5, 0.9), ("van", 60, 15, 0.22, 0.2))
_PAIRS_WITH_LANES = 7  # so few pairs with parcels keep the shortcuts few enough to try them all


@functools.cache
def carrier(seed, size=None):
    """An instance of 3 or 4 nodes with a carrier's costs and limits."""
    rng = np.random.default_rng([seed, 4])
    size = size or int(rng.choice([3, 4, 4]))
    return _with_limits(operating(seed, size), rng)


@functools.cache
def laned(seed, size=None):
    """An instance like those of `carrier`, with direct lanes and sparse demand."""
    rng = np.random.default_rng([seed, 5])
    size = size or int(rng.choice([3, 4, 4, 4]))
    instance = with_lanes(operating(seed, size), rng)
    dataset = instance.dataset
    has_parcels = rng.permutation(size**2).reshape(size, size) < _PAIRS_WITH_LANES
    dataset = replace(dataset, demand=np.where(has_parcels, 2 * dataset.demand, 0.0))
    changes = {}
    if rng.random() >= 0.85:
        dataset = replace(dataset, vehicles=())
        changes = {"shared_trucks": False, "round_trips": False}
    changes["small_hubs"] = pick(rng, None, (1, 3), (2, 3))
    changes["central_hubs"] = pick(rng, (1, 1), (1, 3), (2, 2))
    return _with_limits(Instance(dataset, instance.parameters).changed(**changes), rng)


def operating(seed, size):
    """An instance with the rules that change costs: shared trucks, round trips, handling, scales and closed roads."""
    rng = np.random.default_rng([seed, 3])
    instance = random_instance(seed, size, demand_scale=0.7)
    dataset = _with_operating_data(instance.dataset, rng)

    rules = {"shared_trucks": bool(rng.random() < 0.6), "hub_hours": float(rng.choice([0, 1.5]))}
    if rng.random() < 0.5:
        rules |= {"round_trips": True, "allocation": "single"}
    for name in ("origin_scale", "destination_scale"):
        if rng.random() < 0.3:
            rules[name] = {pick(rng, *dataset.nodes): float(rng.choice([0, 0.5, 1.6]))}
    if rng.random() < 0.15:
        no_road = (rng.random((1, size, size)) < 0.15) & ~np.eye(size, dtype=bool)
        dataset = replace(dataset, no_road=no_road.repeat(len(dataset.commodities), axis=0))
    return Instance(dataset, instance.parameters).changed(**rules)


def with_lanes(instance, rng):
    """The instance with direct lanes, and with costs and trucks under which shortcuts often pay, and often do not."""
    dataset = instance.dataset
    direct_vehicles = _random_vehicles(rng, len(dataset.commodities), ["direct"]) if dataset.vehicles else ()
    levels = tuple(
        replace(level, fixed_cost=level.fixed_cost * 0.3) if level.tier == "small" else level
        for level in dataset.levels
    )
    dataset = replace(dataset, vehicles=dataset.vehicles + direct_vehicles, levels=levels)
    return Instance(dataset, instance.parameters).changed(direct_lanes=True, direct_factor=pick(rng, None, 0.5, 1.3))


def _with_operating_data(dataset, rng):
    """Add sizes of parcels and new trucks and, each half of the time, handling, one mix of goods and driving hours."""
    commodity_count = len(dataset.commodities)
    has_handling, has_one_mix, has_drive_hours = rng.random(3) < 0.5
    if has_one_mix:
        shares = np.array([0.9, 0.45])[:commodity_count, None, None]
        dataset = replace(dataset, demand=dataset.demand[:1] * shares)
    sizes = rng.choice([0.5, 1, 1.7, 2.5], commodity_count)
    vehicles = _random_vehicles(rng, commodity_count, LEGS)
    levels = []
    for level in dataset.levels:
        handling_cost = round(rng.uniform(0, 1.5), 2)
        levels.append(replace(level, handling_cost=handling_cost if has_handling else 0.0))
    drive_hours = None
    if has_drive_hours:
        drive_hours = np.where(dataset.km > 0, rng.uniform(0.5, 8, dataset.km.shape).round(1), 0.0)
    return replace(dataset, sizes=sizes, vehicles=vehicles, levels=tuple(levels), drive_hours=drive_hours)


def _random_vehicles(rng, commodity_count, legs):
    """Trucks whose every row has figures of its own. A van may lack a leg, and so be of no use on round trips."""
    truck_types = _TRUCK_TYPES[: rng.integers(1, 3)]
    vehicles = []
    for commodity in (*range(commodity_count), SHARED):
        scale = 2 if commodity == SHARED else 1
        for leg in legs:
            for name, usual_capacity, usual_per_trip, per_km, co2 in truck_types:
                if name == "lorry" or rng.random() < 0.8:
                    capacity = float(scale * usual_capacity + rng.integers(40))
                    per_trip = usual_per_trip + float(rng.integers(6))
                    vehicles.append(Vehicle(name, commodity, leg, capacity, per_trip, per_km, co2))
    return tuple(vehicles)


def _with_limits(instance, rng):
    """Add limits at or near the figures of some design, so that they often bind, and now and then cannot be met."""
    feasible_layouts = list(feasible_costs(instance))
    if not feasible_layouts:
        return instance
    instance = _with_site_rules(instance, rng, pick(rng, *feasible_layouts))
    return _with_caps(instance, rng)


def _with_site_rules(instance, rng, layout):
    """Add some of: the layout's hubs as a built network, its catchment, a price of CO2, an open and a closed site."""
    names = instance.dataset.nodes
    rules = {
        "built": _random_levels_of(layout, names, rng),
        "max_access_km": max(float(farthest(instance, layout)) - rng.choice([0, 0, 0.01]), 0),
        "co2_price": 1.5,
        "open": (pick(rng, *names),),
        "closed": (pick(rng, *names),),
    }
    co2_chance = 0.15 if instance.dataset.vehicles else 0.0
    chances = {"built": 0.2, "max_access_km": 0.35, "co2_price": co2_chance, "open": 0.12, "closed": 0.12}
    return instance.changed(**{name: rules[name] for name, chance in chances.items() if rng.random() < chance})


def _random_levels_of(layout, names, rng):
    """A value of `built` that has the layout's hubs, most of them large."""
    built = {}
    for node, parent in enumerate(layout.parent):
        if parent != NO_HUB:
            tier = "central" if parent == node else "small"
            level_name = "L" if rng.random() < 0.75 else "S"
            built[names[node]] = (tier, level_name)
    return built


def _with_caps(instance, rng):
    """Add some of the limits on trucks, CO2 and hours. That on hours has two chances."""
    chosen = [name for name in ("max_trucks", "max_co2_kg", "max_hours", "max_hours") if rng.random() < 0.2]
    if not instance.dataset.vehicles:
        chosen = [name for name in chosen if name == "max_hours"]
    if "max_hours" in chosen:
        instance = instance.changed(min_on_time=float(rng.choice([0, 0.6, 0.8, 0.9, 1])))
    rows = outcomes(instance) if chosen else ()
    if len(rows) == 0:
        return instance.changed(min_on_time=1.0)
    limits = draw_limits(rng, rows)
    return instance.changed(**{name: limits[name] for name in chosen})
