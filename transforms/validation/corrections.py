"""Apply the study's corrections to the text of its tables, and record each changed cell."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.common.names import Names, fold, fold_header, suggest
from transforms.common.schema import TABLES, Column, Table
from transforms.reading.numbers import read_numbers, without_flags
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.parsing import parse_numbers, proper_names, typed_bit


@dataclass(frozen=True)
class Correction:
    """One row of the table of corrections."""

    place: Place  # of that row
    table: str
    key: str  # picks the rows to change, as in "node=Tehran; tier=small"
    column: Column
    was: str  # a number is in Python's own notation here
    now: str
    reason: str


@dataclass(frozen=True)
class Change:
    """One line of the audit trail."""

    table_name: str
    key: str
    column_name: str
    was: str
    now: str
    reason: str
    file: str
    sheet: str
    file_row: int


def read_corrections(rows: Rows, tables: list[str], source: Source, findings: Findings) -> list[Correction]:
    """Read the table of corrections. One that names no column of the study's `tables` is reported and left out."""
    targets = {}
    for index in rows.frame.index:
        with findings.collecting():
            targets[index] = _target(rows, index, tables)

    frame = rows.frame.copy()
    numeric = replace(rows, frame=frame.loc[[index for index, (_, column) in targets.items() if column.is_number]])
    # `was` may be the very text that is not a number, so only `now` must parse.
    for name, report in (("was", Findings()), ("now", findings)):
        as_number = replace(rows.table.column(name), kind="number")
        values = parse_numbers(numeric, [as_number], source, report)[name]
        for index, value in zip(numeric.frame.index, values, strict=True):
            if not np.isnan(value):
                frame.at[index, name] = repr(float(value)).removesuffix(".0")

    corrections = []
    for index, (table, column) in targets.items():
        key, was, now, reason = frame.loc[index, ["key", "was", "now", "reason"]]
        corrections.append(Correction(rows.place(index), table, key, column, was, now, reason))
    return corrections


def _target(rows: Rows, index: int, tables: list[str]) -> tuple[str, Column]:
    """Find the table and the column that a correction changes."""
    written = rows.frame.at[index, "table"]
    for table in tables:
        if fold_header(table) == fold_header(written):
            return table, _column(TABLES[table], rows.frame.at[index, "column"], rows.place(index, "column"))
    message = f"The study has no table {quoted(written)} to correct."
    raise refusal(rows.place(index, "table"), message, suggest(written, tables))


def _column(table: Table, name: str, place: Place) -> Column:
    for column in table.columns:
        if fold_header(column.name) == fold_header(name):
            return column
    raise refusal(place, f"{table.name} has no column {quoted(name)}.", suggest(name, table.names))


def apply_corrections(rows: Rows, corrections: list[Correction], nodes: Names, findings: Findings) -> list[Change]:
    """Apply the corrections that are for this table. `rows` changes in place, while `raw` keeps what the file says."""
    changes = []
    for correction in corrections:
        if correction.table == rows.table.name:
            with findings.collecting():
                changes += _apply(rows, correction, nodes, findings)
    return changes


def _apply(rows: Rows, correction: Correction, nodes: Names, findings: Findings) -> list[Change]:
    frame = rows.frame
    name = correction.column.name
    bit = typed_bit(rows.table, name)
    picked = _picked_rows(rows, correction, nodes)
    for index, text in frame.loc[picked, name].drop_duplicates().items():
        if not _is_as_expected(text, bool(frame.at[index, "_typed"] & bit), correction):
            message = (
                f"The correction expects {quoted(correction.was)}, but {rows.place(index, name)} has {quoted(text)}."
            )
            remedy = "The source has changed: remove the correction, or bring it up to date."
            raise refusal(correction.place.at(correction.place.row, "was"), message, remedy)

    changes = [
        Change(
            table_name=correction.table,
            key=correction.key,
            column_name=name,
            was=frame.at[index, name],
            now=correction.now,
            reason=correction.reason,
            file=rows.place(index).file,
            sheet=rows.place(index).sheet,
            file_row=int(frame.at[index, "_row"]),
        )
        for index in picked
    ]
    frame.loc[picked, name] = correction.now
    frame.loc[picked, "_typed"] |= bit  # the new figure has a decimal point, whatever the file uses
    findings.notice(
        correction.place,
        f"Corrected {name} in {correction.table} ({correction.key}) from {quoted(correction.was)} "
        f"to {quoted(correction.now)}: {correction.reason}",
    )
    return changes


def _picked_rows(rows: Rows, correction: Correction, nodes: Names) -> pd.Index:
    """Find the rows that fit every term of a correction's key. A node may be given by any of its names."""
    place = correction.place.at(correction.place.row, "key")
    frame = rows.frame
    for term in filter(str.strip, correction.key.split(";")):
        name, equals, value = (piece.strip() for piece in term.partition("="))
        if not equals:
            remedy = "Write a key like node=Tehran; tier=small."
            raise refusal(place, f"{quoted(term.strip())} is not column=value.", remedy)
        column = _column(rows.table, name, place)
        texts = frame[column.name]
        if column.kind == "node":
            texts = proper_names(texts, nodes)
            value = nodes.find(value) or value
        present = list(texts.unique())
        frame = frame[texts.isin([text for text in present if fold(text) == fold(value)])]
        if frame.empty:
            raise refusal(place, f"No row of {rows.table.name} fits {quoted(correction.key)}.", suggest(value, present))
    return frame.index


def _is_as_expected(text: str, is_typed: bool, correction: Correction) -> bool:
    """Tell whether a cell still says what the correction expects: as text, or as a number under either decimal mark."""
    (unflagged,) = without_flags(pd.Series([correction.was], dtype="str"))
    if fold(text) in (fold(correction.was), fold(unflagged)):
        return True
    readings = read_numbers(pd.Series([text, correction.was], dtype="str"), np.array([is_typed, False]))
    expected = readings.point[1]
    close = np.isclose([readings.point[0], readings.comma[0]], expected, rtol=1e-12, atol=0)
    return correction.column.is_number and bool(close.any())
