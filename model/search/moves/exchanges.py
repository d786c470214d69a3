"""The move in which a node changes hubs: alone, which is a *shift*, or in exchange for a partner, which is a *swap*."""

from model.kernels.compiling import inline, kernel
from model.kernels.data import BOTH, CENTRAL, COLLECT, DELIVER, UP, KernelData
from model.problem.arrays import Floats
from model.problem.design import NO_HUB
from model.search.moves.staging import (
    begin_move,
    commit_move,
    price_move,
    stage_backbone,
    stage_hub,
    stage_link,
    stage_parcels,
    stage_route,
)
from model.search.rules.penalties import accept_exchange
from model.search.running_sums import assign
from model.search.state import (
    AMONG_MOVED,
    ANY_TIER,
    NO_NODE,
    PARENT,
    ROUTES,
    VOLUME,
    Exchange,
    State,
    has_side,
    open_hubs,
)


@inline
def hub_to_leave(state: State, node: int, sides: int) -> int:
    """Return the one hub that serves a node on these sides, or NO_HUB if the node cannot move on them.

    It cannot if it is a hub itself, lies outside the chain's region, or has two hubs on these sides.
    """
    collect_hub = state.layout[COLLECT, node]
    deliver_hub = state.layout[DELIVER, node]
    if collect_hub == node or not state.in_region[node] or (sides == BOTH and collect_hub != deliver_hub):
        return NO_HUB
    return int(collect_hub if has_side(sides, COLLECT) else deliver_hub)


@inline
def access_change(data: KernelData, state: State, node: int, sides: int, old_hub: int, new_hub: int) -> float:
    """Return what moving a node adds to the cost of its access links, with their penalties."""
    change = 0.0
    for side in range(2):
        if has_side(sides, side):
            change += data.access[side, node, new_hub] - data.access[side, node, old_hub]
            if data.has_access_excess:
                more_excess = data.access_excess[side, node, new_hub] - data.access_excess[side, node, old_hub]
                change += state.penalty[VOLUME] * more_excess
    return float(change)


@kernel
def try_exchange(data: KernelData, state: State, move: Exchange, threshold: float) -> bool:
    """Make an exchange if it adds less than `threshold` to the penalised cost, and return whether it was made."""
    _stage_exchange(data, state, move)
    change = price_move(data, state) + access_change(data, state, move.node, move.sides, move.old_hub, move.new_hub)
    if move.partner != NO_NODE:
        change += access_change(data, state, move.partner, move.sides, move.new_hub, move.old_hub)
    accepted = accept_exchange(data, state, move, threshold - change) if data.has_global_rules else change < threshold
    if not accepted:
        return False
    commit_move(data, state)
    if data.lanes:
        _change_hub_pair_flows(data, state, move, only_stage=False)
    for side in range(2):
        if has_side(move.sides, side):
            assign(data, state, move.node, side, move.new_hub)
            if move.partner != NO_NODE:
                assign(data, state, move.partner, side, move.old_hub)
    return True


@inline
def _stage_exchange(data: KernelData, state: State, move: Exchange) -> None:
    begin_move(state)
    _note_flow_among_moved(data, state, move)
    _stage_hub_and_feeder(data, state, move, move.old_hub, -1.0)
    _stage_hub_and_feeder(data, state, move, move.new_hub, 1.0)
    old_central = state.layout[PARENT, move.old_hub]
    new_central = state.layout[PARENT, move.new_hub]
    if data.lanes:
        _change_hub_pair_flows(data, state, move, only_stage=True)
    elif old_central != new_central:
        _note_flow_with_centrals(data, state, move)
        stage_backbone(data, state, old_central, new_central)


@inline
def _side_factor(move: Exchange, side: int) -> float:
    """Return 1 if the move is on this side and 0 if not. It is a factor for speed: it spares the loops a branch."""
    return 1.0 if has_side(move.sides, side) else 0.0


@inline
def _net_flow(data: KernelData, move: Exchange, table: Floats, side: int, row: int, stream: int) -> float:
    """Return the node's entry in a table [side, row, node x stream], less its partner's, which goes the other way."""
    flow = table[side, row, move.node * data.streams + stream]
    if move.partner != NO_NODE:
        flow -= table[side, row, move.partner * data.streams + stream]
    return float(flow)


@inline
def _net_volume(data: KernelData, move: Exchange, side: int, stream: int) -> float:
    """Return all that the node sends or receives, less the same for its partner."""
    volume = data.volume[side, move.node, stream]
    if move.partner != NO_NODE:
        volume -= data.volume[side, move.partner, stream]
    return float(volume)


