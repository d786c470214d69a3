"""Writing workbooks in which text stays text: nothing becomes a formula, a link or a number."""

import io
import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

import xlsxwriter

Sheet = tuple[str, Sequence[str], Iterable[Sequence[Any]]]  # name, header, rows

_MOST_ROWS, _MOST_CHARACTERS = 1_048_576, 32_767
_TOO_LONG = (
    f"the text is cut, since a cell holds {_MOST_CHARACTERS:,} characters. `hubplan sql --format csv` has it whole."
)


def workbook_bytes(sheets: Iterable[Sheet], tell: Callable[[str], object]) -> bytes:
    """A table that is too long for one sheet goes on in the next. `tell` hears of text that no cell can hold."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        kinds = {"head": {"bold": True, "bottom": 1}, "text": {"num_format": "@"}, "large": {"num_format": "#,##0"}}
        styles = {
            name: book.add_format(kind) for name, kind in (kinds | {"time": {"num_format": "yyyy-mm-dd hh:mm"}}).items()
        }
        for name, header, rows in sheets:
            sheet = _new_sheet(book, name, header, styles)
            for count, row in enumerate(rows):
                page, line = divmod(count, _MOST_ROWS - 1)
                if page and not line:
                    sheet = _new_sheet(book, f"{name} {page + 1}", header, styles)
                for column, value in enumerate(row):
                    if isinstance(value, str) and len(value.encode("utf-16-le", "replace")) > 2 * _MOST_CHARACTERS:
                        tell(f"Sheet {sheet.name}, row {line + 2}, column {header[column]}: {_TOO_LONG}")
                        value = (
                            value.encode("utf-16-le", "replace")[: 2 * _MOST_CHARACTERS - 12].decode(
                                "utf-16-le", "ignore"
                            )
                            + " [cut]"
                        )
                    _write(sheet, line + 1, column, value, styles)
        for sheet in book.worksheets():
            sheet.autofit(400)
    return stream.getvalue()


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
    elif isinstance(value, datetime):
        sheet.write_datetime(row, column, value, styles["time"])
    elif value is not None and (text := str(value)):
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], styles["text"])
        else:
            sheet.write_string(row, column, text, styles["text"])
