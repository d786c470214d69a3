"""The demand, grouped into sources whose shares a solver can tell from zero."""

from dataclasses import dataclass

import numpy as np

from model.problem.arrays import Floats, Ints

# The smallest share of a source that a proof may rest on. It is a hundred times a solver's tolerance.
_LEAST_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class Sources:
    """A source is what one origin sends of one stream, or the part of that for destinations of like size."""

    stream: Ints  # [source]
    origin: Ints  # [source]
    volume: Floats  # [source]
    share: Floats  # [source, destination]

    @property
    def smallest_share(self) -> Floats:
        """The smallest share of each source that is not zero."""
        return np.asarray(np.where(self.share > 0, self.share, 1.0).min(axis=1))


def sources_of(demand: Floats) -> Sources:
    """Group the demand [stream, origin, destination] into sources.

    The destinations that get less than `_LEAST_SHARE` of a source make another source, and so on.
    """
    node_count = demand.shape[1]
    remaining = demand.reshape(-1, node_count)  # [stream and origin, destination]
    senders = np.arange(len(remaining))
    parts = [remaining[:0]]
    part_senders = [senders[:0]]
    while remaining.any():
        has_parcels = remaining.any(axis=1)
        remaining = remaining[has_parcels]
        senders = senders[has_parcels]
        # The largest destination is always taken, so that the loop ends.
        threshold = np.minimum(_LEAST_SHARE * remaining.sum(axis=1), remaining.max(axis=1))
        is_large = remaining >= threshold[:, None]
        parts.append(np.where(is_large, remaining, 0.0))
        part_senders.append(senders)
        remaining = np.where(is_large, 0.0, remaining)
    parcels = np.concatenate(parts)
    stream, origin = np.divmod(np.concatenate(part_senders), node_count)
    return Sources(stream, origin, parcels.sum(axis=1), parcels / parcels.sum(axis=1, keepdims=True))
