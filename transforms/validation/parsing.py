"""From text to typed values. Pandera's own coercion is silent, so parsing comes first and names each failure."""

from functools import partial

import numpy as np
import pandas as pd

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, quoted
from transforms.common.names import Names, fold
from transforms.common.schema import EVERY, Column, Table
from transforms.reading.numbers import CURRENCY_SIGNS, NO_FIGURE, PERCENT_SIGNS, Readings, from_degrees, read_numbers
from transforms.reading.workspace import Rows
from transforms.study.keys import Source

_CURRENCY = f"[{CURRENCY_SIGNS}]"
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_NO_ROAD = ("noroad", "inf", "infinity", "∞")
_UNLIMITED = ("unlimited", "inf", "infinity", "∞")


def typed_bit(table: Table, column: str) -> int:
    """Return the bit of `_typed` which says that the file marks this column's cell as a number."""
    return 1 << table.names.index(column)


def parse_numbers(
    rows: Rows, columns: list[Column], source: Source, findings: Findings, uses_payloads: bool = True
) -> dict[str, Floats]:
    """Parse and scale each of the columns. NaN stands for an empty cell, and for one that has been reported.

    Unless the study `uses_payloads`, a column `size` or `payload` may hold remarks, like any that is not used.
    """
    readings = {}
    for column in columns:
        is_typed = (rows.frame["_typed"].to_numpy() & typed_bit(rows.table, column.name)) != 0
        readings[column.name] = read_numbers(rows.frame[column.name], is_typed)
    _check_one_currency(rows, [column for column in columns if "cost" in column.name], findings)

    numbers = {}
    for column in columns:
        texts = rows.frame[column.name]
        values, ambiguous = _under_decimal_marks(rows, column, readings, source, findings)
        if column.name in _HEMISPHERES:
            angles = np.isnan(values) & texts.str.contains("(?i)[°º˚NSEW]").to_numpy(bool)
            values[angles] = [from_degrees(text, _HEMISPHERES[column.name]) for text in texts[angles]]
        if column.most != 1:  # only a share may be a percentage
            values[texts.str.endswith(PERCENT_SIGNS).to_numpy(bool)] = np.nan
        _judge_words(rows, column, values, uses_payloads, findings)
        if ambiguous.any():
            _report_ambiguous(rows, column, readings[column.name], int(np.argmax(ambiguous)), findings)
            values[ambiguous] = np.nan
        numbers[column.name] = values * (source.scale if column.name == rows.table.value else 1)
    return numbers


def values_as_written(rows: Rows, source: Source) -> Floats:
    """Parse the table's value column without scaling it, and without reporting anything."""
    column = rows.table.column(rows.table.value)
    return parse_numbers(rows, [column], source.model_copy(update={"scale": 1.0}), Findings())[column.name]


def _under_decimal_marks(
    rows: Rows, column: Column, readings: dict[str, Readings], source: Source, findings: Findings
) -> tuple[Floats, Flags]:
    """Read a column under the decimal mark of each part. Also flag the cells that stay ambiguous."""
    reading = readings[column.name]
    part_of_row = rows.frame["_part"].to_numpy()
    values = reading.point.copy()
    ambiguous = np.zeros(len(values), dtype=bool)
    depends_on_mark = (reading.point != reading.comma) & ~(np.isnan(reading.point) & np.isnan(reading.comma))
    for part in np.unique(part_of_row[depends_on_mark]):
        in_part = part_of_row == part
        decimal = source.decimal or _decimal_mark(rows, column, readings, in_part, findings)
        if decimal is None:
            ambiguous |= in_part & reading.ambiguous
        else:
            values[in_part] = reading.under(decimal)[in_part]
    return values, ambiguous


def _judge_words(rows: Rows, column: Column, values: Floats, uses_payloads: bool, findings: Findings) -> None:
    """Report the filled cells that gave no number, but for words that the column allows. `values` changes in place."""
    texts = rows.frame[column.name]
    faulty = np.isnan(values) & (texts != "").to_numpy(bool)
    if not faulty.any():
        return
    if rows.table.published or (column.optional and rows.table.name == "nodes"):
        faulty &= ~texts.isin(NO_FIGURE).to_numpy(bool)
    elif column.in_payload_unit and not uses_payloads:
        message = f"{quoted(texts[faulty].iloc[0])} is not a number, so this column is not used."
        findings.notice(rows.place(texts.index[faulty][0], column.name), message)
        values[:] = np.nan
        return
    elif column.may_be_empty:
        faulty &= ~texts.str.lower().isin(_UNLIMITED).to_numpy(bool)
    elif column.may_be_no_road:
        no_road = texts.isin([text for text in texts[faulty].unique() if fold(text) in _NO_ROAD]).to_numpy(bool)
        values[no_road] = np.inf
        faulty &= ~no_road
    rows.reject(findings, faulty, column.name, partial(_explain_no_number, column))


