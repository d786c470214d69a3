"""Read a shipment log a batch of rows at a time, from files of any size and format."""

import gzip
import hashlib
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from transforms.common import sizes
from transforms.common.findings import Findings, Place, refusal
from transforms.common.opening import read_bytes, without_path
from transforms.reading.body import data_rows
from transforms.reading.files import GZIP, PARQUET, ZIP, File, grids_of, is_zipped_workbook, members_of, nested_archive
from transforms.reading.grid import Grid, trimmed
from transforms.reading.log_batches import Batch, log_columns, log_table
from transforms.reading.log_clues import SAMPLE_ROWS
from transforms.reading.log_text import START_BYTES, Opener, text_batches, text_sample
from transforms.reading.long_form import without_overlong_rows
from transforms.reading.workbooks import OLD_EXCEL
from transforms.study.keys import Source

_STREAMED_FROM = 2_000_000  # bytes; a smaller text takes the general reader
_BLOCK_BYTES = 1 << 24
_PARQUET_BATCH_ROWS = 500_000
_DEEPEST_NESTING = 2  # of archives
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, gzip.BadGzipFile, RuntimeError, pa.ArrowException)


@dataclass(frozen=True)
class _Member:
    """A file, or a member of an archive, that is no archive itself."""

    opener: Opener
    place: Place
    start: bytes  # its first bytes
    is_workbook: bool

    @property
    def is_read_whole(self) -> bool:
        return self.is_workbook or len(self.start) <= _STREAMED_FROM


def batches_of(path: Path, name: str, source: Source, findings: Findings) -> Iterator[Batch]:
    """Yield the rows of one file of a log. `name` is what messages call the file."""
    with _reading(path, name):
        for member in _members(lambda: path.open("rb"), Place(name), source, findings, 0):
            if member.start.startswith(PARQUET):
                yield from _parquet_batches(member, source, findings)
            elif member.is_read_whole:
                for grid in _whole_grids(member, source, findings):
                    yield _batch_of_grid(grid, source, findings)
            else:
                yield from text_batches(member.opener, member.start, _BLOCK_BYTES, member.place, source, findings)


def digest_of(path: Path, name: str) -> str:
    """Return the SHA-256 hash of one file of a log."""
    with _reading(path, name), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sample_of(path: Path, name: str, source: Source, findings: Findings) -> Grid:
    """Return the first rows of one file of a log, with all its columns."""
    with _reading(path, name):
        member = next(_members(lambda: path.open("rb"), Place(name), source, findings, 0))
        if member.start.startswith(PARQUET):
            with member.opener() as stream:
                return _parquet_sample(pq.ParquetFile(stream), member.place)
        if member.is_read_whole:
            return next(_whole_grids(member, source, findings))
        grid, _ = text_sample(member.opener, member.start, member.place, source, findings)
        return grid.without_blanks()


@contextmanager
def _reading(path: Path, name: str) -> Iterator[None]:
    """Turn what goes wrong with a file into a refusal."""
    place = Place(name)
    if not os.access(path, os.R_OK) or not path.is_file():
        read_bytes(path, place)  # to say why not
    try:
        yield
    except (*_DAMAGE, UnicodeError) as error:
        remedy = (
            "Fetch or save it again. If it is text in another code page, name its `encoding` under `tables: demand:`."
        )
        raise refusal(place, f"The file cannot be read to its end ({str(error)[:120]}).", remedy) from None
    except OSError as error:
        raise without_path(error, name) from None


def _members(opener: Opener, place: Place, source: Source, findings: Findings, depth: int) -> Iterator[_Member]:
    """Unpack a file, as far as its first bytes show that to be needed. `depth` counts the archives around it."""
    with opener() as stream:
        start = stream.read(START_BYTES + 1)
        archive = zipfile.ZipFile(stream) if start.startswith(ZIP) else None
        is_workbook = is_zipped_workbook(archive) if archive else start.startswith(OLD_EXCEL)
        if depth > _DEEPEST_NESTING:
            raise nested_archive(place)
        if archive and not is_workbook:
            for name in members_of(archive, None if depth else source.member, place, findings):
                member = partial(_open_member, opener, name)
                yield from _members(member, Place(f"{place.file}/{name}"), source, findings, depth + 1)
        elif start.startswith(GZIP):
            yield from _members(partial(_open_gzipped, opener), place, source, findings, depth + 1)
        else:
            yield _Member(opener, place, start, is_workbook)


