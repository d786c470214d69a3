"""Opening, closing and moving one hub, and repairing the layout around it.

These changes are not priced. They keep the flows by node up to date, and leave the loads stale.
"""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, CENTRAL, COLLECT, DELIVER, DOWN, LEAST, MOST, SMALL, UP, KernelData
from model.problem.design import NO_HUB
from model.search.moves.direct_lanes import inherit_routes
from model.search.node_queue import enqueue, enqueue_served_by
from model.search.random_numbers import random_below, uniform
from model.search.running_sums import assign, list_hubs, set_parent
from model.search.state import PARENT, VOLUME, State, node_count, open_hubs, tier_of


@kernel
def open_hub(data: KernelData, state: State, site: int, tier: int) -> None:
    """Give a site a hub of this tier, in place of any that it has. A small hub gets its real parent in `repair`."""
    enqueue_served_by(state, site, site)
    any_other_node = (site + 1) % node_count(state)
    set_parent(state, site, site if tier == CENTRAL else any_other_node)
    _serve(data, state, site, site)
    list_hubs(state)


@kernel
def vacate(data: KernelData, state: State, hub: int) -> None:
    """Take a hub out of its tier. The nodes of a hub that closes get another in `repair`.

    If it can, the hub changes tier where it must stay open or the other tier is short, and a central hub also does so
    half of the time. Otherwise it closes.
    """
    other_tier = 1 - tier_of(state, hub)
    is_needed = data.must_open[hub] or state.open_count[other_tier] < data.hub_count[other_tier, LEAST]
    may_change = (
        data.level_count[hub, other_tier] > 0 and state.open_count[other_tier] < data.hub_count[other_tier, MOST]
    )
    if may_change and (is_needed or (other_tier == SMALL and uniform(state) < 0.5)):
        open_hub(data, state, hub, other_tier)
    else:
        enqueue_served_by(state, hub, hub)
        set_parent(state, hub, NO_HUB)
        list_hubs(state)


@kernel
def move_hub(data: KernelData, state: State, hub: int, site: int) -> None:
    """Move a hub to another site. Its nodes, its small hubs and its routes follow it."""
    tier = tier_of(state, hub)
    open_hub(data, state, site, tier)
    if data.lanes:
        inherit_routes(state, hub, site)
    for node in range(node_count(state)):
        if state.layout[PARENT, node] == NO_HUB and state.layout[COLLECT, node] == hub:
            _serve(data, state, node, site)
        elif node != hub and state.layout[PARENT, node] == hub and tier == CENTRAL:
            set_parent(state, node, site)
            enqueue(state, node)
    vacate(data, state, hub)


@kernel
def site_near(data: KernelData, state: State, node: int, tier: int, among: int) -> int:
    """Draw one of the `among` nearest other sites that could get a hub of this tier, or return NO_HUB.

    Such a site is empty or, for the central tier, has a small hub.
    """
    to_pass = random_below(state, among)
    found = NO_HUB
    for site in data.near_sites[node]:
        parent = state.layout[PARENT, site]
        is_available = parent == NO_HUB or (tier == CENTRAL and parent != site)
        if data.level_count[site, tier] > 0 and site != node and is_available:
            found = site
            if to_pass == 0:
                break
            to_pass -= 1
    return int(found)


@kernel
def hub_near(data: KernelData, state: State, node: int, tier: int, among: int, excluded: int) -> int:
    """Draw one of the `among` nearest open hubs of this tier, other than `excluded`, or return NO_HUB."""
    to_pass = random_below(state, among)
    found = NO_HUB
    for hub in data.near_sites[node]:
        if state.layout[PARENT, hub] != NO_HUB and tier_of(state, hub) == tier and hub != excluded:
            found = hub
            if to_pass == 0:
                break
            to_pass -= 1
    return int(found)


@kernel
def repair(data: KernelData, state: State, new_hub: int) -> None:
    """Greedily give each small hub a parent and each node a hub, where they have none.

    `new_hub` is a hub that has just opened, or NO_HUB. It also draws the nodes and small hubs that it suits better.
    """
    busiest = state.hubs[CENTRAL, 0]
    for central in open_hubs(state, CENTRAL):
        if state.hub_load[central] > state.hub_load[busiest] and central != new_hub:
            busiest = central
    _repair_parents(data, state, new_hub)
    for node in range(node_count(state)):
        collect_hub = state.layout[COLLECT, node]
        deliver_hub = state.layout[DELIVER, node]
        if state.layout[PARENT, node] != NO_HUB:
            if collect_hub != node or deliver_hub != node:
                _serve(data, state, node, node)
        elif not (_is_open(state, collect_hub) and _is_open(state, deliver_hub)):
            _serve(data, state, node, _likeliest_hub(data, state, node, busiest))
        elif new_hub != NO_HUB:
            present_cost = _rough_cost(data, state, node, collect_hub, busiest)
            if _rough_cost(data, state, node, new_hub, busiest) < present_cost:
                _serve(data, state, node, new_hub)


@inline
def _is_open(state: State, hub: int) -> bool:
    return bool(hub != NO_HUB and state.layout[PARENT, hub] != NO_HUB)


@kernel
def _serve(data: KernelData, state: State, node: int, hub: int) -> None:
    """Allocate a node to a hub on both sides, and queue it."""
    for side in range(2):
        if state.layout[side, node] != hub:
            assign(data, state, node, side, hub)
    enqueue(state, node)


@inline
def _repair_parents(data: KernelData, state: State, new_hub: int) -> None:
    """Give a new or orphaned small hub the nearest central hub, and any other the new hub if that is nearer."""
    for hub in open_hubs(state, SMALL):
        parent = state.layout[PARENT, hub]
        may_take_any = state.layout[PARENT, parent] != parent or hub == new_hub
        for central in open_hubs(state, CENTRAL):
            is_orphan = state.layout[PARENT, parent] != parent
            is_better = is_orphan or _feeder_cost(data, hub, central) < _feeder_cost(data, hub, parent)
            if is_better and (may_take_any or central == new_hub):
                parent = central
        if parent != state.layout[PARENT, hub]:
            set_parent(state, hub, parent)
            enqueue_served_by(state, hub, hub)


@inline
def _feeder_cost(data: KernelData, hub: int, parent: int) -> float:
    return float(data.unit_cost[UP, hub, parent] + data.unit_cost[DOWN, parent, hub])


@inline
def _likeliest_hub(data: KernelData, state: State, node: int, busiest: int) -> int:
    """Return the open hub with the least rough cost for a node."""
    best = busiest
    least = np.inf
    for tier in range(2):
        for hub in open_hubs(state, tier):
            cost = _rough_cost(data, state, node, hub, busiest)
            if cost < least:
                best = hub
                least = cost
    return best


@inline
def _rough_cost(data: KernelData, state: State, node: int, hub: int, busiest: int) -> float:
    """Estimate what serving a node from a hub costs, as far as the busiest central hub."""
    parent = state.layout[PARENT, hub]
    outward = data.unit_cost[UP, hub, parent] + state.tuning.backbone_share * data.unit_cost[BACKBONE, parent, busiest]
    inward = data.unit_cost[DOWN, parent, hub] + state.tuning.backbone_share * data.unit_cost[BACKBONE, busiest, parent]
    trunk = data.parcels[COLLECT, node] * outward + data.parcels[DELIVER, node] * inward
    excess = data.access_excess[COLLECT, node, hub] + data.access_excess[DELIVER, node, hub]
    access = data.access[COLLECT, node, hub] + data.access[DELIVER, node, hub] + state.penalty[VOLUME] * excess
    return float(access + state.tuning.trunk_share * trunk)
