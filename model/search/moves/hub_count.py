"""`hub_count` and `forced_site`, which every layout of the search keeps."""

from model.kernels.compiling import inline, kernel
from model.kernels.data import CENTRAL, LEAST, MOST, SMALL, KernelData
from model.problem.design import NO_HUB
from model.search.moves.sites import hub_near, open_hub, site_near, vacate
from model.search.random_numbers import random_below
from model.search.state import PARENT, State, node_count


@kernel
def restore_hub_counts(data: KernelData, state: State, centre: int, new_hub: int) -> bool:
    """Close or open one hub in each tier that misses its count, and return whether both counts are met then.

    Hubs and sites near the node `centre` are likelier to be drawn, and `new_hub` is never closed.
    """
    for tier in (CENTRAL, SMALL):
        if state.open_count[tier] > data.hub_count[tier, MOST]:
            among = 1 + random_below(state, state.open_count[tier])
            hub = hub_near(data, state, centre, tier, among, new_hub)
            if hub != NO_HUB:
                vacate(data, state, hub)
        elif state.open_count[tier] < data.hub_count[tier, LEAST]:
            among = 1 + random_below(state, data.near_sites.shape[1])
            site = site_near(data, state, centre, tier, among)
            if site != NO_HUB:
                open_hub(data, state, site, tier)
    return _meets_count(data, state, SMALL) and _meets_count(data, state, CENTRAL)


@inline
def _meets_count(data: KernelData, state: State, tier: int) -> bool:
    return bool(data.hub_count[tier, LEAST] <= state.open_count[tier] <= data.hub_count[tier, MOST])


@inline
def forced_sites_are_open(data: KernelData, state: State) -> bool:
    """Return whether every site that must have a hub has one."""
    for node in range(node_count(state)):  # noqa: SIM110 (numba compiles no generators here)
        if data.must_open[node] and state.layout[PARENT, node] == NO_HUB:
            return False
    return True
