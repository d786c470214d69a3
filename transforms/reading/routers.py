"""Read the JSON of OSRM's table service, and of Valhalla's matrix service."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, Place, counted, quoted, refusal, setting
from transforms.common.opening import decode
from transforms.common.schema import Table
from transforms.reading.body import Part
from transforms.reading.files import File
from transforms.reading.matrix_forms import labels_in_order
from transforms.study.keys import Source

LOCATION = "@"  # before lat,lon in a label
_KM_EACH = {"kilometers": 1.0, "km": 1.0, "miles": 1.609344, "mi": 1.609344}
_HOURS_EACH_SECOND = 1 / 3600


@dataclass(frozen=True)
class _Answer:
    """A router's answer, in one form for both routers. Nothing in it has been checked yet."""

    router: str
    cells: Any  # [source][target], or None if it was not asked for
    unit: str
    scale: float  # to km or hours
    locations: tuple[Any, Any]  # (lat, lon) of each source and of each target, or nothing


def is_json(data: bytes) -> bool:
    """Tell whether a file starts as a JSON object does, in UTF-8 or UTF-16."""
    return re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*+\{", data) is not None


def read_answer(file: File, table: Table, source: Source, findings: Findings) -> Part:
    """Read a router's answer as distances in km, or as drive times in hours.

    A pair with no route has an empty cell, which is judged once its places are known.
    """
    place = Place(file.name)
    document = _document(file, source, findings)
    is_km = table.name == "distances"
    try:
        answer = _valhalla(document, is_km) if "sources_to_targets" in document else _osrm(document, is_km)
        figures = None if answer.cells is None else _figures(answer)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise refusal(place, f"The router's answer is damaged ({error!r}).", "Fetch it again.") from None
    if figures is None:
        remedy = "Ask for it with `annotations=distance,duration`." if answer.router == "OSRM" else "Fetch it again."
        raise refusal(place, f"The answer has no {'distances' if is_km else 'durations'}.", remedy)

    origins, destinations = _labels(answer, figures.shape, place, table, source)
    if guessed := document.get("fallback_speed_cells"):
        pairs = counted(len(guessed) if isinstance(guessed, list) else 1, "pair")
        message = f"The router found no road for {pairs}, and guessed from the straight line."
        findings.warning(place, message, "Fetch it without `fallback_speed` to see which.")
    findings.choice(Place(table.name), f"Converted {answer.router}'s {answer.unit} to {table.value}.")
    columns = {
        "origin": np.repeat(origins, len(destinations)),
        "destination": np.tile(destinations, len(origins)),
        table.value: ["" if math.isnan(cell) else f"{cell:.12g}" for cell in figures.ravel().tolist()],
    }
    typed = np.int16(1 << table.names.index(table.value))
    return Part(place, pd.DataFrame(columns, dtype="str").assign(_row=np.int32(0), _typed=typed), labels="locations")


def _document(file: File, source: Source, findings: Findings) -> dict[str, Any]:
    """Parse the JSON, and refuse it if it is a router's error, or is not from a router."""
    place = Place(file.name)
    try:
        document: dict[str, Any] = json.loads(decode(file.data, source.encoding, place, findings))
    except (json.JSONDecodeError, RecursionError) as error:
        raise refusal(place, f"This is not whole JSON ({error}).", "Fetch it again, with one answer a file.") from None
    if "error_code" in document or document.get("code", "Ok") != "Ok":
        code = document.get("error_code") or document.get("code")
        text = document.get("error") or document.get("message") or ""
        remedy = "Mend the request and fetch it again. Routers limit a request's size, and several files may be given."
        raise refusal(place, f"The router answered with the error {quoted(code)}: {quoted(text)}.", remedy)
    if not {"code", "durations", "distances", "sources_to_targets"} & set(document):
        message = "This JSON is no answer of OSRM's table service or Valhalla's matrix service."
        raise refusal(place, message, "Save the router's own answer.")
    return document


def _osrm(document: dict[str, Any], is_km: bool) -> _Answer:
    # OSRM writes the longitude first.
    sources = [point["location"][::-1] for point in document.get("sources") or ()]
    targets = [point["location"][::-1] for point in document.get("destinations") or ()]
    if is_km:
        return _Answer("OSRM", document.get("distances"), "metres", 1e-3, (sources, targets))
    return _Answer("OSRM", document.get("durations"), "seconds", _HOURS_EACH_SECOND, (sources, targets))


def _valhalla(document: dict[str, Any], is_km: bool) -> _Answer:
    sources = [(point["lat"], point["lon"]) for point in _flattened(document.get("sources") or [])]
    targets = [(point["lat"], point["lon"]) for point in _flattened(document.get("targets") or [])]
    matrix = document["sources_to_targets"]
    if isinstance(matrix, dict):  # the concise form
        cells = matrix.get("distances" if is_km else "durations")
    else:
        key = "distance" if is_km else "time"
        by_pair = {(cell["from_index"], cell["to_index"]): cell[key] for cell in _flattened(matrix)}
        height = len({row for row, _ in by_pair})
        width = len({column for _, column in by_pair})
        cells = [[by_pair[row, column] for column in range(width)] for row in range(height)]
    if is_km:
        unit = document.get("units", "kilometers")
        return _Answer("Valhalla", cells, unit, _KM_EACH[unit], (sources, targets))
    return _Answer("Valhalla", cells, "seconds", _HOURS_EACH_SECOND, (sources, targets))


def _flattened(items: list[Any]) -> list[Any]:
    flat = []
    for item in items:
        flat += item if isinstance(item, list) else [item]
    return flat


def _is_figure(cell: object) -> bool:
    return type(cell) in (int, float) and abs(cell) < 1e300  # type: ignore[arg-type]


def _is_location(point: Any) -> bool:
    return len(point) == 2 and all(map(_is_figure, point))


def _figures(answer: _Answer) -> Floats:
    """Return km or hours [source, target], with NaN where there is no route. A damaged answer raises an error."""
    if not all(cell is None or _is_figure(cell) for row in answer.cells for cell in row):
        raise ValueError("a cell is not a number")
    figures: Floats = np.array(answer.cells, dtype=float) * answer.scale
    for count, points in zip(figures.shape, answer.locations, strict=True):
        if not count or (points and (len(points) != count or not all(map(_is_location, points)))):
            raise ValueError("its locations do not fit its matrix")
    return figures


def _labels(answer: _Answer, shape: tuple[int, ...], place: Place, table: Table, source: Source) -> list[list[str]]:
    """Label the sources and the targets as `order` says, or else by their locations."""
    if source.order:
        return labels_in_order(source, shape, place)
    if not all(answer.locations):
        lines = "order: nodes", "order: {origins: [A, B], destinations: [C, D]}"
        message = f"The answer has no locations, so nothing says which places its {shape[0]} x {shape[1]} are."
        remedy = f"Fetch it with its locations, or say what was asked for: {setting(table.name, *lines)}."
        raise refusal(place, message, remedy)
    return [[f"{LOCATION}{lat!r},{lon!r}" for lat, lon in points] for points in answer.locations]
