"""The cost of a link: the routing of its parcels, and the whole trucks that carry its loads there and back.

A link is the two arcs between two places. Sizing, the MILP and the tables that the kernels read all price links
through `LinkCosts`, which applies the rules of `model.costing.prices`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.costing.prices import routing_rates, trip_figures, truck_tariff
from model.costing.streams import Streams
from model.costing.trucks import MONEY, Fleet, Haul, cheapest_mix, net_of_tolerance
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import LINKS, Instance

THERE, BACK = range(2)


@dataclass(frozen=True, eq=False)
class Links:
    """Links of one kind, with what they carry.

    THERE is from `first` to `second`: from a node to its hub, or from a hub to its parent.
    """

    kind: str  # a key of LINKS: access, feeder, backbone or direct
    first: Ints  # [link]
    second: Ints  # [link]
    parcels: Floats  # [THERE | BACK, stream, link]


@dataclass(frozen=True, eq=False)
class LinkCosts:
    """The prices and limits of the links of one instance.

    In its methods, `kind` is a key of `LINKS`, and `first` and `second` are the nodes at the ends of each link.
    """

    instance: Instance
    streams: Streams
    cap_multipliers: tuple[float, float] = (0.0, 0.0)  # on a truck and on a kg of CO2, where prices stand in for caps

    @cached_property
    def fleets(self) -> dict[str, list[Fleet]]:
        """The fleets of each kind of link: one for each stream in each direction or, on round trips, in both."""
        return {kind: list(self._fleets_of(kind)) for kind in LINKS}

    def _fleets_of(self, kind: str) -> Iterator[Fleet]:
        runs = [(THERE, BACK)] if self.instance.parameters.round_trips else [(THERE,), (BACK,)]
        vehicles = self.instance.dataset.vehicles
        for directions in runs:
            legs = [LINKS[kind][direction] for direction in directions]
            for stream, commodity in enumerate(self.streams.commodity):
                types = self._truck_types(commodity, legs)
                if not types:
                    continue
                room = np.array([min(vehicles[row].capacity for row in rows) for rows in types], dtype=float)
                tariff = truck_tariff(self.instance, types, directions, self.cap_multipliers)
                yield Fleet(stream, directions, np.array(types), room, tariff)

    def _truck_types(self, commodity: int, legs: list[str]) -> list[list[int]]:
        """Return the rows of `Dataset.vehicles` of each type that has one for all of these legs, [type][leg]."""
        rows = {
            (vehicle.name, vehicle.leg): row
            for row, vehicle in self.instance.vehicles.items()
            if vehicle.commodity == commodity
        }
        names = [name for name, leg in rows if leg == legs[0]]
        return [[rows[name, leg] for leg in legs] for name in names if all((name, leg) in rows for leg in legs)]

    def trips(self, fleet: Fleet, first: Ints, second: Ints) -> Floats:
        """Return what one truck of each type counts for, [TRUCKS | CO2 | MONEY, link, type]."""
        return trip_figures(self.instance, fleet, first, second)

    def hauls(self, links: Links) -> Iterator[Haul]:
        """Yield what each fleet must carry on these links, if anything. A round trip must hold the larger load."""
        for fleet in self.fleets[links.kind]:
            larger_load = links.parcels[list(fleet.directions), fleet.stream].max(axis=0)
            load = np.where(links.first == links.second, 0.0, larger_load)
            if load.any():
                yield Haul(fleet, links.first, links.second, load, self.trips(fleet, links.first, links.second))

    def rate(self, kind: str, first: Ints, second: Ints) -> Floats:
        """Return the routing cost of one unit, [THERE | BACK, stream, link]."""
        return routing_rates(self.instance, self.streams, kind, first, second)

    def routing_cost(self, links: Links) -> Floats:
        """Return the routing cost of all that each link carries, [link]."""
        return np.asarray((links.parcels * self.rate(links.kind, links.first, links.second)).sum(axis=(0, 1)))

    def trucks(self, links: Links, figure: int = MONEY) -> Floats:
        """Return the least MONEY, TRUCKS or CO2 with which whole trucks carry the loads, [link]."""
        least = np.zeros(len(links.first))
        for haul in self.hauls(links):
            per_truck = haul.trips[figure]
            counts = cheapest_mix(haul.load, haul.fleet.room, per_truck)
            least += (counts * per_truck).sum(axis=1)
        return least

    def cost(self, links: Links) -> Floats:
        """Return the whole cost of each link, which is its routing and its cheapest trucks, [link]."""
        return self.routing_cost(links) + self.trucks(links)

    def full_truck_rate(self, kind: str, first: Ints, second: Ints, direction_weight: Floats | float = 0.5) -> Floats:
        """Return what a unit costs in a full truck of the best type, routing included, [THERE | BACK, stream, link].

        A round trip is charged to the load there by the share `direction_weight` [stream, link], and to the load back
        by the rest. That never overstates the cost, since the larger load is at least any weighted mean of the two.
        """
        rate = self.rate(kind, first, second)
        share_there = np.broadcast_to(direction_weight, rate.shape[1:])
        for fleet in self.fleets[kind]:
            per_unit = (self.trips(fleet, first, second)[MONEY] / fleet.room).min(axis=1)
            if len(fleet.directions) == 1:
                rate[fleet.directions[0], fleet.stream] += per_unit
            else:
                rate[THERE, fleet.stream] += share_there[fleet.stream] * per_unit
                rate[BACK, fleet.stream] += (1 - share_there[fleet.stream]) * per_unit
        return np.where(first == second, 0.0, rate)

    @property
    def limits(self) -> Floats | None:
        """The most that each arc may carry, [stream, origin, destination], or None if no arc has a limit."""
        return self.streams.limit

    def limit(self, first: Ints, second: Ints) -> Floats:
        """Return the most that each arc of these links may carry, [THERE | BACK, stream, link]."""
        if self.limits is None:
            return np.full((2, len(self.streams.demand), len(first)), np.inf)
        return np.where(first == second, np.inf, [self.limits[:, first, second], self.limits[:, second, first]])

    def excess(self, links: Links) -> Floats:
        """Return the parcels by which each link is over the limits of its arcs, [link]."""
        over = net_of_tolerance(links.parcels) - self.limit(links.first, links.second)
        return np.asarray(np.maximum(over, 0).sum(axis=(0, 1)))

    def arc_limit(self, links: Links) -> Flags:
        """Return whether both arcs of each link keep their limits, [link]."""
        if self.limits is None:
            return np.ones(len(links.first), bool)
        return np.asarray(self.excess(links) == 0)
