"""Read a table with origins down the side and destinations across the top.

`top` is the row that names the destinations, and `side` is the column that names the origins. A matrix that has them
the other way round is read in the same way, and turned at the end.
"""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, quoted, refusal, setting, some
from transforms.common.names import fold, fold_code, fold_header
from transforms.common.schema import Table
from transforms.reading.body import Part, Total, data_rows, is_total
from transforms.reading.direction import differs_by_direction, doubt_about_direction, turned
from transforms.reading.grid import SAMPLE_ROWS, Cells, Grid, letter
from transforms.reading.matrix_forms import TOP_ROWS
from transforms.reading.numbers import DASHES, NO_FIGURE, looks_numeric
from transforms.reading.remarks import check_remarks, notes_below
from transforms.reading.units import check_header, check_titles
from transforms.study.keys import Source

_SIDE_COLUMNS = 5  # the origins are looked for in this many columns
_CODE_HEADER = re.compile("code$|^id$|^no$")


@dataclass(frozen=True, eq=False)
class _Matrix:
    """A matrix whose rows and columns have been sorted into data, totals and the rest."""

    grid: Grid
    side: int
    commodity_column: int | None
    body: pd.DataFrame  # the rows of data
    total_rows: pd.DataFrame
    destinations: Cells
    dropped_columns: Cells  # the headings of totals, of remarks and of what `skip` names


def find_corner(grid: Grid, source: Source) -> tuple[int, int] | None:
    """Find the row of destinations and the column of origins, as the two that share the most labels.

    Shared names count before shared figures, which may be equal by chance.
    """
    rows = [row for row in list(grid.head)[:TOP_ROWS] if source.header_row in (None, row)]
    corner = None
    best_has_names = False
    best_count = 0
    for column in grid.cells.columns[:_SIDE_COLUMNS]:
        labels = grid.cells[column].head(SAMPLE_ROWS).drop_duplicates(keep="last")
        last_row_of = {fold_code(text): row for row, text in labels.items() if text}
        for row in rows:
            across = [text for position, text in grid.head[row].items() if position > column]
            shared = {label for label in map(fold_code, across) if last_row_of.get(label, 0) > row}
            has_names = not all(map(looks_numeric, shared))
            shares_enough = has_names or 2 * len(shared) > len(across)
            are_distinct = len(set(across)) >= 0.8 * len(across)
            is_better = (has_names, len(shared)) > (best_has_names, best_count)
            if shares_enough and are_distinct and is_better and _has_figures_below(grid, row, column):
                corner = (row, column)
                best_has_names = has_names
                best_count = len(shared)
    if corner is None or (best_count < 2 and len(grid.head[corner[0]]) > 3):
        return _corner_by_shape(grid, rows, source) or corner
    return corner


def _has_figures_below(grid: Grid, top: int, side: int) -> bool:
    """Tell whether at least a third of the first cells inside this corner are figures."""
    rows = [cells for row, cells in grid.head.items() if row > top]
    texts = [text for cells in rows for position, text in cells.items() if position > side][:2000]
    return 3 * sum(map(looks_numeric, texts)) >= len(texts) > 0


def _corner_by_shape(grid: Grid, rows: list[int], source: Source) -> tuple[int, int] | None:
    """Find the corner of a matrix whose origins and destinations differ, or are spelled differently."""
    for row, next_row in pairwise(grid.head):
        below = grid.head[next_row]
        words = [position for position, text in below.items() if not looks_numeric(text) and text not in NO_FIGURE]
        side = words[-1] if words else min(below)
        across = [position for position in grid.head[row] if position > side]
        looks_like_matrix = len(across) > 1 and (side not in grid.head[row] or len(words) <= 1)
        if row in rows and across and max(below) > side and (source.layout == "matrix" or looks_like_matrix):
            return row, side
    return None


def is_list_of_pairs(grid: Grid, corner: tuple[int, int], source: Source) -> bool:
    """Tell whether what seemed to be a matrix has a row for each pair or shipment, under headers that are not known.

    A matrix has figures under the names of its places, and has each origin once for a commodity.
    """
    top, side = corner
    below = grid.cells.loc[top + 1 :].head(SAMPLE_ROWS)
    origins = set(map(fold_code, below[side].unique()))
    across = {position: text for position, text in grid.head[top].items() if position > side}
    shared = [position for position, text in across.items() if fold_code(text) in origins]
    named = [position for position in shared if not looks_numeric(across[position])]
    if named:
        texts = [text for position in named[:5] for text in below[position] if text and text not in NO_FIGURE]
        places = [text for text in texts if fold_code(text) in origins and not looks_numeric(text)]
        has_figures = any(map(looks_numeric, texts))
        return 2 * len(places) > len(texts) or (len(named) == 1 and len(texts) > 1 and not has_figures)
    titles = [cells for row, cells in grid.head.items() if abs(row - top) <= 1]
    if any(_commodity_column(cells, side, source) is not None for cells in titles):
        return False
    labels = [text for text in below[side] if text and not is_total(text)]
    repeats = len(labels) - len(set(labels))
    return 5 * repeats > len(labels) if shared else repeats > 0


