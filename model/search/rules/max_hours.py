"""`max_hours` and `min_on_time`: how late a layout's parcels are.

Where all must be on time, *lateness* is the hours over the limit, summed over the pairs of nodes. Otherwise it is the
number of late parcels.

A parcel's time has three parts: from its origin to a *gateway*, across to another gateway, and on to its destination.
Only the crossing depends on both ends. A node's gateway is its central hub or, with direct lanes, its own hub.

Where a function takes a `booking` factor, it adds that multiple of each pair's lateness to `State.node_lateness` at
both ends of the pair. So 1 enters the pairs, -1 takes them out, and 0 only measures them.
"""

from model.kernels.compiling import inline, kernel
from model.kernels.data import CENTRAL, COLLECT, DELIVER, KernelData
from model.search.state import (
    ANY_TIER,
    HOURS,
    NO_NODE,
    PARENT,
    REROUTED,
    ROUTES,
    Exchange,
    State,
    has_side,
    node_count,
    open_hubs,
    route_stops,
)

# These hours are added for each late pair, so that the last few minutes are worth mending. They also tell real lateness
# from rounding in the running sums.
_HOURS_FOR_BEING_LATE = 0.05


@inline
def excess_lateness(data: KernelData, lateness: float) -> float:
    """Return the part of an amount of lateness that breaks the rule."""
    if data.may_be_late > 0:
        return float(max(lateness - data.may_be_late, 0.0))
    return lateness if lateness > _HOURS_FOR_BEING_LATE / 2 else 0.0


@inline
def layout_lateness(data: KernelData, state: State) -> float:
    """Return the lateness for which the layout is penalised."""
    return excess_lateness(data, float(state.usage[HOURS]))


@inline
def node_lateness(data: KernelData, state: State, node: int) -> float:
    """Return the most penalised lateness that moving a node can mend."""
    lateness = float(state.node_lateness[COLLECT, node] + state.node_lateness[DELIVER, node])
    if data.may_be_late > 0:
        return min(lateness, layout_lateness(data, state)) if lateness > data.tolerance else 0.0
    return excess_lateness(data, lateness)


@inline
def _gateway(data: KernelData, state: State, hub: int) -> int:
    return hub if data.lanes else int(state.layout[PARENT, hub])


@inline
def _crossing_hours(data: KernelData, state: State, start: int, end: int) -> float:
    """Return the hours from one gateway to another."""
    if not data.lanes:
        return float(data.hop[start, end])
    first_stop, second_stop = route_stops(data, state, start, end, state.layout[ROUTES + start, end])
    return float(data.hop[start, first_stop] + data.hop[first_stop, second_stop] + data.hop[second_stop, end])


@inline
def _pair_lateness(data: KernelData, hours: float, weight: float) -> float:
    """Return the lateness of a pair of nodes that takes too many hours."""
    return weight if data.may_be_late > 0 else float(hours - data.allowed_hours + _HOURS_FOR_BEING_LATE)


@inline
def _place(data: KernelData, state: State, side: int, node: int, hub: int) -> None:
    """Put a node at a hub, and time its way to the gateway. The running sums of flows are left as they are."""
    gateway = _gateway(data, state, hub)
    state.layout[side, node] = hub
    if side == COLLECT:
        hours = data.drive[node, hub] + data.hop[hub, gateway]
    else:
        hours = data.drive[hub, node] + data.hop[gateway, hub]
    state.gateway_hours[side, node] = hours
    state.most_gateway_hours[side, gateway] = max(state.most_gateway_hours[side, gateway], hours)


@inline
def _time_crossings(data: KernelData, state: State, side: int, gateway: int) -> float:
    """Fill `crossing_hours` for one gateway, and return the most hours between it and a node on the other side."""
    longest = 0.0
    for other in open_hubs(state, ANY_TIER if data.lanes else CENTRAL):
        if side == COLLECT:
            hours = _crossing_hours(data, state, gateway, other)
        else:
            hours = _crossing_hours(data, state, other, gateway)
        state.crossing_hours[other] = hours
        longest = max(longest, hours + state.most_gateway_hours[1 - side, other])
    return longest


