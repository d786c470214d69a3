"""Validate an input table with its Pandera schema, and tell each failure in the user's terms."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from pandera.errors import SchemaErrors

from transforms.common.findings import Findings, counted, figure, quoted, setting
from transforms.common.names import Names, suggest
from transforms.common.schema import Column
from transforms.reading.workspace import MOST_ERRORS, Rows


def check_rows(rows: Rows, texts: pd.DataFrame, names: Mapping[str, Names], findings: Findings) -> None:
    """Add an error to `findings` for each value that breaks the table's schema.

    `rows` are parsed and `texts` are as typed. `names` has what each column may refer to in other tables.
    """
    table = rows.table
    known = {column: {own.find(spelling) or "" for spelling in own.spellings} for column, own in names.items()}
    try:
        table.schema(known).validate(rows.frame[table.names], lazy=True, inplace=True)
    except SchemaErrors as failure:
        for error in failure.schema_errors:
            if error.check == "multiple_fields_uniqueness":
                report_repeats(rows, rows.frame[list(table.key)], findings)
                continue
            column = table.column(error.schema.name)
            faulty = ~error.check_output.reindex(rows.frame.index, fill_value=True)
            if error.check.error == "filled":
                faulty &= texts[column.name] == ""  # text that is no number has been reported by the parser
            explain = partial(_explain, error.check.error, column, names.get(column.name))
            rows.reject(findings, faulty, column.name, explain, texts[column.name])


def _explain(check: str, column: Column, names: Names | None, text: str) -> tuple[str, str]:
    """The message and the remedy for a cell that fails one of `Column.checks`."""
    if check == "filled":
        return "The cell is empty.", f"Give the {column.name}, or remove the row."
    if check == "least":
        lowest = f"more than {figure(column.least)}" if column.positive else f"{figure(column.least)} or more"
        return f"{quoted(text)} is too small.", f"{column.name} must be {lowest}."
    if check == "most":
        remedy = f"{column.name} must be {figure(column.most)} or less."
        if column.name == "lat":
            remedy += " Are lat and lon swapped?"
        return f"{quoted(text)} is too large.", remedy

    assert names is not None
    remedy = suggest(text, names.spellings)
    if column.kind == "commodity":
        return f"{quoted(text)} is not in the commodities.", remedy
    if column.kind != "node":
        return f"{quoted(text)} is not a {column.name}.", remedy
    remedy += " A spelling can be added to a node's aliases."
    if column.name == "origin":
        remedy += " `other_nodes: skip` under `tables:` leaves such rows out."
    return f"{quoted(text)} is not in the nodes table.", remedy


def report_repeats(rows: Rows, keys: pd.DataFrame, findings: Findings) -> None:
    """Add an error for each row whose key an earlier row has too. `keys` has the key's columns of each row."""
    keys = keys[keys.duplicated(keep=False) & (keys.iloc[:, 0] != "")]
    repeats = keys[keys.duplicated()]
    remedy = "Keep one of the two, or merge them."
    if rows.table.name == "demand":
        remedy += f" To add up such rows, give {setting('demand', 'combine: sum')}."
    for index, key in repeats.head(MOST_ERRORS).iterrows():
        first = rows.place(keys.index[(keys == key).all(axis=1)][0])
        here = rows.place(index)
        what = ", ".join(f"{name} {quoted(value)}" for name, value in key.items() if value)
        where = f"row {first.row}" if first.at() == here.at() else first
        findings.error(here, f"This repeats {where}: {what}.", remedy)
    if len(repeats) > MOST_ERRORS:
        findings.error(rows.place(), f"{counted(len(repeats) - MOST_ERRORS, 'more row')} repeat earlier ones.")
