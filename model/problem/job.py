"""One solve, as it is sent to whoever does it."""

from dataclasses import dataclass
from typing import Literal

from model.problem.design import Layout
from model.problem.instance import Instance, Level
from model.problem.parameters import SolverSettings

# `unexplained` does not say why there is no design. `refine` only mends the start, with one short chain of the search.
Effort = Literal["full", "unexplained", "refine"]


@dataclass(frozen=True, eq=False)
class Job:
    instance: Instance
    settings: SolverSettings
    start: Layout | None = None
    least: str = ""  # a measure to make least, in place of the cost; it needs a start
    levels: tuple[Level, ...] | None = None  # in place of the network's, which is large and so is sent only once
    effort: Effort = "full"

    def without_dataset(self) -> tuple[object, ...]:
        return self.instance.parameters, self.settings, self.start, self.least, self.levels, self.effort
