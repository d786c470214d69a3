"""The words around a table's figures, any of which may give their unit: notes, and columns that have one value."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, quoted, refusal, setting
from transforms.common.schema import Table
from transforms.reading.body import Remark, footer_start
from transforms.reading.grid import HEAD_ROWS, SAMPLE_ROWS, Grid
from transforms.reading.header import Header
from transforms.reading.numbers import looks_numeric
from transforms.reading.units import (
    FEWEST_PEOPLE,
    other_unit_in_cell,
    other_unit_in_note,
    refuse_unless_scaled,
    scale_of,
)
from transforms.reading.vocabulary import words_of
from transforms.study.keys import Source

_UNIT_HEADER = re.compile(
    r"(?i)\bunit(?:s|é|à|ate)?\b|unit_|unidad|\buom\b|einheit|eenheid|enhe[td]|yksikkö|birim|jednost|jednot|egység|"
    r"единиц|одиниц|واحد|وحدة|单位|単位|단위"
)
_POWER_HEADER = re.compile(r"(?i)unit.?mult|power.?code")  # SDMX gives the unit as a power of ten
_PLAIN_UNITS = {
    "number", "nr", "no", "count", "unit", "units", "person", "persons", "people", "parcel", "parcels", "pieces", "pcs",
    "items", "shipments", "km", "h", "hours",
}  # fmt: skip
_MOST_UNITS = 10  # different ones in a column of units
_MOST_PEOPLE = 2e9  # in one area


def titles_above(grid: Grid, top: int) -> list[Remark]:
    """List the texts above the row `top`."""
    rows = {row: cells for row, cells in grid.head.items() if row < top}
    return [Remark(grid.place.at(row), text, "title") for row, cells in rows.items() for text in cells.values()]


def notes_below(grid: Grid, top: int, number_columns: Collection[int], items: pd.Index) -> list[Remark]:
    """List the notes under the table, and the lone texts near its start and its end. `items` are the rows of data."""
    body = grid.cells.loc[top + 1 :]
    start = footer_start(body, number_columns)
    ends = body if len(body) <= 2 * HEAD_ROWS else pd.concat([body.head(HEAD_ROWS), body.tail(HEAD_ROWS)])
    is_note = ((ends != "").sum(axis=1) == 1) & ~ends.index.isin(items)
    if start is not None:
        is_note |= ends.index >= start
    joint = grid.separator or " "  # a note in a text file is cut wherever it has the separator
    notes = {row: joint.join(filter(None, cells)) for row, *cells in ends[is_note].itertuples()}
    return [Remark(grid.place.at(row), text, "note") for row, text in notes.items() if not looks_numeric(text)]


def column_remarks(grid: Grid, header: Header, body: pd.DataFrame) -> list[Remark]:
    """List what the unused columns say that have one text throughout, or that are headed as units."""
    remarks = []
    for position in header.unused():
        title = header.title(position)
        texts = body[position].head(SAMPLE_ROWS)
        firsts = texts[texts != ""].drop_duplicates()
        is_unit = _UNIT_HEADER.search(title) is not None
        if len(firsts) > (_MOST_UNITS if is_unit else 1):
            continue
        for row, text in firsts.items():
            place = grid.place.at(row, title)
            if _POWER_HEADER.search(title) and re.fullmatch("[1-9]", text):
                remarks.append(Remark(place, f"x {10 ** int(text)}", "unit"))
            elif not looks_numeric(text) or (is_unit and re.fullmatch("1[ ,.']?000", text)):
                remarks.append(Remark(place, text, "unit" if is_unit else "column"))
    return remarks


def check_remarks(remarks: list[Remark], figures: Floats, table: Table, source: Source, findings: Findings) -> None:
    """Refuse figures that a remark gives another unit, unless the study has a `scale`. `figures` are some of them.

    A table with several kinds of figure gets a warning instead, since the remark may be about any of them.
    """
    is_about_value = table.is_pairs or table.name == "population"
    if is_about_value and "scale" in source.model_fields_set:
        return
    unread = []
    for remark in remarks:
        if remark.kind == "title":  # which is checked with the header
            continue
        if remark.kind == "note":
            unit = other_unit_in_note(remark.text, table)
        else:
            unit = other_unit_in_cell(remark.text, table, is_unit=remark.kind == "unit")
        what = "note" if remark.kind == "note" else "column"
        if unit and not is_about_value:
            message = f"The {what} says {quoted(remark.text)}, but the figures are taken as they stand."
            findings.warning(remark.place, message, "Convert any that are in another unit.")
        elif unit and not _would_be_too_many(remark.text, figures, table):
            refuse_unless_scaled(what, remark.text, remark.place, table.column(table.value), table, source)
        elif is_about_value and not unit:
            unread.append(remark)
    if unread:
        likeliest = min(unread, key=lambda remark: remark.kind != "unit")
        _doubt_unread(likeliest, figures, table, findings)


def _would_be_too_many(text: str, figures: Floats, table: Table) -> bool:
    """Tell whether a multiple would give an area more people than any has. It is then about other figures."""
    factor = scale_of(text, table.column(table.value)) or 1
    return table.name == "population" and float(np.nanmax(figures, initial=0)) > _MOST_PEOPLE / factor


def _doubt_unread(remark: Remark, figures: Floats, table: Table, findings: Findings) -> None:
    """Ask about words that were not understood, if they stand as the unit or the figures are unlike people."""
    given = figures[np.isfinite(figures)]
    remedy = f"Give {setting(table.name, 'scale: 1000')}, or another factor; 1 if they are plain {table.value}."
    fractions = given[given != np.round(given)]
    are_few = table.name == "population" and len(given) > 2 and np.median(given) < FEWEST_PEOPLE
    if are_few and 2 * len(fractions) > len(given):
        message = (
            f"The figures are not whole people, such as {fractions[0]:g}, and {quoted(remark.text)} may be a unit."
        )
        raise refusal(remark.place, message, remedy)
    if remark.kind == "unit" and table.value != "cost" and not _PLAIN_UNITS.issuperset(words_of(remark.text)):
        message = f"The unit {quoted(remark.text)} is not understood, so the figures are taken as they stand."
        findings.warning(remark.place, message, remedy)
    elif are_few and remark.kind != "unit":
        message = (
            f"The figures are small for people, such as {np.median(given):g}. Does {quoted(remark.text)} give a unit?"
        )
        findings.warning(remark.place, message, remedy)
