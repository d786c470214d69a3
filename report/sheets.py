"""Writing workbooks in which text stays text: nothing becomes a formula, a link or a number."""

import io
import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter

Sheet = tuple[str, Sequence[str], Iterable[Sequence[Any]]]  # name, header, rows

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767
_MOST_DIGITS, _CUT = 15, " [cut]"
_STYLES = {
    "head": {"bold": True, "bottom": 1},
    "text": {"num_format": "@"},
    "large": {"num_format": "#,##0"},
    "day": {"num_format": "yyyy-mm-dd"},
    "time": {"num_format": "yyyy-mm-dd hh:mm"},
}


def workbook_bytes(sheets: Iterable[Sheet], tell: Callable[[str], object]) -> bytes:
    """A table that is too long for one sheet goes on in the next. `tell` hears of text that no cell can hold."""
    stream, cuts = io.BytesIO(), []
    with xlsxwriter.Workbook(stream, {"remove_timezone": True, "in_memory": True}) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        for name, header, rows in sheets:
            sheet = _new_sheet(book, name, header, styles)
            for count, row in enumerate(rows):
                page, line = divmod(count, _MOST_ROWS - 1)
                if page and not line:
                    sheet = _new_sheet(book, f"{name} {page + 1}", header, styles)
                for column, value in enumerate(map(_as_cell, row)):
                    if isinstance(value, str) and (short := _fitted(value)) is not value:
                        cuts.append(f"Sheet {sheet.name}, row {line + 2}, column {header[column]}")
                        value = short
                    _write(sheet, line + 1, column, value, styles)
        for sheet in book.worksheets():
            sheet.autofit(400)
    if cuts:
        where = cuts[0] + f", and {len(cuts) - 1:,} more" * (len(cuts) > 1)
        tell(f"{where}: the text is cut, since a cell holds {_MOST_CHARACTERS:,} characters. CSV has it whole.")
    return stream.getvalue()


def _as_cell(value: object) -> object:
    """What a spreadsheet has no type for, or would round, becomes text."""
    if isinstance(value, Decimal):
        value = int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, int):
        return value if abs(value) < 10**_MOST_DIGITS else str(value)
    is_day = isinstance(value, date) and value.year > 1900
    return value if is_day or isinstance(value, float | None) else str(value)


def _fitted(text: str) -> str:
    """Excel counts in UTF-16, where an emoji takes two."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * _MOST_CHARACTERS:
        return text
    return units[: 2 * (_MOST_CHARACTERS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


def _new_sheet(book: Any, name: str, header: Sequence[str], styles: dict[str, Any]) -> Any:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    for column, title in enumerate(header):
        _write(sheet, 0, column, str(title), {"text": styles["head"]})
    return sheet


def _write(sheet: Any, row: int, column: int, value: object, styles: dict[str, Any]) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        if math.isfinite(value):
            sheet.write_number(row, column, value, styles["large"] if abs(value) >= 1e5 else None)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, styles["time" if isinstance(value, datetime) else "day"])
    elif value is not None and (text := str(value)):
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], styles["text"])
        else:
            sheet.write_string(row, column, text, styles["text"])
