"""A design's map as static SVG, for where no script runs. It has the look of the report's map, `assets/map.js`.

The picture has no style sheet and no ids, so that several can stand in one page without affecting it or each other.
"""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from report.figures import amount
from report.network import Link, Mark, Row, Towns, links_of, marks_of

_WIDTH = 760
_MARGIN = 56
_HEIGHTS = (300, 640)  # the least and the most, of the map without its caption and legend
_LINE_HEIGHT = 20
_INSET = 14  # of the caption, the legend and the scale bar
_LETTERS_A_LINE = 105
_LONGEST_NAME = 24
_BOLD_LANES = 25  # the others are faint, or hundreds would hide the map
_MOST_NAMED_TOWNS = 90  # among more, only hubs are named
_FONT = 'system-ui, "Segoe UI", "Noto Sans", "Noto Sans Arabic", Tahoma, sans-serif'
# Where a name may stand, in steps from its mark, from the best place to the worst.
_LABEL_PLACES = (
    (0, -1), (1, 0), (-1, 0), (0, 1), (0.9, -0.8), (-0.9, -0.8), (0.9, 0.8), (-0.9, 0.8), (0, 1.6), (0, -1.6),
)  # fmt: skip
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufeff]")

# The colours and strokes are those of assets/report.css.
_INK = "#1c2733"
_QUIET = "#5d6b7a"
_WATER = "#e2edf5"
_RULE = "#dde3ea"
_STYLES: Mapping[str, Mapping[str, Any]] = {
    "land": {"fill": "#fbfaf6", "stroke": "#b7c8d6"},
    "lakes": {"fill": _WATER},
    "borders": {"fill": "none", "stroke": "#c5bfb2"},
    "spoke": {"stroke": "#7d8c9b", "opacity": 0.6},
    "one-way": {"stroke": "#7d8c9b", "opacity": 0.6, "stroke_dasharray": "4 3"},
    "trunk": {"stroke": "#1a6fb0", "opacity": 0.55, "stroke_linecap": "round"},
    "backbone": {"stroke": "#c8501e", "opacity": 0.55, "stroke_linecap": "round"},
    "lane": {"stroke": "#1f8a63", "opacity": 0.6, "stroke_linecap": "round"},
    "town": {"fill": _QUIET, "stroke": "#fff", "stroke_width": 0.7},
    "small": {"fill": "#1a6fb0", "stroke": "#fff", "stroke_width": 1.5},
    "central": {"fill": "#c8501e", "stroke": "#fff", "stroke_width": 1.5},
}
# Each kind's words in the legend, and its radius or width there.
_MARK_KEYS = {"central": ("Central hub", 6), "small": ("Small hub", 6), "town": ("Town", 3.5)}
_LINK_KEYS = {
    "backbone": ("Backbone", 4),
    "trunk": ("Trunk", 4),
    "spoke": ("Spoke", 1.5),
    "one-way": ("One-way spoke", 1.5),
    "lane": ("Direct lane", 3),
}

Point = tuple[float, float]
_Box = tuple[float, float, float, float]  # the middle's x and y, half the width and half the height


@dataclass(frozen=True)
class _Frame:
    """The map's part of the picture, in pixels."""

    height: int
    scale: float  # pixels for one of the units of `geography`
    places: Mapping[str, Point]  # by node


def isolated(text: str) -> str:
    """Keep a right-to-left name from pulling the figures beside it out of order."""
    return f"\u2068{text}\u2069\u200e" if _RIGHT_TO_LEFT.search(text) else text


def map_svg(
    towns: Towns, hubs: Sequence[Row], allocations: Sequence[Row], arcs: Sequence[Row], caption: Sequence[str]
) -> str:
    """Draw a design from the rows of its result tables. Without any, only the towns are drawn.

    The first text of `caption` is the picture's heading, and the others follow it.
    """
    points, land = towns.on_the_page()
    frame = _frame_around(towns.names, points)
    marks = marks_of(towns, hubs)
    links = links_of(hubs, allocations, arcs)

    picture = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "role": "img", "font-family": _FONT})
    _add(picture, "title", caption[0])
    _add(picture, "rect", width="100%", height="100%", fill="#fff")
    top = _draw_caption(picture, caption)
    canvas = _add(picture, "svg", y=top, width=_WIDTH, height=frame.height, overflow="hidden")
    if land:
        _draw_land(canvas, frame, land)
    _draw_links(canvas, frame, links)
    # A small hub comes last, since a central one at the same place would hide it.
    for mark in sorted(marks, key=lambda mark: ("town", "central", "small").index(mark.kind)):
        shape = _draw_mark(canvas, mark.kind, frame.places[mark.node], mark.radius)
        _add(shape, "title", f"{isolated(mark.node)}: {mark.about}")
    _draw_names(canvas, frame, marks)
    if land:
        _draw_scale_bar(canvas, frame, land["km"])

    kinds = {mark.kind for mark in marks} | {link.kind for link in links}
    height = _draw_legend(picture, top + frame.height, kinds, _notes(links, land))
    _add(picture, "rect", x=0.5, y=0.5, width=_WIDTH - 1, height=height - 1, fill="none", stroke=_RULE)
    picture.attrib |= {"width": str(_WIDTH), "height": str(height), "viewBox": f"0 0 {_WIDTH} {height}"}
    return _NOT_IN_XML.sub("\ufffd", tostring(picture, encoding="unicode"))


