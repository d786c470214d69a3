"""The data of one problem. Nodes and commodities are referred to by position."""

from dataclasses import dataclass
from functools import cached_property

from model.problem.arrays import Flags, Floats
from model.problem.parameters import Parameters

LEGS = ("collect", "up", "backbone", "down", "deliver")
# A link is the two arcs between two places. Each kind has a leg there, away from the nodes, and a leg back.
LINKS = {"access": ("collect", "deliver"), "feeder": ("up", "down"), "backbone": ("backbone", "backbone")}
TOLERANCE = 1e-6  # a load this far over a limit still meets it


@dataclass(frozen=True)
class Level:
    """One size at which a hub can be built at a site."""

    node: int
    tier: str
    name: str
    capacity: float  # inf when unlimited
    fixed_cost: float


@dataclass(frozen=True)
class Vehicle:
    """A truck type, as it runs on one leg with one commodity."""

    name: str
    commodity: int
    leg: str
    capacity: float
    cost_per_trip: float
    cost_per_km: float
    co2_kg_per_km: float | None = None


@dataclass(frozen=True, eq=False)
class Network:
    """What all scenarios of a study share."""

    nodes: tuple[str, ...]
    commodities: tuple[str, ...]
    demand: Floats  # [commodity, origin, destination]
    cost: Floats  # per parcel, the same shape, with a zero diagonal
    levels: tuple[Level, ...]
    vehicles: tuple[Vehicle, ...] = ()  # none: trucks are not modelled
    km: Floats | None = None  # [origin, destination]
    arc_limit: Floats | None = None  # shaped like demand; inf where there is no limit
    no_road: Flags | None = None  # the same shape: arcs that carry nothing. Their cost and km are those of a detour


@dataclass(frozen=True, eq=False)
class Instance:
    """A network under one scenario."""

    network: Network
    parameters: Parameters

    @property
    def size(self) -> int:
        return len(self.network.nodes)

    @cached_property
    def demand(self) -> Floats:
        scale = self.parameters.demand_scale
        return self.network.demand if scale == 1 else self.network.demand * scale

    def changed(self, **parameters: object) -> "Instance":
        return Instance(self.network, self.parameters.model_copy(update=parameters))

    @property
    def small_hubs(self) -> tuple[int, int]:
        return self.parameters.small_hubs or (0, self.size)
