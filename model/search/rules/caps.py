"""`max_trucks` and `max_co2_kg`, which differ only in their measure.

A cap is held against the least that the layout could use. Which trucks really run is settled when it is sized.
"""

import numpy as np

from model.costing.links import BACK, THERE
from model.costing.trucks import CO2, TRUCKS
from model.kernels.compiling import inline, kernel
from model.kernels.data import BACKBONE, CENTRAL, DIRECT, SMALL, UP, KernelData
from model.kernels.links import WHOLE, trucks
from model.search.state import CAPS, LANES, LINKS, PARENT, Exchange, State


@inline
def over_cap(d: KernelData, s: State, measure: int) -> float:
    return float(max(s.amount[CAPS + measure] - d.cap[measure], 0.0))


@inline
def cap_fines(d: KernelData, s: State) -> float:
    return float(s.penalty[CAPS + TRUCKS] * over_cap(d, s, TRUCKS) + s.penalty[CAPS + CO2] * over_cap(d, s, CO2))


@kernel
def _link_use(d: KernelData, s: State, measure: int, leg: int, first: int, second: int, staged: int) -> float:
    """With the change in a row of the staged links, unless that is negative."""
    used = 0.0
    for c in range(d.streams):
        there, back = s.carried[first, second, c], s.carried[second, first, c]
        if staged >= 0:
            there, back = there + s.staged_parcels[staged, THERE, c], back + s.staged_parcels[staged, BACK, c]
        used += trucks(d, measure, leg, first, second, c, there, back, WHOLE)
    return used


@kernel
def count_everything(d: KernelData, s: State, measure: int) -> None:
    used = 0.0
    for node in range(len(s.load)):
        for side in range(2):
            used += d.access_use[measure, side, node, s.layout[side, node]]
    for hub in s.hubs[SMALL, : s.open[SMALL]]:
        used += _link_use(d, s, measure, UP, hub, s.layout[PARENT, hub], -1)
    for position in range(s.open[CENTRAL]):
        for earlier in s.hubs[CENTRAL, :position]:
            used += _link_use(d, s, measure, BACKBONE, earlier, s.hubs[CENTRAL, position], -1)
    for k in range(s.counter[LANES]):
        used += _link_use(d, s, measure, DIRECT, s.lane[k, 0], s.lane[k, 1], -1)
    s.amount[CAPS + measure] = used


@kernel
def count_staged(d: KernelData, s: State) -> None:
    """Add what the staged links change."""
    for measure in range(2):
        for row in range(s.counter[LINKS] if d.cap[measure] < np.inf else 0):
            leg, first, second = s.staged_link[row, 0], s.staged_link[row, 1], s.staged_link[row, 2]
            after = _link_use(d, s, measure, leg, first, second, row)
            s.amount[CAPS + measure] += after - _link_use(d, s, measure, leg, first, second, -1)


@inline
def count_access(d: KernelData, s: State, move: Exchange) -> None:
    """Add what an exchange changes on the access arcs."""
    for measure in range(2 * d.capped):
        for side in range(2):
            if move.sides & (1 << side):
                use = d.access_use[measure, side]
                s.amount[CAPS + measure] += use[move.node, move.new] - use[move.node, move.old]
                if move.partner >= 0:
                    s.amount[CAPS + measure] += use[move.partner, move.old] - use[move.partner, move.new]
