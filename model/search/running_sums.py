"""The running sums that let a move be priced without visiting every pair of nodes.

There are two layers. `assign` and `set_parent` always keep the flows by node up to date. The loads and costs of links
and hubs follow from those: `refresh` works them out afresh, and a committed move updates the few that it changes.
"""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, CENTRAL, COLLECT, DELIVER, DIRECT, SMALL, UP, KernelData
from model.kernels.links import INFINITELY_STEEP, leg_between, link_cost
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB
from model.search.rules.hub_capacity import hub_cost
from model.search.rules.penalties import measure_global_rules
from model.search.state import (
    ANY_TIER,
    LANES,
    PARENT,
    ROUTES,
    VOLUME,
    State,
    node_count,
    open_hubs,
    route_stops,
    tier_of,
)


@kernel
def _transfer(table: Floats, old_hub: int, new_hub: int, amounts: Floats) -> None:
    """Move amounts from one hub's row of a table to another's. Either hub may be NO_HUB."""
    if old_hub == new_hub:
        return
    if old_hub != NO_HUB:
        row = table[old_hub]
        for k in range(len(amounts)):
            row[k] -= amounts[k]
    if new_hub != NO_HUB:
        row = table[new_hub]
        for k in range(len(amounts)):
            row[k] += amounts[k]


@inline
def assign(data: KernelData, state: State, node: int, side: int, hub: int) -> None:
    """Allocate a node to a hub on one side, and update the flows by node."""
    old_hub = state.layout[side, node]
    old_central = NO_HUB if old_hub == NO_HUB else state.layout[PARENT, old_hub]
    _transfer(state.flow_by_hub[side], old_hub, hub, data.flow[side, node])
    _transfer(state.flow_by_central[side], old_central, state.layout[PARENT, hub], data.flow[side, node])
    state.layout[side, node] = hub


@inline
def set_parent(state: State, hub: int, parent: int) -> None:
    """Give a hub a parent, or NO_HUB to close it, and update the flows by node."""
    for side in range(2):
        _transfer(state.flow_by_central[side], state.layout[PARENT, hub], parent, state.flow_by_hub[side, hub])
    state.layout[PARENT, hub] = parent


@kernel
def list_hubs(state: State) -> None:
    """Rebuild the lists of open hubs from the layout."""
    state.open_count[:] = 0
    for node in range(node_count(state)):
        if state.layout[PARENT, node] != NO_HUB:
            tier = tier_of(state, node)
            state.hubs[tier, state.open_count[tier]] = node
            state.open_count[tier] += 1
            state.hubs[ANY_TIER, state.open_count[ANY_TIER]] = node
            state.open_count[ANY_TIER] += 1


@kernel
def load_layout(data: KernelData, state: State, layout: Ints) -> None:
    """Make a layout the state's own, and update the flows by node wherever the two differ."""
    for node in range(node_count(state)):
        if state.layout[PARENT, node] != layout[PARENT, node]:
            set_parent(state, node, layout[PARENT, node])
    for side in range(2):
        for node in range(node_count(state)):
            if state.layout[side, node] != layout[side, node]:
                assign(data, state, node, side, layout[side, node])
    list_hubs(state)
    _copy_routes(data, state, layout, state.layout)


@kernel
def save_layout(data: KernelData, state: State, layout: Ints) -> None:
    """Copy the state's layout into `layout`."""
    _copy_routes(data, state, state.layout, layout)
    for row in range(ROUTES):
        for node in range(node_count(state)):
            layout[row, node] = state.layout[row, node]


@kernel
def _copy_routes(data: KernelData, state: State, source: Ints, target: Ints) -> None:
    """Copy the routes among the hubs that are open now from one layout to another."""
    if not data.lanes:
        return
    hubs = open_hubs(state, ANY_TIER)
    for collect_hub in hubs:
        for deliver_hub in hubs:
            target[ROUTES + collect_hub, deliver_hub] = source[ROUTES + collect_hub, deliver_hub]


