"""Stream a log that is a large text file through Arrow's CSV reader."""

import codecs
import csv
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from model.problem.arrays import Ints
from transforms.common.code_pages import code_page, foreign_words
from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.common.opening import decode, marked_encoding
from transforms.reading.files import File, grids_of
from transforms.reading.grid import Grid
from transforms.reading.log_batches import Batch, log_columns, log_table
from transforms.study.keys import Source

START_BYTES = 2_000_000  # from which the format and the code page are told
_SAMPLE_BYTES = 200_000  # in which the header is looked for

Opener = Callable[[], AbstractContextManager[IO[bytes]]]  # opens the same file afresh at each call
_OddRow = tuple[int, str]  # the number and the text of a row that has another count of cells than the header


def text_batches(
    opener: Opener, start: bytes, block_bytes: int, place: Place, source: Source, findings: Findings
) -> Iterator[Batch]:
    """Yield a batch for each block of the file. `start` is its first bytes, which the general reader looks at.

    Arrow takes only rows of one width. The others are set aside, and follow their block as a batch of their own.
    """
    encoding = _encoding_of(opener, start, place, source, findings)
    grid = _sample_grid(start, encoding, place, source, findings)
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
        texts = {name: cells[str(position)] for name, position in positions.items()}
        return Batch(place, numbers, texts, titles, {}, grid.separator)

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
    """Bring rows to the header's width, and return their numbers and columns. No filled cell may be lost."""
    width = len(names)
    padded = []
    for number, text in rows:
        try:
            cells = next(csv.reader([text], delimiter=separator), [])
        except csv.Error:
            cells = [text] * (width + 1)  # so that it is refused below
        if any(cells[width:]) or any("\n" in cell for cell in cells):
            remedy = (
                f"Put values that hold a {quoted(separator)} in double quotes, and look for one that is never closed."
            )
            raise refusal(place.at(number), f"The row {quoted(text)} does not fit the header.", remedy)
        padded.append((cells + [""] * width)[:width])
    columns = map(pa.array, zip(*padded, strict=True))
    return np.array([number for number, _ in rows]), dict(zip(names, columns, strict=True))
