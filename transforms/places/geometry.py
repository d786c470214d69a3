"""Straight lines between points, which are pairs of latitude and longitude in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from model.problem.arrays import Floats, Ints
from transforms.places import globe


def in_space(points: ArrayLike) -> Floats:
    """Return the points as positions on the `globe`, along the last axis."""
    degrees = np.asarray(points, dtype=float)
    return globe.positions_of(degrees[..., 0], degrees[..., 1])


def km_between(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return the great-circle km between points, which are paired as NumPy broadcasts them."""
    return globe.km_between(in_space(first), in_space(second))


def nearest_of(targets: ArrayLike, points: ArrayLike) -> tuple[Ints, Floats]:
    """Return, for each point, the position of the nearest target and the km to it."""
    from scipy.spatial import KDTree  # slow to import

    target_positions = in_space(targets)
    point_positions = in_space(points)
    _, nearest = KDTree(target_positions).query(point_positions)
    return nearest, globe.km_between(target_positions[nearest], point_positions)
