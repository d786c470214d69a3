"""Units that a header or a title names. A figure in any other unit than ours must not be taken as it stands."""

import re

from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.common.schema import Column, Table
from transforms.reading.grid import Grid
from transforms.study.keys import Source

_MULTIPLE = re.compile(
    r"thousand|million|billion|\bmiles?\b|\b1[ ,.']?000\b|['’]000|\b000s|tausend|\btsd\b|\bmio\b|\bbin\b|milyon|"
    "هزار|میلیون|میلیارد",
    re.IGNORECASE,
)
# A title may speak of "towns over 20 thousand" or "rates per 1000", so only the forms of a unit count there.
_MULTIPLE_IN_TITLE = re.compile(
    r"(?:\bin |\bx ?|× ?|[(\[] ?|^|, )(?:thousands?|millions?|billions?|tausend|1[ ,.']?000s?|bin|milyon)\b"
    r"(?! ?(?:\+|to\b|or\b|and\b))|['’]000|\b000s\b|(?<![\d ]) ?\bmiles\b|(?<![\d ]) ?(?:هزار|میلیون) (?:نفر|ریال)",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SHORT_MULTIPLES = {"k", "m", "mn", "mm", "mln", "bn", "000", "keur", "teur"}
_SMALL_CHANGE = {"p", "pence", "ct", "cent", "cents"}
_SHORT_TIMES = {"s", "sec", "secs", "second", "seconds", "mins", "minute", "d", "day", "days"}
_MEASURES = {
    "g", "gr", "gram", "grams", "kg", "lb", "lbs", "oz", "t", "ton", "tons", "tonne", "tonnes", "m3", "m³", "pallet",
    "pallets", "mi", "metre", "metres", "meter", "meters", "km", "min", "minutes",
}  # fmt: skip


_SPELLINGS = {
    "kg": ("kgs", "kilo", "kilos", "kilogram", "kilograms"),
    "t": ("ton", "tons", "tonne", "tonnes"),
    "l": ("litre", "litres", "liter", "liters"),
    "m3": ("m³", "cbm"),
}


def unit_in(label: str) -> str:
    """What a header has in brackets, in one spelling for each unit; empty if nothing."""
    unit = " ".join(_BRACKETS.findall(label)).strip().lower()
    return next((name for name, others in _SPELLINGS.items() if unit in others), unit.removesuffix("s"))


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.lower()))


def _foreign(label: str, column: Column) -> str | None:
    if found := _MULTIPLE.search(label):
        return found[0]
    others = _SHORT_MULTIPLES | (set() if column.kind == "count" else _MEASURES - _words(column.name))
    others |= _SHORT_TIMES if column.name == "hours" else set()
    others |= _SMALL_CHANGE if "cost" in column.name else set()
    return next((text for text in _BRACKETS.findall(label) if others & _words(text)), None)


def _refuse(what: str, unit: str, place: Place, column: Column, table: Table, source: Source) -> None:
    if column.name != table.value:
        remedy = "Convert them, and take the unit out of the header."
    elif "scale" in source.model_fields_set:
        return
    else:
        remedy = f"Give `scale` under `tables: {table.name}:`, as 1 if they are."
    raise refusal(place, f"The {what} says {quoted(unit)}, so the figures are not plain {column.name}.", remedy)


def check_header(label: str, place: Place, column: Column, table: Table, source: Source, findings: Findings) -> None:
    if column.in_payload_unit:
        return
    if unit := _foreign(label, column):
        _refuse("header", unit, place, column, table, source)
        return
    for remark in _BRACKETS.findall(label):
        if any(len(word) > 1 and word.isalpha() for word in _words(remark) - _words(column.name)):
            findings.notice(place, f"Took the figures as {column.name}, with no regard to {quoted(remark)}.")


def check_titles(grid: Grid, top: int, table: Table, source: Source, findings: Findings) -> None:
    """The rows above the header."""
    for row, text in ((row, text) for row, cells in grid.head.items() if row < top for text in cells.values()):
        if not _MULTIPLE_IN_TITLE.search(text):
            continue
        if table.is_pairs or table.name == "population":
            _refuse("title", text, grid.place.at(row), table.column(table.value), table, source)
        else:
            message = f"The title says {quoted(text)}, but the figures are taken as they stand."
            findings.warning(grid.place.at(row), message, "Convert any that are in another unit.")
