"""Find the header of a table with one row an item, and match its labels with the names of columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from transforms.common.findings import InputError, quoted, refusal, some
from transforms.common.names import DIGITS, fold_header, nearest
from transforms.common.schema import Column, Table
from transforms.reading.grid import Cells, Grid, letter
from transforms.reading.numbers import DASHES, NO_FIGURE, looks_numeric
from transforms.study.keys import Source

_YEAR = re.compile(r"(?<![\d.,])(?:\d\d?[./]\d\d?[./])?(1[34]\d\d|19\d\d|20\d\d)(?:\.0)?(?!\d|[.,]\d)")
_UNIT = re.compile(r"(?<!\s)\s*+[(\[][^()\[\]]*[)\]]\s*$")
YEAR_HEADERS = {fold_header(word) for word in ("year", "jahr", "yıl", "année", "año", "سال", "time", "time period")}
_SEARCHED_ROWS = 60  # a header of names ends within this many filled rows
_MOST_NAME_ROWS = 3  # over which the names may be spread
_MOST_SUBHEADINGS = 3


@dataclass(frozen=True)
class Header:
    """The rows that head a table, and what they say of each column of the sheet."""

    rows: tuple[int, ...]
    labels: dict[int, list[str]]  # for each column of the sheet, from the top down
    columns: dict[str, int] = field(default_factory=dict)  # the position of each column of the table that was found

    def title(self, position: int) -> str:
        """Name a column for the user: by its labels on one line, or by its letter if it has none."""
        return " / ".join(" ".join(label.split()) for label in self.labels[position]) or letter(position)

    def titles(self, positions: dict[str, int]) -> dict[str, str]:
        """Return the title of each of these columns, under the same keys."""
        return {name: self.title(position) for name, position in positions.items()}

    def unused(self) -> list[int]:
        """List the columns of the sheet that hold no column of the table."""
        return [position for position in self.labels if position not in self.columns.values()]

    def year(self, position: int) -> int | None:
        """Return the year in the lowest label of a column that has one."""
        years = map(year_in, reversed(self.labels[position]))
        return next(filter(None, years), None)

    def answers_to(self, wanted: str) -> list[int]:
        """List the columns that a user may mean by a header. One that is spelled exactly so wins over all others."""
        text = " ".join(wanted.split())
        alike = self.spelled_like(wanted)
        exact = [position for position in alike if text in (self.title(position), *self.labels[position][-1:])]
        return exact or alike

    def spelled_like(self, wanted: str) -> list[int]:
        """List the columns with a header, whatever its case and punctuation. A whole spelling wins over a loose one."""
        key = fold_header(wanted)
        return self._by_whole_spelling.get(key) or self._by_loose_spelling.get(key, [])

    @cached_property
    def _by_whole_spelling(self) -> dict[str, list[int]]:
        return self._index(_whole_spellings)

    @cached_property
    def _by_loose_spelling(self) -> dict[str, list[int]]:
        return self._index(_loose_spellings)

    def _index(self, spellings_of: Callable[[list[str]], set[str]]) -> dict[str, list[int]]:
        index: dict[str, list[int]] = {}
        for position, labels in self.labels.items():
            for spelling in spellings_of(labels) - {""}:
                index.setdefault(spelling, []).append(position)
        return index


def year_in(label: str) -> int | None:
    """Return the Gregorian or Hijri year in a label, if it has exactly one."""
    years = _YEAR.findall(label.translate(DIGITS))
    return int(years[0]) if len(years) == 1 else None


def without_year(label: str) -> str:
    """Fold a label for comparison, and leave out its years."""
    return fold_header(_YEAR.sub("", label.translate(DIGITS)))


def _whole_spellings(labels: list[str]) -> set[str]:
    """Spell a column by all its labels together, and by the lowest alone."""
    return {fold_header(text) for text in (" ".join(labels), *labels[-1:])}


def _loose_spellings(labels: list[str]) -> set[str]:
    """Spell a column by any row of the header or any line of a cell, with or without its unit and its year."""
    lines = [line for label in labels for line in label.splitlines()]
    texts = [" ".join(labels), *labels, *lines]
    texts += [_UNIT.sub("", text) for text in texts]
    return {*map(fold_header, texts), *map(without_year, texts)}


def matching(header: Header, column: Column, source: Source) -> list[int]:
    """List the positions headed by the study's name for a column or, if it gives none, by our name or a synonym."""
    if wanted := source.columns.get(column.name):
        return header.answers_to(wanted)
    for name in (column.name, *column.synonyms):
        if positions := header.spelled_like(name):
            return positions
    return []


def by_letter(header: Header, name: str, source: Source) -> list[int]:
    """List the position of a column, if the study gives it by its letter in the spreadsheet."""
    return [position for position in header.labels if letter(position) == source.columns.get(name)]


