"""One price for a link: its parcels' routing, and the trucks that carry its loads there and back.

Sizing, the MILP and the tables that kernels read all take their prices from here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.costing.streams import Streams
from model.costing.trucks import CO2, MONEY, TRUCKS, Fleet, Haul, cheapest_mix, net_of_tolerance
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import LINKS, Instance

THERE, BACK = range(2)


@dataclass(frozen=True, eq=False)
class Links:
    """Links of one kind. THERE is from `first` to `second`: from a node to its hub, or from a hub to its parent."""

    kind: str
    first: Ints
    second: Ints
    parcels: Floats  # [THERE | BACK, stream, link]


@dataclass(frozen=True, eq=False)
class Haulage:
    instance: Instance
    streams: Streams
    surcharge: tuple[float, float] = (0.0, 0.0)  # on a truck and on a kg of CO2, where prices stand in for the caps

    @cached_property
    def fleets(self) -> dict[str, list[Fleet]]:
        """By kind of link: the types of truck for each stream, in each direction or, on round trips, in both."""
        runs = [(THERE, BACK)] if self.instance.parameters.round_trips else [(THERE,), (BACK,)]
        return {
            kind: [
                self._fleet(stream, directions, rows)
                for directions in runs
                for stream, commodity in enumerate(self.streams.commodity)
                if (rows := self._types(commodity, [legs[direction] for direction in directions]))
            ]
            for kind, legs in LINKS.items()
        }

    def _types(self, commodity: int, legs: list[str]) -> list[list[int]]:
        """The rows of each type that has one for all of these legs."""
        rows = {(v.name, v.leg): k for k, v in self.instance.vehicles.items() if v.commodity == commodity}
        names = [name for name, leg in rows if leg == legs[0]]
        return [[rows[name, leg] for leg in legs] for name in names if all((name, leg) in rows for leg in legs)]

    def _fleet(self, stream: int, directions: tuple[int, ...], rows: list[list[int]]) -> Fleet:
        vehicles, figures = self.instance.dataset.vehicles, np.zeros((3, len(rows), 3))
        for kind, own in enumerate(rows):
            for direction, vehicle in zip(directions, (vehicles[k] for k in own), strict=True):
                figures[[TRUCKS, MONEY], kind, 0] += 1, vehicle.cost_per_trip
                figures[[CO2, MONEY], kind, 1 + direction] = vehicle.co2_kg_per_km or 0.0, vehicle.cost_per_km
        co2_price = self.instance.parameters.co2_price + self.surcharge[CO2]
        figures[MONEY] += self.surcharge[TRUCKS] * figures[TRUCKS] + co2_price * figures[CO2]
        room = np.array([min(vehicles[k].capacity for k in own) for own in rows], dtype=float)
        return Fleet(stream, directions, np.array(rows), room, figures)

    def trips(self, fleet: Fleet, first: Ints, second: Ints) -> Floats:
        """What one truck of each type counts for, [TRUCKS | CO2 | MONEY, link, type]."""
        km, figures = self.instance.dataset.km, fleet.figures[:, None]
        trips = np.repeat(figures[..., 0], len(first), axis=1)
        for direction in fleet.directions:
            if km is not None:
                trips += (km.T if direction else km)[first, second][:, None] * figures[..., 1 + direction]
        return trips

    def hauls(self, links: Links) -> Iterator[Haul]:
        for fleet in self.fleets[links.kind]:
            load = links.parcels[list(fleet.directions), fleet.stream].max(axis=0) * (links.first != links.second)
            if load.any():
                yield Haul(fleet, links.first, links.second, load, self.trips(fleet, links.first, links.second))

    def rate(self, kind: str, first: Ints, second: Ints) -> Floats:
        """Routing cost a parcel, [THERE | BACK, stream, link]."""
        cost, (there, back) = self.streams.rate, map(self.instance.parameters.factor, LINKS[kind])
        return np.array([cost[:, first, second] * there, cost[:, second, first] * back])

    def routing_cost(self, links: Links) -> Floats:
        """[link]"""
        return np.asarray((links.parcels * self.rate(links.kind, links.first, links.second)).sum(axis=(0, 1)))

    def trucks(self, links: Links, figure: int = MONEY) -> Floats:
        """[link]: the least money, trucks or CO2 with which whole trucks carry the loads."""
        least = np.zeros(len(links.first))
        for haul in self.hauls(links):
            least += (cheapest_mix(haul.load, haul.fleet.room, haul.trips[figure]) * haul.trips[figure]).sum(axis=1)
        return least

    def cost(self, links: Links) -> Floats:
        """[link]"""
        return self.routing_cost(links) + self.trucks(links)

    def full_rate(self, kind: str, first: Ints, second: Ints, tilt: Floats | float = 0.5) -> Floats:
        """What a unit costs in a full truck of the best type, routing included, [THERE | BACK, stream, link].

        A round trip is charged to the load there by the share `tilt` [stream, link], and to the load back by the rest.
        The larger load is at least any such mean of the two.
        """
        rate = self.rate(kind, first, second)
        there = np.broadcast_to(tilt, rate.shape[1:])
        for fleet in self.fleets[kind]:
            full = (self.trips(fleet, first, second)[MONEY] / fleet.room).min(axis=1)
            shares = [1.0] if len(fleet.directions) == 1 else [there[fleet.stream], 1 - there[fleet.stream]]
            rate[list(fleet.directions), fleet.stream] += [share * full for share in shares]
        return np.where(first == second, 0.0, rate)

    @property
    def limits(self) -> Floats | None:
        return self.streams.limit

    def limit(self, first: Ints, second: Ints) -> Floats:
        """[THERE | BACK, stream, link]"""
        if self.limits is None:
            return np.full((2, len(self.streams.demand), len(first)), np.inf)
        return np.where(first == second, np.inf, [self.limits[:, first, second], self.limits[:, second, first]])

    def excess(self, links: Links) -> Floats:
        """[link]: the parcels over its arcs' limits."""
        over = net_of_tolerance(links.parcels) - self.limit(links.first, links.second)
        return np.asarray(np.maximum(over, 0).sum(axis=(0, 1)))

    def arc_limit(self, links: Links) -> Flags:
        """[link]: whether its arcs keep their limits."""
        return np.ones(len(links.first), bool) if self.limits is None else np.asarray(self.excess(links) == 0)
