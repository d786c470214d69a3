"""The compiled loop of one chain.

A plain chain is an iterated local search: each iteration perturbs the current layout, descends to a local optimum, and
accepts that by the Metropolis rule at a falling temperature. In an annealing chain, each iteration is instead one stage
of simulated annealing on small moves.
"""

from typing import NamedTuple

import numpy as np

from model.kernels.by_reference import by_reference
from model.kernels.compiling import entry, inline, kernel
from model.kernels.data import LEAST, MOST, KernelData
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB
from model.search.moves.annealing import anneal
from model.search.moves.descent import descend
from model.search.moves.perturbations import perturb
from model.search.moves.sites import repair
from model.search.node_queue import clear_queue, enqueue
from model.search.random_numbers import metropolis_threshold
from model.search.rules.penalties import global_penalty, violation
from model.search.running_sums import load_layout, refresh, save_layout, total_cost
from model.search.state import ANY_TIER, CAPS, RULE_COUNT, VOLUME, State, node_count

CURRENT, BEST = range(2)

# The entries of `Chain.tally`. It counts iterations, collected layouts, and the full descents since the penalties were
# last updated. The entry VIOLATIONS + rule counts those descents that ended over the rule's limit.
ITERATIONS, COLLECTED, FULL_DESCENTS, VIOLATIONS = range(4)
TALLY_SIZE = VIOLATIONS + RULE_COUNT

_ROUNDING = 1e-12  # costs that differ by a smaller share are equal
_LEAST_GAIN = 1e-10  # the share of the cost that a move must save. It is above rounding, so that a descent ends


class Chain(NamedTuple):
    """The settings of a chain, and what it has found so far."""

    layouts: Ints  # [CURRENT | BEST, row, node]
    cost: Floats  # [CURRENT | BEST]: the first with penalties; the second true, and infinite until all rules are kept
    tally: Ints
    collected: Ints  # [position, row, node]: room for layouts that keep every rule and cost less than `collect_below`
    collect_below: float
    penalty_range: Floats  # [LEAST | MOST, rule]
    length: int  # in iterations
    first_temperature: float  # as a share of the hub scale, which is the cost of an average hub with all its traffic
    last_temperature: float
    central_share: float  # the share of hub changes that are to central hubs
    annealing_moves: int  # in each iteration of an annealing chain; 0 for a plain chain
    first_steepness: Floats  # [trunk leg], of an annealing chain


@entry
def advance(data: KernelData, state: State, chain: Chain, iterations: int) -> None:
    """Run up to so many more iterations. The chain's course does not depend on how they are divided among calls."""
    _advance(by_reference(data), by_reference(state), by_reference(chain), iterations)


@kernel
def _advance(data: KernelData, state: State, chain: Chain, iterations: int) -> None:
    for _ in range(min(iterations, chain.length - chain.tally[ITERATIONS])):
        hub_scale = chain.cost[CURRENT] / max(state.open_count[ANY_TIER], 1)
        if chain.tally[ITERATIONS] == 0:
            _begin(data, state, chain)
        progress = chain.tally[ITERATIONS] / chain.length
        cooling = (chain.last_temperature / chain.first_temperature) ** progress
        temperature = hub_scale * chain.first_temperature * cooling
        if chain.annealing_moves > 0:
            _annealing_stage(data, state, chain, progress, temperature)
        else:
            _local_search_iteration(data, state, chain, hub_scale, temperature)
        clear_queue(state)
        load_layout(data, state, chain.layouts[CURRENT])  # this undoes an iteration that was not accepted
        chain.tally[ITERATIONS] += 1
        if chain.tally[FULL_DESCENTS] == state.tuning.penalty_period and data.lumpy:
            _adapt_penalties(data, state, chain)


@inline
def _begin(data: KernelData, state: State, chain: Chain) -> None:
    """Load the starting layout, allocate any nodes that it leaves out, and queue every node."""
    load_layout(data, state, chain.layouts[CURRENT])
    repair(data, state, NO_HUB)
    refresh(data, state)
    for node in range(node_count(state)):
        enqueue(state, node)


@inline
def _local_search_iteration(data: KernelData, state: State, chain: Chain, hub_scale: float, temperature: float) -> None:
    """Perturb, descend, and perhaps accept the result. The first iteration only descends, and always accepts."""
    accept_below = np.inf
    if chain.tally[ITERATIONS] > 0:
        if not perturb(data, state, chain.central_share, hub_scale):
            return
        accept_below = chain.cost[CURRENT] + metropolis_threshold(state, temperature)
    cost = _find_local_optimum(data, state, chain, accept_below + state.tuning.swap_margin * hub_scale)
    if cost < accept_below:
        _store(data, state, chain, CURRENT, cost)


