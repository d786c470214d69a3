"""The penalties for breaking the *global* rules, which hold for a design as a whole: the caps and `max_hours`.

Each `accept_` function decides on a staged move. Its `slack` is what the move may add in these penalties and still be
made. If it accepts the move, it books the move's trucks, CO2 and lateness, and the caller must then make the move.
"""

from model.kernels.compiling import inline, kernel
from model.kernels.data import KernelData
from model.search.node_queue import enqueue
from model.search.rules.caps import (
    cap_penalty,
    cap_usage,
    count_access_links,
    count_staged_links,
    over_cap,
    recount_caps,
    restore_cap_usage,
)
from model.search.rules.max_hours import (
    excess_lateness,
    layout_lateness,
    node_lateness,
    time_exchange,
    time_layout,
    time_rerouted,
)
from model.search.state import CAPS, HOURS, NO_NODE, PARENT, Exchange, State, node_count, swap_staged_routes

_ROUNDING = 1e-9  # a change of fewer hours, or of a smaller share of the penalties, is none


@inline
def violation(data: KernelData, state: State, rule: int) -> float:
    """Return by how much the layout breaks a global rule."""
    return layout_lateness(data, state) if rule == HOURS else over_cap(data, state, rule - CAPS)


@kernel
def global_penalty(data: KernelData, state: State) -> float:
    """Return what the layout pays for breaking all global rules."""
    if not data.has_global_rules:
        return 0.0
    return float(cap_penalty(data, state) + state.penalty[HOURS] * layout_lateness(data, state))


@inline
def most_penalty_saved(data: KernelData, state: State, node: int) -> float:
    """Return the most that moving a node can save of the global penalty."""
    if not data.has_global_rules:
        return 0.0
    return float(cap_penalty(data, state) + state.penalty[HOURS] * node_lateness(data, state, node))


@kernel
def measure_global_rules(data: KernelData, state: State) -> None:
    """Work out afresh the trucks, the CO2 and the lateness at the present loads, and queue the nodes that are late."""
    if data.has_max_hours:
        time_layout(data, state)
    recount_caps(data, state)
    for node in range(node_count(state)):
        if node_lateness(data, state, node) > 0:
            enqueue(state, node)


@inline
def _lateness_change(data: KernelData, state: State, move: Exchange) -> float:
    """Return what an exchange would add to the penalised lateness."""
    change = time_exchange(data, state, move, keep=False)
    if data.may_be_late > 0:
        change = excess_lateness(data, state.usage[HOURS] + change) - layout_lateness(data, state)
    return change if abs(change) > _ROUNDING else 0.0


@kernel
def accept_exchange(data: KernelData, state: State, move: Exchange, slack: float) -> bool:
    """Decide on a staged exchange. Timing it is slow, so that comes last, and only if the best case would do."""
    cap_penalty_before = cap_penalty(data, state)
    mendable_lateness = node_lateness(data, state, move.node)
    if move.partner != NO_NODE:
        mendable_lateness += node_lateness(data, state, move.partner)
    most_saved_on_hours = state.penalty[HOURS] * mendable_lateness
    if -cap_penalty_before - most_saved_on_hours >= slack:
        return False

    usage_before = cap_usage(state)
    count_staged_links(data, state)
    count_access_links(data, state, move)
    slack -= cap_penalty(data, state) - cap_penalty_before
    accepted = -most_saved_on_hours < slack
    if accepted and data.has_max_hours:
        accepted = state.penalty[HOURS] * _lateness_change(data, state, move) < slack

    if not accepted:
        restore_cap_usage(state, usage_before)
    elif data.has_max_hours:
        time_exchange(data, state, move, keep=True)
    return bool(accepted)


@kernel
def accept_parent(data: KernelData, state: State, hub: int, new_parent: int, slack: float) -> bool:
    """Decide on a staged change of a small hub's parent."""
    penalty_before = global_penalty(data, state)
    if -penalty_before >= slack:
        return False

    usage_before = cap_usage(state)
    count_staged_links(data, state)
    if data.has_max_hours:
        old_parent = state.layout[PARENT, hub]
        state.layout[PARENT, hub] = new_parent
        time_layout(data, state)
        state.layout[PARENT, hub] = old_parent
    if global_penalty(data, state) - penalty_before * (1 - _ROUNDING) < slack:
        return True

    restore_cap_usage(state, usage_before)
    if data.has_max_hours:
        time_layout(data, state)
    return False


@kernel
def accept_rerouting(data: KernelData, state: State, slack: float) -> bool:
    """Decide on the staged changes of route."""
    penalty_before = global_penalty(data, state)
    if -penalty_before >= slack:
        return False

    usage_before = cap_usage(state)
    lateness_before = state.usage[HOURS]
    count_staged_links(data, state)
    if data.has_max_hours:
        state.usage[HOURS] -= time_rerouted(data, state, booking=0.0)
        swap_staged_routes(state)
        state.usage[HOURS] += time_rerouted(data, state, booking=0.0)
        swap_staged_routes(state)
    if global_penalty(data, state) - penalty_before * (1 - _ROUNDING) >= slack:
        restore_cap_usage(state, usage_before)
        state.usage[HOURS] = lateness_before
        return False

    if data.has_max_hours:
        time_rerouted(data, state, booking=-1.0)
        swap_staged_routes(state)
        time_rerouted(data, state, booking=1.0)
        swap_staged_routes(state)
    return True
