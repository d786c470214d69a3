"""Opening, closing and moving one hub, and mending the layout around it."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import (
    BACKBONE,
    CENTRAL,
    COLLECT,
    DELIVER,
    DOWN,
    LEAST,
    MOST,
    SMALL,
    UP,
    KernelData,
)
from model.problem.design import NO_HUB
from model.search.moves.descent import wake_served_by
from model.search.moves.direct_lanes import inherit_ways
from model.search.state import PARENT, VOLUME, State, below, chance, tier_of, wake
from model.search.sums import assign, list_hubs, set_parent

_CLOSED = -1
_TRUNK_SHARE = 0.8  # of a node's parcels, guessed to go beyond its hub
_BACKBONE_SHARE = 0.5  # of those, guessed to be for the busiest central hub


@inline
def _guess(d: KernelData, s: State, node: int, hub: int, towards: int) -> float:
    """Roughly what serving a node from a hub costs, up to the central hub `towards`."""
    parent = s.layout[PARENT, hub]
    out = d.unit[UP, hub, parent] + _BACKBONE_SHARE * d.unit[BACKBONE, parent, towards]
    back = d.unit[DOWN, parent, hub] + _BACKBONE_SHARE * d.unit[BACKBONE, towards, parent]
    excess = d.access_excess[COLLECT, node, hub] + d.access_excess[DELIVER, node, hub]
    access = d.access[COLLECT, node, hub] + d.access[DELIVER, node, hub] + s.penalty[VOLUME] * excess
    return float(access + _TRUNK_SHARE * (d.total[COLLECT, node] * out + d.total[DELIVER, node] * back))


@kernel
def serve(d: KernelData, s: State, node: int, hub: int) -> None:
    for side in range(2):
        if s.layout[side, node] != hub:
            assign(d, s, node, side, hub)
    wake(s, node)


@kernel
def set_role(d: KernelData, s: State, site: int, tier: int) -> None:
    """A small hub gets a parent, and the nodes of a closed hub get another, only in `mend`."""
    wake_served_by(s, site, site)
    any_other = (site + 1) % len(s.load)
    set_parent(s, site, NO_HUB if tier == _CLOSED else site if tier == CENTRAL else any_other)
    if tier != _CLOSED:
        serve(d, s, site, site)
    list_hubs(s)


@inline
def _feeder_cost(d: KernelData, hub: int, parent: int) -> float:
    return float(d.unit[UP, hub, parent] + d.unit[DOWN, parent, hub])


@inline
def _find_parents(d: KernelData, s: State, newcomer: int) -> None:
    """An orphan takes the nearest central hub; any other small hub takes the newcomer if that is nearer."""
    for hub in s.hubs[SMALL, : s.open[SMALL]]:
        parent = s.layout[PARENT, hub]
        orphan = s.layout[PARENT, parent] != parent or hub == newcomer
        for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
            better = s.layout[PARENT, parent] != parent or _feeder_cost(d, hub, central) < _feeder_cost(d, hub, parent)
            if better and (orphan or central == newcomer):
                parent = central
        if parent != s.layout[PARENT, hub]:
            set_parent(s, hub, parent)
            wake_served_by(s, hub, hub)


@inline
def _likeliest_hub(d: KernelData, s: State, node: int, busiest: int) -> int:
    best, least = busiest, np.inf
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            guess = _guess(d, s, node, hub, busiest)
            if guess < least:
                best, least = hub, guess
    return best


@kernel
def mend(d: KernelData, s: State, newcomer: int) -> None:
    """Find a parent for each orphan and a hub for each node without, and let a new hub draw its neighbours."""
    busiest = s.hubs[CENTRAL, 0]
    for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
        if s.load[central] > s.load[busiest] and central != newcomer:
            busiest = central
    _find_parents(d, s, newcomer)
    for node in range(len(s.load)):
        first, last = s.layout[COLLECT, node], s.layout[DELIVER, node]
        if s.layout[PARENT, node] != NO_HUB:
            if first != node or last != node:
                serve(d, s, node, node)
        elif first == NO_HUB or s.layout[PARENT, first] == NO_HUB or s.layout[PARENT, last] == NO_HUB:
            serve(d, s, node, _likeliest_hub(d, s, node, busiest))
        elif newcomer != NO_HUB and _guess(d, s, node, newcomer, busiest) < _guess(d, s, node, first, busiest):
            serve(d, s, node, newcomer)


@kernel
def site_near(d: KernelData, s: State, node: int, tier: int, among: int) -> int:
    """One of the nearest sites that could take a hub of this tier and have none of it."""
    skip, found = below(s, among), NO_HUB
    for site in d.near_sites[node]:
        parent = s.layout[PARENT, site]
        if d.levels[site, tier] > 0 and site != node and (parent == NO_HUB or (tier == CENTRAL and parent != site)):
            found = site
            if skip == 0:
                break
            skip -= 1
    return int(found)


@kernel
def hub_near(d: KernelData, s: State, node: int, tier: int, among: int, but: int) -> int:
    skip, found = below(s, among), NO_HUB
    for hub in d.near_sites[node]:
        if s.layout[PARENT, hub] != NO_HUB and tier_of(s, hub) == tier and hub != but:
            found = hub
            if skip == 0:
                break
            skip -= 1
    return int(found)


@kernel
def vacate(d: KernelData, s: State, hub: int) -> None:
    """Close a hub, or give it the other tier where it must stay open or that helps the count."""
    other = 1 - tier_of(s, hub)
    wanted = d.must_open[hub] or s.open[other] < d.hub_count[other, LEAST]
    may = d.levels[hub, other] > 0 and s.open[other] < d.hub_count[other, MOST]
    set_role(d, s, hub, other if may and (wanted or (other == SMALL and chance(s) < 0.5)) else _CLOSED)


@kernel
def move_hub(d: KernelData, s: State, hub: int, site: int) -> None:
    """The hub's nodes, its small hubs and its ways follow it."""
    tier = tier_of(s, hub)
    set_role(d, s, site, tier)
    if d.lanes:
        inherit_ways(s, hub, site)
    for node in range(len(s.load)):
        if s.layout[PARENT, node] == NO_HUB and s.layout[COLLECT, node] == hub:
            serve(d, s, node, site)
        elif node != hub and s.layout[PARENT, node] == hub and tier == CENTRAL:
            set_parent(s, node, site)
            wake(s, node)
    vacate(d, s, hub)
