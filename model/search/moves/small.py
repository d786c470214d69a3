"""The small moves: a node changes hubs, perhaps in exchange for another, or a small hub changes parents."""

from model.costing.links import BACK, THERE
from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, BOTH, CENTRAL, COLLECT, DELIVER, UP, KernelData
from model.problem.arrays import Floats
from model.search.moves.staging import begin, commit, price, stage_link, stage_load, stage_route
from model.search.rules.fines import allow_exchange, allow_parent
from model.search.state import ANY, NOBODY, PARENT, SKIPS, VOLUME, Exchange, State
from model.search.sums import assign, set_parent

_AMONG = 2  # the row of State.moved for traffic among the nodes that move


@inline
def _stage_backbone(d: KernelData, s: State, old: int, new: int) -> None:
    """Something goes from under one central hub to under another; `moved` has its traffic with each of them."""
    for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
        if central != old and central != new:
            left, joined = stage_link(s, BACKBONE, old, central), stage_link(s, BACKBONE, new, central)
            for c in range(d.streams):
                sent, received = s.moved[COLLECT, central, c], s.moved[DELIVER, central, c]
                s.staged_parcels[left, THERE, c], s.staged_parcels[left, BACK, c] = -sent, -received
                s.staged_parcels[joined, THERE, c], s.staged_parcels[joined, BACK, c] = sent, received
    row = stage_link(s, BACKBONE, old, new)
    for c in range(d.streams):
        among = s.moved[_AMONG, 0, c]
        s.staged_parcels[row, THERE, c] = s.moved[DELIVER, old, c] - s.moved[COLLECT, new, c] - among
        s.staged_parcels[row, BACK, c] = s.moved[COLLECT, old, c] - s.moved[DELIVER, new, c] - among


@inline
def access_change(d: KernelData, s: State, node: int, sides: int, old: int, new: int) -> float:
    change = 0.0
    for side in range(2):
        if sides & (1 << side):
            change += d.access[side, node, new] - d.access[side, node, old]
            if d.barred:
                change += s.penalty[VOLUME] * (d.access_excess[side, node, new] - d.access_excess[side, node, old])
    return float(change)


@inline
def _net(d: KernelData, move: Exchange, by_node: Floats, side: int, hub: int, c: int) -> float:
    """The node's entry in a table of running sums, less its partner's, since that goes the other way."""
    own = by_node[side, hub, move.node * d.streams + c]
    return float(own if move.partner == NOBODY else own - by_node[side, hub, move.partner * d.streams + c])


@inline
def _net_volume(d: KernelData, move: Exchange, side: int, c: int) -> float:
    own = d.volume[side, move.node, c]
    return float(own if move.partner == NOBODY else own - d.volume[side, move.partner, c])


@inline
def _note_traffic_among(d: KernelData, s: State, move: Exchange) -> None:
    """The running sums take the other end of each parcel as fixed. These are the parcels of which both ends move."""
    for c in range(d.streams):
        among = 0.0
        if move.sides == BOTH:
            among = _net(d, move, d.flow, COLLECT, move.node, c)
            if move.partner != NOBODY:
                among -= _net(d, move, d.flow, COLLECT, move.partner, c)
        s.moved[_AMONG, 0, c] = among


@inline
def _stage_hub(d: KernelData, s: State, move: Exchange, hub: int, sign: float) -> None:
    """The hub that the node joins (`sign` 1) or leaves (-1): its load, and the link to its parent."""
    collects, delivers = sign * (move.sides & 1), sign * (move.sides >> 1)
    returned = 0.0 if move.partner == NOBODY else d.total[COLLECT, move.partner]
    collected = collects * (d.total[COLLECT, move.node] - returned)
    stage_load(s, hub, collected, collected)
    if s.layout[PARENT, hub] == hub or d.lanes:
        return
    row = stage_link(s, UP, hub, s.layout[PARENT, hub])
    for c in range(d.streams):
        local = 0.0
        if d.local_sorting:
            sent, received = _net(d, move, s.by_hub, DELIVER, hub, c), _net(d, move, s.by_hub, COLLECT, hub, c)
            local = collects * sent + delivers * received + s.moved[_AMONG, 0, c]
        s.staged_parcels[row, THERE, c] = collects * _net_volume(d, move, COLLECT, c) - local
        s.staged_parcels[row, BACK, c] = delivers * _net_volume(d, move, DELIVER, c) - local


