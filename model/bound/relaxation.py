"""The Lagrangian relaxation of one branch: raising its bound, and ruling options out with it."""

import math
from collections.abc import Callable

import numpy as np

from model.bound.arrays import EITHER_WAY, STEPPED, UP_LESS_DOWN, WHOLE, Branch, Effort, Survivors, scratch_for
from model.bound.ascent import BOUND, FIRST_STEP, PROBE, SEEN, STEP, VALUE, ascent_from, climb
from model.bound.backbone import MANY_HUBS, BranchBackbone
from model.bound.part_loads import LoadRange
from model.bound.relaxer import Momentum, Prices, Relaxer
from model.kernels.data import CENTRAL, HANDLING, level_table
from model.problem.arrays import Floats, Ints
from model.state.domains import Domains
from model.state.rules import propagate

_NONE = np.zeros(0, bool), np.zeros((0, 0, 0), bool)
_NOBODY = Survivors(_NONE[0], _NONE[1], _NONE[1], _NONE[0], np.zeros(0, np.int64), False)
# Of the multipliers, between two changes of the backbone prices; more where such a change, or the look at all stations
# after the steps, costs as much as many.
_STEPS, _MANY_STEPS = 8, 18
_CORE_PAYS, _HEAVY = 1e4, 2e5  # stations x nodes
_INERTIA = 20  # rounds more that inherited prices count for in a large branch
_FIRST_ROUNDS = 10  # from new prices, in which the stations that pay change too fast for a core
_ASTRAY = 0.5  # of the gap, by which the core may overrate its own steps
_WORK = 30_000  # for one cluster, which is some 40 microseconds
_THOROUGH, _CERTIFYING = 7, 20  # times as much
_ONE_BY_ONE = 2500  # ways to collect, up to which probing forces each
_OVERSHOOT = 1.002  # the ascent aims this far past the best design, or its steps would vanish just short of a proof
_WARM_STEPS, _WARM_STEP = 25, 0.03  # that inherited means count for, and the least step that goes with them


def _branch_of(relaxer: Relaxer, domains: Domains, prices: Prices) -> tuple[Branch, Ints]:
    """What the kernels read, but for its constant; and each station's slot."""
    data, centrals = relaxer.data, relaxer.centrals
    slot, hub = np.nonzero(domains.parent[:, centrals].T)
    order = np.lexsort((hub != centrals[slot], slot))
    access = np.where([domains.collect, domains.deliver], data.access, np.inf).transpose(2, 0, 1)
    level, levels = level_table(relaxer.costing, domains.level, data.cost_cap)
    level[..., HANDLING] = np.minimum(level[..., HANDLING], data.cost_cap / (relaxer.costing.all_parcels or 1))
    left = np.arange(level.shape[2]) < levels[centrals, CENTRAL, None]
    under = domains.under[: relaxer.sides, :, centrals].transpose(2, 0, 1)
    branch = Branch(
        sides=relaxer.sides,
        access=np.ascontiguousarray(relaxer.fold(access)),
        barred=np.ascontiguousarray(np.where(under, 0.0, np.inf)),
        hub=hub[order],
        first=np.searchsorted(slot[order], np.arange(len(centrals) + 1)),
        forced=domains.sure_central[centrals],
        level=level,
        levels=levels,
        most_local=relaxer.most_local,
        sums=relaxer.sums,
        stairs=relaxer.stairs,
        backbone=prices.backbone.copy(),
        transit=prices.transit.copy(),
        handling=np.where(left, level[centrals, CENTRAL, :, HANDLING], level[..., HANDLING].max()).min(axis=1),
        tilt=prices.tilt.copy(),
        constant=0.0,
    )
    return branch, slot[order]


