"""Tighten a formulation before it is solved: cuts in rounds on a warm LP, then fixing by reduced cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from model.milp.formulation import Formulation
from model.problem.arrays import Floats
from model.solvers import highs
from model.solvers.conditioning import conditioned, cost_unit
from model.solvers.task import Matrices

Separator = Callable[[Formulation, Floats], Any]

_MOST_ROUNDS = 30
# A round must close this share of the gap, or of 2% of the bound if the gap is wider, for another to follow.
_PROGRESS, _WIDE_GAP = 0.01, 0.02


def tightened(
    formulation: Formulation,
    separators: Sequence[Separator],
    typical_cost: float,
    cutoff: float,
    seconds_left: Callable[[], float],
) -> tuple[Matrices, float]:
    """Matrices that keep every solution under the cutoff, and a bound on those."""
    matrices, unit = formulation.matrices, cost_unit(typical_cost)
    lp, own_rows = highs.load(conditioned(matrices, cutoff, typical_cost), unit, whole=False), matrices.rows.shape[0]
    cuts, bound, result = sparse.csr_array((0, len(matrices.cost))), 0.0, matrices
    for _ in range(_MOST_ROUNDS):
        highs.set_options(lp, {"time_limit": lp.getRunTime() + max(seconds_left(), 0.0)})
        lp.run()
        if lp.getModelStatus() in highs.NOTHING_BETTER:
            return result, math.inf
        if lp.getModelStatus() != highs.Status.kOptimal:
            break
        solution, before, bound = lp.getSolution(), bound, lp.getInfo().objective_function_value * unit
        values, binding = np.array(solution.col_value), np.array(solution.row_dual)[own_rows:] != 0
        matrices = _fixed(matrices, values, np.array(solution.col_dual) * unit, cutoff - bound + 1e-9 * abs(bound))
        result = matrices.with_rows(cuts[binding], np.zeros(binding.sum()))
        if bound >= cutoff or bound - before < _PROGRESS * min(cutoff - bound, _WIDE_GAP * bound):
            break
        new = sparse.vstack([separate(formulation, values) for separate in separators], format="csr")
        if new.shape[0] == 0:
            break
        count, starts, columns = new.shape[0], new.indptr.astype(np.int32), new.indices.astype(np.int32)
        lp.addRows(count, np.full(count, -np.inf), np.zeros(count), new.nnz, starts, columns, new.data)
        cuts = sparse.vstack([cuts, new], format="csr")
    return result, bound


def _fixed(matrices: Matrices, values: Floats, reduced_cost: Floats, spare: float) -> Matrices:
    """A whole variable cannot leave its bound if one step would cost more than there is to spare.

    Its value tells which bound that is: one that conditioning has dropped is at 0, whatever its reduced cost.
    """
    binary = matrices.whole & (matrices.upper == 1) & (matrices.lower == 0)
    upper = np.where(binary & (values < 0.5) & (reduced_cost > max(spare, 0)), 0.0, matrices.upper)
    lower = np.where(binary & (values > 0.5) & (-reduced_cost > max(spare, 0)), 1.0, matrices.lower)
    return replace(matrices, lower=lower, upper=upper)