def _add(parent: Element, tag: str, text: str | None = None, **attributes: Any) -> Element:
    """Add an element. An underscore in an attribute's name stands for a hyphen."""
    element = SubElement(parent, tag)
    element.text = text
    for name, value in attributes.items():
        element.set(name.replace("_", "-"), f"{value:.4g}" if isinstance(value, float) else str(value))
    return element


def _frame_around(names: Sequence[str], points: np.ndarray) -> _Frame:
    extent = np.maximum(2 * np.abs(points).max(axis=0), 200)
    natural_height = (_WIDTH - 2 * _MARGIN) * extent[1] / extent[0] + 2 * _MARGIN
    height = round(float(np.clip(natural_height, *_HEIGHTS)))
    size = np.array([_WIDTH, height])
    scale = float(((size - 2 * _MARGIN) / extent).min())
    pixels = (size / 2 + points * scale).round(1).tolist()
    return _Frame(height, scale, {name: (x, y) for name, (x, y) in zip(names, pixels, strict=True)})


def _draw_caption(picture: Element, caption: Sequence[str]) -> int:
    """Write the caption at the top, and return where it ends."""
    heading, *others = caption
    y = 4
    for line in textwrap.wrap(heading, _LETTERS_A_LINE - 20):
        y += _LINE_HEIGHT
        _add(picture, "text", line, x=_INSET, y=y, fill=_INK, font_size=14, font_weight=600)
    for text in others:
        for line in textwrap.wrap(text, _LETTERS_A_LINE):
            y += _LINE_HEIGHT
            _add(picture, "text", line, x=_INSET, y=y, fill=_QUIET, font_size=13)
    return y + 12


def _draw_land(canvas: Element, frame: _Frame, land: Mapping[str, Any]) -> None:
    if land["land"]:
        _add(canvas, "rect", width=_WIDTH, height=frame.height, fill=_WATER)
    transform = f"translate({_WIDTH / 2} {frame.height / 2}) scale({frame.scale:.6f})"
    group = _add(canvas, "g", transform=transform, stroke_width=1 / frame.scale)
    for layer in ("land", "lakes", "borders"):
        if land[layer]:
            _add(group, "path", d=land[layer], **_STYLES[layer])


def _draw_links(canvas: Element, frame: _Frame, links: Sequence[Link]) -> None:
    """Draw the lanes, from the quietest, and then the other links over them."""
    most = max((link.parcels for link in links), default=0) or 1
    lanes = sorted((link for link in links if link.kind == "lane"), key=lambda link: link.parcels)
    faint = set(lanes[:-_BOLD_LANES])
    for link in (*lanes, *(link for link in links if link.kind != "lane")):
        widest = 6 if link.kind == "lane" else 10
        width = max(widest * math.sqrt(link.parcels / most), 0.7)
        first, second = link.ends
        line = _draw_line(canvas, link.kind, frame.places[first], frame.places[second], width)
        if link in faint:
            line.set("opacity", "0.16")
        _add(line, "title", f"{isolated(first)} and {isolated(second)}: {amount(link.parcels)} parcels")


def _draw_line(parent: Element, kind: str, start: Point, end: Point, width: float) -> Element:
    x1, y1 = start
    x2, y2 = end
    path = f"M{x1} {y1}L{x2} {y2}"
    if kind == "lane":  # it is bent, so that it does not hide among the straight trunks and spokes
        bend = 0.12
        path = f"M{x1} {y1}Q{(x1 + x2) / 2 + bend * (y2 - y1):.1f} {(y1 + y2) / 2 - bend * (x2 - x1):.1f} {x2} {y2}"
    return _add(parent, "path", d=path, fill="none", stroke_width=width, data_kind=kind, **_STYLES[kind])


def _draw_mark(parent: Element, kind: str, middle: Point, radius: float) -> Element:
    x, y = middle
    if kind == "central":
        square = {"x": x - radius, "y": y - radius, "width": 2 * radius, "height": 2 * radius, "rx": 2}
        return _add(parent, "rect", None, data_kind=kind, **square, **_STYLES[kind])
    return _add(parent, "circle", cx=x, cy=y, r=radius, data_kind=kind, **_STYLES[kind])


