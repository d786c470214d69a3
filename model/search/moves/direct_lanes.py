"""`direct_lanes`: pairs of hubs change their routes, one pair at a time or all that can share a lane at once."""

from model.costing.routes import SKIP_BOTH, SKIP_FIRST, SKIP_LAST, USUAL
from model.kernels.compiling import inline, kernel
from model.kernels.data import KernelData
from model.search.moves.staging import begin_move, commit_move, price_move, stage_route
from model.search.random_numbers import metropolis_threshold, random_below, uniform
from model.search.rules.penalties import accept_rerouting
from model.search.state import ANY_TIER, PARENT, REROUTED, ROUTES, State, open_hubs, route_stops, swap_staged_routes

# A *change* is the code of one pair's new route. Or it opens or closes the lane between a hub and a central hub, for
# the hub's pairs with all hubs under that central hub.
_ROUTE_COUNT = 4
_OPEN_LANE = 4
_CLOSE_LANE = 5
_CHANGE_COUNT = 6

# The directions in which a change is made, as bits: from the hub, to the hub, or both.
_OUTWARD = 1
_INWARD = 2
_BOTH_DIRECTIONS = 3


@kernel
def improve_routes(data: KernelData, state: State, hub: int, least_gain: float) -> bool:
    """Make each change to a hub's routes that saves more than `least_gain`, and return whether there was any."""
    improved = False
    for other in open_hubs(state, ANY_TIER):
        for change in range(_change_count(state, other)):
            for directions in range(_direction_count(data), 0, -1):
                if _try_change(data, state, hub, other, change, directions, -least_gain):
                    improved = True
    return improved


@kernel
def try_random_routes(data: KernelData, state: State, hub: int, count: int, temperature: float) -> None:
    """Try `count` random changes to a hub's routes, each by the Metropolis rule."""
    for _ in range(count):
        other = state.hubs[ANY_TIER, random_below(state, state.open_count[ANY_TIER])]
        change = random_below(state, _change_count(state, other))
        directions = 1 + random_below(state, _direction_count(data))
        _try_change(data, state, hub, other, change, directions, metropolis_threshold(state, temperature))


@inline
def scatter_routes(state: State, hub: int) -> None:
    """Give some of a hub's pairs random routes, whatever that costs. The loads are stale until they are refreshed."""
    share = uniform(state) ** 2
    for other in open_hubs(state, ANY_TIER):
        if uniform(state) < share:
            state.layout[ROUTES + hub, other] = random_below(state, _ROUTE_COUNT)
        if uniform(state) < share:
            state.layout[ROUTES + other, hub] = random_below(state, _ROUTE_COUNT)


@inline
def inherit_routes(state: State, hub: int, heir: int) -> None:
    """Give the hub `heir` the routes that another hub has to and from each open hub."""
    for other in open_hubs(state, ANY_TIER):
        state.layout[ROUTES + heir, other] = state.layout[ROUTES + hub, other]
        state.layout[ROUTES + other, heir] = state.layout[ROUTES + other, hub]


@inline
def _change_count(state: State, other: int) -> int:
    """Return the number of changes towards another hub. Only a lane to a central hub can be shared."""
    return _CHANGE_COUNT if state.layout[PARENT, other] == other else _ROUTE_COUNT


@inline
def _direction_count(data: KernelData) -> int:
    """Return how many sets of directions are tried. Only round trips tie the two directions together."""
    return _BOTH_DIRECTIONS if data.round_trips else _INWARD


@kernel
def _try_change(
    data: KernelData, state: State, hub: int, other: int, change: int, directions: int, threshold: float
) -> bool:
    """Make a change if it adds less than `threshold` to the penalised cost, and return whether it was made."""
    state.counter[REROUTED] = 0
    if directions & _OUTWARD:
        _list_change(data, state, hub, other, change, inward=False)
    if directions & _INWARD:
        _list_change(data, state, hub, other, change, inward=True)
    if state.counter[REROUTED] == 0:
        return False

    begin_move(state)
    for position in range(state.counter[REROUTED]):
        collect_hub = state.rerouted[position, 0]
        deliver_hub = state.rerouted[position, 1]
        flow = state.hub_pair_flow[collect_hub, deliver_hub]
        stage_route(data, state, collect_hub, deliver_hub, state.layout[ROUTES + collect_hub, deliver_hub], -1.0, flow)
        stage_route(data, state, collect_hub, deliver_hub, state.rerouted[position, 2], 1.0, flow)
    added = price_move(data, state)
    accepted = accept_rerouting(data, state, threshold - added) if data.has_global_rules else added < threshold
    if accepted:
        commit_move(data, state)
        swap_staged_routes(state)
    return accepted


@kernel
def _list_change(data: KernelData, state: State, hub: int, other: int, change: int, inward: bool) -> None:
    """List the pairs that a change reroutes. A change is written for the way out, and the way in mirrors it."""
    if change >= _ROUTE_COUNT:
        _list_lane_change(data, state, hub, state.layout[PARENT, other], change == _OPEN_LANE, inward)
    elif other == hub:
        return
    elif inward:
        _list_pair(data, state, other, hub, _mirrored(change))
    else:
        _list_pair(data, state, hub, other, change)


@inline
def _mirrored(route: int) -> int:
    """Return the route that passes the same hubs in the opposite direction."""
    if route == SKIP_FIRST:
        return SKIP_LAST
    if route == SKIP_LAST:
        return SKIP_FIRST
    return route


@inline
def _list_lane_change(data: KernelData, state: State, hub: int, central: int, opening: bool, inward: bool) -> None:
    """List the pairs that join or leave the lane between a hub and a central hub."""
    lane_route = SKIP_LAST if inward else SKIP_FIRST  # it skips the hub's own parent
    for other in open_hubs(state, ANY_TIER):
        if other == hub or state.layout[PARENT, other] != central:
            continue
        collect_hub, deliver_hub = (other, hub) if inward else (hub, other)
        route = state.layout[ROUTES + collect_hub, deliver_hub]
        has_own_lane = route == SKIP_BOTH and other != central
        if not has_own_lane and (opening or route & lane_route):
            _list_pair(data, state, collect_hub, deliver_hub, lane_route if opening else USUAL)


@inline
def _list_pair(data: KernelData, state: State, collect_hub: int, deliver_hub: int, route: int) -> None:
    """Add a pair of hubs to `State.rerouted`, unless the new route has the same stops as its present one."""
    present_route = state.layout[ROUTES + collect_hub, deliver_hub]
    present_stops = route_stops(data, state, collect_hub, deliver_hub, present_route)
    if route_stops(data, state, collect_hub, deliver_hub, route) != present_stops:
        position = state.counter[REROUTED]
        state.rerouted[position, 0] = collect_hub
        state.rerouted[position, 1] = deliver_hub
        state.rerouted[position, 2] = route
        state.counter[REROUTED] += 1
