"""A layout with the running sums that let a move be priced without looking at every pair."""

from typing import NamedTuple

import numpy as np

from model.kernels.compiling import inline, kernel
from model.kernels.flat import BACKBONE, CENTRAL, COLLECT, DELIVER, DOWN, SMALL, UP, Flat
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import NO_HUB
from model.search.costs import arc_cost, hub_cost

PARENT = 2  # a layout is an array [COLLECT | DELIVER | PARENT, node]
ARCS, TOUCHED, HEAD, QUEUED, RANDOM = range(5)  # the counters
VOLUME, CAPS, HOURS, RULES = 0, 1, 3, 4  # a cap's rule is CAPS + its measure


class State(NamedTuple):
    layout: Ints
    hubs: Ints  # [tier, k]: the open hubs
    open: Ints  # [tier]: how many
    # [side, hub, node x commodity]: what each node receives from, or sends to, the nodes that a hub serves on a side
    by_hub: Floats
    by_central: Floats  # the same for all nodes under a central hub
    carried: Floats  # [origin, destination, commodity], on trunk arcs
    arc_now: Floats  # [origin, destination]: their cost
    load: Floats
    hub_now: Floats
    penalty: Floats  # [rule]: the price of a parcel over a limit, of a truck or a kg over a cap, and of an hour late
    amount: Floats  # [rule]: all trucks, all CO2, all lateness
    reach: Floats  # [side, node]: hours between a node and its central hub
    farthest: Floats  # [side, central hub]: no reach under it is longer
    late: Floats  # [side, node]: the lateness of its pairs
    # A move is staged as changes to arcs and loads, then priced, and perhaps made.
    staged_arc: Ints  # [k, leg | origin | destination]
    staged_parcels: Floats  # [k, commodity]
    staged_load: Floats  # [hub]
    touched: Ints
    is_touched: Flags
    moved: Floats  # [side or both, hub, commodity]: traffic between what moves and what stays
    queue: Ints  # nodes worth another look
    is_queued: Flags
    was_queued: Flags
    counter: Ints


def empty_state(data: Flat, seed: int) -> State:
    size, kinds = len(data.must_open), data.kinds
    counter = np.zeros(5, dtype=np.int64)
    counter[RANDOM] = np.random.default_rng(seed).integers(1, 2**31 - 1)
    return State(
        layout=np.full((3, size), NO_HUB),
        hubs=np.zeros((2, size), dtype=np.int64),
        open=np.zeros(2, dtype=np.int64),
        by_hub=np.zeros((2, size, size * kinds)),
        by_central=np.zeros((2, size, size * kinds)),
        carried=np.zeros((size, size, kinds)),
        arc_now=np.zeros((size, size)),
        load=np.zeros(size),
        hub_now=np.zeros(size),
        penalty=np.zeros(RULES),
        amount=np.zeros(RULES),
        reach=np.zeros((2, size)),
        farthest=np.zeros((2, size)),
        late=np.zeros((2, size)),
        staged_arc=np.zeros((4 * size + 8, 3), dtype=np.int64),
        staged_parcels=np.zeros((4 * size + 8, kinds)),
        staged_load=np.zeros(size),
        touched=np.zeros(size, dtype=np.int64),
        is_touched=np.zeros(size, dtype=bool),
        moved=np.zeros((3, size, kinds)),
        queue=np.zeros(size, dtype=np.int64),
        is_queued=np.zeros(size, dtype=bool),
        was_queued=np.zeros(size, dtype=bool),
        counter=counter,
    )


@inline
def chance(s: State) -> float:
    """Uniform in (0, 1). Park and Miller's generator, which never overflows and so runs uncompiled too."""
    s.counter[RANDOM] = s.counter[RANDOM] * 48271 % 2147483647
    return float(s.counter[RANDOM] / 2147483647)


@inline
def below(s: State, count: int) -> int:
    return int(chance(s) * count)


@inline
def tier_of(s: State, hub: int) -> int:
    return CENTRAL if s.layout[PARENT, hub] == hub else SMALL


