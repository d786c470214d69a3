"""Separated text, in whatever encoding and with whatever separator it was saved."""

import array
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from transforms.common import sizes
from transforms.common.findings import Findings, InputError, Place, quoted, refusal
from transforms.common.names import fold_header
from transforms.common.opening import decode
from transforms.reading.grid import Grid, trimmed
from transforms.study.keys import Source

SEPARATORS = ("\t", ";", ",", "|", "،", "؛")
_LARGE_BYTES = 1_000_000


def _records(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(sample: str, headers: Collection[str], columns: int) -> str:
    """The one that brings out a known header or, failing that, gives the most rows the same width."""

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = list(itertools.islice(_records(io.StringIO(sample, newline=None), separator), 200))
        except csv.Error:
            return (0, 0)
        known = max((sum(fold_header(cell) in headers for cell in row) for row in rows[:40]), default=0)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return (known if known > 1 else 0, max(widths.values(), default=0))

    if re.search(r"(?m)^[^\n]*[^\s]", sample) is None:
        return ","
    best = max(SEPARATORS, key=merit)
    if merit(best) == (0, 0):
        return " " if columns > 1 else ","
    return best


def text_grid(
    data: bytes, source: Source, headers: Collection[str], columns: int, place: Place, findings: Findings
) -> Grid:
    """`headers` are the folded headers to expect, and `columns` is how many the table must have."""
    sizes.ROWS.check(max(data.count(b"\n"), data.count(b"\r")), place)
    text = decode(data, source.encoding, place, findings)
    declared = re.match(r'"?sep=(.)"?[;,\t]*(?=[\r\n])', text)
    separator = source.separator or (declared[1] if declared else _separator(text[:300_000], headers, columns))
    text = text[declared.end() :] if declared else text
    data = text.encode()
    del text
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=None)
    cells, widths = _rectangle(data, separator) or _cells(_records(lines, separator), place)
    _refuse_swallowed_rows(cells, separator, place)
    return Grid(place, cells, separator=separator, widths=widths)


def _rectangle(data: bytes, separator: str) -> tuple[pd.DataFrame, NDArray[np.int32]] | None:
    """Arrow is far faster, but is right only for rows of one width, a line each. None for any other text."""
    mark = separator.encode()
    if len(data) < _LARGE_BYTES or len(mark) > 1 or mark == b" " or b' "' in data:
        return None
    first = re.match(rb"[^\r\n]*", data)
    assert first is not None
    names = [str(k) for k in range(first[0].count(mark) + 1)]
    lines = max(data.count(b"\n"), data.count(b"\r")) + (not data.endswith((b"\n", b"\r")))
    if len(names) == 1 or len(names) * lines > sizes.CELLS.most:
        return None
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != lines:
        return None
    cells = pd.DataFrame({k: trimmed(pd.Series(texts, dtype="str")) for k, texts in enumerate(table.columns)})
    cells.index += 1
    return cells, np.full(lines, len(names), dtype=np.int32)


def _cells(records: Iterator[list[str]], place: Place) -> tuple[pd.DataFrame, NDArray[np.int32]]:
    """Rows are let go at once: millions of live lists would keep the garbage collector busy."""
    chunks, counts = [], array.array("i")
    pending: list[str] = []
    try:
        for row in records:
            pending += row
            counts.append(len(row))
            if len(pending) > 200_000:
                chunks.append(pa.array(pending, pa.large_string()))
                sizes.CELLS.check(sum(map(len, chunks)), place, whole=False)
                pending.clear()
    except csv.Error as error:
        raise _unclosed(place.at(len(counts) + 1), f"The text cannot be split into cells ({error}).") from None
    widths = np.array(counts, dtype=np.int32)
    widest, starts = int(widths.max(initial=1)), np.cumsum(widths) - widths
    sizes.CELLS.check(widest * len(widths), place, whole=False)
    flat = pa.concat_arrays([*chunks, pa.array(pending, pa.large_string())])
    chunks.clear()
    columns = (pd.Series(flat.take(pa.array(starts + k, mask=widths <= k)), dtype="str") for k in range(widest))
    cells = pd.DataFrame(dict(enumerate(map(trimmed, columns))))
    cells.index += 1
    return cells, widths


def _unclosed(place: Place, message: str) -> InputError:
    return refusal(place, message, "Look for a quotation mark that is never closed, at or after this row.")


def _refuse_swallowed_rows(cells: pd.DataFrame, separator: str, place: Place) -> None:
    """A stray quotation mark makes one cell of all the rows after it, which would vanish unseen."""
    for _, texts in cells.items():
        for row, text in texts[texts.str.contains("\n", regex=False)].items():
            later = text.split("\n")[1:]
            like_rows = all(line.count(separator) >= cells.shape[1] - 1 for line in later if line)
            if like_rows and (cells.shape[1] > 1 or len(later) > 1 or row == len(cells)):
                raise _unclosed(place.at(row), f"The cell {quoted(text)} runs on over later rows.")
