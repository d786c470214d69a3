"""Making matrices fit for a solver whose tolerances are absolute, whatever the units of parcels, money and km.

Each step keeps every real solution under the cutoff, at its cost or less. So a bound on the result holds for the
original. A solution of the result need not be real: the caller must check it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from model.problem.arrays import Floats
from model.solvers.task import Matrices

SPREAD = 1e4  # the most by which one variable's cost, or its range, may exceed what is usual
_ROUNDING = 1 + 1e-9
_SLACK = 1.3e-5  # of a row's largest coefficient: ten times a solver's tolerance, and off any round figure in the data
_NEGLIGIBLE = 1e-8  # of a row's largest coefficient


def cost_unit(typical_cost: float) -> float:
    """The unit of money in which a design costs about a million. A power of two, so that nothing is rounded."""
    return float(2.0 ** np.round(np.log2(typical_cost / 1e6))) if typical_cost > 0 else 1.0


def conditioned(matrices: Matrices, cutoff: float, typical_cost: float) -> Matrices:
    return _loosened(unit_rows(_relaxed_counts(within_budget(matrices, cutoff, typical_cost))))


def _row_of(rows: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))


def _with_entries(rows: sparse.csr_array, entries: Floats) -> sparse.csr_array:
    result = sparse.csr_array((entries, rows.indices.copy(), rows.indptr.copy()), rows.shape)
    result.eliminate_zeros()
    return result


def within_budget(m: Matrices, cutoff: float, typical_cost: float) -> Matrices:
    """Drop each variable whose least use would cost the cutoff or break a row, and lower the vast costs that remain."""
    affordable = np.divide(cutoff * _ROUNDING, m.cost, out=np.full(len(m.cost), np.inf), where=m.cost > 0)
    upper = np.where(m.whole, np.minimum(m.upper, np.floor(affordable)), m.upper * (affordable >= m.least))
    upper = np.maximum(upper, m.lower)
    row, column, entries = _row_of(m.rows), m.rows.indices, m.rows.data
    most_room = m.row_upper + np.bincount(row, -entries * np.where(entries < 0, upper[column], 0), len(m.row_upper))
    too_large = (entries > 0) & (entries * m.least[column] > most_room[row] * _ROUNDING + 1e-9 * entries)
    upper[column[too_large]] = m.lower[column[too_large]]
    cost = np.minimum(m.cost, SPREAD * typical_cost) * (upper > 0)
    return replace(m, cost=cost, upper=upper, rows=_with_entries(m.rows, entries * (upper[column] > 0)))


def _relaxed_counts(m: Matrices) -> Matrices:
    """Among so many trucks a solver cannot tell one more from none. They become a share of their most."""
    vast = m.whole & (m.upper > SPREAD)
    unit = np.where(vast, m.upper, 1.0)
    rows = _with_entries(m.rows, m.rows.data * unit[m.rows.indices])
    return replace(m, cost=m.cost * unit, rows=rows, upper=m.upper / unit, whole=m.whole & ~vast)


def unit_rows(m: Matrices) -> Matrices:
    """Scale each row by a power of two, to a largest coefficient of about 1."""
    row, largest = _row_of(m.rows), np.zeros(len(m.row_upper))
    np.maximum.at(largest, row, np.abs(m.rows.data))
    unit = 2.0 ** np.round(np.log2(np.where(largest > 0, largest, 1.0)))
    rows = _with_entries(m.rows, m.rows.data / unit[row])
    return replace(m, rows=rows, row_lower=m.row_lower / unit, row_upper=m.row_upper / unit)


def _loosened(m: Matrices) -> Matrices:
    """Widen each limit on an amount, so that no real solution lies within a solver's tolerance of it."""
    row, entries, size = _row_of(m.rows), m.rows.data, len(m.row_upper)
    is_limit = m.row_lower < m.row_upper
    on_amounts = is_limit & (np.bincount(row, np.abs(entries) != 1, size) > 0)
    dropped = is_limit[row] & (np.abs(entries) < _NEGLIGIBLE)
    owed = np.bincount(row, np.where(dropped & (entries < 0), -entries * m.upper[m.rows.indices], 0), size)
    return replace(
        m, rows=_with_entries(m.rows, entries * ~dropped), row_upper=m.row_upper + _SLACK * on_amounts + owed
    )
