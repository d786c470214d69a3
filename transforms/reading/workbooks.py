"""Workbooks and Parquet files, whose cells know whether they are numbers."""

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
from transforms.reading.grid import Grid, trimmed

OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def open_workbook(data: bytes, place: Place) -> CalamineWorkbook:
    try:
        if data.startswith(b"PK"):
            sizes.UNZIPPED.check(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()), place)
        return CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile) as error:
        remedy = "Open it in a spreadsheet program, and save it again as .xlsx without a password."
        raise refusal(place, f"The workbook cannot be read ({error}).", remedy) from None


def sheet_names(workbook: CalamineWorkbook) -> list[str]:
    return [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)


def load_sheet(data: bytes, workbook: CalamineWorkbook, place: Place) -> CalamineSheet:
    """Calamine lays out the whole rectangle up to the last cell, and aborts the process if that does not fit."""
    try:
        xml = _sheet_xml(data, place.sheet)[1]
        columns = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))  # a cell with content is not self-closing
        if (width := max((_column_number(name.decode()) for name in columns), default=0)) > 100:
            sizes.CELLS.check(width * max(map(int, re.findall(rb' r="[A-Z]+(\d+)"[^>]*(?<!/)>', xml))), place)
        return workbook.get_sheet_by_name(place.sheet)
    except (CalamineError, zipfile.BadZipFile, zlib.error, KeyError) as error:
        raise refusal(place, f"The sheet cannot be read ({error}).", "Save the workbook again.") from None


def sheet_grid(data: bytes, workbook: CalamineWorkbook, place: Place) -> Grid:
    sheet = load_sheet(data, workbook, place)
    rows = sheet.to_python(skip_empty_area=False)
    for row, column, text in _hidden_faults(data, place.sheet):
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < width:  # a cell merged downwards holds for each row
            for cells in rows[top + 1 : bottom + 1]:
                cells[left] = rows[top][left]
    index = pd.RangeIndex(1, len(rows) + 1)
    cells = pd.DataFrame([[_text(value) for value in row] for row in rows], index, dtype="str")
    typed = pd.DataFrame([[type(value) in (int, float) for value in row] for row in rows], index, dtype=bool)
    return Grid(place, cells.apply(trimmed), typed, hidden=tuple(_hidden_rows(data, place.sheet)))


def _hidden_rows(data: bytes, sheet: str) -> Iterator[int]:
    if data.startswith(OLD_EXCEL):
        import xlrd

        book = xlrd.open_workbook(file_contents=data, on_demand=True, formatting_info=True, logfile=io.StringIO())
        yield from sorted(row + 1 for row, about in book.sheet_by_name(sheet).rowinfo_map.items() if about.hidden)
    elif re.search(rb'hidden="(1|true)"', xml := _sheet_xml(data, sheet)[1]):
        for tag in re.findall(rb"<(?:\w+:)?row [^>]*>", xml):
            if re.search(rb' hidden="(1|true)"', tag) and (number := re.search(rb' r="(\d+)"', tag)):
                yield int(number[1])


def _sheet_xml(data: bytes, sheet: str) -> tuple[bytes, bytes]:
    """The XML of an .xlsx workbook and of one of its sheets; nothing for other formats."""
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
    return sum((ord(c) - ord("A") + 1) * int(26**power) for power, c in enumerate(reversed(letters)))


def _hidden_faults(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Error cells and formulas never calculated. Calamine gives both as empty, and empty can mean unlimited."""
    if data.startswith(OLD_EXCEL):
        import xlrd

        cells = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO()).sheet_by_name(sheet)
        for row in range(cells.nrows):
            for column, kind in enumerate(cells.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield row, column, xlrd.error_text_from_code.get(cells.cell_value(row, column), "#ERROR")
        return
    book, xml = _sheet_xml(data, sheet)
    if not re.search(rb't="e"|<(\w+:)?f[ >/]', xml):
        return
    placeholders = (None, "0") if b'fullCalcOnLoad="1"' in book else (None,)  # as scripts write formulas
    for cell in ElementTree.fromstring(xml).iterfind(".//{*}c[@r]"):
        value, formula = cell.findtext("{*}v") or None, cell.findtext("{*}f")
        uncalculated = formula is not None and cell.get("t") != "str" and value in placeholders
        if cell.get("t") == "e" or uncalculated:
            letters = cell.attrib["r"].rstrip("0123456789")
            text = f"={formula} (never calculated)" if uncalculated else value or "#ERROR"
            yield int(cell.attrib["r"][len(letters) :]) - 1, _column_number(letters) - 1, text


def parquet_grid(data: bytes, place: Place) -> Grid:
    """The column names stand as row 1, as they would in a spreadsheet."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        sizes.ROWS.check(file.metadata.num_rows, place)
        sizes.CELLS.check(file.metadata.num_rows * file.metadata.num_columns, place)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        sizes.UNZIPPED.check(sum(group.total_byte_size for group in groups), place)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise refusal(place, f"The Parquet file cannot be read ({error}).", "Write it again.") from None
    cells, typed = {}, {}
    for position, (name, values) in enumerate(zip(table.column_names, table.columns, strict=True)):
        try:
            texts = values.cast(pa.large_string())
        except pa.ArrowException:
            texts = pa.chunked_array([["" if v is None else str(v) for v in values.to_pylist()]], pa.large_string())
        header = "" if name.startswith("__index_level_") else name
        cells[position] = trimmed(pd.Series(pa.chunked_array([[header], *texts.chunks], texts.type), dtype="str"))
        typed[position] = pa.types.is_floating(values.type) or pa.types.is_decimal(values.type)
    index = pd.RangeIndex(1, len(table) + 2)
    return Grid(place, pd.DataFrame(cells).set_axis(index), pd.DataFrame(typed, index))
