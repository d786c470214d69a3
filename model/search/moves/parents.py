"""The move in which a small hub changes parents, with all its nodes. It is for instances without direct lanes."""

from model.kernels.compiling import inline, kernel
from model.kernels.data import CENTRAL, COLLECT, DELIVER, UP, KernelData
from model.search.moves.staging import begin_move, commit_move, price_move, stage_backbone, stage_link, stage_parcels
from model.search.rules.penalties import accept_parent
from model.search.running_sums import set_parent
from model.search.state import AMONG_MOVED, PARENT, State, node_count, open_hubs


@kernel
def try_parents(data: KernelData, state: State, hub: int, threshold: float) -> bool:
    """Give a small hub the first other parent that adds less than `threshold` to the penalised cost.

    Return whether there was one.
    """
    old_parent = state.layout[PARENT, hub]
    _note_flow_of_hub(data, state, hub)
    for new_parent in open_hubs(state, CENTRAL):
        if new_parent == old_parent:
            continue
        _stage_parent(data, state, hub, old_parent, new_parent)
        change = price_move(data, state)
        if data.has_global_rules:
            accepted = accept_parent(data, state, hub, new_parent, threshold - change)
        else:
            accepted = change < threshold
        if accepted:
            commit_move(data, state)
            set_parent(state, hub, new_parent)
            return True
    return False


@inline
def _note_flow_of_hub(data: KernelData, state: State, hub: int) -> None:
    """Fill `State.moved_flow` for all the nodes that a hub serves."""
    centrals = open_hubs(state, CENTRAL)
    moved = state.moved_flow
    for stream in range(data.streams):
        moved[AMONG_MOVED, 0, stream] = 0.0
        for central in centrals:
            moved[COLLECT, central, stream] = 0.0
            moved[DELIVER, central, stream] = 0.0
    for side in range(2):
        for node in range(node_count(state)):
            if state.layout[side, node] != hub:
                continue
            for stream in range(data.streams):
                column = node * data.streams + stream
                if side == COLLECT:
                    moved[AMONG_MOVED, 0, stream] += state.flow_by_hub[DELIVER, hub, column]
                for central in centrals:
                    moved[side, central, stream] += state.flow_by_central[1 - side, central, column]


@inline
def _stage_parent(data: KernelData, state: State, hub: int, old_parent: int, new_parent: int) -> None:
    begin_move(state)
    old_row = stage_link(state, UP, hub, old_parent)
    new_row = stage_link(state, UP, hub, new_parent)
    # The new feeder link is not in use, so its stored cost and loads are stale and must be cleared.
    state.link_cost[hub, new_parent] = 0.0
    for stream in range(data.streams):
        state.arc_load[hub, new_parent, stream] = 0.0
        state.arc_load[new_parent, hub, stream] = 0.0
        up = state.arc_load[hub, old_parent, stream]
        down = state.arc_load[old_parent, hub, stream]
        stage_parcels(state, old_row, stream, -up, -down)
        stage_parcels(state, new_row, stream, up, down)
    stage_backbone(data, state, old_parent, new_parent)