def read_matrix(grid: Grid, corner: tuple[int, int], table: Table, source: Source, findings: Findings) -> Part:
    """Make a row of each filled cell, and keep the printed totals for checking. `corner` is (top, side)."""
    top, side = corner
    header_rows, twin_columns = _twin_labels(grid, top, side)
    titles = {position: text for row in header_rows for position, text in grid.head[row].items()}
    corner_text = titles.get(side, "")
    check_titles(grid, min(header_rows), table, source, findings)
    check_header(corner_text, grid.place.at(top, letter(side)), table.column(table.value), table, source, findings)

    matrix = _sort_out(grid, corner, header_rows, twin_columns, titles, table, source, findings)
    if not matrix.destinations:
        raise refusal(grid.place.at(top), "The matrix has no destinations.", "Name them across the top.")
    notes = notes_below(grid, max(header_rows), list(matrix.destinations), matrix.body.index)
    check_remarks(notes, np.empty(0), table, source, findings)
    needs_commodity = "commodity" in table.names and not table.column("commodity").optional
    if needs_commodity and matrix.commodity_column is None and "commodity" not in source.values:
        remedy = f'Add one before the origins, or give `values: {{commodity: "*"}}` under `tables: {table.name}:`.'
        raise refusal(grid.place.at(top), "The matrix has no column 'commodity'.", remedy)

    rows = _without_empty_cells(_row_for_each_cell(matrix, table), grid, table, findings)
    part = Part(grid.place, rows, {"origin": corner_text or letter(side)}, grid.separator, _printed_totals(matrix))
    if differs_by_direction(rows, table):
        if source.origins is None and (doubt := doubt_about_direction(grid, header_rows, side)):
            place, reason = doubt
            remedy = f"Give {setting(table.name, 'origins: top', 'origins: side')}."
            raise refusal(place, f"{reason}, so the origins may be across the top.", remedy)
        where = "across the top" if source.origins == "top" else "down the side"
        line = "" if source.origins else "origins: side"
        findings.choice(grid.place.at(top), f"Took the origins {where}.", "`origins` changes that.", settled_by=line)
    return turned(part) if source.origins == "top" else part


def _sort_out(
    grid: Grid,
    corner: tuple[int, int],
    header_rows: list[int],
    twin_columns: list[int],
    titles: Cells,
    table: Table,
    source: Source,
    findings: Findings,
) -> _Matrix:
    """Tell the rows of origins and the columns of destinations from all others, and report what is not used."""
    top, side = corner
    commodity_column = _commodity_column(titles, side, source)
    if commodity_column is not None and "commodity" not in table.names:
        raise refusal(grid.place.at(top), f"{table.name} cannot differ by commodity.", "Remove that column.")
    origins = set(map(fold, grid.cells.loc[top + 1 :, side].unique()))
    describing = {commodity_column, *twin_columns}  # these columns describe the origin, wherever they stand
    next_title = titles.get(side + 1, "")
    if _CODE_HEADER.search(fold_header(next_title)) and fold(next_title) not in origins:
        describing.add(side + 1)
    across = {
        position: text for position, text in grid.head[top].items() if position > side and position not in describing
    }

    label_columns = [position for position in grid.cells.columns if position <= side or position == commodity_column]
    body, total_rows = data_rows(grid, header_rows, label_columns, list(across), source, findings)
    body = _without_stray_rows(grid, body, side, across, findings)
    for position in body.columns:
        if across and position > min(across) and position not in across and position not in describing:
            _report_cell_without_destination(grid, body[position], position, findings)

    unwanted = set(map(fold, source.skip))
    dropped = {position: text for position, text in across.items() if is_total(text) or fold(text) in unwanted}
    for position, text in across.items():
        if fold(text) not in origins and _are_remarks(body[position]):
            dropped[position] = text
    destinations = {position: text for position, text in across.items() if position not in dropped}
    unused = [
        titles.get(position, letter(position))
        for position in body.columns
        if position < min(destinations, default=0) and position not in (side, commodity_column)
    ]
    if unused or dropped:
        findings.notice(grid.place.at(top), f"Columns not used: {some([*unused, *dropped.values()])}.")
    return _Matrix(grid, side, commodity_column, body, total_rows, destinations, dropped)


def _commodity_column(titles: Cells, side: int, source: Source) -> int | None:
    wanted = fold_header(source.columns.get("commodity", "commodity"))
    return next(
        (position for position, text in titles.items() if fold_header(text) == wanted and position != side), None
    )


