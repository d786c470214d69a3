"""Sums of choices that make a pair of nodes late."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.hstack import hstack

from model.costing.hours import Clock
from model.milp.algebra import total
from model.milp.lanes import WAYS
from model.milp.variables import Variables
from model.problem.arrays import Floats, Ints


def _late_pairs(v: Variables, clock: Clock) -> tuple[Any, Ints]:
    """Sums that are 2 only if a pair is late, and that pair for each, as [origin | destination, sum].

    Each is of some ways to collect the origin, and of the ways to deliver the pair that are late after all of them.
    """
    starts, ends = v.ways(v.collect), v.ways(v.deliver)
    first, last = (np.searchsorted(ways.node, np.arange(v.instance.size + 1)) for ways in (starts, ends))
    cliques: list[tuple[Ints, Ints]] = []
    for origin in range(v.instance.size):
        late = clock.lateness(starts.only(np.arange(first[origin], first[origin + 1])), ends) > 0
        for destination in np.unique(ends.node[late.any(axis=0)]):
            block = late[:, last[destination] : last[destination + 1]]
            for pattern in {row.tobytes(): row for row in block[block.any(axis=1)]}.values():
                members = np.flatnonzero(block[:, pattern].all(axis=1))
                cliques.append((first[origin] + members, last[destination] + np.flatnonzero(pattern)))
    if not cliques:
        return None, np.zeros((2, 0), dtype=np.int64)
    sums, nodes = [], []
    for side, lists in zip((v.collect, v.deliver), zip(*cliques, strict=True), strict=True):
        row = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        sums.append(total(side.chosen, row, len(lists), at=np.concatenate(lists)))
        nodes.append(side.node[[ways[0] for ways in lists]])
    return sums[0] + sums[1], np.array(nodes)


def slow_ways(v: Variables, clock: Clock) -> tuple[Any, Ints, Floats]:
    """The same for ways that are slower than the quickest, with the hours that each is late.

    Each sum is of a way to collect, a way to deliver, and the way between their hubs, less 1.
    """
    starts, ends, size, found = v.ways(v.collect), v.ways(v.deliver), v.instance.size, []
    if lanes := v.lanes:
        position, quickest = np.full((size, size, WAYS), -1), clock.lateness(starts, ends)
        position[lanes.first, lanes.last, lanes.skip] = np.arange(lanes.way.size)
        for skip in range(WAYS):
            late, way = clock.lateness(starts, ends, skip), position[starts.hub[:, None], ends.hub, skip]
            start, end = np.nonzero((late > quickest) & (way >= 0))
            found.append((start, end, way[start, end], late[start, end]))
    if not (lanes and any(len(start) for start, *_ in found)):
        return None, np.zeros((2, 0), dtype=np.int64), np.zeros(0)
    start, end, way, late = map(np.concatenate, zip(*found, strict=True))
    sums = v.collect.chosen[start] + v.deliver.chosen[end] + lanes.way[way] - 1
    return sums, np.array([starts.node[start], ends.node[end]]), late


def all_late(v: Variables, clock: Clock) -> tuple[Any, Ints]:
    blocks = [block for block in (_late_pairs(v, clock), slow_ways(v, clock)[:2]) if block[0] is not None]
    if not blocks:
        return None, np.zeros((2, 0), dtype=np.int64)
    return hstack([sums for sums, _ in blocks]), np.hstack([ends for _, ends in blocks])


def late_parcels(v: Variables, clock: Clock) -> tuple[Any, list[Any]]:
    """At least the parcels that are late, with the rows that make it so."""
    sums, ends = all_late(v, clock)
    if sums is None:
        return cp.Constant(0.0), []
    pairs, pair = np.unique(ends, axis=1, return_inverse=True)
    late = cp.Variable(pairs.shape[1], name="late", bounds=[0, 1])
    return clock.weight[tuple(pairs)] @ late, [sums - late[pair.ravel()] <= 1]
