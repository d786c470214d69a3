"""Making matrices fit for a solver whose tolerances are absolute, whatever the units of parcels, money and km.

Each step keeps every real solution under the cutoff, at its cost or less. So a lower bound on the result holds for the
original. A solution of the result need not be real: the caller must check it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from model.problem.arrays import Floats, Ints
from model.solvers.task import Matrices

SPREAD = 1e4  # the most by which one variable's cost, or its range, may exceed what is usual
_ROUNDING = 1 + 1e-9
_SLACK = 1.3e-5  # of a row's largest coefficient: ten times a solver's tolerance, and off any round figure in the data
_NEGLIGIBLE = 1e-8  # of a row's largest coefficient


def cost_unit(typical_cost: float) -> float:
    """Return the unit of money in which a design costs about a million. It is a power of two, to avoid rounding."""
    if typical_cost > 0:
        return float(2.0 ** np.round(np.log2(typical_cost / 1e6)))
    return 1.0


def conditioned(matrices: Matrices, cutoff: float, typical_cost: float) -> Matrices:
    """Apply every step of this module. Only solutions under the `cutoff` matter, and a design costs `typical_cost`."""
    matrices = within_budget(matrices, cutoff, typical_cost)
    matrices = _relax_vast_counts(matrices)
    matrices = unit_rows(matrices)
    return _loosen_limits(matrices)


def within_budget(matrices: Matrices, cutoff: float, typical_cost: float) -> Matrices:
    """Drop each variable whose least use would cost the cutoff or break a row, and lower the vast costs that remain."""
    cost = matrices.cost
    affordable = np.divide(cutoff * _ROUNDING, cost, out=np.full(len(cost), np.inf), where=cost > 0)
    integer_upper = np.minimum(matrices.upper, np.floor(affordable))
    continuous_upper = np.where(affordable >= matrices.least, matrices.upper, 0.0)
    upper = np.maximum(np.where(matrices.whole, integer_upper, continuous_upper), matrices.lower)

    row = _row_of_each_entry(matrices.rows)
    column = matrices.rows.indices
    entries = matrices.rows.data
    # A row has the most room when each variable with a negative coefficient is at its upper bound.
    room_made = -entries * np.where(entries < 0, upper[column], 0)
    most_room = matrices.row_upper + np.bincount(row, room_made, len(matrices.row_upper))
    breaks_row = (entries > 0) & (entries * matrices.least[column] > most_room[row] * _ROUNDING + 1e-9 * entries)
    upper[column[breaks_row]] = matrices.lower[column[breaks_row]]

    is_kept = upper > 0
    return replace(
        matrices,
        cost=np.where(is_kept, np.minimum(cost, SPREAD * typical_cost), 0.0),
        upper=upper,
        rows=_with_entries(matrices.rows, np.where(is_kept[column], entries, 0.0)),
    )


def _relax_vast_counts(matrices: Matrices) -> Matrices:
    """Turn each integer variable of vast range into a continuous share of its upper bound.

    Among so many trucks, a solver cannot tell one more from none.
    """
    is_vast = matrices.whole & (matrices.upper > SPREAD)
    unit = np.where(is_vast, matrices.upper, 1.0)
    return replace(
        matrices,
        cost=matrices.cost * unit,
        rows=_with_entries(matrices.rows, matrices.rows.data * unit[matrices.rows.indices]),
        upper=matrices.upper / unit,
        whole=matrices.whole & ~is_vast,
    )


def unit_rows(matrices: Matrices) -> Matrices:
    """Scale each row by a power of two, to a largest coefficient of about 1."""
    row = _row_of_each_entry(matrices.rows)
    largest = np.zeros(len(matrices.row_upper))
    np.maximum.at(largest, row, np.abs(matrices.rows.data))
    unit = 2.0 ** np.round(np.log2(np.where(largest > 0, largest, 1.0)))
    return replace(
        matrices,
        rows=_with_entries(matrices.rows, matrices.rows.data / unit[row]),
        row_lower=matrices.row_lower / unit,
        row_upper=matrices.row_upper / unit,
    )


def _loosen_limits(matrices: Matrices) -> Matrices:
    """Widen each limit on an amount, so that no real solution lies within a solver's tolerance of it.

    A row whose coefficients are all 1 or -1 counts choices, and stays as it is. Negligible coefficients are dropped
    from inequalities, which are widened by the most room that those could have made.
    """
    row = _row_of_each_entry(matrices.rows)
    entries = matrices.rows.data
    row_count = len(matrices.row_upper)
    is_inequality = matrices.row_lower < matrices.row_upper
    has_amounts = np.bincount(row[np.abs(entries) != 1], minlength=row_count) > 0
    slack = np.where(is_inequality & has_amounts, _SLACK, 0.0)

    is_dropped = is_inequality[row] & (np.abs(entries) < _NEGLIGIBLE)
    room_made = np.where(is_dropped & (entries < 0), -entries * matrices.upper[matrices.rows.indices], 0)
    return replace(
        matrices,
        rows=_with_entries(matrices.rows, np.where(is_dropped, 0.0, entries)),
        row_upper=matrices.row_upper + slack + np.bincount(row, room_made, row_count),
    )


def _row_of_each_entry(rows: sparse.csr_array) -> Ints:
    return np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))


def _with_entries(rows: sparse.csr_array, entries: Floats) -> sparse.csr_array:
    """Return a matrix of the same pattern with other entries, less those that are 0."""
    result = sparse.csr_array((entries, rows.indices.copy(), rows.indptr.copy()), rows.shape)
    result.eliminate_zeros()
    return result
