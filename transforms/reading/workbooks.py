"""Read workbooks and Parquet files into grids. Their cells know whether they are numbers.

Calamine reads the values of a workbook. What it does not tell, such as errors and hidden rows, comes from the XML of an
.xlsx or .ods file, and from xlrd for an .xls file.
"""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from transforms.common import sizes
from transforms.common.findings import Place, refusal
from transforms.reading.clocks import as_clock
from transforms.reading.grid import Grid, trimmed
from transforms.reading.open_document import Unseen, is_open_document, unseen_in

OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # how an .xls file starts


def open_workbook(data: bytes, place: Place) -> CalamineWorkbook:
    """Open a workbook, unless it is damaged, locked, or too large when unzipped."""
    try:
        if data.startswith(b"PK"):
            sizes.UNZIPPED.check(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()), place)
        return CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile) as error:
        remedy = "Open it in a spreadsheet program, and save it again as .xlsx without a password."
        raise refusal(place, f"The workbook cannot be read ({error}).", remedy) from None


def sheet_names(workbook: CalamineWorkbook) -> list[str]:
    """List the sheets that have cells, as against charts and macros."""
    return [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def load_sheet(data: bytes, workbook: CalamineWorkbook, place: Place) -> CalamineSheet:
    """Load the sheet that `place` names. `data` is the file from which the workbook was opened.

    Calamine lays out the whole rectangle up to the last cell, and aborts the process if that does not fit in memory.
    So a wide sheet is measured first.
    """
    try:
        _, xml = _book_and_sheet_xml(data, place.sheet)
        columns = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))  # a cell with content is not self-closing
        width = max((_column_number(name.decode()) for name in columns), default=0)
        if width > 100:
            height = max(map(int, re.findall(rb' r="[A-Z]+(\d+)"[^>]*(?<!/)>', xml)))
            sizes.CELLS.check(width * height, place)
        return workbook.get_sheet_by_name(place.sheet)
    except (CalamineError, zipfile.BadZipFile, zlib.error, KeyError) as error:
        raise refusal(place, f"The sheet cannot be read ({error}).", "Save the workbook again.") from None


def sheet_grid(data: bytes, workbook: CalamineWorkbook, place: Place) -> Grid:
    """Read the sheet that `place` names.

    Error cells and formulas that were never calculated get a text. Calamine gives both as empty, and an empty cell can
    mean that there is no limit.
    """
    sheet = load_sheet(data, workbook, place)
    rows = sheet.to_python(skip_empty_area=False)
    unseen = _unseen(data, place)
    for row, column, text in unseen.faults:
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < width:  # a cell merged downwards holds for each row
            for values in rows[top + 1 : bottom + 1]:
                values[left] = rows[top][left]

    index = pd.RangeIndex(1, len(rows) + 1)
    cells = pd.DataFrame([[_text(value) for value in row] for row in rows], index, dtype="str")
    typed = pd.DataFrame([[type(value) in (int, float) for value in row] for row in rows], index, dtype=bool)
    return Grid(place, cells.apply(trimmed), typed, hidden=tuple(unseen.hidden_rows))


def _unseen(data: bytes, place: Place) -> Unseen:
    if data.startswith(OLD_EXCEL):
        return Unseen(list(_xls_faults(data, place.sheet)), list(_xls_hidden_rows(data, place.sheet)))
    if is_open_document(data):
        return unseen_in(data, place)
    return Unseen(list(_xlsx_faults(data, place.sheet)), list(_xlsx_hidden_rows(data, place.sheet)))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return as_clock(value)
    return str(value)


def _xls_hidden_rows(data: bytes, sheet: str) -> Iterator[int]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, formatting_info=True, logfile=io.StringIO())
    yield from sorted(row + 1 for row, about in book.sheet_by_name(sheet).rowinfo_map.items() if about.hidden)


def _xlsx_hidden_rows(data: bytes, sheet: str) -> Iterator[int]:
    _, xml = _book_and_sheet_xml(data, sheet)
    if not re.search(rb'hidden="(1|true)"', xml):
        return
    for tag in re.findall(rb"<(?:\w+:)?row [^>]*>", xml):
        number = re.search(rb' r="(\d+)"', tag)
        if number and re.search(rb' hidden="(1|true)"', tag):
            yield int(number[1])


def _xls_faults(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, the column (both from 0) and the text of each error cell."""
    import xlrd

    cells = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO()).sheet_by_name(sheet)
    for row in range(cells.nrows):
        for column, kind in enumerate(cells.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(cells.cell_value(row, column), "#ERROR")


def _xlsx_faults(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, the column (both from 0) and a text for each error cell and each formula never calculated."""
    book, xml = _book_and_sheet_xml(data, sheet)
    if not re.search(rb't="e"|<(\w+:)?f[ >/]', xml):
        return
    placeholders = (None, "0") if b'fullCalcOnLoad="1"' in book else (None,)  # as scripts write formulas
    for cell in ElementTree.fromstring(xml).iterfind(".//{*}c[@r]"):
        value = cell.findtext("{*}v") or None
        formula = cell.findtext("{*}f")
        if formula is not None and cell.get("t") != "str" and value in placeholders:
            text = f"={formula} (never calculated)"
        elif cell.get("t") == "e":
            text = value or "#ERROR"
        else:
            continue
        address = cell.attrib["r"]
        letters = address.rstrip("0123456789")
        yield int(address[len(letters) :]) - 1, _column_number(letters) - 1, text


def _book_and_sheet_xml(data: bytes, sheet: str) -> tuple[bytes, bytes]:
    """Return the XML of an .xlsx workbook and of one of its sheets. Both are empty for other formats."""
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return b"", b""
    book = archive.read("xl/workbook.xml")
    entry = next(item for item in ElementTree.fromstring(book).iterfind(".//{*}sheet") if item.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
    return book, archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _column_number(letters: str) -> int:
    """Count a column from 1, so that A is 1 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def parquet_grid(data: bytes, place: Place) -> Grid:
    """Read a Parquet file. The column names stand as row 1, as they would in a spreadsheet."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        sizes.ROWS.check(file.metadata.num_rows, place)
        sizes.CELLS.check(file.metadata.num_rows * file.metadata.num_columns, place)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        sizes.UNZIPPED.check(sum(group.total_byte_size for group in groups), place)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise refusal(place, f"The Parquet file cannot be read ({error}).", "Write it again.") from None
    cells = {}
    typed = {}
    for position, (name, values) in enumerate(zip(table.column_names, table.columns, strict=True)):
        texts = _as_texts(values)
        header = "" if name.startswith("__index_level_") else name  # pandas' name for an index that has none
        cells[position] = trimmed(pd.Series(pa.chunked_array([[header], *texts.chunks], texts.type), dtype="str"))
        typed[position] = pa.types.is_floating(values.type) or pa.types.is_decimal(values.type)
    index = pd.RangeIndex(1, len(table) + 2)
    return Grid(place, pd.DataFrame(cells).set_axis(index), pd.DataFrame(typed, index))


def _as_texts(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_duration(values.type):  # a cast would give the bare count of seconds or nanoseconds
        clocks = ["" if value is None else as_clock(value) for value in values.to_pylist()]
        return pa.chunked_array([clocks], pa.large_string())
    try:
        return values.cast(pa.large_string())
    except pa.ArrowException:
        texts = ["" if value is None else str(value) for value in values.to_pylist()]
        return pa.chunked_array([texts], pa.large_string())
