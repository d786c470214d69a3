"""Hand a compiled formulation to HiGHS, which CVXPY cannot give a start, a cutoff or a warm basis."""

from typing import Any

import highspy
import numpy as np

from model.solvers.task import Answer, Matrices, Task

Status = highspy.HighsModelStatus


NOTHING_BETTER = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)  # no cost is negative


def cost_unit(typical_cost: float) -> float:
    """HiGHS's tolerances are absolute, so money is rescaled to make a design cost about a million."""
    return float(2.0 ** np.round(np.log2(typical_cost / 1e6))) if typical_cost > 0 else 1.0


def load(matrices: Matrices, unit: float, whole: bool) -> Any:
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("presolve", "off" if matrices.delicate else "choose")
    rows = matrices.rows
    status = highs.passModel(
        rows.shape[1], rows.shape[0], rows.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0,
        matrices.cost / unit, matrices.lower, matrices.upper, matrices.row_lower, matrices.row_upper,
        rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data,
        (matrices.whole & whole).astype(np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model: its numbers are too large. Use larger units.")
    return highs


def solve_milp(task: Task, **own_options: object) -> Answer:
    unit, highs = task.unit, load(task.matrices, task.unit, whole=True)
    options = {
        "time_limit": max(task.seconds, 0.0),
        "mip_rel_gap": task.gap,
        "mip_abs_gap": 0.0,
        "objective_bound": task.cutoff / unit,
        "mip_heuristic_run_feasibility_jump": False,
    }
    # Given a good design, or on a small model, these cost more time than they save.
    options |= dict.fromkeys(
        ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost"), False
    )
    for name, value in (options | own_options).items():
        highs.setOptionValue(name, value)

    def check_in(event: Any) -> None:
        bound = min(event.data_out.mip_dual_bound * unit, task.cutoff)
        if task.check_in(max(bound, 0.0)):
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: task.on_solution(np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(check_in)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in NOTHING_BETTER:
        return Answer(None, task.cutoff, finished=True)
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit, Status.kInterrupt):
        raise RuntimeError(f"HiGHS stopped with the status {highs.modelStatusToString(status)}.")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible  # otherwise the values are zeros
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(values, min(max(info.mip_dual_bound * unit, 0.0), task.cutoff), finished=status == Status.kOptimal)
