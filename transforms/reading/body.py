"""The rows under a header: which are data, and which are totals, notes or the header again."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from transforms.common.findings import Findings, Place, counted, quoted, some
from transforms.common.names import fold, fold_header
from transforms.reading.grid import Grid, filled, first_text
from transforms.reading.numbers import looks_numeric
from transforms.study.keys import Source

_TOTALS = (
    "total", "totals", "grand total", "subtotal", "sum", "toplam", "genel toplam", "insgesamt", "gesamt", "summe",
    "zusammen", "totale", "totaal", "total général", "ensemble", "razem", "ogółem", "итого", "всего", "جمع", "جمع کل",
    "کل", "کل کشور", "مجموع", "المجموع", "合计", "总计",
)  # fmt: skip
_FOLDED_TOTALS = {fold_header(word) for word in _TOTALS}
# How a note starts: with a footnote mark, a rule, or a word such as "Source:".
_NOTE = re.compile(
    r"(\(\w{1,2}\)|\[\w{1,2}\]|\w\)|\*+ ?\w|[#©†¹²³]|//|```|[_=-]{3}|"
    r"(sources?|notes?|footnotes?|kaynak|not|quelle|stand|hinweis|fuente|منبع|ماخذ|مأخذ|مآخذ|توضیح\w*)\s*[:：-])",
    re.IGNORECASE,
)
_LONGEST_FOOTER = 200  # rows

ALL_TYPED = -1  # as the `_typed` of a row: every bit is set


@dataclass(frozen=True)
class Total:
    """A printed sum of the value column: of all rows or, in a matrix, of those with one origin or destination."""

    place: Place
    text: str
    end: str = ""  # "origin" or "destination" in a matrix
    label: str = ""  # of that origin or destination


@dataclass(frozen=True)
class Remark:
    """Words beside a table's figures: a title, a note, the one text of a column, or a cell in a column of units."""

    place: Place
    text: str
    kind: Literal["title", "note", "column", "unit"]


@dataclass(frozen=True, eq=False)
class Part:
    """The rows that one sheet gives a table.

    `rows` has the table's columns as text, `_row`, `_column` for a matrix cell, and `_typed`, whose bit k
    says that the file marks the cell of the table's column k as a number.

    `labels` says what the origins and destinations of a table of pairs are:

    - names: names or codes, as the file has them.
    - doubtful: figures, which are either the codes of nodes or the first cells of a matrix that has no labels.
    - positions: what the setting `order` gives.
    - locations: a router's coordinates, unless `order` is given.
    - summed: the nodes by which a log was summed.
    - routed: the nodes between which routes were found on a map.
    """

    place: Place
    rows: pd.DataFrame
    headers: dict[str, str] = field(default_factory=dict)  # what the file calls each column
    separator: str = ""
    totals: tuple[Total, ...] = ()
    labels: Literal["names", "doubtful", "positions", "locations", "summed", "routed"] = "names"
    headings: dict[str, list[str]] = field(default_factory=dict)  # the cells of each column's header, from the top
    remarks: tuple[Remark, ...] = ()


def is_total(label: str) -> bool:
    """Tell whether a label means a total, also in two languages at once, as in 'Toplam-Total'."""
    words = [fold_header(word) for word in re.split(r"[-/\n–(]", label)]
    return any(words) and all(word in _FOLDED_TOTALS for word in words if word)


