"""One chain of the search: kick, descend, and keep the result or not, by a temperature that falls."""

import math
from typing import NamedTuple

import numpy as np

from model.kernels.by_reference import by_reference
from model.kernels.compiling import entry, inline, kernel
from model.kernels.data import CENTRAL, MOST, SMALL, KernelData
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB
from model.search.moves.descent import FEW_NODES, anneal, descend, shake
from model.search.moves.kicks import kick, scatter
from model.search.moves.sites import mend
from model.search.rules.fines import excess, fines, take_stock
from model.search.rules.max_hours import lateness_of
from model.search.state import CAPS, QUEUED, RULES, SKIPS, VOLUME, State, any_node, below, chance, wake
from model.search.sums import adopt, copy_skips, refresh, total_cost

CURRENT, BEST = range(2)
MADE, JUDGED, SEEN, OVER = range(4)
_REVIEW = 12  # full descents between changes of the penalty: enough to tell a share, few enough to adapt quickly
# Where costs are smooth, the hubs all but decide the allocations. Where they are lumpy, those need kicks of their own.
_HUB_KICKS, _HUB_KICKS_IF_LUMPY = 0.85, 0.55
_LEAST_SHAKEN, _MORE_SHAKEN, _SHAKES_EACH = 8, 32, 10  # nodes, up to the neighbours that are listed, and moves a node
# As shares of the cost of an average hub with all its traffic:
_SHAKE_HEAT = 0.01  # about what one node's second-best hub costs more
_PROMISING = 0.04  # about the most that swaps gain after a descent without them
_HARDEST = 300.0  # a steepness at which a few parcels pay for a whole truck


class Chain(NamedTuple):
    layouts: Ints  # [CURRENT | BEST, ...]
    cost: Floats  # [CURRENT | BEST]: the first with penalties, the second true
    # Iterations MADE; of the latest, those JUDGED after a full descent; layouts SEEN; and those judged OVER each rule.
    tally: Ints
    seen: Ints  # [k, ...]: room for layouts that keep every rule and cost less than `notable`, if they are wanted
    notable: float
    penalties: Floats  # [least | most, rule]
    length: int
    hot: float  # temperatures, as shares of the cost of an average hub with all its traffic
    cold: float
    central_share: float  # of the kicks
    moves: int  # if any, each iteration anneals with so many, and hardens what a soft chain has left
    softest: Floats  # [trunk leg]: the steepness that it starts from


@kernel
def _copy(d: KernelData, s: State, layout: Ints) -> None:
    copy_skips(d, s, s.layout, layout)
    for row in range(SKIPS):
        for node in range(len(s.load)):
            layout[row, node] = s.layout[row, node]


@inline
def _keep(d: KernelData, s: State, chain: Chain, which: int, cost: float) -> None:
    chain.cost[which] = cost
    _copy(d, s, chain.layouts[which])


@kernel
def _record(d: KernelData, s: State, chain: Chain) -> float:
    """Returns the cost without fines, or inf over a limit on volume."""
    true = total_cost(d, s, np.inf)
    if fines(d, s) > 0:
        return true
    if true < chain.cost[BEST] * (1 - 1e-12):
        _keep(d, s, chain, BEST, true)
    if true < chain.notable and chain.tally[SEEN] < len(chain.seen):
        _copy(d, s, chain.seen[chain.tally[SEEN]])
        chain.tally[SEEN] += 1
    return true


@kernel
def _penalised(d: KernelData, s: State) -> float:
    return total_cost(d, s, s.penalty[VOLUME]) + fines(d, s)


@kernel
def _refresh(d: KernelData, s: State) -> None:
    refresh(d, s)
    if d.ruled:
        take_stock(d, s)
        for node in range(len(s.load)):
            if lateness_of(d, s, node) > 0:
                wake(s, node)


@kernel
def _perturb(d: KernelData, s: State, chain: Chain, scale: float) -> bool:
    centre, draw = any_node(s), chance(s)
    hub_share = _HUB_KICKS_IF_LUMPY if d.lumpy else _HUB_KICKS
    shaking = draw >= (1 + hub_share) / 2  # the other kicks are half scatters and half shakes
    if draw < hub_share:
        tier = CENTRAL if d.hub_count[SMALL, MOST] == 0 or chance(s) < chain.central_share else SMALL
        if not kick(d, s, centre, tier):
            return False
    elif not shaking:
        scatter(d, s, centre)
    _refresh(d, s)
    if shaking and d.near_nodes.shape[1] > 0:
        reach = _LEAST_SHAKEN + below(s, _MORE_SHAKEN)
        shake(d, s, centre, reach, _SHAKES_EACH * min(reach, len(s.load)), scale * _SHAKE_HEAT * chance(s))
    return True


