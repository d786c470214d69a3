"""Tell which column of a sheet is which column of the table. Where several are plausible, the user must say.

A `Column` is one of the table's. A column of the sheet is given by its position.
"""

import re

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, InputError, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold_header, suggest
from transforms.common.schema import Column, Table
from transforms.reading.body import is_total
from transforms.reading.grid import Grid, letter
from transforms.reading.header import YEAR_HEADERS, Header, by_letter, matching, no_header, without_year, year_in
from transforms.reading.numbers import NO_FIGURE, looks_numeric, read_numbers
from transforms.reading.units import check_header, check_titles
from transforms.study.keys import Source

_BOTH_SEXES = {fold_header(label) for label in ("both sexes", "all", "مرد و زن")}
_CODE = re.compile(r"(?i)code|kod|\bid\b|plaka|کد")
_YEAR_ALONE = {"", "y", "yr", "fy", "年", "г", "год", *YEAR_HEADERS}  # what may stand beside a year that heads a value
_COUNTS = re.compile("shipment|parcel|piece|package|packet|paket|consignment|item|colis|flow|volume|demand|popul|^pop$")
# People outnumber households, families and dwellings by a factor in this range. Money is far larger.
_PEOPLE_A_HOUSEHOLD = (1.2, 12)


def with_columns(grid: Grid, header: Header, table: Table, source: Source, findings: Findings) -> Header:
    """Return the header with the position of each column of the table. Guesses are reported, and units checked."""
    check_titles(grid, header.rows[0], table, source, findings)

    def turn(column: Column) -> tuple[bool, bool, bool]:
        """The columns that the study names pick first. The value picks last, from the figures that are left."""
        return column.name not in source.columns, column.name == table.value, column.optional

    taken = dict(header.columns)  # any that are settled already
    for column in sorted(table.columns, key=turn):
        if column.name in source.values or column.name in taken:
            continue
        named = matching(header, column, source) or by_letter(header, column.name, source)
        candidates = _candidates(grid, header, column, named, taken, table, source)
        if len(candidates) > 1:
            raise _several_columns(grid, header, column, candidates, table)
        if not candidates:
            if not column.optional or column.name in source.columns:
                raise no_header(grid, table, source)
            continue

        (position,) = candidates
        taken[column.name] = position
        title = header.title(position)
        if candidates != named:
            what = quoted(title) if header.labels[position] else "this column"
            place = grid.place.at(header.rows[-1], letter(position))
            line = _line_naming(header, column, position)
            findings.choice(place, f"Took {what} as {column.name}.", "`columns` picks another.", line)
        if column.is_number:
            check_header(title, grid.place.at(header.rows[-1], title), column, table, source, findings)
    return Header(header.rows, header.labels, taken)


def where_column(grid: Grid, header: Header, title: str) -> int:
    """Find the one column that a key of the setting `where` names."""
    found = header.answers_to(title)
    if len(found) != 1:
        titles = [header.title(position) for position in header.labels]
        raise refusal(grid.place, f"`where` names {quoted(title)}, which is not one column.", suggest(title, titles))
    return found[0]


def _candidates(
    grid: Grid, header: Header, column: Column, named: list[int], taken: dict[str, int], table: Table, source: Source
) -> list[int]:
    """List the positions that may hold a column. `named` are those whose header names it."""
    is_value = column.name == table.value
    candidates = named
    if column.name not in source.columns:
        if column.name != "code":  # one column may serve as both name and code
            candidates = [position for position in candidates if position not in taken.values()]
        if column.name == "area" and _is_a_surface(grid, header, candidates):
            candidates = []
        if not candidates and table.published:
            candidates = _guess_by_content(grid, header, column, taken)
        elif not candidates and is_value and (source.year or not column.optional):
            candidates = _under_years(grid, header, taken)
            if not all(map(header.year, candidates)):
                return candidates  # a year cannot decide against a column that has none
        if not candidates and column.name == "code":
            candidates = _lettered_codes(grid, header, taken)
    if is_value and candidates:
        chosen = _prefer_totals(header, _of_the_year(grid, header, candidates, table, source))
        if table.name == "population" and not named:
            return [*_larger_counts(grid, header, chosen, candidates), *chosen]
        return chosen
    return candidates


