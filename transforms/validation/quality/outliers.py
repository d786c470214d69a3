"""Cells of a square matrix that do not fit the rest. NaN stands for no figure, here and in what is returned."""

import numpy as np

from model.problem.arrays import Flags, Floats

_PIVOTS = 48  # third nodes that each pair is held against
_FEWEST_CELLS = 4  # a row or column with fewer figures has no typical one
_MAD_TO_DEVIATION = 1.48  # the standard deviation of a normal distribution, in median absolute deviations


def median(values: Floats, axis: int | None = None) -> Floats:
    """Return the median of the figures, and keep the axis with length 1.

    numpy's nanmedian is several times slower, and warns of a line with no figures.
    """
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(ordered)).sum(axis=axis, keepdims=True)
    low = np.take_along_axis(ordered, (count - 1) // 2, axis or 0)
    high = np.take_along_axis(ordered, count // 2, axis or 0)
    return np.asarray((low + high) / 2)


def _if_rare(flags: Flags, values: Floats, share: float) -> Flags:
    """Clear the flags if more than this share has one. A rule that much of a table breaks does not describe it."""
    return flags if flags.sum() <= max(share * np.isfinite(values).sum(), 2) else np.zeros_like(flags)


def off_row_and_column(volumes: Floats) -> Floats:
    """Return the expected volume of each cell that is about a power of ten off it, and NaN for the others.

    Volumes go with the size of both ends, so Tukey's median polish fits a row and a column effect to their logarithms.
    """
    residuals = np.log10(volumes)
    for _ in range(3):
        residuals -= median(residuals, 1)
        residuals -= median(residuals, 0)
    spread = _MAD_TO_DEVIATION * median(np.abs(residuals)).item()
    threshold = max(0.8, 5 * spread * (1 + 4 / len(volumes)))  # a small table fits its own medians too well
    known = np.isfinite(residuals)
    has_enough = (known.sum(axis=0) >= _FEWEST_CELLS) & (known.sum(axis=1, keepdims=True) >= _FEWEST_CELLS)
    is_off = (np.abs(residuals) > threshold) & has_enough
    if spread > 0.02:  # neighbours trade more than their sizes say, but they do so both ways
        is_off &= ~(np.abs(residuals - residuals.T) < 0.7)
    expected = volumes / 10**residuals
    are_counts = not (volumes % 1 > 0).any()
    if are_counts:  # small counts scatter widely by chance
        is_off &= np.fmax(volumes, expected) >= 30
    return np.where(_if_rare(is_off, volumes, 0.35), expected, np.nan)


def off_lines(lengths: Floats) -> Floats:
    """Return how many times the usual line a whole line is, as [row | column, node], and NaN if it is not off.

    A remote node has both a long row and a long column, so a line is off only if its opposite line disagrees with it.
    """
    logs = np.log10(lengths)
    offsets = np.array([median(logs, 1).ravel(), median(logs, 0).ravel()])
    offsets -= median(offsets, 1)
    has_enough = np.array([np.isfinite(logs).sum(axis=axis) >= _FEWEST_CELLS for axis in (1, 0)])
    is_lopsided = np.abs(median(logs - logs.T, 1).ravel()) > 0.85
    is_far = np.abs(offsets) > 0.7
    is_the_farther = np.abs(offsets) > np.abs(offsets[::-1])
    return np.where(has_enough & is_lopsided & is_far & is_the_farther, 10**offsets, np.nan)


def off_triangles(lengths: Floats, factor: float) -> tuple[Flags, Flags]:
    """Flag the cells that break the triangle inequality by a factor: those too long, and those too short.

    A cell is too long against the way round by a third node, and too short against the difference between its two
    ends' lengths to that node. One wrong cell makes its neighbours look wrong against one third node, so several must
    agree.
    """
    size = len(lengths)
    lengths = lengths.astype(np.float32)
    votes_too_long = np.zeros((size, size), np.int8)
    votes_too_short = np.zeros((size, size), np.int8)
    for third in np.unique(np.linspace(0, size - 1, _PIVOTS).astype(int)):
        to_third = lengths[:, third]
        from_third = lengths[third]
        # The flags are added as numbers for speed, since a matrix may have millions of cells.
        votes_too_long += lengths > factor * (to_third[:, None] + from_third)
        votes_too_short += np.abs(to_third[:, None] - to_third) > factor * lengths + 0.15 * to_third
    return _if_rare(votes_too_long >= 2, lengths, 0.03), _if_rare(votes_too_short >= 3, lengths, 0.03)
