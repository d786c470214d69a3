"""What any mixed-integer solver is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from model.problem.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Matrices:
    """A mixed-integer program: minimise cost @ x, with row_lower <= rows @ x <= row_upper and lower <= x <= upper.

    No cost and no variable is negative, and each row is an equation or has an upper limit only.
    """

    cost: Floats
    rows: Any  # a sparse array in CSR form, [row, variable]
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    whole: Flags  # which variables are integers
    least: Floats  # in a real design, each variable is 0 or at least this

    def with_rows(self, rows: Any, upper: Floats) -> "Matrices":
        """Return the program with the further constraints `rows @ x <= upper`."""
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            row_lower=np.concatenate([self.row_lower, np.full(len(upper), -np.inf)]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )


@dataclass(frozen=True, eq=False)
class MilpTask:
    """A program to solve, with the limits on that solve and the callbacks that follow it."""

    matrices: Matrices
    unit: float  # of money, as the solver sees it
    seconds: float
    gap: float  # the relative gap at which the solver may stop
    cutoff: float = np.inf  # only cheaper solutions are wanted
    on_solution: Callable[[Floats], object] = lambda values: None  # hears each improving solution
    check_in: Callable[[float], bool] = lambda bound: False  # hears the bound so far, and says whether to stop


@dataclass(frozen=True, eq=False)
class MilpResult:
    """What a solver found."""

    values: Floats | None  # the best solution, if there is one
    bound: float  # a lower bound on every solution; the cutoff if none is under it
    finished: bool  # whether it ran to its end, and not into a limit


class SolverError(RuntimeError):
    """A solver gave neither an answer nor a bound."""
