"""Hand a compiled formulation to HiGHS, which CVXPY cannot give a start, a cutoff or a warm basis."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from model.solvers.task import Matrices, MilpResult, MilpTask, SolverError

Status = highspy.HighsModelStatus

NOTHING_BETTER = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)  # no cost is negative
_NORMAL_ENDS = (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit, Status.kInterrupt)

# No bound rests on presolve: after it, HiGHS 1.16 has lost the optimum, even with every optional rule off.
_PROOF_OPTIONS = {
    "presolve": "off",
    "mip_root_presolve_only": True,  # otherwise a MIP's root LP is presolved, whatever `presolve` says
    "small_matrix_value": 1e-12,
}

# Given a good design, or on a small model, these heuristics cost more time than they save.
_HEURISTICS_OFF = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def set_options(highs: Any, options: Mapping[str, object]) -> None:
    """Set options, and raise ValueError for a name or a value that HiGHS refuses.

    HiGHS itself only returns a status. The error is no SolverError, since callers carry on quietly after those.
    """
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS {highs.version()} refused the option {name} = {value!r}")


def load(matrices: Matrices, unit: float, whole: bool) -> Any:
    """Return a HiGHS instance that holds the model, with its costs in this `unit` of money.

    Without `whole`, it holds the linear relaxation. Presolve is off.
    """
    highs: Any = highspy.Highs()
    set_options(highs, {"output_flag": False, "threads": 1})
    set_options(highs, _PROOF_OPTIONS)
    rows = matrices.rows
    row_count, column_count = rows.shape
    is_integer = matrices.whole & whole
    status = highs.passModel(
        column_count,
        row_count,
        rows.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,  # the constant of the objective
        matrices.cost / unit,
        matrices.lower,
        matrices.upper,
        matrices.row_lower,
        matrices.row_upper,
        rows.indptr.astype(np.int32),
        rows.indices.astype(np.int32),
        rows.data,
        is_integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")
    return highs


def solve_milp(task: MilpTask, **own_options: object) -> MilpResult:
    """Solve a task, with any further HiGHS options.

    After an odd status it tries once more with another random seed, and then raises SolverError.
    """
    started = time.monotonic()
    try:
        return _solve_milp(task, own_options)
    except SolverError:
        again = replace(task, seconds=task.seconds - time.monotonic() + started)
        return _solve_milp(again, own_options | {"random_seed": 1})


def _solve_milp(task: MilpTask, own_options: dict[str, object]) -> MilpResult:
    unit = task.unit
    highs = load(task.matrices, unit, whole=True)
    options = {
        "time_limit": max(task.seconds, 0.0),
        "mip_rel_gap": task.gap,
        "mip_abs_gap": 0.0,
        "objective_bound": task.cutoff / unit,
    }
    set_options(highs, options | _HEURISTICS_OFF | own_options)

    def check_in(event: Any) -> None:
        bound = min(event.data_out.mip_dual_bound * unit, task.cutoff)
        if task.check_in(max(bound, 0.0)):
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: task.on_solution(np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(check_in)
    highs.run()
    status = highs.getModelStatus()
    info = highs.getInfo()
    if status in NOTHING_BETTER:
        return MilpResult(None, task.cutoff, finished=True)
    if status not in _NORMAL_ENDS:
        raise SolverError(f"HiGHS stopped with the status {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible  # otherwise the values are zeros
    values = np.array(highs.getSolution().col_value) if found else None
    bound = min(max(info.mip_dual_bound * unit, 0.0), task.cutoff)
    return MilpResult(values, bound, finished=status == Status.kOptimal)
