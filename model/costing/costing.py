"""What it costs to move parcels over an arc, in the forms that all solvers need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from model.costing.hours import Clock
from model.costing.trucks import cheapest_mix, net_of_tolerance
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import LEGS, TOLERANCE, Instance

TRUCKS, CO2 = range(2)  # the measures that can be capped


@dataclass(frozen=True, eq=False)
class Costing:
    instance: Instance
    surcharge: tuple[float, float] = (0.0, 0.0)  # on a truck and on a kg of CO2, where prices stand in for the caps

    @cached_property
    def sent(self) -> Floats:
        """[commodity, node]"""
        return np.asarray(self.instance.demand.sum(axis=2))

    @cached_property
    def received(self) -> Floats:
        """[commodity, node]"""
        return np.asarray(self.instance.demand.sum(axis=1))

    @cached_property
    def fixed_cost(self) -> Floats:
        """[level]"""
        scale = self.instance.parameters.fixed_cost_scale
        return np.array([level.fixed_cost * scale for level in self.instance.network.levels], dtype=float)

    @cached_property
    def capacity(self) -> Floats:
        """[level], never more than can reach the hub: a parcel passes a small hub twice at most."""
        total = float(self.sent.sum())
        passes = {"central": 1, "small": 2 if self.instance.parameters.capacity_counts == "all" else 1}
        levels = self.instance.network.levels
        return np.array([min(level.capacity, total * passes[level.tier] * (1 + 1e-12)) for level in levels])

    @cached_property
    def site(self) -> Ints:
        """[level]"""
        return np.array([level.node for level in self.instance.network.levels], dtype=np.int64)

    @cached_property
    def is_central(self) -> Flags:
        """[level]"""
        return np.array([level.tier == "central" for level in self.instance.network.levels], dtype=bool)

    @cached_property
    def allowed(self) -> Flags:
        """[level]"""
        return ~self.among(self.instance.parameters.closed)[self.site]

    @cached_property
    def forced(self) -> Flags:
        """[node]"""
        return self.among(self.instance.parameters.open)

    def among(self, names: tuple[str, ...]) -> Flags:
        return np.array(list(map(set(names).__contains__, self.instance.network.nodes)))

    @cached_property
    def clock(self) -> Clock | None:
        """None without `max_hours`."""
        return None if self.instance.parameters.max_hours is None else Clock(self.instance)

    @cached_property
    def caps(self) -> Floats:
        """[measure], with the tolerance; inf where there is none."""
        caps = (self.instance.parameters.max_trucks, self.instance.parameters.max_co2_kg)
        return np.array([np.inf if cap is None else cap * (1 + 1e-13) + TOLERANCE for cap in caps])

    @property
    def is_capped(self) -> bool:
        return bool(np.isfinite(self.caps).any())

    @cached_property
    def trades_trucks(self) -> bool:
        """Whether a cap can make other trucks than an arc's cheapest the right ones."""
        return self.is_capped and any(len(self.fleet(leg, c)) > 1 for leg in LEGS for c in range(len(self.sent)))

    def without_limits(self) -> "Costing":
        """For the options of a design that may break them."""
        parameters = self.instance.changed(max_hours=None).parameters
        return Costing(Instance(replace(self.instance.network, arc_limit=None), parameters))

    def fleet(self, leg: str, commodity: int) -> list[int]:
        vehicles = self.instance.network.vehicles
        return [k for k, vehicle in enumerate(vehicles) if (vehicle.leg, vehicle.commodity) == (leg, commodity)]

    def room(self, fleet: list[int]) -> Floats:
        return np.array([self.instance.network.vehicles[k].capacity for k in fleet])

    def km(self, origin: Ints, destination: Ints) -> Floats:
        km = self.instance.network.km
        return np.zeros(len(origin)) if km is None else km[origin, destination]

    def truck_use(self, fleet: list[int]) -> Floats:
        """[measure, type, a trip | a km]"""
        use = np.zeros((2, len(fleet), 2))
        use[TRUCKS, :, 0], use[CO2, :, 1] = 1, [self.instance.network.vehicles[k].co2_kg_per_km or 0.0 for k in fleet]
        return use

    def truck_prices(self, fleet: list[int]) -> Floats:
        """[type, a trip | a km], carbon included."""
        vehicles, use = [self.instance.network.vehicles[k] for k in fleet], self.truck_use(fleet)
        own = np.array([(vehicle.cost_per_trip, vehicle.cost_per_km) for vehicle in vehicles]).reshape(-1, 2)
        co2_price = self.instance.parameters.co2_price + self.surcharge[CO2]
        return np.asarray(own + self.surcharge[TRUCKS] * use[TRUCKS] + co2_price * use[CO2])

    def trip_cost(self, fleet: list[int], origin: Ints, destination: Ints) -> Floats:
        """[arc, type]"""
        per_trip, per_km = self.truck_prices(fleet).T
        return np.asarray(per_trip + self.km(origin, destination)[:, None] * per_km)

    def trip_use(self, fleet: list[int], origin: Ints, destination: Ints) -> Floats:
        """[measure, arc, type]"""
        use = self.truck_use(fleet)[:, None]
        return np.asarray(use[..., 0] + self.km(origin, destination)[:, None] * use[..., 1])

    def least_use(self, leg: str, origin: Ints, destination: Ints, parcels: Floats) -> Floats:
        """[measure, arc]: the fewest trucks, and the least CO2, with which parcels [commodity, arc] can be carried."""
        least = np.zeros((2, len(origin)))
        for commodity, amounts in enumerate(parcels):
            if fleet := self.fleet(leg, commodity):
                for measure, trips in enumerate(self.trip_use(fleet, origin, destination)):
                    least[measure] += (cheapest_mix(amounts, self.room(fleet), trips) * trips).sum(axis=1)
        return np.where(origin == destination, 0.0, least)

    def least_rate(self, leg: str, origin: Ints, destination: Ints) -> Floats:
        """What a parcel costs in a full truck of the best type, routing included, [commodity, arc]."""
        rate = self.rate(leg, origin, destination)
        for commodity in range(len(rate)):
            if fleet := self.fleet(leg, commodity):
                rate[commodity] += (self.trip_cost(fleet, origin, destination) / self.room(fleet)).min(axis=1)
        return np.where(origin == destination, 0.0, rate)

    def rate(self, leg: str, origin: Ints, destination: Ints) -> Floats:
        """Routing cost a parcel, [commodity, arc]."""
        return self.instance.network.cost[:, origin, destination] * self.instance.parameters.factor(leg)

    def limit(self, origin: Ints, destination: Ints) -> Floats:
        """[commodity, arc]"""
        limit = self.instance.network.arc_limit
        if limit is None:
            return np.full((len(self.sent), len(origin)), np.inf)
        return limit[:, origin, destination]

    def arc_cost(self, leg: str, origin: Ints, destination: Ints, parcels: Floats) -> Floats:
        """Routing and the cheapest trucks for parcels [commodity, arc]."""
        cost = (parcels * self.rate(leg, origin, destination)).sum(axis=0)
        for commodity, amounts in enumerate(parcels):
            if fleet := self.fleet(leg, commodity):
                trips = self.trip_cost(fleet, origin, destination)
                cost += (cheapest_mix(amounts, self.room(fleet), trips) * trips).sum(axis=1)
        return np.where(origin == destination, 0.0, cost)

    def within_limits(self, origin: Ints, destination: Ints, parcels: Floats) -> Flags:
        fits = (net_of_tolerance(parcels) <= self.limit(origin, destination)).all(axis=0)
        return np.asarray(fits | (origin == destination))

    def access_arcs(self, side: int, node: Ints, hub: Ints) -> tuple[str, Ints, Ints, Floats]:
        """The leg, the ends and the parcels of collecting (side 0) or delivering nodes."""
        return ("deliver", hub, node, self.received[:, node]) if side else ("collect", node, hub, self.sent[:, node])

    @cached_property
    def _node_and_site(self) -> list[Ints]:
        return [grid.ravel() for grid in np.meshgrid(np.arange(self.instance.size), np.unique(self.site))]

    @cached_property
    def access_cost(self) -> Floats:
        """[side, node, hub]: a node's own volume is a constant, so its whole access leg has one price."""
        node, hub = self._node_and_site
        cost = np.full((2, self.instance.size, self.instance.size), np.inf)
        for side in range(2):
            cost[side, node, hub] = self.arc_cost(*self.access_arcs(side, node, hub))
        return cost

    @cached_property
    def access_use(self) -> Floats:
        """[measure, side, node, hub], as in `least_use`."""
        node, hub = self._node_and_site
        use = np.zeros((2, 2, self.instance.size, self.instance.size))
        for side in range(2):
            use[:, side, node, hub] = self.least_use(*self.access_arcs(side, node, hub))
        return use
