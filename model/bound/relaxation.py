"""The Lagrangian relaxation of one branch: raising its bound, and ruling options out with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from model.bound.arrays import EITHER_WAY, UP_LESS_DOWN, Branch, Effort, Survivors, scratch_for
from model.bound.ascent import BOUND, FIRST_STEP, STEP, Ascent, climb
from model.costing.costing import Costing
from model.kernels.backbone import (
    Ends,
    arrivals_floor,
    backbone_floor,
    backbone_rates,
    backbone_tilt,
    kinds_of,
    part_loads,
)
from model.kernels.flat import (
    CAPACITY,
    CENTRAL,
    COLLECT,
    DELIVER,
    DOWN,
    HANDLING,
    LEAST,
    MOST,
    SMALL,
    UP,
    Flat,
    level_table,
)
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import Layout
from model.state.options import Options
from model.state.rules import tighten

_NOBODY = Survivors(np.zeros(0, bool), np.zeros((0, 0, 0), bool), np.zeros((0, 0, 0), bool), np.zeros(0, bool))
_STEPS = 10  # of the multipliers, between two changes of the backbone prices
_WORK = 200_000  # for one cluster, which is a fraction of a millisecond
_SHARE_STEPS = 16  # to which a node's shares of the central hubs are rounded; finer ones hardly raise the bound
_OVERSHOOT = 1.002  # the ascent aims this far past the best design, or its steps would vanish just short of a proof


@dataclass(frozen=True, eq=False)
class Prices:
    """All that a bound is computed from. They stay valid as options are ruled out, so a branch inherits them."""

    multipliers: Floats
    backbone: Floats  # [slot, side, node]
    transit: Floats
    tilt: Floats  # [hub, stream]
    whole: bool = False  # whether the trucks to and from small hubs are counted whole


def _most_local(data: Flat, sides: int) -> Floats:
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


class Relaxer:
    """What all branches of one instance share."""

    def __init__(self, costing: Costing, data: Flat, options: Options, rebate: float = 0.0) -> None:
        """The bound knows no caps. A costing with surcharges, and their rebate, stand in for them."""
        self.costing, self.data, self.rebate = costing, data, rebate
        self.centrals = np.flatnonzero(options.central)
        self.sides = 1 if data.single else 2
        self.several = data.hub_count[CENTRAL, MOST] > 1 and len(self.centrals) > 1
        self.most_local = _most_local(data, self.sides)
        volume = data.total.sum(axis=0, keepdims=True) if data.single else data.total
        self.weight = (volume + 0.05 * volume.mean() + 1e-9).ravel()
        # A rule over more parcels has a steeper dual, so its multiplier must move less.
        slots, hubs = len(self.centrals), max(data.hub_count[SMALL, LEAST], math.sqrt(len(data.must_open)))
        parents = np.tile(0.5 * self.weight, slots * bool(options.small.any()))
        self.scale = np.concatenate(
            [self.weight, parents, np.full(slots, 1 / self.weight.sum()), np.full(2, self.weight.sum() / hubs)]
        )

    def fold(self, by_side: Floats) -> Floats:
        return by_side.sum(axis=1, keepdims=True) if self.sides == 1 else by_side

    def floors(self, under: Floats, allowed: Flags, alive: Ints) -> tuple[Floats, Floats]:
        """Backbone and transit prices that are tight at the shares `under` [slot, side, node]."""
        backbone, transit = (np.zeros((len(self.centrals), 2, len(self.data.must_open))) for _ in range(2))
        if self.several and len(alive) > 1:
            leaving = kinds_of(under[alive, 0].T, _SHARE_STEPS)
            ends = Ends(
                leaving, leaving if self.sides == 1 else kinds_of(under[alive, 1].T, _SHARE_STEPS), allowed[alive]
            )
            tilt = backbone_tilt(self.costing, under[alive]) if self.data.round_trips else None
            rates = backbone_rates(self.costing, self.centrals[alive], self.data.ceiling, tilt)
            backbone[alive] = backbone_floor(self.costing, rates, ends)
            if self.data.counts_transit or self.data.handled:
                transit[alive] = arrivals_floor(self.costing, ends)
        transit[:, COLLECT] += self.data.total[COLLECT]
        return self.fold(backbone), self.fold(transit)

    def first_prices(self, layout: Layout | None) -> Prices:
        """Each item starts at about what it costs in the given design."""
        data, size, slots = self.data, len(self.data.must_open), len(self.centrals)
        nodes = np.arange(size)
        hubs = np.array([layout.collect_hub, layout.deliver_hub]) if layout else np.tile(self.centrals[0], (2, size))
        parents = np.array(layout.parent)[hubs] if layout else hubs
        under = (self.centrals[:, None, None] == parents[: self.sides]).astype(float)
        backbone, transit = self.floors(under, np.ones((slots, 2, size), bool), np.arange(slots))
        trunk = np.array([data.unit[UP, hubs[0], parents[0]], data.unit[DOWN, parents[1], hubs[1]]])
        own = np.array([data.access[side, nodes, hubs[side]] for side in range(2)]) + 0.8 * trunk * data.total
        handling = np.median(self.costing.handling_cost).clip(max=data.ceiling / (self.costing.all_parcels or 1))
        paid = self.fold(own[None] + handling * data.total)[0] + (backbone * under).sum(axis=0)
        rest = np.zeros(len(self.scale) - paid.size)
        return Prices(
            np.concatenate([paid.ravel(), rest]),
            backbone,
            transit,
            0.5 + 0.5 * np.sign(data.volume[0] - data.volume[1]),
        )


class Relaxation:
    def __init__(self, relaxer: Relaxer, options: Options, prices: Prices, age: int = 0) -> None:
        """`age` is how many rounds of work the prices are worth; older prices move more gently."""
        self.relaxer, self.options, self.prices = relaxer, options, prices
        self.bound, self.rounds, self._age = -math.inf, 0, age
        data, centrals = relaxer.data, relaxer.centrals
        self._alive = np.flatnonzero(options.central[centrals])
        self._under = options.under[:, :, centrals].transpose(2, 0, 1)
        slot, hub = np.nonzero(options.parent[:, centrals].T)
        order = np.lexsort((hub != centrals[slot], slot))
        self.hub, self.parent = hub[order], centrals[slot[order]]
        access = np.where([options.collect, options.deliver], data.access, np.inf).transpose(2, 0, 1)
        level, levels = level_table(relaxer.costing, options.level, data.ceiling)
        level[..., HANDLING] = np.minimum(level[..., HANDLING], data.ceiling / (relaxer.costing.all_parcels or 1))
        left = np.arange(level.shape[2]) < levels[centrals, CENTRAL, None]
        handling = np.where(left, level[centrals, CENTRAL, :, HANDLING], level[..., HANDLING].max()).min(axis=1)
        extra = (
            part_loads(relaxer.costing, centrals[self._alive], self._under[self._alive], data.ceiling)
            if relaxer.several
            else 0.0
        )
        self._branch = Branch(
            sides=relaxer.sides,
            access=np.ascontiguousarray(relaxer.fold(access)),
            barred=np.ascontiguousarray(np.where(self._under[:, : relaxer.sides], 0.0, np.inf)),
            hub=self.hub,
            first=np.searchsorted(slot[order], np.arange(len(centrals) + 1)),
            forced=options.sure_central[centrals],
            level=level,
            levels=levels,
            most_local=relaxer.most_local,
            backbone=prices.backbone.copy(),
            transit=prices.transit.copy(),
            handling=handling,
            tilt=prices.tilt.copy(),
            constant=extra - relaxer.rebate,
        )
        self._scratch = scratch_for(self._branch, data.streams)
        self._ascent = Ascent(
            centre=prices.multipliers.copy(),
            trial=np.zeros_like(relaxer.scale),
            slope=np.zeros_like(relaxer.scale),
            direction=np.zeros_like(relaxer.scale),
            scale=relaxer.scale,
            gauge=np.array([-np.inf, FIRST_STEP, 0, 0]),
            under=np.zeros(prices.backbone.shape),
            used=np.zeros(len(hub)),
            built=np.zeros((len(centrals), level.shape[2])),
        )
        self._whole = prices.whole

    @property
    def used(self) -> Floats:
        """How far each station is open in the fractional design."""
        return self._ascent.used

    def built(self, site: int) -> Floats:
        """The same for the central levels that are left at a site, smallest first."""
        return self._ascent.built[np.searchsorted(self.relaxer.centrals, site), : self._branch.levels[site, CENTRAL]]

    def under(self) -> Floats:
        """How far each item is under each central site, [slot, side, node]."""
        return self._ascent.under

    def count_whole_trucks(self) -> None:
        """Stronger and slower, so worth it only once the multipliers are near their best."""
        self._whole, self._ascent.gauge[STEP] = True, FIRST_STEP

    def _call(self, steps: int, target: float, cutoff: float, lives: Survivors = _NOBODY) -> None:
        effort = Effort(_WORK, self._whole)
        climb(self.relaxer.data, self._branch, self._scratch, self._ascent, lives, steps, target, cutoff, effort)

    def _move_backbone_prices(self, pull: float) -> None:
        ascent, branch = self._ascent, self._branch
        backbone, transit = self.relaxer.floors(ascent.under, self._under, self._alive)
        change = pull * (backbone - branch.backbone), pull * (transit - branch.transit)
        branch.backbone[:] += change[0]
        branch.transit[:] += change[1]
        # Keep each item's net price where it was, or the multipliers would have to climb again.
        shares = ascent.under / np.maximum(ascent.under.sum(axis=0), 1e-9)
        room_price = (ascent.centre[-2 - len(shares) : -2] + branch.handling)[:, None, None]
        ascent.centre[: shares[0].size] += (shares * (change[0] + room_price * change[1])).sum(axis=0).ravel()

    def _move_tilts(self, pull: float) -> None:
        """Charge each feeder's round trips more to the direction that has been the fuller."""
        lean, tilt = self._scratch.lean, self._branch.tilt
        tilt[:] = np.clip(tilt + pull * lean[UP_LESS_DOWN] / (lean[EITHER_WAY] + self.relaxer.data.tolerance), 0, 1)
        lean[:] = 0.0

    def advance(self, cost: float, cutoff: float, stop: Callable[[], bool]) -> None:
        """One round: move the backbone prices towards those that suit the fractional design, then the multipliers."""
        ascent, branch = self._ascent, self._branch
        pull = max(4 / (self.rounds + self._age + 8), 0.02)  # a running mean, as in Frank and Wolfe's method
        if self.rounds and self.relaxer.several and len(self._alive) > 1:
            self._move_backbone_prices(pull)
        if self.relaxer.data.round_trips:
            self._move_tilts(pull)
        self.rounds += 1
        so_far = max(self.bound, float(np.abs(ascent.centre[: self.relaxer.weight.size]).sum()))
        target = cost * _OVERSHOOT if cost < math.inf else 1.3 * so_far + 1e-9
        steps = _STEPS if len(self.hub) * len(self.options.parent) < 5e6 else 2  # a call cannot be interrupted
        for _ in range(_STEPS // steps):
            self._call(steps, target, cutoff)
            if ascent.gauge[BOUND] > self.bound:
                self.bound = float(ascent.gauge[BOUND])
                self.prices = Prices(
                    ascent.centre.copy(), branch.backbone.copy(), branch.transit.copy(), branch.tilt.copy(), self._whole
                )
            if stop():
                return

    def survivors(self, cutoff: float) -> Options:
        """The options that a design under the cutoff might use."""
        branch, prices = self._branch, self.prices
        self._ascent.centre[:], branch.backbone[:], branch.transit[:] = (
            prices.multipliers,
            prices.backbone,
            prices.transit,
        )
        branch.tilt[:], self._whole = prices.tilt, prices.whole
        lives = Survivors(
            *(
                np.zeros(shape, bool)
                for shape in (len(self.hub), branch.access.shape, branch.barred.shape, len(branch.forced))
            )
        )
        self._call(0, cutoff, cutoff, lives)
        parent = np.zeros_like(self.options.parent)
        parent[self.hub[lives.station], self.parent[lives.station]] = True
        under = np.zeros_like(self.options.under)
        under[:, :, self.relaxer.centrals] = lives.under.transpose(1, 2, 0)
        fewer = Options(self.options.level, parent, lives.item[:, 0].T, lives.item[:, -1].T, under)
        return tighten(self.relaxer.costing, fewer.with_central(self.relaxer.centrals[lives.must_open]))
