"""What the Lagrangian relaxations of all tree nodes share, and the dual solution that one hands to its children."""

import math
from dataclasses import dataclass

import numpy as np

from model.bound.arrays import FULL_TRUCKS, WHOLE_TRUCKS, StreamTotals
from model.bound.backbone import Backbone, FractionalDesign, RemainingBackbone
from model.bound.feeder_steps import feeder_steps_of
from model.bound.rules import HUB_COUNT_MULTIPLIERS
from model.costing.costing import Costing
from model.kernels.data import CAPACITY, CENTRAL, COLLECT, DELIVER, DOWN, LEAST, MOST, SMALL, UP, KernelData
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import Layout
from model.state.domains import Domains
from model.tuning.bound import DEFAULT_BOUND, BoundParameters


@dataclass(frozen=True, eq=False)
class AscentMemory:
    """Where an ascent had got to, beyond its multipliers. It saves time, and has no part in a bound."""

    levels_left: Flags  # in its domains. The running means suit only domains with the same central levels
    direction: Floats
    under: Floats  # [slot, side, node]
    pair_used: Floats  # [hub, slot]
    level_built: Floats  # [slot, level]
    step: float
    idle_rounds: Ints  # [hub, slot]


@dataclass(frozen=True, eq=False)
class DualSolution:
    """All that a bound is computed from. It stays valid as the domains shrink, so children inherit it."""

    multipliers: Floats  # laid out as `model.bound.rules` describes
    backbone: Floats  # [slot, side, node]; this and the next two are as in `RelaxedProblem`
    transit: Floats
    direction_weight: Floats
    # [stream, slot, slot]: the multiple of each link's full-truck rate that `backbone` holds. It is replaced and never
    # changed, so solutions share it.
    load_multipliers: Floats
    trucks: int = FULL_TRUCKS  # how feeder trucks are counted
    memory: AscentMemory | None = None

    @property
    def counts_whole_trucks(self) -> bool:
        """Whether each cluster's feeder trucks are counted one by one."""
        return self.trucks == WHOLE_TRUCKS


class SharedRelaxation:
    """What all tree nodes of one instance share. `domains` are those of the root.

    The bound knows no caps on trucks or CO2. Their multipliers come in through a costing that includes them in its
    prices, and through `lagrangian_constant`, which is the sum of each multiplier times its cap.
    """

    def __init__(
        self,
        costing: Costing,
        data: KernelData,
        domains: Domains,
        lagrangian_constant: float = 0.0,
        tuning: BoundParameters = DEFAULT_BOUND,
    ) -> None:
        self.costing = costing
        self.data = data
        self.lagrangian_constant = lagrangian_constant
        self.tuning = tuning
        self.centrals = np.flatnonzero(domains.central)  # each slot's site
        self.sides = 1 if data.single_allocation else 2
        self.items = self.sides * len(data.must_open)
        self.has_backbone = data.hub_count[CENTRAL, MOST] > 1 and len(self.centrals) > 1
        self.backbone = Backbone(costing, self.centrals, data.cost_cap, tuning.backbone)
        self.most_local = _most_local(data, self.sides)
        self.totals = _stream_totals(data, self.most_local)
        self.feeder_steps = feeder_steps_of(data, self.totals)
        self.scale = self._multiplier_scale(has_small_hubs=bool(domains.small.any()))
        self.most_handling = data.cost_cap / (costing.all_parcels or 1)  # at which all parcels would cost the cost cap

    @property
    def has_feeder_steps(self) -> bool:
        """Whether feeder trucks can be counted by a step cost function."""
        return len(self.feeder_steps.most_load) > 0

    def by_item(self, by_side: Floats) -> Floats:
        """Return an array [any, collect | deliver, node] with its two sides summed if a node is one item."""
        return by_side.sum(axis=1, keepdims=True) if self.sides == 1 else by_side

    def linearise(
        self, links: RemainingBackbone, design: FractionalDesign, load_multipliers: Floats | None
    ) -> tuple[Floats, Floats]:
        """Return backbone prices and transit weights that are tight at the design, [hub that is left, side, node]."""
        hubs, _, nodes = design.shares.shape
        backbone = np.zeros((hubs, 2, nodes))
        transit = np.zeros((hubs, 2, nodes))
        if self.has_backbone and hubs > 1:
            backbone[:] = links.cost_prices(design, load_multipliers)
            if self.data.counts_transit or self.data.has_handling:
                transit[:] = links.arrival_weights(design)
        transit[:, COLLECT] += self.data.parcels[COLLECT]
        return self.by_item(backbone), self.by_item(transit)

    def first_dual(self, layout: Layout | None) -> DualSolution:
        """Return a dual solution to start from, in which each item's multiplier is about what it costs in the layout.

        Without a layout, all nodes count as served by the first central site.
        """
        data = self.data
        nodes = len(data.must_open)
        slots = len(self.centrals)
        if layout:
            hubs = np.array([layout.collect_hub, layout.deliver_hub])
            parents = np.array(layout.parent)[hubs]
        else:
            hubs = parents = np.tile(self.centrals[0], (2, nodes))
        under = (self.centrals[:, None, None] == parents[: self.sides]).astype(float)
        links = RemainingBackbone(self.backbone, np.arange(slots), np.ones((slots, 2, nodes), bool))
        backbone, transit = self.linearise(links, links.fractional_design(under), None)

        access = np.array([data.access[side, np.arange(nodes), hubs[side]] for side in (COLLECT, DELIVER)])
        up = data.unit_cost[UP, hubs[COLLECT], parents[COLLECT]]
        down = data.unit_cost[DOWN, parents[DELIVER], hubs[DELIVER]]
        feeder = self.tuning.first_feeder_share * np.array([up, down]) * data.parcels
        handling = np.median(self.costing.handling_cost).clip(max=self.most_handling) * data.parcels
        item_cost = self.by_item((access + feeder + handling)[None])[0] + (backbone * under).sum(axis=0)
        return DualSolution(
            multipliers=np.concatenate([item_cost.ravel(), np.zeros(len(self.scale) - self.items)]),
            backbone=backbone,
            transit=transit,
            direction_weight=0.5 + 0.5 * np.sign(data.volume[COLLECT] - data.volume[DELIVER]),
            load_multipliers=np.ones_like(self.backbone.full_truck_rate),
        )

    def _multiplier_scale(self, has_small_hubs: bool) -> Floats:
        """Return how far each multiplier moves for a given subgradient.

        An item's multiplier moves with its parcels. A constraint over more parcels has a steeper dual, so its
        multiplier must move less.
        """
        data = self.data
        slots = len(self.centrals)
        volume = data.parcels.sum(axis=0, keepdims=True) if data.single_allocation else data.parcels
        allocation = (volume + self.tuning.least_item_scale * volume.mean() + 1e-9).ravel()
        parent = np.tile(self.tuning.parent_scale * allocation, slots if has_small_hubs else 0)
        hub_capacity = np.full(slots, 1 / allocation.sum())
        likely_hubs = max(data.hub_count[SMALL, LEAST], math.sqrt(len(data.must_open)))
        hub_count = np.full(HUB_COUNT_MULTIPLIERS, allocation.sum() / likely_hubs)
        return np.concatenate([allocation, parent, hub_capacity, hub_count])


