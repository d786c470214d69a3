"""Tightening a MILP before it is solved: rounds of cuts on its linear relaxation (LP), and reduced-cost fixing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from model.milp.cuts import Separator
from model.milp.formulation import Formulation
from model.problem.arrays import Floats
from model.solvers import highs
from model.solvers.conditioning import conditioned, cost_unit
from model.solvers.task import Matrices
from model.tuning.milp import CutParameters

# The share of the LP's optimum that is allowed for its rounding errors before a variable is fixed.
_FIXING_MARGIN = 1e-9


def tighten(
    formulation: Formulation,
    separators: Sequence[Separator],
    typical_cost: float,
    cutoff: float,
    seconds_left: Callable[[], float],
    parameters: CutParameters,
) -> tuple[Matrices, float]:
    """Run the cutting-plane method on the LP, which starts each round from the basis of the round before.

    This returns matrices that keep every solution under the cutoff, and a lower bound on those solutions. The matrices
    have the fixed variables, and the cuts that bind in the last LP. Money is scaled for `typical_cost`.
    """
    matrices = formulation.matrices
    original_row_count = matrices.rows.shape[0]
    money_unit = cost_unit(typical_cost)
    lp = highs.load(conditioned(matrices, cutoff, typical_cost), money_unit, whole=False)
    cuts = sparse.csr_array((0, len(matrices.cost)))
    tightened = matrices
    bound = 0.0

    for _ in range(parameters.max_rounds):
        # HiGHS holds its time limit against the time of all runs together.
        highs.set_options(lp, {"time_limit": lp.getRunTime() + max(seconds_left(), 0.0)})
        lp.run()
        if lp.getModelStatus() in highs.NOTHING_BETTER:
            return tightened, math.inf
        if lp.getModelStatus() != highs.Status.kOptimal:
            break

        previous_bound = bound
        bound = lp.getInfo().objective_function_value * money_unit
        solution = lp.getSolution()
        values = np.array(solution.col_value)
        reduced_cost = np.array(solution.col_dual) * money_unit
        matrices = fix_by_reduced_cost(matrices, values, reduced_cost, cutoff - bound + _FIXING_MARGIN * abs(bound))
        is_binding = np.array(solution.row_dual)[original_row_count:] != 0
        tightened = matrices.with_rows(cuts[is_binding], np.zeros(is_binding.sum()))

        gap = min(cutoff - bound, parameters.widest_gap * bound)
        if bound >= cutoff or bound - previous_bound < parameters.min_progress * gap:
            break
        new_cuts = sparse.vstack([separate(formulation, values, parameters) for separate in separators], format="csr")
        if new_cuts.shape[0] == 0:
            break
        _add_cuts(lp, new_cuts)
        cuts = sparse.vstack([cuts, new_cuts], format="csr")
    return tightened, bound


def _add_cuts(lp: Any, cuts: Any) -> None:
    """Add rows with `row @ x <= 0` to a model that HiGHS has loaded."""
    count = cuts.shape[0]
    starts = cuts.indptr.astype(np.int32)
    columns = cuts.indices.astype(np.int32)
    lp.addRows(count, np.full(count, -np.inf), np.zeros(count), cuts.nnz, starts, columns, cuts.data)


def fix_by_reduced_cost(matrices: Matrices, values: Floats, reduced_cost: Floats, gap: float) -> Matrices:
    """Fix each binary that would cost more than the `gap` between the LP and the cutoff to move to its other bound.

    `values` and `reduced_cost` are the LP's, by column. The value tells at which bound a variable is, since one that
    conditioning has dropped is at 0 whatever the sign of its reduced cost delta. A variable is fixed if:

        Z_LP + abs(delta) > Z_cut  (37)
    """
    gap = max(gap, 0)
    is_free_binary = matrices.whole & (matrices.upper == 1) & (matrices.lower == 0)
    stays_zero = is_free_binary & (values < 0.5) & (reduced_cost > gap)
    stays_one = is_free_binary & (values > 0.5) & (-reduced_cost > gap)
    lower = np.where(stays_one, 1.0, matrices.lower)
    upper = np.where(stays_zero, 0.0, matrices.upper)
    return replace(matrices, lower=lower, upper=upper)
