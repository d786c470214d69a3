"""What any mixed-integer solver is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass

from model.arrays import Floats
from model.milp.formulation import Matrices


@dataclass(frozen=True, eq=False)
class Task:
    matrices: Matrices
    unit: float  # of money, as the solver sees it
    seconds: float
    gap: float
    cutoff: float  # only cheaper solutions are wanted
    on_solution: Callable[[Floats], object]
    check_in: Callable[[float], bool]  # hears the bound so far, and says whether to stop


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats | None  # the best solution, if there is one
    bound: float  # on every solution; the cutoff if none is under it
    finished: bool
