"""The choices that are still open: all of them at first, fewer as a proof rules some out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from model.costing.costing import Costing
from model.costing.hours import Clock
from model.problem.arrays import Flags, Ints


@dataclass(frozen=True, eq=False)
class Options:
    level: Flags  # [level]
    parent: Flags  # [hub, central hub]; the diagonal says where a central hub may open
    collect: Flags  # [node, hub]
    deliver: Flags  # [node, hub]
    under: Flags  # [collect | deliver, node, central hub]: the parent of the node's hub

    @property
    def central(self) -> Flags:
        return self.parent.diagonal()

    @property
    def small(self) -> Flags:
        return np.asarray(self.parent.sum(axis=1) > self.central)

    @property
    def must_open(self) -> Flags:
        """Nodes that nobody else can serve."""
        alone = [side.sum(axis=1) == side.diagonal() for side in (self.collect, self.deliver)]
        return np.asarray(alone[0] | alone[1])

    @property
    def sure_central(self) -> Flags:
        return np.asarray(self.must_open & self.central & ~self.small)

    @property
    def is_empty(self) -> bool:
        return not (self.collect.any(axis=1).all() and self.deliver.any(axis=1).all())

    def with_central(self, sites: Ints) -> "Options":
        """Only designs with a central hub at each of these sites."""
        elsewhere = np.zeros_like(self.parent)
        elsewhere[sites] = True
        elsewhere[sites, sites] = False
        return Options(
            self.level, *(flags & ~elsewhere for flags in (self.parent, self.collect, self.deliver, self.under))
        )

    def within(self, other: "Options") -> "Options":
        return Options(*(a & b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def equals(self, other: "Options") -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def ways(self) -> tuple[Ints, Ints, Flags]:
        """Each station's hub and central hub, and which of them can serve a node, [side, node, station]."""
        hub, central = np.nonzero(self.parent)
        return hub, central, np.array([self.collect[:, hub], self.deliver[:, hub]]) & self.under[:, :, central]

    def size(self) -> int:
        """The number of ways to collect a node, which is what a formulation grows with."""
        central = self.central
        return int(_paths(self.collect, self.parent[:, central])[self.under[0][:, central]].sum(dtype=float))


def _paths(first: Flags, second: Flags) -> NDArray[np.float32]:
    return first.astype(np.float32) @ second.astype(np.float32)


def all_options(costing: Costing) -> Options:
    size = costing.instance.size
    node, hub = np.divmod(np.arange(size * size), size)
    own = (node == hub) | ~costing.forced[node]
    collect, deliver = (
        (costing.within_limits(*costing.access_arcs(side, node, hub)[1:]) & own).reshape(size, size)
        for side in range(2)
    )
    anywhere = np.ones((2, size, size), dtype=bool)
    return tighten(costing, Options(costing.allowed, anywhere[0], collect, deliver, anywhere))


def tighten(costing: Costing, options: Options) -> Options:
    """Drop what no design can use any more, until nothing follows."""
    while True:
        fewer = _tighten_once(costing, options)
        if fewer.equals(options) and costing.clock and not fewer.is_empty:
            fewer = _in_time(costing.clock, fewer)
        if fewer.equals(options):
            return fewer
        options = fewer


def _in_time(clock: Clock, options: Options) -> Options:
    hub, central, alive = options.ways()
    alive = clock.in_time(alive, hub, central)
    side, node, station = np.nonzero(alive)
    served, under, parent = np.zeros_like(options.under), np.zeros_like(options.under), np.zeros_like(options.parent)
    served[side, node, hub[station]] = under[side, node, central[station]] = True
    parent[hub, central] = alive[:, hub, np.arange(len(hub))].all(axis=0)
    return Options(options.level, parent, served[0], served[1], under)


def _tighten_once(costing: Costing, options: Options) -> Options:
    instance = costing.instance
    itself = np.eye(instance.size, dtype=bool)
    usable = options.collect.diagonal() & options.deliver.diagonal()
    nodes = np.arange(instance.size)
    central = options.central & usable & np.isin(nodes, costing.site[options.level & costing.is_central])
    small = options.small & usable & np.isin(nodes, costing.site[options.level & ~costing.is_central])
    must_open = options.must_open
    sure_central, sure_small = must_open & central & ~small, must_open & small & ~central
    least_central, most_central = instance.parameters.central_hubs
    least_small, most_small = instance.small_hubs
    # A count that is used up closes the other sites; one that needs every site opens them all.
    if sure_central.sum() >= most_central:
        central = sure_central
    if sure_small.sum() >= most_small:
        small = sure_small
    if central.sum() <= max(least_central, 1):
        must_open, small = must_open | central, small & ~central
    if small.sum() <= least_small:
        must_open, central = must_open | small, central & ~small
    if (
        central.sum() < least_central
        or small.sum() < least_small
        or sure_central.sum() > most_central
        or sure_small.sum() > most_small
    ):
        central = np.zeros_like(central)
    parent = options.parent & options.under.all(axis=0) & central & np.where(itself, True, small[:, None])
    served = np.array([options.collect, options.deliver]) & (itself | ~must_open[:, None])
    under = np.zeros_like(options.under)
    under[:, :, central] = options.under[:, :, central] & (_paths(served, parent[:, central]) > 0)
    served &= _paths(under[:, :, central], parent[:, central].T) > 0
    if instance.parameters.allocation == "single":
        served[:], under[:] = served.all(axis=0), under.all(axis=0)
    level = options.level & np.where(costing.is_central, central[costing.site], small[costing.site])
    return Options(level, parent, served[0], served[1], under)
