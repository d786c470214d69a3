"""Links whose parcels and trucks are variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from model.costing.costing import Costing
from model.costing.trucks import MONEY
from model.milp.algebra import total, variable
from model.problem.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Carried:
    """The links of one kind. There is a whole number of trucks for each fleet, link and type."""

    kind: str
    first: Ints
    second: Ints
    parcels: Any  # [THERE | BACK, stream, link], flattened
    count: Any
    link: Ints  # of each count
    direction: Ints  # the first that its trucks run
    trips: Floats  # [TRUCKS | CO2 | MONEY, count]
    beyond_room: Any  # parcels less the room of their trucks, for the streams that have trucks

    def spent(self, figure: int) -> Any:
        return 0.0 if self.count is None else self.trips[figure] @ self.count

    def cost(self, costing: Costing) -> Any:
        return costing.haulage.rate(self.kind, self.first, self.second).ravel() @ self.parcels + self.spent(MONEY)


def carried(costing: Costing, kind: str, first: Ints, second: Ints, parcels: Any) -> Carried:
    links, volume = len(first), costing.sent.sum(axis=1)
    if not (fleets := [fleet for fleet in costing.haulage.fleets[kind] if volume[fleet.stream] > 0]):
        return Carried(kind, first, second, parcels, None, first[:0], first[:0], np.zeros((3, 0)), None)
    owner = np.repeat(np.arange(len(fleets)), [links * len(fleet.room) for fleet in fleets])
    link = np.concatenate([np.repeat(np.arange(links), len(fleet.room)) for fleet in fleets])
    stream = np.array([fleet.stream for fleet in fleets])[owner]
    # No truck needs room for more than there is, and a vast one would dwarf the solver's tolerance.
    room = np.minimum(np.concatenate([np.tile(fleet.room, links) for fleet in fleets]), volume[stream])
    count = variable(len(link), f"{kind}_trucks", integer=True, bounds=[0 * room, np.ceil(volume[stream] / room)])
    runs = np.array([[direction in fleet.directions for fleet in fleets] for direction in range(2)])[:, owner]
    direction, at = np.nonzero(runs)
    held = total(count, (direction * len(volume) + stream[at]) * links + link[at], parcels.size, room[at], at)
    trips = np.hstack([costing.haulage.trips(fleet, first, second).reshape(3, -1) for fleet in fleets])
    hauled = np.tile(np.repeat(np.isin(np.arange(len(volume)), stream), links), 2)
    beyond = parcels - held if hauled.all() else (parcels - held)[hauled]
    return Carried(kind, first, second, parcels, count, link, runs.argmax(axis=0), trips, beyond)
