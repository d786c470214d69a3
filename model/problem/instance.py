"""The data of one problem. Nodes and commodities are referred to by position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.problem.arrays import Flags, Floats
from model.problem.parameters import Built, Parameters

LEGS = ("collect", "up", "backbone", "down", "deliver")  # of the usual way
ALL_LEGS = (*LEGS, "direct")
# A link is the two arcs between two places. Each kind has a leg there, away from the nodes, and a leg back.
LINKS = {
    "access": ("collect", "deliver"),
    "feeder": ("up", "down"),
    "backbone": ("backbone", "backbone"),
    "direct": ("direct", "direct"),
}
TOLERANCE = 1e-6  # an amount this far over a limit still meets it
SHARED = -1  # the commodity of a truck that takes them all


@dataclass(frozen=True)
class Level:
    """One size at which a hub can be built at a site."""

    node: int
    tier: str  # small or central
    name: str
    capacity: float  # inf when unlimited
    fixed_cost: float
    handling_cost: float = 0.0  # for each visit of a parcel


@dataclass(frozen=True)
class Vehicle:
    """A truck type, as it runs on one leg with one commodity, or with all of them as a shared truck."""

    name: str
    commodity: int
    leg: str
    capacity: float  # in parcels; of a shared truck, its payload
    cost_per_trip: float
    cost_per_km: float
    co2_kg_per_km: float | None = None


@dataclass(frozen=True, eq=False)
class Dataset:
    """The input arrays, which all scenarios of a study share."""

    nodes: tuple[str, ...]
    commodities: tuple[str, ...]
    demand: Floats  # [commodity, origin, destination]
    cost: Floats  # per parcel, the same shape, with a zero diagonal
    levels: tuple[Level, ...]
    vehicles: tuple[Vehicle, ...] = ()  # none: trucks are not modelled
    km: Floats | None = None  # [origin, destination]
    arc_limit: Floats | None = None  # shaped like demand; inf where there is no limit
    no_road: Flags | None = None  # the same shape: arcs that carry nothing. Their cost and km are those of a detour
    sizes: Floats | None = None  # [commodity]: of a parcel, in the unit of payloads
    drive_hours: Floats | None = None  # [origin, destination]


@dataclass(frozen=True, eq=False)
class Instance:
    """A dataset under one scenario."""

    dataset: Dataset
    parameters: Parameters

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.dataset.nodes)

    @cached_property
    def demand(self) -> Floats:
        """The parcels of this scenario, after all its scales, [commodity, origin, destination]."""
        parameters = self.parameters
        demand = self.dataset.demand
        if parameters.demand_scale != 1:
            demand = demand * parameters.demand_scale
        if parameters.origin_scale:
            demand = demand * self._by_node(parameters.origin_scale)[:, None]
        if parameters.destination_scale:
            demand = demand * self._by_node(parameters.destination_scale)[None, :]
        return demand

    def _by_node(self, scales: dict[str, float]) -> Floats:
        return np.array([scales.get(node, 1.0) for node in self.dataset.nodes])

    @cached_property
    def vehicles(self) -> dict[int, Vehicle]:
        """The vehicles that run in this scenario, by their position in `Dataset.vehicles`."""
        legs = ALL_LEGS if self.parameters.direct_lanes else LEGS
        return {
            position: vehicle
            for position, vehicle in enumerate(self.dataset.vehicles)
            if (vehicle.commodity == SHARED) == self.parameters.shared_trucks and vehicle.leg in legs
        }

    @cached_property
    def drive_hours(self) -> Floats | None:
        """The hours of driving, as given or else from the distances, [origin, destination]. None without either."""
        if self.dataset.drive_hours is not None:
            return self.dataset.drive_hours
        if self.dataset.km is None:
            return None
        return self.dataset.km / self.parameters.speed_kmh

    def changed(self, **parameters: object) -> "Instance":
        """Return the same dataset with these parameters replaced. The new values are not validated."""
        return Instance(self.dataset, self.parameters.model_copy(update=parameters))

    @property
    def built(self) -> Built:
        """The network that the scenario keeps. It is empty if the hubs are still to be chosen."""
        built = self.parameters.built
        if isinstance(built, str):
            raise TypeError(f"The network {built!r} has not been looked up.")
        return built or {}

    def _built_range(self, tier: str) -> tuple[int, int]:
        count = [built_tier for built_tier, _ in self.built.values()].count(tier)
        return count, count

    @property
    def small_hubs(self) -> tuple[int, int]:
        """The least and the most small hubs that a design may have."""
        if self.built:
            return self._built_range("small")
        return self.parameters.small_hubs or (0, self.size)

    @property
    def central_hubs(self) -> tuple[int, int]:
        """The least and the most central hubs that a design may have."""
        if self.built:
            return self._built_range("central")
        return self.parameters.central_hubs
