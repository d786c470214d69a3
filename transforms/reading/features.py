"""Read the features of a GeoJSON file as a table: a row for each, with its properties and its place."""

import json
import re
from typing import Any

import pandas as pd
from shapely.geometry import shape

from transforms.common import sizes
from transforms.common.findings import Findings, Place, refusal
from transforms.common.opening import decode
from transforms.reading.areas import refusing_bad_geojson
from transforms.reading.grid import Grid, trimmed
from transforms.reading.points import middle_of
from transforms.study.keys import Source


def is_geojson(data: bytes) -> bool:
    """Tell whether a file is a JSON object with features, in UTF-8 or UTF-16."""
    start = data[:100_000].replace(b"\0", b"")
    is_object = re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{", start) is not None
    return is_object and re.search(rb'"(features|FeatureCollection)"', start) is not None


def feature_grid(data: bytes, source: Source, place: Place, findings: Findings) -> Grid:
    """Read the features. The properties' names stand as row 1, and the column `geometry` has each point as WKT."""
    text = decode(data, source.encoding, place, findings)
    with refusing_bad_geojson(place):
        features = json.loads(text)["features"]
        records = [_record(feature, place.at(row)) for row, feature in enumerate(features, start=2)]

    names = list(dict.fromkeys(name for record in records for name in record))
    sizes.CELLS.check(len(names) * len(records), place)
    rows: list[list[Any]] = [names, *([record.get(name) for name in names] for record in records)]
    index = pd.RangeIndex(1, len(rows) + 1)
    cells = pd.DataFrame([[_text(value) for value in row] for row in rows], index, dtype="str")
    typed = pd.DataFrame([[type(value) in (int, float) for value in row] for row in rows], index, dtype=bool)
    return Grid(place, cells.apply(trimmed), typed)


def _record(feature: Any, place: Place) -> dict[str, Any]:
    record = dict(feature.get("properties") or {})
    if "id" in feature:
        record.setdefault("id", feature["id"])
    if feature["geometry"] is None:
        return record
    point = middle_of(shape(feature["geometry"]))
    if point is None:
        message = f"This feature's {feature['geometry']['type']} is not a place."
        raise refusal(place, message, "Draw it as a Point or a Polygon, or remove it.")
    if not (abs(point.lat) <= 90 and abs(point.lon) <= 180):
        message = f"[{point.lon:.10g}, {point.lat:.10g}] is not a [longitude, latitude]."
        raise refusal(place, message, "Export it in WGS 84 (EPSG:4326).")
    return record | {"geometry": f"POINT ({point.lon!r} {point.lat!r})"}


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "|".join(map(str, value))  # as aliases are written
    return "" if value is None else str(value)
