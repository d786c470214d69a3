"""Matrices that must be labelled or cut down before they can be read."""

import re
from dataclasses import replace
from itertools import pairwise, product

import pandas as pd

from transforms.common.findings import Findings, InputError, Place, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold_header
from transforms.common.schema import Table
from transforms.reading.grid import Cells, Grid, filled
from transforms.reading.header import year_in
from transforms.reading.numbers import NO_FIGURE, looks_numeric
from transforms.study.keys import Source

POSITION = "#"  # before a number, the label of the node in that row of `nodes`
TOP_ROWS = 40  # the destinations are looked for in this many filled rows


def is_unlabelled(grid: Grid) -> bool:
    """Tell whether a grid is a square of figures alone. It may still have numbered nodes as its labels."""
    height, width = grid.cells.shape
    rows = list(grid.head.values())
    is_square = height == width > 1 and len(rows[0]) >= height - 1
    return is_square and all(looks_numeric(text) or text in NO_FIGURE for cells in rows for text in cells.values())


def needs_order(place: Place, table: Table) -> InputError:
    """Make the refusal of a matrix that has no labels."""
    remedy = f"If they are those of the nodes table, in its order, give {setting(table.name, 'order: nodes')}."
    return refusal(place, "Nothing says which places its rows and columns are.", f"{remedy} `order` also takes a list.")


def labels_in_order(source: Source, shape: tuple[int, ...], place: Place) -> list[list[str]]:
    """Return the labels that `order` gives the origins, and those that it gives the destinations.

    `shape` is (origins, destinations). The nodes are not known yet, so `order: nodes` gives labels such as #2/5 for
    the second of five, which validation replaces.
    """
    assert source.order is not None
    orders = (source.order.origins, source.order.destinations)
    labels = []
    for count, given, lines in zip(shape, orders, ("rows", "columns"), strict=True):
        if given == ("nodes",):
            labels.append([f"{POSITION}{number}/{count}" for number in range(1, count + 1)])
        elif len(given) == count:
            labels.append(list(given))
        else:
            message = f"It has {count:,} {lines}, and `order` names {len(given):,}."
            raise refusal(place, message, "Name one place for each.")
    return labels


def labelled(grid: Grid, source: Source) -> Grid:
    """Add the labels of `order` as a row 0 and a column -1, so that the file's cells keep their numbers."""
    side_labels, top_labels = labels_in_order(source, grid.cells.shape, grid.place)
    if source.origins == "top":
        top_labels, side_labels = labels_in_order(source, grid.cells.shape[::-1], grid.place)
    cells = pd.concat([pd.DataFrame([top_labels], [0], grid.cells.columns, dtype="str"), grid.cells])
    cells.insert(0, -1, pd.array(["", *side_labels], dtype="str"))
    return replace(grid, cells=cells)


def one_column_a_place(grid: Grid, table: Table, source: Source, findings: Findings) -> Grid:
    """Where each place heads several columns, such as an estimate and its margin, keep the one that is asked for."""
    last_column = int(grid.cells.columns[-1])
    for place_row, heading_row in pairwise(list(grid.head)[:TOP_ROWS]):
        repeated = _repeated_headings(grid.head[heading_row], last_column)
        if repeated is None:
            continue
        start, headings = repeated
        blocks = [range(first, first + len(headings)) for first in range(start, last_column + 1, len(headings))]
        names_by_block = [{grid.head[place_row].get(position, "") for position in block} - {""} for block in blocks]
        if any(len(names) != 1 for names in names_by_block):
            continue

        chosen = _chosen_heading(headings, grid.place.at(heading_row), table, source)
        findings.choice(grid.place.at(heading_row), f"Took the columns {quoted(headings[chosen])} as {table.value}.")
        kept = [block[chosen] for block in blocks]
        columns = [position for position in grid.cells.columns if position < start or position in kept]
        cells = grid.cells[columns].drop(heading_row)
        cells.loc[place_row, kept] = [names.pop() for names in names_by_block]
        return replace(grid, cells=cells, year=year_in(headings[chosen]))
    return grid


