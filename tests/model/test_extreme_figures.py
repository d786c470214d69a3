"""Figures far enough apart to trouble a solver's tolerances must never give a false proof."""

import math
from dataclasses import replace

import numpy as np
import pytest

from model.check.verdict import judge
from model.problem.instance import Instance, Level, Network
from model.problem.parameters import Parameters, SolverSettings
from model.solve import solve
from tests.enumeration import optimum, random_instance
from tests.seeds import with_seeds


def checked(instance, seconds):
    solution, best = judge(instance, solve(instance, SolverSettings(time_limit=seconds))).solution, optimum(instance)
    assert solution.status != "failed" and (solution.status != "infeasible" or best == math.inf)
    assert (solution.lower_bound or 0) <= best * (1 + 2e-7)
    return solution


@with_seeds(80, quick=15)
def test_trickles_beside_ordinary_volumes(seed):
    instance, rng = random_instance(seed, 4), np.random.default_rng(seed)
    demand = instance.network.demand
    trickles = np.where(rng.random(demand.shape) < 0.5, 10 ** rng.uniform(-8, -6.5), 1)
    checked(Instance(replace(instance.network, demand=demand * trickles), instance.parameters), 0.7)


@with_seeds(12, quick=4)
def test_a_fixed_cost_that_stands_for_never(seed):
    rng = np.random.default_rng(seed)
    cost = rng.uniform(1, 6, (1, 5, 5)).round(2) * (1 - np.eye(5))
    levels = tuple(
        Level(node, tier, "only", math.inf, float(rng.integers(50, 150)) if node < 2 else 1e15)
        for node in range(5)
        for tier in ("small", "central")
    )
    network = Network(tuple("ABCDE"), ("parcel",), np.full((1, 5, 5), 10.0), cost, levels, km=cost[0])
    instance = Instance(network, Parameters(central_hubs=(1, 2), allocation="single"))
    solution = checked(instance, 60)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(optimum(instance)))