def _check_one_currency(rows: Rows, columns: list[Column], findings: Findings) -> None:
    first_sign = ""
    for column in columns:
        texts = rows.frame[column.name]
        signs = texts[texts.str.contains(_CURRENCY)].str.extract(f"({_CURRENCY})", expand=False)
        for index, sign in signs.drop_duplicates().items():
            first_sign = first_sign or sign
            if sign != first_sign:
                message = f"{quoted(texts[index])} is in {sign}, and another cell is in {first_sign}."
                findings.error(rows.place(index, column.name), message, "Convert them to one currency.")


def _decimal_mark(
    rows: Rows, column: Column, readings: dict[str, Readings], in_part: Flags, findings: Findings
) -> str | None:
    """Tell a column's decimal mark in one part, or return None.

    The column's other cells decide by majority. Failing that, the other columns decide if they all agree. Failing that,
    it is told from what the column can hold.
    """
    reading = readings[column.name]
    points, commas = reading.evidence(in_part)
    if points or commas:
        return "." if points >= commas else ","
    points, commas = np.sum([other.evidence(in_part) for other in readings.values()], axis=0)
    if bool(points) != bool(commas):
        return "." if points else ","
    ambiguous = reading.ambiguous & in_part
    if not ambiguous.any():
        return "."
    return _likely_mark(rows, column, readings, int(np.argmax(ambiguous)), findings)


def _likely_mark(
    rows: Rows, column: Column, readings: dict[str, Readings], position: int, findings: Findings
) -> str | None:
    """Judge one ambiguous cell, such as 1.234, by its column and its file's separator."""
    reading = readings[column.name]
    index = rows.frame.index[position]
    has_point = abs(reading.point[position]) < abs(reading.comma[position])  # as the decimal mark, it gives less
    if column.most < 1000:
        return "." if has_point else ","
    if column.kind == "count":
        decimal = "," if has_point else "."
        reason = "since it counts whole things"
    elif has_point and rows.parts[rows.frame.at[index, "_part"]].separator == ",":
        decimal = "."
        reason = "since commas separate the cells"
    else:
        return None
    # The key holds for the whole table, so it states this choice only if it changes no other column or file.
    others = [other for name, other in readings.items() if name != column.name]
    is_alone = len(rows.parts) == 1 and all(
        np.array_equal(other.point, other.comma, equal_nan=True) for other in others
    )
    findings.choice(
        rows.place(index, column.name),
        f"Read {quoted(rows.frame.at[index, column.name])} as {reading.under(decimal)[position]:g}, {reason}.",
        f"`decimal` under `tables: {rows.table.name}:` changes that.",
        settled_by=f'decimal: "{decimal}"' if is_alone else "",
    )
    return decimal


def _report_ambiguous(rows: Rows, column: Column, reading: Readings, position: int, findings: Findings) -> None:
    index = rows.frame.index[position]
    findings.error(
        rows.place(index, column.name),
        f"{quoted(rows.frame.at[index, column.name])} is ambiguous: it is {reading.point[position]:g} if the decimal "
        f"mark is a point and {reading.comma[position]:g} if it is a comma, and no other cell tells which.",
        f'Give `decimal: "."` or `decimal: ","` under `tables: {rows.table.name}:`.',
    )


def _explain_no_number(column: Column, text: str) -> tuple[str, str]:
    reading = read_numbers(pd.Series([text], dtype="str"))
    if np.isnan(reading.point[0]) != np.isnan(reading.comma[0]):
        return f"{quoted(text)} has another decimal mark than the rest.", "Write all numbers in one way."
    remedy = "Write the figure alone, with no unit or remark"
    if text.startswith(("#", "=", "Err:")):
        remedy = "Have the spreadsheet calculate a figure there and save it again"
    if column.may_be_no_road:
        remedy += ", or `no road`"
    elif column.name == "capacity" and column.may_be_empty:
        remedy += ", or leave it empty for no limit"
    return f"{quoted(text)} is not a number.", f"{remedy}."


def proper_names(texts: pd.Series, names: Names) -> pd.Series:
    """Replace each text by the name it stands for. One that stands for none is left for validation to report."""
    codes, distinct = pd.factorize(texts)
    proper = [EVERY if fold(text) == EVERY else (names.find(text) or text) for text in distinct]
    return pd.Series(pd.Categorical(pd.array(proper, dtype="str")).take(codes), texts.index)
