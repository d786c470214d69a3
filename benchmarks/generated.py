"""Countries made up from a seed, for sizes and shapes that no public instance has."""

from typing import Any

import numpy as np

from model.problem.instance import LEGS, Dataset, Instance, Level, Vehicle
from model.problem.parameters import Parameters

_TRUCKS = (("light", 0.6, 170, 0.6, 0.5), ("medium", 0.27, 110, 0.75, 0.6), ("heavy", 0.13, 90, 0.9, 1.0))


def country(size: int, seed: int = 0, **parameters: Any) -> Instance:
    """Towns in clusters with Zipf-like sizes, gravity demand, crooked roads, and a third of the towns as sites."""
    rng = np.random.default_rng(seed)
    regions = rng.uniform(0, 1500, (max(3, size // 25), 2))
    places = regions[rng.integers(len(regions), size=size)] + rng.normal(0, 140, (size, 2))
    detour = rng.uniform(1.15, 1.35, (size, size))
    apart = 1 - np.eye(size)
    km = np.round(np.linalg.norm(places[:, None] - places, axis=2) * (detour + detour.T) / 2 + 8) * apart
    people = np.arange(2, size + 2) ** -0.8 * rng.lognormal(0, 0.2, size)
    pull = np.outer(people, people) * rng.lognormal(0, 0.2, (size, size)) / np.sqrt(km + 50) * apart
    total = 1000.0 * size
    sizes = (("S", 1, 1.0), ("M", 2, 1.62), ("L", 4, 2.64))
    sites = [(node, "small", 6000.0, 6000.0) for node in range(max(min(size, 20), size // 3))]
    sites += [(node, "central", 0.4 * total, 25_000.0) for node in range(min(size, max(4, size // 36)))]
    levels = tuple(
        Level(node, tier, name, room * times, round(price * local * dearer))
        for (node, tier, room, price), local in zip(sites, rng.uniform(0.8, 1.2, len(sites)), strict=True)
        for name, times, dearer in sizes
    )
    vehicles = tuple(
        Vehicle(f"{name}-truck", kind, leg, round(room * (1.3 if leg in LEGS[1:4] else 1)), 60, per_km, co2)
        for kind, (name, _, room, per_km, co2) in enumerate(_TRUCKS)
        for leg in LEGS
    )
    dataset = Dataset(
        nodes=tuple(f"T{node:04}" for node in range(size)),
        commodities=tuple(name for name, *_ in _TRUCKS),
        demand=np.array([share * total * pull / pull.sum() for _, share, *_ in _TRUCKS]),
        cost=np.array([km / 100] * len(_TRUCKS)),
        levels=levels,
        vehicles=vehicles,
        km=km,
    )
    base = {
        "central_hubs": (1, max(1, size // 25)),
        "trunk_factor": 0.6,
        "backbone_factor": 0.4,
        "allocation": "single",
    }
    return Instance(dataset, Parameters.model_validate(base | parameters))


def flat(size: int, seed: int = 0, hubs: int = 10) -> Instance:
    """One tier, as in Australia Post's data: any district may be a hub, and sends to all, in no symmetric way."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 60, (max(3, size // 40), 2))
    places = centres[rng.integers(len(centres), size=size)] + rng.normal(0, 7, (size, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    mail = np.outer(*rng.lognormal(0, [[1.0], [0.6]], (2, size))) * rng.lognormal(0, 0.5, (size, size))
    levels = tuple(Level(node, "central", "only", np.inf, 0.0) for node in range(size))
    dataset = Dataset(
        tuple(f"D{k:04}" for k in range(size)), ("mail",), 4000 * mail[None] / mail.sum(), km[None], levels
    )
    factors = {"collect_factor": 3, "backbone_factor": 0.75, "deliver_factor": 2}
    rules = {"small_hubs": 0, "central_hubs": hubs, "allocation": "single", "capacity_counts": "collected"}
    return Instance(dataset, Parameters.model_validate(factors | rules))
