"""The JSON in which each routing service answers with a matrix, brought into one form.

The functions here trust the JSON's structure. Where it is not as the router writes it, they raise DamagedAnswer, or
whichever error Python raises for the missing part.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from transforms.common.findings import quoted

ROUTERS = "OSRM, Valhalla, openrouteservice, GraphHopper or Google"

# Each unit's name, and what it is in km or in hours.
_METRES = ("metres", 1e-3)
_KILOMETRES = ("kilometers", 1.0)
_MILES = ("miles", 1.609344)
_SECONDS = ("seconds", 1 / 3600)
_UNITS = {"m": _METRES, "km": _KILOMETRES, "kilometers": _KILOMETRES, "mi": _MILES, "miles": _MILES}
_MATRICES = {"sources_to_targets", "distances", "durations", "times"}


class DamagedAnswer(ValueError):
    """The answer cannot be used. The text says why, as a clause."""


@dataclass(frozen=True)
class Answer:
    """A router's answer, in one form for all routers. Nothing in it has been checked yet."""

    router: str
    cells: Any  # [source][target], with None where there is no route; None if they were not asked for
    unit: str
    scale: float  # to km or hours
    how_to_ask: str  # for the cells, if they are missing
    locations: tuple[Any, Any] = ((), ())  # the (lat, lon) of each source and of each target, or None for an unknown
    addresses: tuple[Any, Any] = ((), ())  # of each source and of each target


def error_in(document: Any) -> str | None:
    """Return the router's own words, quoted, if the document is its report of an error."""
    if isinstance(document, list):  # Google's Routes API streams its elements, and an error is one of them
        return next((error_in(item) for item in document if isinstance(item, dict) and "error" in item), None)
    if isinstance(document.get("error"), dict):
        document = document["error"] | {"error_code": document["error"].get("code")}
    text = document.get("error") or document.get("error_message") or document.get("message")
    if "error_code" in document or document.get("code", "Ok") != "Ok":
        code = document.get("error_code") or document.get("code")
    elif document.get("status", "OK") not in ("OK", "finished") and _MATRICES.isdisjoint(document):
        code = document["status"]
    elif text and reader_of(document) is None:
        code = None
    else:
        return None
    return ": ".join(quoted(words) for words in (code, text) if words) or quoted("")


def reader_of(document: Any) -> Callable[[Any, bool], Answer] | None:
    """Return the function that reads this document for km (True) or hours (False), or None if it is no router's."""
    if isinstance(document, list):
        keys = {key for item in document if isinstance(item, dict) for key in item}
        return _google_routes if keys & {"originIndex", "destinationIndex", "distanceMeters"} else None
    if "sources_to_targets" in document:
        return _valhalla
    if "code" in document:
        return _osrm
    if "rows" in document and {"status", "origin_addresses"} & set(document):
        return _google_distance_matrix
    if {"times", "weights", "solution"} & set(document) or "GraphHopper" in str(document.get("info")):
        return _graphhopper
    if {"distances", "durations"} & set(document):
        return _openrouteservice if {"metadata", "info"} & set(document) else _osrm
    return None


def _osrm(document: dict[str, Any], is_km: bool) -> Answer:
    cells = document.get("distances" if is_km else "durations")
    unit = _METRES if is_km else _SECONDS
    return Answer("OSRM", cells, *unit, "`annotations=distance,duration`", _waypoints(document))


def _openrouteservice(document: dict[str, Any], is_km: bool) -> Answer:
    query = (document.get("metadata") or document.get("info") or {}).get("query") or {}
    cells = document.get("distances" if is_km else "durations")
    unit = _unit(query.get("units", "m")) if is_km else _SECONDS
    return Answer("openrouteservice", cells, *unit, '`"metrics": ["distance", "duration"]`', _waypoints(document))


def _waypoints(document: dict[str, Any]) -> tuple[Any, Any]:
    """Return the locations as OSRM and openrouteservice list them, which is with the longitude first."""

    def locations(key: str) -> list[Any]:
        return [point["location"][::-1] if point and point["location"] else None for point in document.get(key) or ()]

    return locations("sources"), locations("destinations")


