"""Optimistic estimates of what an exchange adds to the cost.

Most exchanges would not pay even so, and the descent never prices those exactly. The estimates are not strict bounds.
"""

import numpy as np

from model.costing.trucks import MONEY
from model.kernels.compiling import inline
from model.kernels.data import (
    BACKBONE,
    COLLECT,
    DELIVER,
    DOWN,
    FLEET_PER_KM,
    FLEET_PER_KM_BACK,
    FLEET_PER_TRIP,
    UP,
    KernelData,
)
from model.search.moves.exchanges import access_change
from model.search.rules.hub_capacity import hub_cost
from model.search.state import PARENT, VOLUME, State, has_side, node_count, tier_of


@inline
def moved_load(data: KernelData, node: int, sides: int) -> float:
    """Return the load that a node takes from one hub to another when it moves on these sides."""
    load = data.parcels[COLLECT, node] if has_side(sides, COLLECT) else 0.0
    if has_side(sides, DELIVER) and data.counts_transit:
        load += data.parcels[DELIVER, node]
    return float(load)


@inline
def transport_estimate(data: KernelData, state: State, node: int, sides: int, old_hub: int, new_hub: int) -> float:
    """Estimate what moving a node adds to the cost of transport, in full trucks and if all goes well."""
    old_parent = state.layout[PARENT, old_hub]
    new_parent = state.layout[PARENT, new_hub]
    up = data.unit_cost[UP, new_hub, new_parent]
    down = data.unit_cost[DOWN, new_parent, new_hub]
    estimate = access_change(data, state, node, sides, old_hub, new_hub)
    for side in range(2):
        if not has_side(sides, side):
            continue
        if data.lanes:  # its parcels go on in all directions, so only some save the way between the two hubs
            per_parcel = -0.5 * data.unit_cost[UP, old_hub, new_hub]
        elif side == COLLECT:
            per_parcel = up - data.unit_cost[UP, old_hub, old_parent] - data.unit_cost[BACKBONE, old_parent, new_parent]
        else:
            per_parcel = (
                down - data.unit_cost[DOWN, old_parent, old_hub] - data.unit_cost[BACKBONE, new_parent, old_parent]
            )
        estimate += data.parcels[side, node] * per_parcel
        if up + down > 0:  # parcels that turn round at the new hub save its feeder link
            for stream in range(data.streams):
                local = state.flow_by_hub[1 - side, new_hub, node * data.streams + stream]
                estimate -= (up + down) * data.counted[stream] * local
    return float(estimate)


@inline
def hub_estimate(data: KernelData, state: State, old_hub: int, new_hub: int, load: float) -> float:
    """Estimate what moving a load between two hubs adds to their cost, less the trucks that rounding may save.

    A negative load goes the other way. The estimate is minus infinity where every move must be priced.
    """
    if not data.lumpy:
        return 0.0
    if data.has_arc_limits or node_count(state) <= state.tuning.few_nodes:
        return -np.inf
    giver, taker = (new_hub, old_hub) if load < 0 else (old_hub, new_hub)
    load = abs(load)
    fewer_visits = load if data.counts_transit else 2 * load
    estimate = _hub_cost_change(
        data, state, giver, state.hub_load[giver] - load, state.hub_visits[giver] - fewer_visits
    )
    gained = 0.5 * load if data.counts_transit else load  # up to half of it may pass that hub already
    # No handling is added there, since the central hubs may save as much.
    estimate += _hub_cost_change(data, state, taker, state.hub_load[taker] + gained, state.hub_visits[taker])
    return estimate - _rounding_gain(data, state, giver, taker)


@inline
def _hub_cost_change(data: KernelData, state: State, hub: int, load: float, visits: float) -> float:
    return float(hub_cost(data, hub, tier_of(state, hub), load, visits, state.penalty[VOLUME]) - state.hub_cost[hub])


@inline
def _rounding_gain(data: KernelData, state: State, hub: int, other_hub: int) -> float:
    """Return the price of the trucks that luck may save on the longer of two hubs' feeder links.

    The first type of truck of the first stream stands for all.
    """
    km = max(data.km[hub, state.layout[PARENT, hub]], data.km[other_hub, state.layout[PARENT, other_hub]])
    per_km = data.fleet[MONEY, UP, 0, 0, FLEET_PER_KM] + data.fleet[MONEY, UP, 0, 0, FLEET_PER_KM_BACK]
    trips = 1 if data.round_trips else state.tuning.trucks_saved_by_rounding  # a round trip is two trucks already
    return float(trips * (data.fleet[MONEY, UP, 0, 0, FLEET_PER_TRIP] + per_km * km))
