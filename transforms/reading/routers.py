"""Read a routing service's matrix as a table of pairs. `router_formats` knows how each service writes it."""

import json
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, Place, counted, refusal, setting
from transforms.common.opening import decode
from transforms.common.schema import Table
from transforms.reading.body import Part
from transforms.reading.files import File
from transforms.reading.matrix_forms import labels_in_order
from transforms.reading.router_formats import ROUTERS, Answer, DamagedAnswer, error_in, reader_of
from transforms.study.keys import Source

LOCATION = "@"  # before lat,lon in a label
_KM_A_DEGREE = 111.0  # of latitude
_ORDERS = ("order: nodes", "order: {origins: [A, B], destinations: [C, D]}")


def is_json(data: bytes) -> bool:
    """Tell whether a file starts as a JSON object or a list of them does, in UTF-8 or UTF-16."""
    return re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*+(\[[\s\0]*+)?\{", data) is not None


def read_answer(file: File, table: Table, source: Source, findings: Findings) -> Part:
    """Read a router's answer as distances in km, or as drive times in hours.

    A pair with no route has an empty cell, which is judged once its places are known.
    """
    place = Place(file.name)
    document = _document(file, source, findings)
    is_km = table.name == "distances"
    answer, figures = _read(document, is_km, place)
    origins, destinations = _labels(answer, figures.shape, place, table, source)
    if is_km and "scale" not in source.model_fields_set:
        _check_unit(answer, figures, place)
    if isinstance(document, dict) and (guessed := document.get("fallback_speed_cells")):
        pairs = counted(len(guessed) if isinstance(guessed, list) else 1, "pair")
        message = f"The router found no road for {pairs}, and guessed from the straight line."
        findings.warning(place, message, "Fetch it without `fallback_speed` to see which.")
    findings.choice(Place(table.name), f"Converted {answer.router}'s {answer.unit} to {table.value}.")

    columns = {
        "origin": np.repeat(origins, len(destinations)),
        "destination": np.tile(destinations, len(origins)),
        table.value: ["" if math.isnan(cell) else f"{cell:.12g}" for cell in figures.ravel().tolist()],
    }
    if addresses := answer.addresses[1]:  # they head the columns of the matrix
        columns["_column"] = np.tile(addresses, len(origins))
    typed = np.int16(1 << table.names.index(table.value))
    return Part(place, pd.DataFrame(columns, dtype="str").assign(_row=np.int32(0), _typed=typed), labels="locations")


def _document(file: File, source: Source, findings: Findings) -> Any:
    """Parse the JSON, and refuse it if it is a router's error."""
    place = Place(file.name)
    try:
        document = json.loads(decode(file.data, source.encoding, place, findings))
    except (json.JSONDecodeError, RecursionError) as error:
        raise refusal(place, f"This is not whole JSON ({error}).", "Fetch it again, with one answer a file.") from None
    if words := error_in(document):
        remedy = "Mend the request and fetch it again. Routers limit a request's size, and several files may be given."
        raise refusal(place, f"The router answered with the error {words}.", remedy)
    return document


def _read(document: Any, is_km: bool, place: Place) -> tuple[Answer, Floats]:
    """Return the answer and its figures, or refuse a document that does not have them."""
    reader = reader_of(document)
    if reader is None:
        raise refusal(place, f"This JSON is no matrix from {ROUTERS}.", "Save the router's own answer.")
    try:
        answer = reader(document, is_km)
        figures = None if answer.cells is None else _figures(answer)
    except DamagedAnswer as error:
        remedy = "Check the request, and fetch it again."
        raise refusal(place, f"The router's answer cannot be used: {error}.", remedy) from None
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        message = "The router's answer is damaged: a part is missing, or is not as the router writes it."
        raise refusal(place, message, "Fetch it again, and save it unchanged.") from None
    if figures is None:
        remedy = f"Ask for it with {answer.how_to_ask}." if answer.how_to_ask else "Fetch it again."
        raise refusal(place, f"The answer has no {'distances' if is_km else 'durations'}.", remedy)
    return answer, figures


def _is_figure(cell: object) -> bool:
    return type(cell) in (int, float) and abs(cell) < 1e300  # type: ignore[arg-type]


def _is_location(point: Any) -> bool:
    return point is None or (len(point) == 2 and all(map(_is_figure, point)))


def _figures(answer: Answer) -> Floats:
    """Return km or hours [source, target], with NaN where there is no route. A damaged answer raises an error."""
    if not all(cell is None or _is_figure(cell) for row in answer.cells for cell in row):
        raise DamagedAnswer("a cell is not a number")
    figures: Floats = np.array(answer.cells, dtype=float) * answer.scale
    for count, points, addresses in zip(figures.shape, answer.locations, answer.addresses, strict=True):
        if not count or (points and (len(points) != count or not all(map(_is_location, points)))):
            raise DamagedAnswer("its locations do not fit its matrix")
        if addresses and (not isinstance(addresses, list) or list(map(type, addresses)) != [str] * count):
            raise DamagedAnswer("its addresses do not fit its matrix")
    return figures


def _labels(answer: Answer, shape: tuple[int, ...], place: Place, table: Table, source: Source) -> list[list[str]]:
    """Label the sources and the targets as `order` says, or else by their addresses or locations."""
    if source.order:
        return labels_in_order(source, shape, place)
    if all(addresses and all(addresses) for addresses in answer.addresses):
        return list(answer.addresses)
    if not all(answer.locations):
        message = f"The answer has no locations, so nothing says which places its {shape[0]} x {shape[1]} are."
        raise refusal(place, message, f"Say which places were asked for: {setting(table.name, *_ORDERS)}.")
    for side, points in zip(("source", "destination"), answer.locations, strict=True):
        if None in points:
            message = f"The answer has no location for {side} {points.index(None) + 1} of {len(points)}, "
            message += "which happens when the router finds no road near a place."
            remedy = f"Check its coordinates and fetch it again, or name the places: {setting(table.name, *_ORDERS)}."
            raise refusal(place, message, remedy)
    return [[f"{LOCATION}{lat!r},{lon!r}" for lat, lon in points] for points in answer.locations]


def _check_unit(answer: Answer, km: Floats, place: Place) -> None:
    """Refuse distances that are far too short for the answer's own locations, as when its unit has been cut out."""
    if not all(points and None not in points for points in answer.locations):
        return
    source_lats, target_lats = (np.array(points, dtype=float)[:, 0] for points in answer.locations)
    least_km = _KM_A_DEGREE * np.abs(source_lats[:, None] - target_lats[None, :])
    compared = (km > 0) & (least_km > 1)
    if compared.any() and (km[compared] < 0.1 * least_km[compared]).mean() > 0.5:
        message = f"As {answer.unit}, the distances are far shorter than the straight lines between their locations."
        remedy = f"Save the router's whole answer. Or, if they are km, give {setting('distances', 'scale: 1000')}."
        raise refusal(place, message, remedy)
