"""The decisions of the formulation, and the quantities that follow from them linearly.

A *station* is a hub together with its parent. Allocating a node to a station rather than to a hub
tells at once which up arc and which central hub its parcels use, so that no product is needed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from model.costing.costing import Costing
from model.costing.hours import Ways
from model.problem.arrays import Flags, Floats, Ints
from model.state.options import Options


def total(variable: Any, into: Ints, size: int, weight: Any = 1.0, at: Ints | None = None) -> Any:
    """A vector whose entry into[k] gains weight[k] x variable[at[k]]; `at` defaults to every entry in turn."""
    if len(into) == 0:
        return cp.Constant(np.zeros(size))
    at = np.arange(len(into)) if at is None else at
    weights = np.broadcast_to(np.asarray(weight, dtype=float), into.shape)
    return sparse.csr_array((weights, (into, at)), shape=(size, variable.size)) @ variable


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions at which two lists of keys agree."""
    order = np.argsort(right, kind="stable")
    start, stop = np.searchsorted(right[order], left), np.searchsorted(right[order], left, side="right")
    count = stop - start
    within = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
    return np.repeat(np.arange(len(left)), count), order[np.repeat(start, count) + within]


def variable(size: int, name: str, **kind: Any) -> Any:
    """None for an empty block, which CVXPY cannot hold; `total` reads it as zero."""
    return cp.Variable(size, name=name, **kind) if size else None


@dataclass(frozen=True, eq=False)
class Allocations:
    """One binary for each way to collect, or to deliver, a node."""

    node: Ints
    station: Ints
    chosen: Any


@dataclass(frozen=True, eq=False)
class Local:
    """The share of an origin's parcels of one commodity that turns round at a small hub."""

    commodity: Ints
    allocation: Ints  # position in `collect`
    share: Any


@dataclass(frozen=True, eq=False)
class Transfers:
    """The share of an origin's parcels of one commodity that goes from one central hub to another."""

    commodity: Ints
    origin: Ints
    first: Ints
    last: Ints
    share: Any


@dataclass(frozen=True, eq=False)
class Fleet:
    """One whole number for each vehicle on each trunk arc."""

    arc: Ints
    vehicle: Ints
    room: Floats
    trip_cost: Floats
    trip_use: Floats  # [measure, ...]
    count: Any


@dataclass(frozen=True, eq=False)
class Trunk:
    """The arcs of one of the legs up, backbone and down. Vectors run over commodities, then arcs."""

    leg: str
    origin: Ints
    destination: Ints
    parcels: Any
    fleet: Fleet


@dataclass(frozen=True, eq=False)
class Spokes:
    """The arcs of the leg collect or deliver, for when their trucks are choices too."""

    arcs: Trunk
    used: Any  # [arc]
    least: Floats  # [cost | trucks | CO2, arc], of the trucks on an arc that is used