def _without_stray_rows(grid: Grid, body: pd.DataFrame, side: int, across: Cells, findings: Findings) -> pd.DataFrame:
    """Drop the rows with neither an origin nor a cell under a destination, such as a stray sum in the corner."""
    stray = body.index[(body[[side, *across]] == "").all(axis=1)]
    if len(stray):
        findings.notice(grid.place.at(stray[0]), f"Skipped {counted(len(stray), 'row')} outside the matrix.")
    return body.drop(stray)


def _report_cell_without_destination(grid: Grid, texts: pd.Series, position: int, findings: Findings) -> None:
    """Report the first filled cell of a column that has no heading."""
    rows = texts.index[texts != ""]
    if len(rows):
        message = f"{quoted(texts.at[rows[0]])} has no destination above it."
        remedy = "Name the column, or remove the cell; a separator inside a number has this effect."
        findings.error(grid.place.at(rows[0], letter(position)), message, remedy)


def _are_remarks(texts: pd.Series) -> bool:
    filled = [text for text in texts.unique() if text and text not in NO_FIGURE]
    return bool(filled) and not any(character.isdigit() for text in filled for character in text)


def _row_for_each_cell(matrix: _Matrix, table: Table) -> pd.DataFrame:
    """Unpivot the matrix, one column after another."""
    body = matrix.body
    columns = list(matrix.destinations)
    row_of_cell = np.tile(np.arange(len(body)), len(columns))
    column_of_cell = np.repeat(np.arange(len(columns)), len(body))
    destinations = pd.array(list(matrix.destinations.values()), dtype="str").take(column_of_cell)
    rows = pd.DataFrame(
        {
            "origin": body[matrix.side].array.take(row_of_cell),
            "destination": destinations,
            table.value: pd.concat([body[position] for position in columns], ignore_index=True),
            "_row": body.index.to_numpy(np.int32)[row_of_cell],
            "_column": destinations,
            "_typed": np.int16(0),
        }
    )
    if matrix.commodity_column is not None:
        rows["commodity"] = body[matrix.commodity_column].array.take(row_of_cell)
    if matrix.grid.typed is not None:
        typed = matrix.grid.typed.loc[body.index, columns].to_numpy(np.int16).ravel(order="F")
        rows["_typed"] = typed << table.names.index(table.value)
    return rows


def _without_empty_cells(rows: pd.DataFrame, grid: Grid, table: Table, findings: Findings) -> pd.DataFrame:
    """Keep the filled cells, in the file's order. A dash is empty, and on the diagonal so is any mark for no figure."""
    values = rows[table.value]
    is_dash = values.isin(DASHES)
    is_empty_diagonal = values.isin(NO_FIGURE) & (rows["origin"] == rows["destination"])
    if dash_count := int((is_dash & ~is_empty_diagonal).sum()):
        findings.notice(grid.place, f"Read {counted(dash_count, 'cell')} with a dash as empty.")
    return rows[(values != "") & ~is_dash & ~is_empty_diagonal].sort_values("_row", kind="stable")


def _printed_totals(matrix: _Matrix) -> tuple[Total, ...]:
    place = matrix.grid.place
    totals = []
    for position, destination in matrix.destinations.items():
        for row, text in matrix.total_rows[position].items():
            totals.append(Total(place.at(row, destination), text, "destination", destination))
    for position, heading in matrix.dropped_columns.items():
        if is_total(heading):
            for row, text in matrix.body[position].items():
                totals.append(Total(place.at(row, heading), text, "origin", matrix.body.at[row, matrix.side]))
    return tuple(totals)


def _twin_labels(grid: Grid, top: int, side: int) -> tuple[list[int], list[int]]:
    """Find the header's rows, and the extra side columns, of a matrix that is labelled both by name and by code."""
    header_rows = {top}
    twin_columns = []
    neighbours = [row for row in grid.head if abs(row - top) == 1]
    for row in neighbours:
        for column in grid.cells.columns[:_SIDE_COLUMNS].drop(side, errors="ignore"):
            if _are_twin_labels(grid, top, side, row, column):
                header_rows.add(row)
                twin_columns.append(column)
    return sorted(header_rows), twin_columns


def _are_twin_labels(grid: Grid, top: int, side: int, row: int, column: int) -> bool:
    """Tell whether `row` gives the destinations the same second labels that `column` gives the origins."""
    below = grid.cells.loc[max(row, top) + 1 :].head(SAMPLE_ROWS)
    code_of = dict(zip(below[side].map(fold), below[column].map(fold_code), strict=True))
    places = {fold(grid.head[row].get(side, "-")), *code_of} - {""}
    if fold(grid.head[top].get(column, "")) in places:
        return False  # the column is a destination
    pairs = [
        (fold(text), fold_code(grid.head[row].get(position, "")))
        for position, text in grid.head[top].items()
        if position > max(side, column) and fold(text) in code_of
    ]
    return len(pairs) > 1 and all(code and code_of[name] == code for name, code in pairs)