def _line_naming(header: Header, column: Column, position: int) -> str:
    """Write the line of YAML that picks a column: by its title if that is clear, and else by its letter."""
    title = header.title(position)
    name = title if header.answers_to(title) == [position] else letter(position)
    return f"columns: {{{column.name}: {in_yaml(name)}}}"


def _several_columns(grid: Grid, header: Header, column: Column, candidates: list[int], table: Table) -> InputError:
    titles = some([f"{quoted(header.title(position))} ({letter(position)})" for position in candidates])
    lines = [_line_naming(header, column, position) for position in candidates[:3]]
    message = f"Several columns could be {column.name}: {titles}."
    return refusal(grid.place.at(header.rows[-1]), message, f"Pick one: {setting(table.name, *lines)}.")


def _samples(grid: Grid, header: Header, without_headings: bool = False) -> dict[int, list[str]]:
    """Collect the texts of each column in the first rows of data, without the marks for a missing figure.

    A heading is a row with no figure after its first cell, which may be a code.
    """
    body = [cells for row, cells in grid.head.items() if row > header.rows[-1] and len(cells) > 1]
    if without_headings:
        body = [cells for cells in body if any(map(looks_numeric, list(cells.values())[1:]))] or body
    return {
        position: [cells[position] for cells in body if position in cells and cells[position] not in NO_FIGURE]
        for position in header.labels
    }


def _is_mostly_numeric(texts: list[str]) -> bool:
    return 2 * sum(map(looks_numeric, texts)) > len(texts)


def _are_distinct(texts: list[str]) -> bool:
    return len(set(texts)) == len(texts)


def _has_digit(text: str) -> bool:
    return re.search(r"\d", text) is not None


def _under_years(grid: Grid, header: Header, taken: dict[str, int]) -> list[int]:
    """List the columns that may hold a value that no header names.

    A year beside other words says only when, and not what. Every other column of figures is then a candidate too.
    """
    dated = [position for position in header.labels if header.year(position)]
    words = {without_year(header.labels[position][-1]) for position in dated}
    if words <= _YEAR_ALONE or all(map(_COUNTS.search, words)):
        return dated
    figures = [
        position
        for position, texts in _samples(grid, header).items()
        if _is_mostly_numeric(texts) and position not in taken.values() and not _CODE.search(header.title(position))
    ]
    return sorted({*dated, *figures})


def _is_a_surface(grid: Grid, header: Header, candidates: list[int]) -> bool:
    """Tell whether `Area` heads square km, beside another column that has the names."""
    if len(candidates) != 1:
        return False
    samples = _samples(grid, header)
    own = samples[candidates[0]]
    has_codes = any(text.startswith("0") and text.isdigit() for text in own)
    if has_codes or not _is_mostly_numeric(own):
        return False
    return any(not _is_mostly_numeric(texts) and len(set(texts)) > len(texts) / 2 for texts in samples.values())


def _lettered_codes(grid: Grid, header: Header, taken: dict[str, int]) -> list[int]:
    """Find the first column such as Country Code, with different letters in each row."""
    for position, texts in _samples(grid, header).items():
        if position in taken.values() or not _CODE.search(header.title(position)):
            continue
        if len(texts) > 1 and _are_distinct(texts) and all(re.fullmatch("[A-Z]{2,4}", text) for text in texts):
            return [position]
    return []


def _guess_by_content(grid: Grid, header: Header, column: Column, taken: dict[str, int]) -> list[int]:
    """Guess by what the columns hold: names are text, a code stands before them, and figures stand after them."""
    free = {
        position: texts
        for position, texts in _samples(grid, header, without_headings=True).items()
        if texts and position not in taken.values()
    }
    numeric = [position for position, texts in free.items() if _is_mostly_numeric(texts)]
    if column.name == "year":
        years = [position for position in numeric if all(map(year_in, free[position]))]
        return (years or numeric)[:1]
    if column.is_number:
        last_taken = max((position for name, position in taken.items() if name != "code"), default=-1)
        after = [position for position in numeric if position > last_taken]
        return [position for position in after if fold_header(header.title(position)) not in YEAR_HEADERS]
    if column.name == "code":
        return _guess_code(header, free, taken)
    textual = [position for position in free if position not in numeric]
    names = [position for position in textual if 2 * sum(map(_has_digit, free[position])) <= len(free[position])]
    most_varied_first = sorted(names or textual, key=lambda position: -len(set(free[position])))
    return most_varied_first[:1]


