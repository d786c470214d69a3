"""What could still be in a design under the cutoff, found by pricing each choice as if it were forced."""

import numpy as np

from model.bound.arrays import (
    Branch,
    Effort,
    Scratch,
    Station,
    Survivors,
)
from model.bound.cluster import cheapest_cluster
from model.bound.dual import NO_SLOT, choose_centrals, dual_value
from model.bound.rules import price_of_room, small_hub_price
from model.kernels.compiling import kernel
from model.kernels.flat import Flat
from model.problem.arrays import Floats

_MARGIN = 0.01  # of the way from a station's floor to its ceiling; it keeps rounding from passing for a cluster


@kernel
def _probe_station(
    d: Flat, b: Branch, w: Scratch, lives: Survivors, at: Station, room_price: float, ceiling: float, effort: Effort
) -> bool:
    """Whether the station has a cluster under the ceiling. Marks the items that are in one."""
    floor = cheapest_cluster(d, b, w, at, room_price, ceiling, effort)
    if floor >= ceiling:
        return False
    aim = floor - _MARGIN * (ceiling - floor)
    for side in range(b.sides):
        lives.item[at.hub, side, at.hub] = lives.under[at.slot, side, at.hub] = True
        for node in range(b.access.shape[2]):
            price, known = (
                w.price[at.slot, side, node],
                lives.item[at.hub, side, node] and lives.under[at.slot, side, node],
            )
            if price + b.access[at.hub, side, node] < np.inf and not known:
                # With this rebate, a cluster gets under the aim just if it has the item and was under the ceiling.
                w.price[at.slot, side, node] = price - (ceiling - aim)
                if cheapest_cluster(d, b, w, at, room_price, aim, effort) < aim:
                    lives.item[at.hub, side, node] = lives.under[at.slot, side, node] = True
                w.price[at.slot, side, node] = price
    return True


@kernel
def probe(d: Flat, b: Branch, w: Scratch, lives: Survivors, multipliers: Floats, cutoff: float, effort: Effort) -> None:
    spare = cutoff - dual_value(d, b, w, multipliers, effort)
    chosen, hub_price = choose_centrals(d, b, w, NO_SLOT, NO_SLOT), small_hub_price(multipliers)
    for slot in range(len(b.forced)):
        lives.must_open[slot] = choose_centrals(d, b, w, NO_SLOT, slot) - chosen >= spare
        left = spare - (choose_centrals(d, b, w, slot, NO_SLOT) - chosen)
        room_price = price_of_room(b, multipliers, slot)
        for station in range(b.first[slot], b.first[slot + 1] if left > 0 else 0):
            at = Station(b.hub[station], b.hub[b.first[slot]], slot)
            counted = w.value[station] if at.hub == at.parent else min(w.value[station], -hub_price)
            lives.station[station] = _probe_station(d, b, w, lives, at, room_price, left + counted, effort)
