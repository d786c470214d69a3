"""Tables with one row an item."""

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, quoted, refusal, some
from transforms.common.names import fold, fold_header, nearest, suggest
from transforms.common.schema import Table
from transforms.reading.body import Part, Total, data_rows
from transforms.reading.grid import Grid, letter
from transforms.reading.header import YEAR_HEADERS, Header, year_in
from transforms.study.keys import Source


def read_long(grid: Grid, header: Header, table: Table, source: Source, findings: Findings) -> Part:
    columns = header.columns
    numbers = [at for name, at in columns.items() if table.column(name).is_number]
    labels = [at for name, at in columns.items() if name in (*table.key, "area", "code")]
    if table.name != "corrections":
        labels = list({*labels, grid.cells.columns[0]} - set(numbers))
    body, totals = data_rows(grid, header.rows, labels, numbers, source, findings)
    body = _without_overlong_rows(grid, header, body, findings)
    filters = _filters(grid, header, body, table, source)
    for at, wanted in filters.items():
        kept = body[at].isin(wanted)
        message = f"Kept the {counted(int(kept.sum()), 'row')} with {some(wanted)}, of {len(body):,}."
        findings.notice(grid.place.at(column=header.title(at)), message)
        body, totals = body[kept], totals[totals[at].isin(wanted)]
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


def _without_overlong_rows(grid: Grid, header: Header, body: pd.DataFrame, findings: Findings) -> pd.DataFrame:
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
