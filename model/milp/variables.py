"""The decisions of the formulation, and the quantities that follow from them linearly.

A *station* is a hub together with its parent. Allocating a node to a station rather than to a hub
tells at once which up arc and which central hub its parcels use, so that no product is needed.

Every flow is a sum and never a difference, and no cost is negative. So nothing is lost by cancellation, and
a variable that would cost more than a known design can be dropped.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.costing import Costing
from model.costing.hours import Ways
from model.costing.links import BACK, THERE
from model.milp.algebra import matches, total, variable
from model.milp.lanes import Lanes, lane_links, lanes_of
from model.milp.links import Carried, carried
from model.milp.sources import LEAST_SHARE, sources_of
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import TOLERANCE
from model.state.domains import Domains


@dataclass(frozen=True, eq=False)
class Allocations:
    """One binary for each way to collect, or to deliver, a node."""

    node: Ints
    station: Ints
    chosen: Any


@dataclass(frozen=True, eq=False)
class Feeding:
    """For each source and each small station that could collect it, the shares that do not turn round there."""

    source: Ints
    allocation: Ints  # position in `collect`
    up: Any
    down: Any


@dataclass(frozen=True, eq=False)
class Transfers:
    """The share of a source that goes from one central hub to another."""

    source: Ints
    first: Ints
    last: Ints
    share: Any


@dataclass(frozen=True, eq=False)
class Spokes:
    """The access links, for when their trucks are choices too."""

    links: Carried
    used: Any  # [side, link], flattened


class Variables:
    def __init__(self, costing: Costing, domains: Domains, least_share: float = LEAST_SHARE) -> None:
        self.costing, self.instance = costing, costing.instance
        self.sources = sources_of(costing.streams.demand, least_share)
        self.hub, self.parent = np.nonzero(domains.parent)
        self.open = cp.Variable(len(self.hub), name="open", boolean=True)
        self.levels = np.flatnonzero(domains.level)
        self.built = cp.Variable(len(self.levels), name="built", boolean=True)
        # The visits at each level, as a share of its most.
        self.handled = variable(
            len(self.levels) * bool(costing.handling_cost[self.levels].any()), "handled", bounds=[0, 1]
        )
        self.single = self.instance.parameters.allocation == "single"
        self.collect = self._allocations(domains.collect, domains.under[0], "collect")
        self.deliver = self.collect if self.single else self._allocations(domains.deliver, domains.under[1], "deliver")
        self.sides = (self.collect,) if self.single else (self.collect, self.deliver)
        self.is_small = self.hub != self.parent
        self.centrals = self.hub[~self.is_small]
        self.lanes = self._lanes() if self.instance.parameters.direct_lanes else None
        self.feeding = self._feeding()
        self.transfers = self._transfers()

    def _allocations(self, hubs: Flags, parents: Flags, name: str) -> Allocations:
        node, station = np.nonzero(hubs[:, self.hub] & parents[:, self.parent])
        return Allocations(node, station, cp.Variable(len(node), name=name, boolean=True))

    def _lanes(self) -> Lanes:
        served = np.zeros((2, self.instance.size, len(self.hub)), dtype=bool)
        served[0, self.collect.node, self.collect.station] = served[1, self.deliver.node, self.deliver.station] = True
        return lanes_of(self.costing, self.hub, self.parent, self.sources, served[0], served[1])

    def _feeding(self) -> Feeding:
        turning = self.instance.parameters.local_sorting and not self.lanes
        sorted_locally = np.flatnonzero(self.is_small[self.collect.station] & turning)
        source, at = matches(self.sources.origin, self.collect.node[sorted_locally])
        return Feeding(source, sorted_locally[at], *(variable(len(at), leg, bounds=[0, 1]) for leg in ("up", "down")))

    def _transfers(self) -> Transfers:
        several = len(self.centrals) > 1 and self.instance.central_hubs[1] > 1 and not self.lanes
        reaches = np.zeros((self.instance.size, self.instance.size), dtype=bool)
        reaches[self.collect.node, self.parent[self.collect.station]] = several
        source, first = (np.repeat(part, len(self.centrals)) for part in np.nonzero(reaches[self.sources.origin]))
        last = np.resize(self.centrals, len(first))
        return Transfers(source, first, last, variable(len(first), "transfer", bounds=[0, 1]))

    @property
    def shares(self) -> list[tuple[Any, Ints]]:
        """The variables that are shares of a source, with their sources."""
        feeding, transfers = self.feeding, self.transfers
        blocks = [(feeding.up, feeding.source), (feeding.down, feeding.source), (transfers.share, transfers.source)]
        blocks += [(self.lanes.share, self.lanes.source)] if self.lanes else []
        return [block for block in blocks if block[0] is not None]

    def ways(self, side: Allocations) -> Ways:
        return Ways(side.node, self.hub[side.station], self.parent[side.station])

    @cached_property
    def trunks(self) -> list[Carried]:
        """The links between hubs."""
        if self.lanes:
            return lane_links(self.costing, self.lanes, self.sources, self.parent)
        feeders = [self._feeders()] if self.is_small.any() else []
        return feeders + ([] if self.transfers.share is None else [self._backbone()])

    def _feeders(self) -> Carried:
        link_of, feeding, sources = np.cumsum(self.is_small) - 1, self.feeding, self.sources
        shape = (2, len(self.costing.sent), int(self.is_small.sum()))
        size, link = int(np.prod(shape)), link_of[self.collect.station[feeding.allocation]]
        may_stay = np.zeros((shape[2], self.instance.size), dtype=bool)  # [link, origin]
        may_stay[link, sources.origin[feeding.source]] = True
        # What cannot turn round at a station is known from one allocation alone.
        known = self.costing.sent[:, None] * ~may_stay, (~may_stay).astype(float) @ self.costing.streams.demand
        parcels = []
        for direction, side, share in ((THERE, self.collect, feeding.up), (BACK, self.deliver, feeding.down)):
            volume = known[direction][:, link_of[side.station], side.node] * self.is_small[side.station]
            stream, at = np.nonzero(volume)
            into = np.ravel_multi_index((direction, stream, link_of[side.station[at]]), shape)
            parcels.append(total(side.chosen, into, size, volume[stream, at], at))
            into = np.ravel_multi_index((direction, sources.stream[feeding.source], link), shape)
            parcels.append(total(share, into, size, sources.volume[feeding.source]))
        return carried(self.costing, "feeder", self.hub[self.is_small], self.parent[self.is_small], sum(parcels))

    def _backbone(self) -> Carried:
        transfers, size = self.transfers, self.instance.size
        at = np.flatnonzero(transfers.first != transfers.last)
        first, last, source = transfers.first[at], transfers.last[at], transfers.source[at]
        links, link = np.unique(np.minimum(first, last) * size + np.maximum(first, last), return_inverse=True)
        shape = (2, len(self.costing.sent), len(links))
        into = np.ravel_multi_index((first > last, self.sources.stream[source], link), shape)
        parcels = total(transfers.share, into, int(np.prod(shape)), self.sources.volume[source], at)
        return carried(self.costing, "backbone", links // size, links % size, parcels)

    @cached_property
    def spokes(self) -> Spokes | None:
        """Unless a cap trades one type of truck for another, access trucks are constants and need no variables."""
        sides, size = (self.collect, self.deliver), self.instance.size
        keys = [side.node * size + self.hub[side.station] for side in sides]
        apart = [np.flatnonzero(key // size != key % size) for key in keys]
        pairs = np.union1d(*(key[at] for key, at in zip(keys, apart, strict=True)))
        if not (self.costing.trades_trucks and len(pairs)):
            return None
        used = sum(
            total(side.chosen, k * len(pairs) + np.searchsorted(pairs, keys[k][apart[k]]), 2 * len(pairs), at=apart[k])
            for k, side in enumerate(sides)
        )
        volume = np.array([self.costing.sent, self.costing.received])[:, :, pairs // size]
        side, _, link = np.indices(volume.shape).reshape(3, -1)
        parcels = total(used, np.arange(volume.size), volume.size, volume.ravel(), side * len(pairs) + link)
        return Spokes(carried(self.costing, "access", pairs // size, pairs % size, parcels), used)

    @property
    def with_trucks(self) -> list[Carried]:
        """The links whose parcels and trucks are variables."""
        return self.trunks + ([self.spokes.links] if self.spokes else [])

    def role(self, node: Ints, is_central: Any) -> Ints:
        """The position of a site and tier in `load`."""
        return np.asarray(2 * node + is_central)

    @cached_property
    def collected(self) -> Any:
        into = self.role(self.hub, ~self.is_small)[self.collect.station]
        return total(self.collect.chosen, into, 2 * self.instance.size, self.costing.parcels[0, self.collect.node])

    @cached_property
    def visits(self) -> Any:
        visits, counted = self.collected, self.costing.streams.counted
        if lanes := self.lanes:  # the ends of a direct link can be of either tier, which its routes tell
            hop, at = np.nonzero(lanes.stops[1:] != lanes.stops[:-1])
            into, source = self.role(lanes.stops[hop + 1, at], lanes.is_central[hop + 1, at]), lanes.source[at]
            parcels = self.sources.volume[source] * counted[self.sources.stream[source]]
            return visits + total(lanes.share, into, visits.size, parcels, at)
        for links in self.trunks:
            ends = np.array([self.role(links.second, True), self.role(links.first, links.kind == "backbone")])
            into, weight = np.broadcast_arrays(ends[:, None], counted[:, None])
            visits = visits + total(links.parcels, into.ravel(), visits.size, weight.ravel())
        return visits

    @property
    def load(self) -> Any:
        return self.visits if self.instance.parameters.capacity_counts == "all" else self.collected

    @cached_property
    def most_handled(self) -> Floats:
        """[level that is left]"""
        counts_transit = self.instance.parameters.capacity_counts == "all"
        return (self.costing.capacity + TOLERANCE if counts_transit else self.costing.most_visits)[self.levels]

    def _access(self, figure: Floats) -> Any:
        """The sum of a figure [side, node, hub] over the allocations, where their trucks are constants."""
        sides = () if self.spokes else (self.collect, self.deliver)
        return sum(figure[k, side.node, self.hub[side.station]] @ side.chosen for k, side in enumerate(sides))

    def use(self, measure: int) -> Any:
        """All trucks, or all their CO2."""
        counted = sum((links.spent(measure) for links in self.with_trucks), cp.Constant(0))  # even with no truck at all
        return counted + self._access(self.costing.access_use[measure])

    @cached_property
    def cost(self) -> Any:
        hubs = self.costing.fixed_cost[self.levels] @ self.built
        if self.handled is not None:
            hubs += (self.costing.handling_cost[self.levels] * self.most_handled) @ self.handled
        return (
            hubs + self._access(self.costing.access_cost) + sum(links.cost(self.costing) for links in self.with_trucks)
        )
