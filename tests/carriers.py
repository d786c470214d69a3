"""Tiny random studies that draw a carrier's rules together with all others."""

import functools
import math
from dataclasses import replace

import numpy as np

from model.problem.design import NO_HUB
from model.problem.instance import ALL_LEGS, LEGS, SHARED, Instance, Vehicle
from tests.enumeration import cost_of, farthest, layouts, outcomes, random_instance


def _vehicles(rng, kinds, legs=LEGS):
    """Each row has figures of its own. A van may lack a leg, and so be of no use on round trips."""
    types = [("lorry", 150, 40, 0.5, 0.9), ("van", 60, 15, 0.22, 0.2)][: rng.integers(1, 3)]
    return tuple(
        Vehicle(
            name,
            kind,
            leg,
            float(room * (1 + (kind == SHARED)) + rng.integers(40)),
            per_trip + float(rng.integers(6)),
            per_km,
            co2,
        )
        for kind in (*range(kinds), SHARED)
        for leg in legs
        for name, room, per_trip, per_km, co2 in types
        if name == "lorry" or rng.random() < 0.8
    )


def operating(seed, size):
    """With the rules that change costs."""
    rng, instance = np.random.default_rng([seed, 3]), random_instance(seed, size, demand_scale=0.7)
    dataset, names = instance.dataset, instance.dataset.nodes
    kinds, handled, one_mix, timed = len(dataset.demand), *(rng.random(3) < 0.5)
    dataset = replace(
        dataset,
        demand=dataset.demand[:1] * np.array([0.9, 0.45])[:kinds, None, None] if one_mix else dataset.demand,
        sizes=rng.choice([0.5, 1, 1.7, 2.5], kinds),
        vehicles=_vehicles(rng, kinds),
        levels=tuple(replace(x, handling_cost=handled * round(rng.uniform(0, 1.5), 2)) for x in dataset.levels),
        drive_hours=rng.uniform(0.5, 8, dataset.km.shape).round(1) * (dataset.km > 0) if timed else None,
    )
    rules = {"shared_trucks": bool(rng.random() < 0.6), "hub_hours": float(rng.choice([0, 1.5]))}
    if rng.random() < 0.5:
        rules |= {"round_trips": True, "allocation": "single"}
    for key in ("origin_scale", "destination_scale"):
        if rng.random() < 0.3:
            rules[key] = {names[rng.integers(size)]: float(rng.choice([0, 0.5, 1.6]))}
    if rng.random() < 0.15:
        closed = (rng.random((1, size, size)) < 0.15) & ~np.eye(size, dtype=bool)
        dataset = replace(dataset, no_road=closed.repeat(kinds, axis=0))
    return Instance(dataset, instance.parameters).changed(**rules)


def _built(rng, instance, layout):
    built = {}
    for node, parent in enumerate(layout.parent):
        if parent != NO_HUB:
            built[instance.dataset.nodes[node]] = (
                "central" if parent == node else "small",
                "SL"[int(rng.random() < 0.75)],
            )
    return built


def with_limits(instance, rng):
    """Each is drawn at or near the figure of some design, so that it often binds and now and then cannot be met."""
    if not (fitting := [layout for layout in layouts(instance) if cost_of(instance, layout) < math.inf]):
        return instance
    layout, names = fitting[rng.integers(len(fitting))], instance.dataset.nodes
    rules = {
        "built": _built(rng, instance, layout),
        "max_access_km": max(float(farthest(instance, layout)) - rng.choice([0, 0, 0.01]), 0),
        "co2_price": 1.5,
        "open": (names[rng.integers(len(names))],),
        "closed": (names[rng.integers(len(names))],),
    }
    has_trucks = bool(instance.dataset.vehicles)
    chances = {"built": 0.2, "max_access_km": 0.35, "co2_price": 0.15 * has_trucks, "open": 0.12, "closed": 0.12}
    instance = instance.changed(**{name: rules[name] for name, chance in chances.items() if rng.random() < chance})
    chosen = [name for name in ("max_trucks", "max_co2_kg", "max_hours", "max_hours") if rng.random() < 0.2]
    chosen = [name for name in chosen if has_trucks or name == "max_hours"]
    if "max_hours" in chosen:
        instance = instance.changed(min_on_time=float(rng.choice([0, 0.6, 0.8, 0.9, 1])))
    if not chosen or not len(rows := outcomes(instance)):
        return instance.changed(min_on_time=1.0)
    cheapest, least = rows[rows[:, 0].argmin()], rows.min(axis=0)
    _, trucks, co2, hours = (least + rng.uniform(-0.1, 0.9, 4) * (cheapest - least)).clip(0).tolist()
    rules = {"max_trucks": round(trucks), "max_co2_kg": co2, "max_hours": hours}
    return instance.changed(**{name: rules[name] for name in chosen})


@functools.cache
def carrier(seed, size=None):
    rng = np.random.default_rng([seed, 4])
    return with_limits(operating(seed, size or int(rng.choice([3, 4, 4]))), rng)


def with_lanes(instance, rng):
    """Costs and trucks under which shortcuts often pay, and often do not."""
    dataset = instance.dataset
    direct = _vehicles(rng, len(dataset.demand), ALL_LEGS[-1:]) if dataset.vehicles else ()
    levels = tuple(replace(x, fixed_cost=x.fixed_cost * (0.3 if x.tier == "small" else 1)) for x in dataset.levels)
    dataset = replace(dataset, vehicles=dataset.vehicles + direct, levels=levels)
    return Instance(dataset, instance.parameters).changed(
        direct_lanes=True, direct_factor=[None, 0.5, 1.3][rng.integers(3)]
    )


@functools.cache
def laned(seed, size=None):
    """Sparse demand keeps the ways few enough to try them all."""
    rng = np.random.default_rng([seed, 5])
    instance = with_lanes(operating(seed, size or int(rng.choice([3, 4, 4, 4]))), rng)
    dataset, pairs = instance.dataset, rng.permutation(instance.size**2).reshape(instance.size, -1) < 7
    dataset = replace(dataset, demand=2 * dataset.demand * pairs, vehicles=dataset.vehicles * (rng.random() < 0.85))
    trucks = {} if dataset.vehicles else {"shared_trucks": False, "round_trips": False}
    hubs = {
        "small_hubs": [None, (1, 3), (2, 3)][rng.integers(3)],
        "central_hubs": [(1, 1), (1, 3), (2, 2)][rng.integers(3)],
    }
    return with_limits(Instance(dataset, instance.parameters).changed(**trucks, **hubs), rng)
