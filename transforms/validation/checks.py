"""Pandera schemas, built from the column definitions, and their failures in the user's terms."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd
import pandera.pandas as pa

from transforms.common.findings import Findings, counted, figure, quoted, setting
from transforms.common.names import Names, suggest
from transforms.common.schema import EVERY, Column
from transforms.reading.workspace import MOST_ERRORS, Rows


@dataclass(frozen=True)
class Rule:
    name: str
    holds: Callable[[pd.Series], pd.Series]
    explain: Callable[[str], tuple[str, str]]


def _rules(column: Column, texts: pd.Series, names: Names | None) -> Iterator[Rule]:
    if not (column.optional or column.may_be_empty):
        yield Rule(
            "filled",
            lambda _: texts != "",
            lambda _: ("The cell is empty.", f"Give the {column.name}, or remove the row."),
        )
    if column.is_number:
        lowest = f"more than {figure(column.least)}" if column.positive else f"{figure(column.least)} or more"
        yield Rule(
            "least",
            lambda values: ~(values <= column.least if column.positive else values < column.least),
            lambda text: (f"{quoted(text)} is too small.", f"{column.name} must be {lowest}."),
        )
        yield Rule(
            "most",
            lambda values: ~(values > column.most) | (column.may_be_no_road & (values == float("inf"))),
            lambda text: (
                f"{quoted(text)} is too large.",
                f"{column.name} must be {figure(column.most)} or less."
                + " Are lat and lon swapped?" * (column.name == "lat"),
            ),
        )
    elif names is not None:
        allowed = {
            "",
            *(names.find(spelling) for spelling in names.spellings),
            *[EVERY] * column.may_be_every,
        }
        listed = {"node": "the nodes table", "commodity": "the commodities"}.get(column.kind)

        def explain(text: str) -> tuple[str, str]:
            remedy = suggest(text, names.spellings)
            if column.kind == "node":
                remedy += " A spelling can be added to a node's aliases."
                remedy += " `other_nodes: skip` under `tables:` leaves such rows out." * (column.name == "origin")
            return f"{quoted(text)} is not {f'in {listed}' if listed else f'a {column.name}'}.", remedy

        yield Rule("known", lambda values: values.isin(allowed), explain)


def check_rows(rows: Rows, texts: pd.DataFrame, names: Mapping[str, Names], findings: Findings) -> None:
    """`rows` are parsed and `texts` are as typed. `names` has what each column may refer to in other tables."""
    table = rows.table
    rules = {c.name: {rule.name: rule for rule in _rules(c, texts[c.name], names.get(c.name))} for c in table.columns}
    columns = {
        name: pa.Column(
            float if table.column(name).is_number else None,
            [pa.Check(rule.holds, error=rule.name, ignore_na=False) for rule in own.values()],
            nullable=True,
        )
        for name, own in rules.items()
    }
    schema = pa.DataFrameSchema(columns, unique=list(table.key) or None, name=table.name)
    try:
        schema.validate(rows.frame[table.names], lazy=True, inplace=True)
    except pa.errors.SchemaErrors as failure:
        for error in failure.schema_errors:
            if error.check == "multiple_fields_uniqueness":
                report_repeats(rows, rows.frame[list(table.key)], findings)
            else:
                name = error.schema.name
                rows.reject(findings, ~error.check_output, name, rules[name][error.check.error].explain, texts[name])


def report_repeats(rows: Rows, keys: pd.DataFrame, findings: Findings) -> None:
    keys = keys[keys.duplicated(keep=False) & (keys.iloc[:, 0] != "")]
    repeats = keys[keys.duplicated()]
    for index, key in repeats.head(MOST_ERRORS).iterrows():
        first, here = rows.place(keys.index[(keys == key).all(axis=1)][0]), rows.place(index)
        what = ", ".join(f"{name} {quoted(value)}" for name, value in key.items() if value)
        where = f"row {first.row}" if first.at() == here.at() else first
        summing = f" To add up such rows, give {setting('demand', 'combine: sum')}." * (rows.table.name == "demand")
        findings.error(here, f"This repeats {where}: {what}.", f"Keep one of the two, or merge them.{summing}")
    if len(repeats) > MOST_ERRORS:
        findings.error(rows.place(), f"{counted(len(repeats) - MOST_ERRORS, 'more row')} repeat earlier ones.")
