"""Large moves: open, close, move and re-tier hubs. Each leaves a rough layout for the descent to mend."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.flat import BACKBONE, CENTRAL, COLLECT, DELIVER, DOWN, SMALL, UP, Flat
from model.problem.design import NO_HUB
from model.search.descent import wake_served_by
from model.search.state import PARENT, VOLUME, State, assign, below, chance, list_hubs, set_parent, tier_of, wake

CLOSED = -1


@inline
def _guess(d: Flat, s: State, node: int, hub: int, towards: int) -> float:
    """Roughly what serving a node from a hub costs, up to the central hub `towards`."""
    parent = s.layout[PARENT, hub]
    out = d.unit[UP, hub, parent] + 0.5 * d.unit[BACKBONE, parent, towards]
    back = d.unit[DOWN, parent, hub] + 0.5 * d.unit[BACKBONE, towards, parent]
    excess = d.access_excess[COLLECT, node, hub] + d.access_excess[DELIVER, node, hub]
    access = d.access[COLLECT, node, hub] + d.access[DELIVER, node, hub] + s.penalty[VOLUME] * excess
    return float(access + 0.8 * (d.total[COLLECT, node] * out + d.total[DELIVER, node] * back))


@kernel
def _serve(d: Flat, s: State, node: int, hub: int) -> None:
    for side in range(2):
        if s.layout[side, node] != hub:
            assign(d, s, node, side, hub)
    wake(s, node)


@kernel
def _set_role(d: Flat, s: State, site: int, tier: int) -> None:
    """A small hub gets a parent, and the nodes of a closed hub get another, only in `mend`."""
    wake_served_by(s, site, site)
    any_other = (site + 1) % len(s.load)
    set_parent(s, site, NO_HUB if tier == CLOSED else site if tier == CENTRAL else any_other)
    if tier != CLOSED:
        _serve(d, s, site, site)
    list_hubs(s)


@kernel
def mend(d: Flat, s: State, newcomer: int) -> None:
    """Find a parent for each orphan and a hub for each node without, and let a new hub draw its neighbours."""
    centrals = s.hubs[CENTRAL, : s.open[CENTRAL]]
    heart = centrals[0]
    for central in centrals:
        if s.load[central] > s.load[heart] and central != newcomer:
            heart = central
    for hub in s.hubs[SMALL, : s.open[SMALL]]:
        parent = s.layout[PARENT, hub]
        orphan = s.layout[PARENT, parent] != parent or hub == newcomer
        for central in centrals:
            if orphan or central == newcomer:
                unserved = s.layout[PARENT, parent] != parent
                if (
                    unserved
                    or d.unit[UP, hub, central] + d.unit[DOWN, central, hub]
                    < d.unit[UP, hub, parent] + d.unit[DOWN, parent, hub]
                ):
                    parent = central
        if parent != s.layout[PARENT, hub]:
            set_parent(s, hub, parent)
            wake_served_by(s, hub, hub)
    for node in range(len(s.load)):
        first, last = s.layout[COLLECT, node], s.layout[DELIVER, node]
        if s.layout[PARENT, node] != NO_HUB:
            if first != node or last != node:
                _serve(d, s, node, node)
        elif first == NO_HUB or s.layout[PARENT, first] == NO_HUB or s.layout[PARENT, last] == NO_HUB:
            best, least = heart, np.inf
            for tier in range(2):
                for hub in s.hubs[tier, : s.open[tier]]:
                    guess = _guess(d, s, node, hub, heart)
                    if guess < least:
                        best, least = hub, guess
            _serve(d, s, node, best)
        elif newcomer != NO_HUB and _guess(d, s, node, newcomer, heart) < _guess(d, s, node, first, heart):
            _serve(d, s, node, newcomer)


@kernel
def _site_near(d: Flat, s: State, node: int, tier: int, among: int) -> int:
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
def _hub_near(d: Flat, s: State, node: int, tier: int, among: int, but: int) -> int:
    skip, found = below(s, among), NO_HUB
    for hub in d.near_sites[node]:
        if s.layout[PARENT, hub] != NO_HUB and tier_of(s, hub) == tier and hub != but:
            found = hub
            if skip == 0:
                break
            skip -= 1
    return int(found)


@kernel
def _bargain(d: Flat, s: State, tier: int) -> int:
    """Of a few sites drawn at random, the one whose capacity is cheapest."""
    best, least = NO_HUB, np.inf
    for _ in range(2 + below(s, 20)):
        site = d.near_sites[0, below(s, d.near_sites.shape[1])]
        top = d.levels[site, tier] - 1
        if top >= 0 and (s.layout[PARENT, site] == NO_HUB or tier_of(s, site) != tier):
            price = d.level[site, tier, top, 1] / (d.level[site, tier, top, 0] + 1e-300)
            if price < least:
                best, least = site, price
    return int(best)


@kernel
def _lacks_room(d: Flat, s: State) -> bool:
    room = 0.0
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            room += d.level[hub, tier, d.levels[hub, tier] - 1, 0]
    for parcels in d.total[COLLECT]:
        room -= parcels
    return room < -d.tolerance * len(s.load)


@kernel
def _vacate(d: Flat, s: State, hub: int) -> None:
    """Close a hub, or give it the other tier where it must stay open or that helps the count."""
    other = 1 - tier_of(s, hub)
    wanted = d.must_open[hub] or s.open[other] < d.hub_count[other, 0]
    may = d.levels[hub, other] > 0 and s.open[other] < d.hub_count[other, 1]
    _set_role(d, s, hub, other if may and (wanted or (other == SMALL and chance(s) < 0.5)) else CLOSED)


@kernel
def _move(d: Flat, s: State, hub: int, site: int) -> None:
    """The hub's nodes, and its small hubs, follow it."""
    tier = tier_of(s, hub)
    _set_role(d, s, site, tier)
    for node in range(len(s.load)):
        if s.layout[PARENT, node] == NO_HUB and s.layout[COLLECT, node] == hub:
            _serve(d, s, node, site)
        elif node != hub and s.layout[PARENT, node] == hub and tier == CENTRAL:
            set_parent(s, node, site)
            wake(s, node)
    _vacate(d, s, hub)


