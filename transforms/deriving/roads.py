"""Pairs with no road. No parcel goes straight between them, but they are still some way apart."""

import numpy as np

from model.problem.arrays import Floats


def with_detours(lengths: Floats) -> Floats:
    """Replace each infinity in `lengths[origin, destination]` with the shortest path, by Dijkstra's algorithm.

    A pair that no path joins gets twice the longest finite length.
    """
    has_no_road = np.isinf(lengths)
    if not has_no_road.any():
        return lengths
    from scipy.sparse import csgraph  # slow to import

    roads = csgraph.csgraph_from_dense(lengths, null_value=np.inf)
    origins = np.flatnonzero(has_no_road.any(axis=1))
    detours = lengths.copy()
    detours[origins] = csgraph.dijkstra(roads, indices=origins)
    longest = detours[np.isfinite(detours)].max()
    detours[np.isinf(detours)] = 2 * longest if longest else 1.0
    return np.where(has_no_road, detours, lengths)
