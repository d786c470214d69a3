"""Stream a log that is a large text file through Arrow's CSV reader."""

import codecs
import csv
import io
import itertools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from model.problem.arrays import Ints
from transforms.common.code_pages import code_page, foreign_words
from transforms.common.findings import Findings, InputError, Place, quoted, refusal
from transforms.common.opening import decode, marked_encoding
from transforms.reading.files import File, grids_of
from transforms.reading.grid import Grid
from transforms.reading.log_batches import Batch, log_columns, log_table
from transforms.study.keys import Source

START_BYTES = 2_000_000  # from which the format and the code page are told
_SAMPLE_BYTES = 200_000  # in which the header is looked for
_BYTES_A_ROW = 160  # by which a block's size gives the rows of a batch, where Python's reader splits the text
_SPACED_QUOTES = r'^ +"(.*)"\s*$'  # Arrow takes a quotation mark after a space as part of the cell

Opener = Callable[[], AbstractContextManager[IO[bytes]]]  # opens the same file afresh at each call
_OddRow = tuple[int, str]  # the number and the text of a row that has another count of cells than the header


def text_batches(
    opener: Opener, start: bytes, block_bytes: int, place: Place, source: Source, findings: Findings
) -> Iterator[Batch]:
    """Yield a batch for each block of the file. `start` is its first bytes, which the general reader looks at.

    Arrow takes only rows of one width. The others are set aside, and follow their block as a batch of their own.
    """
    grid, encoding = text_sample(opener, start, place, source, findings)
    header, positions = log_columns(grid.without_blanks(), source, findings)
    titles = header.titles(positions)
    last_row = header.rows[-1]  # that has been read
    assert grid.widths is not None
    usual_width = np.bincount(grid.widths[last_row:], minlength=1).argmax()
    names = [str(position) for position in range(max(grid.widths[last_row - 1], usual_width))]
    odd_rows: list[_OddRow] = []

    def set_aside(row: Any) -> str:
        odd_rows.append((row.number, row.text))
        return "skip"

    def batch_of(numbers: Ints, cells: Any) -> Batch:
        texts = {name: _unquoted(cells[str(position)]) for name, position in positions.items()}
        return Batch(place, numbers, texts, titles, {}, grid.separator)

    if not _suits_arrow(grid.separator, start):
        with opener() as stream:
            records = csv.reader(io.TextIOWrapper(stream, encoding), delimiter=grid.separator, skipinitialspace=True)
            numbered = itertools.islice(_numbered(records, place), last_row, None)
            while rows := list(itertools.islice(numbered, max(block_bytes // _BYTES_A_ROW, 1))):
                yield batch_of(*_as_columns(rows, names, grid.separator, place))
        return

    read_options = arrow_csv.ReadOptions(
        use_threads=False,  # else a faulty row has no number
        block_size=block_bytes,
        column_names=names,
        skip_rows_after_names=last_row,
        encoding="utf8" if encoding.startswith("utf-8") else encoding,
    )
    parse_options = arrow_csv.ParseOptions(
        delimiter=grid.separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
    )
    convert_options = arrow_csv.ConvertOptions(
        column_types=dict.fromkeys(names, pa.string()), include_columns=sorted(set(map(str, positions.values())))
    )
    with opener() as stream:
        for cells in arrow_csv.open_csv(stream, read_options, parse_options, convert_options):
            numbers = _row_numbers(last_row + 1, len(cells), odd_rows)
            last_row = int(numbers.max(initial=last_row))
            yield batch_of(numbers, cells)
            passed = [(number, text) for number, text in odd_rows if number <= last_row]
            if passed:
                del odd_rows[: len(passed)]
                yield batch_of(*_padded(passed, names, grid.separator, place))
    if odd_rows:
        yield batch_of(*_padded(odd_rows, names, grid.separator, place))


def text_sample(opener: Opener, start: bytes, place: Place, source: Source, findings: Findings) -> tuple[Grid, str]:
    """Return the first rows of a large text, and its encoding."""
    encoding = _encoding_of(opener, start, place, source, findings)
    return _sample_grid(start, encoding, place, source, findings), encoding


def _suits_arrow(separator: str, start: bytes) -> bool:
    """Tell whether Arrow can split a text: its separator must be one byte, and no space may come before a quote."""
    return separator.isascii() and separator != " " and f'{separator} "'.encode() not in start


def _numbered(records: Iterator[list[str]], place: Place) -> Iterator[tuple[int, list[str]]]:
    number = 0
    try:
        for number, cells in enumerate(records, 1):
            yield number, cells
    except csv.Error as error:
        message = f"The text cannot be split into cells ({error})."
        raise refusal(place.at(number + 1), message, "Look for a quotation mark that is never closed.") from None


def _unquoted(texts: Any) -> Any:
    if not pc.any(pc.starts_with(texts, " ")).as_py():
        return texts
    return pc.replace_substring_regex(texts, _SPACED_QUOTES, r"\1")


def _encoding_of(opener: Opener, start: bytes, place: Place, source: Source, findings: Findings) -> str:
    """Tell the encoding by the first block that is not ASCII, which may come late in a large text."""
    if encoding := marked_encoding(start, source.encoding):
        return encoding
    with opener() as stream:
        while block := stream.read(START_BYTES) + stream.readline(START_BYTES):
            if block.isascii():
                continue
            if decode(block, None, place, findings).encode() == block:
                return "utf-8"
            return code_page(foreign_words(block)) or "utf-8"
    return "utf-8"


def _sample_grid(start: bytes, encoding: str, place: Place, source: Source, findings: Findings) -> Grid:
    """Read the first whole lines with the general reader, which finds the separator."""
    text = codecs.getincrementaldecoder(encoding)("replace").decode(start[:_SAMPLE_BYTES])
    last_line_end = max(text.rfind("\n"), text.rfind("\r"))
    sample = File(place.file, text[: last_line_end + 1].encode())
    return next(grids_of(sample, log_table(source), source.model_copy(update={"encoding": None}), findings))


def _row_numbers(first: int, count: int, odd_rows: list[_OddRow]) -> Ints:
    """Number `count` rows from `first` on, passing over the rows that were set aside."""
    odd_numbers = [number for number, _ in odd_rows]
    numbers = np.arange(count + len(odd_numbers)) + first
    return np.setdiff1d(numbers, odd_numbers, assume_unique=True)[:count]


def _padded(rows: list[_OddRow], names: list[str], separator: str, place: Place) -> tuple[Ints, dict[str, Any]]:
    """Split the rows that Arrow has set aside, and return their numbers and columns."""
    split = []
    for number, text in rows:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            raise _misfit(text, separator, place.at(number)) from None
        if any("\n" in cell for cell in cells):
            raise _misfit(text, separator, place.at(number))
        split.append((number, cells))
    return _as_columns(split, names, separator, place)


def _as_columns(
    rows: list[tuple[int, list[str]]], names: list[str], separator: str, place: Place
) -> tuple[Ints, dict[str, Any]]:
    """Bring numbered rows to the header's width, and return their numbers and columns. No filled cell may be lost."""
    width = len(names)
    padded = []
    for number, cells in rows:
        if len(cells) != width:
            if any(cells[width:]) or any("\n" in cell for cell in cells):
                raise _misfit(separator.join(cells), separator, place.at(number))
            cells = (cells + [""] * width)[:width]
        padded.append(cells)
    columns = map(pa.array, zip(*padded, strict=True))
    return np.array([number for number, _ in rows]), dict(zip(names, columns, strict=True))


def _misfit(row: str, separator: str, place: Place) -> InputError:
    remedy = f"Put values that hold a {quoted(separator)} in double quotes, and look for one that is never closed."
    return refusal(place, f"The row {quoted(row)} does not fit the header.", remedy)
