"""Networks, and the sites and levels from which one may be made.

A network is what the parameter `built` fixes: the sites of the hubs, with their tiers and levels. Here it is held as
the positions of its levels in `Dataset.levels`, in rising order.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Ints
from model.problem.design import NO_HUB, Layout, Solution
from model.problem.instance import Dataset, Instance
from model.problem.parameters import Built

Network = tuple[int, ...]


def as_built(dataset: Dataset, network: Iterable[int]) -> Built:
    """The network as a value of the parameter `built`, with its sites in the order of their names."""
    levels = [dataset.levels[position] for position in network]
    return dict(sorted((dataset.nodes[level.node], (level.tier, level.name)) for level in levels))


def as_network(dataset: Dataset, built: Built) -> Network:
    """The network that a value of the parameter `built` names."""
    return tuple(
        position
        for position, level in enumerate(dataset.levels)
        if built.get(dataset.nodes[level.node]) == (level.tier, level.name)
    )


def network_of(solution: Solution) -> Network | None:
    """The network of the solution's design, if it has one."""
    return tuple(sorted(solution.design.levels)) if solution.design else None


class CandidateSites:
    """The sites and levels that all the scenarios allow, since a network must suit each of them.

    A level is given by its position in `Dataset.levels`, and a site by its node.
    """

    def __init__(self, instances: Sequence[Instance]) -> None:
        self._first_instance = instances[0]
        dataset = self._first_instance.dataset
        costings = [Costing(instance) for instance in instances]
        is_allowed = np.all([costing.allowed for costing in costings], axis=0)
        is_forced = np.any([costing.forced for costing in costings], axis=0)

        self.levels = dataset.levels
        self.allowed_levels: list[int] = np.flatnonzero(is_allowed).tolist()
        self.forced_sites: set[int] = set(np.flatnonzero(is_forced).tolist())
        self.levels_by_site_and_tier: dict[tuple[int, str], list[int]] = defaultdict(list)  # the smallest first
        for position in sorted(self.allowed_levels, key=self._size):
            level = self.levels[position]
            self.levels_by_site_and_tier[level.node, level.tier].append(position)

        one_way_cost = dataset.cost.sum(axis=0)
        self.distance = one_way_cost + one_way_cost.T  # [node, node]: the cost per parcel, there and back

    def _size(self, level: int) -> tuple[float, float]:
        return self.levels[level].capacity, self.levels[level].fixed_cost

    def site_of(self, level: int) -> int:
        """The site at which this level is built."""
        return self.levels[level].node

    def is_central(self, level: int) -> bool:
        """Whether this is a level of a central hub."""
        return self.levels[level].tier == "central"

    def levels_of_same_hub(self, level: int) -> list[int]:
        """The allowed levels with this level's site and tier, the smallest first."""
        return self.levels_by_site_and_tier[self.site_of(level), self.levels[level].tier]

    def same_or_larger_levels(self, network: Network) -> list[int]:
        """The network's levels, each followed by the larger ones of the same hub."""
        levels = []
        for level in network:
            choices = self.levels_of_same_hub(level)
            levels += choices[choices.index(level) :]
        return levels

    def allows(self, network: Network) -> bool:
        """Whether the network meets the counts of hubs, has one hub a site, and suits the open and closed sites."""
        sites = {self.site_of(level) for level in network}
        central_count = sum(map(self.is_central, network))
        small_count = len(network) - central_count
        fewest_central, most_central = self._first_instance.central_hubs
        fewest_small, most_small = self._first_instance.small_hubs
        return (
            max(fewest_central, 1) <= central_count <= most_central
            and fewest_small <= small_count <= most_small
            and len(sites) == len(network)
            and self.forced_sites <= sites
            and set(network) <= set(self.allowed_levels)
        )

    def adapt_layout(self, layout: Layout, network: Network) -> Layout:
        """Carry a layout over to another network.

        A lost hub's nodes go to the nearest hub, which may be its successor. A shortcut stays if both of its hubs
        keep their parents.
        """
        hubs = np.array([self.site_of(level) for level in network])
        central_hubs = np.array([self.site_of(level) for level in network if self.is_central(level)])
        is_hub = np.isin(np.arange(len(self.distance)), hubs)
        parent = np.where(is_hub, self._reallocate(layout.parent, central_hubs), NO_HUB)
        keeps_parent = (parent == np.array(layout.parent)) & (parent != NO_HUB)
        shortcuts = [
            shortcut
            for shortcut in layout.shortcuts
            if keeps_parent[shortcut.collect_hub] and keeps_parent[shortcut.deliver_hub]
        ]
        return Layout(
            parent=tuple(parent.tolist()),
            collect_hub=tuple(self._reallocate(layout.collect_hub, hubs).tolist()),
            deliver_hub=tuple(self._reallocate(layout.deliver_hub, hubs).tolist()),
            shortcuts=tuple(shortcuts),
        )

    def _reallocate(self, old_hub: Sequence[int], hubs: Ints) -> Ints:
        """[node]: itself if it is one of `hubs`, or else its old hub if that is, or else the nearest of them."""
        nodes = np.arange(len(self.distance))
        nearest = hubs[self.distance[:, hubs].argmin(axis=1)]
        new_hub = np.where(np.isin(old_hub, hubs), old_hub, nearest)
        return np.where(np.isin(nodes, hubs), nodes, new_hub)