@contextmanager
def _open_member(opener: Opener, member: str) -> Iterator[IO[bytes]]:
    with opener() as outer, zipfile.ZipFile(outer).open(member) as inner:
        yield inner


@contextmanager
def _open_gzipped(opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as outer, gzip.GzipFile(fileobj=outer) as inner:
        yield inner  # type: ignore[misc]


def _whole_grids(member: _Member, source: Source, findings: Findings) -> Iterator[Grid]:
    with member.opener() as stream:
        data = stream.read(sizes.FILE.most + 1)
    sizes.FILE.check(len(data), member.place, whole=False)
    for grid in grids_of(File(member.place.file, data), log_table(source), source, findings):
        yield grid.without_blanks()


def _batch_of_grid(grid: Grid, source: Source, findings: Findings) -> Batch:
    """Make one batch of a sheet that the general reader has read."""
    header, positions = log_columns(grid, source, findings)
    number_columns = [positions[name] for name in ("parcels", "weight_kg") if name in positions]
    body, _ = data_rows(grid, header.rows, (), number_columns, source, findings)
    body = without_overlong_rows(grid, header, body, findings)
    texts = {name: pa.array(body[position], pa.string()) for name, position in positions.items()}
    typed = {}
    if grid.typed is not None:
        typed = {name: grid.typed.loc[body.index, position].to_numpy() for name, position in positions.items()}
    return Batch(grid.place, body.index.to_numpy(), texts, header.titles(positions), typed, grid.separator)


def _parquet_batches(member: _Member, source: Source, findings: Findings) -> Iterator[Batch]:
    with member.opener() as stream:
        file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=_BLOCK_BYTES)
        names = file.schema_arrow.names
        header, positions = log_columns(_parquet_sample(file, member.place), source, findings)
        wanted = list(dict.fromkeys(names[position] for position in positions.values()))
        next_row = 2  # the column names stand as row 1
        for records in file.iter_batches(_PARQUET_BATCH_ROWS, columns=wanted):
            texts = {}
            typed = {}
            for name, position in positions.items():
                values = _column_at(records, names, position)
                if pa.types.is_timestamp(values.type) and not source.distinct:  # which alone needs the time of day
                    values = pc.local_timestamp(values).cast(pa.date32())
                if pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
                    typed[name] = np.ones(len(records), bool)
                texts[name] = _as_texts(values, is_needed=name != "first")
            yield Batch(member.place, np.arange(len(records)) + next_row, texts, header.titles(positions), typed)
            next_row += len(records)


def _parquet_sample(file: Any, place: Place) -> Grid:
    """Return the column names as row 1, and the first rows under them."""
    records = next(file.iter_batches(SAMPLE_ROWS), None)
    cells = {}
    for position, name in enumerate(file.schema_arrow.names):
        texts = [] if records is None else _as_texts(records.column(position), is_needed=False).to_pylist()
        cells[position] = trimmed(pd.Series([name, *texts], dtype="str"))
    frame = pd.DataFrame(cells)
    frame.index += 1
    return Grid(place, frame)


def _as_texts(values: Any, is_needed: bool) -> Any:
    """Return a Parquet column as text. One that Arrow cannot convert, such as a UUID, is empty unless it is needed."""
    if pa.types.is_timestamp(values.type):  # by the clock of its own zone
        values = pc.local_timestamp(values)
    try:
        return values.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        if not is_needed:
            return pa.repeat("", len(values))
        return pa.array(["" if value is None else str(value) for value in values.to_pylist()], pa.string())


def _column_at(batch: Any, names: list[str], position: int) -> Any:
    """Pick a column by its position in the file, since a join gives several columns one name."""
    name = names[position]
    namesakes = batch.schema.get_all_field_indices(name)
    return batch.column(namesakes[names[:position].count(name)])
