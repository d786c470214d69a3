"""Small moves: staged as changes to arcs and loads, priced from the running sums, and made only if they pay."""

from model.kernels.compiling import inline, kernel
from model.kernels.flat import BACKBONE, BOTH, CENTRAL, COLLECT, DELIVER, DOWN, UP, Flat
from model.search.costs import arc_cost, hub_cost
from model.search.rules import allow_exchange, allow_parent
from model.search.state import ARCS, PARENT, TOUCHED, VOLUME, State, assign, set_parent, tier_of

NOBODY = -1
AMONG = 2  # the row of State.moved for traffic among the nodes that move


@inline
def _stage_load(s: State, hub: int, parcels: float) -> None:
    if not s.is_touched[hub]:
        s.is_touched[hub] = True
        s.touched[s.counter[TOUCHED]] = hub
        s.counter[TOUCHED] += 1
        s.staged_load[hub] = 0.0
    s.staged_load[hub] += parcels


@inline
def _stage_arc(s: State, leg: int, origin: int, destination: int) -> int:
    row = int(s.counter[ARCS])
    s.staged_arc[row, 0], s.staged_arc[row, 1], s.staged_arc[row, 2] = leg, origin, destination
    s.counter[ARCS] += 1
    return row


@inline
def _stage_backbone(d: Flat, s: State, old: int, new: int) -> None:
    """Something goes from under one central hub to under another; `moved` has its traffic with each of them."""
    for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
        if central != old and central != new:
            row = _stage_arc(s, BACKBONE, old, central)
            _stage_arc(s, BACKBONE, new, central)
            _stage_arc(s, BACKBONE, central, old)
            _stage_arc(s, BACKBONE, central, new)
            for c in range(d.kinds):
                sent, received = s.moved[COLLECT, central, c], s.moved[DELIVER, central, c]
                s.staged_parcels[row, c], s.staged_parcels[row + 1, c] = -sent, sent
                s.staged_parcels[row + 2, c], s.staged_parcels[row + 3, c] = -received, received
    row = _stage_arc(s, BACKBONE, old, new)
    _stage_arc(s, BACKBONE, new, old)
    for c in range(d.kinds):
        among = s.moved[AMONG, 0, c]
        s.staged_parcels[row, c] = s.moved[DELIVER, old, c] - s.moved[COLLECT, new, c] - among
        s.staged_parcels[row + 1, c] = s.moved[COLLECT, old, c] - s.moved[DELIVER, new, c] - among


@inline
def _price(d: Flat, s: State) -> float:
    change = 0.0
    for row in range(s.counter[ARCS]):
        leg, origin, destination = s.staged_arc[row, 0], s.staged_arc[row, 1], s.staged_arc[row, 2]
        change -= s.arc_now[origin, destination]
        arriving = 0.0
        for c in range(d.kinds):
            parcels = s.carried[origin, destination, c] + s.staged_parcels[row, c]
            change += arc_cost(d, leg, origin, destination, c, parcels, s.penalty[VOLUME])
            arriving += s.staged_parcels[row, c]
        if d.counts_transit:
            _stage_load(s, destination, arriving)
    for hub in s.touched[: s.counter[TOUCHED]]:
        s.is_touched[hub] = False
        if s.staged_load[hub] != 0:
            change += (
                hub_cost(d, hub, tier_of(s, hub), s.load[hub] + s.staged_load[hub], s.penalty[VOLUME]) - s.hub_now[hub]
            )
    return change


@kernel
def _commit(d: Flat, s: State) -> None:
    for row in range(s.counter[ARCS]):
        leg, origin, destination = s.staged_arc[row, 0], s.staged_arc[row, 1], s.staged_arc[row, 2]
        cost = 0.0
        for c in range(d.kinds):
            s.carried[origin, destination, c] += s.staged_parcels[row, c]
            cost += arc_cost(d, leg, origin, destination, c, s.carried[origin, destination, c], s.penalty[VOLUME])
        s.arc_now[origin, destination] = cost
    for hub in s.touched[: s.counter[TOUCHED]]:
        s.load[hub] += s.staged_load[hub]
        s.hub_now[hub] = hub_cost(d, hub, tier_of(s, hub), s.load[hub], s.penalty[VOLUME])


@inline
def access_change(d: Flat, s: State, node: int, sides: int, old: int, new: int) -> float:
    change = 0.0
    for side in range(2):
        if sides & (1 << side):
            change += d.access[side, node, new] - d.access[side, node, old]
            if d.limited:
                change += s.penalty[VOLUME] * (d.access_excess[side, node, new] - d.access_excess[side, node, old])
    return float(change)


