"""The way between two hubs, as the engines write it: by which of the two parents it skips.

Every such code is a way in every layout, though not always another than the usual. So it outlives a change of parent.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from model.problem.arrays import Flags, Ints
from model.problem.design import NO_HUB, Layout, Shortcut

USUAL, SKIP_FIRST, SKIP_LAST, SKIP_BOTH = range(4)


def middle(
    first: Any, above_first: Any, above_last: Any, last: Any, skip: Any, local_sorting: bool
) -> tuple[Ints, Ints]:
    """The two stops between a collect hub and a deliver hub. One that is left out is that hub itself."""
    skip = np.where(first == last, SKIP_BOTH * local_sorting, skip)
    return np.where(skip & SKIP_FIRST, first, above_first), np.where(skip & SKIP_LAST, last, above_last)


def passed(first: Any, last: Any, stops: tuple[Ints, Ints]) -> Ints:
    """How many other hubs these stops are."""
    one, other = ((stop != first) & (stop != last) for stop in stops)
    return np.asarray(one.astype(int) + (other & (stops[0] != stops[1])))


def skips_of(layout: Layout) -> Ints:
    """[collect hub, deliver hub]"""
    skips = np.zeros((len(layout.parent),) * 2, dtype=np.int64)
    for first, last, via in layout.shortcuts:
        skips[first, last] = SKIP_BOTH if via == NO_HUB else SKIP_LAST if via == layout.parent[first] else SKIP_FIRST
    return skips


def with_skips(layout: Layout, skips: Ints) -> Layout:
    parent = np.array(layout.parent)
    first, last = np.nonzero(skips * np.outer(parent != NO_HUB, parent != NO_HUB))
    stops = middle(first, parent[first], parent[last], last, skips[first, last], False)
    count, usual = passed(first, last, stops), passed(first, last, (parent[first], parent[last]))
    via = np.where(count == 0, NO_HUB, np.where(stops[0] == first, stops[1], stops[0]))
    return replace(layout, shortcuts=tuple(map(Shortcut._make, np.array([first, last, via]).T[count < usual].tolist())))


def pairs_with_parcels(layout: Layout, wanted: Flags) -> Flags:
    """[collect hub, deliver hub], from the same for pairs of nodes."""
    used, (origin, destination) = np.zeros_like(wanted), np.nonzero(wanted)
    used[np.array(layout.collect_hub)[origin], np.array(layout.deliver_hub)[destination]] = True
    return used


def only_with_parcels(layout: Layout, wanted: Flags) -> Layout:
    """Without the shortcuts that nothing takes."""
    used = pairs_with_parcels(layout, wanted)
    return replace(layout, shortcuts=tuple(way for way in layout.shortcuts if used[way[:2]]))
