"""Large moves: open, close, move and re-tier hubs. Each leaves a rough layout for the descent to mend."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import (
    BOTH,
    CAPACITY,
    CENTRAL,
    COLLECT,
    FIXED_COST,
    MOST,
    SMALL,
    KernelData,
)
from model.problem.design import NO_HUB
from model.search.moves.descent import wake_served_by
from model.search.moves.direct_lanes import scatter_ways
from model.search.moves.hub_count import forced_site, hub_count
from model.search.moves.sites import hub_near, mend, move_hub, set_role, site_near, vacate
from model.search.rules.hub_capacity import lacks_room
from model.search.state import PARENT, State, below, chance, tier_of, wake
from model.search.sums import assign, set_parent

# One draw from (0, 1) picks the kick, by these upper ends. Half of the kicks move a hub, since that keeps the counts
# and is kept most often. The rarer ones change two hubs at once, which no run of single changes reaches.
_REPLACE, _OPEN, _CLOSE, _MOVE, _MERGE, _SPLIT = 0.1, 0.35, 0.5, 0.8, 0.85, 0.9
_BARGAINS = 0.15  # of all kicks look at sites anywhere: where capacity is dear, the best one may be far away
_TWO_FOR_ONE = 0.25  # of those close two hubs
_MOST_DRAWN = 20  # sites compared for a bargain: few enough that it is not always the same one
_NEAR = 3  # a neighbouring hub is one of so many nearest
_FARTHEST_MOVE = 12  # sites; a hub that went further would lose its nodes
_WOKEN = 12  # neighbours of a new hub, which are the likeliest to join it
_MOST_SCATTERED, _SCATTER_STEP = 4, 8  # nodes in a walk among so many nearest: just enough to leave a local optimum


@kernel
def _bargain(d: KernelData, s: State, tier: int) -> int:
    """Of a few sites drawn at random, the one whose capacity is cheapest."""
    best, least = NO_HUB, np.inf
    for _ in range(2 + below(s, _MOST_DRAWN)):
        site = d.near_sites[0, below(s, d.near_sites.shape[1])]
        top = d.levels[site, tier] - 1
        if top >= 0 and (s.layout[PARENT, site] == NO_HUB or tier_of(s, site) != tier):
            price = d.level[site, tier, top, FIXED_COST] / (d.level[site, tier, top, CAPACITY] + 1e-300)
            if price < least:
                best, least = site, price
    return int(best)


@inline
def _trade_for_bargain(d: KernelData, s: State, hub: int, tier: int, draw: float) -> int:
    newcomer = _bargain(d, s, tier)
    if newcomer != NO_HUB:
        set_role(d, s, newcomer, tier)
        vacate(d, s, hub)
        second = hub_near(d, s, newcomer, tier, _NEAR, newcomer)
        if draw < _TWO_FOR_ONE and second != NO_HUB:
            vacate(d, s, second)
    return newcomer


@inline
def _open(d: KernelData, s: State, centre: int, tier: int, draw: float) -> int:
    """At the centre if it can, and perhaps in place of a neighbour."""
    newcomer = site_near(d, s, centre, tier, 2)
    if d.levels[centre, tier] > 0 and (s.layout[PARENT, centre] == NO_HUB or tier_of(s, centre) != tier):
        newcomer = centre
    if newcomer != NO_HUB:
        set_role(d, s, newcomer, tier)
        neighbour = hub_near(d, s, newcomer, tier, 2, newcomer)
        if draw < _REPLACE and neighbour != NO_HUB:
            vacate(d, s, neighbour)
    return newcomer


@inline
def _move(d: KernelData, s: State, hub: int, tier: int, draw: float) -> int:
    """Now and then the hub also merges with a neighbour or splits in two, or the neighbour moves too."""
    newcomer = site_near(d, s, hub, tier, 1 + below(s, _FARTHEST_MOVE))
    if newcomer == NO_HUB:
        return newcomer
    move_hub(d, s, hub, newcomer)
    second = hub_near(d, s, hub, tier, _NEAR, newcomer)
    site = site_near(d, s, hub if draw < _SPLIT or second == NO_HUB else second, tier, _FARTHEST_MOVE // 2)
    if _MOVE < draw < _MERGE and second != NO_HUB:
        vacate(d, s, second)
    elif _MERGE < draw < _SPLIT and site != NO_HUB:
        set_role(d, s, site, tier)
    elif draw > _SPLIT and second != NO_HUB and site != NO_HUB:
        move_hub(d, s, second, site)
    return newcomer


@kernel
def _make_good(d: KernelData, s: State, centre: int, tier: int, newcomer: int) -> bool:
    """Restore the counts and enough room, then serve every node."""
    if not (hub_count(d, s, centre, newcomer) and forced_site(d, s)):
        return False
    if lacks_room(d, s) and s.open[tier] < d.hub_count[tier, MOST]:
        site = _bargain(d, s, tier)
        if site != NO_HUB and s.layout[PARENT, site] == NO_HUB:
            set_role(d, s, site, tier)
            mend(d, s, site)
    if newcomer != NO_HUB:
        for node in d.near_nodes[newcomer, :_WOKEN]:
            wake(s, node)
    mend(d, s, newcomer if newcomer == NO_HUB or s.layout[PARENT, newcomer] != NO_HUB else NO_HUB)
    return True


@kernel
def kick(d: KernelData, s: State, centre: int, tier: int) -> bool:
    """Change the hubs of a tier around a node. False if that led nowhere, and the layout must be restored."""
    draw = chance(s)
    hub = s.hubs[tier, below(s, s.open[tier])] if s.open[tier] > 0 else NO_HUB
    whole = len(s.region) == len(s.load)
    if not whole:
        hub = hub_near(d, s, centre, tier, 2, NO_HUB)
    if chance(s) < _BARGAINS and hub != NO_HUB and whole:
        newcomer = _trade_for_bargain(d, s, hub, tier, draw)
    elif draw < _OPEN or hub == NO_HUB:
        newcomer = _open(d, s, centre, tier, draw)
    elif draw < _CLOSE:
        vacate(d, s, hub)
        return _make_good(d, s, hub, tier, NO_HUB)
    else:
        centre, newcomer = hub, _move(d, s, hub, tier, draw)
    return newcomer != NO_HUB and _make_good(d, s, centre, tier, newcomer)


@kernel
def scatter(d: KernelData, s: State, centre: int) -> None:
    """Send a few nodes to other hubs, a small hub to another parent, or pairs by other ways, whatever that costs."""
    for _ in range(1 + below(s, _MOST_SCATTERED)):
        node = centre
        parent = s.layout[PARENT, node]
        if d.lanes and chance(s) < 0.5:
            scatter_ways(s, s.layout[COLLECT, node])
            wake(s, s.layout[COLLECT, node])
        elif parent == NO_HUB:
            tier = SMALL if below(s, s.open[SMALL] + s.open[CENTRAL]) < s.open[SMALL] else CENTRAL
            hub = hub_near(d, s, node, tier, _NEAR, NO_HUB)
            wake_served_by(s, hub, s.layout[COLLECT, node])
            sides = BOTH if d.single else 1 + below(s, BOTH)
            for side in range(2):
                if sides & (1 << side):
                    assign(d, s, node, side, hub)
            wake(s, node)
        elif parent != node:
            set_parent(s, node, hub_near(d, s, node, CENTRAL, _NEAR, NO_HUB))
            wake_served_by(s, node, node)
        if d.near_nodes.shape[1] > 0:
            centre = d.near_nodes[centre, below(s, min(_SCATTER_STEP, d.near_nodes.shape[1]))]
