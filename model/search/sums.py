"""The running sums that let a move be priced without looking at every pair."""

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, CENTRAL, COLLECT, DELIVER, DIRECT, SMALL, UP, KernelData
from model.kernels.links import WHOLE, leg_between, link_cost
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB
from model.search.rules.hub_capacity import hub_cost
from model.search.state import ANY, LANES, PARENT, SKIPS, VOLUME, State, stops, tier_of


@kernel
def _transfer(table: Floats, old: int, new: int, amounts: Floats) -> None:
    if old != new and old != NO_HUB:
        row = table[old]
        for k in range(len(amounts)):
            row[k] -= amounts[k]
    if old != new and new != NO_HUB:
        row = table[new]
        for k in range(len(amounts)):
            row[k] += amounts[k]


@inline
def assign(d: KernelData, s: State, node: int, side: int, hub: int) -> None:
    """Like `set_parent`, this keeps the sums by node. Links and loads are left to `refresh` or to a staged move."""
    old = s.layout[side, node]
    _transfer(s.by_hub[side], old, hub, d.flow[side, node])
    _transfer(
        s.by_central[side],
        NO_HUB if old == NO_HUB else s.layout[PARENT, old],
        s.layout[PARENT, hub],
        d.flow[side, node],
    )
    s.layout[side, node] = hub


@inline
def set_parent(s: State, hub: int, parent: int) -> None:
    for side in range(2):
        _transfer(s.by_central[side], s.layout[PARENT, hub], parent, s.by_hub[side, hub])
    s.layout[PARENT, hub] = parent


@kernel
def list_hubs(s: State) -> None:
    s.open[SMALL] = s.open[CENTRAL] = s.open[ANY] = 0
    for node in range(len(s.load)):
        if s.layout[PARENT, node] != NO_HUB:
            tier = tier_of(s, node)
            s.hubs[tier, s.open[tier]] = s.hubs[ANY, s.open[ANY]] = node
            s.open[tier] += 1
            s.open[ANY] += 1


@kernel
def adopt(d: KernelData, s: State, layout: Ints) -> None:
    for node in range(len(s.load)):
        if s.layout[PARENT, node] != layout[PARENT, node]:
            set_parent(s, node, layout[PARENT, node])
    for side in range(2):
        for node in range(len(s.load)):
            if s.layout[side, node] != layout[side, node]:
                assign(d, s, node, side, layout[side, node])
    list_hubs(s)
    copy_skips(d, s, layout, s.layout)


@kernel
def copy_skips(d: KernelData, s: State, source: Ints, target: Ints) -> None:
    """Among the hubs that are open now."""
    hubs = s.hubs[ANY, : s.open[ANY] * d.lanes]
    for first in hubs:
        for last in hubs:
            target[SKIPS + first, last] = source[SKIPS + first, last]


@kernel
def cost_of_link(d: KernelData, s: State, leg: int, first: int, second: int, penalty: float) -> float:
    cost, steep = 0.0, WHOLE if penalty == np.inf else s.steep[leg]
    for c in range(d.streams):
        cost += link_cost(
            d, leg, first, second, c, s.carried[first, second, c], s.carried[second, first, c], penalty, steep
        )
    return cost


@kernel
def price_link(d: KernelData, s: State, leg: int, first: int, second: int) -> None:
    s.link_now[first, second] = s.link_now[second, first] = cost_of_link(d, s, leg, first, second, s.penalty[VOLUME])


@inline
def _empty_hubs_and_links(d: KernelData, s: State) -> None:
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            s.load[hub] = s.visits[hub] = 0.0
            for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
                if tier == CENTRAL or central == s.layout[PARENT, hub]:
                    for c in range(d.streams):
                        s.carried[hub, central, c] = s.carried[central, hub, c] = 0.0


@inline
def _route(d: KernelData, s: State, node: int) -> None:
    """What a node sends goes up and across, and what it receives comes down, less what stays at its hub."""
    first, last = s.layout[COLLECT, node], s.layout[DELIVER, node]
    above_first, above_last = s.layout[PARENT, first], s.layout[PARENT, last]
    s.load[first] += d.total[COLLECT, node]
    s.visits[first] += d.total[COLLECT, node]
    for c in range(d.streams):
        at = node * d.streams + c
        local = s.by_hub[DELIVER, first, at] if d.local_sorting else 0.0
        s.carried[first, above_first, c] += d.volume[COLLECT, node, c] - local
        s.carried[above_first, first, c] -= local
        s.carried[above_last, last, c] += d.volume[DELIVER, node, c]
        for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
            s.carried[above_first, central, c] += s.by_central[DELIVER, central, at]


