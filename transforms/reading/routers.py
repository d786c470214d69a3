"""The JSON of OSRM's table service, and of Valhalla's matrix service."""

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


@dataclass(frozen=True)
class _Answer:
    router: str
    cells: Any  # [source][target], or None if it was not asked for
    unit: str
    scale: float  # to km or hours
    ends: tuple[Any, Any]  # (lat, lon) of each source and target, or nothing


def is_json(data: bytes) -> bool:
    return re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*+\{", data) is not None


def _osrm(answer: dict[str, Any], is_km: bool) -> _Answer:
    sources, targets = (
        [point["location"][::-1] for point in answer.get(end) or ()] for end in ("sources", "destinations")
    )
    what = ("distances", "metres", 1e-3) if is_km else ("durations", "seconds", 1 / 3600)
    return _Answer("OSRM", answer.get(what[0]), what[1], what[2], (sources, targets))


def _valhalla(answer: dict[str, Any], is_km: bool) -> _Answer:
    def flat(items: list[Any]) -> list[Any]:
        return [item for inner in items for item in (inner if isinstance(inner, list) else [inner])]

    sources, targets = ([(p["lat"], p["lon"]) for p in flat(answer.get(end) or [])] for end in ("sources", "targets"))
    if isinstance(matrix := answer["sources_to_targets"], dict):
        cells = matrix.get("distances" if is_km else "durations")
    else:
        pairs = {(cell["from_index"], cell["to_index"]): cell["distance" if is_km else "time"] for cell in flat(matrix)}
        rows, columns = (len({pair[end] for pair in pairs}) for end in range(2))
        cells = [[pairs[row, column] for column in range(columns)] for row in range(rows)]
    unit = answer.get("units", "kilometers") if is_km else "seconds"
    return _Answer("Valhalla", cells, unit, _KM_EACH[unit] if is_km else 1 / 3600, (sources, targets))


def _parsed(file: File, source: Source, findings: Findings) -> dict[str, Any]:
    place = Place(file.name)
    try:
        answer: dict[str, Any] = json.loads(decode(file.data, source.encoding, place, findings))
    except (json.JSONDecodeError, RecursionError) as error:
        raise refusal(place, f"This is not whole JSON ({error}).", "Fetch it again, with one answer a file.") from None
    if "error_code" in answer or answer.get("code", "Ok") != "Ok":
        code, text = answer.get("error_code") or answer.get("code"), answer.get("error") or answer.get("message") or ""
        remedy = "Mend the request and fetch it again. Routers limit a request's size, and several files may be given."
        raise refusal(place, f"The router answered with the error {quoted(code)}: {quoted(text)}.", remedy)
    return answer


def _is_figure(cell: object) -> bool:
    return type(cell) in (int, float) and abs(cell) < 1e300  # type: ignore[arg-type]


def _matrix(found: _Answer) -> Floats:
    if not all(cell is None or _is_figure(cell) for row in found.cells for cell in row):
        raise ValueError("a cell is not a number")
    figures: Floats = np.array(found.cells, dtype=float) * found.scale
    for count, points in zip(figures.shape, found.ends, strict=True):
        if not count or (
            points and (len(points) != count or not all(len(p) == 2 and all(map(_is_figure, p)) for p in points))
        ):
            raise ValueError("its locations do not fit its matrix")
    return figures


def _labels(found: _Answer, shape: tuple[int, ...], place: Place, table: Table, source: Source) -> list[list[str]]:
    if source.order:
        return labels_in_order(source, shape, place)
    if not all(found.ends):
        lines = "order: nodes", "order: {origins: [A, B], destinations: [C, D]}"
        remedy = f"Fetch it with its locations, or say what was asked for: {setting(table.name, *lines)}."
        raise refusal(
            place, f"The answer has no locations, so nothing says which places its {shape[0]} x {shape[1]} are.", remedy
        )
    return [[f"{LOCATION}{lat!r},{lon!r}" for lat, lon in points] for points in found.ends]


def read_answer(file: File, table: Table, source: Source, findings: Findings) -> Part:
    """A pair with no route has an empty cell, which is judged once its places are known."""
    place, answer, is_km = Place(file.name), _parsed(file, source, findings), table.name == "distances"
    if not {"code", "durations", "distances", "sources_to_targets"} & set(answer):
        raise refusal(
            place,
            "This JSON is no answer of OSRM's table service or Valhalla's matrix service.",
            "Save the router's own answer.",
        )
    try:
        found = (_valhalla if "sources_to_targets" in answer else _osrm)(answer, is_km)
        figures = None if found.cells is None else _matrix(found)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise refusal(place, f"The router's answer is damaged ({error!r}).", "Fetch it again.") from None
    if figures is None:
        remedy = "Ask for it with `annotations=distance,duration`." if found.router == "OSRM" else "Fetch it again."
        raise refusal(place, f"The answer has no {'distances' if is_km else 'durations'}.", remedy)
    origins, destinations = _labels(found, figures.shape, place, table, source)
    if guessed := answer.get("fallback_speed_cells"):
        pairs = counted(len(guessed) if isinstance(guessed, list) else 1, "pair")
        message = f"The router found no road for {pairs}, and guessed from the straight line."
        findings.warning(place, message, "Fetch it without `fallback_speed` to see which.")
    findings.choice(Place(table.name), f"Converted {found.router}'s {found.unit} to {table.value}.")
    rows = {
        "origin": np.repeat(origins, len(destinations)),
        "destination": np.tile(destinations, len(origins)),
        table.value: ["" if math.isnan(cell) else f"{cell:.12g}" for cell in figures.ravel().tolist()],
    }
    frame = pd.DataFrame(rows, dtype="str").assign(
        _row=np.int32(0), _typed=np.int16(1 << table.names.index(table.value))
    )
    return Part(place, frame, labels="locations")
