"""Read a census that has its places across the top, and a row for each year."""

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold, fold_header, suggest
from transforms.common.schema import Table
from transforms.reading.body import Part, Remark
from transforms.reading.columns import is_whole
from transforms.reading.grid import SAMPLE_ROWS, Grid, letter
from transforms.reading.header import year_in
from transforms.reading.numbers import NO_FIGURE, looks_numeric, read_numbers
from transforms.reading.remarks import check_remarks, notes_below, titles_above
from transforms.reading.units import check_header, check_small_counts, check_titles
from transforms.study.keys import Source

_MOST_SIDE_COLUMNS = 4
_FEWEST_PLACES_BESIDE_TEXT = 6  # fewer columns beside one text may be the total, men and women of one town
_LONGEST_DATE = 25  # characters, as in "Population 1 January 2024"


def read_places_across(grid: Grid, table: Table, source: Source, findings: Findings) -> Part | None:
    """Make a row for each place from the row of the study's year. Return None if the grid has another layout."""
    body = _rows_of_years(grid)
    if body is None:
        return None
    side = [body.columns[0], *(position for position in body.columns[1:] if not _are_figures(body[position]))]
    above = grid.cells.loc[: body.index[0] - 1]
    top = above.drop(columns=side)
    top = top[(top != "").sum(axis=1) > 1]
    if top.empty or len(side) > _MOST_SIDE_COLUMNS or side != list(body.columns[: len(side)]):
        return None
    if len(top) == 1 and "population" in map(fold_header, top.iloc[0]):
        return None
    titles = {position: " ".join(filter(None, above.loc[top.index[0] :, position])) for position in side}
    filtered = {fold_header(title) for title in source.where}
    unfiltered = [position for position in side[1:] if fold_header(titles[position]) not in filtered]
    is_narrow = len(top) == 1 and top.shape[1] < _FEWEST_PLACES_BESIDE_TEXT
    if any(is_narrow or body[position].nunique() > 1 for position in unfiltered):
        return None  # that column has the places

    row = _chosen_row(grid, _where(grid, body, titles, source), table, source)
    labels = top.mask(top == "").ffill(axis=1).fillna("") if len(top) > 1 else top
    place_row, code_row = _rows_of_places(labels, source)
    kinds = labels.drop([place_row, *code_row])
    columns = _one_column_a_place(grid, labels.loc[[place_row, *code_row]], kinds, table, source)
    rows = pd.DataFrame({"area": labels.loc[place_row, columns], "population": body.loc[row, columns]}, dtype="str")
    for codes in code_row:
        rows["code"] = labels.loc[codes, columns]
    rows["_row"] = np.int32(row)
    rows["_column"] = rows["area"]
    rows["_typed"] = np.int16(0)
    if grid.typed is not None:
        rows["_typed"] = grid.typed.loc[row, columns].to_numpy(np.int16) << table.names.index("population")

    kind = " / ".join(filter(None, kinds[columns[0]]))
    beside = [*titles.values(), *body.loc[row, side[1:]], kind]
    remarks = [Remark(grid.place.at(row), text, "column") for text in beside if text]
    remarks += notes_below(grid, top.index[0], list(top.columns), body.index)
    check_titles(grid, top.index[0], table, source, findings)
    check_header(kind, grid.place.at(top.index[-1]), table.column("population"), table, source, findings)
    _check_figures(grid, top.index[0], rows["population"], remarks, table, source, findings)

    under = f", under {quoted(kind)}" if kind and len(columns) < labels.shape[1] else ""
    message = (
        f"Took the places from row {place_row}, and their people from this row for {quoted(body.at[row, side[0]])}"
    )
    findings.choice(grid.place.at(row), f"{message}{under}.")
    return Part(grid.place, rows, separator=grid.separator)


def _are_figures(texts: pd.Series) -> bool:
    filled = [text for text in texts if text and text not in NO_FIGURE]
    return 2 * sum(map(looks_numeric, filled)) >= len(filled)


def _rows_of_years(grid: Grid) -> pd.DataFrame | None:
    """Return the rows that start with a year and have figures, unless other rows with figures follow the first."""
    cells = grid.cells.head(SAMPLE_ROWS)
    is_dated = [len(text) <= _LONGEST_DATE and year_in(text) is not None for text in cells.iloc[:, 0]]
    if not any(is_dated):
        return None
    has_figures = cells.iloc[:, 1:].map(looks_numeric).sum(axis=1) > 1
    body = cells[has_figures & np.array(is_dated)]
    if body.empty or has_figures.loc[body.index[0] :].sum() > len(body):
        return None
    return body


