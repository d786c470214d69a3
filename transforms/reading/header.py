"""Finding the header of a table with one row an item, and telling which column is which."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from transforms.common.findings import InputError, quoted, refusal, some
from transforms.common.names import DIGITS, fold_header, nearest
from transforms.common.schema import Column, Table
from transforms.reading.grid import Grid, letter
from transforms.reading.numbers import DASHES, NO_FIGURE, looks_numeric
from transforms.study.keys import Source

_YEAR = re.compile(r"(?<![\d.,])(?:\d\d?[./]\d\d?[./])?(1[34]\d\d|19\d\d|20\d\d)(?:\.0)?(?!\d|[.,]\d)")
_UNIT = re.compile(r"(?<!\s)\s*+[(\[][^()\[\]]*[)\]]\s*$")
YEAR_HEADERS = {fold_header(word) for word in ("year", "jahr", "yıl", "année", "año", "سال", "time", "time period")}


@dataclass(frozen=True)
class Header:
    rows: tuple[int, ...]
    labels: dict[int, list[str]]  # for each column of the sheet, from the top down
    columns: dict[str, int] = field(default_factory=dict)  # for each column of the table that was found

    def title(self, column: int) -> str:
        return " / ".join(" ".join(label.split()) for label in self.labels[column]) or letter(column)

    def year(self, column: int) -> int | None:
        return next((year for label in reversed(self.labels[column]) if (year := year_in(label))), None)

    def answers_to(self, wanted: str) -> list[int]:
        """The columns that a user may mean by a header. An exact spelling wins over a loose one."""
        key = fold_header(wanted)
        return self._spellings[0].get(key) or self._spellings[1].get(key, [])

    @cached_property
    def _spellings(self) -> list[dict[str, list[int]]]:
        indexes: list[dict[str, list[int]]] = [{}, {}]
        for index, spellings in zip(indexes, (_whole_spellings, _loose_spellings), strict=True):
            for column, labels in self.labels.items():
                for spelling in spellings(labels) - {""}:
                    index.setdefault(spelling, []).append(column)
        return indexes


def year_in(label: str) -> int | None:
    years = _YEAR.findall(label.translate(DIGITS))
    return int(years[0]) if len(years) == 1 else None


def without_year(label: str) -> str:
    return fold_header(_YEAR.sub("", label.translate(DIGITS)))


def _whole_spellings(labels: list[str]) -> set[str]:
    return {fold_header(text) for text in (" ".join(labels), *labels[-1:])}


def _loose_spellings(labels: list[str]) -> set[str]:
    """Any row of the header, any line of a cell, and either without its unit or its year."""
    texts = [" ".join(labels), *labels, *(line for label in labels for line in label.splitlines())]
    texts += [_UNIT.sub("", text) for text in texts]
    return {fold_header(form) for text in texts for form in (text, _YEAR.sub("", text.translate(DIGITS)))}


def _header(grid: Grid, rows: tuple[int, ...]) -> Header:
    """A heading with empty cells to its right spans them, where a lower row tells them apart."""
    labels: dict[int, list[str]] = {column: [] for column in grid.cells.columns}
    starts: set[int] = set()
    for depth, row in enumerate(rows):
        heading = ""
        for column in labels:
            text = grid.head[row].get(column, "")
            spanned = column not in starts and any(column in grid.head[lower] for lower in rows[depth + 1 :])
            heading = text or (heading if spanned else "")
            if heading and heading not in labels[column]:
                labels[column].append(heading)
        starts |= set(grid.head[row])
    return Header(rows, labels)


def matching(header: Header, column: Column, source: Source) -> list[int]:
    if wanted := source.columns.get(column.name):
        return header.answers_to(wanted)
    return next(filter(None, map(header.answers_to, (column.name, *column.synonyms))), [])


def by_letter(header: Header, name: str, source: Source) -> list[int]:
    return [column for column in header.labels if letter(column) == source.columns.get(name)]


def _is_data(cells: dict[int, str]) -> bool:
    """Whether a row has figures, as against the years or the numbering that head columns."""
    figures = [text for text in cells.values() if looks_numeric(text)]
    years = [year for text in figures if (year := year_in(text))]
    is_ages = len(figures) > 3 and figures == [str(age) for age in range(len(figures))]
    return bool(figures) and not is_ages and not (len(years) == len(figures) and max(years) - min(years) <= 100)


def _subheadings(grid: Grid, header: Header, table: Table, source: Source) -> Header:
    """Take in the rows of units, years or translations that follow the names."""
    found = {column: matching(header, column, source) for column in table.columns}
    keys = [at[0] for column, at in found.items() if at and not column.is_number and not column.optional]
    numbers = [at[0] for column, at in found.items() if at and column.is_number]
    for row in [row for row in grid.head if row > header.rows[-1]][:3]:
        cells, above = grid.head[row], grid.head[header.rows[-1]]
        unnamed = all(cells.get(key, "") in ("", *DASHES, *header.labels[key]) for key in keys)
        fills_span = any(column not in above and not header.labels[column] for column in cells)
        units = all(_UNIT.fullmatch(text) or text in header.labels[column] for column, text in cells.items())
        figures = any(looks_numeric(text) for text in cells.values())
        if not (units or (unnamed and not _is_data(cells) and (fills_span or (numbers and not figures)))):
            break
        header = _header(grid, (*header.rows, row))
    return header


def named_header(grid: Grid, table: Table, source: Source) -> Header | None:
    """The first rows that name every column that the table needs. Its value may stand under years instead."""
    needed = [c for c in table.columns if c.name in source.columns or not (c.optional or c.name in source.values)]
    rows = [row for row in grid.head if row >= (source.header_row or 0)]
    for last in range(min(len(rows), 3 if source.header_row else 60)):
        cells = grid.head[rows[last]]
        numeric = len(cells) > 3 and _is_data(cells) and 2 * sum(map(looks_numeric, cells.values())) > len(cells)
        for first in range(last, last - 1 if numeric else max(last - 3, -1), -1):  # such a row must do by itself
            if source.header_row and first > 0:
                continue
            header = _header(grid, tuple(rows[first : last + 1]))
            years = not numeric and any(map(header.year, header.labels)) and len(grid.head[rows[last]]) > 1
            named = [column for column in needed if matching(header, column, source)]
            lettered = [column for column in needed if by_letter(header, column.name, source)]
            if _is_data(cells):  # places may be called A and B, as columns are
                named = [column for column in named if column not in lettered]
            is_heading = len(cells) >= len(lettered) == len(needed) and not any(map(looks_numeric, cells.values()))
            spread = [c for c in needed if c.name == table.value and years and c.name not in source.columns]
            apart = len({at for column in named for at in matching(header, column, source)})
            distinct = apart >= sum(column.name not in source.columns for column in named)
            if set(needed) <= {*named, *lettered, *spread} and (named or source.header_row or is_heading) and distinct:
                if len(grid.head[rows[last]]) == 1 and _is_title(grid, rows[last:], named, source):
                    continue
                return _subheadings(grid, header, table, source)
    return None


def _is_title(grid: Grid, rows: list[int], named: list[Column], source: Source) -> bool:
    """A lone word above a row that names the same columns."""
    later = (_header(grid, (row,)) for row in rows[1:4])
    return any(all(matching(header, column, source) for column in named) for header in later)


def unnamed_header(grid: Grid, source: Source) -> Header | None:
    """The header of a table that uses an office's own words: the rows of text just above the figures."""
    rows = [row for row in grid.head if row >= (source.header_row or 0)]
    for position, row in enumerate(rows[1:], start=1):
        cells = grid.head[row]
        following = [grid.head[later] for later in rows[position + 1 : position + 3]]
        gap = len(cells) > 1 and any(text in NO_FIGURE for text in list(cells.values())[1:])
        starts = (
            len(cells) > 1 and (_is_data(cells) or gap) and all(len(later) >= len(cells) / 2 for later in following[:1])
        )
        above = [
            earlier
            for earlier in rows[:position]
            if len(grid.head[earlier]) > 1 or min(grid.head[earlier]) > min(cells)
        ]
        if starts and above and max(grid.head[above[-1]]) > min(cells):
            widest = max(len(grid.head[later]) for later in rows[position : position + 10])
            if len(cells) * 2 < widest or (len(cells) == 2 and widest > 2 and not all(map(_is_data, following))):
                continue  # details of the export, such as "Date; 2020-03-27"
            block = above[-1:]
            for earlier in reversed(rows[max(rows.index(block[0]) - 3, 0) : rows.index(block[0])]):
                if earlier not in above or block[0] - earlier > 1:
                    break
                block.insert(0, earlier)
            return _header(grid, tuple(block))
    return None


def no_header(grid: Grid, table: Table, source: Source) -> InputError:
    """Say which columns are missing from the row that comes nearest to being the header."""
    needed = [c for c in table.columns if c.name in source.columns or not (c.optional or c.name in source.values)]
    headers = [_header(grid, (row,)) for row in list(grid.head)[:60]]
    best = max(
        headers,
        key=lambda h: (
            sum(bool(matching(h, c, source)) for c in table.columns),
            len(grid.head[h.rows[0]]) > 1,
        ),
    )
    titles = list(grid.head[best.rows[0]].values())
    missing = [source.columns.get(c.name, c.name) for c in needed if not matching(best, c, source)]
    spare = [title for title in titles if fold_header(title) not in map(fold_header, table.names)]
    guesses = [f"Is {quoted(close)} meant to be {name}? " for name in missing if (close := nearest(name, spare))]
    example = next((c.name for c in needed if not matching(best, c, source)), needed[0].name)
    return refusal(
        grid.place.at(best.rows[0]),
        f"The header has no column {some([quoted(name) for name in missing])}; it has {some(titles, 12)}.",
        f"{''.join(guesses)}Rename it, or name it with `columns: {{{example}: ...}}` under `tables: {table.name}:`.",
    )
