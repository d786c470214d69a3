"""Straight lines between points, which are rows of latitude and longitude in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from model.problem.arrays import Floats, Ints
from transforms.common.schema import EARTH_RADIUS_KM


def in_space(points: ArrayLike) -> Floats:
    """Return the points as x, y and z in km from the middle of the Earth, along the last axis."""
    radians = np.radians(np.asarray(points, dtype=float))
    lat = radians[..., 0]
    lon = radians[..., 1]
    return EARTH_RADIUS_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _along_surface(chord_km: Floats) -> Floats:
    diameter = 2 * EARTH_RADIUS_KM
    return np.asarray(diameter * np.arcsin(np.minimum(chord_km / diameter, 1.0)))


def km_between(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return the great-circle km between points, which are paired as NumPy broadcasts them."""
    return _along_surface(np.linalg.norm(in_space(first) - in_space(second), axis=-1))


def nearest_of(targets: ArrayLike, points: ArrayLike) -> tuple[Ints, Floats]:
    """Return, for each point, the position of the nearest target and the km to it."""
    from scipy.spatial import KDTree  # slow to import

    chord_km, positions = KDTree(in_space(targets)).query(in_space(points))
    return positions, _along_surface(chord_km)