def _where(grid: Grid, body: pd.DataFrame, titles: dict[int, str], source: Source) -> pd.DataFrame:
    """Keep the rows that `where` asks for. It may name a column at the side by its header or by its letter."""
    for title, wanted in source.where.items():
        found = [position for position, own in titles.items() if fold_header(title) == fold_header(own)]
        found = found or [position for position in titles if letter(position) == title]
        if not found:
            message = f"`where` names {quoted(title)}, which is not a column beside the figures."
            raise refusal(grid.place, message, suggest(title, filter(None, titles.values())))
        texts = body[found[0]]
        body = body[texts.map(fold).isin(list(map(fold, wanted)))]
        if body.empty:
            message = f"No row has {some([quoted(value) for value in wanted])}."
            raise refusal(grid.place.at(column=title), message, suggest(" ".join(wanted), texts.unique()))
    return body


def _chosen_row(grid: Grid, body: pd.DataFrame, table: Table, source: Source) -> int:
    dates = body.iloc[:, 0]
    year_of_row = dates.map(year_in)
    years = sorted(set(year_of_row))
    year = source.year or years[0]
    if year not in years or (len(years) > 1 and not source.year):
        problem = f"There is no row for {source.year}" if source.year else "There is a row for each year"
        remedy = f"Pick one with `year`, as in {setting(table.name, f'year: {years[-1]}')}."
        raise refusal(grid.place, f"{problem}; the years are {some(years, 30)}.", remedy)
    dates = dates[year_of_row == year]
    if len(dates) > 1:
        line = f"where: {{{letter(body.columns[0])}: {in_yaml(dates.iloc[-1])}}}"
        remedy = f"Pick one, as with {setting(table.name, line)}." if dates.is_unique else "Keep one of them."
        raise refusal(grid.place.at(dates.index[0]), f"The rows {some(list(dates.index))} are all for {year}.", remedy)
    return int(dates.index[0])


def _rows_of_places(labels: pd.DataFrame, source: Source) -> tuple[int, list[int]]:
    """Tell which row of the header names the places, and list the row that has their codes, if there is one."""
    is_coded = labels.map(lambda text: any(map(str.isdigit, text))).mean(axis=1) > 0.8
    names = labels if is_coded.all() else labels[~is_coded]
    counts = names.nunique(axis=1)
    wanted = fold_header(source.columns.get("population", ""))
    if counts.max() > 0.8 * labels.shape[1]:
        place_row = int(counts.idxmax())
    else:
        # Each place has several columns. The row that tells those apart has a word for their total.
        has_kinds = names.map(lambda text: fold_header(text) == wanted if wanted else is_whole(text)).any(axis=1)
        rest = counts[~has_kinds & (counts > 1)]
        place_row = int(rest.index[0] if len(rest) else counts.index[0])
    code_rows = [
        row
        for row in labels.index[is_coded]
        if row != place_row
        and labels.loc[row].groupby(labels.loc[place_row]).nunique().median() == 1
        and labels.loc[row].nunique() >= counts[place_row]
    ]
    return place_row, code_rows[:1]


def _one_column_a_place(
    grid: Grid, places: pd.DataFrame, kinds: pd.DataFrame, table: Table, source: Source
) -> list[int]:
    """List the column of each place: its only one, the one that `columns` names, or its total."""
    wanted = fold_header(source.columns.get("population", ""))
    columns_of: dict[tuple[str, ...], list[int]] = {}
    for position in places.columns:
        if places[position].iloc[0]:
            columns_of.setdefault(tuple(places[position]), []).append(position)
    if kinds.empty or 2 * len(columns_of) > places.shape[1]:  # any namesakes are reported if a node needs them
        return sorted(position for positions in columns_of.values() for position in positions)

    chosen = []
    for positions in columns_of.values():
        titles = {position: " / ".join(filter(None, kinds[position])) for position in positions}
        if wanted:
            spellings = {position: (title, *kinds[position]) for position, title in titles.items()}
            fitting = [position for position in positions if wanted in map(fold_header, spellings[position])]
        else:
            varying = kinds.loc[kinds[positions].nunique(axis=1) > 1]
            fitting = [position for position in positions if all(map(is_whole, varying[position]))]
        if len(fitting) != 1:
            lines = [f"columns: {{population: {in_yaml(title)}}}" for title in list(titles.values())[:3]]
            message = f"Each place has several columns: {some([quoted(title) for title in titles.values()])}."
            raise refusal(grid.place.at(kinds.index[-1]), message, f"Pick one: {setting(table.name, *lines)}.")
        chosen += fitting
    return chosen


def _check_figures(
    grid: Grid, top: int, texts: pd.Series, remarks: list[Remark], table: Table, source: Source, findings: Findings
) -> None:
    """Hold the figures against the words around them, which may give another unit."""
    readings = read_numbers(texts)
    figures = np.fmax(readings.point, readings.comma)
    check_remarks(remarks, figures, table, source, findings)
    titles = [title.text for title in titles_above(grid, top)]
    check_small_counts(titles, figures, grid.place.at(min(grid.head)), table, source)
