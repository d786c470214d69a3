"""`max_trucks` and `max_co2_kg`, which differ only in their measure: TRUCKS or CO2.

A cap is held against the least that the layout could use. Which trucks really run is decided when it is sized.
"""

import numpy as np

from model.costing.links import BACK, THERE
from model.costing.trucks import CO2, TRUCKS
from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, CENTRAL, DIRECT, SMALL, UP, KernelData
from model.kernels.links import INFINITELY_STEEP, trucks
from model.search.state import (
    CAPS,
    LANES,
    NO_NODE,
    PARENT,
    STAGED_LINKS,
    Exchange,
    State,
    has_side,
    node_count,
    open_hubs,
)

_MEASURES = 2
_UNSTAGED = -1


@inline
def over_cap(data: KernelData, state: State, measure: int) -> float:
    """Return the trucks or the kg by which the layout exceeds a cap."""
    return float(max(state.usage[CAPS + measure] - data.cap[measure], 0.0))


@inline
def cap_penalty(data: KernelData, state: State) -> float:
    """Return what the layout pays for exceeding both caps."""
    for_trucks = state.penalty[CAPS + TRUCKS] * over_cap(data, state, TRUCKS)
    for_co2 = state.penalty[CAPS + CO2] * over_cap(data, state, CO2)
    return float(for_trucks + for_co2)


@inline
def cap_usage(state: State) -> tuple[float, float]:
    """Return the trucks and the CO2 that are counted now, for `restore_cap_usage`."""
    return state.usage[CAPS + TRUCKS], state.usage[CAPS + CO2]


@inline
def restore_cap_usage(state: State, usage: tuple[float, float]) -> None:
    """Take back what was counted for a move that is not made."""
    state.usage[CAPS + TRUCKS], state.usage[CAPS + CO2] = usage


@kernel
def _link_usage(data: KernelData, state: State, measure: int, leg: int, first: int, second: int, row: int) -> float:
    """Return what a link uses after the change in a row of the staged links, or now if the row is _UNSTAGED."""
    usage = 0.0
    for stream in range(data.streams):
        there = state.arc_load[first, second, stream]
        back = state.arc_load[second, first, stream]
        if row != _UNSTAGED:
            there += state.staged_parcels[row, THERE, stream]
            back += state.staged_parcels[row, BACK, stream]
        usage += trucks(data, measure, leg, first, second, stream, there, back, INFINITELY_STEEP)
    return usage


@inline
def _layout_usage(data: KernelData, state: State, measure: int) -> float:
    usage = 0.0
    for node in range(node_count(state)):
        for side in range(2):
            usage += data.access_use[measure, side, node, state.layout[side, node]]
    for hub in open_hubs(state, SMALL):
        usage += _link_usage(data, state, measure, UP, hub, state.layout[PARENT, hub], _UNSTAGED)
    centrals = open_hubs(state, CENTRAL)
    for position in range(len(centrals)):
        for earlier in centrals[:position]:
            usage += _link_usage(data, state, measure, BACKBONE, earlier, centrals[position], _UNSTAGED)
    for lane in range(state.counter[LANES]):
        usage += _link_usage(data, state, measure, DIRECT, state.lanes[lane, 0], state.lanes[lane, 1], _UNSTAGED)
    return usage


@kernel
def recount_caps(data: KernelData, state: State) -> None:
    """Count afresh what the whole layout uses of each measure that has a cap."""
    for measure in range(_MEASURES):
        if data.cap[measure] < np.inf:
            state.usage[CAPS + measure] = _layout_usage(data, state, measure)


@kernel
def count_staged_links(data: KernelData, state: State) -> None:
    """Add what the staged move changes on the links between hubs."""
    for measure in range(_MEASURES):
        if data.cap[measure] == np.inf:
            continue
        for row in range(state.counter[STAGED_LINKS]):
            leg = state.staged_links[row, 0]
            first = state.staged_links[row, 1]
            second = state.staged_links[row, 2]
            after = _link_usage(data, state, measure, leg, first, second, row)
            before = _link_usage(data, state, measure, leg, first, second, _UNSTAGED)
            state.usage[CAPS + measure] += after - before


@inline
def count_access_links(data: KernelData, state: State, move: Exchange) -> None:
    """Add what an exchange changes on the access links."""
    if not data.has_caps:
        return
    for measure in range(_MEASURES):
        for side in range(2):
            if has_side(move.sides, side):
                usage = data.access_use[measure, side]
                state.usage[CAPS + measure] += usage[move.node, move.new_hub] - usage[move.node, move.old_hub]
                if move.partner != NO_NODE:
                    state.usage[CAPS + measure] += usage[move.partner, move.old_hub] - usage[move.partner, move.new_hub]
