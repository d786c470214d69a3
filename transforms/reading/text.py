"""Read separated text into a grid, in whatever encoding and with whatever separator it was saved."""

import array
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from transforms.common import sizes
from transforms.common.findings import Findings, InputError, Place, quoted, refusal
from transforms.common.names import fold_header
from transforms.common.opening import decode
from transforms.reading.grid import HEAD_ROWS, SAMPLE_ROWS, Grid, trimmed
from transforms.study.keys import Source

SEPARATORS = ("\t", ";", ",", "|", "،", "؛")
_LARGE_BYTES = 1_000_000  # from this size on, Arrow's reader is tried first
_CHUNK_CELLS = 200_000
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[;,\t]*(?=[\r\n])')  # a first line that Excel understands

_CellsAndWidths = tuple[pd.DataFrame, NDArray[np.int32]]  # as a Grid has them


def text_grid(
    data: bytes, source: Source, headers: Collection[str], column_count: int, place: Place, findings: Findings
) -> Grid:
    """Decode a text and split it into cells.

    `headers` are the folded headers to expect, and `column_count` is how many columns the table must have. Both only
    help to find the separator.
    """
    sizes.ROWS.check(_count_line_ends(data), place)
    text = decode(data, source.encoding, place, findings)
    if declared := _DECLARED_SEPARATOR.match(text):
        separator = source.separator or declared[1]
        text = text[declared.end() :]
    else:
        separator = source.separator or _find_separator(text[:300_000], headers, column_count)
    data = text.encode()
    del text  # it may be large
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=None)
    cells, widths = _split_rectangle(data, separator) or _split_any(_records(lines, separator), place)
    _refuse_swallowed_rows(cells, separator, place)
    _add_missing_corner(cells, widths, separator, b'\n"' in data[:10_000], place, findings)
    return Grid(place, cells, separator=separator, widths=widths)


def _add_missing_corner(
    cells: pd.DataFrame, widths: NDArray[np.int32], separator: str, quotes_rows: bool, place: Place, findings: Findings
) -> None:
    """Move a header that is one cell short to the right, in place. `quotes_rows` says that rows start with a quote."""
    wide_rows = np.flatnonzero(widths[:HEAD_ROWS] > 1)
    if len(wide_rows) == 0:
        return
    top = int(wide_rows[0]) + 1
    table = cells.loc[top : top + SAMPLE_ROWS]
    if not _lacks_corner(table, separator, quotes_rows):
        return
    labels = set(table[0].iloc[1:])
    label_of = {_as_r_name(label): label for label in labels}
    header = [text if text in labels else label_of.get(text, text) for text in table.iloc[0]]
    cells.loc[top] = ["", *header[:-1]]
    widths[top - 1] += 1
    findings.notice(place.at(top), "The header is one cell short, so the first column was taken as the rows' labels.")


def _as_r_name(label: str) -> str:
    """Spell a label as R names a column: with a dot for each space or sign, and an X before a first digit."""
    return re.sub(r"^(?=\d)", "X", re.sub(r"\W", ".", label))


def _lacks_corner(cells: pd.DataFrame, separator: str, quotes_rows: bool) -> bool:
    """Tell whether the header has no cell above the labels of the rows, which is how R writes a table.

    A separator inside a value also makes a row longer. So the first column must show that it holds labels: it has
    those of the header, or it numbers the rows.
    """
    if len(cells) < 2 or cells.shape[1] < 2:
        return False
    header = list(itertools.takewhile(bool, cells.iloc[0]))
    body = cells.iloc[1:]
    body = body[body[0] != ""]
    if not 1 < len(header) < cells.shape[1] or any(cells.iloc[0, len(header) :]):
        return False
    labels = body[0]
    if 2 * (body[len(header)] != "").sum() <= len(body):
        return False
    across = [fold_header(_as_r_name(text)) for text in header]
    down = {fold_header(_as_r_name(label)) for label in labels}
    if across[0] in down and 2 * len(down.intersection(across)) > min(len(across), len(down)):
        return True
    if not labels.is_unique or not labels.str.fullmatch(r"[0-9]{1,9}").all():
        return False
    counts_rows = list(labels) == [str(number) for number in range(1, len(labels) + 1)]
    if separator == ",":  # where a decimal comma in each row would look much the same
        return counts_rows and quotes_rows
    return counts_rows or quotes_rows


