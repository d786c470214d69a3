"""A network is what `built` fixes. Here it is the positions of its levels, in order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Ints
from model.problem.design import NO_HUB, Layout, Shortcut, Solution
from model.problem.instance import Dataset, Instance
from model.problem.parameters import Built

Network = tuple[int, ...]


def as_built(dataset: Dataset, network: Iterable[int]) -> Built:
    return dict(sorted((dataset.nodes[x.node], (x.tier, x.name)) for x in map(dataset.levels.__getitem__, network)))


def network_of(solution: Solution) -> Network | None:
    return tuple(sorted(solution.design.levels)) if solution.design else None


def as_network(dataset: Dataset, built: Built) -> Network:
    return tuple(k for k, x in enumerate(dataset.levels) if built.get(dataset.nodes[x.node]) == (x.tier, x.name))


class Sites:
    """What all the scenarios allow, since a network must suit each."""

    def __init__(self, instances: Sequence[Instance]) -> None:
        costings, self._first = [Costing(instance) for instance in instances], instances[0]
        self.levels = self._first.dataset.levels
        self.allowed = np.flatnonzero(np.all([costing.allowed for costing in costings], axis=0)).tolist()
        self.forced = set(np.flatnonzero(np.any([costing.forced for costing in costings], axis=0)).tolist())
        self.ladders: dict[tuple[int, str], list[int]] = defaultdict(list)  # by site and tier, smallest first
        for k in sorted(self.allowed, key=lambda k: (self.levels[k].capacity, self.levels[k].fixed_cost)):
            self.ladders[self.levels[k].node, self.levels[k].tier].append(k)
        self.apart = self._first.dataset.cost.sum(axis=0) + self._first.dataset.cost.sum(axis=0).T

    def ladder(self, level: int) -> list[int]:
        return self.ladders[self.levels[level].node, self.levels[level].tier]

    def qualifies(self, network: Network) -> bool:
        sites, central = {self.levels[k].node for k in network}, sum(self.levels[k].tier == "central" for k in network)
        counts = ((central, self._first.central_hubs), (len(network) - central, self._first.small_hubs))
        is_counted = central > 0 and all(least <= count <= most for count, (least, most) in counts)
        return is_counted and len(sites) == len(network) and self.forced <= sites and set(network) <= set(self.allowed)

    def adapted(self, layout: Layout, network: Network) -> Layout:
        """The layout on another network. A lost hub's nodes go to the nearest hub, which may be its successor."""
        hubs = np.array([self.levels[k].node for k in network])
        centrals = np.array([self.levels[k].node for k in network if self.levels[k].tier == "central"])
        nodes, before = np.arange(len(self.apart)), np.array(layout.parent)

        def served(old: Sequence[int], among: Ints) -> Ints:
            hub = np.where(np.isin(old, among), old, among[self.apart[:, among].argmin(axis=1)])
            return np.where(np.isin(nodes, among), nodes, hub)

        parent = np.where(np.isin(nodes, hubs), served(layout.parent, centrals), NO_HUB)
        same = (parent == before) & (parent != NO_HUB)
        ways: list[Shortcut] = [way for way in layout.shortcuts if same[way.collect_hub] and same[way.deliver_hub]]
        rows = parent, served(layout.collect_hub, hubs), served(layout.deliver_hub, hubs)
        return Layout(*(tuple(row.tolist()) for row in rows), shortcuts=tuple(ways))  # type: ignore[misc]