@kernel
def _fits_counts(d: Flat, s: State, near: int, newcomer: int) -> bool:
    for turn in range(2):
        tier = CENTRAL - turn
        if s.open[tier] > d.hub_count[tier, 1]:
            hub = _hub_near(d, s, near, tier, 1 + below(s, s.open[tier]), newcomer)
            if hub != NO_HUB:
                _vacate(d, s, hub)
        elif s.open[tier] < d.hub_count[tier, 0]:
            site = _site_near(d, s, near, tier, 1 + below(s, d.near_sites.shape[1]))
            if site != NO_HUB:
                _set_role(d, s, site, tier)
    for node in range(len(s.load)):
        if d.must_open[node] and s.layout[PARENT, node] == NO_HUB:
            return False
    return bool(
        d.hub_count[0, 0] <= s.open[0] <= d.hub_count[0, 1] and d.hub_count[1, 0] <= s.open[1] <= d.hub_count[1, 1]
    )


@kernel
def kick(d: Flat, s: State, centre: int, tier: int) -> bool:
    """Change the hubs of a tier around a node. False if that led nowhere, and the layout must be restored."""
    draw, newcomer = chance(s), NO_HUB
    hub = s.hubs[tier, below(s, s.open[tier])] if s.open[tier] > 0 else NO_HUB
    if chance(s) < 0.15 and hub != NO_HUB:  # trade a hub or two for a bargain anywhere
        newcomer = _bargain(d, s, tier)
        if newcomer == NO_HUB:
            return False
        _set_role(d, s, newcomer, tier)
        _vacate(d, s, hub)
        second = _hub_near(d, s, newcomer, tier, 3, newcomer)
        if draw < 0.25 and second != NO_HUB:
            _vacate(d, s, second)
    elif draw < 0.35 or hub == NO_HUB:  # open, perhaps in place of a neighbour
        newcomer = _site_near(d, s, centre, tier, 2)
        if d.levels[centre, tier] > 0 and (s.layout[PARENT, centre] == NO_HUB or tier_of(s, centre) != tier):
            newcomer = centre
        if newcomer == NO_HUB:
            return False
        _set_role(d, s, newcomer, tier)
        hub = _hub_near(d, s, newcomer, tier, 2, newcomer)
        if draw < 0.1 and hub != NO_HUB:
            _vacate(d, s, hub)
    elif draw < 0.5:  # close
        centre = hub
        _vacate(d, s, hub)
    else:  # move, and now and then merge with a neighbour or split in two
        centre, newcomer = hub, _site_near(d, s, hub, tier, 1 + below(s, 12))
        if newcomer == NO_HUB:
            return False
        _move(d, s, hub, newcomer)
        second = _hub_near(d, s, hub, tier, 3, newcomer)
        site = _site_near(d, s, hub if draw < 0.9 or second == NO_HUB else second, tier, 6)
        if 0.8 < draw < 0.85 and second != NO_HUB:
            _vacate(d, s, second)
        elif 0.85 < draw < 0.9 and site != NO_HUB:
            _set_role(d, s, site, tier)
        elif draw > 0.9 and second != NO_HUB and site != NO_HUB:
            _move(d, s, second, site)
    if not _fits_counts(d, s, centre, newcomer):
        return False
    if _lacks_room(d, s) and s.open[tier] < d.hub_count[tier, 1]:
        site = _bargain(d, s, tier)
        if site != NO_HUB and s.layout[PARENT, site] == NO_HUB:
            _set_role(d, s, site, tier)
            mend(d, s, site)
    if newcomer != NO_HUB:
        for node in d.near_nodes[newcomer, :12]:
            wake(s, node)
    mend(d, s, newcomer if newcomer == NO_HUB or s.layout[PARENT, newcomer] != NO_HUB else NO_HUB)
    return True


@kernel
def scatter(d: Flat, s: State, centre: int) -> None:
    """Send a few nodes to other hubs, or a small hub to another parent, whatever that costs."""
    for _ in range(1 + below(s, 4)):
        node = centre
        parent = s.layout[PARENT, node]
        if parent == NO_HUB:
            tier = SMALL if below(s, s.open[SMALL] + s.open[CENTRAL]) < s.open[SMALL] else CENTRAL
            hub = _hub_near(d, s, node, tier, 3, NO_HUB)
            wake_served_by(s, hub, s.layout[COLLECT, node])
            sides = 3 if d.single else 1 + below(s, 3)
            for side in range(2):
                if sides & (1 << side):
                    assign(d, s, node, side, hub)
            wake(s, node)
        elif parent != node:
            set_parent(s, node, _hub_near(d, s, node, CENTRAL, 3, NO_HUB))
            wake_served_by(s, node, node)
        if d.near_nodes.shape[1] > 0:
            centre = d.near_nodes[centre, below(s, min(8, d.near_nodes.shape[1]))]
