"""Raising the Lagrangian bound by the volume algorithm of Barahona and Anbil."""

from typing import NamedTuple

import numpy as np

from model.bound.arrays import LEVEL_BUILT, Branch, Effort, Scratch, Survivors
from model.bound.dual import dual_value
from model.bound.probing import probe
from model.bound.rules import items_of, slopes
from model.kernels.by_reference import by_reference
from model.kernels.compiling import entry, inline, kernel
from model.kernels.data import KernelData
from model.problem.arrays import Floats

VALUE, BOUND, STEP, MISSES, SEEN = range(5)  # at the centre, VALUE is what the steps go by, and BOUND what is proved
PROBE = -1
# A new solution's share in the running means. They then span 10 to 50 steps, in which each good cluster turns up.
_MOST_SHARE, _LEAST_SHARE = 0.1, 0.02
# A step is this share of the way to the target, by the slope. Beyond 2 it would overshoot. It grows after a success,
# more if the slope still points the same way, and shrinks after a run of misses.
FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.1, 2.0, 1e-4
_GROWTH, _SLOW_GROWTH, _SHRINKING, _PATIENCE = 1.3, 1.05, 0.66, 6


class Ascent(NamedTuple):
    centre: Floats  # the best multipliers so far
    trial: Floats
    slope: Floats
    direction: Floats  # the running mean of the slopes
    scale: Floats  # how far each multiplier moves for a given slope
    gauge: Floats  # VALUE, BOUND, ...
    # Running means of the solutions, which tend to a fractional design:
    under: Floats  # [slot, side, node]
    used: Floats  # [station]
    built: Floats  # [slot, level]


def ascent_from(multipliers: Floats, scale: Floats, branch: Branch) -> Ascent:
    trial, slope, direction = np.zeros((3, len(scale)))
    gauge, built = np.array([-np.inf, -np.inf, FIRST_STEP, 0, 0]), np.zeros((len(branch.forced), branch.level.shape[2]))
    under, used = np.zeros(branch.backbone.shape), np.zeros(len(branch.hub))
    return Ascent(multipliers.copy(), trial, slope, direction, scale, gauge, under, used, built)


@kernel
def _blend(b: Branch, w: Scratch, a: Ascent, share: float) -> None:
    for k in range(len(a.slope)):
        a.direction[k] += share * (a.slope[k] - a.direction[k])
    for slot in range(len(b.forced)):
        if b.first[slot] < b.first[slot + 1]:
            is_open = w.is_open[slot]
            for side in range(b.sides):
                for node in range(a.under.shape[2]):
                    a.under[slot, side, node] += share * (
                        is_open * w.under[slot, side, node] - a.under[slot, side, node]
                    )
            for station in range(b.first[slot], b.first[slot + 1]):
                a.used[station] += share * (is_open * w.used[station] - a.used[station])
            for level in range(a.built.shape[1]):
                a.built[slot, level] += share * (
                    (is_open and level == w.summary[slot, LEVEL_BUILT]) - a.built[slot, level]
                )


@inline
def _squared_length(b: Branch, a: Ascent) -> float:
    """Of the direction, without the parts that would push a multiplier below zero."""
    length = 0.0
    for k in range(len(a.centre)):
        if k < items_of(b) or a.centre[k] > 0 or a.direction[k] > 0:
            length += a.scale[k] * a.direction[k] ** 2
    return length


@inline
def _turn(b: Branch, w: Scratch, a: Ascent, length: float) -> bool:
    """Blend the trial's slope in by the share that makes the direction shortest. Returns whether the two agree."""
    agreement = own = 0.0
    for k in range(len(a.centre)):
        if k < items_of(b) or a.trial[k] > 0:
            agreement += a.scale[k] * a.slope[k] * a.direction[k]
            own += a.scale[k] * a.slope[k] ** 2
    a.gauge[SEEN] += 1
    shortest = (length - agreement) / max(length + own - 2 * agreement, 1e-300)
    _blend(b, w, a, max(min(shortest, _MOST_SHARE), _LEAST_SHARE, 1 / a.gauge[SEEN]))
    return agreement >= 0


@inline
def _judge_trial(a: Ascent, value: float, agrees: bool) -> None:
    if value > a.gauge[VALUE]:
        a.gauge[VALUE], a.gauge[MISSES] = value, 0
        a.gauge[STEP] = min(a.gauge[STEP] * (_GROWTH if agrees else _SLOW_GROWTH), _LONGEST_STEP)
        for k in range(len(a.centre)):
            a.centre[k] = a.trial[k]
    else:
        a.gauge[MISSES] += 1
        if a.gauge[MISSES] >= _PATIENCE:
            a.gauge[STEP], a.gauge[MISSES] = max(a.gauge[STEP] * _SHRINKING, _SHORTEST_STEP), 0


@kernel
def _climb(
    d: KernelData, b: Branch, w: Scratch, a: Ascent, steps: int, target: float, cutoff: float, effort: Effort
) -> None:
    a.gauge[VALUE] = dual_value(d, b, w, a.centre, effort)  # the prices may have changed since
    if a.gauge[SEEN] == 0 and a.gauge[VALUE] < np.inf:
        slopes(d, b, w, a.slope)
        _blend(b, w, a, 1.0)
        a.gauge[SEEN] = 1
    for _ in range(steps):
        length = _squared_length(b, a)
        if a.gauge[VALUE] >= cutoff or length <= 1e-14 * a.scale[0]:  # no rule is broken, so none can be priced better
            return
        step = a.gauge[STEP] * (target - a.gauge[VALUE]) / length
        for k in range(len(a.centre)):
            moved = a.centre[k] + step * a.scale[k] * a.direction[k]
            a.trial[k] = moved if k < items_of(b) else max(moved, 0.0)
        value = dual_value(d, b, w, a.trial, effort)
        if value == np.inf:
            a.gauge[VALUE] = value
            return
        slopes(d, b, w, a.slope)
        _judge_trial(a, value, _turn(b, w, a, length))


@entry
def climb(
    data: KernelData,
    branch: Branch,
    scratch: Scratch,
    ascent: Ascent,
    survivors: Survivors,
    steps: int,
    target: float,
    cutoff: float,
    effort: Effort,
) -> None:
    """Make so many steps or, given PROBE, probe the centre for survivors. One entry compiles faster than two."""
    d, b, w = by_reference(data), by_reference(branch), by_reference(scratch)
    if steps != PROBE:
        _climb(d, b, w, by_reference(ascent), steps, target, cutoff, effort)
        ascent.gauge[BOUND] = ascent.gauge[VALUE]
        if effort.core:
            ascent.gauge[BOUND] = dual_value(d, b, w, ascent.centre, Effort(effort.work, effort.trucks, False))
    else:
        probe(d, b, w, by_reference(survivors), ascent.centre, cutoff, effort)
