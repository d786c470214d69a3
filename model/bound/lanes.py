"""The bound under `direct_lanes`: that of `one_tier`, with prices on items for the traffic between hubs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from model.bound.landmarks import add_prices, landmarks_of
from model.bound.one_tier import one_tier, one_tier_options
from model.bound.pair_rates import PairRates
from model.bound.relaxation import Relaxation
from model.bound.shared import DualSolution, SharedRelaxation
from model.costing.costing import Costing
from model.kernels.data import CAPACITY, FIXED_COST, HANDLING, SMALL, kernel_data
from model.problem.arrays import Floats
from model.problem.design import Layout
from model.problem.instance import TOLERANCE
from model.state.domains import Domains
from model.tuning.bound import DEFAULT_BOUND, BoundParameters

_FRESH = 0.3  # the share of the last round's clusters in the fractional design
_PULL = 4  # new prices count for this share of the rounds so far: a running mean, as in Frank and Wolfe's method
_BUSY = 0.02  # a port with no larger share of any node is left out of the flows that steer tolls and tilts
_REROUTING = 4  # rounds between changes of the tolls and tilts, after which all ways must be found again
_TILT_STEP, _TOLL_STEP = 0.8, 0.5  # times the root of the pull; for a toll, as a share of its hub's cost a parcel


@dataclass(frozen=True, eq=False)
class LanePrices:
    """They stay valid as options are ruled out. The arrays are replaced and never changed, so branches share them."""

    own: DualSolution
    between: Floats  # [port, side, node]: summed over any layout, at most its traffic between hubs with the tolls
    toll: Floats  # [place]: the multiplier of a central hub's capacity, on all that visits it
    served: Floats  # [port, side, node]: the fractional design
    tilt: Floats  # [stream, place, place]: each direction's share of a round trip


class SharedLaneRelaxation:
    """What all branches of one instance share."""

    def __init__(
        self,
        costing: Costing,
        domains: Domains,
        cost_cap: float,
        lagrangian_constant: float,
        tuning: BoundParameters = DEFAULT_BOUND,
    ) -> None:
        self.costing, self.rates = costing, PairRates(costing, domains.level, cost_cap)
        size, flat, flat_options = costing.instance.size, one_tier(costing), one_tier_options(domains)
        # What any arc costs is paid on leaving and entering a hub, where a cluster's own traffic is known exactly.
        data = kernel_data(flat, flat_options, cost_cap)
        data.rate[:size, size] = data.rate[size, :size] = self.rates.least / 2
        self.shared_relaxation = SharedRelaxation(
            flat, data._replace(has_handling=True), flat_options, lagrangian_constant + self.rates.leeway, tuning
        )
        self.pairs = [
            [np.array(np.nonzero((density.of == k) & (demand > 0))) for k in range(len(density.most))]
            for density, demand in zip(self.rates.density, costing.streams.demand, strict=True)
        ]
        # [place]: what a central hub's capacity costs a parcel, which is the scale of its toll.
        self.room_cost = np.full(len(self.rates.site), np.inf)
        price = np.minimum(costing.fixed_cost, cost_cap) / (costing.capacity + TOLERANCE)
        np.minimum.at(self.room_cost, self.rates.place[self.rates.port[domains.level]], price[domains.level])
        self.room_cost = np.minimum(self.room_cost, cost_cap / (costing.all_parcels or 1))
        self.room_cost *= self.rates.is_central & data.counts_transit

    def first_dual(self, layout: Layout | None) -> LanePrices:
        """Round trips are charged more on the way from a cluster that sends more than it receives."""
        costing, size, rates = self.costing, self.costing.instance.size, self.rates
        nearest = rates.site[costing.access_cost[0][:, rates.site].argmin(axis=1)]
        hubs = np.array([layout.collect_hub, layout.deliver_hub] if layout else [nearest, nearest])
        members = hubs[0][:, None] == hubs[0, rates.site]
        sent, received = costing.sent @ members, costing.received @ members
        lean = (sent - received) / (sent + received + 1e-200)
        served = (rates.site[rates.place, None, None] == hubs[: self.shared_relaxation.sides]).astype(float)
        collect, deliver = ((*side, size) for side in hubs.tolist())
        own = self.shared_relaxation.first_dual(Layout((size,) * (size + 1), collect, deliver))
        tilt = np.clip(0.5 + lean[:, :, None] - lean[:, None], 0, 1)
        return LanePrices(own, 0 * served, 0.5 * self.room_cost, served / np.maximum(served.sum(axis=0), 1), tilt)


class LaneRelaxation(Relaxation):
    """Its `domains` are those of one tier. Prices of `age` 0 have nothing for the traffic between hubs yet."""

    def __init__(self, shared: SharedLaneRelaxation, domains: Domains, prices: LanePrices, age: int = 0) -> None:
        super().__init__(shared.shared_relaxation, one_tier_options(domains), prices.own, age)
        self._shared, self._now, self.lane_prices = shared, prices, prices
        costing, rates, left = shared.costing, shared.rates, np.flatnonzero(domains.level)
        self._levels = left[
            np.lexsort((self.shared_relaxation.costing.capacity[left], costing.site[left]))
        ]  # as in `level_table`
        self._site = costing.site[self._levels]
        self._rank = np.arange(len(left)) - np.searchsorted(self._site, self._site)
        self._ports, self._port = np.unique(rates.port[self._levels], return_inverse=True)
        self._access, self._level = self._problem.access, self._problem.level[self._site, SMALL, self._rank]
        self._problem = self._problem._replace(access=np.tile(self._access, (self._problem.level.shape[2] + 1, 1, 1)))
        self._scratch = self._scratch._replace(served=np.zeros_like(self._problem.access))
        self._rows = self._site + (self._rank + 1) * len(self._access)
        self._rng, self._toll = np.random.default_rng(age), prices.toll
        self._find_ways()
        self._move_pair_prices(_PULL / (age + _PULL))

    @property
    def _shares(self) -> Floats:
        """[port that is left, side, node]"""
        served = self._now.served[self._ports] + 1e-12
        return np.asarray(served / served.sum(axis=0))

    def by_site(self) -> Floats:
        """The fractional design, as [site, node] on the side that collects."""
        served, rates = np.zeros((len(self._access) - 1,) * 2), self._shared.rates
        np.add.at(served, rates.site[rates.place[self._ports]], self._shares[:, 0])
        return served

    def _find_ways(self) -> None:
        rates, visit = self._shared.rates, np.full(len(self._toll), np.inf)
        np.minimum.at(visit, rates.place[self._ports[self._port]], self._level[:, HANDLING])
        self._ways = rates.ways(self._now.tilt, np.where(rates.is_central, visit + self._toll, np.inf))
        used = self._shares.max(axis=(1, 2))
        self._classes = [
            (stream, pairs, landmarks_of(rate, used, self._rng), straight)
            for stream, classes in enumerate(self._shared.pairs)
            for pairs, (rate, straight) in zip(classes, rates.by_class(self._ways, self._ports, stream), strict=True)
        ]

    def _flows(self) -> tuple[Floats, Floats]:
        """Of the fractional design, [stream, place, place]: all, and those that take a lane between small hubs."""
        shares, demand = self._shares, self._shared.costing.streams.demand
        busy = np.flatnonzero(shares.max(axis=(1, 2)) > _BUSY)
        flows, place = np.zeros((2, *self._now.tilt.shape)), self._shared.rates.place[self._ports[busy]]
        for stream, pairs, _, straight in self._classes:
            own = np.zeros_like(demand[stream])
            own[tuple(pairs)] = demand[stream][tuple(pairs)]
            between = shares[busy, 0] @ own @ shares[busy, -1].T * (place[:, None] != place)
            np.add.at(flows[0, stream], np.ix_(place, place), between)
            np.add.at(flows[1, stream], np.ix_(place, place), between * straight[np.ix_(busy, busy)])
        return flows[0], flows[1]

    def _move_tolls_and_tilts(self, step: float) -> None:
        """A toll rises where more visits than the level holds, and a tilt moves towards the fuller direction."""
        costing, rates, (flows, straight) = self._shared.costing, self._shared.rates, self._flows()
        there, passing = self._ways.arcs(flows, straight)
        place, shares, capacity = rates.place[self._ports], self._shares, np.zeros(len(self._ports))
        load = costing.streams.counted @ (passing + flows.sum(axis=1))
        load += np.bincount(place, shares[:, 0] @ costing.parcels[0], len(load))
        np.maximum.at(capacity, self._port, self._level[:, CAPACITY])
        room = np.bincount(place, capacity * shares[np.arange(len(place)), 0, rates.site[place]], len(load))
        over = (load - room) / (np.maximum(load, room) + TOLERANCE)
        self._toll = np.maximum(self._toll + _TOLL_STEP * step * self._shared.room_cost * over, 0)
        if costing.instance.parameters.round_trips:
            back = there.transpose(0, 2, 1)
            tilt = np.clip(self._now.tilt + _TILT_STEP * step * (there - back) / (there + back + TOLERANCE), 0, 1)
            self._now = replace(self._now, tilt=(1 + tilt - tilt.transpose(0, 2, 1)) / 2)
        self._find_ways()

    def _move_pair_prices(self, pull: float) -> None:
        """The tolls that the levels earn move by the same share, so that they stay those that the prices hold."""
        shares, now, demand = self._shares, self._now, self._shared.costing.streams.demand
        by_node = np.ascontiguousarray(shares.transpose(1, 2, 0))
        prices = np.zeros_like(by_node)
        for stream, pairs, landmarks, _ in self._classes:
            add_prices(landmarks, demand[stream], pairs, by_node, prices)
        between = now.between.copy()
        between[self._ports] += (change := pull * (prices.transpose(2, 0, 1) - between[self._ports]))
        self._now = replace(now, between=between, toll=now.toll + pull * (self._toll - now.toll))
        # Keep each item's net price where it was, or the multipliers would have to climb again.
        items = self._ascent.centre[: self._access[0].size].reshape(self._access[0].shape)
        items[:, :-1] += (shares * change).sum(axis=0)
        self._show_the_kernels()

    def _show_the_kernels(self) -> None:
        access, port = self._problem.access, self._ports[self._port]
        access[self._rows, :, :-1] = self._access[self._site, :, :-1] + self._now.between[port]
        starts = np.flatnonzero(self._rank == 0)
        access[self._site[starts]] = np.minimum.reduceat(access[self._rows], starts)  # for a first look at any level
        level, toll = self._level.copy(), self._now.toll[self._shared.rates.place[port]]
        level[:, FIXED_COST] -= toll * (level[:, CAPACITY] + self.shared_relaxation.data.tolerance)
        level[:, HANDLING] += toll
        self._problem.level[self._site, SMALL, self._rank] = level

    def advance(self, cost: float, cutoff: float, stop: Callable[[], bool]) -> None:
        counts, before = self._scratch.served, self.bound
        if self.rounds:
            pull, served = max(_PULL / (self.rounds + self._age + 2 * _PULL), 0.02), (1 - _FRESH) * self._now.served
            steps = max(counts[2 * len(self._access) - 1, 0, -1], 1)  # the imaginary hub is open at each
            np.add.at(served, self._ports[self._port], _FRESH / steps * counts[self._rows, :, :-1])
            self._now = replace(self._now, served=served)
            if self.rounds % _REROUTING == 0:
                self._move_tolls_and_tilts(np.sqrt(pull))
            self._move_pair_prices(pull)
        counts[:] = 0.0
        super().advance(cost, cutoff, stop)
        if self.bound > before:
            self.lane_prices = replace(self._now, own=self.best_dual)