@kernel
def _book_link(d: KernelData, s: State, leg: int, first: int, second: int) -> None:
    price_link(d, s, leg, first, second)
    for c in range(d.streams):
        there, back = d.counted[c] * s.carried[first, second, c], d.counted[c] * s.carried[second, first, c]
        s.visits[second] += there
        s.visits[first] += back
        s.load[second] += d.counts_transit * there
        s.load[first] += d.counts_transit * back


@inline
def _sum_between_hubs(d: KernelData, s: State) -> None:
    hubs = s.hubs[ANY, : s.open[ANY]]
    for first in hubs:
        s.load[first] = 0.0
        for last in hubs:
            for c in range(d.streams):
                s.between[first, last, c] = s.carried[first, last, c] = 0.0
    for node in range(len(s.load)):
        s.load[s.layout[COLLECT, node]] += d.total[COLLECT, node]
    for last in hubs:
        s.visits[last], sent = s.load[last], s.by_hub[DELIVER, last]
        for node in range(len(s.load)):
            for c in range(d.streams):
                s.between[s.layout[COLLECT, node], last, c] += sent[node * d.streams + c]


@kernel
def _route_by_lanes(d: KernelData, s: State) -> None:
    """Each pair of hubs sends its parcels its own way. Also lists and books the direct links."""
    _sum_between_hubs(d, s)
    hubs, parent, s.counter[LANES] = s.hubs[ANY, : s.open[ANY]], s.layout[PARENT], 0
    for first in hubs:
        for last in hubs:
            one, other = stops(d, s, first, last, s.layout[SKIPS + first, last])
            for c in range(d.streams):
                s.carried[first, one, c] += s.between[first, last, c]
                s.carried[one, other, c] += s.between[first, last, c]
                s.carried[other, last, c] += s.between[first, last, c]
            if first < last and leg_between(parent, first, last) == DIRECT:
                s.lane[s.counter[LANES], 0], s.lane[s.counter[LANES], 1] = first, last
                s.counter[LANES] += 1
    for k in range(s.counter[LANES]):
        _book_link(d, s, DIRECT, s.lane[k, 0], s.lane[k, 1])


@kernel
def refresh(d: KernelData, s: State) -> None:
    """Work out all links and loads, and their costs, from the sums by node."""
    if d.lanes:
        _route_by_lanes(d, s)
    else:
        _empty_hubs_and_links(d, s)
        for node in range(len(s.load)):
            _route(d, s, node)
    for hub in s.hubs[SMALL, : s.open[SMALL]]:
        _book_link(d, s, UP, hub, s.layout[PARENT, hub])
    for position in range(s.open[CENTRAL]):
        for earlier in s.hubs[CENTRAL, :position]:
            _book_link(d, s, BACKBONE, earlier, s.hubs[CENTRAL, position])
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            s.hub_now[hub] = hub_cost(d, hub, tier, s.load[hub], s.visits[hub], s.penalty[VOLUME])


@kernel
def total_cost(d: KernelData, s: State, penalty: float) -> float:
    """With an infinite penalty this is the true cost, or inf for a layout that breaks a limit."""
    cost = 0.0
    for side in range(2):
        for node in range(len(s.load)):
            hub = s.layout[side, node]
            cost += d.access[side, node, hub]
            if d.barred and d.access_excess[side, node, hub] > 0:
                cost += penalty * d.access_excess[side, node, hub]
    for hub in s.hubs[SMALL, : s.open[SMALL]]:
        cost += hub_cost(d, hub, SMALL, s.load[hub], s.visits[hub], penalty) + cost_of_link(
            d, s, UP, hub, s.layout[PARENT, hub], penalty
        )
    for position in range(s.open[CENTRAL]):
        hub = s.hubs[CENTRAL, position]
        cost += hub_cost(d, hub, CENTRAL, s.load[hub], s.visits[hub], penalty)
        for earlier in s.hubs[CENTRAL, :position]:
            cost += cost_of_link(d, s, BACKBONE, earlier, hub, penalty)
    for k in range(s.counter[LANES]):
        cost += cost_of_link(d, s, DIRECT, s.lane[k, 0], s.lane[k, 1], penalty)
    return cost