def _graphhopper(document: dict[str, Any], is_km: bool) -> Answer:
    matrices = document.get("solution", document)  # a batch job wraps its answer
    cells = matrices.get("distances" if is_km else "times")
    unit = _METRES if is_km else _SECONDS
    return Answer("GraphHopper", cells, *unit, '`"out_arrays": ["distances", "times"]`')


def _valhalla(document: dict[str, Any], is_km: bool) -> Answer:
    def locations(key: str) -> list[Any]:
        points = [point or {} for point in _flattened(document.get(key) or [])]
        return [None if point.get("lat") is None else (point["lat"], point["lon"]) for point in points]

    matrix = document["sources_to_targets"]
    if isinstance(matrix, dict):  # the concise form
        cells = matrix.get("distances" if is_km else "durations")
    else:
        key = "distance" if is_km else "time"
        cells = _as_matrix({(cell["from_index"], cell["to_index"]): cell[key] for cell in _flattened(matrix)})
    unit = _unit(document.get("units", "kilometers")) if is_km else _SECONDS
    return Answer("Valhalla", cells, *unit, "", (locations("sources"), locations("targets")))


def _google_distance_matrix(document: dict[str, Any], is_km: bool) -> Answer:
    def cell(source: int, target: int, element: dict[str, Any]) -> Any:
        if element["status"] == "ZERO_RESULTS":
            return None
        if (
            element["status"] != "OK"
        ):  # such as an address that was not found, which does not mean that there is no road
            raise _failed_pair(source, target, element["status"])
        # A `value` is in metres or seconds, whatever units the `text` beside it has.
        return element["distance" if is_km else "duration"]["value"]

    cells = [
        [cell(source, target, element) for target, element in enumerate(row["elements"])]
        for source, row in enumerate(document["rows"])
    ]
    unit = _METRES if is_km else _SECONDS
    addresses = (document.get("origin_addresses") or (), document.get("destination_addresses") or ())
    return Answer("Google", cells, *unit, "", addresses=addresses)


def _google_routes(elements: list[dict[str, Any]], is_km: bool) -> Answer:
    """Read the answer of `computeRouteMatrix`. Its elements come in any order, and may leave out a field that is 0."""
    key = "distanceMeters" if is_km else "duration"
    by_pair: dict[tuple[int, int], Any] = {}
    for element in elements:
        pair = (element.get("originIndex", 0), element.get("destinationIndex", 0))
        status = element.get("status") or {}
        if status.get("code"):
            raise _failed_pair(*pair, status.get("message") or status["code"])
        if pair in by_pair:
            raise DamagedAnswer("its elements do not each have their own originIndex and destinationIndex")
        by_pair[pair] = _google_route(element, is_km)
    cells = _as_matrix(by_pair) if any(key in element for element in elements) else None
    unit = _METRES if is_km else _SECONDS
    return Answer("Google", cells, *unit, f"`{key}` in the field mask")


def _google_route(element: dict[str, Any], is_km: bool) -> Any:
    """Return one element's metres or seconds, or None if it has no route."""
    is_found = element.get("condition") == "ROUTE_EXISTS" or {"distanceMeters", "duration"} & set(element)
    if not is_found or element.get("condition") == "ROUTE_NOT_FOUND":
        return None
    if is_km:
        return element.get("distanceMeters", 0)
    return float(element.get("duration", "0s").removesuffix("s"))


def _failed_pair(source: int, target: int, status: object) -> DamagedAnswer:
    return DamagedAnswer(f"from origin {source + 1} to destination {target + 1}, it says {quoted(status)}")


def _unit(name: str) -> tuple[str, float]:
    if name.lower() not in _UNITS:
        raise DamagedAnswer(f"its unit {quoted(name)} is none of m, km and mi")
    return _UNITS[name.lower()]


def _as_matrix(by_pair: dict[tuple[int, int], Any]) -> list[list[Any]]:
    height = len({row for row, _ in by_pair})
    width = len({column for _, column in by_pair})
    if len(by_pair) != height * width:
        raise DamagedAnswer("some of its pairs are missing")
    return [[by_pair[row, column] for column in range(width)] for row in range(height)]


def _flattened(items: list[Any]) -> list[Any]:
    flat = []
    for item in items:
        flat += item if isinstance(item, list) else [item]
    return flat
