"""Running one chain from Python, in batches short enough to watch the clock."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model.costing.routes import skips_of, with_skips
from model.kernels.data import COLLECT, DELIVER, FIXED_COST, KernelData
from model.problem.arrays import Floats, Ints
from model.problem.design import Layout
from model.search.chain import BEST, CURRENT, MADE, OVER, SEEN, Chain, advance
from model.search.state import CAPS, PARENT, RULES, SKIPS, VOLUME, empty_state
from model.state.incumbent import Incumbent

# Temperatures, as shares of the cost of an average hub with its traffic. A hot chain accepts a hub at a second-best
# site, and a cold one little more than a node at its second-best hub.
HOT, _COLD = 0.02, 0.0005
# Annealing starts at about a sixth of a truck between hubs, and ends where only the shortest detours are taken.
_ANNEALING_HOT, _COOLING, _STAGES = (0.003, 0.005), 10, 200  # hotter with lanes, whose ways change by whole trucks
_SOFTEST = 1.5  # its least steepness: a truck is paid in full once it is two thirds full
_STEEPER = np.array([1.0, 1.0, 1.0, 3.5])  # [trunk leg]. Most lanes run one truck, which a trickle must not get cheap
_HARDENING = 100  # of the penalties meanwhile
# Moves for each node and each iteration of the chain before, without lanes and with. Both then take a like time.
_MOVES_EACH = 4, 2
_BATCH_SECONDS = 0.01  # between looks at the clock


class Softness(NamedTuple):
    """Prices without their jumps, under which one set of hubs can be told from another without luck in rounding."""

    steep: float
    penalty: float  # on a parcel over a limit, as a multiple of the usual. It stays fixed


@dataclass(frozen=True, eq=False)
class Plan:
    data: KernelData
    start: Ints
    length: int
    hot: float
    central_share: float
    seed: int
    severity: Floats | None = None  # [rule]: penalties on whole-design rules, as multiples of the usual
    notable: float = 0.0  # the layouts on the way that cost less than this are wanted too
    soft: Softness | None = None
    moves: int = 0  # as in Chain
    softest: float = _SOFTEST  # the steepness that annealing starts from
    region: Ints | None = None  # the only nodes that it moves; None for all
    reworks: float | None = None  # the cost of the start, if it is to be reworked region by region


@dataclass(frozen=True, eq=False)
class Found:
    cost: float  # inf if the chain never kept every rule; the layout is then its last
    layout: Ints
    severity: Floats | None = None
    seen: Ints | None = None


def as_array(layout: Layout) -> Ints:
    rows = np.array([layout.collect_hub, layout.deliver_hub, layout.parent], dtype=np.int64)
    return np.vstack([rows, skips_of(layout)]) if layout.shortcuts else rows


def as_layout(array: Ints) -> Layout:
    parent, collect, deliver = (tuple(array[row].tolist()) for row in (PARENT, COLLECT, DELIVER))
    layout = Layout(parent, collect, deliver)
    return with_skips(layout, array[SKIPS:]) if len(array) > SKIPS else layout


def _usual_penalties(data: KernelData) -> Floats:
    """About what the network costs, for all parcels, for a cap's whole amount, or for every node an age late."""
    access = np.take_along_axis(data.access.sum(axis=0), data.near_sites[:, :4], 1).mean(axis=1).sum()
    hours = data.total[COLLECT].sum() if data.may_be_late else data.allowed_hours * len(data.must_open)
    whole = np.array([max(data.total[COLLECT].sum(), 1e-9), *np.maximum([*data.cap, hours], 1)])
    return np.asarray((access + data.level[..., FIXED_COST].max()) / whole + 1e-9)


def follow(plan: Plan, incumbent: Incumbent) -> Found:
    """Run a chain to its end, or until the solve is over."""
    data = plan.data
    state = empty_state(data, plan.seed, plan.region)
    usual = _usual_penalties(data)
    state.penalty[:] = usual
    state.penalty[CAPS:] *= 3 if plan.severity is None else plan.severity[CAPS:]
    penalties = np.outer([1e-3, 1e4], usual)  # more, and rounding in the fines could pass for a gain
    penalties[:, VOLUME] = 1e-30, 1e30
    if plan.soft:
        state.steep[:], state.penalty[VOLUME] = plan.soft.steep * _STEEPER, plan.soft.penalty * usual[VOLUME]
        penalties[:, VOLUME] = state.penalty[VOLUME]
    if plan.moves:
        penalties = np.outer([1, _HARDENING], state.penalty)
    cold = plan.hot / _COOLING if plan.moves else _COLD
    layouts, cost = np.array([state.layout, state.layout]), np.array([0.0, np.inf])
    layouts[:, : len(plan.start)] = plan.start
    seen = np.zeros((min(2 * plan.length, 5000) * (plan.notable > 0), *state.layout.shape), dtype=np.int64)
    tally = np.zeros(OVER + RULES, dtype=np.int64)
    chain = Chain(
        layouts,
        cost,
        tally,
        seen,
        plan.notable,
        penalties,
        plan.length,
        plan.hot,
        cold,
        plan.central_share,
        plan.moves,
        plan.softest * _STEEPER,
    )
    batch, told = 1, time.monotonic()
    while tally[MADE] < plan.length and not incumbent.is_over():
        started = time.monotonic()
        advance(data, state, chain, batch)
        batch = max(1, min(8 * batch, int(batch * _BATCH_SECONDS / (time.monotonic() - started + 1e-6))))
        # Long chains report as they go. Not under an iteration limit, where the clock must have no say.
        due = started > told + (0.05 if incumbent.best is None else 1)
        if due and cost[BEST] < incumbent.cost and not incumbent.settings.iterations:
            incumbent.offer(as_layout(layouts[BEST]), "the search")
            told = time.monotonic()
    last = layouts[BEST if cost[BEST] < np.inf and not plan.soft else CURRENT]
    return Found(float(cost[BEST]), last, state.penalty / usual, seen[: tally[SEEN]])


def temper(plan: Plan, incumbent: Incumbent) -> Found:
    """A soft chain chooses the hubs, and annealing then fits the loads into whole trucks and levels."""
    soft = follow(plan, incumbent)
    if (soft.layout[:PARENT] < 0).any():  # the chain never began
        return soft
    return replace(follow(hardening(plan, soft), incumbent), severity=soft.severity)


def hardening(plan: Plan, found: Found) -> Plan:
    """The annealing that follows a plan's chain."""
    moves = math.ceil(_MOVES_EACH[plan.data.lanes] * len(plan.data.must_open) * plan.length / _STAGES)
    softest = max(plan.soft.steep if plan.soft else 0, _SOFTEST)
    hot = _ANNEALING_HOT[plan.data.lanes] * (2 if softest > 2 * _SOFTEST else 1)  # steeper walls need more heat
    return replace(
        plan,
        softest=softest,
        start=found.layout,
        length=_STAGES,
        hot=hot,
        soft=None,
        moves=moves,
        severity=found.severity,
    )
