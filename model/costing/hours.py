"""Delivery times, as the solvers see them."""

from typing import NamedTuple

import numpy as np

from model.costing.routes import middle, skips_of
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import Layout
from model.problem.instance import TOLERANCE, Instance

_MOST_WORK = 3e6  # nodes x stations x partners, for one side's test


class Ways(NamedTuple):
    """Ways to collect nodes, or to deliver them."""

    node: Ints
    hub: Ints
    central: Ints

    def only(self, which: Ints | Flags) -> "Ways":
        return Ways(*(part[which] for part in self))


class Clock:
    def __init__(self, instance: Instance) -> None:
        parameters, parcels = instance.parameters, instance.demand.sum(axis=0)
        if instance.drive_hours is None:
            raise ValueError("Delivery times need distances.")
        self.drive = np.array(instance.drive_hours, dtype=float, order="C")
        self.stop, self.local_sorting = parameters.hub_hours, parameters.local_sorting
        self.skips = range(4 if parameters.direct_lanes else 1)
        self.hop = (self.drive + self.stop) * (1 - np.eye(instance.size))  # a trunk leg, with the stop at its end
        self.wanted: Flags = parcels > 0
        # The late pairs may weigh so much together. Where all must be on time, the least parcel is too much.
        self.by_share = parameters.min_on_time < 1
        self.weight: Floats = parcels if self.by_share else self.wanted.astype(float)
        self.may_be_late = self.by_share * (float(parcels.sum()) * (1 - parameters.min_on_time + 1e-13) + TOLERANCE)
        # Every parcel stops at its collect hub, so that stop is taken off here once.
        self.allowed = (parameters.max_hours or 0.0) * (1 + 1e-13) + TOLERANCE - self.stop

    def reach(self, side: int, ways: Ways) -> Floats:
        """Hours between the node and its central hub."""
        drive, hop = (self.drive.T, self.hop.T) if side else (self.drive, self.hop)
        return np.asarray(drive[ways.node, ways.hub] + hop[ways.hub, ways.central])

    def lateness(self, starts: Ways, ends: Ways, skip: Ints | int | None = None) -> Floats:
        """[start, end]: hours over the limit; 0 for a pair that is in time or has no parcels.

        Between the hubs, parcels take the way `skip` or, with None, the quickest that is allowed.
        """
        if skip is None:
            return np.asarray(np.min([self.lateness(starts, ends, skip) for skip in self.skips], axis=0))
        first, last = starts.hub[:, None], ends.hub
        a, b = middle(first, starts.central[:, None], ends.central, last, skip, self.local_sorting)
        hours = self.hop[first, a] + self.hop[a, b] + self.hop[b, last]
        hours += self.drive[starts.node, starts.hub][:, None] + self.drive[ends.hub, ends.node]
        return np.asarray(np.maximum(hours - self.allowed, 0) * self.wanted[np.ix_(starts.node, ends.node)])

    def is_too_much(self, lateness: Floats) -> bool:
        """Whether this lateness [origin, destination] breaks the promise."""
        return bool(self.weight[lateness > 0].sum() > self.may_be_late)

    def misses(self, layout: Layout) -> bool:
        parent = np.array(layout.parent)
        starts, ends = (
            Ways(np.arange(len(parent)), hub, parent[hub])
            for hub in map(np.array, (layout.collect_hub, layout.deliver_hub))
        )
        return self.is_too_much(self.lateness(starts, ends, skips_of(layout)[np.ix_(starts.hub, ends.hub)]))

    def _by_shortcuts(self, side: int, ways: Ways, partners: Ways) -> Floats:
        """[node, station]: the hours to or from one partner, by its best way and the quickest shortcut."""
        drive, hop = (self.drive.T, self.hop.T) if side else (self.drive, self.hop)
        last = drive[partners.hub, partners.node]
        straight = (hop[:, partners.hub] + last).min(axis=1, initial=np.inf)  # from any hub
        by_its_parent = (hop[:, partners.central] + hop[partners.central, partners.hub] + last).min(
            axis=1, initial=np.inf
        )
        by_own_parent = hop[ways.hub, ways.central] + straight[ways.central]
        return np.asarray(drive[:, ways.hub] + np.minimum(np.minimum(straight, by_its_parent)[ways.hub], by_own_parent))

    def in_time(self, alive: Flags, hub: Ints, central: Ints) -> Flags:
        """Of `alive` [side, node, station], those that keep the promise if each partner takes its quickest live way.

        In a large study only the remotest partners are tried, which rules out less but nothing wrongly.
        """
        size, alive = len(self.drive), alive.copy()
        ways = Ways(np.arange(size)[:, None], hub, central)
        centrals, slot = np.unique(central, return_inverse=True)
        reach = [self.reach(side, ways) for side in range(2)]
        direct = self.drive[:, hub], self.drive[hub].T
        for side, other in ((0, 1), (1, 0)):
            between = (self.hop.T if side else self.hop)[np.ix_(centrals, central)]
            weight, late = self.weight.T if side else self.weight, np.zeros(alive[side].shape)
            remoteness = np.where(alive[other], reach[other] + between.mean(axis=0), np.inf).min(axis=1)
            for partner in np.argsort(-remoteness)[: max(int(_MOST_WORK / alive[0].size), 4)]:
                its = alive[other, partner]
                hours = reach[side] + np.where(its, between + reach[other][partner], np.inf).min(axis=1)[slot]
                if self.local_sorting:
                    hours[:, its] = np.minimum(hours[:, its], direct[side][:, its] + direct[other][partner, its])
                if len(self.skips) > 1:
                    own = Ways(np.full(its.sum(), partner), hub[its], central[its])
                    hours = np.minimum(hours, self._by_shortcuts(side, ways, own))
                late += (hours > self.allowed + 1e-9) * weight[:, partner, None]
            least = np.where(alive[side], late, late.max(initial=0)).min(
                axis=1, keepdims=True
            )  # of each node, in any case
            alive[side] &= late - least + least.sum() <= self.may_be_late * (1 + 1e-9)
        return alive
