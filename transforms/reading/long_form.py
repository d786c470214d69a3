"""Read a table with one row an item, once its header and its columns are known."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold, fold_header, nearest, suggest
from transforms.common.schema import Table
from transforms.reading.body import Part, Remark, Total, data_rows, is_total
from transforms.reading.columns import where_column
from transforms.reading.grid import SAMPLE_ROWS, Grid, letter
from transforms.reading.header import YEAR_HEADERS, Header, year_in
from transforms.reading.numbers import NO_FIGURE, read_numbers
from transforms.reading.remarks import check_remarks, column_remarks, notes_below, titles_above
from transforms.reading.units import check_small_counts
from transforms.study.keys import Source

_MOST_CATEGORIES = 200  # single years of age, with their bands
_MOST_OVERLONG_ERRORS = 10


def read_long(grid: Grid, header: Header, table: Table, source: Source, findings: Findings) -> Part:
    """Take the rows of data that the study asks for, and keep the printed totals for checking."""
    body, totals = _data_and_totals(grid, header, table, source, findings)
    body = without_overlong_rows(grid, header, body, findings)
    body = _without_headings(grid, header, body, table, findings)
    filters = _where_filters(grid, header, body, source)
    filters |= _year_filter(grid, header, body, filters, table, source)
    for position, wanted in filters.items():
        kept = body[position].isin(wanted)
        message = f"Kept the {counted(int(kept.sum()), 'row')} with {some(wanted)}, of {len(body):,}."
        findings.choice(grid.place.at(column=header.title(position)), message)
        body = body[kept]
        totals = totals[totals[position].isin(wanted)]
    _refuse_totals_beside_parts(grid, header, body, table)
    if table.name == "population" and "population" in header.columns:
        _check_population_unit(grid, header, body, table, source)
    remarks = _checked_remarks(grid, header, body, table, source, findings)

    used = {name: body[position] for name, position in header.columns.items()}
    rows = pd.DataFrame(used | _unused_columns(grid, header, body, table, findings))
    rows["_row"] = body.index.to_numpy(np.int32)
    rows["_typed"] = np.int16(0)
    if grid.typed is not None:
        for name, position in header.columns.items():
            rows["_typed"] |= grid.typed.loc[body.index, position].to_numpy(np.int16) << table.names.index(name)

    titles = header.titles(header.columns)
    printed = []
    if table.value in header.columns:
        for row, text in totals[header.columns[table.value]].items():
            printed.append(Total(grid.place.at(row, titles[table.value]), text))
    headings = {name: header.labels[position] for name, position in header.columns.items()}
    return Part(grid.place, rows, titles, grid.separator, tuple(printed), headings=headings, remarks=tuple(remarks))


def _checked_remarks(
    grid: Grid, header: Header, body: pd.DataFrame, table: Table, source: Source, findings: Findings
) -> list[Remark]:
    """Collect the words around the table's figures, and check that they give the figures no other unit."""
    numbers = [name for name in header.columns if table.column(name).is_number and name not in ("lat", "lon")]
    if not numbers:
        return []
    # In a census, a row with nothing but a text may be an area without a figure or a note.
    items = body.index[:0] if table.published else body.index
    remarks = titles_above(grid, header.rows[0]) + column_remarks(grid, header, body)
    remarks += notes_below(grid, header.rows[-1], [header.columns[name] for name in numbers], items)
    if remarks:
        readings = read_numbers(body[header.columns.get(table.value, header.columns[numbers[0]])].head(1000))
        check_remarks(remarks, np.fmax(readings.point, readings.comma), table, source, findings)
    return remarks


def _key_columns(header: Header, table: Table) -> list[int]:
    """List the positions of the columns that say what a row is about."""
    keys = [position for name, position in header.columns.items() if name in (*table.key, "area", "code")]
    return list(dict.fromkeys(keys))  # one column may be both name and code