def _repeated_headings(cells: Cells, last_column: int) -> tuple[int, list[str]] | None:
    """Find the column from which a few headings repeat up to the last column, and those headings."""
    texts = [cells.get(position, "") for position in range(last_column + 1)]
    for start, period in product(range(1, 5), range(2, 9)):
        rest = texts[start:]
        headings = rest[:period]
        repeats = len(rest) > period and rest == headings * (len(rest) // period)
        if repeats and len(set(headings)) == period and all(map(_is_heading, headings)):
            return start, headings
    return None


def _is_heading(text: str) -> bool:
    return text not in ("", *NO_FIGURE) and (year_in(text) is not None or not looks_numeric(text))


def _chosen_heading(headings: list[str], place: Place, table: Table, source: Source) -> int:
    """Return the index of the one heading that `columns` or `year` asks for."""
    wanted = fold_header(source.columns.get(table.value, ""))
    chosen = [
        index
        for index, text in enumerate(headings)
        if fold_header(text) == wanted or (source.year and year_in(text) == source.year)
    ]
    if len(chosen) != 1:
        lines = [f"columns: {{{table.value}: {in_yaml(text)}}}" for text in headings[:3]]
        message = f"Each place has several columns: {some([quoted(text) for text in headings])}."
        raise refusal(place, message, f"Pick one: {setting(table.name, *lines)}.")
    return chosen[0]


def one_year(grid: Grid, corner: tuple[int, int], table: Table, source: Source, findings: Findings) -> Grid:
    """Of matrices under one another, keep the one that is asked for. Its year stands beside or above its first row."""
    top, side = corner
    cells = grid.cells
    across = cells.columns[cells.columns > side]
    repeats_the_top = (cells[across] == cells.loc[top, across]).all(axis=1)
    is_heading = repeats_the_top | ((cells != "").sum(axis=1) == 1)
    year_of_row = _year_of_each_row(cells, corner, is_heading)
    is_below_top = cells.index > top
    is_data = is_below_top & ~is_heading
    years = sorted({int(year) for year in year_of_row[is_data].dropna()})
    is_stacked = len(years) > 1 and cells.loc[is_data, side].duplicated().any()

    if source.year is None and not is_stacked:
        return grid
    if grid.year and source.year == grid.year:
        return grid
    if not years:
        raise refusal(grid.place, f"No part of the matrix is for the year {source.year}.", "Remove `year`.")
    if source.year not in years:
        remedy = f"Pick one with `year`, as in {setting(table.name, f'year: {years[-1]}')}."
        raise refusal(grid.place, f"There is a matrix for each year; the years are {some(years, 30)}.", remedy)
    findings.choice(grid.place, f"Took the matrix for {source.year}, of {some(years, 30)}.")
    return replace(grid, cells=cells[~is_below_top | (is_data & (year_of_row == source.year))])


def _year_of_each_row(cells: pd.DataFrame, corner: tuple[int, int], is_heading: pd.Series) -> pd.Series:
    """Give each row the last year that was named at or above it: in a heading, or to the left of the origins."""
    top, side = corner
    left = cells.columns[cells.columns < side]
    first_across = cells.columns[cells.columns > side][:1]
    searched_rows = is_heading | (cells[left] != "").any(axis=1)
    searched_columns = [*left, side, *first_across]
    years = {}
    for row, texts in cells.loc[searched_rows, searched_columns].to_dict("index").items():
        for position, text in filled(texts).items():
            is_beside = position < side and re.fullmatch(r"\D*\d{4}\D*", text)
            may_be_year = is_beside or (is_heading[row] and text != cells.at[top, first_across[0]])
            if may_be_year and (year := year_in(text)):
                years[row] = year
    return pd.Series(years, dtype=float).reindex(cells.index).ffill()
