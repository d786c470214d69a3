"""The random changes with which an iteration starts. Each leaves a rough layout for the descent to improve.

A *hub change* opens, closes, moves or re-tiers hubs. A *scatter* sends a few nodes to other hubs, whatever that costs.
A *shake* is a short burst of annealing around one node.
"""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import CAPACITY, CENTRAL, COLLECT, FIXED_COST, MOST, SMALL, KernelData
from model.problem.design import NO_HUB
from model.search.moves.annealing import shake
from model.search.moves.direct_lanes import scatter_routes
from model.search.moves.hub_count import forced_sites_are_open, restore_hub_counts
from model.search.moves.sites import hub_near, move_hub, open_hub, repair, site_near, vacate
from model.search.node_queue import enqueue, enqueue_served_by
from model.search.random_numbers import random_below, random_node, random_sides, uniform
from model.search.rules.hub_capacity import lacks_capacity
from model.search.running_sums import assign, refresh, set_parent
from model.search.state import ANY_TIER, PARENT, State, has_side, node_count, tier_of


@kernel
def perturb(data: KernelData, state: State, central_share: float, hub_scale: float) -> bool:
    """Make one random perturbation. Return False if it led nowhere, in which case the layout must be restored.

    `central_share` is the share of hub changes that are to central hubs. `hub_scale` is the cost of an average hub
    with all its traffic, which sets the temperature of a shake.
    """
    centre = random_node(state)
    draw = uniform(state)
    hub_change_share = state.tuning.hub_change_share_if_lumpy if data.lumpy else state.tuning.hub_change_share
    is_shake = draw >= (1 + hub_change_share) / 2
    if draw < hub_change_share:
        is_central = data.hub_count[SMALL, MOST] == 0 or uniform(state) < central_share
        if not _change_hubs(data, state, centre, CENTRAL if is_central else SMALL):
            return False
    elif not is_shake:
        _scatter(data, state, centre)
    refresh(data, state)
    if is_shake and data.near_nodes.shape[1] > 0:
        neighbours = state.tuning.least_shaken + random_below(state, state.tuning.more_shaken)
        moves = state.tuning.shake_moves_per_node * min(neighbours, node_count(state))
        temperature = hub_scale * state.tuning.shake_temperature * uniform(state)
        shake(data, state, centre, neighbours, moves, temperature)
    return True


@kernel
def _change_hubs(data: KernelData, state: State, centre: int, tier: int) -> bool:
    """Make one random change to the hubs of a tier, and return whether that gave a layout."""
    draw = uniform(state)  # it picks the kind of change, here and in the functions that get it
    hub = NO_HUB
    if state.open_count[tier] > 0:
        hub = state.hubs[tier, random_below(state, state.open_count[tier])]
    is_regional = len(state.region) < node_count(state)
    if is_regional:
        hub = hub_near(data, state, centre, tier, 2, NO_HUB)

    if uniform(state) < state.tuning.cheap_site_share and hub != NO_HUB and not is_regional:
        new_hub = _trade_for_cheap_site(data, state, hub, tier, draw)
    elif draw < state.tuning.open_below or hub == NO_HUB:
        new_hub = _open_near(data, state, centre, tier, draw)
    elif draw < state.tuning.close_below:
        vacate(data, state, hub)
        return _complete_layout(data, state, hub, tier, NO_HUB)
    else:
        centre = hub
        new_hub = _move_nearby(data, state, hub, tier, draw)
    return new_hub != NO_HUB and _complete_layout(data, state, centre, tier, new_hub)


@inline
def _could_open(data: KernelData, state: State, site: int, tier: int) -> bool:
    """Return whether a site can take a hub of this tier, and has none of it yet."""
    return bool(
        data.level_count[site, tier] > 0 and (state.layout[PARENT, site] == NO_HUB or tier_of(state, site) != tier)
    )


@kernel
def _cheap_site(data: KernelData, state: State, tier: int) -> int:
    """Draw a few sites from anywhere, and return the one whose largest level is cheapest a parcel, or NO_HUB."""
    best = NO_HUB
    least = np.inf
    for _ in range(2 + random_below(state, state.tuning.cheap_site_draws)):
        site = data.near_sites[0, random_below(state, data.near_sites.shape[1])]
        if _could_open(data, state, site, tier):
            largest = data.level[site, tier, data.level_count[site, tier] - 1]
            price = largest[FIXED_COST] / (largest[CAPACITY] + 1e-300)
            if price < least:
                best = site
                least = price
    return int(best)


