"""A study on its way from files to a dataset: a DuckDB database in memory, and what was found so far."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from model.problem.arrays import Flags
from transforms.common.findings import Findings, Place, counted, some
from transforms.common.schema import Table
from transforms.reading.body import Part
from transforms.sources.fetching import Fetched
from transforms.study.keys import Source
from transforms.study.study import Study

OWN_COLUMNS = "COLUMNS(lambda name: NOT starts_with(name, '_'))"  # in SQL, all but the bookkeeping
MOST_ERRORS = 50  # of one kind in one column; the rest are counted


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's rows, each of which can be traced to its cell."""

    table: Table
    frame: pd.DataFrame  # with the bookkeeping columns `_part`, `_row`, `_column` and `_typed`
    parts: list[Part]

    def place(self, index: int | None = None, column: str = "") -> Place:
        """Say where a cell stands in its file. `index` is a label of `frame`; without it, the whole table is meant."""
        if index is None:
            whole = self.parts[0].place if len(self.parts) == 1 else Place(self.table.name)
            return whole.at(column=column)
        part = self.parts[int(self.frame.at[index, "_part"])]
        header = part.headers.get(column, column)
        if column in ("destination", self.table.value) and self.frame.at[index, "_column"]:
            header = self.frame.at[index, "_column"]
        return part.place.at(self.frame.at[index, "_row"], header)

    def reject(
        self,
        findings: Findings,
        faulty: Flags | pd.Series,
        column: str,
        explain: Callable[[str], tuple[str, str]],
        texts: pd.Series | None = None,
    ) -> None:
        """Add one error for each distinct value among the `faulty` rows of a column.

        `explain` gives the message and the remedy for a value. `texts` are the cells to quote, if not those in `frame`.
        """
        cells = (self.frame[column] if texts is None else texts)[np.asarray(faulty)]
        values = cells.unique()
        for value in values[:MOST_ERRORS]:
            first, *others = cells.index[cells == value]
            message, remedy = explain(value)
            rows = [row for row in self.frame.loc[others, "_row"].unique() if row != self.frame.at[first, "_row"]]
            if rows:
                noun = "rows" if len(rows) > 1 else "row"
                message += f" The same in {noun} {some(rows)}."
            findings.error(self.place(first, column), message, remedy)
        if len(values) > MOST_ERRORS:
            message = f"{counted(len(values) - MOST_ERRORS, 'more value')} of this kind."
            findings.error(self.place(column=column), message)


@dataclass(frozen=True, eq=False)
class Workspace:
    """A study's tables at each stage, and the findings about them.

    The schema `raw` is text as found, `clean` is typed and validated, `derived` is worked out from that, and `inputs`
    is what the model sees.
    """

    study: Study
    database: duckdb.DuckDBPyConnection
    findings: Findings
    fetched: Fetched = field(default_factory=Fetched)  # its files must exist until the study is validated
    parts: dict[str, list[Part]] = field(default_factory=dict)  # by table; empty for one that could not be read
    logs: dict[str, Source] = field(default_factory=dict)  # the tables that are logs, with their files
    sites: dict[str, str] = field(default_factory=dict)  # the node for each spelling in the parameters
    no_build: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the sites in the areas of each file
    extracts: dict[str, dict[Path, str]] = field(default_factory=dict)  # by table, its OpenStreetMap files and names

    def copy(self) -> "Workspace":
        """Make a workspace on the same database, whose findings and parts can change without changing this one's."""
        findings = Findings(list(self.findings.items))
        copied = Workspace(self.study, self.database, findings, self.fetched, dict(self.parts), dict(self.logs))
        copied.extracts.update(self.extracts)
        return copied

    def store(self, name: str, frame: pd.DataFrame) -> None:
        """Create or replace a table. `name` includes its schema."""
        self.database.register("incoming", frame)
        self.database.execute(f"CREATE OR REPLACE TABLE {name} AS FROM incoming")
        self.database.unregister("incoming")

    def frame(self, query: str) -> pd.DataFrame:
        """Run a query and return its rows."""
        return self.database.sql(query).to_arrow_table().to_pandas()

    def tables(self, schema: str) -> list[str]:
        """List the tables of a schema, in alphabetical order."""
        query = "SELECT table_name FROM information_schema.tables WHERE table_schema = ? ORDER BY 1"
        return [name for (name,) in self.database.execute(query, [schema]).fetchall()]


def open_workspace(study: Study, fetched: Fetched | None = None) -> Workspace:
    """Start an empty workspace. `fetched` is what `fetch_sources` gave, and local tables need none."""
    database = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""})
    with suppress(duckdb.InvalidInputException):  # in Jupyter without ipywidgets, where the bar is off anyway
        database.execute("SET enable_progress_bar = false")
    database.execute("CREATE SCHEMA raw; CREATE SCHEMA clean; CREATE SCHEMA derived; CREATE SCHEMA inputs")
    return Workspace(study, database, Findings(list(study.findings)), fetched or Fetched())
