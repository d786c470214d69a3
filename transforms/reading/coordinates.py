"""The nodes' coordinates, where a file has both in one column, or each spread over several."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, in_yaml, quoted, some
from transforms.common.schema import TABLES
from transforms.reading.body import Part
from transforms.reading.grid import Grid
from transforms.reading.header import Header, by_letter, matching
from transforms.reading.numbers import NO_FIGURE, from_degrees
from transforms.reading.points import Point, point_in, share_near_towns
from transforms.reading.vocabulary import names_minutes_or_seconds, words_of
from transforms.study.keys import Source

_NODES = TABLES["nodes"]
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_HEMISPHERE_CELL = {"lat": r"(?i)[NS]|north|south|nord|süd|sud|norte|sur", "lon": r"(?i)[EWO]|east|west|ost|est|este"}
_HEMISPHERE_HEADER = re.compile(r"(?i)hemi|^(n\W?s|e\W?w)$")
_WHOLE = r"[+\-−]?\d{1,3}(?:[.,]0+)?°?"
_SIXTIETHS = r"-?[0-5]?\d(?:[.,]\d+)?['′’\"″]?"
_LON_FIRST = re.compile(r"(?i)(?:lon|lng).*lat|(?<![a-z])x\W?_?y(?![a-z])")
_LAT_FIRST = re.compile(r"(?i)lat.*(?:lon|lng)|(?<![a-z])y\W?_?x(?![a-z])")


@dataclass(frozen=True)
class _Angle:
    """The positions of the columns that together give one angle."""

    degrees: int
    sixtieths: list[int] = field(default_factory=list)  # minutes, and perhaps seconds
    hemisphere: list[int] = field(default_factory=list)  # at most one

    @property
    def positions(self) -> list[int]:
        return [self.degrees, *self.sixtieths, *self.hemisphere]


@dataclass(frozen=True)
class Coordinates:
    """Where a sheet has its coordinates: both in the column `pair`, or else in the columns of each angle."""

    pair: int | None = None
    angles: dict[str, _Angle] = field(default_factory=dict)

    def taken_from(self, header: Header) -> Header:
        """Return the header with lat and lon settled, and without the columns of minutes and the like."""
        if self.pair is not None:
            return replace(header, columns=dict.fromkeys(_HEMISPHERES, self.pair))
        parts = {position for angle in self.angles.values() for position in angle.positions[1:]}
        labels = {position: texts for position, texts in header.labels.items() if position not in parts}
        return Header(header.rows, labels, {axis: angle.degrees for axis, angle in self.angles.items()})


def find_coordinates(grid: Grid, header: Header, source: Source, findings: Findings) -> Coordinates | None:
    """Find coordinates that are not simply a column of latitudes and a column of longitudes."""
    if any(axis in source.values for axis in _HEMISPHERES):
        return None
    rows = [cells for row, cells in grid.head.items() if row > header.rows[-1] and len(cells) > 1]
    samples = {
        position: [cells[position] for cells in rows if cells.get(position, "") not in ("", *NO_FIGURE)]
        for position in header.labels
    }
    named = {
        column.name: matching(header, column, source) or by_letter(header, column.name, source)
        for column in _NODES.columns
    }
    if len(named["lat"]) == 1 and named["lat"] == named["lon"]:
        return Coordinates(pair=named["lat"][0])
    if any(axis in source.columns and not named[axis] for axis in _HEMISPHERES):
        return None

    others = {position for name, positions in named.items() if name not in _HEMISPHERES for position in positions}
    free = {position: texts for position, texts in samples.items() if position not in others}
    place = grid.place.at(header.rows[-1])
    if angles := _spread_angles(header, named, free):
        for axis, angle in angles.items():
            titles = some([quoted(header.title(position)) for position in angle.positions])
            if len(angle.positions) > 1:
                findings.choice(place, f"Took {titles} together as {axis}.")
        return Coordinates(angles=angles)
    if named["lat"] and named["lon"]:
        return None
    pairs = [position for position in named["lat"] or named["lon"] or free if _are_points(samples[position])]
    if len(pairs) != 1:
        return None
    title = header.title(pairs[0])
    line = f"columns: {{lat: {in_yaml(title)}, lon: {in_yaml(title)}}}"
    findings.choice(place, f"Took {quoted(title)} as lat and lon.", "`columns` picks another.", settled_by=line)
    return Coordinates(pair=pairs[0])


def _are_points(texts: list[str]) -> bool:
    """Tell whether most texts are clearly places on the Earth, as against figures such as 12,5 or 1 200."""
    clear = [text for text in texts if re.search(r"\d[.,]\d.*\d[.,]\d\d*\D*$|[°(]|\d ?[NS]\b", text)]
    points = filter(None, map(point_in, clear))
    on_earth = [point for point in points if min(abs(point.lat), abs(point.lon)) <= 90 and abs(point.lat) <= 180]
    is_grouped_number = all(re.fullmatch(r"\d{1,3}([., ]\d{3})+([.,]\d\d?)?", text) for text in texts)
    return 2 * sum(abs(point.lon) <= 180 for point in on_earth) > len(texts) and not is_grouped_number


def _mostly(pattern: str, texts: list[str]) -> bool:
    return 2 * sum(re.fullmatch(pattern, text) is not None for text in texts) > len(texts)


def _spread_angles(header: Header, named: dict[str, list[int]], free: dict[int, list[str]]) -> dict[str, _Angle]:
    """Find the columns of minutes, seconds and hemispheres that go with the degrees. It is empty if there are none.

    Their headers may be in any language. A column belongs to an angle if it shares a word with that angle's header
    alone and names a part of it, or if both angles are followed by columns of the same kinds.
    """
    words = {position: set(words_of(header.title(position))) for position in free}
    starts = {}
    for axis in _HEMISPHERES:
        spellings = {axis, *_NODES.column(axis).synonyms}
        positions = named[axis] or [position for position in free if words[position] & spellings]
        positions = [position for position in positions if any(map(str.isdigit, "".join(free.get(position, ""))))]
        if not positions:
            return {}
        starts[axis] = positions[0]

    by_words = {}
    by_position = {}
    for axis, start in starts.items():
        (other,) = (position for name, position in starts.items() if name != axis)
        own_words = words[start] - words[other]
        rest = [position for position in free if position not in (start, other)]
        kin = [position for position in rest if words[position] & own_words]
        # Beside to_lat, a column from_lat is another place's latitude, and lat_min may be the edge of an area.
        has_bounds = any("max" in words[position] for position in kin)
        for position in [position for position in kin if _mostly(_SIXTIETHS, free[position])]:
            if has_bounds or not names_minutes_or_seconds(" ".join(words[position] - words[start])):
                kin.remove(position)
                rest.remove(position)
        kin += [position for position in rest if _HEMISPHERE_HEADER.search(header.title(position))]
        by_words[axis] = _angle(axis, start, kin, free)
        by_position[axis] = _angle(axis, start, _run_after(start, axis, rest, free), free)

    lat, lon = by_position.values()
    count = min(len(lat.sixtieths), len(lon.sixtieths))
    # Letters after the minutes of both angles are hemispheres, and must not be passed over for being unknown.
    after = {axis: angle.degrees + count + 1 for axis, angle in by_position.items()}
    have_letters = count > 0 and all(_mostly(r"\D{1,5}", free.get(position, [])) for position in after.values())
    angles = {}
    for axis, angle in by_position.items():
        has_hemisphere = count > 0 or (lat.hemisphere and lon.hemisphere)
        sixtieths = max(by_words[axis].sixtieths, angle.sixtieths[:count], key=len)
        hemisphere = by_words[axis].hemisphere or (angle.hemisphere if has_hemisphere else [])
        if have_letters and not hemisphere:
            hemisphere = [after[axis]]
        angles[axis] = _Angle(angle.degrees, sixtieths, hemisphere)
    return angles if any(len(angle.positions) > 1 for angle in angles.values()) else {}


def _run_after(start: int, axis: str, rest: list[int], free: dict[int, list[str]]) -> list[int]:
    """List the columns straight after the degrees that may be parts of the angle, and a hemisphere just before."""
    run = []
    position = start + 1
    while position in rest and _mostly(_SIXTIETHS, free[position]):
        run.append(position)
        position += 1
    beside = [column for column in (position, start - 1) if column in rest]
    return run + [column for column in beside if _mostly(_HEMISPHERE_CELL[axis], free[column])]


def _angle(axis: str, degrees: int, candidates: list[int], free: dict[int, list[str]]) -> _Angle:
    hemispheres = [position for position in candidates if _mostly(_HEMISPHERE_CELL[axis], free[position])]
    sixtieths = [position for position in candidates if _mostly(_SIXTIETHS, free[position])]
    return _Angle(degrees, sixtieths[:2] if _mostly(_WHOLE, free[degrees]) else [], hemispheres[:1])


def in_decimal_degrees(part: Part, grid: Grid, coordinates: Coordinates, findings: Findings) -> Part:
    """Return the part with a plain number in each cell of lat and lon. Cells that cannot be read are reported."""
    rows = part.rows.copy()
    if coordinates.pair is not None:
        angles = _from_pairs(part, findings)
    else:
        angles = {axis: _from_parts(part, grid, axis, angle, findings) for axis, angle in coordinates.angles.items()}
    for axis, values in angles.items():
        rows[axis] = values.round(10).astype("str").fillna("")
        rows["_typed"] |= np.int16(1 << _NODES.names.index(axis))
    return replace(part, rows=rows)


def _from_parts(part: Part, grid: Grid, axis: str, angle: _Angle, findings: Findings) -> pd.Series:
    values = pd.Series(np.nan, part.rows.index)
    for row, *cells in grid.cells.loc[part.rows.index, angle.positions].itertuples():
        if all(text in ("", *NO_FIGURE) for text in cells):
            continue
        figures = [re.sub(r"(?:[.,]0+)?[°'′’\"″]?$", "", text) for text in cells[: len(angle.sixtieths) + 1]]
        side = _hemisphere_letter(cells[-1]) if angle.hemisphere else ""
        text = " ".join(figure or "0" for figure in figures) if all(figures[:-1]) and figures[0] else ""
        if len(figures) > 1 and text and not figures[-1]:
            text = text.removesuffix(" 0")  # so that decimal minutes may stand without seconds
        if figures[0].startswith("-") and side == _HEMISPHERES[axis][1]:
            side = ""  # the sign says the same
        values[row] = from_degrees(f"{text} {side}".strip(), _HEMISPHERES[axis])
        if np.isnan(values[row]):
            message = f"{quoted(' '.join(filter(None, cells)))} is not an angle."
            remedy = f"Give whole degrees, minutes and seconds under 60, and {' or '.join(_HEMISPHERES[axis])}."
            findings.error(part.place.at(row, part.headers[axis]), message, remedy)
    return values


def _hemisphere_letter(text: str) -> str:
    """Return N, S, E or W. A lone O stays as it is, since it is east in German and west in French and Spanish."""
    return {"OST": "E", "OUEST": "W", "OESTE": "W", "OVEST": "W"}.get(text.upper(), text[:1].upper())


def _from_pairs(part: Part, findings: Findings) -> dict[str, pd.Series]:
    texts = part.rows["lat"]
    firsts = texts[~texts.isin(["", *NO_FIGURE])].drop_duplicates()
    read = {text: point_in(text) for text in firsts}
    points = {text: point for text, point in read.items() if point is not None}
    unordered = [point for point in points.values() if not point.is_ordered]
    if unordered and _has_lon_first(unordered, part, findings):
        points |= {text: Point(one.lon, one.lat, True) for text, one in points.items() if not one.is_ordered}

    points = {text: point for text, point in points.items() if abs(point.lat) <= 90 and abs(point.lon) <= 180}
    faulty = firsts[~firsts.isin(points)]
    if len(faulty):
        message = f"{quoted(faulty.iloc[0])} is not a latitude and a longitude in degrees."
        if len(faulty) > 1:
            message += f" Nor are the cells in rows {some(list(faulty.index[1:]))}."
        remedy = "Write it like 52.52, 13.41 or 52°31'N 13°24'E or POINT (13.41 52.52)."
        findings.error(part.place.at(faulty.index[0], part.headers["lat"]), message, remedy)
    return {
        "lat": texts.map({text: point.lat for text, point in points.items()}).astype(float),
        "lon": texts.map({text: point.lon for text, point in points.items()}).astype(float),
    }


def _has_lon_first(points: list[Point], part: Part, findings: Findings) -> bool:
    """Tell the order of bare pairs: by the header, else by their range, else by which order puts them near towns."""
    title = part.headers["lat"]
    place = part.place.at(column=title)
    given = np.array([(point.lat, point.lon) for point in points])
    first_beyond, second_beyond = (np.abs(given) > 90).mean(axis=0)
    if _LAT_FIRST.search(title) or _LON_FIRST.search(title):
        is_lon_first = _LAT_FIRST.search(title) is None
    elif max(first_beyond, second_beyond) > 0.25:  # and not just one mistyped cell
        is_lon_first = bool(first_beyond > second_beyond)
    else:
        is_lon_first = share_near_towns(given) <= 0.5 and share_near_towns(given[:, ::-1]) >= 0.9
        if is_lon_first:
            message = "Took the longitude first, since only that puts the places near towns."
            findings.warning(place, message, "To state the order, head the column `lon, lat` or `lat, lon`.")
            return True
    first = "longitude" if is_lon_first else "latitude"
    findings.choice(place, f"Took the first figure of each cell as the {first}.")
    return is_lon_first
