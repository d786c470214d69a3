"""Hand a compiled formulation to any mixed-integer solver that CVXPY knows.

Solvers call a solution optimal within gaps of their own, so none is taken at its word. The proof comes from
asking again, for anything under the cutoff, until the answer is that there is nothing.
"""

import math
import threading
import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from model.problem.arrays import Floats
from model.solvers import highs
from model.solvers.task import Matrices, MilpResult, MilpTask, SolverError

CVXPY_LOCK = threading.RLock()  # CVXPY numbers its objects from one counter, and keeps other global state
_TINY_COEFFICIENT = 2e-5  # presolve has cut off real solutions where a coefficient was this small beside another
_EQUATION_TOLERANCE = 1e-3  # values that miss an equation by more are no solution


def _may_presolve(task: MilpTask) -> bool:
    """Return whether presolve is safe, which it is if no coefficient is tiny."""
    return not (np.abs(task.matrices.rows.data) < _TINY_COEFFICIENT).any()


def _options(name: str, seconds: float, presolve: bool) -> dict[str, Any]:
    """Return a solver's options for time and presolve. One that is not listed runs until its process is stopped."""
    automatic = -1 if presolve else 0
    options: dict[str, dict[str, Any]] = {
        "SCIP": {"scip_params": {"limits/time": seconds, "presolving/maxrounds": automatic}},
        "GUROBI": {"TimeLimit": seconds, "Presolve": automatic},
        "CPLEX": {"cplex_params": {"timelimit": seconds, "preprocessing.presolve": int(presolve)}},
    }
    return options.get(name, {})


def solve_milp(name: str, task: MilpTask) -> MilpResult:
    """Solve a task with the named solver. One for SciPy goes to HiGHS directly."""
    # SciPy's solver is a copy of HiGHS, and SciPy cannot pass on the option that keeps presolve from the root LP.
    if name == "SCIPY":
        return highs.solve_milp(task)
    seconds = max(task.seconds, 0.01)
    started = time.monotonic()
    with CVXPY_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the accuracy of a solve that ran out of time
        problem, variables = _as_problem(task)
        data, chain, inverse = problem.get_problem_data(name)
        raw_result = chain.solve_via_data(problem, data, solver_opts=_options(name, seconds, _may_presolve(task)))
        result = chain.invert(raw_result, inverse)

    had_time_left = seconds > time.monotonic() - started
    if result.status in (cp.UNBOUNDED, cp.SOLVER_ERROR) and had_time_left:
        raise SolverError(f"{name} stopped with the status {result.status}")
    if result.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return MilpResult(None, task.cutoff, finished=True)
    values = result.primal_vars.get(variables.id) if result.status in cp.settings.SOLUTION_PRESENT else None
    if values is not None and _breaks_an_equation(task.matrices, values):
        values = None  # zeros, from a time limit with no solution
    bound = raw_result["model"].getDualbound() * task.unit if name == "SCIP" else 0.0
    return MilpResult(values, min(max(bound, 0.0), task.cutoff), finished=result.status == cp.OPTIMAL)


def _as_problem(task: MilpTask) -> tuple[cp.Problem, cp.Variable]:
    """Return a task as a CVXPY problem in which the cutoff is a constraint, and its vector of variables."""
    matrices = task.matrices
    variables = cp.Variable(len(matrices.cost), integer=(np.flatnonzero(matrices.whole),))
    cost = matrices.cost / task.unit @ variables
    is_equation = matrices.row_lower == matrices.row_upper
    bounded = np.flatnonzero(np.isfinite(matrices.upper))
    constraints: list[Any] = [
        matrices.rows[is_equation] @ variables == matrices.row_upper[is_equation],
        matrices.rows[~is_equation] @ variables <= matrices.row_upper[~is_equation],
        variables >= matrices.lower,
        variables[bounded] <= matrices.upper[bounded],
    ]
    if task.cutoff < math.inf:
        constraints.append(cost <= task.cutoff / task.unit)
    return cp.Problem(cp.Minimize(cost), constraints), variables


def _breaks_an_equation(matrices: Matrices, values: Floats) -> bool:
    is_equation = matrices.row_lower == matrices.row_upper
    residuals = matrices.rows[is_equation] @ values - matrices.row_upper[is_equation]
    return bool(np.abs(residuals).max() > _EQUATION_TOLERANCE)
