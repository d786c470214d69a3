"""Raising the Lagrangian bound by the volume algorithm of Barahona and Anbil."""

from typing import NamedTuple

import numpy as np

from model.bound.arrays import LEVEL_BUILT, Branch, Scratch, Survivors
from model.bound.dual import dual_value, probe, slopes
from model.kernels.by_reference import by_reference
from model.kernels.compiling import entry, kernel
from model.kernels.flat import Flat
from model.problem.arrays import Floats

BOUND, STEP, MISSES, SEEN = range(4)
_MOST_SHARE = 0.1  # of a new solution in the running means


class Ascent(NamedTuple):
    centre: Floats  # the best multipliers so far
    trial: Floats
    slope: Floats
    direction: Floats  # the running mean of the slopes
    scale: Floats  # how far each multiplier moves for a given slope
    gauge: Floats  # BOUND, STEP, ...
    # Running means of the solutions, which tend to a fractional design:
    under: Floats  # [slot, side, node]
    used: Floats  # [station]
    built: Floats  # [slot, level]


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


@kernel
def _climb(
    d: Flat, b: Branch, w: Scratch, a: Ascent, iterations: int, target: float, cutoff: float, work: int, whole: bool
) -> None:
    signed = b.sides * b.access.shape[2]  # the multipliers from here on are never negative
    a.gauge[BOUND] = dual_value(d, b, w, a.centre, work, whole)  # the prices may have changed since
    if a.gauge[SEEN] == 0 and a.gauge[BOUND] < np.inf:
        slopes(d, b, w, a.slope)
        _blend(b, w, a, 1.0)
        a.gauge[SEEN] = 1
    for _ in range(iterations):
        norm = 0.0
        for k in range(len(a.centre)):
            if k < signed or a.centre[k] > 0 or a.direction[k] > 0:
                norm += a.scale[k] * a.direction[k] ** 2
        if a.gauge[BOUND] >= cutoff or norm <= 1e-14 * a.scale[0]:
            return
        step = a.gauge[STEP] * (target - a.gauge[BOUND]) / norm
        for k in range(len(a.centre)):
            moved = a.centre[k] + step * a.scale[k] * a.direction[k]
            a.trial[k] = moved if k < signed else max(moved, 0.0)
        value = dual_value(d, b, w, a.trial, work, whole)
        if value == np.inf:
            a.gauge[BOUND] = value
            return
        slopes(d, b, w, a.slope)
        agreement = own = 0.0
        for k in range(len(a.centre)):
            if k < signed or a.trial[k] > 0:
                agreement += a.scale[k] * a.slope[k] * a.direction[k]
                own += a.scale[k] * a.slope[k] ** 2
        # The share that makes the new direction shortest, within limits.
        a.gauge[SEEN] += 1
        shortest = (norm - agreement) / max(norm + own - 2 * agreement, 1e-300)
        _blend(b, w, a, max(min(shortest, _MOST_SHARE), _MOST_SHARE / 5, 1 / a.gauge[SEEN]))
        if value > a.gauge[BOUND]:
            a.gauge[BOUND], a.gauge[MISSES] = value, 0
            a.gauge[STEP] = min(a.gauge[STEP] * (1.3 if agreement >= 0 else 1.05), 2.0)
            for k in range(len(a.centre)):
                a.centre[k] = a.trial[k]
        else:
            a.gauge[MISSES] += 1
            if a.gauge[MISSES] >= 6:
                a.gauge[STEP], a.gauge[MISSES] = max(a.gauge[STEP] * 0.66, 1e-4), 0


@entry
def climb(
    data: Flat,
    branch: Branch,
    scratch: Scratch,
    ascent: Ascent,
    survivors: Survivors,
    iterations: int,
    target: float,
    cutoff: float,
    work: int,
    whole: bool,
) -> None:
    """Make so many steps or, with none, probe the centre for survivors. One entry compiles faster than two."""
    d, b, w = by_reference(data), by_reference(branch), by_reference(scratch)
    if iterations:
        _climb(d, b, w, by_reference(ascent), iterations, target, cutoff, work, whole)
    else:
        probe(d, b, w, by_reference(survivors), ascent.centre, cutoff, work, whole)
