"""What it costs to move parcels over an arc, in the forms that all solvers need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from model.arrays import Flags, Floats, Ints
from model.instance import Instance
from model.trucks import cheapest_mix, net_of_tolerance


@dataclass(frozen=True, eq=False)
class Tariff:
    instance: Instance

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
        return np.ones(len(self.site), dtype=bool)

    def without_limits(self) -> "Tariff":
        """For the options of a design that may break them."""
        return Tariff(Instance(replace(self.instance.network, arc_limit=None), self.instance.parameters))

    def fleet(self, leg: str, commodity: int) -> list[int]:
        vehicles = self.instance.network.vehicles
        return [k for k, vehicle in enumerate(vehicles) if (vehicle.leg, vehicle.commodity) == (leg, commodity)]

    def room(self, fleet: list[int]) -> Floats:
        return np.array([self.instance.network.vehicles[k].capacity for k in fleet])

    def km(self, origin: Ints, destination: Ints) -> Floats:
        km = self.instance.network.km
        return np.zeros(len(origin)) if km is None else km[origin, destination]

    def truck_prices(self, fleet: list[int]) -> Floats:
        """[type, a trip | a km]"""
        vehicles = [self.instance.network.vehicles[k] for k in fleet]
        return np.array([(vehicle.cost_per_trip, vehicle.cost_per_km) for vehicle in vehicles]).reshape(-1, 2)

    def trip_cost(self, fleet: list[int], origin: Ints, destination: Ints) -> Floats:
        """[arc, type]"""
        per_trip, per_km = self.truck_prices(fleet).T
        return np.asarray(per_trip + self.km(origin, destination)[:, None] * per_km)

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

    def _access(self, leg: str) -> Floats:
        size = self.instance.size
        node, hub = (grid.ravel() for grid in np.meshgrid(np.arange(size), np.unique(self.site)))
        cost = np.full((size, size), np.inf)
        if leg == "collect":
            cost[node, hub] = self.arc_cost(leg, node, hub, self.sent[:, node])
        else:
            cost[node, hub] = self.arc_cost(leg, hub, node, self.received[:, node])
        return cost

    @cached_property
    def collect_cost(self) -> Floats:
        """[node, hub]: a node's own volume is a constant, so its whole access leg has one price."""
        return self._access("collect")

    @cached_property
    def deliver_cost(self) -> Floats:
        """[node, hub]"""
        return self._access("deliver")
