"""Tempered chains, which choose hubs under soft prices and then anneal while the prices harden to the true ones.

Whole trucks make a good set of hubs look bad until its loads have been fitted to them, and soft prices see past that.
"""

import math
from dataclasses import replace

import numpy as np

from model.search.running import Annealing, ChainPlan, ChainResult, Softness, run_chain
from model.state.incumbent import Incumbent
from model.tuning.search import TemperingParameters

_UNTRIED = -math.inf


def run_tempered(plan: ChainPlan, incumbent: Incumbent) -> ChainResult:
    """Run a soft chain to choose the hubs, and then anneal to fit the loads into whole trucks and levels."""
    soft_result = run_chain(plan, incumbent)
    if not soft_result.is_allocated:
        return soft_result
    annealed = run_chain(annealing_after(plan, soft_result, incumbent.tuning.search.tempering), incumbent)
    return replace(annealed, relative_penalties=soft_result.relative_penalties)


def annealing_after(
    plan: ChainPlan, result: ChainResult, tuning: TemperingParameters, moves: int | None = None
) -> ChainPlan:
    """Plan the annealing that follows a chain, from that chain's plan and result.

    `moves` is the number of moves in each stage. By default, annealing takes about as long as the chain did.
    """
    if moves is None:
        moves_per_node = tuning.moves_per_node_with_lanes if plan.data.lanes else tuning.moves_per_node
        moves = math.ceil(moves_per_node * len(plan.data.must_open) * plan.length / tuning.stages)
    steepness = tuning.least_annealing_steepness
    if plan.soft:
        steepness = max(plan.soft.steepness, steepness)
    temperature = tuning.temperature_with_lanes if plan.data.lanes else tuning.temperature
    if steepness > 2 * tuning.least_annealing_steepness:  # steeper walls need more heat
        temperature *= 2
    return replace(
        plan,
        start=result.layout,
        length=tuning.stages,
        temperature=temperature,
        relative_penalties=result.relative_penalties,
        soft=None,
        annealing=Annealing(moves, steepness),
    )


def random_softness(rng: np.random.Generator, tuning: TemperingParameters) -> Softness:
    """Draw soft prices from any range of steepness."""
    return _softness_in(int(rng.integers(len(tuning.steepness_ranges))), rng, tuning)


def _softness_in(range_index: int, rng: np.random.Generator, tuning: TemperingParameters) -> Softness:
    steepness = rng.uniform(*tuning.steepness_ranges[range_index])
    penalty = float(np.exp(rng.uniform(*np.log(tuning.penalty_range))))
    return Softness(steepness, penalty)


class SoftnessBandit:
    """Chooses how soft a tempered chain's prices are, as an epsilon-greedy bandit over the ranges of steepness."""

    def __init__(self, rng: np.random.Generator, tuning: TemperingParameters) -> None:
        self._rng = rng
        self._tuning = tuning
        self._draws = 0
        # [range]: a moving average of the share by which its chains ended above the best design
        self._mean_gap = np.full(len(tuning.steepness_ranges), _UNTRIED)

    def draw(self) -> Softness:
        """Draw soft prices: from each range in turn at first, and then mostly from the one that has done best."""
        range_count = len(self._mean_gap)
        if self._rng.random() < self._tuning.exploring_share:
            range_index = int(self._rng.integers(range_count))
        else:
            range_index = int(self._mean_gap.argmin())
        if self._draws < range_count:
            range_index = self._draws
        self._draws += 1
        return _softness_in(range_index, self._rng, self._tuning)

    def learn(self, soft: Softness, gap: float) -> None:
        """Note that a chain which started from a good design ended above the best one by the share `gap`."""
        gap = min(gap, self._tuning.worst_result)
        ranges = self._tuning.steepness_ranges
        range_index = next(index for index, (_, steepest) in enumerate(ranges) if soft.steepness <= steepest)
        mean = self._mean_gap[range_index]
        if mean == _UNTRIED:
            self._mean_gap[range_index] = gap
        else:
            self._mean_gap[range_index] = mean + self._tuning.latest_result_weight * (gap - mean)
