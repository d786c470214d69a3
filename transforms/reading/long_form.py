"""Tables with one row an item."""

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold, fold_header, nearest, suggest
from transforms.common.schema import Table
from transforms.reading.body import Part, Total, data_rows, is_total
from transforms.reading.grid import Grid, letter
from transforms.reading.header import YEAR_HEADERS, Header, year_in
from transforms.reading.numbers import read_numbers
from transforms.reading.units import check_small_counts
from transforms.study.keys import Source

_MOST_CATEGORIES = 200  # single years of age, with their bands


def read_long(grid: Grid, header: Header, table: Table, source: Source, findings: Findings) -> Part:
    columns = header.columns
    numbers = [at for name, at in columns.items() if table.column(name).is_number]
    labels = [at for name, at in columns.items() if name in (*table.key, "area", "code")]
    categories = [at for title in source.where for at in header.answers_to(title)]
    if table.name != "corrections":
        categories += _categories(grid, header, labels)
        labels = list({*labels, grid.cells.columns[0]} - set(numbers))
    body, totals = data_rows(grid, header.rows, labels, numbers, source, findings, categories)
    body = without_overlong_rows(grid, header, body, findings)
    filters = _filters(grid, header, body, table, source)
    for at, wanted in filters.items():
        kept = body[at].isin(wanted)
        message = f"Kept the {counted(int(kept.sum()), 'row')} with {some(wanted)}, of {len(body):,}."
        findings.choice(grid.place.at(column=header.title(at)), message)
        body, totals = body[kept], totals[totals[at].isin(wanted)]
    _refuse_totals_beside_parts(grid, header, body, table)
    if table.name == "population" and "population" in columns:
        above = [text for row, cells in grid.head.items() if row < header.rows[0] for text in cells.values()]
        figures = read_numbers(body[columns["population"]].head(1000))
        above.append(header.title(columns["population"]))
        check_small_counts(above, np.fmax(figures.point, figures.comma), grid.place.at(min(grid.head)), table, source)
    rows = pd.DataFrame({name: body[at] for name, at in columns.items()} | _unused(grid, header, body, table, findings))
    rows["_row"] = body.index.to_numpy(np.int32)
    rows["_typed"] = np.int16(0)
    if grid.typed is not None:
        for name, at in columns.items():
            rows["_typed"] |= grid.typed.loc[body.index, at].to_numpy(np.int16) << table.names.index(name)
    titles = {name: header.title(at) for name, at in columns.items()}
    printed = totals[columns[table.value]].items() if table.value in columns else ()
    sums = tuple(Total(grid.place.at(row, titles[table.value]), text) for row, text in printed)
    return Part(grid.place, rows, titles, grid.separator, sums)


def _categories(grid: Grid, header: Header, keys: list[int]) -> list[int]:
    """The first column, if its rows of Total each have a subject of their own, as in Total, Urban and Rural."""
    first, body = grid.cells.columns[0], grid.cells.loc[header.rows[-1] + 1 :].head(20_000)
    if first in keys or not keys:
        return []
    total = body[first].isin([text for text in body[first].unique() if is_total(text)])
    named = body[keys][
        total
        & (body[keys] != "").any(axis=1)
        & ~body[keys][total].map(is_total).any(axis=1).reindex(body.index, fill_value=False)
    ]
    again = len(named.merge(body[keys][~total].drop_duplicates()))
    return [first] if again or 2 * len(named) > len(body) else []


def _refuse_totals_beside_parts(grid: Grid, header: Header, body: pd.DataFrame, table: Table) -> None:
    keys = [at for name, at in header.columns.items() if name in (*table.key, "area", "code")]
    for at in (at for at in header.labels if at not in header.columns.values() and keys):
        values = list(body[at].head(20_000).unique())
        if 1 < len(values) <= _MOST_CATEGORIES and (totals := list(filter(is_total, values))):
            own = body[at] == totals[0]
            if len(body[own][keys].merge(body[~own][keys].drop_duplicates())):
                title = header.title(at)
                line = f"where: {{{in_yaml(title)}: {in_yaml(totals[0])}}}"
                message = f"The same rows come once for each of {some([quoted(value) for value in values])}."
                raise refusal(grid.place.at(column=title), message, f"Pick one, as with {setting(table.name, line)}.")


def without_overlong_rows(grid: Grid, header: Header, body: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A cell beyond the header means that a separator stands inside a value, and all cells may have shifted."""
    if grid.widths is None:
        return body
    beyond = body.loc[:, body.columns >= max(grid.widths[row - 1] for row in header.rows)]
    overlong = body.index[(beyond != "").any(axis=1)]
    for row in overlong[:10]:
        line = grid.separator.join(body.loc[row]).rstrip(grid.separator)
        others = f" So have {len(overlong) - 10:,} later rows." if len(overlong) > 10 and row == overlong[9] else ""
        findings.error(
            grid.place.at(row),
            f"The row {quoted(line)} has more cells than the header.{others}",
            f"Put values that hold a {quoted(grid.separator)} in double quotes, or name the extra column.",
        )
    return body.drop(overlong) if len(overlong) else body


def _filters(grid: Grid, header: Header, body: pd.DataFrame, table: Table, source: Source) -> dict[int, list[str]]:
    """The values to keep in each column that `where` or `year` names."""
    filters = {}
    for title, wanted in source.where.items():
        found = header.answers_to(title)
        if len(found) != 1:
            titles = [header.title(at) for at in header.labels]
            raise refusal(
                grid.place, f"`where` names {quoted(title)}, which is not one column.", suggest(title, titles)
            )
        present = list(body[found[0]].unique())
        for value in wanted:
            if fold(value) not in map(fold, present):
                raise refusal(grid.place.at(column=title), f"No row has {quoted(value)}.", suggest(value, present))
        filters[found[0]] = [text for text in present if fold(text) in map(fold, wanted)]
    by_row = [at for at in header.labels if fold_header(header.title(at)) in YEAR_HEADERS]
    by_row = [at for at in by_row if at not in header.columns.values() and at not in filters]
    if by_row and (source.year or table.published):
        years = {text: year_in(text) for text in body[by_row[0]].unique()}
        known = sorted({year for year in years.values() if year})
        if source.year in known:
            filters[by_row[0]] = [text for text, year in years.items() if year == source.year]
        elif source.year or len(known) > 1:
            remedy = f"Pick one with `year` under `tables: {table.name}:`."
            raise refusal(grid.place.at(column=header.title(by_row[0])), f"The years are {some(known, 30)}.", remedy)
    elif source.year and header.year(header.columns.get(table.value, grid.cells.columns[0])) != source.year:
        raise refusal(grid.place, f"No column is for the year {source.year}.", "Remove `year`, or pick with `columns`.")
    return filters


def _unused(grid: Grid, header: Header, body: pd.DataFrame, table: Table, findings: Findings) -> dict[str, pd.Series]:
    kept, titles = {}, []
    taken = {name.lower() for name in table.names}
    for at in header.labels:
        if at not in header.columns.values() and (body[at] != "").any():
            titles.append(header.title(at))
            name = titles[-1].lstrip("_") or letter(at)
            name = f"{name} ({letter(at)})" if name.lower() in taken else name
            taken.add(name.lower())
            kept[name] = body[at]
    place = grid.place.at(header.rows[-1])
    if titles:
        findings.notice(place, f"Columns not used: {some(titles, 8 if max(map(len, titles)) < 30 else 2)}.")
    for name in set(table.names) - set(header.columns):
        if close := nearest(name, titles, 0.72):
            findings.warning(place, f"The column {quoted(close)} is not used.", f"If it is meant as {name}, rename it.")
    return kept
