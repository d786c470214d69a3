"""The one reader that every table goes through. It picks the way in which each file and sheet is read."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, Place, counted, quoted, refusal
from transforms.common.schema import Table
from transforms.reading.body import Part
from transforms.reading.clocks import with_decimal_hours
from transforms.reading.columns import with_columns
from transforms.reading.coordinates import find_coordinates, in_decimal_degrees
from transforms.reading.files import files_of, grids_of
from transforms.reading.grid import Grid, letter
from transforms.reading.header import Header, named_header, no_header, unnamed_header
from transforms.reading.long_form import read_long
from transforms.reading.matrix import find_corner, is_list_of_pairs, read_matrix
from transforms.reading.matrix_forms import is_unlabelled, labelled, needs_order, one_column_a_place, one_year
from transforms.reading.numbers import without_flags
from transforms.reading.places_across import read_places_across
from transforms.reading.repeated_places import each_place_once
from transforms.reading.routers import is_json, read_answer
from transforms.reading.sci_census import read_census
from transforms.study.keys import Source


def read_table(
    paths: Mapping[Path, str], table: Table, source: Source, setting: Place, findings: Findings
) -> list[Part]:
    """Read a part from each sheet or file. A fault in one file goes into `findings`, and the next is still read.

    `paths` has the name that messages use for each file. `setting` is where study.yaml speaks of the table.
    """
    _check_settings(table, source, setting)
    parts: list[Part] = []
    for file in files_of(paths, source, findings):
        with findings.collecting():
            if source.layout == "sci-census":
                parts += read_census(file, findings)
            elif table.name in ("distances", "drive_hours") and is_json(file.data):
                parts.append(read_answer(file, table, source, findings))
            else:
                grids = grids_of(file, table, source, findings)
                parts += [_read_grid(grid.without_blanks(), table, source, findings) for grid in grids]
    if table.name == "nodes":
        parts = each_place_once(parts, findings)
    if source.scale != 1:
        findings.choice(setting, f"Multiplied each figure of {table.value} by {source.scale:.12g}.")
    for part in parts:
        for name, value in source.values.items():
            part.rows[name] = pd.Series(value or "", part.rows.index, dtype="str")
    return parts


def _check_settings(table: Table, source: Source, setting: Place) -> None:
    misplaced_census = source.layout == "sci-census" and table.name != "population"
    misplaced_matrix = source.layout == "matrix" and not table.is_pairs
    if misplaced_census or misplaced_matrix:
        raise refusal(setting, f"{table.name} cannot have the layout {source.layout}.", "Remove `layout`.")
    if source.scale != 1 and not table.value:
        raise refusal(setting, f"{table.name} has no one column for `scale` to apply to.", "Convert its figures.")


def _read_grid(grid: Grid, table: Table, source: Source, findings: Findings) -> Part:
    """Try in turn: a matrix in a given order, a header that we know, a matrix, and a header in an office's words."""
    if grid.cells.empty:
        raise refusal(grid.place, "It is empty.", f"Fill it with the columns {', '.join(table.names)}, or remove it.")
    if table.name == "drive_hours":
        grid = with_decimal_hours(grid, findings)
    if source.order:
        return replace(read_matrix(labelled(grid, source), (0, -1), table, source, findings), labels="positions")
    if table.published:
        grid = _unflagged(grid, findings)
    header = None if source.layout == "matrix" else named_header(grid, table, source)
    may_be_matrix = header is None and table.is_pairs and source.layout != "long"
    if may_be_matrix and not _names_a_pair(grid, table, source):
        part = _as_matrix(grid, table, source, findings)
        if part is not None:
            return part
    if source.origins:
        raise refusal(grid.place, "`origins` applies to a matrix only.", "Remove it.")
    if header is None and table.name == "population" and "area" not in source.columns:
        part = read_places_across(grid, table, source, findings)
        if part is not None:
            return part
    if header is None and table.published:
        header = unnamed_header(grid, source)
    if header is None:
        raise no_header(grid, table, source)
    return _as_long(grid, header, table, source, findings)


def _as_long(grid: Grid, header: Header, table: Table, source: Source, findings: Findings) -> Part:
    """Read the grid as a table with one row an item."""
    coordinates = find_coordinates(grid, header, source, findings) if table.name == "nodes" else None
    if coordinates:
        header = coordinates.taken_from(header)
    part = read_long(grid, with_columns(grid, header, table, source, findings), table, source, findings)
    return in_decimal_degrees(part, grid, coordinates, findings) if coordinates else part


def _unflagged(grid: Grid, findings: Findings) -> Grid:
    """Remove the flags behind an office's figures, and say so."""
    cells = grid.cells.apply(without_flags)
    flagged = np.argwhere((cells != grid.cells).to_numpy())
    if len(flagged):
        row = cells.index[flagged[0, 0]]
        column = cells.columns[flagged[0, 1]]
        example = quoted(grid.cells.at[row, column])
        message = f"Read {counted(len(flagged), 'figure')} without the flag behind, as in {example}."
        findings.notice(grid.place.at(row, letter(column)), message)
    return replace(grid, cells=cells)


def _as_matrix(grid: Grid, table: Table, source: Source, findings: Findings) -> Part | None:
    """Read the grid as a matrix, or return None if it has no corner."""
    may_lack_labels = is_unlabelled(grid)
    grid = one_column_a_place(grid, table, source, findings)
    corner = find_corner(grid, source)
    if corner is None:
        if may_lack_labels:
            raise needs_order(grid.place, table)
        return None
    grid = one_year(grid, corner, table, source, findings)
    if source.layout != "matrix" and not may_lack_labels and is_list_of_pairs(grid, corner, source):
        return None
    if source.where:
        raise refusal(grid.place, "`where` does not apply to a matrix.", "Remove it.")
    part = read_matrix(grid, corner, table, source, findings)
    return replace(part, labels="doubtful") if may_lack_labels else part


def _names_a_pair(grid: Grid, table: Table, source: Source) -> bool:
    """Tell whether one full row names an origin and a destination: a long table that lacks a column has such a row."""
    if source.layout == "matrix":
        return False
    pair = Table(table.name, table.columns[:2], table.key)
    header = named_header(grid, pair, source)
    return header is not None and len(header.rows) == 1 and len(grid.head[header.rows[0]]) == grid.cells.shape[1]
