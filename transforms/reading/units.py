"""Units that a header or a title names. A figure in any other unit than ours must not be taken as it stands."""

import re

import numpy as np

from model.problem.arrays import Floats
from transforms.common.findings import Findings, Place, quoted, refusal, setting
from transforms.common.schema import Column, Table
from transforms.reading.grid import Grid
from transforms.reading.vocabulary import multiple_in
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
# Other languages' multiples, which are units wherever they stand beside a word for people or in brackets.
_FAR_MULTIPLE = re.compile(
    r"[千万萬亿億]\s?[人件个個]|[(（:：]\s?百?[千万萬亿億]|[천만]\s?명|\b(?:тыс|тис|млн|tys|tis|mln)\.|"
    r"\b(?:тысяч\w*|milliers|migliaia|milhares|miles de|lakhs?|crores?|ribu|tuhat|tusen|ezer f|ألف|بالألف|بالآلاف)\b",
    re.IGNORECASE,
)
# The factor to suggest for a multiple. The first pattern that fits counts.
_SCALES = (
    ("[亿億]", 1e8), ("crore", 1e7), ("billion|میلیارد|bn", 1e9), ("百[万萬]|million|mio|milyon|mln|млн|میلیون", 1e6),
    ("lakh", 1e5), ("[万萬만]|ten.thousand|10[ ,.']?000", 1e4),
    (r"thousand|000|tausend|tsd|\bbin\b|\bk\b|هزار|[千천]|т[ыи]с|t[yi]s\.|millier|migliaia|milhares|miles de", 1e3),
    ("en miles", 1e3),
)  # fmt: skip
# By column: the words for its own unit.
_OWN_UNITS = {
    "km": ("km", "kms", "kilometres", "kilometers"),
    "hours": ("hours", "hour", "h", "hr", "hrs"),
    "weight_kg": ("kg", "kgs"),
}
# By column: the words for other units, each with the factor that converts it, or with 0 if none is to be suggested.
_OTHER_UNITS = {
    "km": dict.fromkeys(("miles", "mile", "mi", "meilen", "millas", "миль"), 1.609344)
    | dict.fromkeys(("m", "metres", "meters", "metre", "meter", "metros", "mètres", "м"), 0.001)
    | {"ft": 0.0003048, "feet": 0.0003048}
    | dict.fromkeys(("min", "mins", "minutes", "sec", "seconds", "hours", "hrs", "duration"), 0.0),
    "hours": dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 1 / 60)
    | dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600)
    | {"days": 24.0, "day": 24.0},
    "weight_kg": dict.fromkeys(("g", "gr", "grams", "lb", "lbs", "pounds", "oz", "t", "tonnes"), 0.0),
}
# Text in brackets, or a short text after a colon.
_REMARK = re.compile(r"(?<=[(\[（【])[^()\[\]（）【】]+(?=[)\]）】])|(?<=[:：])[^:：]{1,20}$")
# Where a text has a multiple that is no unit: "over 20 thousand", "per thousand", "to the nearest thousand".
_QUANTITY = re.compile(
    r"(?i)(?<![\d.,'’])(?!1[ ,.']?000|000|(?:19|20)\d\d\b)\d(?:[\d.,]*\d)? ?[^\W\d]+|"
    r"\b(?:per|pro|por|par|je|nearest|square|sq\.?) \w+"
)
_THOUSAND_AS_UNIT = re.compile(r"(?i)(?:[:：=]|\b(?:en|em|i|v|w|в))\s*1[ ,.']?000\b(?![ ,.']?\d)")
_GOODS = {"t", "ton", "tons", "tonne", "tonnes", "tonnen", "kg", "lb", "lbs", "m3", "m³", "pallets"}  # and no parcels
FEWEST_PEOPLE = 1000  # in a typical area that a carrier would make a node
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CLOCK_FORMAT = re.compile(r"(?i)\b(?:h+|hours|std):(?:minutes|min|m+)(?::s\w*)?")  # which names no other unit
# These words count as units only in brackets.
_SHORT_MULTIPLES = {"k", "m", "mn", "mm", "mln", "bn", "000", "keur", "teur"}
_SMALL_CHANGE = {"p", "pence", "ct", "cent", "cents"}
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
    """Return what a header has in brackets, in one spelling for each unit. It is empty if there is nothing."""
    unit = " ".join(_BRACKETS.findall(label)).strip().lower()
    return next((name for name, others in _SPELLINGS.items() if unit in others), unit.removesuffix("s"))


def check_header(label: str, place: Place, column: Column, table: Table, source: Source, findings: Findings) -> None:
    """Refuse a column's header if it names another unit, and mention any other remark that it has in brackets."""
    if column.in_payload_unit:
        return
    label = _CLOCK_FORMAT.sub("", label)
    if unit := _other_unit(label, column):
        refuse_unless_scaled("header", unit, place, column, table, source)
        return
    if column.name in source.per:  # which says what the remark means
        return
    for remark in _BRACKETS.findall(label):
        if any(len(word) > 1 and word.isalpha() for word in _words(remark) - _words(column.name)):
            findings.choice(place, f"Took the figures as {column.name}, with no regard to {quoted(remark)}.")


