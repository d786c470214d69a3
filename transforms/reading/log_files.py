"""A log's rows a batch at a time, from files of any size."""

import codecs
import csv
import gzip
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv as arrow_csv

from model.problem.arrays import Flags, Ints
from transforms.common import sizes
from transforms.common.code_pages import code_page, foreign_words
from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.common.names import suggest
from transforms.common.opening import decode, marked_encoding, read_bytes, without_path
from transforms.common.schema import LOG_COLUMNS, TABLES, Table
from transforms.reading.body import data_rows
from transforms.reading.columns import with_columns
from transforms.reading.files import WORKBOOK_PARTS, File, grids_of, members_of
from transforms.reading.grid import Grid
from transforms.reading.header import Header, named_header, no_header
from transforms.reading.long_form import without_overlong_rows
from transforms.reading.workbooks import OLD_EXCEL
from transforms.study.keys import Source

_STREAMED_FROM = 2_000_000  # bytes; a smaller text takes the general reader
_START_BYTES = 2_000_000  # from which the code page is told
_BLOCK_BYTES, _BATCH_ROWS = 1 << 24, 500_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, gzip.BadGzipFile, RuntimeError, pa.ArrowException)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True, eq=False)
class Batch:
    place: Place
    rows: Ints  # their numbers in the file
    texts: dict[str, Any]  # Arrow strings: by our name for a column, or as `where TITLE`; `first` is the file's first
    titles: dict[str, str]
    typed: dict[str, Flags]  # which cells the file marks as numbers
    separator: str = ""

    def at(self, position: int, column: str) -> Place:
        return self.place.at(int(self.rows[position]), self.titles.get(column, column))


def log_table(source: Source) -> Table:
    """Weights count only if the study names their column, and parcels only if they are summed."""
    demand, counting = TABLES["demand"], source.combine == "count"
    own = [column for column in demand.columns if not (counting and column.name == "parcels")]
    date, weight = LOG_COLUMNS
    extra = [replace(date, optional=not (source.dates or source.per_day)), *[weight] * ("weight_kg" in source.columns)]
    return replace(demand, columns=(*own, *extra), value="" if counting else demand.value)


def _layout(grid: Grid, source: Source, findings: Findings) -> tuple[Header, dict[str, int]]:
    table = log_table(source)
    if grid.cells.empty:
        raise refusal(grid.place, "It is empty.", "Fill it, or leave it out.")
    if (header := named_header(grid, table, source)) is None:
        raise no_header(grid, table, source)
    header = with_columns(grid, header, table, source, findings)
    columns = header.columns | {"first": int(grid.cells.columns[0])}
    for title in source.where:
        if len(found := header.answers_to(title)) != 1:
            titles = [header.title(at) for at in header.labels]
            raise refusal(
                grid.place, f"`where` names {quoted(title)}, which is not one column.", suggest(title, titles)
            )
        columns[f"where {title}"] = found[0]
    return header, columns


def _titles(header: Header, columns: dict[str, int]) -> dict[str, str]:
    return {name: header.title(at) for name, at in columns.items()}


def _whole(grid: Grid, source: Source, findings: Findings) -> Batch:
    header, columns = _layout(grid, source, findings)
    numbers = [columns[name] for name in ("parcels", "weight_kg") if name in columns]
    body = without_overlong_rows(grid, header, data_rows(grid, header.rows, (), numbers, source, findings)[0], findings)
    texts = {name: pa.array(body[at], pa.string()) for name, at in columns.items()}
    typed = (
        {} if grid.typed is None else {name: grid.typed.loc[body.index, at].to_numpy() for name, at in columns.items()}
    )
    return Batch(grid.place, body.index.to_numpy(), texts, _titles(header, columns), typed, grid.separator)


def _column_at(batch: Any, names: list[str], position: int) -> Any:
    """Pick a column by its position in the file, since a join gives several columns one name."""
    name = names[position]
    namesakes = batch.schema.get_all_field_indices(name)
    return batch.column(namesakes[names[:position].count(name)])


def _parquet(stream: IO[bytes], place: Place, source: Source, findings: Findings) -> Iterator[Batch]:
    file, done = pq.ParquetFile(stream, pre_buffer=False, buffer_size=_BLOCK_BYTES), 1
    names = file.schema_arrow.names
    header, columns = _layout(Grid(place, pd.DataFrame([names], [1], dtype="str")), source, findings)
    for batch in file.iter_batches(_BATCH_ROWS, columns=list(dict.fromkeys(names[at] for at in columns.values()))):
        values = {name: _column_at(batch, names, at) for name, at in columns.items()}
        for name, column in values.items():
            if pa.types.is_timestamp(column.type):  # by the clock of its own zone
                values[name] = pc.local_timestamp(column).cast(pa.date32())
        typed = {
            name: np.ones(len(batch), bool)
            for name, v in values.items()
            if pa.types.is_floating(v.type) or pa.types.is_decimal(v.type)
        }
        texts = {name: column.cast(pa.string()).fill_null("") for name, column in values.items()}
        yield Batch(place, np.arange(len(batch)) + done + 1, texts, _titles(header, columns), typed)
        done += len(batch)


def _encoding_of(opener: Opener, start: bytes, place: Place, source: Source, findings: Findings) -> str:
    """Of a large text, whose first foreign letter may come late."""
    if encoding := marked_encoding(start, source.encoding):
        return encoding
    with opener() as stream:
        while block := stream.read(_START_BYTES) + stream.readline(_START_BYTES):
            if not block.isascii():
                is_utf8 = decode(block, None, place, findings).encode() == block
                return "utf-8" if is_utf8 else code_page(foreign_words(block)) or "utf-8"
    return "utf-8"