@kernel
def try_exchange(d: Flat, s: State, node: int, partner: int, sides: int, old: int, new: int, within: float) -> bool:
    """Move a node from one hub to another, and a partner the other way, if that costs less than `within`."""
    s.counter[ARCS] = s.counter[TOUCHED] = 0
    kinds, above_old, above_new = d.kinds, s.layout[PARENT, old], s.layout[PARENT, new]
    collects, delivers = float(sides & 1), float(sides >> 1)
    other, back = (node, 0.0) if partner == NOBODY else (partner, 1.0)
    for c in range(kinds):
        among = 0.0
        if sides == BOTH:
            among = d.flow[COLLECT, node, node * kinds + c] + back * (
                d.flow[COLLECT, other, other * kinds + c]
                - d.flow[COLLECT, node, other * kinds + c]
                - d.flow[DELIVER, node, other * kinds + c]
            )
        s.moved[AMONG, 0, c] = among
    for turn in range(2):
        hub, sign = (old, -1.0) if turn == 0 else (new, 1.0)
        _stage_load(s, hub, sign * collects * (d.total[COLLECT, node] - back * d.total[COLLECT, other]))
        if s.layout[PARENT, hub] != hub:
            row = _stage_arc(s, UP, hub, s.layout[PARENT, hub])
            _stage_arc(s, DOWN, s.layout[PARENT, hub], hub)
            for c in range(kinds):
                local, at, at_other = 0.0, node * kinds + c, other * kinds + c
                if d.local_sorting:
                    sent = s.by_hub[DELIVER, hub, at] - back * s.by_hub[DELIVER, hub, at_other]
                    received = s.by_hub[COLLECT, hub, at] - back * s.by_hub[COLLECT, hub, at_other]
                    local = sign * (collects * sent + delivers * received) + s.moved[AMONG, 0, c]
                s.staged_parcels[row, c] = (
                    sign * collects * (d.volume[COLLECT, node, c] - back * d.volume[COLLECT, other, c]) - local
                )
                s.staged_parcels[row + 1, c] = (
                    sign * delivers * (d.volume[DELIVER, node, c] - back * d.volume[DELIVER, other, c]) - local
                )
    if above_old != above_new:
        for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
            for c in range(kinds):
                at, at_other = node * kinds + c, other * kinds + c
                s.moved[COLLECT, central, c] = collects * (
                    s.by_central[DELIVER, central, at] - back * s.by_central[DELIVER, central, at_other]
                )
                s.moved[DELIVER, central, c] = delivers * (
                    s.by_central[COLLECT, central, at] - back * s.by_central[COLLECT, central, at_other]
                )
        _stage_backbone(d, s, above_old, above_new)
    change = _price(d, s) + access_change(d, s, node, sides, old, new)
    if partner != NOBODY:
        change += access_change(d, s, partner, sides, new, old)
    if not (allow_exchange(d, s, node, partner, sides, old, new, within - change) if d.ruled else change < within):
        return False
    _commit(d, s)
    for side in range(2):
        if sides & (1 << side):
            assign(d, s, node, side, new)
            if partner != NOBODY:
                assign(d, s, partner, side, old)
    return True


@kernel
def try_parents(d: Flat, s: State, hub: int, within: float) -> bool:
    """Give a small hub another parent, if one costs less than `within` more."""
    old, kinds, centrals = s.layout[PARENT, hub], d.kinds, s.hubs[CENTRAL, : s.open[CENTRAL]]
    for c in range(kinds):
        s.moved[AMONG, 0, c] = 0.0
        for central in centrals:
            s.moved[COLLECT, central, c] = s.moved[DELIVER, central, c] = 0.0
    for side in range(2):
        for node in range(len(s.load)):
            if s.layout[side, node] == hub:
                for c in range(kinds):
                    if side == COLLECT:
                        s.moved[AMONG, 0, c] += s.by_hub[DELIVER, hub, node * kinds + c]
                    for central in centrals:
                        s.moved[side, central, c] += s.by_central[1 - side, central, node * kinds + c]
    for new in centrals:
        if new != old:
            s.counter[ARCS] = s.counter[TOUCHED] = 0
            s.arc_now[hub, new] = s.arc_now[new, hub] = 0.0
            _stage_arc(s, UP, hub, old)
            _stage_arc(s, UP, hub, new)
            _stage_arc(s, DOWN, old, hub)
            _stage_arc(s, DOWN, new, hub)
            for c in range(kinds):
                s.carried[hub, new, c] = s.carried[new, hub, c] = 0.0
                s.staged_parcels[0, c], s.staged_parcels[1, c] = -s.carried[hub, old, c], s.carried[hub, old, c]
                s.staged_parcels[2, c], s.staged_parcels[3, c] = -s.carried[old, hub, c], s.carried[old, hub, c]
            _stage_backbone(d, s, old, new)
            change = _price(d, s)
            if allow_parent(d, s, hub, new, within - change) if d.ruled else change < within:
                _commit(d, s)
                set_parent(s, hub, new)
                return True
    return False