@inline
def _trade_for_cheap_site(data: KernelData, state: State, hub: int, tier: int, draw: float) -> int:
    """Open a cheap site in place of a hub, and perhaps of a second one. Return the new hub, or NO_HUB."""
    new_hub = _cheap_site(data, state, tier)
    if new_hub != NO_HUB:
        open_hub(data, state, new_hub, tier)
        vacate(data, state, hub)
        neighbour = hub_near(data, state, new_hub, tier, state.tuning.neighbouring_hubs, new_hub)
        if draw < state.tuning.two_for_one_share and neighbour != NO_HUB:
            vacate(data, state, neighbour)
    return new_hub


@inline
def _open_near(data: KernelData, state: State, centre: int, tier: int, draw: float) -> int:
    """Open a hub at the centre or else near it, perhaps in place of a neighbour. Return the new hub, or NO_HUB."""
    new_hub = site_near(data, state, centre, tier, 2)
    if _could_open(data, state, centre, tier):
        new_hub = centre
    if new_hub != NO_HUB:
        open_hub(data, state, new_hub, tier)
        neighbour = hub_near(data, state, new_hub, tier, 2, new_hub)
        if draw < state.tuning.replace_below and neighbour != NO_HUB:
            vacate(data, state, neighbour)
    return new_hub


@inline
def _move_nearby(data: KernelData, state: State, hub: int, tier: int, draw: float) -> int:
    """Move a hub to a site nearby, and return that site, or NO_HUB.

    Now and then the hub also merges with a neighbour or splits in two, or the neighbour moves too.
    """
    tuning = state.tuning
    new_hub = site_near(data, state, hub, tier, 1 + random_below(state, tuning.farthest_hub_move))
    if new_hub == NO_HUB:
        return NO_HUB
    move_hub(data, state, hub, new_hub)
    neighbour = hub_near(data, state, hub, tier, tuning.neighbouring_hubs, new_hub)
    second_centre = hub if draw < tuning.split_below or neighbour == NO_HUB else neighbour
    second_site = site_near(data, state, second_centre, tier, tuning.farthest_hub_move // 2)
    if tuning.move_below < draw < tuning.merge_below and neighbour != NO_HUB:
        vacate(data, state, neighbour)
    elif tuning.merge_below < draw < tuning.split_below and second_site != NO_HUB:
        open_hub(data, state, second_site, tier)
    elif draw > tuning.split_below and neighbour != NO_HUB and second_site != NO_HUB:
        move_hub(data, state, neighbour, second_site)
    return new_hub


@kernel
def _complete_layout(data: KernelData, state: State, centre: int, tier: int, new_hub: int) -> bool:
    """Restore the hub counts and enough capacity, and then serve every node. Return False if the hubs break a rule."""
    if not (restore_hub_counts(data, state, centre, new_hub) and forced_sites_are_open(data, state)):
        return False
    if lacks_capacity(data, state) and state.open_count[tier] < data.hub_count[tier, MOST]:
        site = _cheap_site(data, state, tier)
        if site != NO_HUB and state.layout[PARENT, site] == NO_HUB:
            open_hub(data, state, site, tier)
            repair(data, state, site)
    if new_hub != NO_HUB:
        for node in data.near_nodes[new_hub, : state.tuning.neighbours_queued_after_opening]:
            enqueue(state, node)
        if state.layout[PARENT, new_hub] == NO_HUB:  # it has been closed again meanwhile
            new_hub = NO_HUB
    repair(data, state, new_hub)
    return True


@kernel
def _scatter(data: KernelData, state: State, start: int) -> None:
    """Walk over a few neighbouring nodes, and give each another hub, another parent, or other routes from its hub."""
    step_choices = min(state.tuning.scatter_step, data.near_nodes.shape[1])
    node = start
    for _ in range(1 + random_below(state, state.tuning.most_scattered)):
        parent = state.layout[PARENT, node]
        if data.lanes and uniform(state) < 0.5:
            scatter_routes(state, state.layout[COLLECT, node])
            enqueue(state, state.layout[COLLECT, node])
        elif parent == NO_HUB:
            _send_to_random_hub(data, state, node)
        elif parent != node:
            set_parent(state, node, hub_near(data, state, node, CENTRAL, state.tuning.neighbouring_hubs, NO_HUB))
            enqueue_served_by(state, node, node)
        if step_choices > 0:
            node = data.near_nodes[node, random_below(state, step_choices)]


@inline
def _send_to_random_hub(data: KernelData, state: State, node: int) -> None:
    """Allocate a node to a hub nearby. Each tier is as likely as its share of the open hubs."""
    tier = SMALL if random_below(state, state.open_count[ANY_TIER]) < state.open_count[SMALL] else CENTRAL
    hub = hub_near(data, state, node, tier, state.tuning.neighbouring_hubs, NO_HUB)
    enqueue_served_by(state, hub, state.layout[COLLECT, node])
    sides = random_sides(data, state)
    for side in range(2):
        if has_side(sides, side):
            assign(data, state, node, side, hub)
    enqueue(state, node)
