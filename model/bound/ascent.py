"""Dual ascent by the volume algorithm of Barahona and Anbil.

It is a subgradient method whose direction is a running mean of the subgradients. The same running mean of the
subproblems' solutions tends to a fractional design. See "Updating the multipliers" in docs/formulation.md.
"""

from typing import NamedTuple

import numpy as np

from model.bound.arrays import RelaxedProblem, SubproblemEffort, has_pairs, item_count
from model.bound.dual import dual_value
from model.bound.probing import Survivors, probe
from model.bound.records import as_record, new_record, values_of
from model.bound.rules import write_subgradient
from model.bound.scratch import Scratch
from model.kernels.by_reference import by_reference
from model.kernels.compiling import entry, inline, kernel
from model.kernels.data import KernelData
from model.problem.arrays import Floats
from model.tuning.bound import VolumeParameters

PROBE = -1  # in place of a number of steps
_NO_DIRECTION = 1e-14  # a squared length this small, relative to the scale, is rounding


class AscentState:
    """The numbers of an ascent, as a record."""

    value: float  # at the centre, which the steps go by. It is no bound if only the core was priced
    bound: float  # what is proved at the centre
    step: float  # as a share of the way to the target
    misses: int  # the trials in a row that were no better than the centre
    solutions: int  # how many the running means have seen


class Ascent(NamedTuple):
    """An ascent in progress. The first five arrays are laid out as `model.bound.rules` describes."""

    centre: Floats  # the best multipliers so far
    trial: Floats  # the multipliers that were tried last
    subgradient: Floats  # at the trial
    direction: Floats  # the running mean of the subgradients
    scale: Floats  # how far each multiplier moves for a given subgradient
    # The fractional design, which is the running mean of the solutions:
    under: Floats  # [slot, side, node]
    pair_used: Floats  # [pair]
    level_built: Floats  # [slot, level]
    state: AscentState
    tuning: VolumeParameters  # as a record

    def copy(self) -> "Ascent":
        """Return an ascent that the steps of this one leave unchanged."""
        arrays = {name: field.copy() for name, field in self._asdict().items() if isinstance(field, np.ndarray)}
        return self._replace(state=new_record(AscentState, **values_of(self.state)), **arrays)  # type: ignore[arg-type]


def ascent_from(multipliers: Floats, scale: Floats, problem: RelaxedProblem, tuning: VolumeParameters) -> Ascent:
    """Return an ascent that starts at these multipliers, with empty running means."""
    return Ascent(
        centre=multipliers.copy(),
        trial=np.zeros(len(scale)),
        subgradient=np.zeros(len(scale)),
        direction=np.zeros(len(scale)),
        scale=scale,
        under=np.zeros(problem.backbone.shape),
        pair_used=np.zeros(len(problem.pair_hub)),
        level_built=np.zeros((len(problem.forced_open), problem.level.shape[2])),
        state=new_record(AscentState, value=-np.inf, bound=-np.inf, step=tuning.first_step),
        tuning=as_record(tuning),
    )


@entry
def ascend_or_probe(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    ascent: Ascent,
    survivors: Survivors,
    steps: int,
    target: float,
    cutoff: float,
    effort: SubproblemEffort,
) -> None:
    """Make so many steps and prove a bound at the centre or, if `steps` is PROBE, mark the centre's `survivors`.

    The steps aim at the value `target`, and end early at the `cutoff`. The two jobs share one entry because all the
    kernels under them would otherwise be compiled twice.
    """
    data_pointer = by_reference(data)
    problem_pointer = by_reference(problem)
    scratch_pointer = by_reference(scratch)
    if steps == PROBE:
        probe(data_pointer, problem_pointer, scratch_pointer, by_reference(survivors), ascent.centre, cutoff, effort)
        return
    _ascend(data_pointer, problem_pointer, scratch_pointer, by_reference(ascent), steps, target, cutoff, effort)
    if effort.core_only:
        all_pairs = SubproblemEffort(effort.work, effort.trucks, False)
        ascent.state.bound = dual_value(data_pointer, problem_pointer, scratch_pointer, ascent.centre, all_pairs)
    else:
        ascent.state.bound = ascent.state.value


