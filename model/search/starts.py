"""First choices of hubs. They allocate no nodes, since a chain does that when it begins."""

import numpy as np

from model.kernels.data import CENTRAL, LEAST, MOST, SMALL, UP, KernelData
from model.problem.arrays import Ints
from model.problem.design import NO_HUB
from model.search.state import PARENT, ROUTES


def start_with_hubs(parent: Ints) -> Ints:
    """Return a layout with no allocations, from `parent` [node]: each hub's parent, and NO_HUB elsewhere."""
    layout = np.full((ROUTES, len(parent)), NO_HUB)
    layout[PARENT] = parent
    return layout


def fresh_start(data: KernelData, rng: np.random.Generator) -> Ints | None:
    """Draw a layout whose hubs meet the counts, or return None if the sites cannot make up the counts."""
    size = len(data.must_open)
    may_build = data.level_count > 0  # [node, tier]
    order = np.argsort(rng.exponential(size=size) / (data.parcels.sum(axis=0) + 1e-9))  # busy nodes tend to come first
    forced = [node for node in order if data.must_open[node]]
    forced_of_either_tier = [node for node in forced if may_build[node].all()]
    for central_count in rng.permutation(len(forced_of_either_tier) + 1):
        tiers = {node: CENTRAL if may_build[node, CENTRAL] else SMALL for node in forced}
        tiers |= dict.fromkeys(forced_of_either_tier[central_count:], SMALL)
        _fill_to_least_counts(data, order, tiers)
        counts = np.bincount(list(tiers.values()), minlength=2)
        if (data.hub_count[:, LEAST] <= counts).all() and (counts <= data.hub_count[:, MOST]).all():
            spare_sites = [node for node in order if node not in tiers and may_build[node, CENTRAL]]
            most_extra = min(data.hub_count[CENTRAL, MOST] - counts[CENTRAL], len(spare_sites), np.sqrt(size) // 2)
            tiers |= dict.fromkeys(spare_sites[: rng.integers(most_extra + 1)], CENTRAL)
            return start_with_hubs(_nearest_parents(data, tiers))
    return None


def _fill_to_least_counts(data: KernelData, order: Ints, tiers: dict[int, int]) -> None:
    """Add sites to `tiers`, which maps each hub to its tier, until each tier has its least count or no site is left."""
    may_build = data.level_count > 0
    # Sites that take only one tier go first, or the other tier might be left short.
    of_one_tier = [node for node in order if may_build[node].sum() == 1]
    of_either_tier = [node for node in order if may_build[node].all()]
    for sites in (of_one_tier, of_either_tier):
        for tier in (CENTRAL, SMALL):
            missing = max(data.hub_count[tier, LEAST] - list(tiers.values()).count(tier), 0)
            available = [node for node in sites if node not in tiers and may_build[node, tier]]
            tiers |= dict.fromkeys(available[:missing], tier)


def _nearest_parents(data: KernelData, tiers: dict[int, int]) -> Ints:
    """Return the row of parents [node] in which each small hub is under the central hub that is cheapest to reach."""
    parent = np.full(len(data.must_open), NO_HUB)
    centrals = np.array([hub for hub, tier in tiers.items() if tier == CENTRAL])
    for hub, tier in tiers.items():
        parent[hub] = hub if tier == CENTRAL else centrals[np.argmin(data.unit_cost[UP, hub, centrals])]
    return parent
