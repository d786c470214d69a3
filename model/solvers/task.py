"""What any mixed-integer solver is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from model.problem.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Matrices:
    """minimise cost . x, with row_lower <= rows @ x <= row_upper and lower <= x <= upper

    No cost and no variable is negative, and each row is an equation or has an upper limit only.
    """

    cost: Floats
    rows: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    whole: Flags
    least: Floats  # in a real design, each variable is 0 or at least this

    def with_rows(self, rows: Any, upper: Floats) -> "Matrices":
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            row_lower=np.concatenate([self.row_lower, np.full(len(upper), -np.inf)]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )


@dataclass(frozen=True, eq=False)
class Task:
    matrices: Matrices
    unit: float  # of money, as the solver sees it
    seconds: float
    gap: float
    cutoff: float = np.inf  # only cheaper solutions are wanted
    on_solution: Callable[[Floats], object] = lambda values: None
    check_in: Callable[[float], bool] = lambda bound: False  # hears the bound so far, and says whether to stop
    proving: bool = True  # if not, only solutions are wanted, and the bound is not to be believed


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats | None  # the best solution, if there is one
    bound: float  # on every solution; the cutoff if none is under it
    finished: bool


class SolverTrouble(RuntimeError):
    """A solver gave neither an answer nor a bound."""
