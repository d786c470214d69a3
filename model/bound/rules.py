"""The rules that are priced out, each under its name: by how much the last solution broke it.

The multipliers are one vector: `allocation` for each item, `parent` for each slot and item, `hub_capacity` for
each slot, and `hub_count` for the least and the most small hubs. All but the first are never negative.
"""

from model.bound.arrays import (
    LOCAL,
    ROOM_BUILT,
    SMALL_HUBS,
    Branch,
    Scratch,
)
from model.kernels.compiling import inline, kernel
from model.kernels.data import LEAST, MOST, SMALL, KernelData
from model.problem.arrays import Floats


@inline
def items_of(b: Branch) -> int:
    return int(b.sides * b.access.shape[2])


@inline
def parent_at(b: Branch, multipliers: Floats, slot: int) -> int:
    """Where a slot's multipliers for `parent` start; 0 in a study without small hubs, which has none."""
    return (1 + slot) * items_of(b) if len(multipliers) > items_of(b) + len(b.forced) + 2 else 0


@inline
def hub_capacity_at(b: Branch, multipliers: Floats, slot: int) -> int:
    return len(multipliers) - 2 - len(b.forced) + slot


@inline
def price_of_room(b: Branch, multipliers: Floats, slot: int) -> float:
    """What a parcel pays to visit a central hub: its least handling, and the multiplier of its capacity."""
    return float(b.handling[slot] + multipliers[hub_capacity_at(b, multipliers, slot)])


@inline
def small_hub_price(multipliers: Floats) -> float:
    return float(multipliers[-1] - multipliers[-2])


@inline
def allocation(b: Branch, w: Scratch, slope: Floats, slot: int) -> None:
    """1 - the stations that take the item = 0"""
    for side in range(b.sides):
        for node in range(b.access.shape[2]):
            slope[side * b.access.shape[2] + node] -= w.under[slot, side, node]


@inline
def parent(b: Branch, w: Scratch, slope: Floats, slot: int) -> None:
    """the stations under an open central hub that take the item - 1 <= 0"""
    start = parent_at(b, slope, slot)
    for side in range(b.sides if start else 0):
        for node in range(b.access.shape[2]):
            slope[start + side * b.access.shape[2] + node] = w.under[slot, side, node] - 1


@inline
def hub_capacity(d: KernelData, b: Branch, w: Scratch, slope: Floats, slot: int) -> None:
    """a central hub's load - the capacity built <= 0. What it collects is held to that in its own knapsack too."""
    excess = -w.summary[slot, LOCAL] - w.summary[slot, ROOM_BUILT]
    for side in range(b.sides):
        for node in range(b.access.shape[2]):
            excess += w.under[slot, side, node] * b.transit[slot, side, node]
    slope[hub_capacity_at(b, slope, slot)] = excess * d.counts_transit


@inline
def hub_count(d: KernelData, w: Scratch, slope: Floats) -> None:
    """least - small hubs <= 0, and small hubs - most <= 0"""
    small_hubs = 0.0
    for slot in range(len(w.is_open)):
        small_hubs += w.is_open[slot] * w.summary[slot, SMALL_HUBS]
    slope[-2], slope[-1] = d.hub_count[SMALL, LEAST] - small_hubs, small_hubs - d.hub_count[SMALL, MOST]


@kernel
def slopes(d: KernelData, b: Branch, w: Scratch, slope: Floats) -> None:
    slope[:] = 0.0
    slope[: items_of(b)] = 1.0
    for slot in range(len(b.forced)):
        if w.is_open[slot]:
            allocation(b, w, slope, slot)
            parent(b, w, slope, slot)
            hub_capacity(d, b, w, slope, slot)
    hub_count(d, w, slope)