class Variables:
    def __init__(self, costing: Costing, options: Options) -> None:
        self.costing, self.instance = costing, costing.instance
        self.hub, self.parent = np.nonzero(options.parent)
        self.open = cp.Variable(len(self.hub), name="open", boolean=True)
        self.levels = np.flatnonzero(options.level)
        self.built = cp.Variable(len(self.levels), name="built", boolean=True)
        self.single = self.instance.parameters.allocation == "single"
        self.collect = self._allocations(options.collect, options.under[0], "collect")
        self.deliver = self.collect if self.single else self._allocations(options.deliver, options.under[1], "deliver")
        self.sides = (self.collect,) if self.single else (self.collect, self.deliver)
        self.is_small = self.hub != self.parent
        self.centrals = self.hub[~self.is_small]
        self.local = self._local()
        self.transfers = self._transfers()

    def _allocations(self, hubs: Flags, parents: Flags, name: str) -> Allocations:
        node, station = np.nonzero(hubs[:, self.hub] & parents[:, self.parent])
        return Allocations(node, station, cp.Variable(len(node), name=name, boolean=True))

    def _local(self) -> Local:
        possible = (self.costing.sent[:, self.collect.node] > 0) & self.is_small[self.collect.station]
        commodity, allocation = np.nonzero(possible & self.instance.parameters.local_sorting)
        return Local(commodity, allocation, variable(len(commodity), "local", bounds=[0, 1]))

    def _transfers(self) -> Transfers:
        several = len(self.centrals) > 1 and self.instance.parameters.central_hubs[1] > 1
        reaches = np.zeros((self.instance.size, self.instance.size), dtype=bool)
        reaches[self.collect.node, self.parent[self.collect.station]] = several
        commodity, origin, first = np.nonzero((self.costing.sent > 0)[:, :, None] & reaches)
        commodity, origin, first = (np.repeat(part, len(self.centrals)) for part in (commodity, origin, first))
        last = np.resize(self.centrals, len(first))
        return Transfers(commodity, origin, first, last, variable(len(first), "transfer", bounds=[0, 1]))

    @cached_property
    def trunks(self) -> list[Trunk]:
        trunks = []
        if self.is_small.any():
            hub, parent = self.hub[self.is_small], self.parent[self.is_small]
            up = self._served(self.collect, self.costing.sent) - self._turned_round
            down = self._served(self.deliver, self.costing.received) - self._turned_round
            trunks += [self._trunk("up", hub, parent, up), self._trunk("down", parent, hub, down)]
        if self.transfers.share is not None:
            trunks.append(self._backbone())
        return trunks

    @cached_property
    def spokes(self) -> dict[int, Spokes]:
        """By side. Unless a cap trades one type of truck for another, access trucks are constants and need none."""
        spokes, costing, size = {}, self.costing, self.instance.size
        for position, side in enumerate((self.collect, self.deliver) if costing.trades_trucks else ()):
            if len(at := np.flatnonzero(side.node != self.hub[side.station])):
                pairs, pair = np.unique(side.node[at] * size + self.hub[side.station[at]], return_inverse=True)
                leg, origin, destination, volume = arcs = costing.access_arcs(position, pairs // size, pairs % size)
                used, rows = total(side.chosen, pair, len(pairs), at=at), np.arange(volume.size)
                parcels = total(used, rows, volume.size, volume.ravel(), rows % len(pairs))
                cheapest = costing.arc_cost(*arcs) - (volume * costing.rate(leg, origin, destination)).sum(axis=0)
                least = np.vstack([cheapest, costing.least_use(*arcs)])
                spokes[position] = Spokes(self._trunk(leg, origin, destination, parcels), used, least)
        return spokes

    @property
    def with_trucks(self) -> list[Trunk]:
        """The legs whose parcels and trucks are variables."""
        return self.trunks + [spokes.arcs for spokes in self.spokes.values()]

    def ways(self, side: Allocations) -> Ways:
        return Ways(side.node, self.hub[side.station], self.parent[side.station])

    @cached_property
    def _arc_of(self) -> Ints:
        """A small station's position among the up arcs, and among the down arcs."""
        return np.cumsum(self.is_small, dtype=np.int64) - 1

    def _served(self, side: Allocations, volume: Floats) -> Any:
        arcs = int(self.is_small.sum())
        commodity, at = np.nonzero((volume[:, side.node] > 0) & self.is_small[side.station])
        into = commodity * arcs + self._arc_of[side.station[at]]
        return total(side.chosen, into, len(volume) * arcs, volume[commodity, side.node[at]], at)

    @cached_property
    def _turned_round(self) -> Any:
        arcs, local, sent = int(self.is_small.sum()), self.local, self.costing.sent
        into = local.commodity * arcs + self._arc_of[self.collect.station[local.allocation]]
        return total(local.share, into, len(sent) * arcs, sent[local.commodity, self.collect.node[local.allocation]])

    def _backbone(self) -> Trunk:
        transfers, size, sent = self.transfers, self.instance.size, self.costing.sent
        at = np.flatnonzero(transfers.first != transfers.last)
        arcs, arc = np.unique(transfers.first[at] * size + transfers.last[at], return_inverse=True)
        commodity = transfers.commodity[at]
        volume = sent[commodity, transfers.origin[at]]
        parcels = total(transfers.share, commodity * len(arcs) + arc, len(sent) * len(arcs), volume, at)
        return self._trunk("backbone", arcs // size, arcs % size, parcels)

    def _trunk(self, leg: str, origin: Ints, destination: Ints, parcels: Any) -> Trunk:
        vehicles, arcs = self.instance.network.vehicles, len(origin)
        kinds = [k for k, vehicle in enumerate(vehicles) if vehicle.leg == leg]
        commodity = np.array([vehicles[k].commodity for k in kinds], dtype=np.int64)
        fleet = Fleet(
            arc=(commodity[:, None] * arcs + np.arange(arcs)).ravel(),
            vehicle=np.repeat(np.array(kinds, dtype=np.int64), arcs),
            room=np.repeat(self.costing.room(kinds), arcs),
            trip_cost=self.costing.trip_cost(kinds, origin, destination).T.ravel(),
            trip_use=self.costing.trip_use(kinds, origin, destination).transpose(0, 2, 1).reshape(2, -1),
            count=variable(len(kinds) * arcs, f"{leg}_trucks", integer=True, bounds=[0, None]),
        )
        return Trunk(leg, origin, destination, parcels, fleet)

    def role(self, node: Ints, is_central: Any) -> Ints:
        """The position of a site and tier in `load`."""
        return np.asarray(2 * node + is_central)

    @cached_property
    def load(self) -> Any:
        size, collect = 2 * self.instance.size, self.collect
        into = self.role(self.hub, ~self.is_small)[collect.station]
        load = total(collect.chosen, into, size, self.costing.sent.sum(axis=0)[collect.node])
        if self.instance.parameters.capacity_counts == "all":
            for trunk in self.trunks:
                arrives = np.resize(self.role(trunk.destination, trunk.leg != "down"), trunk.parcels.size)
                load = load + total(trunk.parcels, arrives, size)
        return load

    def _access(self, figure: Floats) -> Any:
        """The sum of a figure [side, node, hub] over the allocations whose trucks are constants."""
        sides = [(k, side) for k, side in enumerate((self.collect, self.deliver)) if k not in self.spokes]
        return sum(figure[k, side.node, self.hub[side.station]] @ side.chosen for k, side in sides)

    def use(self, measure: int) -> Any:
        """All trucks, or all their CO2."""
        fleets = [arcs.fleet for arcs in self.with_trucks if arcs.fleet.count is not None]
        return self._access(self.costing.access_use[measure]) + sum(f.trip_use[measure] @ f.count for f in fleets)

    @cached_property
    def cost(self) -> Any:
        costing = self.costing
        cost = costing.fixed_cost[self.levels] @ self.built + self._access(costing.access_cost)
        for arcs in self.with_trucks:
            cost = cost + costing.rate(arcs.leg, arcs.origin, arcs.destination).ravel() @ arcs.parcels
            if arcs.fleet.count is not None:
                cost = cost + arcs.fleet.trip_cost @ arcs.fleet.count
        return cost
