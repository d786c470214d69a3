"""Read the areas of a GeoJSON file, and find the places that lie in them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, InputError, Place, quoted, refusal
from transforms.common.opening import decode, read_bytes

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


@contextmanager
def refusing_bad_geojson(place: Place) -> Iterator[None]:
    """Turn what goes wrong in a block that takes GeoJSON apart into a refusal."""
    try:
        yield
    except json.JSONDecodeError as error:
        raise refusal(place.at(error.lineno), f"This is not JSON: {error.msg}.", "Export it as GeoJSON.") from None
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError, shapely.errors.ShapelyError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
        raise refusal(place, f"This is not valid GeoJSON: {cause}.", "Export it again.") from None


def read_areas(path: Path, place: Place, findings: Findings) -> list[Any]:
    """Read the file's polygons as Shapely geometries. Points, lines and projected coordinates are refused."""
    text = decode(read_bytes(path, place), None, place, findings)
    with refusing_bad_geojson(place):
        areas = list(_polygons(json.loads(text), place))

    corners = shapely.get_coordinates(areas)
    out_of_range = ~(np.abs(corners) <= (360, 90)).all(axis=1)
    if out_of_range.any():
        lon, lat = corners[out_of_range][0]
        message = f"[{lon:.10g}, {lat:.10g}] is not a [longitude, latitude]."
        raise refusal(place, message, "Export it in WGS 84 (EPSG:4326).")
    return areas


def inside(areas: list[Any], lon: Floats, lat: Floats) -> Flags:
    """Flag each point that lies in one of the areas, or on its edge."""
    found = np.zeros(len(lon), dtype=bool)
    tree = shapely.STRtree(areas)
    for turn in (-360, 0, 360):  # an area may run across the date line
        points, _ = tree.query(shapely.points(lon + turn, lat), predicate="intersects")
        found[points] = True
    return found


def _polygons(item: Any, place: Place) -> Iterator[Any]:
    kind = item["type"]
    if kind in _MEMBERS:
        for member in item[_MEMBERS[kind]]:
            yield from _polygons(member, place)
    elif kind == "Feature" and item["geometry"] is not None:
        yield from _polygons(item["geometry"], place)
    elif kind in ("Polygon", "MultiPolygon"):
        yield from shapely.make_valid(shapely.get_parts(shape(item)))  # an outline drawn by hand may cross itself
    else:
        what = "A feature with no geometry" if kind == "Feature" else f"A {quoted(kind)}"
        raise refusal(place, f"{what} is not an area.", "Draw it as a Polygon or a MultiPolygon, or remove it.")
