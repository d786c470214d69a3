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
from transforms.validation.parsing import parse_numbers, proper_names


@dataclass(frozen=True)
class Correction:
    place: Place
    table: str
    key: str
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


def _column(table: Table, name: str, place: Place) -> Column:
    for column in table.columns:
        if fold_header(column.name) == fold_header(name):
            return column
    raise refusal(place, f"{table.name} has no column {quoted(name)}.", suggest(name, table.names))


def read_corrections(rows: Rows, tables: list[str], source: Source, findings: Findings) -> list[Correction]:
    targets = {}
    for index, row in rows.frame.iterrows():
        with findings.collecting():
            name = next((table for table in tables if fold_header(table) == fold_header(row["table"])), None)
            if name is None:
                message = f"The study has no table {quoted(row['table'])} to correct."
                raise refusal(rows.place(index, "table"), message, suggest(row["table"], tables))
            targets[index] = (name, _column(TABLES[name], row["column"], rows.place(index, "column")))
    frame = rows.frame.copy()
    numeric = replace(rows, frame=frame.loc[[index for index, (_, column) in targets.items() if column.is_number]])
    # `was` may be the very text that is not a number, so only `now` must parse.
    for name, report in (("was", Findings()), ("now", findings)):
        column = replace(rows.table.column(name), kind="number")
        values = parse_numbers(numeric, [column], source, report)[name]
        for index, value in zip(numeric.frame.index, values, strict=True):
            if not np.isnan(value):
                frame.at[index, name] = repr(float(value)).removesuffix(".0")
    return [
        Correction(
            rows.place(index),
            name,
            frame.at[index, "key"],
            column,
            *frame.loc[index, ["was", "now", "reason"]],
        )
        for index, (name, column) in targets.items()
    ]


def _picked(rows: Rows, correction: Correction, nodes: Names) -> pd.Index:
    place, frame = correction.place.at(correction.place.row, "key"), rows.frame
    for term in filter(str.strip, correction.key.split(";")):
        name, equals, value = (piece.strip() for piece in term.partition("="))
        if not equals:
            raise refusal(
                place,
                f"{quoted(term.strip())} is not column=value.",
                "Write a key like node=Tehran; tier=small.",
            )
        column = _column(rows.table, name, place)
        texts = frame[column.name]
        if column.kind == "node":
            texts, value = proper_names(texts, nodes), nodes.find(value) or value
        present = list(texts.unique())
        frame = frame[texts.isin([text for text in present if fold(text) == fold(value)])]
        if frame.empty:
            raise refusal(place, f"No row of {rows.table.name} fits {quoted(correction.key)}.", suggest(value, present))
    return frame.index


def _still_reads(text: str, typed: bool, correction: Correction) -> bool:
    if fold(text) in map(fold, (correction.was, *without_flags(pd.Series([correction.was], dtype="str")))):
        return True
    found = read_numbers(pd.Series([text, correction.was], dtype="str"), np.array([typed, False]))
    close = np.isclose([found.point[0], found.comma[0]], found.point[1], rtol=1e-12, atol=0)
    return correction.column.is_number and bool(close.any())


def apply_corrections(rows: Rows, corrections: list[Correction], nodes: Names, findings: Findings) -> list[Change]:
    """Changes `rows` in place; the schema `raw` keeps what the file says."""
    changes, frame = [], rows.frame
    for correction in (correction for correction in corrections if correction.table == rows.table.name):
        name = correction.column.name
        bit = 1 << rows.table.names.index(name)
        with findings.collecting():
            picked = _picked(rows, correction, nodes)
            for index, text in frame.loc[picked, name].drop_duplicates().items():
                if not _still_reads(text, bool(frame.at[index, "_typed"] & bit), correction):
                    raise refusal(
                        correction.place.at(correction.place.row, "was"),
                        f"The correction expects {quoted(correction.was)}, but "
                        f"{rows.place(index, name)} has {quoted(text)}.",
                        "The source has changed: remove the correction, or bring it up to date.",
                    )
            for index in picked:
                place = rows.place(index)
                what = (
                    correction.table,
                    correction.key,
                    name,
                    frame.at[index, name],
                    correction.now,
                    correction.reason,
                )
                changes.append(Change(*what, place.file, place.sheet, int(frame.at[index, "_row"])))
            frame.loc[picked, name] = correction.now
            frame.loc[picked, "_typed"] |= bit
            findings.notice(
                correction.place,
                f"Corrected {name} in {correction.table} ({correction.key}) from {quoted(correction.was)} "
                f"to {quoted(correction.now)}: {correction.reason}",
            )
    return changes