def _draw_names(canvas: Element, frame: _Frame, marks: Sequence[Mark]) -> None:
    """Put each name in the first free place around its mark, or leave it out. The largest marks pick first."""
    hubs = [mark for mark in marks if mark.kind != "town"]
    taken: list[_Box] = [(*frame.places[mark.node], mark.radius - 1, mark.radius - 1) for mark in hubs]
    for mark in sorted(marks if len(marks) < _MOST_NAMED_TOWNS else hubs, key=lambda mark: -mark.radius):
        name = mark.node if len(mark.node) <= _LONGEST_NAME else f"{mark.node[: _LONGEST_NAME - 2]}…"
        free = (box for box in _boxes_around(frame, mark, name) if not any(_overlap(box, other) for other in taken))
        box = next(free, None)
        if box:
            taken.append(box)
            _draw_label(canvas, isolated(name), (box[0], box[1] + 4), is_bold=mark.kind != "town")


def _boxes_around(frame: _Frame, mark: Mark, name: str) -> Iterator[_Box]:
    """Yield the places for a mark's name that lie within the frame."""
    half_width = _text_width(name) / 2 + 1
    half_height = 7
    mark_x, mark_y = frame.places[mark.node]
    for across, down in _LABEL_PLACES:
        x = mark_x + across * (mark.radius + half_width + 2)
        y = mark_y + down * (mark.radius + half_height + 1)
        if half_width < x < _WIDTH - half_width and half_height < y < frame.height - half_height:
            yield x, y, half_width, half_height


def _overlap(one: _Box, other: _Box) -> bool:
    return abs(one[0] - other[0]) < one[2] + other[2] and abs(one[1] - other[1]) < one[3] + other[3]


def _text_width(text: str) -> float:
    """Estimate the pixels that a text takes at a size of 12, since the viewer's font is not known."""
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(12 if unicodedata.east_asian_width(letter) in ("W", "F") else 7.2 for letter in letters)


def _draw_label(canvas: Element, text: str, place: Point, is_bold: bool) -> None:
    """Write a text over a white halo. The halo is an element of its own, since not all viewers know `paint-order`."""
    x, y = place
    font = {"font_size": 12, "font_weight": 600, "fill": _INK} if is_bold else {"font_size": 11, "fill": _QUIET}
    group = _add(canvas, "g", None, text_anchor="middle", pointer_events="none", **font)
    _add(group, "text", text, x=x, y=y, stroke="#fff", stroke_width=3, stroke_linejoin="round", aria_hidden="true")
    _add(group, "text", text, x=x, y=y)


def _draw_scale_bar(canvas: Element, frame: _Frame, km_a_unit: float) -> None:
    km_a_pixel = km_a_unit / frame.scale
    least_km = 60 * km_a_pixel
    power = 10.0 ** math.floor(math.log10(least_km))
    km = next(power * times for times in (1, 2, 5, 10) if power * times >= least_km)
    length = km / km_a_pixel
    y = frame.height - 12
    _add(canvas, "line", x1=_INSET, x2=_INSET + length, y1=y, y2=y, stroke=_QUIET, stroke_width=2)
    _draw_label(canvas, f"{amount(km)} km", (_INSET + length / 2, y - 6), is_bold=False)


def _notes(links: Sequence[Link], land: Mapping[str, Any] | None) -> list[str]:
    notes = ["Wider lines carry more parcels."] if links else []
    if land is None:
        notes.append("A schematic layout: not every node has coordinates.")
    elif land["land"]:
        notes.append("Coasts and borders: GSHHG, by Wessel and Smith; borders are only a guide.")
    return notes


def _draw_legend(picture: Element, top: int, kinds: set[str], notes: Sequence[str]) -> int:
    """Explain the kinds of mark and line that the map has, and return where the legend ends."""
    legend = _add(picture, "g", fill=_QUIET, font_size=12)
    _add(legend, "line", x1=0, x2=_WIDTH, y1=top, y2=top, stroke=_RULE)
    x = float(_INSET)
    y = top + _LINE_HEIGHT
    for kind, (words, size) in (_MARK_KEYS | _LINK_KEYS).items():
        if kind not in kinds:
            continue
        if kind in _MARK_KEYS:
            _draw_mark(legend, kind, (x + 7, y - 4), size)
        else:
            _draw_line(legend, kind, (x, y - 4), (x + 14, y - 4), size)
        _add(legend, "text", words, x=x + 20, y=y)
        x += 32 + _text_width(words)
    if notes:
        y += _LINE_HEIGHT
        _add(legend, "text", " ".join(notes), x=_INSET, y=y)
    return y + 12