@kernel
def _find_local_optimum(data: KernelData, state: State, chain: Chain, promising_below: float) -> float:
    """Descend, and return the penalised cost.

    Swaps take most of the time, so a full descent with them follows only if the one without them looks promising.
    """
    if node_count(state) <= state.tuning.few_nodes:  # a perturbation alone may hit a design that no descent leads to
        _record(data, state, chain)
    least_gain = _LEAST_GAIN * _penalised_cost(data, state) + 1e-300
    state.was_queued[:] = False
    descend(data, state, least_gain, with_swaps=False)
    cost = _penalised_cost(data, state)
    if cost < promising_below:
        if data.lumpy:
            for node in range(node_count(state)):
                if state.was_queued[node]:
                    enqueue(state, node)
            descend(data, state, least_gain, with_swaps=True)
            cost = _penalised_cost(data, state)
        true_cost = _record(data, state, chain)
        _count_violations(data, state, chain, true_cost, cost)
    elif chain.cost[BEST] == np.inf:
        _record(data, state, chain)
    return cost


@kernel
def _annealing_stage(data: KernelData, state: State, chain: Chain, progress: float, temperature: float) -> None:
    """Anneal at one temperature. As `progress` goes from 0 to 1, the penalties rise and trucks become whole."""
    for leg in range(len(state.steepness)):
        state.steepness[leg] = _geometric(chain.first_steepness[leg], state.tuning.final_steepness, progress)
    for rule in range(RULE_COUNT):
        state.penalty[rule] = _geometric(chain.penalty_range[LEAST, rule], chain.penalty_range[MOST, rule], progress)
    refresh(data, state)
    anneal(data, state, chain.annealing_moves, temperature)
    _record(data, state, chain)
    _store(data, state, chain, CURRENT, _penalised_cost(data, state))


@inline
def _geometric(start: float, end: float, progress: float) -> float:
    return float(start * (end / start) ** progress)


@kernel
def _penalised_cost(data: KernelData, state: State) -> float:
    return total_cost(data, state, state.penalty[VOLUME]) + global_penalty(data, state)


@inline
def _store(data: KernelData, state: State, chain: Chain, slot: int, cost: float) -> None:
    """Make the state's layout the chain's CURRENT or BEST one."""
    chain.cost[slot] = cost
    save_layout(data, state, chain.layouts[slot])


@kernel
def _record(data: KernelData, state: State, chain: Chain) -> float:
    """Save the layout if it keeps every rule and is the best so far, or is cheap enough to collect.

    Return its cost without penalties, which is infinite if it exceeds a limit on volume.
    """
    true_cost = total_cost(data, state, np.inf)
    if global_penalty(data, state) > 0:
        return true_cost
    if true_cost < chain.cost[BEST] * (1 - _ROUNDING):
        _store(data, state, chain, BEST, true_cost)
    if true_cost < chain.collect_below and chain.tally[COLLECTED] < len(chain.collected):
        save_layout(data, state, chain.collected[chain.tally[COLLECTED]])
        chain.tally[COLLECTED] += 1
    return true_cost


@inline
def _count_violations(data: KernelData, state: State, chain: Chain, true_cost: float, penalised_cost: float) -> None:
    """Count a full descent, and each rule that its result breaks."""
    chain.tally[FULL_DESCENTS] += 1
    if true_cost + global_penalty(data, state) > penalised_cost * (1 + _ROUNDING):
        chain.tally[VIOLATIONS + VOLUME] += 1
    for rule in range(CAPS, RULE_COUNT):
        if violation(data, state, rule) > 0:
            chain.tally[VIOLATIONS + rule] += 1


@kernel
def _adapt_penalties(data: KernelData, state: State, chain: Chain) -> None:
    """Steer each penalty so that a fair share of descents end over its limit. The best designs lie on those edges."""
    for rule in range(RULE_COUNT):
        share = chain.tally[VIOLATIONS + rule] / state.tuning.penalty_period
        penalty = state.penalty[rule]
        if share > state.tuning.far_too_many_violations:
            penalty *= state.tuning.penalty_fast_rise
        elif share > state.tuning.too_many_violations:
            penalty *= state.tuning.penalty_rise
        elif share < state.tuning.too_few_violations:
            penalty *= state.tuning.penalty_fall
        state.penalty[rule] = min(max(penalty, chain.penalty_range[LEAST, rule]), chain.penalty_range[MOST, rule])
        chain.tally[VIOLATIONS + rule] = 0
    chain.tally[FULL_DESCENTS] = 0
    refresh(data, state)
    chain.cost[CURRENT] = _penalised_cost(data, state)
