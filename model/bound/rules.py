"""The relaxed constraints, each under the name of its rule, and by how much the last solution broke them.

See "The relaxed constraints" in docs/formulation.md. The multipliers are one vector, and so is the subgradient:

    allocation     [item]         of either sign
    parent         [slot, item]   never negative; absent from a study without small hubs
    hub_capacity   [slot]         never negative
    hub_count      [2]            never negative; for the least and the most small hubs
"""

from model.bound.arrays import RelaxedProblem, item_count, node_count
from model.bound.scratch import Scratch
from model.kernels.compiling import inline, kernel
from model.kernels.data import LEAST, MOST, SMALL, KernelData
from model.problem.arrays import Floats

HUB_COUNT_MULTIPLIERS = 2
LEAST_SMALL_HUBS, MOST_SMALL_HUBS = -2, -1  # their positions


@inline
def has_parent_multipliers(problem: RelaxedProblem, multipliers: Floats) -> bool:
    """Return whether the vector has a part for the rule `parent`."""
    return len(multipliers) > item_count(problem) + len(problem.forced_open) + HUB_COUNT_MULTIPLIERS


@inline
def parent_position(problem: RelaxedProblem, slot: int) -> int:
    """Return where a slot's multipliers of `parent` start, if there are any."""
    return (1 + slot) * item_count(problem)


@inline
def capacity_position(problem: RelaxedProblem, multipliers: Floats, slot: int) -> int:
    """Return where a slot's multiplier of `hub_capacity` is."""
    return len(multipliers) - HUB_COUNT_MULTIPLIERS - len(problem.forced_open) + slot


@inline
def visit_price_at(problem: RelaxedProblem, multipliers: Floats, slot: int) -> float:
    """Return what a parcel pays to visit a central hub: its least handling cost plus the multiplier of its capacity."""
    return float(problem.least_handling[slot] + multipliers[capacity_position(problem, multipliers, slot)])


@inline
def small_hub_price(multipliers: Floats) -> float:
    """Return what the multipliers of `hub_count` add to the cost of each small hub."""
    return float(multipliers[MOST_SMALL_HUBS] - multipliers[LEAST_SMALL_HUBS])


@inline
def allocation(problem: RelaxedProblem, scratch: Scratch, subgradient: Floats, slot: int) -> None:
    """Subtract one open slot's part of: 1 - the clusters that have the item = 0."""
    nodes = node_count(problem)
    for side in range(problem.sides):
        for node in range(nodes):
            subgradient[side * nodes + node] -= scratch.under[slot, side, node]


@inline
def parent(problem: RelaxedProblem, scratch: Scratch, subgradient: Floats, slot: int) -> None:
    """Write the left side of: the clusters under an open central hub that have the item - 1 <= 0."""
    if not has_parent_multipliers(problem, subgradient):
        return
    start = parent_position(problem, slot)
    nodes = node_count(problem)
    for side in range(problem.sides):
        for node in range(nodes):
            subgradient[start + side * nodes + node] = scratch.under[slot, side, node] - 1


@inline
def hub_capacity(data: KernelData, problem: RelaxedProblem, scratch: Scratch, subgradient: Floats, slot: int) -> None:
    """Write the left side of: a central hub's load - the capacity built <= 0.

    What the hub collects is also held to its capacity in its own knapsack. That suffices if transit does not count.
    """
    if not data.counts_transit:
        return
    excess = -scratch.local_parcels[slot] - scratch.capacity_built[slot]
    for side in range(problem.sides):
        for node in range(node_count(problem)):
            excess += scratch.under[slot, side, node] * problem.transit[slot, side, node]
    subgradient[capacity_position(problem, subgradient, slot)] = excess


@inline
def hub_count(data: KernelData, scratch: Scratch, subgradient: Floats) -> None:
    """Write the left sides of: least - small hubs <= 0, and small hubs - most <= 0."""
    small_hubs = 0.0
    for slot in range(len(scratch.is_open)):
        if scratch.is_open[slot]:
            small_hubs += scratch.small_hubs[slot]
    subgradient[LEAST_SMALL_HUBS] = data.hub_count[SMALL, LEAST] - small_hubs
    subgradient[MOST_SMALL_HUBS] = small_hubs - data.hub_count[SMALL, MOST]


@kernel
def write_subgradient(data: KernelData, problem: RelaxedProblem, scratch: Scratch, subgradient: Floats) -> None:
    """Write the subgradient that belongs to the solution in `scratch`."""
    subgradient[:] = 0.0
    subgradient[: item_count(problem)] = 1.0
    for slot in range(len(problem.forced_open)):
        if scratch.is_open[slot]:
            allocation(problem, scratch, subgradient, slot)
            parent(problem, scratch, subgradient, slot)
            hub_capacity(data, problem, scratch, subgradient, slot)
    hub_count(data, scratch, subgradient)
