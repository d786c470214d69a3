"""The choices that are still open: all of them at first, and fewer as propagation and branching rule some out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from model.problem.arrays import Flags, Ints
from model.problem.design import NO_HUB, Design


@dataclass(frozen=True, eq=False)
class Domains:
    """A set of designs, given by the values that each decision may still take. Hubs are indexed by their node.

    `side` is 0 for collection and 1 for delivery.
    """

    level: Flags  # [level]: whether it may be built
    parent: Flags  # [hub, central hub]: the hub-parent pairs; the diagonal says where a central hub may open
    collect: Flags  # [node, hub]: whether the hub may collect the node
    deliver: Flags  # [node, hub]: whether the hub may deliver the node
    under: Flags  # [side, node, central hub]: whether that may be the parent of the node's hub

    @property
    def central(self) -> Flags:
        """Where a central hub may open, [node]."""
        return self.parent.diagonal()

    @property
    def small(self) -> Flags:
        """Where a small hub may open, [node]. Such a site has a possible parent other than itself."""
        return _has_another(self.parent)

    @property
    def must_open(self) -> Flags:
        """Where a hub must open, since no other hub can collect the node or none can deliver it, [node]."""
        return ~(_has_another(self.collect) & _has_another(self.deliver))

    @property
    def sure_central(self) -> Flags:
        """Where a central hub must open, [node]."""
        return np.asarray(self.must_open & self.central & ~self.small)

    @property
    def is_empty(self) -> bool:
        """Whether some node can no longer be served, so that no design is left."""
        return not (self.collect.any(axis=1).all() and self.deliver.any(axis=1).all())

    def with_central(self, sites: Ints) -> "Domains":
        """Return the domains of only those designs that have a central hub at each of these sites."""
        elsewhere = np.zeros_like(self.parent)
        elsewhere[sites] = True
        elsewhere[sites, sites] = False
        kept = ~elsewhere
        return Domains(self.level, self.parent & kept, self.collect & kept, self.deliver & kept, self.under & kept)

    def intersection(self, other: "Domains") -> "Domains":
        """Return the intersection with other domains."""
        return Domains(*(mine & theirs for mine, theirs in zip(self._arrays(), other._arrays(), strict=True)))

    def equals(self, other: "Domains") -> bool:
        """Return whether both leave the same choices open."""
        return all(map(np.array_equal, self._arrays(), other._arrays()))

    def _arrays(self) -> tuple[Flags, ...]:
        return self.level, self.parent, self.collect, self.deliver, self.under

    def allows(self, design: Design) -> bool:
        """Return whether every choice of a design is still open."""
        parent = np.array(design.layout.parent)
        collect_hub = np.array(design.layout.collect_hub)
        deliver_hub = np.array(design.layout.deliver_hub)
        nodes = np.arange(len(parent))
        hubs = np.flatnonzero(parent != NO_HUB)
        return bool(
            self.level[list(design.levels)].all()
            and self.parent[hubs, parent[hubs]].all()
            and self.collect[nodes, collect_hub].all()
            and self.deliver[nodes, deliver_hub].all()
            and self.under[0, nodes, parent[collect_hub]].all()
            and self.under[1, nodes, parent[deliver_hub]].all()
        )

    def hub_parent_pairs(self) -> tuple[Ints, Ints, Flags]:
        """Return each hub-parent pair's hub and parent, and whether it can serve a node, [side, node, pair]."""
        hub, central = np.nonzero(self.parent)
        can_serve = np.array([self.collect[:, hub], self.deliver[:, hub]]) & self.under[:, :, central]
        return hub, central, can_serve

    def size(self) -> int:
        """Return the number of ways to collect a node, summed over nodes. A formulation grows with this."""
        central = self.central
        hubs_between = two_step_paths(self.collect, self.parent[:, central])  # [node, central hub]
        return int(hubs_between[self.under[0][:, central]].sum(dtype=float))


def _has_another(choices: Flags) -> Flags:
    """Return whether each row of a square array has a flag off the diagonal."""
    own_count = np.where(choices.diagonal(), 1, 0)
    return np.asarray(np.count_nonzero(choices, axis=1) > own_count)


def two_step_paths(first: Flags, second: Flags) -> NDArray[np.float32]:
    """Return the number of paths [start, end] that take a step of `first` and then one of `second`.

    The product is taken in floats, because NumPy multiplies those far faster than flags or integers.
    """
    return first.astype(np.float32) @ second.astype(np.float32)
