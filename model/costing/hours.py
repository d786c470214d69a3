"""Delivery times as the engines see them, and the propagation of the limit on them.

`side` is 0 for collection and 1 for delivery. A node's *partners* are the nodes at the other end of its parcels.
"""

from typing import NamedTuple

import numpy as np

from model.costing.routes import SKIP_BOTH, USUAL, middle, skips_of
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import Layout
from model.problem.instance import TOLERANCE, Instance
from model.tuning.costing import CostingParameters

_ROUNDING = 1e-13  # the relative error of a long sum
_MARGIN = 1e-9  # propagation adds in another order than sizing does, so it rules out only what is over by more


class AccessPaths(NamedTuple):
    """Paths by which nodes are collected, or delivered: each is a node, its hub, and that hub's parent."""

    node: Ints
    hub: Ints
    central: Ints

    def only(self, which: Ints | Flags) -> "AccessPaths":
        """Return the ways that these positions or flags select."""
        return AccessPaths(self.node[which], self.hub[which], self.central[which])


def _seen_from(side: int, table: Floats) -> Floats:
    """Turn a table [origin, destination] so that this side's end comes first."""
    return table.T if side else table


class DeliveryTimes:
    """The delivery times of an instance, and its promise: `max_hours`, for the share `min_on_time` of the parcels.

    Attributes:
        drive: The hours of driving, [origin, destination].
        stop: The hours of one stop at a hub.
        hop: The hours of an arc between hubs, with the stop at its end, [origin, destination].
        skips: The skip codes that the scenario allows.
        wanted: Whether a pair has parcels, [origin, destination].
        by_share: Whether some parcels may be late.
        weight: What a late pair counts for, [origin, destination]. That is its parcels or, where all must be on time,
            1 for a pair with any, since the least parcel is then too much.
        may_be_late: The most that the late pairs may weigh together.
        allowed: The limit on hours. Every parcel stops at its collect hub, so that stop is taken off here once.
    """

    def __init__(self, instance: Instance, tuning: CostingParameters) -> None:
        if instance.drive_hours is None:
            raise ValueError("Delivery times need distances.")
        parameters = instance.parameters
        parcels = instance.demand.sum(axis=0)
        self._tuning = tuning
        self.drive = np.array(instance.drive_hours, dtype=float, order="C")
        self.stop = parameters.hub_hours
        self.hop = (self.drive + self.stop) * (1 - np.eye(instance.size))
        self.local_sorting = parameters.local_sorting
        self.skips = range((SKIP_BOTH if parameters.direct_lanes else USUAL) + 1)
        self.wanted: Flags = parcels > 0
        self.by_share = parameters.min_on_time < 1
        self.weight: Floats = parcels if self.by_share else self.wanted.astype(float)
        self.may_be_late = 0.0
        if self.by_share:
            self.may_be_late = float(parcels.sum()) * (1 - parameters.min_on_time + _ROUNDING) + TOLERANCE
        self.allowed = (parameters.max_hours or 0.0) * (1 + _ROUNDING) + TOLERANCE - self.stop

    def reach(self, side: int, paths: AccessPaths) -> Floats:
        """Return the hours between the node and the central hub of each way."""
        drive = _seen_from(side, self.drive)
        hop = _seen_from(side, self.hop)
        return np.asarray(drive[paths.node, paths.hub] + hop[paths.hub, paths.central])

    def lateness(self, starts: AccessPaths, ends: AccessPaths, skip: Ints | int | None = None) -> Floats:
        """Return the hours over the limit, [start, end]. They are 0 for a pair that is in time or has no parcels.

        Between the hubs, parcels go by the skip code `skip` or, with None, by the quickest way that is allowed.
        """
        if skip is None:
            return np.asarray(np.min([self.lateness(starts, ends, code) for code in self.skips], axis=0))
        first = starts.hub[:, None]
        last = ends.hub
        earlier, later = middle(first, starts.central[:, None], ends.central, last, skip, self.local_sorting)
        hours = self.hop[first, earlier] + self.hop[earlier, later] + self.hop[later, last]
        hours += self.drive[starts.node, starts.hub][:, None] + self.drive[ends.hub, ends.node]
        has_parcels = self.wanted[np.ix_(starts.node, ends.node)]
        return np.where(has_parcels, np.maximum(hours - self.allowed, 0), 0.0)

    def breaks_promise(self, lateness: Floats) -> bool:
        """Return whether this lateness [origin, destination] breaks the promise."""
        return bool(self.weight[lateness > 0].sum() > self.may_be_late)

    def misses(self, layout: Layout) -> bool:
        """Return whether a layout breaks the promise."""
        parent = np.array(layout.parent)
        nodes = np.arange(len(parent))
        collect_hub = np.array(layout.collect_hub)
        deliver_hub = np.array(layout.deliver_hub)
        starts = AccessPaths(nodes, collect_hub, parent[collect_hub])
        ends = AccessPaths(nodes, deliver_hub, parent[deliver_hub])
        skips = skips_of(layout)[np.ix_(collect_hub, deliver_hub)]
        return self.breaks_promise(self.lateness(starts, ends, skips))

    def in_time(self, alive: Flags, hub: Ints, central: Ints) -> Flags:
        """Return those of the ways `alive` that keep the promise if each partner takes its quickest remaining way.

        Args:
            alive: Whether a hub-parent pair can still serve a node, [side, node, hub-parent pair].
            hub: The hub of each hub-parent pair.
            central: The parent of each hub-parent pair.
        """
        alive = alive.copy()
        paths = AccessPaths(np.arange(len(self.drive))[:, None], hub, central)
        reach = [self.reach(side, paths) for side in range(2)]
        for side in range(2):
            late = self._surely_late(side, paths, reach, alive[1 - side])
            # Each node has at least this much late, whichever way it takes.
            least = np.where(alive[side], late, late.max(initial=0)).min(axis=1, keepdims=True)
            alive[side] &= late - least + least.sum() <= self.may_be_late * (1 + _MARGIN)
        return alive

    def _surely_late(self, side: int, paths: AccessPaths, reach: list[Floats], partner_alive: Flags) -> Floats:
        """Return a lower bound on the late weight of a node's parcels by each of its ways, [node, hub-parent pair].

        `reach` is by side, and `partner_alive` gives the remaining ways on the other side. In a large study only the
        remotest partners are tried, which rules out less but nothing wrongly.
        """
        other = 1 - side
        centrals, central_position = np.unique(paths.central, return_inverse=True)
        backbone = _seen_from(side, self.hop)[np.ix_(centrals, paths.central)]
        access = _seen_from(side, self.drive)[:, paths.hub]
        partner_access = _seen_from(other, self.drive)[:, paths.hub]
        weight = _seen_from(side, self.weight)

        remoteness = np.where(partner_alive, reach[other] + backbone.mean(axis=0), np.inf).min(axis=1)
        partner_count = max(int(self._tuning.lateness_work / partner_alive.size), self._tuning.least_partners)
        late = np.zeros(partner_alive.shape)
        for partner in np.argsort(-remoteness)[:partner_count]:
            serves = partner_alive[partner]
            from_central = np.where(serves, backbone + reach[other][partner], np.inf).min(axis=1)
            hours = reach[side] + from_central[central_position]
            if self.local_sorting:
                hours[:, serves] = np.minimum(hours[:, serves], access[:, serves] + partner_access[partner, serves])
            if len(self.skips) > 1:
                partner_paths = AccessPaths(np.full(serves.sum(), partner), paths.hub[serves], paths.central[serves])
                hours = np.minimum(hours, self._by_shortcuts(side, paths, partner_paths))
            late += np.where(hours > self.allowed + _MARGIN, weight[:, partner, None], 0.0)
        return late

    def _by_shortcuts(self, side: int, paths: AccessPaths, partner_paths: AccessPaths) -> Floats:
        """Return the hours to or from one partner by its best way and quickest shortcut, [node, hub-parent pair]."""
        drive = _seen_from(side, self.drive)
        hop = _seen_from(side, self.hop)
        partner, partner_hub, partner_parent = partner_paths
        access = drive[partner_hub, partner]
        # These two are from any hub.
        straight = (hop[:, partner_hub] + access).min(axis=1, initial=np.inf)
        by_its_parent = (hop[:, partner_parent] + hop[partner_parent, partner_hub] + access).min(axis=1, initial=np.inf)
        by_own_parent = hop[paths.hub, paths.central] + straight[paths.central]
        quickest = np.minimum(np.minimum(straight, by_its_parent)[paths.hub], by_own_parent)
        return np.asarray(drive[:, paths.hub] + quickest)