def _header_from(grid: Grid, rows: tuple[int, ...]) -> Header:
    """Read rows as a header. A heading with empty cells to its right spans them, where a lower row tells them apart."""
    labels: dict[int, list[str]] = {position: [] for position in grid.cells.columns}
    span_starts: set[int] = set()  # a heading does not reach past the start of a higher one
    for depth, row in enumerate(rows):
        heading = ""
        for position in labels:
            has_lower_label = any(position in grid.head[lower] for lower in rows[depth + 1 :])
            if position in grid.head[row]:
                heading = grid.head[row][position]
            elif position in span_starts or not has_lower_label:
                heading = ""
            if heading and heading not in labels[position]:
                labels[position].append(heading)
        span_starts |= set(grid.head[row])
    return Header(rows, labels)


def _needed_columns(table: Table, source: Source) -> list[Column]:
    """List the columns that the file must have: those that the study names, and required ones that it does not fill."""
    return [
        column
        for column in table.columns
        if column.name in source.columns or not (column.optional or column.name in source.values)
    ]


def _rows_to_search(grid: Grid, source: Source) -> list[int]:
    return [row for row in grid.head if row >= (source.header_row or 0)]


def _is_data(cells: Cells) -> bool:
    """Tell whether a row has figures, as against the years or the ages that head columns."""
    figures = [text for text in cells.values() if looks_numeric(text)]
    if not figures:
        return False
    years = list(filter(None, map(year_in, figures)))
    are_years = len(years) == len(figures) and max(years) - min(years) <= 100
    are_ages = len(figures) > 3 and figures == [str(age) for age in range(len(figures))]
    return not (are_years or are_ages)


def _is_mostly_figures(cells: Cells) -> bool:
    return len(cells) > 3 and _is_data(cells) and 2 * sum(map(looks_numeric, cells.values())) > len(cells)


def named_header(grid: Grid, table: Table, source: Source) -> Header | None:
    """Find the first rows that name every column that the table needs. Its value may stand under years instead."""
    rows = _rows_to_search(grid, source)
    searched = _MOST_NAME_ROWS if source.header_row else _SEARCHED_ROWS
    for last, last_row in enumerate(rows[:searched]):
        cells = grid.head[last_row]
        most_rows = 1 if _is_mostly_figures(cells) else _MOST_NAME_ROWS  # a row of figures must do by itself
        for first in range(last, max(last - most_rows, -1), -1):
            if source.header_row and first > 0:
                continue
            header = _header_from(grid, tuple(rows[first : last + 1]))
            named = _named_columns(header, cells, table, source)
            if not _is_complete(header, cells, named, table, source):
                continue
            is_title = len(cells) == 1 and _are_named_in(grid, rows[last + 1 : last + 4], named, source)
            if not is_title:
                return _with_subheadings(grid, header, table, source)
    return None


def _named_columns(header: Header, last_cells: Cells, table: Table, source: Source) -> list[Column]:
    """List the needed columns that a header names. `last_cells` is its lowest row."""
    named = [column for column in _needed_columns(table, source) if matching(header, column, source)]
    if _is_data(last_cells):  # places may be called A and B, as columns are
        return [column for column in named if not by_letter(header, column.name, source)]
    return named


def _is_complete(header: Header, last_cells: Cells, named: list[Column], table: Table, source: Source) -> bool:
    """Tell whether a header accounts for every needed column: by name, by letter or, for the value, by years."""
    needed = _needed_columns(table, source)
    lettered = [column for column in needed if by_letter(header, column.name, source)]
    found = {column.name for column in (*named, *lettered)}
    has_years = len(last_cells) > 1 and not _is_mostly_figures(last_cells) and any(map(header.year, header.labels))
    if has_years and table.value not in source.columns:
        found.add(table.value)
    if any(column.name not in found for column in needed):
        return False

    if not named and not source.header_row:
        # Letters fit any row, so only a full row of words is taken as the header.
        is_full = len(last_cells) >= len(lettered) == len(needed)
        return is_full and not any(map(looks_numeric, last_cells.values()))
    # One label must not stand for two columns, unless the study says so.
    positions = {position for column in named for position in matching(header, column, source)}
    return len(positions) >= sum(column.name not in source.columns for column in named)


def _are_named_in(grid: Grid, rows: list[int], columns: list[Column], source: Source) -> bool:
    """Tell whether one of the rows names all these columns. A lone word above such a row is only a title."""
    headers = (_header_from(grid, (row,)) for row in rows)
    return any(all(matching(header, column, source) for column in columns) for header in headers)