@inline
def wake(s: State, node: int) -> None:
    if not s.is_queued[node]:
        s.is_queued[node] = True
        s.queue[(s.counter[HEAD] + s.counter[QUEUED]) % len(s.queue)] = node
        s.counter[QUEUED] += 1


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
def assign(d: Flat, s: State, node: int, side: int, hub: int) -> None:
    """Like `set_parent`, this keeps the sums by node. Arcs and loads are left to `refresh` or to a staged move."""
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
    s.open[SMALL] = s.open[CENTRAL] = 0
    for node in range(len(s.load)):
        if s.layout[PARENT, node] != NO_HUB:
            tier = tier_of(s, node)
            s.hubs[tier, s.open[tier]] = node
            s.open[tier] += 1


@kernel
def adopt(d: Flat, s: State, layout: Ints) -> None:
    for node in range(len(s.load)):
        if s.layout[PARENT, node] != layout[PARENT, node]:
            set_parent(s, node, layout[PARENT, node])
    for side in range(2):
        for node in range(len(s.load)):
            if s.layout[side, node] != layout[side, node]:
                assign(d, s, node, side, layout[side, node])
    list_hubs(s)


@kernel
def refresh(d: Flat, s: State) -> None:
    """Work out all arcs and loads, and their costs, from the sums by node."""
    centrals = s.hubs[CENTRAL, : s.open[CENTRAL]]
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            s.load[hub] = 0.0
            for central in centrals:
                if tier == CENTRAL or central == s.layout[PARENT, hub]:
                    for c in range(d.kinds):
                        s.carried[hub, central, c] = s.carried[central, hub, c] = 0.0
    for node in range(len(s.load)):
        first, last = s.layout[COLLECT, node], s.layout[DELIVER, node]
        above_first, above_last = s.layout[PARENT, first], s.layout[PARENT, last]
        s.load[first] += d.total[COLLECT, node]
        for c in range(d.kinds):
            at = node * d.kinds + c
            local = s.by_hub[DELIVER, first, at] if d.local_sorting else 0.0
            s.carried[first, above_first, c] += d.volume[COLLECT, node, c] - local
            s.carried[above_first, first, c] -= local
            s.carried[above_last, last, c] += d.volume[DELIVER, node, c]
            for central in centrals:
                s.carried[above_first, central, c] += s.by_central[DELIVER, central, at]
    for hub in s.hubs[SMALL, : s.open[SMALL]]:
        _cost_arc(d, s, UP, hub, s.layout[PARENT, hub])
        _cost_arc(d, s, DOWN, s.layout[PARENT, hub], hub)
    for first in centrals:
        for last in centrals:
            if first != last:
                _cost_arc(d, s, BACKBONE, first, last)
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            s.hub_now[hub] = hub_cost(d, hub, tier, s.load[hub], s.penalty[VOLUME])


@inline
def _cost_arc(d: Flat, s: State, leg: int, origin: int, destination: int) -> None:
    cost = 0.0
    for c in range(d.kinds):
        parcels = s.carried[origin, destination, c]
        cost += arc_cost(d, leg, origin, destination, c, parcels, s.penalty[VOLUME])
        if d.counts_transit:
            s.load[destination] += parcels
    s.arc_now[origin, destination] = cost


@kernel
def total_cost(d: Flat, s: State, penalty: float) -> float:
    """With an infinite penalty this is the true cost, or inf for a layout that breaks a limit."""
    cost = 0.0
    for side in range(2):
        for node in range(len(s.load)):
            hub = s.layout[side, node]
            cost += d.access[side, node, hub]
            if d.limited and d.access_excess[side, node, hub] > 0:
                cost += penalty * d.access_excess[side, node, hub]
    for tier in range(2):
        for hub in s.hubs[tier, : s.open[tier]]:
            cost += hub_cost(d, hub, tier, s.load[hub], penalty)
            for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
                if central != hub and (tier == CENTRAL or central == s.layout[PARENT, hub]):
                    for c in range(d.kinds):
                        leg = BACKBONE if tier == CENTRAL else UP
                        cost += arc_cost(d, leg, hub, central, c, s.carried[hub, central, c], penalty)
                        if tier == SMALL:
                            cost += arc_cost(d, DOWN, central, hub, c, s.carried[central, hub, c], penalty)
    return cost
