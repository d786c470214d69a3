"""Nodes that are read from a log, which gives each place again in every row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, Place, counted, quoted, refusal
from transforms.common.names import fold
from transforms.common.schema import EARTH_RADIUS_KM, TABLES
from transforms.reading.body import Part
from transforms.reading.numbers import from_degrees, read_numbers

_SAME_TOWN_KM = 30  # from the middle of a town's addresses
_KM_A_DEGREE = np.radians(EARTH_RADIUS_KM)


def each_place_once(parts: list[Part], findings: Findings) -> list[Part]:
    """Keep one row for each node whose rows have coordinates and differ in nothing else: the row nearest their middle.

    Their coordinates may differ only if most rows are repeats. In a list of towns, two of one name are a mistake.
    """
    if not parts or not all({"node", "lat", "lon"} <= set(part.rows) for part in parts):
        return parts
    own = [[name for name in part.rows if name in TABLES["nodes"].names or name.startswith("_")] for part in parts]
    rows = pd.concat([part.rows[names] for part, names in zip(parts, own, strict=True)], keys=range(len(parts)))
    keys = rows.reindex(columns=["node", "code", "aliases", "population"]).astype("str").fillna("")
    keys["node"] = keys["node"].map({name: fold(name) for name in keys["node"].unique()})
    group = keys.groupby(list(keys), sort=False).ngroup()
    is_repeat = group.duplicated(keep=False) & (keys["node"] != "")
    if not is_repeat.any():
        return parts

    km = _km_from_middle(rows, group)
    is_log = 2 * is_repeat.sum() > len(rows)
    if is_log and (km > _SAME_TOWN_KM).any():
        raise _too_far_apart(parts, rows, group, km)
    farthest = km.groupby(group).transform("max")  # NaN for a node that has no coordinates
    is_merged = is_repeat & (farthest <= (_SAME_TOWN_KM if is_log else 0))
    kept = ~is_merged | rows.index.isin(km.fillna(np.inf).groupby(group).idxmin())
    if kept.all():
        return parts

    message = f"The {len(rows):,} rows give {counted(int(kept.sum()), 'place')}, each of which was taken once."
    if farthest[is_merged].max() > 0:
        message += (
            f" Coordinates that differ, by up to {farthest[is_merged].max():,.1f} km, gave way to the middle ones."
        )
    findings.choice(parts[0].place if len(parts) == 1 else Place("nodes"), message)
    # The other columns are about single shipments, and may name customers.
    kept_by_part = np.split(kept.to_numpy(), np.cumsum([len(part.rows) for part in parts])[:-1])
    return [
        replace(part, rows=part.rows.loc[flags, names].copy())
        for part, names, flags in zip(parts, own, kept_by_part, strict=True)
    ]


def _km_from_middle(rows: pd.DataFrame, group: pd.Series) -> pd.Series:
    """Measure how far each row is from the median of its group, on a flat map, which is exact enough within a town."""
    points = pd.DataFrame({"lat": _degrees(rows["lat"], "NS"), "lon": _degrees(rows["lon"], "EW")}, rows.index)
    offsets = points - points.groupby(group).transform("median")
    return _KM_A_DEGREE * np.hypot(offsets["lat"], offsets["lon"] * np.cos(np.radians(points["lat"])))


def _degrees(texts: pd.Series, hemispheres: str) -> Floats:
    readings = read_numbers(texts)
    values = np.fmin(np.abs(readings.point), np.abs(readings.comma)) * np.sign(np.fmin(readings.point, readings.comma))
    others = ~np.isfinite(values)
    values[others] = [from_degrees(text, hemispheres) for text in texts[others]]
    return np.asarray(values)


def _too_far_apart(parts: list[Part], rows: pd.DataFrame, group: pd.Series, km: pd.Series) -> Exception:
    """Make the refusal of a name that stands for places far from one another."""
    far = km.idxmax()
    namesakes = rows[(group == group[far]) & km.notna()]
    elsewhere = namesakes[(namesakes[["lat", "lon"]] != rows.loc[far, ["lat", "lon"]]).any(axis=1)]
    other = km[elsewhere.index].idxmin()
    here, there = (parts[part].place.at(row) for part, row in (far, other))
    point, other_point = (" ".join(rows.loc[index, ["lat", "lon"]]) for index in (far, other))
    message = f"{quoted(rows.at[far, 'node'])} lies at {point} here, but at {other_point} in {there}."
    return refusal(here, message, "If these are two places, give each a name of its own. If not, mend the coordinates.")
