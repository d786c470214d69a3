"""The plan and the result of one chain, and running it from Python in batches short enough to watch the clock."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model.costing.routes import skips_of, with_skips
from model.kernels.data import COLLECT, DELIVER, DIRECT, FIXED_COST, TRUNK_LEGS, KernelData
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Layout
from model.search.chain import BEST, COLLECTED, CURRENT, ITERATIONS, TALLY_SIZE, Chain, advance
from model.search.state import CAPS, PARENT, ROUTES, VOLUME, State, empty_state
from model.state.incumbent import Incumbent
from model.tuning.search import SearchParameters

_VOLUME_PENALTY_RANGE = (1e-30, 1e30)  # it only has to stay positive and finite
_MOST_BATCH_GROWTH = 8  # a batch that ran quickly by chance must not make the next one overrun


class Softness(NamedTuple):
    """Prices without their jumps, under which one set of hubs can be told from another without luck in rounding."""

    steepness: float  # the last truck of a link is paid in full once it is 1 / steepness full
    penalty: float  # on a parcel over a limit, as a multiple of the base penalty. It stays fixed


class Annealing(NamedTuple):
    """What makes a chain an annealing chain, each of whose iterations is a stage at one temperature."""

    moves: int  # in each stage
    first_steepness: float


@dataclass(frozen=True, eq=False)
class ChainPlan:
    """All that decides the course of a chain."""

    data: KernelData
    start: Ints  # a layout as an array, in which nodes may lack hubs
    length: int  # in iterations
    temperature: float  # at the start, as a share of the cost of an average hub with all its traffic
    central_share: float  # the share of hub changes that are to central hubs
    seed: int
    relative_penalties: Floats | None = None  # [rule]: multiples of the base penalties, for the global rules
    collect_below: float = 0.0  # layouts on the way that cost less than this are wanted too
    soft: Softness | None = None  # None for true prices
    annealing: Annealing | None = None  # None for an iterated local search
    region: Ints | None = None  # the only nodes that may move; None for all
    cost_to_rework: float | None = None  # the cost of the start, if it is to be re-optimised region by region


@dataclass(frozen=True, eq=False)
class ChainResult:
    """What a chain found."""

    cost: float  # of its best layout; infinite if it never kept every rule
    layout: Ints  # that layout, or else its last one. A soft chain always gives its last one
    relative_penalties: Floats | None = None  # [rule]: its last penalties, as multiples of the base penalties
    collected: Ints | None = None  # [position, row, node]: the layouts that `ChainPlan.collect_below` asked for

    @property
    def is_allocated(self) -> bool:
        """Whether every node has its hubs. They may have none if the solve was over before the chain began."""
        return bool((self.layout[:PARENT] != NO_HUB).all())


def cheaper(first: ChainResult, second: ChainResult) -> ChainResult:
    """Return the cheaper of two results, or the first if they cost the same."""
    return second if second.cost < first.cost else first


def as_array(layout: Layout) -> Ints:
    """Return a layout as the array [row, node] that `model/search/state.py` describes."""
    rows = np.array([layout.collect_hub, layout.deliver_hub, layout.parent], dtype=np.int64)
    return np.vstack([rows, skips_of(layout)]) if layout.shortcuts else rows


def as_layout(array: Ints) -> Layout:
    """Return the layout that an array of the search stands for."""
    parent, collect_hub, deliver_hub = (tuple(array[row].tolist()) for row in (PARENT, COLLECT, DELIVER))
    layout = Layout(parent, collect_hub, deliver_hub)
    return with_skips(layout, array[ROUTES:]) if len(array) > ROUTES else layout


def hubs_in(layout: Ints) -> Ints:
    """Return the open hubs of a layout that is given as an array."""
    return np.flatnonzero(layout[PARENT] != NO_HUB)


def run_chain(plan: ChainPlan, incumbent: Incumbent) -> ChainResult:
    """Run one chain to its end, or until the solve is over."""
    tuning = incumbent.tuning.search
    base_penalties = _base_penalties(plan.data)
    state = _first_state(plan, base_penalties, tuning)
    chain = _new_chain(plan, state, base_penalties, tuning)
    _advance_in_batches(plan.data, state, chain, incumbent)
    slot = BEST if chain.cost[BEST] < np.inf and not plan.soft else CURRENT
    collected = chain.collected[: chain.tally[COLLECTED]]
    return ChainResult(float(chain.cost[BEST]), chain.layouts[slot], state.penalty / base_penalties, collected)


def _base_penalties(data: KernelData) -> Floats:
    """Return penalties [rule] at which a gross violation costs about as much as a design.

    That is all parcels over a limit, a cap exceeded by its whole amount, or every node late by the whole time limit.
    """
    access_at_nearest_sites = np.take_along_axis(data.access.sum(axis=0), data.near_sites[:, :4], 1)
    rough_cost = access_at_nearest_sites.mean(axis=1).sum() + data.level[..., FIXED_COST].max()
    parcels = data.parcels[COLLECT].sum()
    lateness = parcels if data.may_be_late else data.allowed_hours * len(data.must_open)
    gross_violation = np.array([max(parcels, 1e-9), *np.maximum([*data.cap, lateness], 1)])
    return np.asarray(rough_cost / gross_violation + 1e-9)


def _steepness_by_leg(steepness: float, tuning: SearchParameters) -> Floats:
    by_leg = np.full(len(TRUNK_LEGS), steepness, dtype=float)
    by_leg[DIRECT] *= tuning.tempering.lane_steepness_factor
    return by_leg


def _first_state(plan: ChainPlan, base_penalties: Floats, tuning: SearchParameters) -> State:
    """Return an empty state with the prices at which the chain starts."""
    state = empty_state(plan.data, tuning.kernels, plan.seed, plan.region)
    state.penalty[:] = base_penalties
    if plan.relative_penalties is None:
        state.penalty[CAPS:] *= tuning.chain.first_global_penalty
    else:
        state.penalty[CAPS:] *= plan.relative_penalties[CAPS:]
    if plan.soft:
        state.steepness[:] = _steepness_by_leg(plan.soft.steepness, tuning)
        state.penalty[VOLUME] *= plan.soft.penalty
    return state


def _new_chain(plan: ChainPlan, state: State, base_penalties: Floats, tuning: SearchParameters) -> Chain:
    if plan.annealing:
        penalty_range = np.outer([1, tuning.tempering.penalty_growth], state.penalty)
        last_temperature = plan.temperature / tuning.tempering.cooling
    else:
        penalty_range = np.outer(tuning.chain.global_penalty_range, base_penalties)
        penalty_range[:, VOLUME] = state.penalty[VOLUME] if plan.soft else _VOLUME_PENALTY_RANGE
        last_temperature = tuning.chain.cold
    annealing = plan.annealing or Annealing(moves=0, first_steepness=1.0)
    layouts = np.array([state.layout, state.layout])
    layouts[:, : len(plan.start)] = plan.start
    # An iteration can collect two layouts: one before its descent and one after.
    room = min(2 * plan.length, tuning.caps.most_collected) if plan.collect_below > 0 else 0
    return Chain(
        layouts=layouts,
        cost=np.array([0.0, np.inf]),
        tally=np.zeros(TALLY_SIZE, dtype=np.int64),
        collected=np.zeros((room, *state.layout.shape), dtype=np.int64),
        collect_below=plan.collect_below,
        penalty_range=penalty_range,
        length=plan.length,
        first_temperature=plan.temperature,
        last_temperature=last_temperature,
        central_share=plan.central_share,
        annealing_moves=annealing.moves,
        first_steepness=_steepness_by_leg(annealing.first_steepness, tuning),
    )


def _advance_in_batches(data: KernelData, state: State, chain: Chain, incumbent: Incumbent) -> None:
    """Run the chain, and offer its best design now and then.

    Under an iteration limit it offers nothing on the way, since the clock must have no say in the result.
    """
    tuning = incumbent.tuning.search.chain
    batch = 1
    reported_at = time.monotonic()
    while chain.tally[ITERATIONS] < chain.length and not incumbent.should_stop():
        started_at = time.monotonic()
        advance(data, state, chain, batch)
        seconds = time.monotonic() - started_at + 1e-6
        batch = max(1, min(_MOST_BATCH_GROWTH * batch, int(batch * tuning.batch_seconds / seconds)))

        interval = tuning.first_report_seconds if incumbent.best is None else tuning.report_seconds
        is_due = started_at > reported_at + interval and not incumbent.settings.iterations
        if is_due and chain.cost[BEST] < incumbent.cost:
            incumbent.offer(as_layout(chain.layouts[BEST]), "the search")
            reported_at = time.monotonic()
