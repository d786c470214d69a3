"""Solve a formulation to the end, trusting no solution before it has been sized exactly."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from model.arrays import Floats
from model.design import Layout, is_proved
from model.milp import highs
from model.milp.formulation import Formulation, Matrices
from model.progress import Progress


def with_rows(matrices: Matrices, rows: Any, upper: Floats) -> Matrices:
    return replace(
        matrices,
        rows=sparse.vstack([matrices.rows, rows], format="csr"),
        row_lower=np.concatenate([matrices.row_lower, np.full(len(upper), -np.inf)]),
        row_upper=np.concatenate([matrices.row_upper, upper]),
    )


def _without(formulation: Formulation, matrices: Matrices, layout: Layout) -> Matrices:
    columns, used = formulation.allocations(layout)
    row = np.zeros((1, len(matrices.cost)))
    row[0, columns[used]] = 1
    return with_rows(matrices, sparse.csr_array(row), np.array([used.sum() - 1.0]))


def settle(formulation: Formulation, progress: Progress) -> float:
    """Offer the formulation's best designs, and return a bound on those that were not offered.

    A solver takes 1.0000009 trucks for one, so its optimum may be a little cheaper than any real design.
    Such a layout is sized exactly, then excluded, and the rest is solved again.
    """
    matrices, gap = formulation.matrices, progress.settings.gap
    unit = highs.cost_unit(matrices, float(np.median(matrices.cost[matrices.cost > 0])) if matrices.cost.any() else 0)
    bound = 0.0
    while progress.remaining > 0:
        answer = highs.solve_milp(
            matrices,
            unit,
            progress.remaining,
            gap / 2,
            lambda values: progress.offer(formulation.layout(values), "the MILP"),
        )
        bound = max(bound, answer.bound)
        if answer.values is None:
            break
        layout = formulation.layout(answer.values)
        progress.offer(layout, "the MILP")
        if not answer.finished or (progress.best and is_proved(progress.cost, bound, gap)):
            break
        matrices = _without(formulation, matrices, layout)
    return bound
