"""Coordinates that look swapped."""

import numpy as np

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, quoted, some
from transforms.common.schema import EARTH_RADIUS_KM
from transforms.reading.workspace import Rows
from transforms.validation.quality.outliers import median


def straight_km(first: Floats, second: Floats) -> Floats:
    """Between two lists of (lat, lon)."""
    (lat, lon), (other_lat, other_lon) = np.radians(first.T)[:, :, None], np.radians(second.T)[:, None, :]
    half = np.sin((lat - other_lat) / 2) ** 2 + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(half, 0, 1))))


def _misfit(straight: Floats, roads: Floats) -> Floats:
    """For each node, how far its roads typically are from an ordinary detour."""
    return median(np.abs(np.log(roads / (1.3 * straight + 1))), 1).ravel()


def _swapped_alone(places: Floats, roads: Floats | None) -> Flags:
    now, turned = straight_km(places, places), straight_km(places[:, ::-1], places)
    if roads is not None:
        return np.asarray(_misfit(now, roads) > 2 * _misfit(turned, roads) + 0.1)
    # Far from the nearest few of the others, but among them once turned.
    rank = max(len(places) // 5, 2)
    apart, turned_apart = (np.partition(km, rank, axis=1)[:, rank] for km in (now, turned))
    usual = np.median(apart)
    return np.asarray((apart > 2.5 * usual) & (apart > 2.5 * turned_apart) & (turned_apart < 2.5 * usual))


def check_coordinates(nodes: Rows, roads: Floats | None, findings: Findings) -> Floats:
    """Returns the straight km between nodes, NaN for those that have no coordinates or doubtful ones."""
    places = nodes.frame[["lat", "lon"]].to_numpy(copy=True)
    known = np.flatnonzero(~np.isnan(places[:, 0]))
    if len(known) >= 4:
        given, roads = places[known], None if roads is None else np.fmin(roads, roads.T)[np.ix_(known, known)]
        swapped = _swapped_alone(given, roads) & (np.abs(given[:, 1]) <= 90)
        who = some([quoted(name) for name in nodes.frame["node"].iloc[known[swapped]]])
        if roads is not None and (np.abs(given[:, 1]) <= 90).all():
            now, turned = (np.mean(_misfit(straight_km(p, p), roads)) for p in (given, given[:, ::-1]))
            if now > 1.5 * turned + 0.01:
                swapped[:], who = True, "every node, judging by the distances"
        if swapped.any():
            place = nodes.place(nodes.frame.index[known[swapped][0]], "lat")
            findings.warning(place, f"lat and lon look swapped for {who}.", "Check them on a map.")
            places[known[swapped]] = np.nan
    return straight_km(places, places)