def _guess_code(header: Header, free: dict[int, list[str]], taken: dict[str, int]) -> list[int]:
    """Find the nearest column before the names that has a different code in each row. Row numbers are no codes."""
    coded = [
        position
        for position, texts in free.items()
        if position < taken["area"] and _are_distinct(texts) and all(map(_has_digit, texts[1:]))
    ]
    # In the file of one town, the years differ in each row too.
    coded = [position for position in coded if fold_header(header.title(position)) not in YEAR_HEADERS]
    if not coded:
        return []
    position = coded[-1]
    numbers_the_rows = all(text == str(number) for number, text in enumerate(free[position], start=1))
    if numbers_the_rows and not _CODE.search(header.title(position)):
        return []
    return [position]


def _of_the_year(grid: Grid, header: Header, candidates: list[int], table: Table, source: Source) -> list[int]:
    """Keep the columns of the study's year. Columns for several years are refused if the study names none."""
    years = sorted(set(filter(None, map(header.year, candidates))))
    if not years or (len(years) == 1 and not source.year):
        return candidates
    if source.year not in years:
        problem = f"There is no column for {source.year}" if source.year else "There is a column for each year"
        remedy = f"Pick one with `year`, as in {setting(table.name, f'year: {years[-1]}')}."
        raise refusal(grid.place.at(header.rows[-1]), f"{problem}; the years are {some(years, 30)}.", remedy)
    return [position for position in candidates if header.year(position) == source.year]


def _larger_counts(grid: Grid, header: Header, chosen: list[int], candidates: list[int]) -> list[int]:
    """List the columns that are a few times the first chosen one in nearly every row, the largest first.

    A total is no smaller than its parts. So the chosen column then counts something else, such as households.
    """
    least, most = _PEOPLE_A_HOUSEHOLD
    own = _figures(grid, header, chosen[0])
    ratio_of = {}
    for position in candidates:
        if position in chosen or header.year(position) not in (None, header.year(chosen[0])):
            continue
        heading = header.labels[position][:-1]
        group = [other for other in candidates if heading and header.labels[other][:-1] == heading]
        is_half = len(group) == 2 and chosen[0] not in group  # as with Men and Women, under a heading with no total
        ratios = sum(_figures(grid, header, other) for other in (group if is_half else [position])) / own
        ratios = ratios[~np.isnan(ratios)]
        if len(ratios) and np.mean((least <= ratios) & (ratios <= most)) >= 0.75:
            ratio_of[position] = float(np.median(ratios))
    return sorted(ratio_of, key=lambda position: -ratio_of[position])


def _figures(grid: Grid, header: Header, position: int) -> Floats:
    """Read the first cells of a column as counts, with NaN for any that is not above 0."""
    texts = [cells.get(position, "") for row, cells in grid.head.items() if row > header.rows[-1]]
    readings = read_numbers(pd.Series(texts, dtype="str"))
    figures = np.fmax(readings.point, readings.comma)
    return np.where((figures > 0) & np.isfinite(figures), figures, np.nan)


def is_whole(label: str) -> bool:
    """Tell whether a heading stands for everyone, as against a part such as Men or Urban."""
    return is_total(label) or fold_header(label) in _BOTH_SEXES


def _prefer_totals(header: Header, candidates: list[int]) -> list[int]:
    """Keep the columns whose headings say Total most often, as against Men and Women, or Urban and Rural."""
    counts = {position: sum(map(is_whole, header.labels[position])) for position in candidates}
    most = max(counts.values())
    return [position for position in candidates if counts[position] == most]
