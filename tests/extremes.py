"""Tiny studies in other units, with prohibitive prices or other labels, and the ways to solve them."""

import math
from dataclasses import replace

import numpy as np

from model.check.verdict import judge
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.solve import solve
from model.tuning.proof import ProofParameters
from model.tuning.schedule import ScheduleParameters
from model.tuning.tuning import Tuning
from tests.enumeration import layouts, optimum, walk
from tests.limited_instances import limited_instance
from tests.random_instances import random_instance

# `milp` solves a study whole, `kernels` sends a tiny one the way of a large one, and `tree` also branches all it can.
TUNINGS = {
    "milp": Tuning(schedule=ScheduleParameters(tiny_size=10**6)),
    "kernels": Tuning(schedule=ScheduleParameters(tiny_size=0)),
    "tree": Tuning(
        schedule=ScheduleParameters(tiny_size=0),
        proof=ProofParameters(small_mip=0, small_mip_with_trucks=0, small_lane_mip=0),
    ),
}
ENGINES = tuple(TUNINGS)


def changed(instance, **dataset):
    """Return the instance with these fields of its dataset replaced."""
    return Instance(replace(instance.dataset, **dataset), instance.parameters)


def drawn(seed):
    """Some have caps, some sparse demand, and some arc limits just at, or just under, what a layout needs."""
    rng = np.random.default_rng([seed, 1])
    if rng.random() < 0.15:
        return limited_instance(seed, 3)
    instance = random_instance(seed, int(rng.integers(3, 5)))
    demand = instance.dataset.demand
    if rng.random() < 1 / 3:
        instance = changed(instance, demand=demand * (rng.random(demand.shape) < 0.3))
    some = list(layouts(instance)) if rng.random() < 1 / 3 else []
    if some:
        limits = np.full(demand.shape, np.inf)
        for (_, a, b, kind), parcels in walk(instance, some[rng.integers(len(some))])[0].items():
            limits[kind, a, b] = parcels * rng.choice([1, 1, 0.99, np.inf])
        instance = changed(instance, arc_limit=limits)
    return instance


def in_units(instance, parcels=1.0, money=1.0, km=1.0):
    """The same study, whose designs cost `money` times as much."""
    dataset = instance.dataset
    parameters = instance.parameters
    levels = [
        replace(
            x,
            capacity=x.capacity * parcels,
            fixed_cost=x.fixed_cost * money,
            handling_cost=x.handling_cost * money / parcels,
        )
        for x in dataset.levels
    ]
    vehicles = [
        replace(
            v,
            capacity=v.capacity * parcels,
            cost_per_trip=v.cost_per_trip * money,
            cost_per_km=v.cost_per_km * money / km,
            co2_kg_per_km=v.co2_kg_per_km / km,
        )
        for v in dataset.vehicles
    ]
    return changed(
        instance.changed(
            speed_kmh=parameters.speed_kmh * km,
            co2_price=parameters.co2_price * money,
            max_access_km=parameters.max_access_km and parameters.max_access_km * km,
        ),
        demand=dataset.demand * parcels,
        cost=dataset.cost * money / parcels,
        km=dataset.km * km,
        levels=tuple(levels),
        vehicles=tuple(vehicles),
        arc_limit=None if dataset.arc_limit is None else dataset.arc_limit * parcels,
    )


def rescaled(instance, rng):
    """Parcels, money and km each change their unit, most of the time."""
    factors = {name: 10.0 ** rng.integers(-3, 10) for name in ("parcels", "money", "km") if rng.random() < 0.7}
    return in_units(instance, **factors), factors.get("money", 1.0)


