"""First-improvement local search: each node in the queue makes the first small move that saves money."""

from model.kernels.compiling import inline, kernel
from model.kernels.data import BOTH, CENTRAL, COLLECT, DELIVER, KernelData
from model.problem.design import NO_HUB
from model.search.moves.direct_lanes import improve_routes
from model.search.moves.estimates import hub_estimate, moved_load, transport_estimate
from model.search.moves.exchanges import hub_to_leave, try_exchange
from model.search.moves.parents import try_parents
from model.search.node_queue import dequeue, enqueue, enqueue_served_by
from model.search.rules.hub_capacity import hub_cost
from model.search.rules.max_hours import node_lateness
from model.search.rules.penalties import most_penalty_saved
from model.search.state import ANY_TIER, NO_NODE, PARENT, QUEUE_LENGTH, VOLUME, Exchange, State, node_count, tier_of

_AT_CAPACITY = 1e3  # a load within so many tolerances of a capacity counts as on it


@kernel
def descend(data: KernelData, state: State, least_gain: float, with_swaps: bool) -> None:
    """Make small moves until no node in the queue has one that saves more than `least_gain`."""
    if data.lanes and node_count(state) > state.tuning.few_nodes:
        with_swaps = False  # they are left to annealing
    while state.counter[QUEUE_LENGTH] > 0:
        node = dequeue(state)
        parent = state.layout[PARENT, node]
        if parent == NO_HUB:
            _improve_allocation(data, state, node, least_gain, with_swaps)
        elif data.lanes:  # a new parent changes the kind of each of the hub's links, so it is left to perturbations
            if improve_routes(data, state, node, least_gain):
                enqueue(state, node)
        elif parent != node and state.open_count[CENTRAL] > 1 and try_parents(data, state, node, -least_gain):
            enqueue_served_by(state, node, node)


@kernel
def _improve_allocation(data: KernelData, state: State, node: int, least_gain: float, with_swaps: bool) -> None:
    """Make the first exchange of a node that pays: on both sides or, under split allocation, on one."""
    penalty_saved = most_penalty_saved(data, state, node)
    last_sides = BOTH if data.single_allocation else 1
    for sides in range(BOTH, last_sides - 1, -1):
        old_hub = hub_to_leave(state, node, sides)
        if old_hub == NO_HUB:
            continue
        new_hub = _shift(data, state, node, sides, old_hub, penalty_saved, least_gain)
        if new_hub == NO_HUB and with_swaps:
            new_hub = _swap(data, state, node, sides, old_hub, penalty_saved, least_gain)
        if new_hub != NO_HUB:
            _enqueue_affected(data, state, node, old_hub, new_hub)
            return


@inline
def _shift(
    data: KernelData, state: State, node: int, sides: int, old_hub: int, penalty_saved: float, least_gain: float
) -> int:
    """Move a node to the nearest hub for which that pays, and return that hub, or else NO_HUB.

    A move is priced only if its estimate is below `penalty_saved`, the most that it can save of the global penalty.
    """
    load = moved_load(data, node, sides)
    untried = state.open_count[ANY_TIER] - 1
    access_excess = data.access_excess[COLLECT, node, old_hub] + data.access_excess[DELIVER, node, old_hub]
    if access_excess + node_lateness(data, state, node) == 0:  # a node that breaks a rule tries every hub
        untried = min(untried, state.tuning.hubs_tried)
    for new_hub in data.near_sites[node]:
        if untried == 0:
            break
        if state.layout[PARENT, new_hub] == NO_HUB or new_hub == old_hub:
            continue
        untried -= 1
        estimate = transport_estimate(data, state, node, sides, old_hub, new_hub)
        estimate += hub_estimate(data, state, old_hub, new_hub, load)
        move = Exchange(node, NO_NODE, sides, old_hub, new_hub)
        if estimate < penalty_saved and try_exchange(data, state, move, -least_gain):
            return int(new_hub)
    return NO_HUB


@inline
def _swap(
    data: KernelData, state: State, node: int, sides: int, old_hub: int, penalty_saved: float, least_gain: float
) -> int:
    """Swap hubs with the nearest node for which that pays. The arguments and the result are those of `_shift`."""
    load = moved_load(data, node, sides)
    for partner in data.near_nodes[node]:
        new_hub = hub_to_leave(state, partner, sides)
        if new_hub != NO_HUB and new_hub != old_hub and not state.is_queued[partner]:  # else it will try this itself
            estimate = transport_estimate(data, state, node, sides, old_hub, new_hub)
            estimate += transport_estimate(data, state, partner, sides, new_hub, old_hub)
            estimate += hub_estimate(data, state, old_hub, new_hub, load - moved_load(data, partner, sides))
            move = Exchange(node, partner, sides, old_hub, new_hub)
            if estimate < penalty_saved and try_exchange(data, state, move, -least_gain):
                return new_hub
    return NO_HUB


@kernel
def _enqueue_affected(data: KernelData, state: State, node: int, old_hub: int, new_hub: int) -> None:
    """Queue the nodes that may have a move that pays, now that a node has changed hubs."""
    enqueue(state, node)
    if data.lanes:
        enqueue(state, old_hub)
        enqueue(state, new_hub)
    for neighbour in data.near_nodes[node, : state.tuning.neighbours_queued_after_move]:
        enqueue(state, neighbour)
    if not data.lumpy:
        return
    if _is_tight(data, state, new_hub, _AT_CAPACITY * data.tolerance):
        enqueue_served_by(state, new_hub, new_hub)
    if _is_tight(data, state, old_hub, moved_load(data, node, BOTH)):  # it has room now, which its neighbours may want
        for neighbour in data.near_nodes[old_hub]:
            if state.layout[COLLECT, neighbour] != old_hub:
                enqueue(state, neighbour)


@inline
def _is_tight(data: KernelData, state: State, hub: int, margin: float) -> bool:
    """Return whether `margin` more or less load changes what a hub costs."""
    tier = tier_of(state, hub)
    load = state.hub_load[hub]
    with_less = hub_cost(data, hub, tier, load - margin, state.hub_visits[hub], state.penalty[VOLUME])
    with_more = hub_cost(data, hub, tier, load + margin, state.hub_visits[hub], state.penalty[VOLUME])
    return with_less != with_more