@kernel
def _settle(d: KernelData, s: State, chain: Chain, promising: float) -> float:
    """Descend after a kick. Swaps cost most of the time, and are tried only where the rest looks promising."""
    if len(s.load) <= FEW_NODES:  # so small that a kick alone may hit a design that no descent leads to
        _record(d, s, chain)
    least_gain = 1e-10 * _penalised(d, s) + 1e-300  # above rounding, so that the descent ends
    s.was_queued[:] = False
    descend(d, s, False, least_gain)
    cost = _penalised(d, s)
    if cost < promising:
        if d.lumpy:
            for node in range(len(s.load)):
                if s.was_queued[node]:
                    wake(s, node)
            descend(d, s, True, least_gain)
            cost = _penalised(d, s)
        chain.tally[JUDGED] += 1
        chain.tally[OVER + VOLUME] += _record(d, s, chain) + fines(d, s) > cost * (1 + 1e-12)
        for rule in range(CAPS, RULES):
            chain.tally[OVER + rule] += excess(d, s, rule) > 0
    elif chain.cost[BEST] == np.inf:
        _record(d, s, chain)
    return cost


@entry
def advance(data: KernelData, state: State, chain: Chain, iterations: int) -> None:
    """The chain's course does not depend on how its iterations are divided among calls."""
    _advance(by_reference(data), by_reference(state), by_reference(chain), iterations)


@inline
def _begin(d: KernelData, s: State, chain: Chain) -> None:
    adopt(d, s, chain.layouts[CURRENT])
    mend(d, s, NO_HUB)
    _refresh(d, s)
    for node in range(len(s.load)):
        wake(s, node)


@kernel
def _harden(d: KernelData, s: State, chain: Chain, temperature: float) -> None:
    """One stage of annealing, in which penalties rise from their least to their most and trucks become whole."""
    done = chain.tally[MADE] / chain.length
    for leg in range(len(s.steep)):
        s.steep[leg] = chain.softest[leg] * (_HARDEST / chain.softest[leg]) ** done
    for rule in range(RULES):
        s.penalty[rule] = chain.penalties[0, rule] * (chain.penalties[1, rule] / chain.penalties[0, rule]) ** done
    _refresh(d, s)
    anneal(d, s, chain.moves, temperature)
    _record(d, s, chain)
    _keep(d, s, chain, CURRENT, _penalised(d, s))


@kernel
def _advance(d: KernelData, s: State, chain: Chain, iterations: int) -> None:
    for _ in range(min(iterations, chain.length - chain.tally[MADE])):
        scale = chain.cost[CURRENT] / max(s.open[SMALL] + s.open[CENTRAL], 1)
        if chain.tally[MADE] == 0:
            _begin(d, s, chain)
        temperature = scale * chain.hot * (chain.cold / chain.hot) ** (chain.tally[MADE] / chain.length)
        if chain.moves:
            _harden(d, s, chain, temperature)
        elif chain.tally[MADE] == 0 or _perturb(d, s, chain, scale):
            bar = chain.cost[CURRENT] - temperature * math.log(chance(s)) if chain.tally[MADE] else np.inf
            cost = _settle(d, s, chain, bar + _PROMISING * scale)
            if cost < bar:
                _keep(d, s, chain, CURRENT, cost)
        s.counter[QUEUED] = 0
        s.is_queued[:] = False
        adopt(d, s, chain.layouts[CURRENT])
        chain.tally[MADE] += 1
        if chain.tally[JUDGED] == _REVIEW and d.lumpy:
            _review(d, s, chain)


@kernel
def _review(d: KernelData, s: State, chain: Chain) -> None:
    """Aim to end 30 to 60% of descents over each limit: the best designs lie along those edges.

    A penalty rises faster than it falls, since a chain that is always over a limit finds nothing.
    """
    for rule in range(RULES):
        over = chain.tally[OVER + rule] / _REVIEW
        s.penalty[rule] *= 1.6 if over > 0.9 else 1.2 if over > 0.6 else 0.85 if over < 0.3 else 1.0
        s.penalty[rule] = min(max(s.penalty[rule], chain.penalties[0, rule]), chain.penalties[1, rule])
        chain.tally[OVER + rule] = 0
    chain.tally[JUDGED] = 0
    _refresh(d, s)
    chain.cost[CURRENT] = _penalised(d, s)