def _data_and_totals(
    grid: Grid, header: Header, table: Table, source: Source, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    number_columns = [position for name, position in header.columns.items() if table.column(name).is_number]
    label_columns = _key_columns(header, table)
    category_columns = [position for title in source.where for position in header.answers_to(title)]
    if table.name != "corrections":
        first_column = grid.cells.columns[0]  # a total is often labelled there, whatever the column is for
        if _first_column_is_category(grid, header, label_columns):
            category_columns.append(first_column)
        label_columns = list({*label_columns, first_column} - set(number_columns))
    return data_rows(grid, header.rows, label_columns, number_columns, source, findings, category_columns)


def _without_headings(grid: Grid, header: Header, body: pd.DataFrame, table: Table, findings: Findings) -> pd.DataFrame:
    """Drop the rows that only head a group of rows, as a region heads its districts.

    Such a row has nothing in the table's own columns. In a census it may have a code, the group's sum, or the name
    of one of its areas.
    """
    if table.name == "population" and {"area", "population"} <= set(header.columns):
        names = body[header.columns["area"]]
        figures = body[header.columns["population"]]
        is_heading = (names == "") & figures.isin(["", *NO_FIGURE])
        is_heading |= _is_nameless_sum(names, figures)
        is_gap = figures == ""
        group = is_gap.cumsum()
        has_namesake_below = pd.DataFrame({"group": group, "name": names}).duplicated(keep="last")
        is_heading |= is_gap & has_namesake_below
    else:
        is_heading = (body[list(header.columns.values())] == "").all(axis=1)
    headings = body[is_heading]
    if headings.empty:
        return body
    texts = [quoted(" ".join(filter(None, cells))) for cells in headings.head(3).to_numpy()]
    message = f"Skipped {counted(len(headings), 'row')} of headings: {some(texts, 3, len(headings))}."
    findings.notice(grid.place.at(headings.index[0]), message)
    return body[~is_heading]


def _is_nameless_sum(names: pd.Series, figures: pd.Series) -> pd.Series:
    """Flag the rows that name no area, and whose figure is the sum of the rows from there to the next such row."""
    is_nameless = names == ""
    if not is_nameless.any():
        return is_nameless
    readings = read_numbers(figures)
    people = pd.Series(np.fmax(readings.point, readings.comma), names.index)
    below = people.mask(is_nameless).groupby(is_nameless.cumsum()).transform("sum")
    return is_nameless & (people == below)


def _first_column_is_category(grid: Grid, header: Header, keys: list[int]) -> bool:
    """Tell whether its rows of Total each have a subject of their own, as with Total, Urban and Rural for each area."""
    first_column = grid.cells.columns[0]
    if first_column in keys or not keys:
        return False
    body = grid.cells.loc[header.rows[-1] + 1 :].head(SAMPLE_ROWS)
    subjects = body[keys]
    says_total = body[first_column].isin([text for text in body[first_column].unique() if is_total(text)])
    has_subject = (subjects != "").any(axis=1)
    subject_is_total = subjects[says_total].map(is_total).any(axis=1).reindex(body.index, fill_value=False)
    totalled = subjects[says_total & has_subject & ~subject_is_total]
    also_in_parts = totalled.merge(subjects[~says_total].drop_duplicates())
    return len(also_in_parts) > 0 or 2 * len(totalled) > len(body)


def _refuse_totals_beside_parts(grid: Grid, header: Header, body: pd.DataFrame, table: Table) -> None:
    """Refuse a table in which an unused column gives the same items once as a total, and again in parts."""
    keys = _key_columns(header, table)
    if not keys:
        return
    for position in header.unused():
        values = list(body[position].head(SAMPLE_ROWS).unique())
        if not 1 < len(values) <= _MOST_CATEGORIES:
            continue
        total = next(filter(is_total, values), None)
        if total is None:
            continue
        says_total = body[position] == total
        if len(body[says_total][keys].merge(body[~says_total][keys].drop_duplicates())):
            title = header.title(position)
            line = f"where: {{{in_yaml(title)}: {in_yaml(total)}}}"
            message = f"The same rows come once for each of {some([quoted(value) for value in values])}."
            raise refusal(grid.place.at(column=title), message, f"Pick one, as with {setting(table.name, line)}.")


def _check_population_unit(grid: Grid, header: Header, body: pd.DataFrame, table: Table, source: Source) -> None:
    position = header.columns["population"]
    titles = [text for row, cells in grid.head.items() if row < header.rows[0] for text in cells.values()]
    titles.append(header.title(position))
    readings = read_numbers(body[position].head(1000))
    check_small_counts(titles, np.fmax(readings.point, readings.comma), grid.place.at(min(grid.head)), table, source)


def without_overlong_rows(grid: Grid, header: Header, body: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Report and drop the rows of a text file that have a cell beyond the header.

    Such a cell means that a separator stands inside a value, and all cells may have shifted.
    """
    if grid.widths is None:
        return body
    header_width = max(grid.widths[row - 1] for row in header.rows)
    beyond = body.loc[:, body.columns >= header_width]
    overlong = body.index[(beyond != "").any(axis=1)]
    reported = overlong[:_MOST_OVERLONG_ERRORS]
    for row in reported:
        line = grid.separator.join(body.loc[row]).rstrip(grid.separator)
        message = f"The row {quoted(line)} has more cells than the header."
        if row == reported[-1] and len(overlong) > len(reported):
            message += f" So have {len(overlong) - len(reported):,} later rows."
        remedy = f"Put values that hold a {quoted(grid.separator)} in double quotes, or name the extra column."
        findings.error(grid.place.at(row), message, remedy)
    return body.drop(overlong) if len(overlong) else body


def _where_filters(grid: Grid, header: Header, body: pd.DataFrame, source: Source) -> dict[int, list[str]]:
    """List the texts to keep in each column that `where` names."""
    filters = {}
    for title, wanted in source.where.items():
        position = where_column(grid, header, title)
        present = list(body[position].unique())
        for value in wanted:
            if fold(value) not in map(fold, present):
                raise refusal(grid.place.at(column=title), f"No row has {quoted(value)}.", suggest(value, present))
        filters[position] = [text for text in present if fold(text) in map(fold, wanted)]
    return filters


def _year_filter(
    grid: Grid, header: Header, body: pd.DataFrame, filtered: Collection[int], table: Table, source: Source
) -> dict[int, list[str]]:
    """List the texts to keep in a column of years, unless it is among those that `where` has `filtered`."""
    year_columns = [
        position
        for position in header.unused()
        if fold_header(header.title(position)) in YEAR_HEADERS and position not in filtered
    ]
    if year_columns and (source.year or table.published):
        position = year_columns[0]
        year_of = {text: year_in(text) for text in body[position].unique()}
        years = sorted({year for year in year_of.values() if year})
        if source.year in years:
            return {position: [text for text, year in year_of.items() if year == source.year]}
        if source.year or len(years) > 1:
            remedy = f"Pick one with `year` under `tables: {table.name}:`."
            raise refusal(grid.place.at(column=header.title(position)), f"The years are {some(years, 30)}.", remedy)
    elif source.year and header.year(header.columns.get(table.value, grid.cells.columns[0])) != source.year:
        raise refusal(grid.place, f"No column is for the year {source.year}.", "Remove `year`, or pick with `columns`.")
    return {}


def _unused_columns(
    grid: Grid, header: Header, body: pd.DataFrame, table: Table, findings: Findings
) -> dict[str, pd.Series]:
    """Report the filled columns that the table does not use, and return them under names that clash with no other."""
    columns = {}
    titles = []
    taken = {name.lower() for name in table.names}
    for position in header.unused():
        if not (body[position] != "").any():
            continue
        title = header.title(position)
        titles.append(title)
        name = title.lstrip("_") or letter(position)
        if name.lower() in taken:
            name = f"{name} ({letter(position)})"
        taken.add(name.lower())
        columns[name] = body[position]

    place = grid.place.at(header.rows[-1])
    if titles:
        most_shown = 8 if max(map(len, titles)) < 30 else 2
        findings.notice(place, f"Columns not used: {some(titles, most_shown)}.")
    for name in set(table.names) - set(header.columns):
        if close := nearest(name, titles, 0.72):
            findings.warning(place, f"The column {quoted(close)} is not used.", f"If it is meant as {name}, rename it.")
    return columns