def check_titles(grid: Grid, top: int, table: Table, source: Source, findings: Findings) -> None:
    """Look for a unit above the row `top`. It is refused where it can only mean the table's value, else warned of."""
    titles = [(row, text) for row, cells in grid.head.items() if row < top for text in cells.values()]
    for row, text in titles:
        if not (_MULTIPLE_IN_TITLE.search(text) or _FAR_MULTIPLE.search(text) or other_unit_in_note(text, table)):
            continue
        if table.value and (table.is_pairs or table.name == "population"):
            refuse_unless_scaled("title", text, grid.place.at(row), table.column(table.value), table, source)
        else:
            message = f"The title says {quoted(text)}, but the figures are taken as they stand."
            findings.warning(grid.place.at(row), message, "Convert any that are in another unit.")


def other_unit_in_note(text: str, table: Table) -> bool:
    """Tell whether a sentence names a multiple, or another unit of the table's value, as the unit of figures."""
    text = _QUANTITY.sub("", text)
    if table.value != "km":  # miles are then about something else, unless they are Spanish thousands
        text = re.sub(r"(?i)(?<!\ben )(?<!\()\bmiles\b(?! de)", "", text)
    if _MULTIPLE_IN_TITLE.search(text) or _FAR_MULTIPLE.search(text) or _THOUSAND_AS_UNIT.search(text):
        return True
    return _names_other_unit(text, table) or multiple_in(text) is not None


def other_unit_in_cell(text: str, table: Table, is_unit: bool) -> bool:
    """Tell whether a cell beside the figures gives them another unit. `is_unit` says that its header announces one."""
    units = set(_OTHER_UNITS.get(table.value, ()))
    if table.value == "parcels":
        units |= _GOODS
    if is_unit:
        is_multiple = _MULTIPLE.search(text.replace("_", " ")) or re.fullmatch(r"x 10+", text) or text.lower() == "k"
        if is_multiple or units & _words(text):
            return True
    elif len(text) > 3 and text.lower() in units - _GOODS - {"day", "days", "duration"}:
        return True
    return len(text.split()) <= 4 and other_unit_in_note(text, table)


def check_small_counts(titles: list[str], figures: Floats, place: Place, table: Table, source: Source) -> None:
    """Refuse populations that are too small to be people, if a title above them has a remark.

    No list has every language's units, so that remark may be one.
    """
    remarks = [remark for title in titles for remark in _REMARK.findall(title) if re.search(r"[^\W\d]", remark)]
    figures = figures[figures > 0]
    if not remarks or len(figures) <= 2 or "scale" in source.model_fields_set:
        return
    typical = np.median(figures)
    if typical < FEWEST_PEOPLE:
        message = f"The figures are small for people, such as {typical:g}, and {quoted(remarks[0])} may be a unit."
        remedy = f"Give {setting(table.name, 'scale: 1000')}, or another factor; 1 if they are people."
        raise refusal(place, message, remedy)


def _words(text: str) -> set[str]:
    """Split a text into lower-case words, also where they are joined, as in distance_miles and DistanceMiles."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()))


def _other_unit(label: str, column: Column) -> str | None:
    """Return the part of a header that names a multiple, or a unit that is not the column's."""
    if multiple := _MULTIPLE.search(label.replace("_", " ")) or _FAR_MULTIPLE.search(label):
        return multiple[0]
    own_words = _words(" ".join((column.name, *column.synonyms)))
    if not _words(label) <= own_words and (foreign := multiple_in(label)):
        return foreign[0]

    other_units = _OTHER_UNITS.get(column.name, {})
    units_in_brackets = _SHORT_MULTIPLES | set(other_units)
    if column.kind != "count":
        units_in_brackets |= _MEASURES - _words(column.name)
    if "cost" in column.name:
        units_in_brackets |= _SMALL_CHANGE
    for remark in _BRACKETS.findall(label):
        if units_in_brackets & _words(remark):
            return str(remark)

    words = _words(label)
    if words.isdisjoint(_OWN_UNITS.get(column.name, ())):
        for unit in other_units:
            # A short word such as `min` may be a minimum, unless it ends the label.
            if unit in words and (len(unit) > 3 or label.lower().endswith(unit)):
                return unit
    return None


def _names_other_unit(title: str, table: Table) -> bool:
    """Tell whether a title has another unit of the table's value in brackets, or ends as in "Distances in metres"."""
    units = [*_BRACKETS.findall(title), *re.findall(r"(?i)\bin (\w+)\W*$", title)]
    return any(unit.strip().lower() in _OTHER_UNITS.get(table.value, {}) for unit in units)


def scale_of(unit: str, column: Column) -> float | None:
    """Return the factor to suggest for a text that names a unit. It is None or 0 if that is not known."""
    words = _words(unit)
    for word, scale in _OTHER_UNITS.get(column.name, {}).items():
        if word in words:
            return scale
    if power := re.fullmatch(r"x (10+)", unit):
        return float(power[1])
    for pattern, scale in _SCALES:
        if re.search(pattern, unit, re.IGNORECASE):
            return scale
    foreign = multiple_in(unit)
    return foreign[1] if foreign else None


def refuse_unless_scaled(what: str, unit: str, place: Place, column: Column, table: Table, source: Source) -> None:
    """Refuse figures in another unit. `scale` settles it, but applies to the table's value alone."""
    if column.name != table.value:
        remedy = "Convert them, and take the unit out of the header."
    elif "scale" in source.model_fields_set:
        return
    else:
        scale = scale_of(unit, column)
        line = f"scale: {scale:.12g}" if scale else "scale: FACTOR"
        remedy = f"Give {setting(table.name, line)}, or `scale: 1` if they are."
    raise refusal(place, f"The {what} says {quoted(unit)}, so the figures are not plain {column.name}.", remedy)
