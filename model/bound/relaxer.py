"""What the Lagrangian relaxations of all branches share, and the prices that one hands down to the next."""

import math
from dataclasses import dataclass

import numpy as np

from model.bound.arrays import FULL, WHOLE, Sums
from model.bound.backbone import Backbone, BranchBackbone, Fractional
from model.bound.stairs import stairs_of
from model.costing.costing import Costing
from model.kernels.data import CAPACITY, CENTRAL, COLLECT, DELIVER, DOWN, LEAST, MOST, SMALL, UP, KernelData
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import Layout
from model.state.domains import Domains


@dataclass(frozen=True, eq=False)
class Momentum:
    """Where an ascent had got to, beyond its prices. It saves time, and has no part in a bound."""

    level: Flags  # the options of its branch. The running means suit only one with the same central levels
    direction: Floats
    under: Floats
    used: Floats  # [hub, slot]
    built: Floats
    step: float
    idle: Ints  # [hub, slot], as in Scratch


@dataclass(frozen=True, eq=False)
class Prices:
    """All that a bound is computed from. They stay valid as options are ruled out, so a branch inherits them."""

    multipliers: Floats
    backbone: Floats  # [slot, side, node]
    transit: Floats
    tilt: Floats  # [hub, stream]
    charge: Floats  # [stream, slot, slot]: what `backbone` holds of each link's trucks. Replaced, never changed
    trucks: int = FULL  # as in Effort
    momentum: Momentum | None = None

    @property
    def whole(self) -> bool:
        return self.trucks == WHOLE


def _most_local(data: KernelData, sides: int) -> Floats:
    """A fractional knapsack for each item: the hub's load includes at least all that it collects."""
    size, room = len(data.must_open), data.level[:, SMALL, :, CAPACITY].max() + data.tolerance
    most = np.zeros((sides, size, data.streams))
    flow = data.flow.reshape(2, size, size, data.streams)
    for side, c in np.ndindex(sides if room > data.tolerance else 0, data.streams):
        parcels = flow[COLLECT, :, :, c] + flow[DELIVER, :, :, c] if sides == 1 else flow[side, :, :, c]
        weight = np.broadcast_to(data.total[COLLECT], parcels.shape)
        if sides == 1:
            parcels = parcels - np.diag(flow[COLLECT, :, :, c].diagonal())
        elif side == COLLECT:
            # The partners are delivered to. Each parcel delivered was collected here or came down, so it counts
            # in the load once, if arrivals count at all.
            weight = np.broadcast_to(data.total[DELIVER] * data.counts_transit, parcels.shape)
        order = np.argsort(-parcels / (weight + 1e-200), axis=1)
        parcels, weight = np.take_along_axis(parcels, order, 1), np.take_along_axis(weight, order, 1)
        before = np.cumsum(weight, axis=1) - weight
        fits = np.clip((room - before) / np.maximum(weight, 1e-200), 0, 1)
        most[side, :, c] = (parcels * fits).sum(axis=1) * (1 + 1e-12)
    return most


def _sums(data: KernelData, most_local: Floats) -> Sums:
    size = len(data.must_open)
    flow = data.flow.reshape(2, size, size, data.streams)
    total = flow[COLLECT].sum(axis=2)
    shares = flow[COLLECT][total > 0] / total[total > 0, None]
    least, most = shares.min(axis=0, initial=1.0) * (1 - 1e-12), shares.max(axis=0, initial=0.0) * (1 + 1e-12)
    mutual = (total + total.T) * (1 - np.eye(size) * data.single)
    return Sums(data.volume.sum(axis=2), most_local.sum(axis=2), mutual, least, most)


class Relaxer:
    """What all branches of one instance share."""

    def __init__(self, costing: Costing, data: KernelData, domains: Domains, rebate: float = 0.0) -> None:
        """The bound knows no caps. A costing with surcharges, and their rebate, stand in for them."""
        self.costing, self.data, self.rebate = costing, data, rebate
        self.centrals = np.flatnonzero(domains.central)
        self.sides = 1 if data.single else 2
        self.several = data.hub_count[CENTRAL, MOST] > 1 and len(self.centrals) > 1
        self.backbone = Backbone(costing, self.centrals, data.cost_cap)
        self.most_local = _most_local(data, self.sides)
        self.sums = _sums(data, self.most_local)
        self.stairs = stairs_of(data, self.sums)
        volume = data.total.sum(axis=0, keepdims=True) if data.single else data.total
        self.weight = (volume + 0.05 * volume.mean() + 1e-9).ravel()
        # A rule over more parcels has a steeper dual, so its multiplier must move less.
        slots, hubs = len(self.centrals), max(data.hub_count[SMALL, LEAST], math.sqrt(len(data.must_open)))
        parents = np.tile(0.5 * self.weight, slots * bool(domains.small.any()))
        self.scale = np.concatenate(
            [self.weight, parents, np.full(slots, 1 / self.weight.sum()), np.full(2, self.weight.sum() / hubs)]
        )

    def fold(self, by_side: Floats) -> Floats:
        return by_side.sum(axis=1, keepdims=True) if self.sides == 1 else by_side

    def floors(self, links: BranchBackbone, design: Fractional, charge: Floats | None) -> tuple[Floats, Floats]:
        """Backbone and transit prices that are tight at the shares `under`, all [hub that is left, side, node]."""
        under = design.shares
        backbone, transit = (np.zeros((len(under), 2, under.shape[2])) for _ in range(2))
        if self.several and len(under) > 1:
            backbone[:], transit[:] = links.floors(design, charge, self.data.counts_transit or self.data.handled)
        transit[:, COLLECT] += self.data.total[COLLECT]
        return self.fold(backbone), self.fold(transit)

    def first_prices(self, layout: Layout | None) -> Prices:
        """Each item starts at about what it costs in the given design."""
        data, size, slots = self.data, len(self.data.must_open), len(self.centrals)
        nodes = np.arange(size)
        hubs = np.array([layout.collect_hub, layout.deliver_hub]) if layout else np.tile(self.centrals[0], (2, size))
        parents = np.array(layout.parent)[hubs] if layout else hubs
        under = (self.centrals[:, None, None] == parents[: self.sides]).astype(float)
        links = BranchBackbone(self.backbone, np.arange(slots), np.ones((slots, 2, size), bool))
        backbone, transit = self.floors(links, links.fractional(under), None)
        trunk = np.array([data.unit[UP, hubs[0], parents[0]], data.unit[DOWN, parents[1], hubs[1]]])
        own = np.array([data.access[side, nodes, hubs[side]] for side in range(2)]) + 0.8 * trunk * data.total
        handling = np.median(self.costing.handling_cost).clip(max=data.cost_cap / (self.costing.all_parcels or 1))
        paid = self.fold(own[None] + handling * data.total)[0] + (backbone * under).sum(axis=0)
        rest = np.zeros(len(self.scale) - paid.size)
        return Prices(
            np.concatenate([paid.ravel(), rest]),
            backbone,
            transit,
            0.5 + 0.5 * np.sign(data.volume[0] - data.volume[1]),
            np.ones_like(self.backbone.full),
        )