@inline
def _note_flow_among_moved(data: KernelData, state: State, move: Exchange) -> None:
    """Note the parcels of which both ends move. The running sums take the other end of each parcel as fixed."""
    for stream in range(data.streams):
        among = 0.0
        if move.sides == BOTH:
            among = _net_flow(data, move, data.flow, COLLECT, move.node, stream)
            if move.partner != NO_NODE:
                among -= _net_flow(data, move, data.flow, COLLECT, move.partner, stream)
        state.moved_flow[AMONG_MOVED, 0, stream] = among


@inline
def _note_flow_with_centrals(data: KernelData, state: State, move: Exchange) -> None:
    """Note what the moved nodes send to, and receive from, the nodes under each central hub."""
    for central in open_hubs(state, CENTRAL):
        for stream in range(data.streams):
            sent = _net_flow(data, move, state.flow_by_central, DELIVER, central, stream)
            state.moved_flow[COLLECT, central, stream] = _side_factor(move, COLLECT) * sent
            received = _net_flow(data, move, state.flow_by_central, COLLECT, central, stream)
            state.moved_flow[DELIVER, central, stream] = _side_factor(move, DELIVER) * received


@inline
def _stage_hub_and_feeder(data: KernelData, state: State, move: Exchange, hub: int, sign: float) -> None:
    """Stage the load and the feeder link of the hub that the node joins, with `sign` 1, or leaves, with -1."""
    collect_factor = sign * _side_factor(move, COLLECT)
    deliver_factor = sign * _side_factor(move, DELIVER)
    partner_parcels = 0.0 if move.partner == NO_NODE else data.parcels[COLLECT, move.partner]
    collected = collect_factor * (data.parcels[COLLECT, move.node] - partner_parcels)
    stage_hub(state, hub, collected, collected)
    if state.layout[PARENT, hub] == hub or data.lanes:  # with lanes, feeder links are staged as parts of routes
        return
    row = stage_link(state, UP, hub, state.layout[PARENT, hub])
    for stream in range(data.streams):
        local = 0.0
        if data.local_sorting:
            sent = _net_flow(data, move, state.flow_by_hub, DELIVER, hub, stream)
            received = _net_flow(data, move, state.flow_by_hub, COLLECT, hub, stream)
            local = collect_factor * sent + deliver_factor * received + state.moved_flow[AMONG_MOVED, 0, stream]
        up = collect_factor * _net_volume(data, move, COLLECT, stream) - local
        down = deliver_factor * _net_volume(data, move, DELIVER, stream) - local
        stage_parcels(state, row, stream, up, down)


@inline
def _flow_with_hub(data: KernelData, state: State, move: Exchange, side: int, hub: int, amounts: Floats) -> None:
    """Fill `amounts` [stream] with what the moved nodes send to a hub, on the side COLLECT, or receive from it."""
    for stream in range(data.streams):
        flow = _net_flow(data, move, state.flow_by_hub, 1 - side, hub, stream)
        # The side COLLECT moves first, so by now the parcels among the moved nodes start at the new hub.
        if side == DELIVER and hub == move.new_hub:
            flow += state.moved_flow[AMONG_MOVED, 0, stream]
        elif side == DELIVER and hub == move.old_hub:
            flow -= state.moved_flow[AMONG_MOVED, 0, stream]
        amounts[stream] = flow


@kernel
def _change_hub_pair_flows(data: KernelData, state: State, move: Exchange, only_stage: bool) -> None:
    """Stage, or else book, what an exchange changes in its two hubs' flows with every hub. This needs direct lanes."""
    amounts = state.moved_flow[COLLECT, 0]  # working space, since with lanes no flows with central hubs are noted
    for other in open_hubs(state, ANY_TIER):
        for side in range(2):
            if not has_side(move.sides, side):
                continue
            _flow_with_hub(data, state, move, side, other, amounts)
            for hub, sign in ((move.old_hub, -1.0), (move.new_hub, 1.0)):
                collect_hub, deliver_hub = (hub, other) if side == COLLECT else (other, hub)
                if only_stage:
                    route = state.layout[ROUTES + collect_hub, deliver_hub]
                    stage_route(data, state, collect_hub, deliver_hub, route, sign, amounts)
                else:
                    for stream in range(data.streams):
                        state.hub_pair_flow[collect_hub, deliver_hub, stream] += sign * amounts[stream]