def data_rows(
    grid: Grid,
    header_rows: Collection[int],
    label_columns: Collection[int],
    number_columns: Collection[int],
    source: Source,
    findings: Findings,
    category_columns: Collection[int] = (),
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of data under a header, and the rows of totals. Every row that is left out is reported.

    `label_columns` say what a row is about. In those among `category_columns`, Total is a value like any other.
    """
    body = grid.cells.loc[max(header_rows) + 1 :]
    _report_titles(grid, min(header_rows), findings)
    _report_hidden_rows(grid, body, findings)

    def drop(body: pd.DataFrame, rows: pd.Index, what: str) -> pd.DataFrame:
        if len(rows) == 0:
            return body
        texts = [quoted(first_text(cells)) for cells in body.loc[rows[:3]].to_dict("records")]
        message = f"Skipped {counted(len(rows), 'row')} {what}: {some(texts, 3, len(rows))}."
        findings.notice(grid.place.at(rows[0]), message)
        return body.drop(rows)

    first_note = footer_start(body, number_columns)
    if first_note is not None:
        body = drop(body, body.loc[first_note:].index, "of notes under the table")
    for row in header_rows:
        body = drop(body, _repeats_of(row, grid, body), "repeating the header")
    if number_columns:
        body = drop(body, _comments(body, number_columns), "of comments")

    unwanted = {fold(label) for label in source.skip}
    skipped = pd.Series(False, body.index)
    total = pd.Series(False, body.index)
    for column in label_columns:
        texts = body[column].unique()
        if unwanted:
            skipped |= body[column].isin([text for text in texts if fold(text) in unwanted])
        if column not in category_columns:
            total |= body[column].isin([text for text in texts if is_total(text)])
    totals = body[total & ~skipped]
    body = drop(body, body.index[skipped], "as `skip` asks")
    body = drop(body, totals.index, "of totals")
    return body, totals


def _report_titles(grid: Grid, top: int, findings: Findings) -> None:
    above = [row for row in grid.head if row < top]
    if above:
        title = quoted(first_text(grid.head[above[0]]))
        message = f"Skipped {counted(len(above), 'row')} above the header, from {title}."
        findings.notice(grid.place.at(above[0]), message)


def _report_hidden_rows(grid: Grid, body: pd.DataFrame, findings: Findings) -> None:
    hidden = [row for row in grid.hidden if row in body.index]
    if hidden:
        verb = "counts" if len(hidden) == 1 else "count"
        message = f"{counted(len(hidden), 'hidden row')} {verb} like the others: {some(hidden)}."
        findings.choice(grid.place.at(hidden[0]), message, "To leave any out, delete them, or use `skip` or `where`.")


def _repeats_of(header_row: int, grid: Grid, body: pd.DataFrame) -> pd.Index:
    """Find the rows that equal a row of the header. One cell is compared first, which is quick."""
    column, text = next(iter(grid.head[header_row].items()))
    candidates = body[body[column] == text]
    return candidates.index[(candidates == grid.cells.loc[header_row]).all(axis=1)]


def _comments(body: pd.DataFrame, number_columns: Collection[int]) -> pd.Index:
    """Find the rows that start with # and have no figure."""
    marked = body[body.iloc[:, 0].str.startswith("#")]
    has_figure = marked[list(number_columns)].map(looks_numeric).any(axis=1)
    return marked[~has_figure].index


def footer_start(body: pd.DataFrame, number_columns: Collection[int]) -> int | None:
    """Find the first of the notes under a table, by going up from its last row until a row is clearly data.

    A short row just under the data counts as data, and will be checked as such.
    """
    tail = body.tail(_LONGEST_FOOTER).to_dict("index")
    rows = list(tail)
    start = None
    for position, row in reversed(list(enumerate(rows))):
        cells = filled(tail[row])
        text = first_text(cells)
        is_alone = len(cells) == 1
        is_marked = _NOTE.match(text) is not None
        has_figure = any(looks_numeric(cells.get(column, "")) for column in number_columns)
        is_cut_note = is_marked and ":" in text and len(cells) < body.shape[1]  # such as "Source: census, 2021"
        if has_figure and not is_cut_note:
            break

        follows_gap = position > 0 and row - rows[position - 1] > 1
        word_count = len(text.split())
        if number_columns and is_alone:
            is_prose = word_count >= 3
        else:
            is_prose = word_count >= 6 or (follows_gap and word_count >= 4)
        is_note_by_mark = is_marked and (bool(number_columns) or is_alone or ":" in text)
        is_note_by_prose = is_prose and (is_alone or follows_gap)
        if is_note_by_mark or is_note_by_prose:
            start = row
        elif not number_columns and not is_alone:
            break
    return start
