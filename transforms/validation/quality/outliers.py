"""Cells of a square matrix that do not fit the rest. NaN stands for no figure, here and in what is returned."""

import numpy as np

from model.problem.arrays import Flags, Floats

_PIVOTS = 48  # third nodes that each pair is held against


def median(values: Floats, axis: int | None = None) -> Floats:
    """As numpy's nanmedian, which is several times slower and warns of a line with no figures."""
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(ordered)).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis or 0) for at in ((count - 1) // 2, count // 2))
    return np.asarray((low + high) / 2)


def _if_rare(flags: Flags, values: Floats, share: float) -> Flags:
    """A rule that much of a table breaks does not describe that table."""
    return flags if flags.sum() <= max(share * np.isfinite(values).sum(), 2) else np.zeros_like(flags)


def off_row_and_column(volumes: Floats) -> Floats:
    """Volumes go with the size of both ends. Gives what was expected where a cell is some power of ten off that."""
    rest = np.log10(volumes)
    for _ in range(3):  # Tukey's median polish
        rest -= median(rest, 1)
        rest -= median(rest, 0)
    spread, known = 1.48 * median(np.abs(rest)).item(), np.isfinite(rest)
    bar = max(0.8, 5 * spread * (1 + 4 / len(volumes)))  # a small table fits its own medians too well
    off = (np.abs(rest) > bar) & (known.sum(axis=0) >= 4) & (known.sum(axis=1, keepdims=True) >= 4)
    if spread > 0.02:  # neighbours trade more than their sizes say, but they do so both ways
        off &= ~(np.abs(rest - rest.T) < 0.7)
    expected = volumes / 10**rest
    if not (volumes % 1 > 0).any():  # small counts scatter widely by chance
        off &= np.fmax(volumes, expected) >= 30
    return np.where(_if_rare(off, volumes, 0.35), expected, np.nan)


def off_lines(lengths: Floats) -> Floats:
    """[row | column, node]: how many times the usual line a whole line is, where its opposite line disagrees too."""
    logs = np.log10(lengths)
    level = np.array([median(logs, 1).ravel(), median(logs, 0).ravel()])
    level -= median(level, 1)
    enough = np.array([np.isfinite(logs).sum(axis=axis) >= 4 for axis in (1, 0)])
    lopsided = np.abs(median(logs - logs.T, 1).ravel()) > 0.85
    return np.where(
        enough & lopsided & (np.abs(level) > 0.7) & (np.abs(level) > np.abs(level[::-1])), 10**level, np.nan
    )


def off_triangles(lengths: Floats, times: float) -> tuple[Flags, Flags]:
    """Cells `times` longer than a way round, and cells `times` shorter than the other cells of both ends allow.

    One wrong cell makes its neighbours look wrong against one third node, so several must agree.
    """
    size, lengths = len(lengths), lengths.astype(np.float32)
    longer, shorter = (np.zeros((size, size), np.int8) for _ in range(2))
    for third in np.unique(np.linspace(0, size - 1, _PIVOTS).astype(int)):
        to, onward = lengths[:, third], lengths[third]
        longer += lengths > times * (to[:, None] + onward)
        shorter += np.abs(to[:, None] - to) > times * lengths + 0.15 * to
    return _if_rare(longer >= 2, lengths, 0.03), _if_rare(shorter >= 3, lengths, 0.03)
