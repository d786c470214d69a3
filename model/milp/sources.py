"""Demand in groups whose shares a solver can tell from zero."""

from dataclasses import dataclass

import numpy as np

from model.problem.arrays import Floats, Ints

LEAST_SHARE = 1e-4  # a hundred times a solver's tolerance


@dataclass(frozen=True, eq=False)
class Sources:
    """A source is what one origin sends of one stream, or a part of that for destinations of like size."""

    stream: Ints
    origin: Ints
    volume: Floats
    share: Floats  # [source, destination]

    @property
    def least(self) -> Floats:
        """The smallest share of each that is not zero."""
        return np.asarray(np.where(self.share > 0, self.share, 1.0).min(axis=1))


def sources_of(demand: Floats, least_share: float) -> Sources:
    """The pairs under `least_share` of a source make another source, and so on."""
    size = demand.shape[1]
    left, rows = demand.reshape(-1, size), np.arange(len(demand) * size)
    parts, owners = [left[:0]], [rows[:0]]
    while (some := left.any(axis=1)).any():
        left, rows = left[some], rows[some]
        large = left >= np.minimum(least_share * left.sum(axis=1), left.max(axis=1))[:, None]
        parts.append(left * large)
        owners.append(rows)
        left = left * ~large
    parcels, (stream, origin) = np.concatenate(parts), np.divmod(np.concatenate(owners), size)
    return Sources(stream, origin, parcels.sum(axis=1), parcels / parcels.sum(axis=1, keepdims=True))
