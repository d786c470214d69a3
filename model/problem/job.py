"""One solve, as it is sent to whoever does it."""

from dataclasses import dataclass
from typing import Literal

from model.problem.design import Layout
from model.problem.instance import Instance, Level
from model.problem.parameters import SolverSettings

# `full` is a whole solve. `unexplained` is the same, but does not say why there is no design. `refine` only mends the
# start, with one short run of the search.
SolveMode = Literal["full", "unexplained", "refine"]


@dataclass(frozen=True, eq=False)
class Job:
    """An instance to solve, and how to go about it."""

    instance: Instance
    settings: SolverSettings
    start: Layout | None = None  # a layout to search from
    least: str = ""  # a measure to minimise in place of the cost; it needs a start
    levels: tuple[Level, ...] | None = None  # in place of those of the dataset, which is large and is sent only once
    effort: SolveMode = "full"

    def without_dataset(self) -> tuple[object, ...]:
        """Return all that tells this job from another on the same dataset."""
        return self.instance.parameters, self.settings, self.start, self.least, self.levels, self.effort
