"""Blocks of variables. Each holds a vector of variables, and arrays that say what each of its entries stands for.

A vector with no entries is None, because CVXPY cannot hold an empty one.
"""

from dataclasses import dataclass
from typing import Any

from model.problem.arrays import Ints


@dataclass(frozen=True, eq=False)
class Allocations:
    """The binaries x of one side: one for each node and each hub-parent pair that may serve it, in order of node."""

    node: Ints
    hub_parent_pair: Ints  # the position of the hub-parent pair
    hub: Ints
    parent: Ints
    chosen: Any


@dataclass(frozen=True, eq=False)
class FeederShares:
    """The shares u that go up and down a feeder link, for each source and each small hub where it may turn round."""

    source: Ints
    allocation: Ints  # the position among the collecting allocations
    up: Any
    down: Any


@dataclass(frozen=True, eq=False)
class Transfers:
    """The shares t of each source that start under one central hub and end under another, or under the same."""

    source: Ints
    from_central: Ints
    to_central: Ints
    share: Any
