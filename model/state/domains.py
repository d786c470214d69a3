"""The choices that are still open: all of them at first, fewer as a proof rules some out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from model.problem.arrays import Flags, Ints
from model.problem.design import NO_HUB, Design


@dataclass(frozen=True, eq=False)
class Domains:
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

    def with_central(self, sites: Ints) -> "Domains":
        """Only designs with a central hub at each of these sites."""
        elsewhere = np.zeros_like(self.parent)
        elsewhere[sites] = True
        elsewhere[sites, sites] = False
        return Domains(
            self.level, *(flags & ~elsewhere for flags in (self.parent, self.collect, self.deliver, self.under))
        )

    def within(self, other: "Domains") -> "Domains":
        return Domains(*(a & b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def equals(self, other: "Domains") -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def allows(self, design: Design) -> bool:
        parent, served = (
            np.array(design.layout.parent),
            np.array([design.layout.collect_hub, design.layout.deliver_hub]),
        )
        nodes, hubs = np.arange(len(parent)), np.flatnonzero(parent != NO_HUB)
        return bool(
            self.level[list(design.levels)].all()
            and self.parent[hubs, parent[hubs]].all()
            and (self.collect[nodes, served[0]] & self.deliver[nodes, served[1]]).all()
            and self.under[[[0], [1]], nodes, parent[served]].all()
        )

    def ways(self) -> tuple[Ints, Ints, Flags]:
        """Each station's hub and central hub, and which of them can serve a node, [side, node, station]."""
        hub, central = np.nonzero(self.parent)
        return hub, central, np.array([self.collect[:, hub], self.deliver[:, hub]]) & self.under[:, :, central]

    def size(self) -> int:
        """The number of ways to collect a node, which is what a formulation grows with."""
        central = self.central
        return int(paths(self.collect, self.parent[:, central])[self.under[0][:, central]].sum(dtype=float))


def paths(first: Flags, second: Flags) -> NDArray[np.float32]:
    return first.astype(np.float32) @ second.astype(np.float32)
