"""A batch of a shipment log's rows, and which columns of the file go into it."""

from dataclasses import dataclass, replace
from typing import Any

from model.problem.arrays import Flags, Ints
from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.common.names import suggest
from transforms.common.schema import END_PARTS, ENDS, LOG_COLUMNS, TABLES, Table
from transforms.reading.columns import with_columns
from transforms.reading.grid import Grid, letter
from transforms.reading.header import Header, named_header, no_header
from transforms.reading.log_clues import check_unit_columns, companion_columns, identifier_columns
from transforms.reading.weights import unit_named
from transforms.study.keys import Source

_LOCATING_PARTS = ("", "_town", "_lat")  # an end needs one of these: a label, a town, or coordinates


@dataclass(frozen=True, eq=False)
class Batch:
    """Some rows of one file of a log. The dictionaries have the same keys:

    - Our name for a column, such as `origin`.
    - `where TITLE`, `exclude TITLE`, `distinct` and `weight_unit`, for the columns that those settings name.
    - `first`, for the file's first column, in which totals are labelled.
    - `identifier TITLE` and `beside END`, for the unused columns that `log_clues` has picked out.
    """

    place: Place
    rows: Ints  # their numbers in the file
    texts: dict[str, Any]  # Arrow strings [row]
    titles: dict[str, str]  # what the file calls each column
    typed: dict[str, Flags]  # which cells the file marks as numbers; a column without any may be absent
    separator: str = ""

    def at(self, position: int, column: str) -> Place:
        """Return the place of a cell in the file, given its position in the batch."""
        return self.place.at(int(self.rows[position]), self.titles.get(column, column))


def log_table(source: Source, located_by: str = "") -> Table:
    """Define a log's columns. Weights count only if the study names their column, and parcels if they are summed.

    `located_by` is the part of each end that must be there, unless the study names another.
    """
    demand = TABLES["demand"]
    columns = {column.name: column for column in (*demand.columns, *LOG_COLUMNS)}
    given = {*source.columns, *source.values}
    for end in ENDS:
        is_given = any(end + part in given for part in _LOCATING_PARTS)
        for part in ("", *END_PARTS):
            columns[end + part] = replace(columns[end + part], optional=is_given or part != located_by)
    columns["date"] = replace(columns["date"], optional=not (source.dates or source.per_day or source.weekdays))
    if "weight_kg" not in source.columns:
        del columns["weight_kg"]
    if source.combine == "count":
        del columns["parcels"]
        return replace(demand, columns=tuple(columns.values()), value="")
    return replace(demand, columns=tuple(columns.values()))


def log_columns(grid: Grid, source: Source, findings: Findings) -> tuple[Header, dict[str, int]]:
    """Find a log's header, and the position of each column that its batches have."""
    header = _log_header(grid, source, findings)
    positions = dict(header.columns)
    for key, titles in (("where", source.where), ("exclude", source.exclude)):
        for title in titles:
            positions[f"{key} {title}"] = _column_named(grid, header, title, key)
    if source.distinct:
        positions["distinct"] = _column_named(grid, header, source.distinct, "distinct")
    if source.weight_unit and unit_named(source.weight_unit) is None:
        positions["weight_unit"] = _column_named(grid, header, source.weight_unit, "weight_unit")

    sample = grid.cells.loc[header.rows[-1] + 1 :]
    unused = [position for position in header.labels if position not in positions.values()]
    if "weight_kg" in positions and not source.weight_unit:
        check_unit_columns(sample[unused], header, grid.place)
    if not source.distinct:
        for position in identifier_columns(sample[unused]):
            positions[f"identifier {header.title(position)}"] = position
    for end, position in companion_columns(sample, header.columns, unused).items():
        positions[f"beside {end}"] = position
    positions["first"] = int(grid.cells.columns[0])
    return header, positions


def _log_header(grid: Grid, source: Source, findings: Findings) -> Header:
    if grid.cells.empty:
        raise refusal(grid.place, "It is empty.", "Fill it, or leave it out.")
    for located_by in _LOCATING_PARTS:
        table = log_table(source, located_by)
        if header := named_header(grid, table, source):
            return with_columns(grid, header, table, source, findings)
    raise no_header(grid, log_table(source), source)


def _column_named(grid: Grid, header: Header, title: str, key: str) -> int:
    """Find the one column that the setting `key` names, by its header or else by its letter."""
    exact = [position for position in header.labels if header.title(position) == title]
    lettered = [position for position in header.labels if letter(position) == title]
    found = exact or header.answers_to(title) or lettered
    if len(found) != 1:
        remedy = suggest(title, [header.title(position) for position in header.labels])
        if key == "weight_unit":
            remedy += " A unit is kg, g, t, lb or oz."
        raise refusal(grid.place, f"`{key}` names {quoted(title)}, which is not one column.", remedy)
    return found[0]
