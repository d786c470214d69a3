"""What could still be in a design under the cutoff, found by pricing each choice as if it were forced."""

from model.bound.arrays import (
    Branch,
    Effort,
    Scratch,
    Station,
    Survivors,
)
from model.bound.dual import NO_SLOT, choose_centrals, dual_value
from model.bound.rules import price_of_room, small_hub_price
from model.bound.station import cheapest_cluster, items_within
from model.kernels.compiling import inline, kernel
from model.kernels.data import KernelData
from model.problem.arrays import Floats

_MARGIN = 0.01  # of the way from a station's floor to its ceiling; it keeps rounding from passing for a cluster


@inline
def _takes(
    d: KernelData,
    b: Branch,
    w: Scratch,
    at: Station,
    item: int,
    room_price: float,
    span: tuple[float, float],
    effort: Effort,
) -> bool:
    """Whether some cluster under the ceiling has the item. `span` is the station's floor and that ceiling."""
    side, node = divmod(item, b.access.shape[2])
    price, aim = w.price[at.slot, side, node], span[0] - _MARGIN * (span[1] - span[0])
    # With this rebate, a cluster gets under the aim just if it has the item and was under the ceiling.
    w.price[at.slot, side, node] = price - (span[1] - aim)
    found = cheapest_cluster(d, b, w, at, room_price, aim, effort) < aim
    w.price[at.slot, side, node] = price
    return found


@kernel
def _probe_station(
    d: KernelData,
    b: Branch,
    w: Scratch,
    lives: Survivors,
    at: Station,
    room_price: float,
    cost_cap: float,
    effort: Effort,
) -> bool:
    """Whether the station has a cluster under the ceiling. Marks the items that may be in one."""
    floor = cheapest_cluster(d, b, w, at, room_price, cost_cap, effort)
    if floor >= cost_cap:
        return False
    count = items_within(d, b, w, at, room_price, cost_cap, effort)
    for k in range(count):
        lives.listed[k] = (w.item[1, k] >> 1) * (b.sides - 1) * b.access.shape[2] + w.item[0, k]
    for side in range(b.sides):
        lives.item[at.hub, side, at.hub] = lives.under[at.slot, side, at.hub] = True
    for item in lives.listed[:count]:
        side, node = divmod(item, b.access.shape[2])
        known = lives.item[at.hub, side, node] and lives.under[at.slot, side, node]
        if not known and (not lives.one_by_one or _takes(d, b, w, at, item, room_price, (floor, cost_cap), effort)):
            lives.item[at.hub, side, node] = lives.under[at.slot, side, node] = True
    return True


@kernel
def probe(
    d: KernelData, b: Branch, w: Scratch, lives: Survivors, multipliers: Floats, cutoff: float, effort: Effort
) -> None:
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