def _most_local(data: KernelData, sides: int) -> Floats:
    """Return the most that each item can exchange within one small hub, [side, node, stream].

    That is a fractional knapsack over its partners, since the hub's load includes at least all that it collects.
    """
    nodes = len(data.must_open)
    room = data.level[:, SMALL, :, CAPACITY].max() + data.tolerance
    most = np.zeros((sides, nodes, data.streams))
    if room <= data.tolerance:
        return most
    flow = data.flow.reshape(2, nodes, nodes, data.streams)
    for side, stream in np.ndindex(sides, data.streams):
        partner_load = data.parcels[COLLECT]
        if sides == 1:
            sent = flow[COLLECT, :, :, stream]
            exchanged = sent + flow[DELIVER, :, :, stream] - np.diag(sent.diagonal())
        else:
            exchanged = flow[side, :, :, stream]
            if side == COLLECT:
                # The partners are delivered to. Each parcel delivered was collected here or came down, so it counts
                # in the load once, if arrivals count at all.
                partner_load = data.parcels[DELIVER] if data.counts_transit else np.zeros(nodes)
        most[side, :, stream] = _fractional_knapsacks(exchanged, partner_load, room) * (1 + 1e-12)
    return most


def _fractional_knapsacks(profit: Floats, weight: Floats, room: float) -> Floats:
    """Return the value of one fractional knapsack for each row of `profit`. All rows share the weights."""
    weight = np.broadcast_to(weight, profit.shape)
    order = np.argsort(-profit / (weight + 1e-200), axis=1)
    profit = np.take_along_axis(profit, order, 1)
    weight = np.take_along_axis(weight, order, 1)
    weight_before = np.cumsum(weight, axis=1) - weight
    share_taken = np.clip((room - weight_before) / np.maximum(weight, 1e-200), 0, 1)
    return np.asarray((profit * share_taken).sum(axis=1))


def _stream_totals(data: KernelData, most_local: Floats) -> StreamTotals:
    nodes = len(data.must_open)
    sent = data.flow.reshape(2, nodes, nodes, data.streams)[COLLECT]
    total = sent.sum(axis=2)
    shares = sent[total > 0] / total[total > 0, None]
    mutual = total + total.T
    if data.single_allocation:  # a node is one item, so it has no other item to exchange with
        np.fill_diagonal(mutual, 0.0)
    return StreamTotals(
        volume=data.volume.sum(axis=2),
        most_local=most_local.sum(axis=2),
        mutual=np.ascontiguousarray(mutual),
        least_share=shares.min(axis=0, initial=1.0) * (1 - 1e-12),
        most_share=shares.max(axis=0, initial=0.0) * (1 + 1e-12),
    )
