"""What the evaluator finds: the loads and costs of a design, and the rules that it breaks."""

import math
from dataclasses import dataclass

from model.problem.design import Shortcut, Trucks
from model.problem.instance import Level


@dataclass(frozen=True)
class Violation:
    """One place where a design breaks a rule, with a sentence for the user."""

    rule: str
    message: str
    amount: float | None = None  # what the limit would have to be, if the rule is a limit
    limit: float | None = None  # what it is


@dataclass(frozen=True)
class ArcUse:
    """The parcels of one commodity on one arc, and their routing cost."""

    leg: str
    origin: int
    destination: int
    commodity: int
    parcels: float
    routing_cost: float


@dataclass(frozen=True)
class HubUse:
    """A level that is built, with its load and its costs."""

    level: Level
    load: float  # what counts against its capacity
    fixed_cost: float
    handling_cost: float


@dataclass(frozen=True)
class TruckUse:
    """The trucks of one type on one arc, with the cost and the CO2 of them all."""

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
    """All figures of a design. One that the dataset gives no means to compute is None."""

    violations: tuple[Violation, ...]
    hubs: tuple[HubUse, ...] = ()
    arcs: tuple[ArcUse, ...] = ()
    trucks: tuple[TruckUse, ...] = ()
    co2_kg: float | None = None
    carbon_cost: float = 0.0
    holds: tuple[Hold, ...] = ()
    shortcuts: tuple[tuple[Shortcut, float], ...] = ()  # each with its parcels
    empty_km: float | None = None  # the km of all trucks, each times the share of it that is empty
    mean_hours: float | None = None  # over all parcels
    longest_hours: float | None = None  # of any pair of nodes with parcels
    on_time: float | None = None  # the share of parcels within `max_hours`
    promised_hours: float | None = None  # the lowest `max_hours` that the design meets

    @property
    def fixed_cost(self) -> float:
        """The fixed cost of all hubs."""
        return math.fsum(hub.fixed_cost for hub in self.hubs)

    @property
    def handling_cost(self) -> float:
        """The handling cost of all hubs."""
        return math.fsum(hub.handling_cost for hub in self.hubs)

    @property
    def routing_cost(self) -> float:
        """The routing cost of all arcs."""
        return math.fsum(arc.routing_cost for arc in self.arcs)

    @property
    def vehicle_cost(self) -> float:
        """The cost of all trucks, without the price of their CO2."""
        return math.fsum(use.vehicle_cost for use in self.trucks)

    @property
    def total_cost(self) -> float:
        """The objective, which is the sum of the five kinds of cost."""
        return self.fixed_cost + self.handling_cost + self.routing_cost + self.vehicle_cost + self.carbon_cost
