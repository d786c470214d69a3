"""Countries made up from a seed, for sizes and shapes that no public instance has."""

from typing import Any, NamedTuple

import numpy as np

from model.problem.arrays import Floats
from model.problem.instance import LEGS, Dataset, Instance, Level, Vehicle
from model.problem.parameters import Parameters


class _Commodity(NamedTuple):
    name: str
    share: float
    truck_capacity: int
    cost_per_km: float
    co2_kg_per_km: float


_COMMODITIES = (
    _Commodity("light", 0.6, 170, 0.6, 0.5),
    _Commodity("medium", 0.27, 110, 0.75, 0.6),
    _Commodity("heavy", 0.13, 90, 0.9, 1.0),
)
# Each level's name, and its capacity and fixed cost as multiples of the smallest level's.
_LEVELS = (("S", 1, 1.0), ("M", 2, 1.62), ("L", 4, 2.64))
_LEGS_BETWEEN_HUBS = LEGS[1:4]
_PARCELS_PER_NODE = 1000.0


def country(size: int, seed: int = 0, **parameters: Any) -> Instance:
    """Return towns in clusters with Zipf-like sizes, gravity demand, crooked roads, and a third of them as sites.

    The keyword arguments are scenario parameters, which replace the defaults here.
    """
    rng = np.random.default_rng(seed)
    km = _road_km(size, rng)
    attraction = _attraction(km, rng)
    total_parcels = _PARCELS_PER_NODE * size
    demand = [commodity.share * total_parcels * attraction / attraction.sum() for commodity in _COMMODITIES]
    dataset = Dataset(
        nodes=tuple(f"T{node:04}" for node in range(size)),
        commodities=tuple(commodity.name for commodity in _COMMODITIES),
        demand=np.array(demand),
        cost=np.array([km / 100] * len(_COMMODITIES)),
        levels=_levels(size, total_parcels, rng),
        vehicles=_vehicles(),
        km=km,
    )
    defaults = {
        "central_hubs": (1, max(1, size // 25)),
        "trunk_factor": 0.6,
        "backbone_factor": 0.4,
        "allocation": "single",
    }
    return Instance(dataset, Parameters.model_validate(defaults | parameters))


def flat(size: int, seed: int = 0, hubs: int = 10) -> Instance:
    """Return one tier, as in Australia Post's data: any district may be a hub, and flows are asymmetric."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 60, (max(3, size // 40), 2))
    places = centres[rng.integers(len(centres), size=size)] + rng.normal(0, 7, (size, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2)
    sent, received = rng.lognormal(0, [[1.0], [0.6]], (2, size))
    mail = np.outer(sent, received) * rng.lognormal(0, 0.5, (size, size))
    dataset = Dataset(
        nodes=tuple(f"D{node:04}" for node in range(size)),
        commodities=("mail",),
        demand=4000 * mail[None] / mail.sum(),
        cost=km[None],
        levels=tuple(Level(node, "central", "only", np.inf, 0.0) for node in range(size)),
    )
    factors = {"collect_factor": 3, "backbone_factor": 0.75, "deliver_factor": 2}
    rules = {"small_hubs": 0, "central_hubs": hubs, "allocation": "single", "capacity_counts": "collected"}
    return Instance(dataset, Parameters.model_validate(factors | rules))


def _road_km(size: int, rng: np.random.Generator) -> Floats:
    centres = rng.uniform(0, 1500, (max(3, size // 25), 2))
    places = centres[rng.integers(len(centres), size=size)] + rng.normal(0, 140, (size, 2))
    detour = rng.uniform(1.15, 1.35, (size, size))
    straight = np.linalg.norm(places[:, None] - places, axis=2)
    km: Floats = np.round(straight * (detour + detour.T) / 2 + 8)
    np.fill_diagonal(km, 0)
    return km


def _attraction(km: Floats, rng: np.random.Generator) -> Floats:
    """Return a gravity model's unscaled demand between every two towns. The first towns are the largest."""
    size = len(km)
    people = np.arange(2, size + 2) ** -0.8 * rng.lognormal(0, 0.2, size)
    attraction: Floats = np.outer(people, people) * rng.lognormal(0, 0.2, (size, size)) / np.sqrt(km + 50)
    np.fill_diagonal(attraction, 0)
    return attraction


def _levels(size: int, total_parcels: float, rng: np.random.Generator) -> tuple[Level, ...]:
    small_sites = max(min(size, 20), size // 3)
    central_sites = min(size, max(4, size // 36))
    sites = [(node, "small", 6000.0, 6000.0) for node in range(small_sites)]
    sites += [(node, "central", 0.4 * total_parcels, 25_000.0) for node in range(central_sites)]
    local_prices = rng.uniform(0.8, 1.2, len(sites))
    levels = []
    for (node, tier, capacity, fixed_cost), local_price in zip(sites, local_prices, strict=True):
        for name, capacity_factor, cost_factor in _LEVELS:
            level_cost = round(fixed_cost * local_price * cost_factor)
            levels.append(Level(node, tier, name, capacity * capacity_factor, level_cost))
    return tuple(levels)


def _vehicles() -> tuple[Vehicle, ...]:
    """Return one type of truck for each commodity and leg. Those between hubs are 30% larger."""
    vehicles = []
    for index, commodity in enumerate(_COMMODITIES):
        for leg in LEGS:
            capacity = round(commodity.truck_capacity * (1.3 if leg in _LEGS_BETWEEN_HUBS else 1))
            name = f"{commodity.name}-truck"
            vehicles.append(Vehicle(name, index, leg, capacity, 60, commodity.cost_per_km, commodity.co2_kg_per_km))
    return tuple(vehicles)
