"""Helpers that build sparse expressions a block at a time, which CVXPY compiles far faster than a loop."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from model.problem.arrays import Ints


def sum_into(variable: Any, into: Ints, size: int, weight: Any = 1.0, at: Ints | None = None) -> Any:
    """Sum weighted entries of a variable into a new vector of the given size.

    For each term k, the entry `into[k]` of the result gains `weight[k] * variable[at[k]]`. By default, `at` is every
    entry of the variable in turn. With no terms the result is zero, and the variable may be None.
    """
    if len(into) == 0:
        return cp.Constant(np.zeros(size))
    if at is None:
        at = np.arange(len(into))
    weights = np.broadcast_to(np.asarray(weight, dtype=float), into.shape)
    return sparse.csr_array((weights, (into, at)), shape=(size, variable.size)) @ variable


def join(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Return the positions in `left` and in `right` of every two equal keys, as an inner join of tables does."""
    order = np.argsort(right, kind="stable")
    start = np.searchsorted(right[order], left)
    stop = np.searchsorted(right[order], left, side="right")
    count = stop - start
    offset = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
    return np.repeat(np.arange(len(left)), count), order[np.repeat(start, count) + offset]


def variable_or_none(size: int, name: str, **attributes: Any) -> Any:
    """Create a vector of variables, or return None for an empty one, which CVXPY cannot hold."""
    if size == 0:
        return None
    return cp.Variable(size, name=name, **attributes)
