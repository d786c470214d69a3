"""Delta evaluation: a small move is staged as changes to links and hubs, priced, and committed only if it pays."""

from model.costing.links import BACK, THERE
from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, CENTRAL, COLLECT, DELIVER, DOWN, UP, KernelData
from model.kernels.links import leg_between, link_cost
from model.problem.arrays import Floats
from model.search.rules.hub_capacity import hub_cost
from model.search.running_sums import update_hub_cost, update_link_cost
from model.search.state import (
    AMONG_MOVED,
    PARENT,
    STAGED_HUBS,
    STAGED_LINKS,
    VOLUME,
    State,
    open_hubs,
    route_stops,
    tier_of,
)


@inline
def begin_move(state: State) -> None:
    """Forget the move that was staged before, which must have been priced."""
    state.counter[STAGED_LINKS] = 0
    state.counter[STAGED_HUBS] = 0


@inline
def stage_hub(state: State, hub: int, load: float, visits: float) -> None:
    """Stage an addition to a hub's load and to its visits."""
    if not state.is_staged[hub]:
        state.is_staged[hub] = True
        state.staged_hubs[state.counter[STAGED_HUBS]] = hub
        state.counter[STAGED_HUBS] += 1
        state.staged_load[hub] = 0.0
        state.staged_visits[hub] = 0.0
    state.staged_load[hub] += load
    state.staged_visits[hub] += visits


@inline
def stage_link(state: State, leg: int, first: int, second: int) -> int:
    """Stage a link, and return its row. The caller must call `stage_parcels` on that row for every stream."""
    row = int(state.counter[STAGED_LINKS])
    state.staged_links[row, 0] = leg
    state.staged_links[row, 1] = first
    state.staged_links[row, 2] = second
    state.counter[STAGED_LINKS] += 1
    return row


@inline
def stage_parcels(state: State, row: int, stream: int, there: float, back: float) -> None:
    """Set the change in a staged link's two loads."""
    state.staged_parcels[row, THERE, stream] = there
    state.staged_parcels[row, BACK, stream] = back


@inline
def stage_backbone(data: KernelData, state: State, old_central: int, new_central: int) -> None:
    """Stage the backbone links for nodes that change central hubs. `State.moved_flow` must hold their flows."""
    moved = state.moved_flow
    for central in open_hubs(state, CENTRAL):
        if central != old_central and central != new_central:
            old_row = stage_link(state, BACKBONE, old_central, central)
            new_row = stage_link(state, BACKBONE, new_central, central)
            for stream in range(data.streams):
                sent = moved[COLLECT, central, stream]
                received = moved[DELIVER, central, stream]
                stage_parcels(state, old_row, stream, -sent, -received)
                stage_parcels(state, new_row, stream, sent, received)
    # Between the two, flow with the nodes left behind starts to cross, and flow with the nodes joined stops crossing.
    row = stage_link(state, BACKBONE, old_central, new_central)
    for stream in range(data.streams):
        among = moved[AMONG_MOVED, 0, stream]
        there = moved[DELIVER, old_central, stream] - moved[COLLECT, new_central, stream] - among
        back = moved[COLLECT, old_central, stream] - moved[DELIVER, new_central, stream] - among
        stage_parcels(state, row, stream, there, back)


@inline
def _stage_arc(data: KernelData, state: State, origin: int, destination: int, sign: float, amounts: Floats) -> None:
    """Stage a change on one arc, in its link's row if this move has given the link one already."""
    leg = leg_between(state.layout[PARENT], origin, destination)
    # A feeder link is named from its small hub, and any other link from its lower-numbered hub.
    is_back = leg == DOWN or (leg != UP and origin > destination)
    first, second = (destination, origin) if is_back else (origin, destination)
    row = state.staged_row[first, second]
    if (
        row >= state.counter[STAGED_LINKS]
        or state.staged_links[row, 1] != first
        or state.staged_links[row, 2] != second
    ):
        row = stage_link(state, UP if leg == DOWN else leg, first, second)
        state.staged_row[first, second] = row
        for stream in range(data.streams):
            stage_parcels(state, row, stream, 0.0, 0.0)
    direction = BACK if is_back else THERE
    for stream in range(data.streams):
        state.staged_parcels[row, direction, stream] += sign * amounts[stream]


@kernel
def stage_route(
    data: KernelData, state: State, collect_hub: int, deliver_hub: int, route: int, sign: float, amounts: Floats
) -> None:
    """Stage `sign` times `amounts` [stream] on each arc of a route between two hubs. This needs direct lanes."""
    first_stop, second_stop = route_stops(data, state, collect_hub, deliver_hub, route)
    for origin, destination in ((collect_hub, first_stop), (first_stop, second_stop), (second_stop, deliver_hub)):
        if origin != destination:
            _stage_arc(data, state, origin, destination, sign, amounts)


@inline
def _price_staged_link(data: KernelData, state: State, row: int) -> float:
    """Return the change in a link's cost. Also stage the arrivals at its ends, if they count as load or are handled."""
    leg = state.staged_links[row, 0]
    first = state.staged_links[row, 1]
    second = state.staged_links[row, 2]
    change = -state.link_cost[first, second]
    at_first = 0.0
    at_second = 0.0
    for stream in range(data.streams):
        more_there = state.staged_parcels[row, THERE, stream]
        more_back = state.staged_parcels[row, BACK, stream]
        at_second += data.counted[stream] * more_there
        at_first += data.counted[stream] * more_back
        there = more_there + state.arc_load[first, second, stream]
        back = more_back + state.arc_load[second, first, stream]
        change += link_cost(data, leg, first, second, stream, there, back, state.penalty[VOLUME], state.steepness[leg])
    if data.counts_transit or data.has_handling:
        stage_hub(state, second, at_second if data.counts_transit else 0.0, at_second)
        stage_hub(state, first, at_first if data.counts_transit else 0.0, at_first)
    return float(change)


@kernel
def price_move(data: KernelData, state: State) -> float:
    """Return what the staged move adds to the cost of hubs and of the links between them. Call it once a move."""
    change = 0.0
    for row in range(state.counter[STAGED_LINKS]):
        change += _price_staged_link(data, state, row)
    for hub in state.staged_hubs[: state.counter[STAGED_HUBS]]:
        state.is_staged[hub] = False
        if state.staged_load[hub] != 0 or data.has_handling:
            load = state.hub_load[hub] + state.staged_load[hub]
            visits = state.hub_visits[hub] + state.staged_visits[hub]
            change += (
                hub_cost(data, hub, tier_of(state, hub), load, visits, state.penalty[VOLUME]) - state.hub_cost[hub]
            )
    return change


@kernel
def commit_move(data: KernelData, state: State) -> None:
    """Apply the priced move to the loads and costs. The caller then changes the layout itself."""
    for row in range(state.counter[STAGED_LINKS]):
        leg = state.staged_links[row, 0]
        first = state.staged_links[row, 1]
        second = state.staged_links[row, 2]
        for stream in range(data.streams):
            state.arc_load[first, second, stream] += state.staged_parcels[row, THERE, stream]
            state.arc_load[second, first, stream] += state.staged_parcels[row, BACK, stream]
        update_link_cost(data, state, leg, first, second)
    for hub in state.staged_hubs[: state.counter[STAGED_HUBS]]:
        state.hub_load[hub] += state.staged_load[hub]
        state.hub_visits[hub] += state.staged_visits[hub]
        update_hub_cost(data, state, hub)
