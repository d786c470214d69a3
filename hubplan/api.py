"""The Python API. `hubplan` exports these names; nothing else is public."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import pandas as pd
import pyarrow as pa

from flows.outcome import RunHeld
from flows.requests import (
    ROBUST_SECONDS,
    STRESS_SECONDS,
    OnChange,
    RefreshRequest,
    Request,
    RobustRequest,
    RunOptions,
    StressRequest,
    seconds_from,
)
from flows.reuse.networks import stored_network
from flows.runtime.private_server import PrivateServer
from flows.supervision.attempts import load_requested
from flows.what_if import solve_what_if
from hubplan.frames.folder import FramesFolder, write_study
from hubplan.frames.keys import as_plain
from hubplan.launching import launch
from hubplan.maps import Map, caption_of, towns_of
from model.futures.goal import GoalName
from report.drawing import map_svg
from report.network import Towns
from report.page import report_path
from report.picking import Pick
from transforms.common.findings import InputError
from transforms.deriving.inputs import Inputs, read_inputs
from transforms.output.schemas import SCHEMAS
from transforms.study.folders import study_file
from transforms.study.loading import load_study
from warehouse.query import connect, records, run_query
from warehouse.store import DEFAULT_FOLDER, Warehouse, WarehouseError

__all__ = [
    "InputError", "Map", "Result", "RobustRun", "Run", "RunHeld", "Study", "WarehouseError",
    "from_tables", "load", "query", "robust", "run", "solve", "stress",
]  # fmt: skip

_IN_TERMS_OF_FRAMES = (
    "In from_tables, a frame stands for a table's file, and its iloc[0] is row 2. The keyword arguments stand for "
    "study.yaml, so a key under `tables: NAME:` is given as tables={NAME: {KEY: VALUE}}."
)


@dataclass(frozen=True, eq=False)
class Study:
    """A study that has been read and checked. `solve` and `run` read its files again."""

    name: str
    path: Path = field(repr=False)  # of its study.yaml, which is a temporary file if the study is made of frames
    scenarios: tuple[str, ...]
    warnings: tuple[str, ...] = field(repr=False)
    _inputs: Inputs = field(repr=False)
    _frames: FramesFolder | None = field(default=None, repr=False)  # the folder lasts as long as it is referred to

    def table(self, name: str) -> pd.DataFrame:
        """Return an input table as the model sees it: read, corrected and derived."""
        return self._inputs.workspace.frame(self._inputs.query_for(name))


@dataclass(frozen=True, eq=False)
class Result:
    """The answer for one scenario. Without a design, `total_cost` is None and the tables are empty.

    `summary` is its whole row of the table `scenarios`. Each table is a DataFrame like the stored one.
    """

    status: str
    total_cost: float | None
    gap: float | None
    message: str | None
    summary: Mapping[str, Any] = field(repr=False)
    hubs: pd.DataFrame = field(repr=False)
    allocations: pd.DataFrame = field(repr=False)
    arcs: pd.DataFrame = field(repr=False)
    trucks: pd.DataFrame = field(repr=False)
    shortcuts: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    _towns: Towns | None = field(repr=False, default=None)
    _currency: str = field(repr=False, default="")

    def map(self) -> Map:
        """Draw the design, to show in a notebook or to save. Without a design, the map has the towns and the reason."""
        if self._towns is None:
            raise ValueError("Only a result of `solve` has a map.")
        hubs, allocations, arcs = (table.to_dict("records") for table in (self.hubs, self.allocations, self.arcs))
        caption = caption_of(self.summary, self._currency)
        return Map(caption[0], map_svg(self._towns, hubs, allocations, arcs, caption))


@dataclass(frozen=True, eq=False)
class Run:
    """A study's latest stored run. `published` is False if nothing had changed.

    `report` is the path of its HTML report, and `scenarios` is that result table as a DataFrame.
    """

    run_id: str
    published: bool
    report: Path
    scenarios: pd.DataFrame = field(repr=False)
    suspect_changes: tuple[str, ...] = field(default=(), kw_only=True)  # of the data, since the run before


@dataclass(frozen=True, eq=False)
class RobustRun(Run):
    """A run of `robust`. `built` has the tier and the level at each site of the chosen network.

    `value` is the network's mean cost or its worst regret. Without a network it is None, and `built` is empty.
    """

    status: str
    value: float | None
    lower_bound: float | None
    built: Mapping[str, tuple[str, str]]


def _path(study: Study | str | Path) -> str:
    return str(study.path if isinstance(study, Study) else study)


def load(study: Study | str | Path) -> Study:
    """Read a folder or a bundled study, or read a Study again. Raises InputError, with every fault in its text."""
    return _read(_path(study), study._frames if isinstance(study, Study) else None)


def from_tables(tables: Mapping[str, Any] | None = None, /, **keys: Any) -> Study:
    """Make a study of DataFrames, by the names of their tables, and of the keys of `study.yaml`. Raises InputError.

    A table may also be a path, or a dict of its keys with the frame as `file`. The key `tables` takes the same, and is
    joined with the first argument. The frames are copied. Results are stored under `name`, by default "notebook".
    """
    try:
        frames = write_study(tables, keys)
        return _read(frames.path, frames)
    except InputError as error:
        error.add_note(_IN_TERMS_OF_FRAMES)
        raise


def _read(study: str | Path, frames: FramesFolder | None) -> Study:
    inputs = read_inputs(load_study(study))
    warnings = tuple(str(finding) for finding in inputs.findings if finding.severity == "warning")
    scenarios = tuple(scenario.name for scenario in inputs.study.scenarios)
    return Study(inputs.study.name, study_file(study), scenarios, warnings, inputs, frames)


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
    if isinstance(study, Study) and study._frames and "no_build" in parameters:
        parameters["no_build"] = as_plain(parameters["no_build"], "parameters", "no_build")
    row, tables, inputs = solve_what_if(_path(study), scenario, parameters, solver or {}, Path(warehouse))
    frames = {name: pa.Table.from_pylist(rows, SCHEMAS[name]).to_pandas() for name, rows in tables.items()}
    figures = (row["status"], row["total_cost"], row["gap"], row["message"])
    return Result(*figures, row, **frames, _towns=towns_of(inputs), _currency=inputs.study.currency)


def run(
    study: Study | str | Path = "north-iran",
    *,
    warehouse: str | Path = DEFAULT_FOLDER,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
    on_change: OnChange = "warn",
) -> Run:
    """Solve the scenarios that have changed, and store the results and their report.

    With `on_change="hold"`, a suspect change in the data raises RunHeld, and nothing is solved or published.
    """
    return _run(RefreshRequest(_path(study)), RunOptions(Path(warehouse), workers, dask, force, on_change))[0]


def robust(
    study: Study | str | Path,
    *,
    goal: str = "mean",
    scenarios: Sequence[str] | str = (),
    time_limit: float | None = None,
    warehouse: str | Path = DEFAULT_FOLDER,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
    on_change: OnChange = "warn",
) -> RobustRun:
    """Choose one network for all scenarios, or for those that fit the patterns, and store it as NAME-robust.

    `goal` is "mean" or "regret". `time_limit` is for the whole call: 300 s by default.
    """
    patterns = (scenarios,) if isinstance(scenarios, str) else tuple(scenarios)
    seconds = ROBUST_SECONDS if time_limit is None else seconds_from(time_limit)
    request = RobustRequest(_path(study), cast(GoalName, goal), patterns, seconds)
    done, folder = _run(request, RunOptions(Path(warehouse), workers, dask, force, on_change))
    (choice,) = records([folder], "SELECT status, value, lower_bound FROM robust")
    return RobustRun(**vars(done), **choice, built=stored_network(Pick(folder, done.scenarios["scenario"][0])))


def stress(
    study: Study | str | Path,
    scenario: str | None = None,
    *,
    time_limit: float | None = None,
    warehouse: str | Path = DEFAULT_FOLDER,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
    on_change: OnChange = "warn",
) -> Run:
    """Run one network in every scenario, and lose each hub in turn. It is stored as NAME-stress.

    The network is that of `scenario` or, with none, the robust one.
    `time_limit` is for the whole call: 120 s by default.
    """
    request = StressRequest(_path(study), scenario, STRESS_SECONDS if time_limit is None else seconds_from(time_limit))
    return _run(request, RunOptions(Path(warehouse), workers, dask, force, on_change))[0]


def _run(request: Request, options: RunOptions) -> tuple[Run, Path]:
    """The stored run, and its folder."""
    with closing(PrivateServer()) as server:
        outcome = launch(request, load_requested(request, options), options, server)
    with connect([outcome.run], query="FROM scenarios") as database:
        scenarios = database.execute("FROM scenarios").df()
    report = report_path(Warehouse(options.warehouse), outcome.run)
    suspect = tuple(map(str, outcome.suspect_changes))
    return Run(outcome.run.name, outcome.published, report, scenarios, suspect_changes=suspect), outcome.run


def query(sql: str, *, warehouse: str | Path = DEFAULT_FOLDER) -> pd.DataFrame:
    """Answer a query on the stored results, as `hubplan sql` does. Raises WarehouseError."""
    return run_query(Warehouse(Path(warehouse)), sql, lambda result: result.df())
