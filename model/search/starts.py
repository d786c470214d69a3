"""A first choice of hubs that meets the counts."""

import numpy as np

from model.kernels.data import CENTRAL, SMALL, KernelData
from model.problem.arrays import Ints
from model.problem.design import NO_HUB
from model.search.state import PARENT


def fresh_start(data: KernelData, rng: np.random.Generator) -> Ints | None:
    """A layout with hubs only, drawn at random; None if the sites cannot make up the counts."""
    size = len(data.must_open)
    may = data.levels > 0
    order = np.argsort(rng.exponential(size=size) / (data.total.sum(axis=0) + 1e-9))  # busy nodes tend to come first
    forced = [node for node in order if data.must_open[node]]
    flexible = [node for node in forced if may[node].all()]
    for central_count in rng.permutation(len(flexible) + 1):
        tiers = {node: int(may[node, CENTRAL]) for node in forced}
        tiers |= dict.fromkeys(flexible[central_count:], SMALL)
        # Sites that take one tier only go first, or the other tier might be left short.
        for pool in ([n for n in order if may[n].sum() == 1], [n for n in order if may[n].all()]):
            for tier in (CENTRAL, SMALL):
                missing = max(data.hub_count[tier, 0] - list(tiers.values()).count(tier), 0)
                tiers |= dict.fromkeys([n for n in pool if n not in tiers and may[n, tier]][:missing], tier)
        counts = np.bincount(list(tiers.values()), minlength=2)
        if (data.hub_count[:, 0] <= counts).all() and (counts <= data.hub_count[:, 1]).all():
            spare = [node for node in order if node not in tiers and may[node, CENTRAL]]
            extra = rng.integers(min(data.hub_count[CENTRAL, 1] - counts[CENTRAL], len(spare), np.sqrt(size) // 2) + 1)
            tiers |= dict.fromkeys(spare[:extra], CENTRAL)
            layout = np.full((3, size), NO_HUB)
            centrals = np.array([node for node, tier in tiers.items() if tier == CENTRAL])
            for node, tier in tiers.items():
                layout[PARENT, node] = node if tier == CENTRAL else centrals[np.argmin(data.unit[0, node, centrals])]
            return layout
    return None
