"""`hub_count` and `forced_site`, which every layout of the search keeps."""

from model.kernels.compiling import inline, kernel
from model.kernels.data import (
    CENTRAL,
    LEAST,
    MOST,
    SMALL,
    KernelData,
)
from model.problem.design import NO_HUB
from model.search.moves.sites import hub_near, set_role, site_near, vacate
from model.search.state import PARENT, State, below


@kernel
def hub_count(d: KernelData, s: State, near: int, newcomer: int) -> bool:
    """Close or open one hub of each tier that misses its count, and say whether the counts are met then."""
    for turn in range(2):
        tier = CENTRAL - turn
        if s.open[tier] > d.hub_count[tier, MOST]:
            hub = hub_near(d, s, near, tier, 1 + below(s, s.open[tier]), newcomer)
            if hub != NO_HUB:
                vacate(d, s, hub)
        elif s.open[tier] < d.hub_count[tier, LEAST]:
            site = site_near(d, s, near, tier, 1 + below(s, d.near_sites.shape[1]))
            if site != NO_HUB:
                set_role(d, s, site, tier)
    small = d.hub_count[SMALL, LEAST] <= s.open[SMALL] <= d.hub_count[SMALL, MOST]
    return bool(small and d.hub_count[CENTRAL, LEAST] <= s.open[CENTRAL] <= d.hub_count[CENTRAL, MOST])


@inline
def forced_site(d: KernelData, s: State) -> bool:
    missing = 0
    for node in range(len(s.load)):
        missing += d.must_open[node] and s.layout[PARENT, node] == NO_HUB
    return missing == 0
