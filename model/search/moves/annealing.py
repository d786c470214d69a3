"""Simulated annealing on the small moves: each is drawn at random, and made by the Metropolis rule."""

import math

from model.kernels.compiling import kernel
from model.kernels.data import COLLECT, DELIVER, KernelData
from model.problem.design import NO_HUB
from model.search.moves.direct_lanes import try_random_routes
from model.search.moves.exchanges import hub_to_leave, try_exchange
from model.search.moves.parents import try_parents
from model.search.node_queue import enqueue
from model.search.random_numbers import metropolis_threshold, random_below, random_node, random_sides, uniform
from model.search.state import ANY_TIER, NO_NODE, PARENT, Exchange, State, has_side


@kernel
def anneal(data: KernelData, state: State, moves: int, temperature: float) -> None:
    """Try so many random moves all over the chain's region, at one temperature."""
    if data.near_nodes.shape[1] == 0:
        return
    for _ in range(moves):
        node = random_node(state)
        parent = state.layout[PARENT, node]
        if parent == NO_HUB:
            _try_random_exchange(data, state, node, temperature, favour_nearest=False)
        elif data.lanes:
            try_random_routes(data, state, node, state.open_count[ANY_TIER], temperature)
        elif parent != node and uniform(state) < state.tuning.parent_move_share:
            try_parents(data, state, node, metropolis_threshold(state, temperature))


@kernel
def shake(data: KernelData, state: State, centre: int, neighbours: int, moves: int, first_temperature: float) -> None:
    """Try so many random moves among a node and its nearest neighbours, while the temperature falls to 0."""
    neighbours = min(neighbours, data.near_nodes.shape[1])
    for step in range(moves):
        temperature = first_temperature * (1 - step / moves)
        node = centre
        if random_below(state, neighbours + 1) != neighbours:
            node = data.near_nodes[centre, random_below(state, neighbours)]
        _try_random_exchange(data, state, node, temperature, favour_nearest=True)
        if data.lanes:
            hub = state.layout[COLLECT, node]
            try_random_routes(data, state, hub, state.tuning.route_changes_per_move, temperature)


@kernel
def _try_random_exchange(data: KernelData, state: State, node: int, temperature: float, favour_nearest: bool) -> None:
    """Try a node at the hub of a random neighbour. Half of the time the two swap, if the neighbour can move."""
    sides = random_sides(data, state)
    old_hub = hub_to_leave(state, node, sides)
    if old_hub == NO_HUB:
        return
    rank = uniform(state)
    if favour_nearest:
        rank *= rank
    partner = data.near_nodes[node, int(rank * data.near_nodes.shape[1])]
    new_hub = state.layout[COLLECT if has_side(sides, COLLECT) else DELIVER, partner]
    if hub_to_leave(state, partner, sides) != new_hub or uniform(state) < 0.5:
        partner = NO_NODE
    draw = uniform(state)
    if new_hub == old_hub:
        return
    # This is `metropolis_threshold`, written out for speed: the many draws that end above need no logarithm.
    threshold = -temperature * math.log(draw)
    if try_exchange(data, state, Exchange(node, partner, sides, old_hub, new_hub), threshold):
        enqueue(state, node)
        enqueue(state, old_hub if partner == NO_NODE else partner)
