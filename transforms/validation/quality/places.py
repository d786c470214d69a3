"""Find the nodes whose latitude and longitude look swapped."""

import numpy as np

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, quoted, some
from transforms.common.schema import EARTH_RADIUS_KM
from transforms.reading.workspace import Rows
from transforms.validation.quality.outliers import median

_USUAL_DETOUR = 1.3  # of a road, against the straight line
_FEWEST_NODES = 4  # with coordinates, for any to stand out


def straight_km(first: Floats, second: Floats) -> Floats:
    """Return the great-circle km [first, second] between two lists of (lat, lon), by the haversine formula."""
    lat, lon = np.radians(first.T)[:, :, None]
    other_lat, other_lon = np.radians(second.T)[:, None, :]
    haversine = (
        np.sin((lat - other_lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    )
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


def check_coordinates(nodes: Rows, roads: Floats | None, findings: Findings) -> Floats:
    """Warn of swapped coordinates, judging by the road km [origin, destination] if there are any.

    Return the straight km between nodes, with NaN for those that have no coordinates or doubtful ones.
    """
    points = nodes.frame[["lat", "lon"]].to_numpy(copy=True)
    placed = np.flatnonzero(~np.isnan(points[:, 0]))
    if len(placed) < _FEWEST_NODES:
        return straight_km(points, points)

    given = points[placed]
    if roads is not None:
        roads = np.fmin(roads, roads.T)[np.ix_(placed, placed)]
    could_be_lat = np.abs(given[:, 1]) <= 90
    swapped = placed[_is_swapped_alone(given, roads) & could_be_lat]
    who = some([quoted(name) for name in nodes.frame["node"].iloc[swapped]])
    if roads is not None and could_be_lat.all() and _are_all_swapped(given, roads):
        swapped = placed
        who = "every node, judging by the distances"
    if len(swapped):
        place = nodes.place(nodes.frame.index[swapped[0]], "lat")
        findings.warning(place, f"lat and lon look swapped for {who}.", "Check them on a map.")
        points[swapped] = np.nan
    return straight_km(points, points)


def _misfit(straight: Floats, roads: Floats) -> Floats:
    """Measure, for each node, how far its roads typically are from an ordinary detour."""
    return median(np.abs(np.log(roads / (_USUAL_DETOUR * straight + 1))), 1).ravel()


def _is_swapped_alone(points: Floats, roads: Floats | None) -> Flags:
    """Flag each node that would fit in far better if only its own coordinates were swapped."""
    as_given = straight_km(points, points)
    if_swapped = straight_km(points[:, ::-1], points)
    if roads is not None:
        return np.asarray(_misfit(as_given, roads) > 2 * _misfit(if_swapped, roads) + 0.1)
    # It is far from the nearest few of the others, but among them once it is swapped.
    rank = max(len(points) // 5, 2)
    apart = np.partition(as_given, rank, axis=1)[:, rank]
    apart_if_swapped = np.partition(if_swapped, rank, axis=1)[:, rank]
    usual = np.median(apart)
    return np.asarray((apart > 2.5 * usual) & (apart > 2.5 * apart_if_swapped) & (apart_if_swapped < 2.5 * usual))


def _are_all_swapped(points: Floats, roads: Floats) -> bool:
    swapped = points[:, ::-1]
    misfit = np.mean(_misfit(straight_km(points, points), roads))
    misfit_if_swapped = np.mean(_misfit(straight_km(swapped, swapped), roads))
    return bool(misfit > 1.5 * misfit_if_swapped + 0.01)