class Relaxation:
    def __init__(
        self, relaxer: Relaxer, domains: Domains, prices: Prices, age: int = 0, loads: LoadRange | None = None
    ) -> None:
        """`age` is how many rounds of work the prices are worth; older prices move more gently."""
        self.relaxer, self.domains, self.prices = relaxer, domains, prices
        self.bound, self.rounds, self._age = -math.inf, 0, age
        self.unproved = 0.0  # with whole trucks: how far the last round's bound was under `latest`
        self._trucks, self._thorough, self._warm = prices.trucks, False, False
        self._alive = np.flatnonzero(domains.central[relaxer.centrals])
        allowed = domains.under[:, :, relaxer.centrals[self._alive]].transpose(2, 0, 1)
        self._links = BranchBackbone(relaxer.backbone, self._alive, allowed, loads)
        self._branch, self._slot = _branch_of(relaxer, domains, prices)
        self.hub, self.parent = self._branch.hub, relaxer.centrals[self._slot]
        self._set_charge(prices.charge)
        self._scratch = scratch_for(self._branch, relaxer.data.streams)
        self._ascent = ascent_from(prices.multipliers, relaxer.scale, self._branch)
        self._inertia = _INERTIA * (age > 0 and len(self.hub) * len(domains.parent) > _HEAVY and domains.small.any())
        if prices.momentum:
            self._take_up(prices.momentum)

    def _take_up(self, momentum: Momentum) -> None:
        ascent, central = self._ascent, self.relaxer.costing.is_central
        self._scratch.idle[:] = momentum.idle[self.hub, self._slot]
        same = np.array_equal(momentum.level[central], self.domains.level[central])
        if same and momentum.direction[: self.relaxer.weight.size].any():  # with no direction, no step would be made
            ascent.under[:], ascent.built[:] = momentum.under * (self._branch.barred == 0), momentum.built
            ascent.direction[:], ascent.used[:] = momentum.direction, momentum.used[self.hub, self._slot]
            ascent.gauge[[STEP, SEEN]] = max(3 * momentum.step, _WARM_STEP), _WARM_STEPS
            self._warm, self._age = True, 0  # with a good fractional design to go by, the prices can move at once

    def _set_charge(self, charge: Floats) -> None:
        self._charge = charge
        beyond = self._links.beyond(charge) if self.relaxer.several else 0.0
        self._branch = self._branch._replace(constant=beyond - self.relaxer.rebate)

    def _snapshot(self, momentum: Momentum | None = None) -> Prices:
        branch = self._branch
        centre, backbone, transit = self._ascent.centre.copy(), branch.backbone.copy(), branch.transit.copy()
        return Prices(centre, backbone, transit, branch.tilt.copy(), self._charge, self._trucks, momentum)

    @property
    def latest(self) -> float:
        """The value that the steps go by, which is no bound. It dips when the backbone's prices have just moved."""
        return float(self._ascent.gauge[VALUE])

    def legacy(self) -> Prices:
        """For the branches under this one: where the ascent has got to, even if its bound was once a little higher."""
        ascent, shape = self._ascent, (len(self.domains.parent), len(self._branch.forced))
        used, idle = np.zeros(shape), np.zeros(shape, np.int64)
        used[self.hub, self._slot], idle[self.hub, self._slot] = ascent.used, self._scratch.idle
        direction, under, built = ascent.direction.copy(), ascent.under.copy(), ascent.built.copy()
        return self._snapshot(Momentum(self.domains.level, direction, under, used, built, ascent.gauge[STEP], idle))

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

    def _shares_left(self) -> Floats:
        under = self._ascent.under[self._alive]
        return np.asarray(under / np.maximum(under.sum(axis=0), 1e-9))

    def part_load(self) -> tuple[float, list[LoadRange]]:
        """What the fractional design saves by backbone trucks that are not whole, and a split against that."""
        return self._links.part_load(self._shares_left(), self._charge) if self.relaxer.several else (0.0, [])

    def count_whole_trucks(self, thoroughly: bool = False) -> None:
        """Stronger and slower, so worth it only once the multipliers are near their best."""
        self._trucks, self._thorough, self._ascent.gauge[STEP] = WHOLE, thoroughly, FIRST_STEP

    def count_by_steps(self) -> None:
        """For a relaxer with `stairs`. Between the two others in strength, and never short of work."""
        self._trucks, self._ascent.gauge[STEP] = STEPPED, FIRST_STEP

    def _call(self, steps: int, target: float, cutoff: float, effort: Effort, lives: Survivors = _NOBODY) -> None:
        climb(self.relaxer.data, self._branch, self._scratch, self._ascent, lives, steps, target, cutoff, effort)
        if steps != PROBE and self._ascent.gauge[BOUND] > self.bound:
            self.bound, self.prices = float(self._ascent.gauge[BOUND]), self._snapshot()

    def _climb_on_core(self, steps: int, target: float, cutoff: float, effort: Effort) -> None:
        """A core that lacks the stations which a branch needs leads far astray. Then go back: it has them now."""
        ascent = self._ascent
        before = [array.copy() for array in ascent]
        self._call(steps, target, cutoff, effort)
        if ascent.gauge[VALUE] - ascent.gauge[BOUND] > _ASTRAY * (target - ascent.gauge[VALUE]):
            for array, copy in zip(ascent, before, strict=True):
                array[:] = copy
            self._call(0, target, cutoff, effort._replace(core=False))

    def _move_backbone_prices(self, pull: float) -> None:
        ascent, branch, alive, links = self._ascent, self._branch, self._alive, self._links
        design = links.fractional(shares := self._shares_left())
        charge = links.better_charge(design, self._charge)
        backbone, transit = self.relaxer.floors(links, design, charge)
        change = pull * (backbone - branch.backbone[alive]), pull * (transit - branch.transit[alive])
        branch.backbone[alive] += change[0]
        branch.transit[alive] += change[1]
        if charge is not None:  # it moves by the same share, so that it stays the one that the prices hold
            moved = self._charge.copy()
            moved[links.links] += pull * (charge - moved[links.links])
            self._set_charge(moved)
        # Keep each item's net price where it was, or the multipliers would have to climb again.
        room_price = (ascent.centre[-2 - len(branch.forced) : -2] + branch.handling)[alive, None, None]
        ascent.centre[: shares[0].size] += (shares * (change[0] + room_price * change[1])).sum(axis=0).ravel()

    def _move_tilts(self, pull: float) -> None:
        """Charge each feeder's round trips more to the direction that has been the fuller."""
        lean, tilt = self._scratch.lean, self._branch.tilt
        tilt[:] = np.clip(tilt + pull * lean[UP_LESS_DOWN] / (lean[EITHER_WAY] + self.relaxer.data.tolerance), 0, 1)
        lean[:] = 0.0

    def _move_prices(self) -> None:
        # A running mean, as in Frank and Wolfe's method. Many items take long to follow a change, so it must be small.
        pull = max(4 / (self.rounds + self._age + self._inertia + 6), 0.02)
        if self.relaxer.several and len(self._alive) == 1:  # there is no backbone left to price
            if self.rounds == 1:
                self._move_backbone_prices(1.0)
        elif self.relaxer.several and (self.rounds or self._warm):
            self._move_backbone_prices(pull)
        if self.relaxer.data.round_trips:
            self._move_tilts(pull)

    def _next_round(self) -> tuple[Effort, int, int]:
        """How to make it, and in how many calls of how many steps: a call cannot be interrupted."""
        size, settled = len(self.hub) * len(self.domains.parent), self._warm or self.rounds + self._age > _FIRST_ROUNDS
        if self._thorough:
            return Effort(_WORK * _THOROUGH, WHOLE, False), _STEPS // 4, 4
        effort = Effort(_WORK, self._trucks, size > _CORE_PAYS and settled)
        if len(self._alive) >= MANY_HUBS or (effort.core and size > _HEAVY and self._trucks != WHOLE):
            return (effort, _MANY_STEPS, 1) if effort.core or size < _HEAVY * 10 else (effort, 2, _MANY_STEPS // 2)
        return (effort, _STEPS, 1) if size < _HEAVY * 10 else (effort, 2, _STEPS // 2)

    def advance(self, cost: float, cutoff: float, stop: Callable[[], bool]) -> None:
        """One round: move the backbone prices towards those that suit the fractional design, then the multipliers."""
        self._move_prices()
        self.rounds += 1
        self._scratch.idle[:] += 1
        so_far = max(self.bound, float(np.abs(self._ascent.centre[: self.relaxer.weight.size]).sum()))
        target = cost * _OVERSHOOT if cost < math.inf else 1.3 * so_far + 1e-9
        effort, steps, calls = self._next_round()
        call = self._climb_on_core if effort.core and effort.trucks != WHOLE else self._call
        for _ in range(calls):
            call(steps, target, cutoff, effort)
            self.unproved = self.latest - float(self._ascent.gauge[BOUND]) if self._trucks == WHOLE else 0.0
            if stop():
                return

    def certify(self) -> None:
        """For when the search for clusters has run out of work: give it much more, once."""
        self._call(0, math.inf, math.inf, Effort(_WORK * _CERTIFYING, self._trucks, False))

    def survivors(self, cutoff: float) -> Domains:
        """The options that a design under the cutoff might use. This goes back to the best prices."""
        branch, prices, relaxer = self._branch, self.prices, self.relaxer
        self._ascent.centre[:], branch.tilt[:] = prices.multipliers, prices.tilt
        branch.backbone[:], branch.transit[:] = prices.backbone, prices.transit
        self._set_charge(prices.charge)
        shapes = len(self.hub), branch.access.shape, branch.barred.shape, len(branch.forced)
        station, item, over, must_open = (np.zeros(shape, bool) for shape in shapes)
        listed, one_by_one = np.zeros(relaxer.weight.size, np.int64), self.domains.size() <= _ONE_BY_ONE
        lives = Survivors(station, item, over, must_open, listed, one_by_one)
        self._call(PROBE, cutoff, cutoff, Effort(_WORK, prices.trucks, False), lives)
        parent, under = np.zeros_like(self.domains.parent), np.zeros_like(self.domains.under)
        parent[self.hub[station], self.parent[station]] = True
        under[:, :, relaxer.centrals] = over.transpose(1, 2, 0)
        fewer = Domains(self.domains.level, parent, item[:, 0].T, item[:, -1].T, under)
        return propagate(relaxer.costing, fewer.with_central(relaxer.centrals[must_open]))
