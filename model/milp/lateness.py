"""Conflicts: the combinations of choices that make the parcels between two nodes late.

Each conflict has a sum of binaries, which is 2 if the design makes those choices, and otherwise at most 1.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.hstack import hstack

from model.costing.hours import DeliveryTimes
from model.milp.algebra import sum_into
from model.milp.lanes import WAY_COUNT
from model.milp.variables import Variables
from model.problem.arrays import Floats, Ints


class Conflicts(NamedTuple):
    """Some conflicts, with the two nodes that each makes late."""

    sums: Any  # [conflict], or None if there are none
    nodes: Ints  # [origin | destination, conflict]


class SlowWays(NamedTuple):
    """The conflicts that arise from a way between hubs, with the hours by which each is late."""

    sums: Any  # [conflict], or None if there are none
    nodes: Ints  # [origin | destination, conflict]
    hours: Floats  # [conflict]


_NO_NODES = np.zeros((2, 0), dtype=np.int64)


def _conflicting_sets(variables: Variables, delivery_times: DeliveryTimes) -> Iterator[tuple[Ints, Ints]]:
    """Yield sets of allocations that collect one node and that deliver to one node, all late in any combination."""
    collections = variables.access_paths(variables.collect)
    deliveries = variables.access_paths(variables.deliver)
    # Allocations are in order of node, so those of one node lie between two of these offsets.
    nodes_and_end = np.arange(variables.instance.size + 1)
    collect_offset = np.searchsorted(collections.node, nodes_and_end)
    deliver_offset = np.searchsorted(deliveries.node, nodes_and_end)

    for origin in range(variables.instance.size):
        from_origin = np.arange(collect_offset[origin], collect_offset[origin + 1])
        is_late = delivery_times.lateness(collections.only(from_origin), deliveries) > 0
        for destination in np.unique(deliveries.node[is_late.any(axis=0)]):
            to_destination = np.arange(deliver_offset[destination], deliver_offset[destination + 1])
            block = is_late[:, to_destination]
            distinct_rows = {row.tobytes(): row for row in block[block.any(axis=1)]}
            for late_deliveries in distinct_rows.values():
                late_collections = block[:, late_deliveries].all(axis=1)
                yield from_origin[late_collections], to_destination[late_deliveries]


def late_allocations(variables: Variables, delivery_times: DeliveryTimes) -> Conflicts:
    """Build the conflicts between allocations, which are late even by the quickest way between their hubs.

    Each has some allocations that collect the origin, and those for the destination that are late after all of them:

        Delta = sum of x_col[i, s] + sum of x_del[j, s]  (28)
    """
    conflicts = list(_conflicting_sets(variables, delivery_times))
    if not conflicts:
        return Conflicts(None, _NO_NODES)
    sums = []
    nodes = []
    for position, side in enumerate((variables.collect, variables.deliver)):
        sets = [conflict[position] for conflict in conflicts]
        row = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
        sums.append(sum_into(side.chosen, row, len(sets), at=np.concatenate(sets)))
        nodes.append(side.node[[members[0] for members in sets]])
    return Conflicts(sums[0] + sums[1], np.array(nodes))


def slow_ways(variables: Variables, delivery_times: DeliveryTimes) -> SlowWays:
    """Build the conflicts of the ways that are late and slower than the quickest, which exist only with direct lanes.

    Each has one allocation that collects, one that delivers, and one way between their hubs:

        Delta = x_col[i, s] + x_del[j, s'] + omega[h(s), h(s'), w] - 1  (29)
    """
    none = SlowWays(None, _NO_NODES, np.zeros(0))
    if variables.lanes is None:
        return none
    ways = variables.lanes.ways
    collections = variables.access_paths(variables.collect)
    deliveries = variables.access_paths(variables.deliver)
    node_count = variables.instance.size
    way_position = np.full((node_count, node_count, WAY_COUNT), -1)  # -1 where there is no such way
    way_position[ways.from_hub, ways.to_hub, ways.skip] = np.arange(ways.chosen.size)
    least_lateness = delivery_times.lateness(collections, deliveries)

    found = []
    for skip in range(WAY_COUNT):
        lateness = delivery_times.lateness(collections, deliveries, skip)
        way = way_position[collections.hub[:, None], deliveries.hub, skip]
        collection, delivery = np.nonzero((lateness > least_lateness) & (way >= 0))
        found.append((collection, delivery, way[collection, delivery], lateness[collection, delivery]))
    collection, delivery, way, hours = (np.concatenate(parts) for parts in zip(*found, strict=True))
    if len(collection) == 0:
        return none
    sums = variables.collect.chosen[collection] + variables.deliver.chosen[delivery] + ways.chosen[way] - 1
    return SlowWays(sums, np.array([collections.node[collection], deliveries.node[delivery]]), hours)


def all_conflicts(variables: Variables, delivery_times: DeliveryTimes) -> Conflicts:
    """Build the conflicts of both kinds."""
    kinds: list[Conflicts | SlowWays] = [
        late_allocations(variables, delivery_times),
        slow_ways(variables, delivery_times),
    ]
    present = [kind for kind in kinds if kind.sums is not None]
    if not present:
        return Conflicts(None, _NO_NODES)
    return Conflicts(hstack([kind.sums for kind in present]), np.hstack([kind.nodes for kind in present]))


def late_parcels(variables: Variables, delivery_times: DeliveryTimes) -> tuple[Any, list[Any]]:
    """Return an expression that is at least the number of late parcels, and the constraints that make it so.

    Each conflict that holds marks its two nodes as late:

        Delta - zeta[i, j] <= 1  (31)
    """
    conflicts = all_conflicts(variables, delivery_times)
    if conflicts.sums is None:
        return cp.Constant(0.0), []
    node_pairs, node_pair = np.unique(conflicts.nodes, axis=1, return_inverse=True)
    is_late = cp.Variable(node_pairs.shape[1], name="late", bounds=[0, 1])
    return delivery_times.weight[tuple(node_pairs)] @ is_late, [conflicts.sums - is_late[node_pair.ravel()] <= 1]
