"""A batch of a shipment log's rows, and which columns of the file go into it."""

from dataclasses import dataclass, replace
from typing import Any

from model.problem.arrays import Flags, Ints
from transforms.common.findings import Findings, Place, refusal
from transforms.common.schema import LOG_COLUMNS, TABLES, Table
from transforms.reading.columns import where_column, with_columns
from transforms.reading.grid import Grid
from transforms.reading.header import Header, named_header, no_header
from transforms.study.keys import Source


@dataclass(frozen=True, eq=False)
class Batch:
    """Some rows of one file of a log.

    The dictionaries have the same keys: our name for a column, `where TITLE` for a column that the study filters by,
    and `first` for the file's first column, in which totals are labelled.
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


def log_table(source: Source) -> Table:
    """Define a log's columns. Weights count only if the study names their column, and parcels if they are summed."""
    demand = TABLES["demand"]
    date, weight = LOG_COLUMNS
    columns = [*demand.columns, replace(date, optional=not (source.dates or source.per_day))]
    if "weight_kg" in source.columns:
        columns.append(weight)
    if source.combine == "count":
        return replace(demand, columns=tuple(column for column in columns if column.name != "parcels"), value="")
    return replace(demand, columns=tuple(columns))


def log_columns(grid: Grid, source: Source, findings: Findings) -> tuple[Header, dict[str, int]]:
    """Find a log's header, and the position of each column that its batches have."""
    table = log_table(source)
    if grid.cells.empty:
        raise refusal(grid.place, "It is empty.", "Fill it, or leave it out.")
    header = named_header(grid, table, source)
    if header is None:
        raise no_header(grid, table, source)
    header = with_columns(grid, header, table, source, findings)
    positions = header.columns | {"first": int(grid.cells.columns[0])}
    for title in source.where:
        positions[f"where {title}"] = where_column(grid, header, title)
    return header, positions