@kernel
def _ascend(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    ascent: Ascent,
    steps: int,
    target: float,
    cutoff: float,
    effort: SubproblemEffort,
) -> None:
    """Make steps of Polyak's length from the centre, and move the centre to each trial that is better."""
    state = ascent.state
    state.value = dual_value(data, problem, scratch, ascent.centre, effort)  # the backbone prices may have changed
    if state.solutions == 0 and state.value < np.inf:
        write_subgradient(data, problem, scratch, ascent.subgradient)
        _update_means(problem, scratch, ascent, 1.0)
        state.solutions = 1
    for _ in range(steps):
        squared_length = _squared_length(problem, ascent)
        # Without a direction no constraint is broken, so no multiplier can be improved.
        if state.value >= cutoff or squared_length <= _NO_DIRECTION * ascent.scale[0]:
            return
        step = state.step * (target - state.value) / squared_length
        for k in range(len(ascent.centre)):
            moved = ascent.centre[k] + step * ascent.scale[k] * ascent.direction[k]
            ascent.trial[k] = moved if k < item_count(problem) else max(moved, 0.0)
        value = dual_value(data, problem, scratch, ascent.trial, effort)
        if value == np.inf:
            state.value = value
            return
        write_subgradient(data, problem, scratch, ascent.subgradient)
        agrees = _update_direction(problem, scratch, ascent, squared_length)
        _judge_trial(ascent, value, agrees)


@inline
def _squared_length(problem: RelaxedProblem, ascent: Ascent) -> float:
    """Return the direction's squared length, without the parts that would push a multiplier below zero."""
    squared_length = 0.0
    for k in range(len(ascent.centre)):
        if k < item_count(problem) or ascent.centre[k] > 0 or ascent.direction[k] > 0:
            squared_length += ascent.scale[k] * ascent.direction[k] ** 2
    return squared_length


@inline
def _update_direction(problem: RelaxedProblem, scratch: Scratch, ascent: Ascent, squared_length: float) -> bool:
    """Average the trial in, with the weight that makes the direction shortest.

    Return whether the trial's subgradient points the same way as the direction did.
    """
    product = 0.0
    squared_subgradient = 0.0
    for k in range(len(ascent.centre)):
        if k < item_count(problem) or ascent.trial[k] > 0:
            product += ascent.scale[k] * ascent.subgradient[k] * ascent.direction[k]
            squared_subgradient += ascent.scale[k] * ascent.subgradient[k] ** 2
    ascent.state.solutions += 1
    best_weight = (squared_length - product) / max(squared_length + squared_subgradient - 2 * product, 1e-300)
    weight = max(min(best_weight, ascent.tuning.most_weight), ascent.tuning.least_weight, 1 / ascent.state.solutions)
    _update_means(problem, scratch, ascent, weight)
    return product >= 0


@kernel
def _update_means(problem: RelaxedProblem, scratch: Scratch, ascent: Ascent, weight: float) -> None:
    """Average the last subgradient into the direction, and the last solution into the fractional design."""
    for k in range(len(ascent.subgradient)):
        ascent.direction[k] += weight * (ascent.subgradient[k] - ascent.direction[k])
    for slot in range(len(problem.forced_open)):
        if not has_pairs(problem, slot):
            continue
        opened = 1.0 if scratch.is_open[slot] else 0.0
        for side in range(problem.sides):
            for node in range(ascent.under.shape[2]):
                under = opened * scratch.under[slot, side, node]
                ascent.under[slot, side, node] += weight * (under - ascent.under[slot, side, node])
        for index in range(problem.first_pair[slot], problem.first_pair[slot + 1]):
            ascent.pair_used[index] += weight * (opened * scratch.pair_used[index] - ascent.pair_used[index])
        for level in range(ascent.level_built.shape[1]):
            built = opened if level == scratch.level_built[slot] else 0.0
            ascent.level_built[slot, level] += weight * (built - ascent.level_built[slot, level])


@inline
def _judge_trial(ascent: Ascent, value: float, agrees: bool) -> None:
    """Move the centre to a better trial and lengthen the step, or shorten the step after a run of misses."""
    state = ascent.state
    tuning = ascent.tuning
    if value > state.value:
        state.value = value
        state.misses = 0
        growth = tuning.growth if agrees else tuning.slow_growth
        state.step = min(state.step * growth, tuning.longest_step)
        for k in range(len(ascent.centre)):
            ascent.centre[k] = ascent.trial[k]
    else:
        state.misses += 1
        if state.misses >= tuning.misses_to_shrink:
            state.step = max(state.step * tuning.shrinking, tuning.shortest_step)
            state.misses = 0
