"""One instance whose answers can be worked out by hand: four towns on a line, 100 km and 1 a parcel apart."""

import math
from dataclasses import replace

import numpy as np

from model.problem.design import NO_HUB, Layout
from model.problem.instance import LEGS, Dataset, Instance, Level, Vehicle
from model.problem.parameters import Parameters

A, B, C, D = range(4)
STEPS = np.abs(np.subtract.outer(np.arange(4.0), np.arange(4.0)))

# B is a small hub under the central hub C, and serves A.
LAYOUT = Layout(parent=(NO_HUB, C, C, NO_HUB), collect_hub=(B, B, C, C), deliver_hub=(B, B, C, C))


def line(dataset=None, **parameters):
    demand = np.zeros((1, 4, 4))
    demand[0, A, B], demand[0, A, D], demand[0, D, A] = 30, 100, 20
    base = Dataset(
        nodes=("A", "B", "C", "D"),
        commodities=("light",),
        demand=demand,
        cost=STEPS[None],
        levels=(Level(B, "small", "S", 140, 5), Level(B, "small", "L", 300, 8), Level(C, "central", "S", math.inf, 50)),
        vehicles=tuple(Vehicle("lorry", 0, leg, 60, 2, 0.01, 0.5) for leg in LEGS),
        km=STEPS * 100,
    )
    return Instance(replace(base, **dataset or {}), Parameters(**{"trunk_factor": 0.5} | parameters))


def limit(origin, destination, parcels):
    limits = np.full((1, 4, 4), np.inf)
    limits[0, origin, destination] = parcels
    return {"arc_limit": limits}
