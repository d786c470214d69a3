"""What calamine does not tell of an .ods sheet: its errors, its formulas without a result, and its hidden rows."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

from transforms.common import sizes
from transforms.common.findings import Place, refusal

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_WORTH_PARSING = re.compile(rb"""formula=|visibility=|value-type=["']error""")
_ERROR_TEXT = re.compile(r"#[^\W\d]|Err:\d")


@dataclass(frozen=True)
class Unseen:
    """The cells that calamine gives as empty although they are not, and the rows that are not shown."""

    faults: list[tuple[int, int, str]]  # the row, the column (both from 0) and a text for the cell
    hidden_rows: list[int]  # from 1


def is_open_document(data: bytes) -> bool:
    """Tell whether a workbook is an .ods file."""
    return data.startswith(b"PK") and "content.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def unseen_in(data: bytes, place: Place) -> Unseen:
    """Go through the XML of the sheet that `place` names. One element may stand for many equal rows or cells."""
    unseen = Unseen([], [])
    first_row = 0
    for row in _rows_of(data, place):
        rows = range(first_row, first_row + _repeats(row, "rows"))
        first_row = rows.stop
        first_column = 0
        for cell in (child for child in row if child.tag in _CELLS):
            columns = range(first_column, first_column + _repeats(cell, "columns"))
            first_column = columns.stop
            if text := _fault_of(cell):
                sizes.CELLS.check(rows.stop * columns.stop, place)
                unseen.faults.extend((*position, text) for position in itertools.product(rows, columns))
        is_hidden = row.get(f"{_TABLE}visibility", "visible") != "visible"
        if is_hidden and "".join(row.itertext()).strip():
            unseen.hidden_rows.extend(number + 1 for number in rows)
    return unseen


def _rows_of(data: bytes, place: Place) -> Iterator[ElementTree.Element]:
    xml = zipfile.ZipFile(io.BytesIO(data)).read("content.xml")
    if not _WORTH_PARSING.search(xml):
        return
    try:
        document = ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise refusal(place, f"The sheet cannot be read ({error}).", "Save the workbook again.") from None
    for sheet in document.iter(f"{_TABLE}table"):
        if sheet.get(f"{_TABLE}name") == place.sheet:
            yield from sheet.iter(f"{_TABLE}table-row")


def _repeats(element: ElementTree.Element, direction: str) -> int:
    return int(element.get(f"{_TABLE}number-{direction}-repeated", "1"))


def _fault_of(cell: ElementTree.Element) -> str:
    """Return a text for an error or for a formula that was never calculated. It is empty for any other cell."""
    paragraphs = cell.findall("{*}p")
    shown = "".join(text for paragraph in paragraphs for text in paragraph.itertext())
    formula = cell.get(f"{_TABLE}formula")
    # LibreOffice and Excel each mark an error with an attribute of their own, and OpenOffice only shows its text.
    is_marked = any(name.endswith("value-type") and kind == "error" for name, kind in cell.items())
    if is_marked or (formula and _ERROR_TEXT.match(shown)):
        return shown or "#ERROR"
    if formula is None or shown:
        return ""
    results = [value for name, value in cell.items() if name.startswith(_OFFICE) and name.endswith("value")]
    gives_empty_text = cell.get(f"{_OFFICE}string-value") == "" or (bool(paragraphs) and not results)
    if gives_empty_text or any(result not in ("", "0") for result in results):  # scripts write 0 as a placeholder
        return ""
    return f"={formula.partition('=')[2]} (never calculated)"
