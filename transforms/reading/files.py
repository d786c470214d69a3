"""Open the files of a table, each by what it holds rather than by its name."""

import fnmatch
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from python_calamine import CalamineWorkbook

from transforms.common import sizes
from transforms.common.findings import Findings, InputError, Place, in_yaml, quoted, refusal, some
from transforms.common.names import fold_header, suggest
from transforms.common.opening import read_bytes
from transforms.common.schema import Table
from transforms.reading.features import feature_grid, is_geojson
from transforms.reading.grid import Grid
from transforms.reading.text import text_grid
from transforms.reading.workbooks import OLD_EXCEL, load_sheet, open_workbook, parquet_grid, sheet_grid, sheet_names
from transforms.sources.local import TABLE_SUFFIXES, WORKBOOK
from transforms.sources.naming import is_litter
from transforms.study.keys import Source

# The bytes with which each format starts.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
PARQUET = b"PAR1"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass(frozen=True)
class File:
    """The content of a file, or of a member of an archive."""

    name: str  # as the user would recognise it
    data: bytes

    @property
    def is_workbook(self) -> bool:
        """Whether it is a spreadsheet. Other zip archives have been unpacked by now."""
        return self.data.startswith((OLD_EXCEL, b"PK"))


def files_of(paths: Mapping[Path, str], source: Source, findings: Findings) -> Iterator[File]:
    """Read each file under the name that `paths` gives it, and unpack the archives."""
    for path, name in paths.items():
        yield from _unpacked(File(name, read_bytes(path, Place(name))), source.member, findings)


def is_zipped_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell whether a zip archive is really an .xlsx, .xlsb or .ods workbook."""
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def nested_archive(place: Place) -> InputError:
    """Make the refusal of an archive that lies inside another."""
    return refusal(place, "This is an archive inside an archive.", "Unpack the outer one.")


def _unpacked(file: File, member: str | None, findings: Findings, nested: bool = False) -> Iterator[File]:
    place = Place(file.name)
    try:
        if file.data.startswith(GZIP) and not nested:
            yield from _unpacked(replace(file, data=_gunzipped(file.data, place)), member, findings, nested=True)
            return
        archive = zipfile.ZipFile(io.BytesIO(file.data)) if file.data.startswith(ZIP) else None
        if archive is None or is_zipped_workbook(archive):
            yield file
            return
        if nested:
            raise nested_archive(place)
        names = members_of(archive, member, place, findings)
        sizes.MEMBERS.check(len(names), place)
        sizes.UNZIPPED.check(sum(archive.getinfo(name).file_size for name in names), place)
        for name in names:
            yield from _unpacked(File(f"{file.name}/{name}", archive.read(name)), None, findings, nested=True)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise refusal(place, f"The file is damaged or locked ({error}).", "Fetch or save it again.") from None


def _gunzipped(data: bytes, place: Place) -> bytes:
    """Decompress the data. It is measured before it is kept, since the format does not state its size."""
    with gzip.open(io.BytesIO(data)) as stream:
        sizes.UNZIPPED.check(stream.seek(sizes.UNZIPPED.most + 1), place, whole=False)
    return gzip.decompress(data)


def members_of(archive: zipfile.ZipFile, member: str | None, place: Place, findings: Findings) -> list[str]:
    """List the members to read: those that fit the name or pattern `member`, or else all that look like tables."""
    names = sorted(
        entry.filename for entry in archive.infolist() if not entry.is_dir() and not is_litter(entry.filename)
    )
    if member:
        chosen = [name for name in names if _is_member(name, member)]
    else:
        chosen = [name for name in names if name.lower().endswith(TABLE_SUFFIXES)]
        chosen = chosen or [name for name in names if name.lower().endswith((".txt", ".json", ".geojson"))]
    if not chosen:
        message = f"The archive has no member {quoted(member)}." if member else "The archive holds no table."
        raise refusal(place, message, f"It holds: {some(names)}. Pick with `member` under `tables:`.")
    if not member and len(chosen) < len(names):
        skipped = [name for name in names if name not in chosen]
        findings.notice(place, f"Skipped members that are not tables: {some(skipped)}.")
    return chosen


def _is_member(name: str, wanted: str) -> bool:
    return wanted in (name, PurePosixPath(name).name) or fnmatch.fnmatch(name.lower(), wanted.lower())


def grids_of(file: File, table: Table, source: Source, findings: Findings) -> Iterator[Grid]:
    """Yield the one grid of a text, Parquet or GeoJSON file, or one for each sheet that the table takes."""
    place = Place(file.name)
    if file.data.startswith(PARQUET):
        yield parquet_grid(file.data, place)
    elif file.is_workbook:
        workbook = open_workbook(file.data, place)
        for name in _chosen_sheets(file, workbook, table, source, findings):
            yield sheet_grid(file.data, workbook, Place(file.name, name))
    elif is_geojson(file.data):
        yield feature_grid(file.data, source, place, findings)
    elif file.data.lstrip()[:1] == b"<" and b"<table" in file.data[:100_000].lower():
        remedy = "Open it in a spreadsheet program and save it as .xlsx."
        raise refusal(place, "This is a web page, not a table.", remedy)
    else:
        spellings = [spelling for column in table.columns for spelling in (column.name, *column.synonyms)]
        headers = {fold_header(header) for header in (*spellings, *source.columns.values())}
        needed = [column for column in table.columns if not column.optional and column.name not in source.values]
        yield text_grid(file.data, source, headers, len(needed), place, findings)


def _chosen_sheets(
    file: File, workbook: CalamineWorkbook, table: Table, source: Source, findings: Findings
) -> list[str]:
    """Pick the sheets that the study names, or the one that is named after the table, or the only one in use."""
    place = Place(file.name)
    names = sheet_names(workbook)
    chosen = _sheets_called(source.sheet or table.name, names)
    if not chosen and source.sheet:
        raise refusal(place, f"There is no sheet {quoted(source.sheet)}.", suggest(source.sheet, names))
    if not chosen:
        in_use = [name for name in names if load_sheet(file.data, workbook, Place(file.name, name)).start is not None]
        chosen = in_use or names[:1]
        if len(chosen) != 1:
            remedy = f'Pick one with `sheet` under `tables: {table.name}:`, or all with `sheet: "*"`.'
            raise refusal(place, f"The workbook has several sheets: {some(chosen)}.", remedy)
    if len(names) > len(chosen) and not source.sheet and file.name.lower() != WORKBOOK:
        message = f"Took the sheet {quoted(chosen[0])}, of {some(names)}."
        findings.choice(place, message, "`sheet` picks another.", settled_by=f"sheet: {in_yaml(chosen[0])}")
    return chosen


def _sheets_called(wanted: str, names: list[str]) -> list[str]:
    """Match a name exactly, or else as a pattern, or else in another spelling."""
    found = [name for name in names if name == wanted]
    if not found and "*" in wanted:
        found = [name for name in names if fnmatch.fnmatch(name.lower(), wanted.lower())]
    return found or [name for name in names if fold_header(name) == fold_header(wanted)][:1]
