"""Building sparse expressions a block at a time, which CVXPY compiles far faster than a loop."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from model.problem.arrays import Ints


def total(variable: Any, into: Ints, size: int, weight: Any = 1.0, at: Ints | None = None) -> Any:
    """A vector whose entry into[k] gains weight[k] x variable[at[k]]; `at` defaults to every entry in turn."""
    if len(into) == 0:
        return cp.Constant(np.zeros(size))
    at = np.arange(len(into)) if at is None else at
    weights = np.broadcast_to(np.asarray(weight, dtype=float), into.shape)
    return sparse.csr_array((weights, (into, at)), shape=(size, variable.size)) @ variable


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions at which two lists of keys agree."""
    order = np.argsort(right, kind="stable")
    start, stop = np.searchsorted(right[order], left), np.searchsorted(right[order], left, side="right")
    count = stop - start
    within = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
    return np.repeat(np.arange(len(left)), count), order[np.repeat(start, count) + within]


def variable(size: int, name: str, **kind: Any) -> Any:
    """None for an empty block, which CVXPY cannot hold; `total` reads it as zero."""
    return cp.Variable(size, name=name, **kind) if size else None
