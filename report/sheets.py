"""Writing workbooks in which text stays text: nothing becomes a formula, a link or a number."""

import io
import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import xlsxwriter

Sheet = tuple[str, Sequence[str], Iterable[Sequence[Any]]]  # name, header, rows

# Excel's limits.
_MOST_ROWS = 1_048_576
_MOST_CHARACTERS = 32_767
_MOST_DIGITS = 15

_CUT = " [cut]"
_STYLES = {
    "head": {"bold": True, "bottom": 1},
    "text": {"num_format": "@"},
    "large": {"num_format": "#,##0"},
    "day": {"num_format": "yyyy-mm-dd"},
    "time": {"num_format": "yyyy-mm-dd hh:mm"},
}


def workbook_bytes(sheets: Iterable[Sheet], tell: Callable[[str], object]) -> bytes:
    """Return the sheets as an xlsx file. `tell` is called with a warning if a text is too long for its cell."""
    stream = io.BytesIO()
    cut_cells = []
    with xlsxwriter.Workbook(stream, {"remove_timezone": True, "in_memory": True}) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        for table in sheets:
            cut_cells += _write_table(book, table, styles)
        for sheet in book.worksheets():
            sheet.autofit(400)
    if cut_cells:
        where = cut_cells[0]
        if len(cut_cells) > 1:
            where += f", and {len(cut_cells) - 1:,} more"
        tell(f"{where}: the text is cut, since a cell holds {_MOST_CHARACTERS:,} characters. CSV has it whole.")
    return stream.getvalue()


def _write_table(book: Any, table: Sheet, styles: dict[str, Any]) -> list[str]:
    """Write a table, going on in further sheets if it is too long for one. Return the cells whose text was cut."""
    name, header, rows = table
    sheet = _new_sheet(book, name, header, styles)
    cut_cells = []
    for count, row in enumerate(rows):
        page, line = divmod(count, _MOST_ROWS - 1)
        if page > 0 and line == 0:
            sheet = _new_sheet(book, f"{name} {page + 1}", header, styles)
        for column, value in enumerate(row):
            cell = _as_cell(value)
            if isinstance(cell, str):
                fitted = _fitted(cell)
                if fitted != cell:
                    cut_cells.append(f"Sheet {sheet.name}, row {line + 2}, column {header[column]}")
                cell = fitted
            _write(sheet, line + 1, column, cell, styles)
    return cut_cells


def _as_cell(value: object) -> object:
    """Turn a value into text if a spreadsheet has no type for it, or would round it."""
    if isinstance(value, Decimal):
        value = int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, int):
        return value if abs(value) < 10**_MOST_DIGITS else str(value)
    is_day = isinstance(value, date) and value.year > 1900
    return value if is_day or isinstance(value, float | None) else str(value)


def _fitted(text: str) -> str:
    """Cut a text to the length of a cell. Excel counts in UTF-16, where an emoji takes two."""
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
    elif value not in (None, ""):
        text = str(value)
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], styles["text"])
        else:
            sheet.write_string(row, column, text, styles["text"])