@kernel
def _cost_at_present_loads(data: KernelData, state: State, leg: int, first: int, second: int, penalty: float) -> float:
    """Return the cost of a link over all streams. An infinite penalty asks for the true cost, with whole trucks."""
    steepness = INFINITELY_STEEP if penalty == np.inf else state.steepness[leg]
    cost = 0.0
    for stream in range(data.streams):
        there = state.arc_load[first, second, stream]
        back = state.arc_load[second, first, stream]
        cost += link_cost(data, leg, first, second, stream, there, back, penalty, steepness)
    return cost


@kernel
def update_link_cost(data: KernelData, state: State, leg: int, first: int, second: int) -> None:
    """Store what a link costs at its present loads."""
    cost = _cost_at_present_loads(data, state, leg, first, second, state.penalty[VOLUME])
    state.link_cost[first, second] = cost
    state.link_cost[second, first] = cost


@inline
def update_hub_cost(data: KernelData, state: State, hub: int) -> None:
    """Store what a hub costs at its present load."""
    tier = tier_of(state, hub)
    state.hub_cost[hub] = hub_cost(data, hub, tier, state.hub_load[hub], state.hub_visits[hub], state.penalty[VOLUME])


@inline
def _clear_loads(data: KernelData, state: State) -> None:
    """Empty the open hubs, and their feeder and backbone links."""
    for tier in range(2):
        for hub in open_hubs(state, tier):
            state.hub_load[hub] = 0.0
            state.hub_visits[hub] = 0.0
            for central in open_hubs(state, CENTRAL):
                if tier == CENTRAL or central == state.layout[PARENT, hub]:
                    for stream in range(data.streams):
                        state.arc_load[hub, central, stream] = 0.0
                        state.arc_load[central, hub, stream] = 0.0


@inline
def _route_node(data: KernelData, state: State, node: int) -> None:
    """Add a node's parcels. What it sends goes up and across, and what it receives comes down, less what is local."""
    collect_hub = state.layout[COLLECT, node]
    deliver_hub = state.layout[DELIVER, node]
    collect_parent = state.layout[PARENT, collect_hub]
    deliver_parent = state.layout[PARENT, deliver_hub]
    state.hub_load[collect_hub] += data.parcels[COLLECT, node]
    state.hub_visits[collect_hub] += data.parcels[COLLECT, node]
    for stream in range(data.streams):
        column = node * data.streams + stream
        local = state.flow_by_hub[DELIVER, collect_hub, column] if data.local_sorting else 0.0
        state.arc_load[collect_hub, collect_parent, stream] += data.volume[COLLECT, node, stream] - local
        state.arc_load[collect_parent, collect_hub, stream] -= local
        state.arc_load[deliver_parent, deliver_hub, stream] += data.volume[DELIVER, node, stream]
        for central in open_hubs(state, CENTRAL):
            state.arc_load[collect_parent, central, stream] += state.flow_by_central[DELIVER, central, column]


@kernel
def _account_for_link(data: KernelData, state: State, leg: int, first: int, second: int) -> None:
    """Price a link, and add the parcels that arrive over it to the hubs at its ends."""
    update_link_cost(data, state, leg, first, second)
    for stream in range(data.streams):
        at_second = data.counted[stream] * state.arc_load[first, second, stream]
        at_first = data.counted[stream] * state.arc_load[second, first, stream]
        state.hub_visits[second] += at_second
        state.hub_visits[first] += at_first
        if data.counts_transit:
            state.hub_load[second] += at_second
            state.hub_load[first] += at_first


@inline
def _sum_hub_pair_flows(data: KernelData, state: State) -> None:
    """Work out what each hub collects and sends to each other hub, and empty all arcs between hubs."""
    hubs = open_hubs(state, ANY_TIER)
    for collect_hub in hubs:
        state.hub_load[collect_hub] = 0.0
        for deliver_hub in hubs:
            for stream in range(data.streams):
                state.hub_pair_flow[collect_hub, deliver_hub, stream] = 0.0
                state.arc_load[collect_hub, deliver_hub, stream] = 0.0
    for node in range(node_count(state)):
        state.hub_load[state.layout[COLLECT, node]] += data.parcels[COLLECT, node]
    for deliver_hub in hubs:
        state.hub_visits[deliver_hub] = state.hub_load[deliver_hub]
        sent_to_hub = state.flow_by_hub[DELIVER, deliver_hub]
        for node in range(node_count(state)):
            collect_hub = state.layout[COLLECT, node]
            for stream in range(data.streams):
                state.hub_pair_flow[collect_hub, deliver_hub, stream] += sent_to_hub[node * data.streams + stream]