def _count_line_ends(data: bytes) -> int:
    return max(data.count(b"\n"), data.count(b"\r"))


def _records(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(sample: str, headers: Collection[str], column_count: int) -> str:
    """Pick the separator that brings out a known header or, failing that, gives the most rows the same width."""

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = list(itertools.islice(_records(io.StringIO(sample, newline=None), separator), 200))
        except csv.Error:
            return (0, 0)
        known = max((sum(fold_header(cell) in headers for cell in row) for row in rows[:40]), default=0)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return (known if known > 1 else 0, max(widths.values(), default=0))

    if not sample.strip():
        return ","
    best = max(SEPARATORS, key=merit)
    if merit(best) == (0, 0):
        return " " if column_count > 1 else ","
    return best


def _split_rectangle(data: bytes, separator: str) -> _CellsAndWidths | None:
    """Split a large text with Arrow, or return None.

    Arrow is far faster than Python's reader, but is right only for rows of one width, a line each.
    """
    mark = separator.encode()
    if len(data) < _LARGE_BYTES or len(mark) > 1 or mark == b" " or b' "' in data:
        return None
    first_line = re.match(rb"[^\r\n]*", data)
    assert first_line is not None
    width = first_line[0].count(mark) + 1
    line_count = _count_line_ends(data)
    if not data.endswith((b"\n", b"\r")):
        line_count += 1
    if width == 1 or width * line_count > sizes.CELLS.most:
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != line_count:
        return None
    return _frame_of(table.columns), np.full(line_count, width, dtype=np.int32)


def _split_any(records: Iterator[list[str]], place: Place) -> _CellsAndWidths:
    """Collect rows of any widths. Each is let go at once: millions of live lists keep the garbage collector busy."""
    chunks = []
    counts = array.array("i")
    pending: list[str] = []
    try:
        for row in records:
            pending += row
            counts.append(len(row))
            if len(pending) > _CHUNK_CELLS:
                chunks.append(pa.array(pending, pa.large_string()))
                sizes.CELLS.check(sum(map(len, chunks)), place, whole=False)
                pending.clear()
    except csv.Error as error:
        raise _unclosed(place.at(len(counts) + 1), f"The text cannot be split into cells ({error}).") from None
    widths = np.array(counts, dtype=np.int32)
    widest = int(widths.max(initial=1))
    sizes.CELLS.check(widest * len(widths), place, whole=False)
    all_cells = pa.concat_arrays([*chunks, pa.array(pending, pa.large_string())])
    chunks.clear()
    row_starts = np.cumsum(widths) - widths
    columns = (all_cells.take(pa.array(row_starts + position, mask=widths <= position)) for position in range(widest))
    return _frame_of(columns), widths


def _frame_of(columns: Iterable[pa.Array]) -> pd.DataFrame:
    cells = pd.DataFrame({position: trimmed(pd.Series(texts, dtype="str")) for position, texts in enumerate(columns)})
    cells.index += 1
    return cells


def _unclosed(place: Place, message: str) -> InputError:
    return refusal(place, message, "Look for a quotation mark that is never closed, at or after this row.")


def _refuse_swallowed_rows(cells: pd.DataFrame, separator: str, place: Place) -> None:
    """Refuse a cell that holds whole rows. A stray quotation mark has that effect, and they would vanish unseen."""
    width = cells.shape[1]
    for _, texts in cells.items():
        for row, text in texts[texts.str.contains("\n", regex=False)].items():
            later_lines = text.split("\n")[1:]
            look_like_rows = all(line.count(separator) >= width - 1 for line in later_lines if line)
            if look_like_rows and (width > 1 or len(later_lines) > 1 or row == len(cells)):
                raise _unclosed(place.at(row), f"The cell {quoted(text)} runs on over later rows.")