@kernel
def _time_pairs_of(data: KernelData, state: State, side: int, node: int, booking: float) -> float:
    """Return the lateness of what a node sends, on the side COLLECT, or of what it receives."""
    hub = state.layout[side, node]
    own_hours = state.gateway_hours[side, node]
    if own_hours + _time_crossings(data, state, side, _gateway(data, state, hub)) <= data.allowed_hours:
        return 0.0
    crossing_hours = state.crossing_hours
    total = 0.0
    for other in range(node_count(state)):
        other_hub = state.layout[1 - side, other]
        hours = own_hours + crossing_hours[_gateway(data, state, other_hub)] + state.gateway_hours[1 - side, other]
        if hours > data.allowed_hours and data.late_weight[side, node, other] > 0:
            if other_hub == hub and data.local_sorting:  # the parcels turn round at the hub
                origin, destination = (node, other) if side == COLLECT else (other, node)
                hours = data.drive[origin, hub] + data.drive[hub, destination]
            if hours > data.allowed_hours:
                lateness = _pair_lateness(data, hours, data.late_weight[side, node, other])
                total += lateness
                state.node_lateness[1 - side, other] += booking * lateness
    state.node_lateness[side, node] += booking * total
    return float(total)


@kernel
def time_layout(data: KernelData, state: State) -> None:
    """Work out afresh the hours and the lateness of all nodes."""
    state.most_gateway_hours[:] = 0.0
    state.node_lateness[:] = 0.0
    for side in range(2):
        for node in range(node_count(state)):
            _place(data, state, side, node, state.layout[side, node])
    state.usage[HOURS] = 0.0
    for node in range(node_count(state)):
        state.usage[HOURS] += _time_pairs_of(data, state, COLLECT, node, 1.0)


@kernel
def _time_move(data: KernelData, state: State, node: int, sides: int, hub: int, booking: float) -> float:
    """Place a node at another hub, and return the change in lateness."""
    change = 0.0
    for side in range(2):
        if has_side(sides, side):
            change -= _time_pairs_of(data, state, side, node, -booking)
            _place(data, state, side, node, hub)
            change += _time_pairs_of(data, state, side, node, booking)
    return change


@kernel
def _put_back(data: KernelData, state: State, node: int, sides: int, hub: int, keep_hours: bool) -> None:
    """Return a node to its hub in the layout, perhaps with the hours of the hub at which it was placed."""
    for side in range(2):
        if not has_side(sides, side):
            continue
        if keep_hours:
            state.layout[side, node] = hub
        else:
            _place(data, state, side, node, hub)


@kernel
def time_exchange(data: KernelData, state: State, move: Exchange, keep: bool) -> float:
    """Return the change in lateness that an exchange causes.

    With `keep`, hours and lateness are left as after the move. The layout itself is always left as before it.
    """
    old_gateway = _gateway(data, state, move.old_hub)
    new_gateway = _gateway(data, state, move.new_hub)
    most_hours = state.most_gateway_hours
    saved_at_old = most_hours[COLLECT, old_gateway], most_hours[DELIVER, old_gateway]
    saved_at_new = most_hours[COLLECT, new_gateway], most_hours[DELIVER, new_gateway]
    booking = 1.0 if keep else 0.0
    change = _time_move(data, state, move.node, move.sides, move.new_hub, booking)
    if move.partner != NO_NODE:
        change += _time_move(data, state, move.partner, move.sides, move.old_hub, booking)
        _put_back(data, state, move.partner, move.sides, move.new_hub, keep)
    _put_back(data, state, move.node, move.sides, move.old_hub, keep)
    if keep:
        state.usage[HOURS] += change
    else:
        most_hours[COLLECT, old_gateway], most_hours[DELIVER, old_gateway] = saved_at_old
        most_hours[COLLECT, new_gateway], most_hours[DELIVER, new_gateway] = saved_at_new
    return change


@kernel
def time_rerouted(data: KernelData, state: State, booking: float) -> float:
    """Return the lateness of the pairs of hubs in `State.rerouted`, on the routes that the layout has now."""
    total = 0.0
    for position in range(state.counter[REROUTED]):
        collect_hub = state.rerouted[position, 0]
        deliver_hub = state.rerouted[position, 1]
        crossing = _crossing_hours(data, state, collect_hub, deliver_hub)
        # An origin that is no further than this from its hub is in time for every destination.
        safe_hours = data.allowed_hours - crossing - state.most_gateway_hours[DELIVER, deliver_hub]
        if state.most_gateway_hours[COLLECT, collect_hub] <= safe_hours:
            continue
        for origin in range(node_count(state)):
            if state.layout[COLLECT, origin] != collect_hub or state.gateway_hours[COLLECT, origin] <= safe_hours:
                continue
            for destination in range(node_count(state)):
                if state.layout[DELIVER, destination] != deliver_hub:
                    continue
                hours = state.gateway_hours[COLLECT, origin] + crossing + state.gateway_hours[DELIVER, destination]
                if hours > data.allowed_hours and data.late_weight[COLLECT, origin, destination] > 0:
                    lateness = _pair_lateness(data, hours, data.late_weight[COLLECT, origin, destination])
                    state.node_lateness[COLLECT, origin] += booking * lateness
                    state.node_lateness[DELIVER, destination] += booking * lateness
                    total += lateness
    return total
