"""The parameters of the flows. They are plain data, since Prefect stores and shows them."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Protocol

from model.futures.goal import GoalName
from model.problem.parameters import SolverSettings
from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.study.blocks import checked
from transforms.study.derived import as_frontier, as_robust, as_stress, what_if, with_grid
from transforms.study.study import Study

OnChange = Literal["warn", "hold"]

ROBUST_SECONDS = 300.0
STRESS_SECONDS = 120.0


@dataclass(frozen=True)
class RunOptions:
    """Where a run is stored, who solves it, and what it does about suspect changes."""

    warehouse: Path
    workers: int | None = None
    dask: str | None = None
    force: bool = False
    on_change: OnChange = "warn"
    solver_tries: int = 1  # for a solve whose process crashes or is killed
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise ValueError("workers must be 1 or more.")
        if self.on_change not in ("warn", "hold"):
            raise ValueError("on_change must be 'warn' or 'hold'.")


class Request(Protocol):
    """What one command asks of a study."""

    @property
    def study(self) -> str:
        """A folder, a study.yaml, or the name of a bundled study."""

    def apply(self, study: Study) -> Study:
        """The study as this command solves and stores it."""


@dataclass(frozen=True)
class RefreshRequest:
    """Solve a study's scenarios or, with `grid`, every combination in it."""

    study: str
    grid: dict[str, list[Any]] | None = None

    def apply(self, study: Study) -> Study:
        return with_grid(study, self.grid) if self.grid else study


@dataclass(frozen=True)
class FrontierRequest:
    """Trace the cost of one scenario against hours, CO2 or trucks, in at most so many points."""

    study: str
    against: str
    points: int
    scenario: str | None = None
    time_limit: float | None = None  # for each point

    def apply(self, study: Study) -> Study:
        solver = {} if self.time_limit is None else {"time_limit": self.time_limit}
        return as_frontier(what_if(study, self.scenario, {}, solver), self.against)


@dataclass(frozen=True)
class RobustRequest:
    """Choose one network for the scenarios that fit the patterns or, with none, for all."""

    study: str
    goal: GoalName = "mean"
    patterns: tuple[str, ...] = ()
    time_limit: float = ROBUST_SECONDS  # for the whole command

    def apply(self, study: Study) -> Study:
        seconds_from(self.time_limit)  # which refuses one that is out of range
        if self.goal not in ("mean", "regret"):
            raise refusal(Place("goal"), f"{quoted(self.goal)} is not a goal.", "Use mean or regret.")
        return as_robust(study, self.patterns)


@dataclass(frozen=True)
class StressRequest:
    """Test the network of a scenario or, with none named, the robust network."""

    study: str
    scenario: str | None = None
    time_limit: float = STRESS_SECONDS  # for the whole command

    def apply(self, study: Study) -> Study:
        return as_stress(study, self.scenario)


def seconds_from(time_limit: float | str) -> float:
    """A time limit as a user gave it, checked like the one in study.yaml. Raises InputError."""
    findings = Findings()
    settings = checked(SolverSettings, {"time_limit": time_limit}, lambda *keys: Place("--time-limit"), findings)
    findings.stop_on_errors()
    assert settings is not None
    return settings.time_limit
