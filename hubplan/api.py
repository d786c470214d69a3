"""The Python API. `hubplan` exports these names; nothing else is public."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from flows.launching import launch
from flows.steps.request import RunOptions
from flows.what_if import solve_what_if
from report.page import report_path
from transforms.common.findings import InputError
from transforms.deriving.inputs import Inputs, read_inputs
from transforms.output.results import SCHEMAS
from transforms.study.loading import load_study, study_file
from warehouse.query import connect, run_query
from warehouse.store import DEFAULT_FOLDER, Warehouse, WarehouseError

__all__ = ["InputError", "Result", "Run", "Study", "WarehouseError", "load", "query", "run", "solve"]


@dataclass(frozen=True, eq=False)
class Study:
    """A study that has been read and checked. `solve` and `run` read its files again."""

    name: str
    path: Path  # of its study.yaml
    scenarios: tuple[str, ...]
    warnings: tuple[str, ...] = field(repr=False)
    _inputs: Inputs = field(repr=False)

    def table(self, name: str) -> pd.DataFrame:
        """An input table as the model sees it: read, corrected and derived."""
        return self._inputs.workspace.frame(self._inputs.query_for(name))


@dataclass(frozen=True, eq=False)
class Result:
    """One scenario. Without a design, `total_cost` is None and the tables are empty."""

    status: str
    total_cost: float | None
    gap: float | None
    message: str | None
    summary: Mapping[str, Any] = field(repr=False)  # its whole row of `scenarios`
    hubs: pd.DataFrame = field(repr=False)
    allocations: pd.DataFrame = field(repr=False)
    arcs: pd.DataFrame = field(repr=False)
    trucks: pd.DataFrame = field(repr=False)
    shortcuts: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False)
class Run:
    """A study's latest stored run. `published` is False if nothing had changed."""

    run_id: str
    published: bool
    report: Path
    scenarios: pd.DataFrame = field(repr=False)


def _path(study: Study | str | Path) -> str | Path:
    return study.path if isinstance(study, Study) else study


def load(study: str | Path) -> Study:
    """Read a folder or a bundled study. Raises InputError, with every fault in its text."""
    inputs = read_inputs(load_study(study))
    warnings = tuple(str(finding) for finding in inputs.findings if finding.severity == "warning")
    return Study(inputs.study.name, study_file(study), tuple(s.name for s in inputs.study.scenarios), warnings, inputs)


def solve(
    study: Study | str | Path,
    scenario: str | None = None,
    *,
    solver: Mapping[str, Any] | None = None,
    warehouse: str | Path = DEFAULT_FOLDER,
    **parameters: Any,
) -> Result:
    """Solve the base or a named scenario, with any parameters and solver settings changed. Stores nothing.

    `built` may name a scenario that is stored in `warehouse`.
    """
    row, tables, _ = solve_what_if(_path(study), scenario, parameters, solver or {}, Path(warehouse))
    frames = {name: pa.Table.from_pylist(rows, SCHEMAS[name]).to_pandas() for name, rows in tables.items()}
    return Result(row["status"], row["total_cost"], row["gap"], row["message"], row, **frames)


def run(
    study: Study | str | Path = "north-iran",
    *,
    warehouse: str | Path = DEFAULT_FOLDER,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
) -> Run:
    """Solve the scenarios that have changed, and store the results and their report."""
    if workers is not None and workers < 1:
        raise ValueError("workers must be 1 or more.")
    options = RunOptions(Warehouse(Path(warehouse)), workers, dask, force)
    outcome = launch(load_study(_path(study)), options)
    with connect([outcome.run], query="FROM scenarios") as database:
        scenarios = database.execute("FROM scenarios").df()
    return Run(outcome.run.name, outcome.published, report_path(options.warehouse, outcome.run), scenarios)


def query(sql: str, *, warehouse: str | Path = DEFAULT_FOLDER) -> pd.DataFrame:
    """SQL on stored results, as in `hubplan sql`. Raises WarehouseError."""
    return run_query(Warehouse(Path(warehouse)), sql, lambda result: result.df())
