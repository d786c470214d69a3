"""With direct lanes, the least that a unit can cost from one hub to another.

A *place* is a site with a tier. A *port* is a place at one level or, in a very large study, at any.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from model.bound.first_trucks import density_of, weights_and_room
from model.costing.costing import Costing
from model.costing.links import BACK, THERE
from model.costing.trucks import MONEY
from model.kernels.data import dearest_rate
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import NO_HUB
from model.problem.instance import TOLERANCE

_MOST_PORTS = 600  # with more, a round takes so long that the tree gains more from branching than from first trucks
_DEAREST_LANE = 3  # times its rate in full trucks. The way by a central hub is seldom dearer


@dataclass(frozen=True, eq=False)
class LaneWays:
    """Between places, [stream, place, place]."""

    direct: Floats  # on a direct lane in full trucks
    first_truck: Floats  # what the cheapest truck on it costs, or this direction's share of that
    central: Floats  # by the cheapest way that touches a central hub
    before: Ints  # [stops - 1, ...]: the last stop of the cheapest such way with so many at most, or NO_HUB

    def arcs(self, flows: Floats, straight: Floats) -> tuple[Floats, Floats]:
        """What arcs carry and what passes each place [stream, place], where `straight` of the flows take lanes."""
        carried, passing, at = straight.copy(), 0 * flows[:, 0], np.indices(flows.shape)
        stream, first, last = at[0], at[1], at[2]
        for before in self.before[::-1]:
            stop = np.where((via := before[stream, first, last]) == NO_HUB, last, via)
            np.add.at(carried, (stream, stop, last), flows - straight)
            np.add.at(passing, (stream, stop), (flows - straight) * (via != NO_HUB))
            last = stop
        np.add.at(carried, (stream, first, last), flows - straight)
        return carried, passing


class PairRates:
    def __init__(self, costing: Costing, levels: Flags, cost_cap: float) -> None:
        self.costing, self._dearest = costing, dearest_rate(costing, cost_cap)
        role, position = 2 * costing.site + costing.is_central, np.flatnonzero(levels)
        roles, place = np.unique(role[position], return_inverse=True)
        self.site, self.is_central = roles // 2, roles % 2 == 1  # [place]
        self.port = np.zeros(len(levels), dtype=np.int64)  # [level]
        self.port[position] = np.arange(len(position)) if len(position) <= _MOST_PORTS else place
        self.place = np.zeros(self.port.max() + 1, dtype=np.int64)  # [port]
        self.place[self.port[position]] = place
        weight, room = weights_and_room(costing)
        self._room = np.zeros((2, len(self.place)))
        np.maximum.at(self._room.T, self.port[position], room.T[position])
        hauled = {fleet.stream for fleet in costing.link_costs.fleets["direct"] if len(position) <= _MOST_PORTS}
        self.density = [density_of(demand, weight, k in hauled) for k, demand in enumerate(costing.streams.demand)]
        self._ends = np.repeat(self.site, len(roles)), np.tile(self.site, len(roles))
        self._routing = self._shaped(costing.link_costs.rate("direct", *self._ends)[THERE])
        rates = np.array(self._arc_rates(np.full(self._routing.shape, 0.5)))
        self.least = rates[:, :, self.site[:, None] != self.site].min(axis=(0, 2), initial=rates.max())  # [stream]
        self.leeway = 2 * _DEAREST_LANE * TOLERANCE * float(rates.max(axis=0).sum())  # what trickles save on trucks

    def _shaped(self, rate: Floats) -> Floats:
        return np.asarray(np.minimum(rate, self._dearest[:, None]).reshape(len(rate), len(self.site), -1))

    def _arc_rates(self, tilt: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Up, down, backbone and direct, in full trucks."""
        feeder, backbone, direct = (
            self.costing.link_costs.full_truck_rate(kind, *self._ends, tilt.reshape(len(tilt), -1))
            for kind in ("feeder", "backbone", "direct")
        )
        up, down = self._shaped(feeder[THERE]), self._shaped(feeder[BACK]).transpose(0, 2, 1)
        return up, down, self._shaped(backbone[THERE]), self._shaped(direct[THERE])

    def ways(self, tilt: Floats, visit: Floats) -> LaneWays:
        """`tilt` is each direction's share of a round trip. `visit` [place] is paid to pass; inf where none can."""
        (up, down, backbone, direct), central = self._arc_rates(tilt), self.is_central
        arc = np.where(central[:, None], np.where(central, backbone, np.minimum(down, direct)), np.minimum(up, direct))
        arc[:, ~(central[:, None] | central) | (self.site[:, None] == self.site)] = np.inf
        cheapest, before = arc.copy(), np.full((2, *arc.shape), NO_HUB)
        for stops in before:
            fewer = cheapest.copy()
            for via in np.flatnonzero(np.isfinite(visit)):
                rate = (
                    fewer[:, :, via, None]
                    + self.costing.streams.counted[:, None, None] * visit[via]
                    + arc[:, None, via]
                )
                stops[rate < cheapest], cheapest = via, np.minimum(cheapest, rate)
        first_truck = np.zeros_like(direct)
        for fleet in (fleet for fleet in self.costing.link_costs.fleets["direct"] if THERE in fleet.directions):
            price = self.costing.link_costs.trips(fleet, *self._ends)[MONEY].min(axis=1).reshape(len(central), -1)
            first_truck[fleet.stream] = price * (tilt[fleet.stream] if len(fleet.directions) == 2 else 1)
        return LaneWays(direct, first_truck, cheapest, before)

    def by_class(self, ways: LaneWays, ports: Ints, stream: int) -> Iterator[tuple[Floats, Flags]]:
        """For each class of pairs: the rates [port, port], and where they are a lane's.

        Between two ports, all classes pay for the first truck, or all for full ones: a mix would be no bound.
        """
        place, density, room = self.place[ports], self.density[stream], np.outer(*self._room[:, ports])
        at, site, small = np.ix_(place, place), self.site[place], ~self.is_central[place]
        direct, central, routing = ways.direct[stream][at], ways.central[stream][at], self._routing[stream][at]
        share, is_lane = ways.first_truck[stream][at] / room, np.outer(small, small)
        sparse = share > (direct - routing) * density.most[density.of[np.ix_(site, site)]]
        one, other = np.nonzero(site[:, None] == site)
        for most in density.most:
            lane = np.where(sparse, np.minimum(routing + share / (most + 1e-100), _DEAREST_LANE * direct), direct)
            rate = np.where(is_lane, np.minimum(lane, central), central)
            # No design has two ports at one site. The way there and back is the highest rate that lowers no price.
            rate[one, other] = np.inf
            rate[one, other] = np.nan_to_num((rate[one] + rate.T[other]).min(axis=1), posinf=0.0)
            rate -= self.least[stream]
            np.fill_diagonal(rate, 0.0)
            yield rate, is_lane & (lane < central)
