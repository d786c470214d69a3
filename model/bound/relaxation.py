"""The Lagrangian relaxation of one tree node: raising its bound, and shrinking its domains with it.

There are two nested loops. The inner one is the volume algorithm, which moves the multipliers while the backbone's
prices stand still. The outer one, `Relaxation.advance`, moves those prices towards the ones that are tight at the inner
loop's fractional design. See "Updating the multipliers" in docs/formulation.md.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from model.bound.arrays import STEPPED_TRUCKS, WHOLE_TRUCKS, RelaxedProblem, SubproblemEffort
from model.bound.ascent import PROBE, ascend_or_probe, ascent_from
from model.bound.backbone import RemainingBackbone
from model.bound.backbone_steps import LoadRange
from model.bound.probing import NO_SURVIVORS, Survivors, survivors_for
from model.bound.records import as_record
from model.bound.rules import HUB_COUNT_MULTIPLIERS
from model.bound.scratch import scratch_for
from model.bound.shared import AscentMemory, DualSolution, SharedRelaxation
from model.kernels.data import CENTRAL, HANDLING, level_table
from model.problem.arrays import Floats, Ints
from model.state.domains import Domains
from model.state.rules import propagate


class _RoundPlan(NamedTuple):
    """How to make a round. A kernel call cannot be interrupted, so a slow round is made in several short ones."""

    effort: SubproblemEffort
    calls: int
    steps_per_call: int


class Relaxation:
    """The relaxation of the designs within some domains, starting from a dual solution.

    `age` is how many rounds of work went into that solution; the backbone prices of an older one move more gently.
    `loads` is the range that branching has left for the backbone's loads.
    """

    def __init__(
        self,
        shared_relaxation: SharedRelaxation,
        domains: Domains,
        dual: DualSolution,
        age: int = 0,
        loads: LoadRange | None = None,
    ) -> None:
        self.shared_relaxation = shared_relaxation
        self.domains = domains
        self.bound = -math.inf  # the best that has been proved
        self.best_dual = dual  # which proves it
        self.rounds = 0
        self.unproved = 0.0  # with whole trucks: how far the last round's bound was under its `ascent_value`
        self._tuning = shared_relaxation.tuning.rounds
        self._age = age
        self._trucks = dual.trucks
        self._is_thorough = False
        self._is_warm = False

        self._slots_left = np.flatnonzero(domains.central[shared_relaxation.centrals])
        allowed = domains.under[:, :, shared_relaxation.centrals[self._slots_left]].transpose(2, 0, 1)
        self._links = RemainingBackbone(shared_relaxation.backbone, self._slots_left, allowed, loads)
        self.pair_hub, self._pair_slot = _pairs_of(domains, shared_relaxation.centrals)
        self.pair_parent = shared_relaxation.centrals[self._pair_slot]
        self._problem = _relaxed_problem(shared_relaxation, domains, dual, self.pair_hub, self._pair_slot)
        self._set_load_multipliers(dual.load_multipliers)
        self._scratch = scratch_for(self._problem, shared_relaxation.data.streams)
        self._ascent = ascent_from(
            dual.multipliers, shared_relaxation.scale, self._problem, shared_relaxation.tuning.volume
        )

        self._size = len(self.pair_hub) * len(domains.parent)
        has_inertia = age > 0 and self._size > self._tuning.heavy_size and domains.small.any()
        self._inertia = self._tuning.heavy_inertia if has_inertia else 0
        if dual.memory:
            self._resume(dual.memory)

    # Raising the bound

    def advance(self, cost: float, cutoff: float, stop: Callable[[], bool]) -> None:
        """Make one round: move the backbone prices towards those that suit the fractional design, then the multipliers.

        `cost` is that of the best design, or inf. The round ends early at the `cutoff`, or once `stop` says so.
        """
        self._move_prices()
        self.rounds += 1
        self._scratch.idle_rounds[:] += 1
        target = self._target(cost)
        effort, calls, steps = self._plan_round()
        ascend = self._ascend_on_core if effort.core_only and effort.trucks != WHOLE_TRUCKS else self._ascend
        for _ in range(calls):
            ascend(steps, target, cutoff, effort)
            self.unproved = self.ascent_value - float(self._ascent.state.bound) if self._trucks == WHOLE_TRUCKS else 0.0
            if stop():
                return

    def certify(self) -> None:
        """Evaluate the bound once with much more work, for when the searches for clusters have run out of it."""
        self._ascend(0, math.inf, math.inf, self._effort(self._trucks, self._tuning.certifying_work))

    def count_whole_trucks(self, thoroughly: bool = False) -> None:
        """Count each cluster's feeder trucks from now on, if `thoroughly` with more work and without a core.

        That is stronger and slower, so it is worth it only once the multipliers are near their best.
        """
        self._trucks = WHOLE_TRUCKS
        self._is_thorough = thoroughly
        self._ascent.state.step = self.shared_relaxation.tuning.volume.first_step

    def count_by_steps(self) -> None:
        """Count feeder trucks by their step cost function from now on. `has_feeder_steps` must hold.

        That is between full and whole trucks in strength, and its searches never run out of work.
        """
        self._trucks = STEPPED_TRUCKS
        self._ascent.state.step = self.shared_relaxation.tuning.volume.first_step

    @property
    def ascent_value(self) -> float:
        """The value that the steps go by, which is no bound. It dips when the backbone's prices have just moved."""
        return float(self._ascent.state.value)

    def warm_start(self) -> DualSolution:
        """Return where the ascent has got to, for the children, even if its bound was once a little higher."""
        ascent = self._ascent
        shape = (len(self.domains.parent), len(self.shared_relaxation.centrals))
        pair_used = np.zeros(shape)
        pair_used[self.pair_hub, self._pair_slot] = ascent.pair_used
        idle_rounds = np.zeros(shape, np.int64)
        idle_rounds[self.pair_hub, self._pair_slot] = self._scratch.idle_rounds
        memory = AscentMemory(
            levels_left=self.domains.level,
            direction=ascent.direction.copy(),
            under=ascent.under.copy(),
            pair_used=pair_used,
            level_built=ascent.level_built.copy(),
            step=ascent.state.step,
            idle_rounds=idle_rounds,
        )
        return self._current_dual(memory)

    # Reading the fractional design

    @property
    def pair_used(self) -> Floats:
        """How far each hub-parent pair is open. `pair_hub` and `pair_parent` say which pairs these are."""
        return self._ascent.pair_used

    @property
    def under(self) -> Floats:
        """How far each item is under each central site, [slot, side, node]."""
        return self._ascent.under

    def level_built(self, site: int) -> Floats:
        """Return how far each central level that is left at a site is built, smallest first."""
        slot = np.searchsorted(self.shared_relaxation.centrals, site)
        return self._ascent.level_built[slot, : self._problem.level_count[site, CENTRAL]]

    def split_by_trucks(self) -> tuple[float, list[LoadRange]]:
        """Return what the fractional design saves by fractional backbone trucks, and load ranges to branch on."""
        if not self.shared_relaxation.has_backbone:
            return 0.0, []
        return self._links.split_by_trucks(self._normalised_shares(), self._load_multipliers)

    # Probing

    def survivors(self, cutoff: float) -> Domains:
        """Return the domains without the choices that no design under the cutoff makes.

        This moves the relaxation back to its best dual solution. See "Probing" in docs/formulation.md.
        """
        shared_relaxation = self.shared_relaxation
        dual = self.best_dual
        self._ascent.centre[:] = dual.multipliers
        self._problem.backbone[:] = dual.backbone
        self._problem.transit[:] = dual.transit
        self._problem.direction_weight[:] = dual.direction_weight
        self._set_load_multipliers(dual.load_multipliers)
        survivors = survivors_for(self._problem, self.domains.size() <= shared_relaxation.tuning.item_probing_size)
        self._call_kernel(survivors, PROBE, cutoff, cutoff, self._effort(dual.trucks))

        parent = np.zeros_like(self.domains.parent)
        parent[self.pair_hub[survivors.pair], self.pair_parent[survivors.pair]] = True
        under = np.zeros_like(self.domains.under)
        under[:, :, shared_relaxation.centrals] = survivors.under.transpose(1, 2, 0)
        collect = survivors.access[:, 0].T
        deliver = survivors.access[:, -1].T
        narrowed = Domains(self.domains.level, parent, collect, deliver, under)
        return propagate(
            shared_relaxation.costing, narrowed.with_central(shared_relaxation.centrals[survivors.must_open])
        )

    # The inner loop

    def _resume(self, memory: AscentMemory) -> None:
        """Take over the core of an earlier ascent and, where they suit these domains, its running means."""
        self._scratch.idle_rounds[:] = memory.idle_rounds[self.pair_hub, self._pair_slot]
        is_central = self.shared_relaxation.costing.is_central
        has_same_levels = np.array_equal(memory.levels_left[is_central], self.domains.level[is_central])
        has_direction = memory.direction[: self.shared_relaxation.items].any()  # without one, no step would be made
        if not (has_same_levels and has_direction):
            return
        ascent = self._ascent
        ascent.direction[:] = memory.direction
        ascent.under[:] = np.where(self._problem.barred == 0, memory.under, 0.0)
        ascent.pair_used[:] = memory.pair_used[self.pair_hub, self._pair_slot]
        ascent.level_built[:] = memory.level_built
        ascent.state.step = max(self._tuning.warm_step_growth * memory.step, self._tuning.least_warm_step)
        ascent.state.solutions = self._tuning.warm_solutions
        self._is_warm = True
        self._age = 0  # with a good fractional design to go by, the backbone prices can move at once

    def _target(self, cost: float) -> float:
        """Return the value that the steps aim at."""
        if cost < math.inf:
            return cost * self._tuning.overshoot
        guess = max(self.bound, float(np.abs(self._ascent.centre[: self.shared_relaxation.items]).sum()))
        return self._tuning.overshoot_without_design * guess + 1e-9

    def _effort(self, trucks: int, times_the_work: int = 1, core_only: bool = False) -> SubproblemEffort:
        return SubproblemEffort(self.shared_relaxation.tuning.cluster.work * times_the_work, trucks, core_only)

    def _plan_round(self) -> _RoundPlan:
        tuning = self._tuning
        if self._is_thorough:
            return _RoundPlan(self._effort(WHOLE_TRUCKS, tuning.thorough_work), 4, tuning.steps // 4)
        is_settled = self._is_warm or self.rounds + self._age > tuning.rounds_before_core
        core_only = self._size > tuning.core_size and is_settled
        effort = self._effort(self._trucks, core_only=core_only)

        has_many_hubs = len(self._slots_left) >= self.shared_relaxation.tuning.backbone.many_hubs
        has_heavy_pass = core_only and self._size > tuning.heavy_size and self._trucks != WHOLE_TRUCKS
        is_quick = self._size < tuning.heavy_size * 10
        if has_many_hubs or has_heavy_pass:
            steps = tuning.many_steps
            is_quick = is_quick or core_only
        else:
            steps = tuning.steps
        return _RoundPlan(effort, 1, steps) if is_quick else _RoundPlan(effort, steps // 2, 2)

    def _call_kernel(
        self, survivors: Survivors, steps: int, target: float, cutoff: float, effort: SubproblemEffort
    ) -> None:
        data = self.shared_relaxation.data
        ascend_or_probe(data, self._problem, self._scratch, self._ascent, survivors, steps, target, cutoff, effort)

    def _ascend(self, steps: int, target: float, cutoff: float, effort: SubproblemEffort) -> None:
        """Make so many steps, and keep the bound that they end at if it is the best yet."""
        self._call_kernel(NO_SURVIVORS, steps, target, cutoff, effort)
        if self._ascent.state.bound > self.bound:
            self.bound = float(self._ascent.state.bound)
            self.best_dual = self._current_dual()

    def _ascend_on_core(self, steps: int, target: float, cutoff: float, effort: SubproblemEffort) -> None:
        """Do as `_ascend`, but undo the steps if the core lacked pairs that matter, which leads far astray.

        The pass over all pairs that shows this also adds them to the core.
        """
        before = self._ascent.copy()
        self._ascend(steps, target, cutoff, effort)
        state = self._ascent.state
        if state.value - state.bound > self._tuning.core_error * (target - state.value):
            self._ascent = before
            self._ascend(0, target, cutoff, effort._replace(core_only=False))

    def _current_dual(self, memory: AscentMemory | None = None) -> DualSolution:
        return DualSolution(
            multipliers=self._ascent.centre.copy(),
            backbone=self._problem.backbone.copy(),
            transit=self._problem.transit.copy(),
            direction_weight=self._problem.direction_weight.copy(),
            load_multipliers=self._load_multipliers,
            trucks=self._trucks,
            memory=memory,
        )

    # The outer loop

    def _move_prices(self) -> None:
        """Average new backbone prices and direction weights into the old ones, as in Frank and Wolfe's method."""
        tuning = self._tuning
        rounds = self.rounds + self._age + self._inertia
        # Many items take long to follow a change, so it must be small.
        weight = max(tuning.averaging / (rounds + tuning.averaging_delay), tuning.least_price_weight)
        if self.shared_relaxation.has_backbone:
            if len(self._slots_left) == 1:  # there is no backbone left, so its prices are cleared once
                if self.rounds == 1:
                    self._move_backbone_prices(1.0)
            elif self.rounds or self._is_warm:  # otherwise there is no fractional design yet
                self._move_backbone_prices(weight)
        if self.shared_relaxation.data.round_trips:
            self._move_direction_weights(weight)

    def _move_backbone_prices(self, weight: float) -> None:
        problem = self._problem
        slots = self._slots_left
        shares = self._normalised_shares()
        design = self._links.fractional_design(shares)
        load_multipliers = self._links.next_load_multipliers(design, self._load_multipliers)
        backbone, transit = self.shared_relaxation.linearise(self._links, design, load_multipliers)
        backbone_change = weight * (backbone - problem.backbone[slots])
        transit_change = weight * (transit - problem.transit[slots])
        problem.backbone[slots] += backbone_change
        problem.transit[slots] += transit_change
        if load_multipliers is not None:  # by the same weight, so that they stay the ones that the prices hold
            moved = self._load_multipliers.copy()
            moved[self._links.links] += weight * (load_multipliers - moved[self._links.links])
            self._set_load_multipliers(moved)

        # Keep each item's net price where it was, or its multiplier would have to find its way again.
        multipliers = self._ascent.centre
        capacity_multipliers = multipliers[:-HUB_COUNT_MULTIPLIERS][-len(self.shared_relaxation.centrals) :]
        visit_price = (capacity_multipliers + problem.least_handling)[slots, None, None]
        price_change = backbone_change + visit_price * transit_change
        multipliers[: self.shared_relaxation.items] += (shares * price_change).sum(axis=0).ravel()

    def _move_direction_weights(self, weight: float) -> None:
        """Put more of each feeder's round trips on the direction that has been the fuller since the last round."""
        scratch = self._scratch
        change = weight * scratch.net_imbalance / (scratch.gross_imbalance + self.shared_relaxation.data.tolerance)
        self._problem.direction_weight[:] = np.clip(self._problem.direction_weight + change, 0, 1)
        scratch.net_imbalance[:] = 0.0
        scratch.gross_imbalance[:] = 0.0

    def _set_load_multipliers(self, load_multipliers: Floats) -> None:
        """Set the backbone's load multipliers, and with them the constant of the bound."""
        self._load_multipliers = load_multipliers
        unpriced = self._links.unpriced_cost(load_multipliers) if self.shared_relaxation.has_backbone else 0.0
        self._problem = self._problem._replace(constant=unpriced - self.shared_relaxation.lagrangian_constant)

    def _normalised_shares(self) -> Floats:
        """Return `under` for the slots that are left, scaled so that each item's shares sum to 1."""
        under = self._ascent.under[self._slots_left]
        return np.asarray(under / np.maximum(under.sum(axis=0), 1e-9))


def _pairs_of(domains: Domains, centrals: Ints) -> tuple[Ints, Ints]:
    """Return the hub and the slot of each hub-parent pair that is left: slot by slot, the central pair first."""
    slot, hub = np.nonzero(domains.parent[:, centrals].T)
    order = np.lexsort((hub != centrals[slot], slot))
    return hub[order], slot[order]


def _relaxed_problem(
    shared_relaxation: SharedRelaxation, domains: Domains, dual: DualSolution, pair_hub: Ints, pair_slot: Ints
) -> RelaxedProblem:
    """Return what the kernels read, with a constant of zero."""
    data = shared_relaxation.data
    centrals = shared_relaxation.centrals
    access = np.where([domains.collect, domains.deliver], data.access, np.inf).transpose(2, 0, 1)
    may_be_under = domains.under[: shared_relaxation.sides, :, centrals].transpose(2, 0, 1)
    level, level_count = level_table(shared_relaxation.costing, domains.level, data.cost_cap)
    level[..., HANDLING] = np.minimum(level[..., HANDLING], shared_relaxation.most_handling)
    is_left = np.arange(level.shape[2]) < level_count[centrals, CENTRAL, None]
    central_handling = np.where(is_left, level[centrals, CENTRAL, :, HANDLING], level[..., HANDLING].max())
    return RelaxedProblem(
        sides=shared_relaxation.sides,
        access=np.ascontiguousarray(shared_relaxation.by_item(access)),
        barred=np.ascontiguousarray(np.where(may_be_under, 0.0, np.inf)),
        pair_hub=pair_hub,
        first_pair=np.searchsorted(pair_slot, np.arange(len(centrals) + 1)),
        forced_open=domains.sure_central[centrals],
        level=level,
        level_count=level_count,
        most_local=shared_relaxation.most_local,
        totals=shared_relaxation.totals,
        feeder_steps=shared_relaxation.feeder_steps,
        backbone=dual.backbone.copy(),
        transit=dual.transit.copy(),
        least_handling=central_handling.min(axis=1),
        direction_weight=dual.direction_weight.copy(),
        constant=0.0,
        tuning=as_record(shared_relaxation.tuning.cluster),
    )
