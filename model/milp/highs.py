"""Hand a compiled formulation to HiGHS, which CVXPY cannot give a start, a cutoff or a warm basis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from model.arrays import Floats
from model.milp.formulation import Matrices

Status = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats | None  # the best solution, if there is one
    bound: float  # on every solution; inf if there is none
    finished: bool


def cost_unit(matrices: Matrices, typical_cost: float) -> float:
    """HiGHS's tolerances are absolute, so money is rescaled to make a design cost about a million."""
    return float(2.0 ** np.round(np.log2(typical_cost / 1e6))) if typical_cost > 0 else 1.0


def load(matrices: Matrices, unit: float, whole: bool) -> Any:
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("small_matrix_value", 1e-12)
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


def solve_milp(
    matrices: Matrices, unit: float, seconds: float, gap: float, on_solution: Callable[[Floats], object]
) -> Answer:
    highs = load(matrices, unit, whole=True)
    highs.setOptionValue("time_limit", max(seconds, 0.0))
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):  # no cost is negative
        return Answer(None, np.inf, finished=True)
    if status not in (Status.kOptimal, Status.kTimeLimit):
        raise RuntimeError(f"HiGHS stopped with the status {highs.modelStatusToString(status)}.")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible  # otherwise the values are zeros
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(values, max(info.mip_dual_bound * unit, 0.0), finished=status == Status.kOptimal)