def _large_text(opener: Opener, start: bytes, place: Place, source: Source, findings: Findings) -> Iterator[Batch]:
    encoding = _encoding_of(opener, start, place, source, findings)
    head = codecs.getincrementaldecoder(encoding)("replace").decode(start[:200_000])
    sample = File(place.file, head[: max(head.rfind("\n"), head.rfind("\r")) + 1].encode())
    grid = next(grids_of(sample, log_table(source), source.model_copy(update={"encoding": None}), findings))
    header, columns = _layout(grid.without_blanks(), source, findings)
    assert grid.widths is not None
    done, odd = header.rows[-1], list[tuple[int, str]]()
    names = [str(at) for at in range(max(grid.widths[done - 1], np.bincount(grid.widths[done:], minlength=1).argmax()))]

    def set_aside(row: Any) -> str:
        odd.append((row.number, row.text))
        return "skip"

    def batch_of(numbers: Ints, cells: Any) -> Batch:
        return Batch(
            place,
            numbers,
            {name: cells[str(at)] for name, at in columns.items()},
            _titles(header, columns),
            {},
            grid.separator,
        )

    options = (
        arrow_csv.ReadOptions(
            use_threads=False,  # else a faulty row has no number
            block_size=_BLOCK_BYTES,
            column_names=names,
            skip_rows_after_names=done,
            encoding="utf8" if encoding.startswith("utf-8") else encoding,
        ),
        arrow_csv.ParseOptions(
            delimiter=grid.separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), include_columns=sorted({str(at) for at in columns.values()})
        ),
    )
    with opener() as stream:
        for cells in arrow_csv.open_csv(stream, *options):
            aside = [number for number, _ in odd]
            numbers = np.setdiff1d(np.arange(len(cells) + len(aside)) + done + 1, aside, assume_unique=True)[
                : len(cells)
            ]
            done = int(numbers.max(initial=done))
            yield batch_of(numbers, cells)
            if passed := [row for row in odd if row[0] <= done]:
                del odd[: len(passed)]
                yield batch_of(*_padded(passed, names, grid.separator, place))
    if odd:
        yield batch_of(*_padded(odd, names, grid.separator, place))


def _padded(rows: list[tuple[int, str]], names: list[str], separator: str, place: Place) -> tuple[Ints, Any]:
    """Rows with another number of cells than the header."""
    padded = []
    for number, text in rows:
        try:
            cells = next(csv.reader([text], delimiter=separator), [])
        except csv.Error:
            cells = [text] * (len(names) + 1)
        if any(cells[len(names) :]) or any("\n" in cell for cell in cells):
            remedy = (
                f"Put values that hold a {quoted(separator)} in double quotes, and look for one that is never closed."
            )
            raise refusal(place.at(number), f"The row {quoted(text)} does not fit the header.", remedy)
        padded.append((cells + [""] * len(names))[: len(names)])
    return np.array([number for number, _ in rows]), dict(
        zip(names, map(pa.array, zip(*padded, strict=True)), strict=True)
    )


@contextmanager
def _inside(opener: Opener, member: str | None) -> Iterator[IO[bytes]]:
    with opener() as outer, zipfile.ZipFile(outer).open(member) if member else gzip.GzipFile(fileobj=outer) as inner:
        yield inner  # type: ignore[misc]


def _batches(opener: Opener, place: Place, source: Source, findings: Findings, depth: int) -> Iterator[Batch]:
    with opener() as stream:
        start = stream.read(_START_BYTES + 1)
        archive = zipfile.ZipFile(stream) if start.startswith(b"PK\x03\x04") else None
        is_workbook = bool(WORKBOOK_PARTS & set(archive.namelist())) if archive else start.startswith(OLD_EXCEL)
        if depth > 2:
            raise refusal(place, "This is an archive inside an archive.", "Unpack the outer one.")
        if archive and not is_workbook:
            for name in members_of(archive, None if depth else source.member, place, findings):
                yield from _batches(
                    partial(_inside, opener, name), Place(f"{place.file}/{name}"), source, findings, depth + 1
                )
        elif start.startswith(b"\x1f\x8b"):
            yield from _batches(partial(_inside, opener, None), place, source, findings, depth + 1)
        elif start.startswith(b"PAR1"):
            yield from _parquet(stream, place, source, findings)
        elif is_workbook or len(start) <= _STREAMED_FROM:
            stream.seek(0)
            sizes.FILE.check(len(data := stream.read(sizes.FILE.most + 1)), place, whole=False)
            for grid in grids_of(File(place.file, data), log_table(source), source, findings):
                yield _whole(grid.without_blanks(), source, findings)
        else:
            yield from _large_text(opener, start, place, source, findings)


def batches_of(path: Path, name: str, source: Source, findings: Findings) -> Iterator[Batch]:
    place = Place(name)
    if not os.access(path, os.R_OK) or not path.is_file():
        read_bytes(path, place)  # to say why not
    try:
        yield from _batches(lambda: path.open("rb"), place, source, findings, 0)
    except (*_DAMAGE, UnicodeError) as error:
        remedy = (
            "Fetch or save it again. If it is text in another code page, name its `encoding` under `tables: demand:`."
        )
        raise refusal(place, f"The file cannot be read to its end ({str(error)[:120]}).", remedy) from None
    except OSError as error:
        raise without_path(error, name) from None