def with_prohibitive_prices(instance, rng):
    """One to three roads, by cost, by length or by having none; now and then a level or a type of truck too."""
    dataset = instance.dataset
    never = 10.0 ** rng.choice([6, 9, 12, 15, 15])
    roads = np.zeros(dataset.km.shape, dtype=bool)
    for _ in range(rng.integers(1, 4)):
        a, b = rng.choice(instance.size, 2, replace=False)
        roads[a, b] = True
        roads[b, a] = rng.random() < 0.8
    how = (
        {"cost": np.where(roads, never, dataset.cost)},
        {"cost": np.where(roads, never / 100, dataset.cost), "km": np.where(roads, never, dataset.km)},
        {"km": np.where(roads, never, dataset.km)},
        {"no_road": np.broadcast_to(roads, dataset.cost.shape)},
    )[rng.choice([0, 0, 1, 2, 3])]
    levels = [replace(x, fixed_cost=never) if rng.random() < 0.05 else x for x in dataset.levels]
    vehicles = [replace(v, cost_per_trip=never) if rng.random() < 0.02 else v for v in dataset.vehicles]
    return changed(instance, levels=tuple(levels), vehicles=tuple(vehicles), **how), None


def relabelled(instance, rng):
    """The nodes come in another order."""
    dataset = instance.dataset
    old = rng.permutation(instance.size)
    tables = {name: getattr(dataset, name) for name in ("demand", "cost", "km", "arc_limit", "drive_hours", "no_road")}
    tables = {name: table[..., old, :][..., old] for name, table in tables.items() if table is not None}
    levels = tuple(replace(level, node=int(np.argsort(old)[level.node])) for level in dataset.levels)
    return changed(instance, nodes=tuple(dataset.nodes[k] for k in old), levels=levels, **tables), 1.0


def lopsided(instance, rng):
    """Some pairs, or all, send up to a billion times as much, in trucks that stay as small as they were."""
    dataset = instance.dataset
    times = 10.0 ** rng.integers(3, 10)
    shape = dataset.demand.shape
    vast = (np.eye(instance.size, dtype=bool), rng.random(shape) < 0.15, np.ones(shape, dtype=bool))[rng.integers(3)]
    demand = np.where(vast, times, 1) * dataset.demand
    room = max(demand.sum(), 1) / max(dataset.demand.sum(), 1)
    levels = tuple(replace(x, capacity=x.capacity * room) for x in dataset.levels)
    vehicles = tuple(v for v in dataset.vehicles if v.name == "lorry")
    return changed(instance, demand=demand, levels=levels, vehicles=vehicles, arc_limit=None), None


# Each returns the changed instance, and the factor by which its optimum changes, or None if that is not known.
CHANGES = (rescaled, with_prohibitive_prices, relabelled, lopsided)


def solved(instance, engine, seconds=30):
    """Return the checked solution from one of the ENGINES."""
    settings = SolverSettings(method="exact", time_limit=seconds)
    return judge(instance, solve(instance, settings, tuning=TUNINGS[engine])).solution


def fault(solution, best):
    """What is wrong with a solution, given the enumerated optimum; empty if nothing is."""
    if solution.status != ("infeasible" if best == math.inf else "optimal"):
        return f"status {solution.status} where the optimum is {best}: {solution.message}"
    if best < math.inf and not best * (1 - 1e-9) <= solution.cost <= best * (1 + 1.001e-7):
        return f"cost {solution.cost} where the optimum is {best}"
    if best < math.inf and solution.lower_bound > best * (1 + 1e-9):
        return f"bound {solution.lower_bound} where the optimum is {best}"
    if "withdrawn" in solution.log:
        return "a proof was withdrawn"
    return "an error" if "Traceback" in solution.log else ""


def trial(seed, change, engine, draw=drawn):
    """Draw a study, change it, solve it with an engine, and return the `fault` of that solution."""
    original = draw(seed)
    instance, times = change(original, np.random.default_rng([seed, 2]))
    best = optimum(instance)
    # The tolerance is a millionth in any unit, so it can let a design through once volumes or km have shrunk.
    shrunk = instance.demand.sum() < original.demand.sum() * (1 - 1e-9) or instance.dataset.km.max() < 1
    if times and not shrunk:
        assert math.isclose(best, times * optimum(original), rel_tol=1e-9)
    return fault(solved(instance, engine), best)
