"""Probing: a choice is ruled out if the Lagrangian function, with that choice forced, reaches the cutoff.

See "Probing" in docs/formulation.md. A pair's *allowance* is the value of its cluster at which that happens.
"""

from typing import NamedTuple

import numpy as np

from model.bound.arrays import HubParentPair, RelaxedProblem, SubproblemEffort, is_small, node_count, pair_at, side_of
from model.bound.dual import NO_SLOT, choose_central_hubs, dual_value
from model.bound.pair_value import cheapest_cluster, list_items_within
from model.bound.rules import small_hub_price, visit_price_at
from model.bound.scratch import Scratch
from model.kernels.compiling import inline, kernel
from model.kernels.data import KernelData
from model.problem.arrays import Flags, Floats, Ints

# As a share of the way from a pair's value to its allowance. It keeps rounding from passing for a cluster.
_MARGIN = 0.01


class Survivors(NamedTuple):
    """The choices that could still be in a design under the cutoff."""

    pair: Flags  # [pair]
    access: Flags  # [hub, side, node]
    under: Flags  # [slot, side, node]
    must_open: Flags  # [slot]: no such design does without this central hub
    candidates: Ints  # [item]: working space
    forces_items: bool  # whether each item is forced in turn, which is stronger and takes as long as a step for each


NO_SURVIVORS = Survivors(  # for a call that does not probe
    pair=np.zeros(0, bool),
    access=np.zeros((0, 0, 0), bool),
    under=np.zeros((0, 0, 0), bool),
    must_open=np.zeros(0, bool),
    candidates=np.zeros(0, np.int64),
    forces_items=False,
)


def survivors_for(problem: RelaxedProblem, forces_items: bool) -> Survivors:
    """Return the arrays for `probe` to fill, with no choice marked yet."""
    return Survivors(
        pair=np.zeros(len(problem.pair_hub), bool),
        access=np.zeros(problem.access.shape, bool),
        under=np.zeros(problem.barred.shape, bool),
        must_open=np.zeros(len(problem.forced_open), bool),
        candidates=np.zeros(problem.access[0].size, np.int64),
        forces_items=forces_items,
    )


@kernel
def probe(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    survivors: Survivors,
    multipliers: Floats,
    cutoff: float,
    effort: SubproblemEffort,
) -> None:
    """Mark in `survivors` each choice that these multipliers cannot rule out."""
    gap = cutoff - dual_value(data, problem, scratch, multipliers, effort)
    unforced = choose_central_hubs(data, problem, scratch, NO_SLOT, NO_SLOT)
    hub_price = small_hub_price(multipliers)
    for slot in range(len(problem.forced_open)):
        cost_of_closing = choose_central_hubs(data, problem, scratch, NO_SLOT, slot) - unforced
        cost_of_opening = choose_central_hubs(data, problem, scratch, slot, NO_SLOT) - unforced
        survivors.must_open[slot] = cost_of_closing >= gap
        gap_if_open = gap - cost_of_opening
        if gap_if_open > 0:
            visit_price = visit_price_at(problem, multipliers, slot)
            for index in range(problem.first_pair[slot], problem.first_pair[slot + 1]):
                pair = pair_at(problem, slot, index)
                counted = scratch.pair_value[index]  # what the slot's value already holds for this pair
                if is_small(pair):
                    counted = min(counted, -hub_price)
                allowance = gap_if_open + counted
                survivors.pair[index] = _probe_pair(
                    data, problem, scratch, survivors, pair, visit_price, allowance, effort
                )


@kernel
def _probe_pair(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    survivors: Survivors,
    pair: HubParentPair,
    visit_price: float,
    allowance: float,
    effort: SubproblemEffort,
) -> bool:
    """Return whether the pair may have a cluster under the allowance, and mark the items that may be in one."""
    value = cheapest_cluster(data, problem, scratch, pair, visit_price, allowance, effort)
    if value >= allowance:
        return False
    nodes = node_count(problem)
    count = list_items_within(data, problem, scratch, pair, visit_price, allowance, effort)
    for listed in range(count):  # forcing an item overwrites the list
        survivors.candidates[listed] = side_of(problem, scratch.item_sides[listed]) * nodes + scratch.item_node[listed]
    for side in range(problem.sides):
        _mark(survivors, pair, side, pair.hub)
    for item in survivors.candidates[:count]:
        side, node = divmod(item, nodes)
        if survivors.access[pair.hub, side, node] and survivors.under[pair.slot, side, node]:
            continue
        if not survivors.forces_items or _may_take(
            data, problem, scratch, pair, item, visit_price, value, allowance, effort
        ):
            _mark(survivors, pair, side, node)
    return True


@inline
def _mark(survivors: Survivors, pair: HubParentPair, side: int, node: int) -> None:
    survivors.access[pair.hub, side, node] = True
    survivors.under[pair.slot, side, node] = True


@inline
def _may_take(
    data: KernelData,
    problem: RelaxedProblem,
    scratch: Scratch,
    pair: HubParentPair,
    item: int,
    visit_price: float,
    value: float,
    allowance: float,
    effort: SubproblemEffort,
) -> bool:
    """Return whether some cluster under the allowance may have the item. No cluster costs less than `value`.

    The item is forced by a rebate on its price. A cluster then gets under `aim`, which is a little below the value,
    just if it has the item and was under the allowance.
    """
    side, node = divmod(item, node_count(problem))
    price = scratch.item_price[pair.slot, side, node]
    aim = value - _MARGIN * (allowance - value)
    scratch.item_price[pair.slot, side, node] = price - (allowance - aim)
    found = cheapest_cluster(data, problem, scratch, pair, visit_price, aim, effort) < aim
    scratch.item_price[pair.slot, side, node] = price
    return found
