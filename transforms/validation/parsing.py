"""From text to typed values. Pandera's own coercion is silent, so parsing comes first and names each failure."""

import numpy as np
import pandas as pd

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, quoted
from transforms.common.names import Names, fold
from transforms.common.schema import EVERY, Column
from transforms.reading.numbers import CURRENCY_SIGNS, NO_FIGURE, Readings, from_degrees, read_numbers
from transforms.reading.workspace import Rows
from transforms.study.keys import Source

_CURRENCY = f"[{CURRENCY_SIGNS}]"
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_NO_ROAD = ("noroad", "inf", "infinity", "∞")
_UNLIMITED = ("unlimited", "inf", "infinity", "∞")


def parse_numbers(
    rows: Rows, columns: list[Column], source: Source, findings: Findings, payloads_count: bool = True
) -> dict[str, Floats]:
    """NaN stands for an empty cell, and for one that has been reported.

    Unless payloads count in the study, a column `size` or `payload` may hold remarks, like any that is not used.
    """
    frame, table = rows.frame, rows.table
    bits, part = frame["_typed"].to_numpy(), frame["_part"].to_numpy()
    readings = {c.name: read_numbers(frame[c.name], (bits >> table.names.index(c.name)) & 1 == 1) for c in columns}
    _one_currency(rows, [column for column in columns if "cost" in column.name], findings)
    numbers = {}
    for column in columns:
        texts, reading = frame[column.name], readings[column.name]
        values, unsettled = reading.point.copy(), np.zeros(len(frame), dtype=bool)
        differs = (reading.point != reading.comma) & ~(np.isnan(reading.point) & np.isnan(reading.comma))
        for position in np.unique(part[differs]):
            here = part == position
            decimal = source.decimal or _decimal_mark(rows, column, readings, here, findings)
            if decimal is None:
                unsettled |= here & reading.ambiguous
            values[here] = reading.under(decimal or ".")[here]
        if column.name in _HEMISPHERES:
            angles = np.isnan(values) & texts.str.contains("(?i)[°º˚NSEW]").to_numpy(bool)
            values[angles] = [from_degrees(text, _HEMISPHERES[column.name]) for text in texts[angles]]
        if column.most != 1:
            values[texts.str.endswith(("%", "٪")).to_numpy(bool)] = np.nan
        faulty = np.isnan(values) & (texts != "").to_numpy(bool)
        if table.published or (column.optional and table.name == "nodes"):
            faulty &= ~texts.isin(NO_FIGURE).to_numpy(bool)
        elif column.in_payload_unit and faulty.any() and not payloads_count:
            message = f"{quoted(texts[faulty].iloc[0])} is not a number, so this column is not used."
            findings.notice(rows.place(texts.index[faulty][0], column.name), message)
            values[:], faulty[:] = np.nan, False
        elif column.may_be_empty and faulty.any():
            faulty &= ~texts.str.lower().isin(_UNLIMITED).to_numpy(bool)
        elif column.may_be_no_road and faulty.any():
            values[closed := texts.isin([text for text in texts[faulty].unique() if fold(text) in _NO_ROAD])] = np.inf
            faulty &= ~closed.to_numpy(bool)
        rows.reject(findings, faulty, column.name, lambda text, c=column: _not_a_number(text, c))  # type: ignore[misc]
        if unsettled.any():
            _ambiguous(rows, column, reading, int(np.argmax(unsettled)), findings)
            values[unsettled] = np.nan
        numbers[column.name] = values * (source.scale if column.name == table.value else 1)
    return numbers


def _one_currency(rows: Rows, columns: list[Column], findings: Findings) -> None:
    first = ""
    for column in columns:
        texts = rows.frame[column.name]
        signs = texts[texts.str.contains(_CURRENCY)].str.extract(f"({_CURRENCY})", expand=False)
        for index, sign in signs.drop_duplicates().items():
            if sign != (first := first or sign):
                message = f"{quoted(texts[index])} is in {sign}, and another cell is in {first}."
                findings.error(rows.place(index, column.name), message, "Convert them to one currency.")


def _decimal_mark(
    rows: Rows, column: Column, readings: dict[str, Readings], here: Flags, findings: Findings
) -> str | None:
    """What the column's other cells show, or the file's; then what the column can hold; else None."""
    own = readings[column.name]
    for evidence in ([own], list(readings.values())):
        point, comma = np.sum([reading.evidence(here) for reading in evidence], axis=0)
        if bool(point) != bool(comma) or (point and len(evidence) == 1):
            return "." if point >= comma else ","
    doubtful = own.ambiguous & here
    if not doubtful.any():
        return "."
    first = int(np.argmax(doubtful))
    index, smaller = rows.frame.index[first], abs(own.point[first]) < abs(own.comma[first])
    text, separator = rows.frame.at[index, column.name], rows.parts[rows.frame.at[index, "_part"]].separator
    if column.most < 1000:
        return "." if smaller else ","
    if column.kind == "count":
        decimal, reason = "," if smaller else ".", "since it counts whole things"
    elif separator == "," and smaller:
        decimal, reason = ".", "since commas separate the cells"
    else:
        return None
    findings.choice(
        rows.place(index, column.name),
        f"Read {quoted(text)} as {own.under(decimal)[first]:g}, {reason}.",
        f"`decimal` under `tables: {rows.table.name}:` changes that.",
    )
    return decimal


def _ambiguous(rows: Rows, column: Column, reading: Readings, position: int, findings: Findings) -> None:
    index = rows.frame.index[position]
    findings.error(
        rows.place(index, column.name),
        f"{quoted(rows.frame.at[index, column.name])} is ambiguous: it is {reading.point[position]:g} if the decimal "
        f"mark is a point and {reading.comma[position]:g} if it is a comma, and no other cell tells which.",
        f'Give `decimal: "."` or `decimal: ","` under `tables: {rows.table.name}:`.',
    )


def _not_a_number(text: str, column: Column) -> tuple[str, str]:
    reading = read_numbers(pd.Series([text], dtype="str"))
    if np.isnan(reading.point[0]) != np.isnan(reading.comma[0]):
        return f"{quoted(text)} has another decimal mark than the rest.", "Write all numbers in one way."
    empty = ", or leave it empty for no limit" if column.name == "capacity" and column.may_be_empty else ""
    empty = ", or `no road`" if column.may_be_no_road else empty
    return f"{quoted(text)} is not a number.", f"Write the figure alone, with no unit or remark{empty}."


def proper_names(texts: pd.Series, names: Names) -> pd.Series:
    """Each text replaced by the name it stands for. One that stands for none is left for validation to report."""
    codes, distinct = pd.factorize(texts)
    proper = [EVERY if fold(text) == EVERY else (names.find(text) or text) for text in distinct]
    return pd.Series(pd.Categorical(pd.array(proper, dtype="str")).take(codes), texts.index)
