"""Instances whose answers can be worked out by hand: four towns on a line, 100 km and 1 a parcel apart."""

import math
from dataclasses import replace

import numpy as np

from model.problem.design import NO_HUB, Layout
from model.problem.instance import ALL_LEGS, LEGS, Dataset, Instance, Level, Vehicle
from model.problem.parameters import Parameters

A, B, C, D = range(4)
STEPS = np.abs(np.subtract.outer(np.arange(4.0), np.arange(4.0)))  # [town, town]: how far apart along the line

# In `line`: B is a small hub under the central hub C, and serves A.
LAYOUT = Layout(parent=(NO_HUB, C, C, NO_HUB), collect_hub=(B, B, C, C), deliver_hub=(B, B, C, C))
# In `two_families`: A and D are small hubs under the central hubs B and C.
FOUR_HUBS = Layout(parent=(B, B, C, C), collect_hub=(A, B, C, D), deliver_hub=(A, B, C, D))


def _lorries(legs):
    return tuple(
        Vehicle("lorry", 0, leg, capacity=60, cost_per_trip=2, cost_per_km=0.01, co2_kg_per_km=0.5) for leg in legs
    )


def line(dataset=None, **parameters):
    """The towns with a site for a small hub at B, and one for a central hub at C.

    `dataset` is a dict of the fields of the dataset that are to be replaced.
    """
    demand = np.zeros((1, 4, 4))
    demand[0, A, B] = 30
    demand[0, A, D] = 100
    demand[0, D, A] = 20
    base = Dataset(
        nodes=("A", "B", "C", "D"),
        commodities=("light",),
        demand=demand,
        cost=STEPS[None],
        levels=(Level(B, "small", "S", 140, 5), Level(B, "small", "L", 300, 8), Level(C, "central", "S", math.inf, 50)),
        vehicles=_lorries(LEGS),
        km=STEPS * 100,
    )
    return Instance(replace(base, **dataset or {}), Parameters(**{"trunk_factor": 0.5} | parameters))


def two_families(dataset=None, room=math.inf, **parameters):
    """The towns with direct lanes, small hubs at A and D, and central hubs of the capacity `room` at B and C."""
    small_levels = tuple(Level(node, "small", "S", 999, 0) for node in (A, D))
    central_levels = tuple(Level(node, "central", "S", room, 0, handling_cost=1) for node in (B, C))
    fields = {"levels": small_levels + central_levels, "vehicles": _lorries(ALL_LEGS)}
    rules = {"direct_lanes": True, "direct_factor": 0.8, "small_hubs": 2, "central_hubs": 2, "hub_hours": 1}
    return line(fields | (dataset or {}), **rules | parameters)


def limit(origin, destination, parcels):
    """The value of the argument `dataset` that limits one arc to so many parcels."""
    limits = np.full((1, 4, 4), np.inf)
    limits[0, origin, destination] = parcels
    return {"arc_limit": limits}


def with_vans(instance):
    """Add vans, which are cheaper a parcel than the lorries, but three times as many, and dirtier."""
    lorries = instance.dataset.vehicles
    vans = tuple(
        replace(
            lorry,
            name="van",
            capacity=lorry.capacity / 3,
            cost_per_trip=lorry.cost_per_trip / 4,
            cost_per_km=lorry.cost_per_km / 4,
            co2_kg_per_km=lorry.co2_kg_per_km / 2,
        )
        for lorry in lorries
    )
    return Instance(replace(instance.dataset, vehicles=lorries + vans), instance.parameters)
