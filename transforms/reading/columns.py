"""Telling which column of a sheet is which. Where more than one is plausible, the user must say."""

import re

from transforms.common.findings import Findings, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold_header
from transforms.common.schema import Column, Table
from transforms.reading.body import is_total
from transforms.reading.grid import Grid, letter
from transforms.reading.header import YEAR_HEADERS, Header, by_letter, matching, no_header, without_year, year_in
from transforms.reading.numbers import NO_FIGURE, looks_numeric
from transforms.reading.units import check_header, check_titles
from transforms.study.keys import Source

_BOTH_SEXES = {fold_header(label) for label in ("both sexes", "all", "مرد و زن")}
_CODE = re.compile(r"(?i)code|kod|\bid\b|plaka|کد")
_YEAR_ALONE = {"", "y", "yr", "fy", "年", "г", "год", *YEAR_HEADERS}  # what may stand beside a year that heads a value
_COUNTS = re.compile("shipment|parcel|piece|package|packet|paket|consignment|item|colis|flow|volume|demand|popul|^pop$")


def _texts(grid: Grid, header: Header) -> dict[int, list[str]]:
    """Of each column, in the first rows of data."""
    body = [cells for row, cells in grid.head.items() if row > header.rows[-1] and len(cells) > 1]
    return {at: [cells[at] for cells in body if cells.get(at, "-") not in NO_FIGURE] for at in header.labels}


def _is_numeric(texts: list[str]) -> bool:
    return 2 * sum(map(looks_numeric, texts)) > len(texts)


def _under_years(grid: Grid, header: Header, taken: dict[str, int]) -> list[int]:
    """The columns that may hold a value that no header names. A year beside other words says only when, not what."""
    dated = [at for at in header.labels if header.year(at)]
    words = {without_year(header.labels[at][-1]) for at in dated}
    if words <= _YEAR_ALONE or all(map(_COUNTS.search, words)):
        return dated
    figures = [at for at, texts in _texts(grid, header).items() if _is_numeric(texts) and at not in taken.values()]
    return sorted({*dated, *(at for at in figures if not _CODE.search(header.title(at)))})


def _is_a_surface(grid: Grid, header: Header, at: list[int]) -> bool:
    """`Area` may head square km, beside another column that has the names."""
    texts = _texts(grid, header)
    if (
        len(at) != 1
        or not _is_numeric(texts[at[0]])
        or any(text.startswith("0") and text.isdigit() for text in texts[at[0]])
    ):
        return False
    return any(own and not _is_numeric(own) and len(set(own)) > len(own) / 2 for own in texts.values())


def _lettered_codes(grid: Grid, header: Header, taken: dict[str, int]) -> list[int]:
    """A column such as Country Code, with different letters in each row."""
    free = {at: texts for at, texts in _texts(grid, header).items() if at not in taken.values()}
    coded = [at for at, texts in free.items() if len(set(texts)) == len(texts) > 1 and _CODE.search(header.title(at))]
    return [at for at in coded if all(re.fullmatch("[A-Z]{2,4}", text) for text in free[at])][:1]


def with_columns(grid: Grid, header: Header, table: Table, source: Source, findings: Findings) -> Header:
    """Settle which column of the sheet each column of the table is."""
    check_titles(grid, header.rows[0], table, source, findings)
    columns: dict[str, int] = {}
    by_choice = sorted(table.columns, key=lambda c: (c.name not in source.columns, c.name == table.value, c.optional))
    for column in by_choice:
        if column.name in source.values:
            continue
        at, undated = matching(header, column, source) or by_letter(header, column.name, source), False
        if column.name not in source.columns:
            at = [position for position in at if position not in columns.values() or column.name == "code"]
            at = [] if column.name == "area" and _is_a_surface(grid, header, at) else at
            if not at and table.published:
                at = _guess(grid, header, column, columns)
            elif not at and column.name == table.value and (source.year or not column.optional):
                at = _under_years(grid, header, columns)
                undated = not all(map(header.year, at))
            if not at and column.name == "code":
                at = _lettered_codes(grid, header, columns)
        if column.name == table.value and at and not undated:
            at = _for_year(grid, header, at, table, source)
        if len(at) > 1:
            titles = some([f"{quoted(header.title(position))} ({letter(position)})" for position in at])
            named = [header.title(k) if header.answers_to(header.title(k)) == [k] else letter(k) for k in at[:3]]
            remedy = (
                f"Pick one: {setting(table.name, *(f'columns: {{{column.name}: {in_yaml(name)}}}' for name in named))}."
            )
            raise refusal(grid.place.at(header.rows[-1]), f"Several columns could be {column.name}: {titles}.", remedy)
        if at:
            columns[column.name] = at[0]
            if at != (matching(header, column, source) or by_letter(header, column.name, source)):
                title = quoted(header.title(at[0])) if header.labels[at[0]] else "this column"
                place = grid.place.at(header.rows[-1], letter(at[0]))
                findings.choice(place, f"Took {title} as {column.name}.", "`columns` picks another.")
            if column.is_number:
                title = header.title(at[0])
                check_header(title, grid.place.at(header.rows[-1], title), column, table, source, findings)
        elif not column.optional or column.name in source.columns:
            raise no_header(grid, table, source)
    return Header(header.rows, header.labels, columns)


def _guess(grid: Grid, header: Header, column: Column, taken: dict[str, int]) -> list[int]:
    """By what the columns hold: names are text, a code stands before them, and figures after."""
    texts = _texts(grid, header)
    free = [at for at in texts if texts[at] and at not in taken.values()]
    numeric = [at for at in free if _is_numeric(texts[at])]
    if column.name == "year":
        found = [at for at in numeric if all(map(year_in, texts[at]))][:1] or numeric[:1]
    elif column.is_number:
        first = max((at for name, at in taken.items() if name != "code"), default=-1)
        found = [at for at in numeric if at > first and fold_header(header.title(at)) not in YEAR_HEADERS]
    elif column.name == "code":
        before = [at for at in free if at < taken["area"] and len(set(texts[at])) == len(texts[at])]
        found = [at for at in before if all(re.search(r"\d", text) for text in texts[at][1:])][-1:]
        serial = found and all(text == str(k) for k, text in enumerate(texts[found[0]], start=1))
        found = [] if serial and not _CODE.search(header.title(found[0])) else found
    else:
        words = [at for at in free if at not in numeric]
        names = [at for at in words if 2 * sum(bool(re.search(r"\d", text)) for text in texts[at]) <= len(texts[at])]
        found = sorted(names or words, key=lambda at: -len(set(texts[at])))[:1]
    return found


def _for_year(grid: Grid, header: Header, at: list[int], table: Table, source: Source) -> list[int]:
    """Among several columns of values, those of the study's year and, of those, the total."""
    place = grid.place.at(header.rows[-1])
    years = sorted({year for column in at if (year := header.year(column))})
    if years and (source.year or len(years) > 1):
        if source.year not in years:
            asked = f"There is no column for {source.year}" if source.year else "There is a column for each year"
            remedy = f"Pick one with `year`, as in {setting(table.name, f'year: {years[-1]}')}."
            raise refusal(place, f"{asked}; the years are {some(years, 30)}.", remedy)
        at = [column for column in at if header.year(column) == source.year]
    if len(at) > 1:

        def totals(column: int) -> int:
            return sum(is_total(label) or fold_header(label) in _BOTH_SEXES for label in header.labels[column])

        at = [column for column in at if totals(column) == max(map(totals, at))]
    return at