@inline
def _note_traffic_with_centrals(d: KernelData, s: State, move: Exchange) -> None:
    for central in s.hubs[CENTRAL, : s.open[CENTRAL]]:
        for c in range(d.streams):
            s.moved[COLLECT, central, c] = (move.sides & 1) * _net(d, move, s.by_central, DELIVER, central, c)
            s.moved[DELIVER, central, c] = (move.sides >> 1) * _net(d, move, s.by_central, COLLECT, central, c)


@kernel
def _shift_between(d: KernelData, s: State, move: Exchange, staging: bool) -> None:
    """With lanes, the traffic of what moves changes two hubs' flows with every hub. Stage that, or else book it."""
    amounts = s.moved[COLLECT, 0]
    for other in s.hubs[ANY, : s.open[ANY]]:
        both_ends = (other == move.new) - 1.0 * (other == move.old)
        for side in range(2):
            if not move.sides & (1 << side):
                continue
            for c in range(d.streams):
                amounts[c] = _net(d, move, s.by_hub, 1 - side, other, c) + side * both_ends * s.moved[_AMONG, 0, c]
            for hub, sign in ((move.old, -1.0), (move.new, 1.0)):
                first, last = (hub, other) if side == COLLECT else (other, hub)
                if staging:
                    stage_route(d, s, first, last, s.layout[SKIPS + first, last], sign, amounts)
                for c in range(0 if staging else d.streams):
                    s.between[first, last, c] += sign * amounts[c]


@kernel
def try_exchange(d: KernelData, s: State, move: Exchange, within: float) -> bool:
    """Make the exchange if it costs less than `within`."""
    node, partner, sides, old, new = move
    begin(s)
    _note_traffic_among(d, s, move)
    _stage_hub(d, s, move, old, -1.0)
    _stage_hub(d, s, move, new, 1.0)
    if d.lanes:
        _shift_between(d, s, move, True)
    elif s.layout[PARENT, old] != s.layout[PARENT, new]:
        _note_traffic_with_centrals(d, s, move)
        _stage_backbone(d, s, s.layout[PARENT, old], s.layout[PARENT, new])
    change = price(d, s) + access_change(d, s, node, sides, old, new)
    if partner != NOBODY:
        change += access_change(d, s, partner, sides, new, old)
    if not (allow_exchange(d, s, move, within - change) if d.ruled else change < within):
        return False
    commit(d, s)
    if d.lanes:
        _shift_between(d, s, move, False)
    for side in range(2):
        if sides & (1 << side):
            assign(d, s, node, side, new)
            if partner != NOBODY:
                assign(d, s, partner, side, old)
    return True


@inline
def _note_traffic_of_hub(d: KernelData, s: State, hub: int) -> None:
    centrals = s.hubs[CENTRAL, : s.open[CENTRAL]]
    for c in range(d.streams):
        s.moved[_AMONG, 0, c] = 0.0
        for central in centrals:
            s.moved[COLLECT, central, c] = s.moved[DELIVER, central, c] = 0.0
    for side in range(2):
        for node in range(len(s.load)):
            for c in range(d.streams if s.layout[side, node] == hub else 0):
                if side == COLLECT:
                    s.moved[_AMONG, 0, c] += s.by_hub[DELIVER, hub, node * d.streams + c]
                for central in centrals:
                    s.moved[side, central, c] += s.by_central[1 - side, central, node * d.streams + c]


@inline
def _stage_parent(d: KernelData, s: State, hub: int, old: int, new: int) -> None:
    begin(s)
    s.link_now[hub, new] = 0.0
    left, joined = stage_link(s, UP, hub, old), stage_link(s, UP, hub, new)
    for c in range(d.streams):
        s.carried[hub, new, c] = s.carried[new, hub, c] = 0.0
        up, down = s.carried[hub, old, c], s.carried[old, hub, c]
        s.staged_parcels[left, THERE, c], s.staged_parcels[left, BACK, c] = -up, -down
        s.staged_parcels[joined, THERE, c], s.staged_parcels[joined, BACK, c] = up, down
    _stage_backbone(d, s, old, new)


@kernel
def try_parents(d: KernelData, s: State, hub: int, within: float) -> bool:
    """Give a small hub another parent, if one costs less than `within` more."""
    old = s.layout[PARENT, hub]
    _note_traffic_of_hub(d, s, hub)
    for new in s.hubs[CENTRAL, : s.open[CENTRAL]]:
        if new != old:
            _stage_parent(d, s, hub, old, new)
            change = price(d, s)
            if allow_parent(d, s, hub, new, within - change) if d.ruled else change < within:
                commit(d, s)
                set_parent(s, hub, new)
                return True
    return False
