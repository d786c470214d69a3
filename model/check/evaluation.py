"""What the evaluator finds."""

import math
from dataclasses import dataclass

from model.problem.design import Shortcut, Trucks
from model.problem.instance import Level


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    amount: float | None = None  # what a limit would have to be
    limit: float | None = None


@dataclass(frozen=True)
class ArcUse:
    leg: str
    origin: int
    destination: int
    commodity: int
    parcels: float
    routing_cost: float


@dataclass(frozen=True)
class HubUse:
    level: Level
    load: float
    fixed_cost: float
    handling_cost: float


@dataclass(frozen=True)
class TruckUse:
    trucks: Trucks
    vehicle_cost: float
    co2_kg: float | None
    room: float  # of one truck; on a round trip, the smaller of its two


@dataclass(frozen=True)
class Hold:
    """The trucks that an arc has for one commodity, or for all, and what they must carry."""

    leg: str
    origin: int
    destination: int
    commodity: int
    load: float  # in parcels; on shared trucks, by size
    room: float
    trucks: int


@dataclass(frozen=True)
class Evaluation:
    violations: tuple[Violation, ...]
    hubs: tuple[HubUse, ...] = ()
    arcs: tuple[ArcUse, ...] = ()
    trucks: tuple[TruckUse, ...] = ()
    co2_kg: float | None = None
    carbon_cost: float = 0.0
    holds: tuple[Hold, ...] = ()
    shortcuts: tuple[tuple[Shortcut, float], ...] = ()  # each with its parcels
    empty_km: float | None = None
    mean_hours: float | None = None
    longest_hours: float | None = None
    on_time: float | None = None  # the share of parcels within `max_hours`
    promised_hours: float | None = None  # the lowest `max_hours` that the design meets

    @property
    def fixed_cost(self) -> float:
        return math.fsum(hub.fixed_cost for hub in self.hubs)

    @property
    def handling_cost(self) -> float:
        return math.fsum(hub.handling_cost for hub in self.hubs)

    @property
    def routing_cost(self) -> float:
        return math.fsum(arc.routing_cost for arc in self.arcs)

    @property
    def vehicle_cost(self) -> float:
        return math.fsum(use.vehicle_cost for use in self.trucks)

    @property
    def total_cost(self) -> float:
        return self.fixed_cost + self.handling_cost + self.routing_cost + self.vehicle_cost + self.carbon_cost
