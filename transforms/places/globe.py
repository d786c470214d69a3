"""Points on the globe as positions (x, y, z) in km from its centre, which know no poles and no date line."""

import numpy as np

from model.problem.arrays import Floats
from transforms.common.schema import EARTH_RADIUS_KM


def positions_of(lat: Floats, lon: Floats) -> Floats:
    """Convert degrees to positions [point, axis]."""
    lat = np.radians(lat)
    lon = np.radians(lon)
    positions = np.empty((*np.shape(lat), 3))
    positions[..., 0] = np.cos(lat) * np.cos(lon)
    positions[..., 1] = np.cos(lat) * np.sin(lon)
    positions[..., 2] = np.sin(lat)
    positions *= EARTH_RADIUS_KM
    return positions


def degrees_of(positions: Floats) -> Floats:
    """Convert positions to rows of (lat, lon)."""
    x, y, z = positions.T
    return np.column_stack([np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))])


def km_between(first: Floats, second: Floats) -> Floats:
    """Return the great-circle km from each of the first positions to its counterpart among the second."""
    chords = np.sqrt(sum((first[..., axis] - second[..., axis]) ** 2 for axis in range(3)))
    diameter = 2 * EARTH_RADIUS_KM
    return np.asarray(diameter * np.arcsin(np.minimum(chords / diameter, 1)))


def on_the_surface(positions: Floats) -> Floats:
    """Lift positions that lie on a chord up to the surface."""
    return np.asarray(positions * EARTH_RADIUS_KM / np.linalg.norm(positions, axis=1, keepdims=True))
