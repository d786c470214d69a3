"""Links whose flows and trucks are variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from model.costing.costing import Costing
from model.costing.trucks import MONEY
from model.milp.algebra import sum_into, variable_or_none
from model.problem.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class TruckVariables:
    """The whole numbers N of trucks on the links of one kind: one for each fleet, link and type of truck."""

    count: Any
    link: Ints  # [count]
    direction: Ints  # [count]: the first direction that these trucks run
    trips: Floats  # [TRUCKS | CO2 | MONEY, count]: what one truck counts for
    overload: Any  # each flow less the capacity of its trucks, for the streams that have trucks


@dataclass(frozen=True, eq=False)
class LinkVariables:
    """The links of one kind, with their flows F and their trucks. THERE is from `first` to `second`."""

    kind: str
    first: Ints  # [link]
    second: Ints  # [link]
    parcels: Any  # [THERE | BACK, stream, link], flattened
    trucks: TruckVariables | None  # None if nothing on these links needs a truck

    def truck_total(self, figure: int) -> Any:
        """Return the number, the CO2 or the cost of all their trucks, for the figure TRUCKS, CO2 or MONEY."""
        if self.trucks is None:
            return 0.0
        return self.trucks.trips[figure] @ self.trucks.count

    def cost(self, costing: Costing) -> Any:
        """Return the cost of routing their flows and of running their trucks."""
        rate = costing.link_costs.rate(self.kind, self.first, self.second)
        return rate.ravel() @ self.parcels + self.truck_total(MONEY)


def flow_shape(costing: Costing, link_count: int) -> tuple[int, int, int]:
    """Return the shape [THERE | BACK, stream, link] that the flows of so many links have before they are flattened."""
    return 2, len(costing.sent), link_count


def links_with_trucks(costing: Costing, kind: str, first: Ints, second: Ints, parcels: Any) -> LinkVariables:
    """Give truck variables to the links from `first` to `second`, whose flows are `parcels`."""
    return LinkVariables(kind, first, second, parcels, _truck_variables(costing, kind, first, second, parcels))


def _truck_variables(costing: Costing, kind: str, first: Ints, second: Ints, parcels: Any) -> TruckVariables | None:
    link_count = len(first)
    volume = costing.sent.sum(axis=1)  # [stream]
    fleets = [fleet for fleet in costing.link_costs.fleets[kind] if volume[fleet.stream] > 0]
    if not fleets:
        return None

    # These arrays have an entry for each variable.
    fleet_of = np.repeat(np.arange(len(fleets)), [link_count * len(fleet.room) for fleet in fleets])
    link = np.concatenate([np.repeat(np.arange(link_count), len(fleet.room)) for fleet in fleets])
    stream = np.array([fleet.stream for fleet in fleets])[fleet_of]
    capacity = np.concatenate([np.tile(fleet.room, link_count) for fleet in fleets])
    # No truck needs room for more than there is, and a vast one would dwarf the solver's tolerance.
    capacity = np.minimum(capacity, volume[stream])
    most_trucks = np.ceil(volume[stream] / capacity)
    count = variable_or_none(len(link), f"{kind}_trucks", integer=True, bounds=[np.zeros(len(link)), most_trucks])
    trips = np.hstack([costing.link_costs.trips(fleet, first, second).reshape(3, -1) for fleet in fleets])

    # A truck on a round trip runs in both directions, and offers its capacity in each.
    runs = np.array([[direction in fleet.directions for fleet in fleets] for direction in range(2)])[:, fleet_of]
    direction, truck = np.nonzero(runs)
    flow = np.ravel_multi_index((direction, stream[truck], link[truck]), flow_shape(costing, link_count))
    overload = parcels - sum_into(count, flow, parcels.size, capacity[truck], at=truck)
    stream_has_trucks = np.isin(np.arange(len(volume)), stream)
    if not stream_has_trucks.all():
        overload = overload[np.tile(np.repeat(stream_has_trucks, link_count), 2)]
    return TruckVariables(count, link, runs.argmax(axis=0), trips, overload)
