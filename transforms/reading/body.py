"""The rows under a header: which are data, and which are totals, notes or the header again."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from transforms.common.findings import Findings, Place, counted, quoted, some
from transforms.common.names import fold, fold_header
from transforms.reading.grid import Grid, filled
from transforms.reading.numbers import looks_numeric
from transforms.study.keys import Source

_TOTALS = (
    "total", "totals", "grand total", "subtotal", "sum", "toplam", "genel toplam", "insgesamt", "gesamt", "summe",
    "zusammen", "totale", "totaal", "total général", "ensemble", "razem", "ogółem", "итого", "всего", "جمع", "جمع کل",
    "کل", "کل کشور", "مجموع", "المجموع", "合计", "总计",
)  # fmt: skip
_FOLDED_TOTALS = {fold_header(word) for word in _TOTALS}
_NOTE = re.compile(
    r"(\(\w{1,2}\)|\[\w{1,2}\]|\w\)|\*+ ?\w|[#©†¹²³]|//|```|[_=-]{3}|"
    r"(sources?|notes?|footnotes?|kaynak|not|quelle|stand|hinweis|fuente|منبع|ماخذ|مأخذ|مآخذ|توضیح\w*)\s*[:：-])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Total:
    """A printed sum of the value column: of all rows or, in a matrix, of those with one origin or destination."""

    place: Place
    text: str
    end: str = ""
    label: str = ""


@dataclass(frozen=True, eq=False)
class Part:
    """The rows that one sheet gives a table.

    `rows` has the table's columns as text, `_row`, `_column` for a matrix cell, and `_typed`, whose bit k
    says that the file marks the cell of the table's column k as a number.
    """

    place: Place
    rows: pd.DataFrame
    headers: dict[str, str] = field(default_factory=dict)  # what the file calls each column
    separator: str = ""
    totals: tuple[Total, ...] = ()
    labels: Literal["names", "doubtful", "positions", "locations", "summed"] = "names"  # of a table of pairs


def is_total(label: str) -> bool:
    """Also in two languages at once, as in 'Toplam-Total'."""
    words = [fold_header(word) for word in re.split(r"[-/\n–(]", label)]
    return any(words) and all(word in _FOLDED_TOTALS for word in words if word)


def _footer_start(body: pd.DataFrame, numbers: Collection[int]) -> int | None:
    """The first of the last rows that is a note. A short row just under the data is data, and will be checked."""
    tail = body.tail(200)
    rows, start = list(tail.index), None
    for position, (row, cells) in reversed(list(enumerate(tail.to_dict("index").items()))):
        cells = filled(cells)
        first = next(iter(cells.values()))
        marked = _NOTE.match(first) is not None
        figures = [column for column in numbers if looks_numeric(cells.get(column, ""))]
        if figures and not (marked and ":" in first and len(cells) < body.shape[1]):
            break
        apart = position > 0 and row - rows[position - 1] > 1
        words = len(first.split())
        prose = words >= 3 if numbers and len(cells) == 1 else words >= 6 or (apart and words >= 4)
        if (marked and (numbers or len(cells) == 1 or ":" in first)) or (prose and (len(cells) == 1 or apart)):
            start = row
        elif not numbers and len(cells) > 1:
            break
    return start


def data_rows(
    grid: Grid,
    header: Collection[int],
    labels: Collection[int],
    numbers: Collection[int],
    source: Source,
    findings: Findings,
    categories: Collection[int] = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The data under a header, and its total rows.

    `labels` are the columns that say what a row is about. In those among `categories`, Total is a value like any other.
    """
    cells, place = grid.cells, grid.place
    if above := [row for row in grid.head if row < min(header)]:
        title = quoted(next(iter(grid.head[above[0]].values())))
        findings.notice(place.at(above[0]), f"Skipped {counted(len(above), 'row')} above the header, from {title}.")
    body = cells.loc[max(header) + 1 :]
    if hidden := [row for row in grid.hidden if row in body.index]:
        message = f"{counted(len(hidden), 'hidden row')} count like the others: {some(hidden)}.".replace(
            "row count", "row counts"
        )
        findings.choice(place.at(hidden[0]), message, "To leave any out, delete them, or use `skip` or `where`.")

    def without(rows: pd.Index, what: str) -> pd.DataFrame:
        if len(rows) == 0:
            return body
        texts = [quoted(next(iter(filled(row).values()))) for row in body.loc[rows[:3]].to_dict("records")]
        findings.notice(place.at(rows[0]), f"Skipped {counted(len(rows), 'row')} {what}: {some(texts, 3, len(rows))}.")
        return body.drop(rows)

    if (start := _footer_start(body, numbers)) is not None:
        body = without(body.loc[start:].index, "of notes under the table")
    for row in header:
        column, text = next(iter(grid.head[row].items()))
        again = body[body[column] == text]
        body = without(again.index[(again == cells.loc[row]).all(axis=1)], "repeating the header")
    comments = body[body.iloc[:, 0].str.startswith("#")]
    if numbers:
        comments = comments[~comments[list(numbers)].map(looks_numeric).any(axis=1)]
        body = without(comments.index, "of comments")
    unwanted = {fold(label) for label in source.skip}
    skipped, total = (pd.Series(False, body.index) for _ in range(2))
    for column in labels:
        texts = body[column].unique()
        skipped |= body[column].isin([text for text in texts if unwanted and fold(text) in unwanted])
        total |= body[column].isin([text for text in texts if column not in categories and is_total(text)])
    totals = body[total & ~skipped]
    body = without(body.index[skipped], "as `skip` asks")
    return without(totals.index, "of totals"), totals
