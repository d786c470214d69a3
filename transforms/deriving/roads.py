"""Pairs with no road. No parcel goes straight between them, but they are still some way apart."""

import numpy as np

from model.problem.arrays import Floats


def with_detours(lengths: Floats) -> Floats:
    """Each infinity becomes the shortest way round or, with none, twice the longest of all."""
    if not (missing := np.isinf(lengths)).any():
        return lengths
    from scipy.sparse import csgraph  # slow to import

    origins, detours = np.flatnonzero(missing.any(axis=1)), lengths.copy()
    detours[origins] = csgraph.dijkstra(csgraph.csgraph_from_dense(lengths, null_value=np.inf), indices=origins)
    detours[np.isinf(detours)] = 2 * detours[np.isfinite(detours)].max() or 1.0
    return np.where(missing, detours, lengths)