@kernel
def _route_hub_pairs(data: KernelData, state: State) -> None:
    """Send the parcels of each pair of hubs along its own route, and list the direct lanes."""
    _sum_hub_pair_flows(data, state)
    hubs = open_hubs(state, ANY_TIER)
    parent = state.layout[PARENT]
    state.counter[LANES] = 0
    for collect_hub in hubs:
        for deliver_hub in hubs:
            route = state.layout[ROUTES + collect_hub, deliver_hub]
            first_stop, second_stop = route_stops(data, state, collect_hub, deliver_hub, route)
            for stream in range(data.streams):
                flow = state.hub_pair_flow[collect_hub, deliver_hub, stream]
                state.arc_load[collect_hub, first_stop, stream] += flow
                state.arc_load[first_stop, second_stop, stream] += flow
                state.arc_load[second_stop, deliver_hub, stream] += flow
            if collect_hub < deliver_hub and leg_between(parent, collect_hub, deliver_hub) == DIRECT:
                state.lanes[state.counter[LANES], 0] = collect_hub
                state.lanes[state.counter[LANES], 1] = deliver_hub
                state.counter[LANES] += 1


@kernel
def refresh(data: KernelData, state: State) -> None:
    """Work out the loads and costs of all links and hubs from the flows by node, and measure the global rules."""
    if data.lanes:
        _route_hub_pairs(data, state)
    else:
        _clear_loads(data, state)
        for node in range(node_count(state)):
            _route_node(data, state, node)
    for lane in range(state.counter[LANES]):
        _account_for_link(data, state, DIRECT, state.lanes[lane, 0], state.lanes[lane, 1])
    for hub in open_hubs(state, SMALL):
        _account_for_link(data, state, UP, hub, state.layout[PARENT, hub])
    centrals = open_hubs(state, CENTRAL)
    for position in range(len(centrals)):
        for earlier in centrals[:position]:
            _account_for_link(data, state, BACKBONE, earlier, centrals[position])
    for hub in open_hubs(state, ANY_TIER):
        update_hub_cost(data, state, hub)
    if data.has_global_rules:
        measure_global_rules(data, state)


@kernel
def total_cost(data: KernelData, state: State, penalty: float) -> float:
    """Return the cost of the layout, with `penalty` on each parcel over a limit, and none for the global rules.

    With an infinite penalty this is the true cost, or infinity for a layout that exceeds a limit on volume.
    """
    cost = 0.0
    for side in range(2):
        for node in range(node_count(state)):
            hub = state.layout[side, node]
            cost += data.access[side, node, hub]
            if data.has_access_excess and data.access_excess[side, node, hub] > 0:
                cost += penalty * data.access_excess[side, node, hub]
    for hub in open_hubs(state, SMALL):
        own_cost = hub_cost(data, hub, SMALL, state.hub_load[hub], state.hub_visits[hub], penalty)
        cost += own_cost + _cost_at_present_loads(data, state, UP, hub, state.layout[PARENT, hub], penalty)
    centrals = open_hubs(state, CENTRAL)
    for position in range(len(centrals)):
        hub = centrals[position]
        cost += hub_cost(data, hub, CENTRAL, state.hub_load[hub], state.hub_visits[hub], penalty)
        for earlier in centrals[:position]:
            cost += _cost_at_present_loads(data, state, BACKBONE, earlier, hub, penalty)
    for lane in range(state.counter[LANES]):
        cost += _cost_at_present_loads(data, state, DIRECT, state.lanes[lane, 0], state.lanes[lane, 1], penalty)
    return cost
