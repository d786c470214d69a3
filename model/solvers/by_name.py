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

from model.solvers import highs
from model.solvers.task import Answer, SolverTrouble, Task

CVXPY_LOCK = threading.RLock()  # CVXPY numbers its objects from one counter, and keeps other global state
_TRICKLE = 2e-5  # presolve has cut off real solutions where a coefficient was this small beside another


def _may_presolve(task: Task) -> bool:
    """Return whether presolve is safe: nothing is being proved, or no coefficient is tiny."""
    return not task.proving or not (np.abs(task.matrices.rows.data) < _TRICKLE).any()


def _options(name: str, seconds: float, presolve: bool) -> dict[str, Any]:
    """A solver that is not listed runs until its process is stopped."""
    automatic = -1 if presolve else 0
    options: dict[str, dict[str, Any]] = {
        "SCIP": {"scip_params": {"limits/time": seconds, "presolving/maxrounds": automatic}},
        "SCIPY": {"scipy_options": {"time_limit": seconds, "presolve": presolve}},
        "GUROBI": {"TimeLimit": seconds, "Presolve": automatic},
        "CPLEX": {"cplex_params": {"timelimit": seconds, "preprocessing.presolve": int(presolve)}},
    }
    return options.get(name, {})


def solve_milp(name: str, task: Task) -> Answer:
    """Solve a task with the named solver. A proof that is asked of SciPy goes to HiGHS directly."""
    # SciPy's solver is a copy of HiGHS, and SciPy cannot pass on the option that keeps presolve from the root LP.
    if name == "SCIPY" and task.proving:
        return highs.solve_milp(task)
    matrices, seconds, started = task.matrices, max(task.seconds, 0.01), time.monotonic()
    with CVXPY_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the accuracy of a solve that ran out of time
        x = cp.Variable(len(matrices.cost), integer=(np.flatnonzero(matrices.whole),))
        cost, equal = matrices.cost / task.unit @ x, matrices.row_lower == matrices.row_upper
        capped = np.flatnonzero(np.isfinite(matrices.upper))
        constraints: list[Any] = [
            matrices.rows[equal] @ x == matrices.row_upper[equal],
            matrices.rows[~equal] @ x <= matrices.row_upper[~equal],
            x >= matrices.lower,
            x[capped] <= matrices.upper[capped],
            *([cost <= task.cutoff / task.unit] if task.cutoff < math.inf else []),
        ]
        problem = cp.Problem(cp.Minimize(cost), constraints)
        data, chain, inverse = problem.get_problem_data(name)
        answer = chain.solve_via_data(problem, data, solver_opts=_options(name, seconds, _may_presolve(task)))
        result = chain.invert(answer, inverse)
    if result.status in (cp.UNBOUNDED, cp.SOLVER_ERROR) and seconds > time.monotonic() - started:
        raise SolverTrouble(f"{name} stopped with the status {result.status}")
    if result.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return Answer(None, task.cutoff, finished=True)
    values = result.primal_vars.get(x.id) if result.status in cp.settings.SOLUTION_PRESENT else None
    if values is not None and np.abs(matrices.rows[equal] @ values - matrices.row_upper[equal]).max() > 1e-3:
        values = None  # zeros, from a time limit with no solution
    bound = answer["model"].getDualbound() * task.unit if name == "SCIP" else 0.0
    return Answer(values, min(max(bound, 0.0), task.cutoff), finished=result.status == cp.OPTIMAL)