def _with_subheadings(grid: Grid, header: Header, table: Table, source: Source) -> Header:
    """Take in the rows of units, years or translations that follow the names."""
    found = {column: matching(header, column, source) for column in table.columns}
    keys = [
        positions[0] for column, positions in found.items() if positions and not (column.is_number or column.optional)
    ]
    has_number_column = any(positions and column.is_number for column, positions in found.items())
    later_rows = [row for row in grid.head if row > header.rows[-1]]
    for row in later_rows[:_MOST_SUBHEADINGS]:
        if not _is_subheading(grid, header, grid.head[row], keys, has_number_column):
            break
        header = _header_from(grid, (*header.rows, row))
    return header


def _is_subheading(grid: Grid, header: Header, cells: Cells, keys: list[int], has_number_column: bool) -> bool:
    """Tell whether the row under a header belongs to it. `keys` are the columns in which every item has a name."""
    if all(_UNIT.fullmatch(text) or text in header.labels[position] for position, text in cells.items()):
        return True
    names_no_item = all(cells.get(key, "") in ("", *DASHES, *header.labels[key]) for key in keys)
    if not names_no_item or _is_data(cells):
        return False
    above = grid.head[header.rows[-1]]
    fills_span = any(position not in above and not header.labels[position] for position in cells)
    return fills_span or (has_number_column and not any(map(looks_numeric, cells.values())))


def unnamed_header(grid: Grid, source: Source) -> Header | None:
    """Find the header of a table that uses an office's own words: the rows of text just above the figures."""
    rows = _rows_to_search(grid, source)
    for index, row in enumerate(rows[1:], start=1):
        if not _starts_the_data([grid.head[later] for later in rows[index : index + 10]]):
            continue
        leftmost = min(grid.head[row])
        # A lone cell at the left is a title, and no heading.
        headings = [above for above in rows[:index] if len(grid.head[above]) > 1 or min(grid.head[above]) > leftmost]
        if not headings or max(grid.head[headings[-1]]) <= leftmost:
            continue
        block = [headings.pop()]
        while headings and headings[-1] == block[0] - 1 and len(block) <= _MOST_SUBHEADINGS:
            block.insert(0, headings.pop())
        return _header_from(grid, tuple(block))
    return None


def _starts_the_data(rows: list[Cells]) -> bool:
    """Tell whether the first of these rows is data, judging also by those that follow it."""
    cells = rows[0]
    following = rows[1:3]
    has_missing_figure = any(text in NO_FIGURE for text in list(cells.values())[1:])
    if len(cells) <= 1 or not (_is_data(cells) or has_missing_figure):
        return False
    if following and len(following[0]) < len(cells) / 2:
        return False
    # Narrow rows above the table are details of the export, such as "Date; 2020-03-27".
    widest = max(map(len, rows))
    is_lone_pair = len(cells) == 2 and widest > 2 and not all(map(_is_data, following))
    return len(cells) * 2 >= widest and not is_lone_pair


def how_to_name(names: list[str], table: Table, source: Source) -> str:
    """Say how the study can name some columns of a table and, for demand, how it can make a log of it."""
    entries = ", ".join(f"{name}: ..." for name in names)
    them = "it" if len(names) == 1 else "them"
    remedy = f"Rename {them}, or name {them} with `columns: {{{entries}}}` under `tables: {table.name}:`."
    if table.name == "demand" and not source.combine:
        remedy += " For a log of shipments, add `combine: sum` there, or `combine: count` if each row is one parcel."
    return remedy


def no_header(grid: Grid, table: Table, source: Source) -> InputError:
    """Make the refusal that says which columns are missing from the row that comes nearest to being the header."""

    def merit(header: Header) -> tuple[int, bool]:
        found = [column for column in table.columns if matching(header, column, source)]
        return len(found), len(grid.head[header.rows[0]]) > 1

    best = max((_header_from(grid, (row,)) for row in list(grid.head)[:_SEARCHED_ROWS]), key=merit)
    needed = _needed_columns(table, source)
    missing = [column for column in needed if not matching(best, column, source)]
    if source.header_row and not missing and best.rows[0] != source.header_row:
        message = f"The header is not in this row, which `header_row` names. It seems to be in row {best.rows[0]}."
        remedy = f"Set `header_row: {best.rows[0]}` under `tables: {table.name}:`, or leave it out."
        return refusal(grid.place.at(source.header_row), message, remedy)

    missing_names = [source.columns.get(column.name, column.name) for column in missing]
    titles = list(grid.head[best.rows[0]].values())
    spare_titles = [title for title in titles if fold_header(title) not in map(fold_header, table.names)]

    remedy = ""
    for name in missing_names:
        if close := nearest(name, spare_titles):
            remedy += f"Is {quoted(close)} meant to be {name}? "
    remedy += how_to_name([column.name for column in missing or needed[:1]], table, source)
    message = f"The header has no column {some([quoted(name) for name in missing_names])}; it has {some(titles, 12)}."
    return refusal(grid.place.at(best.rows[0]), message, remedy)
