"""The bound under `direct_lanes`: that of `one_tier`, with prices on items for the traffic between hubs."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from model.bound.one_tier import arc_rates, cheapest_ways, one_tier, one_tier_options, tolls, with_tolls
from model.bound.relaxation import Prices, Relaxation, Relaxer
from model.costing.costing import Costing
from model.kernels.backbone import Ends, backbone_floor, kinds_of
from model.kernels.flat import flatten
from model.problem.arrays import Floats
from model.problem.design import Layout
from model.problem.instance import TOLERANCE
from model.state.options import Options

_SHARE_STEPS = 16
_FRESH, _PULL = 0.3, 4
_STEEPNESS = 2  # of a round trip's tilt, by how much more one end sends than the other. More lets detours ride for free


@dataclass(frozen=True, eq=False)
class LanePrices:
    own: Prices
    between: Floats  # [hub, side, node]: summed over any layout, at most what its traffic between hubs costs
    served: Floats  # the same shape: the fractional design


class LaneRelaxer:
    """What all branches of one instance share."""

    def __init__(
        self, costing: Costing, options: Options, layout: Layout | None, ceiling: float, rebate: float
    ) -> None:
        self.costing, self.sites = costing, np.flatnonzero(options.parent.any(axis=1))
        size, flat, flat_options = costing.instance.size, one_tier(costing), one_tier_options(options)
        nearest = self.sites[costing.access_cost[0][:, self.sites].argmin(axis=1)]
        self.hubs = np.array([layout.collect_hub, layout.deliver_hub] if layout else [nearest, nearest])
        self.rates = arc_rates(costing, self.sites, self._tilt(), ceiling)
        # What any arc costs is paid on leaving and entering a hub, where the clusters' own traffic is known exactly.
        apart = ~np.eye(len(self.sites), dtype=bool)
        self.least = np.min([rate[:, apart].min(axis=1, initial=np.inf) for rate in self.rates.values()], axis=0)
        self.least = np.where(np.isfinite(self.least), self.least, 0.0)
        data = flatten(flat, flat_options, ceiling)
        data.rate[:size, size] = data.rate[size, :size] = self.least / 2
        leeway = TOLERANCE * float(np.max(list(self.rates.values()), axis=0).sum())  # of each arc's trucks
        self.relaxer = Relaxer(flat, data._replace(handled=True), flat_options, rebate + 2 * leeway)

    def _tilt(self) -> Floats:
        """Trucks are charged more on the way from a cluster that sends more than it receives."""
        costing, members = self.costing, self.hubs[0][:, None] == self.hubs[0, self.sites]
        sent, received = costing.sent @ members, costing.received @ members
        lean = (sent - received) / (sent + received + 1e-200)
        return np.asarray(np.clip(0.5 + _STEEPNESS * (lean[:, :, None] - lean[:, None]), 0, 1))

    def between(self, options: Options, rates: Floats, served: Floats) -> Floats:
        """Prices that are tight at the fractional design `served`."""
        size, alive = self.costing.instance.size, options.parent[self.sites].any(axis=1)
        sites, prices = self.sites[alive], np.zeros((size + 1, 2, size + 1))
        kinds = [kinds_of(served[sites, side, :size].T, _SHARE_STEPS) for side in range(self.relaxer.sides)]
        allowed = np.array([options.collect, options.deliver]).transpose(2, 0, 1)[sites]
        prices[sites, :, :size] = backbone_floor(
            self.costing, rates[:, alive][:, :, alive], Ends(kinds[0], kinds[-1], allowed)
        )
        return self.relaxer.fold(prices)

    def pair_rates(self, options: Options) -> Floats:
        """[stream, site, site], beyond what leaving and entering have paid."""
        ways = cheapest_ways(self.costing, options, self.sites, self.rates, tolls(self.costing, options))
        return np.asarray(np.maximum(ways - self.least[:, None, None], 0))

    def first_prices(self, options: Options) -> LanePrices:
        size, sides = self.costing.instance.size, self.relaxer.sides
        hubs, parent = np.pad(self.hubs, [(0, 0), (0, 1)], constant_values=size), np.full(size + 1, size)
        served = (np.arange(size + 1)[:, None, None] == hubs[:sides]).astype(float)
        between = self.between(options, self.pair_rates(options), served)
        own = self.relaxer.first_prices(Layout(tuple(parent), tuple(hubs[0]), tuple(hubs[1])))
        own.multipliers[: served[0].size] += (between * served).sum(axis=0).ravel()
        return LanePrices(own, between, served)


class LaneRelaxation(Relaxation):
    """Its `options` are those of one tier. A branch's rates are no lower than its parent's but for the tolls."""

    def __init__(self, shared: LaneRelaxer, options: Options, prices: LanePrices, age: int = 0) -> None:
        relaxer = copy.copy(shared.relaxer)
        relaxer.costing = with_tolls(relaxer.costing, shared.costing, tolls(shared.costing, options))
        super().__init__(relaxer, one_tier_options(options), prices.own, age)
        self._shared, self._real, self._rates = shared, options, shared.pair_rates(options)
        self._access, self.served = self._branch.access.copy(), prices.served.copy()
        self._scratch = self._scratch._replace(served=np.zeros_like(self._access))
        self._between = prices.between.copy()
        self._move_pair_prices(1.0)
        self.lane_prices = LanePrices(self.prices, self._between.copy(), self.served)

    def _move_pair_prices(self, pull: float) -> None:
        change = pull * (self._shared.between(self._real, self._rates, self.served) - self._between)
        self._between += change
        self._branch.access[:] = self._access + self._between
        shares = self.served / np.maximum(self.served.sum(axis=0), 1e-9)
        self._ascent.centre[: shares[0].size] += (shares * change).sum(axis=0).ravel()

    def advance(self, cost: float, cutoff: float, stop: Callable[[], bool]) -> None:
        counts, before = self._scratch.served, self.bound
        if self.rounds:
            self.served += _FRESH * (counts / max(counts[-1, 0, -1], 1) - self.served)
            self._move_pair_prices(max(_PULL / (self.rounds + self._age + 2 * _PULL), 0.02))
        counts[:] = 0.0
        super().advance(cost, cutoff, stop)
        if self.bound > before:
            self.lane_prices = LanePrices(self.prices, self._between.copy(), self.served)
