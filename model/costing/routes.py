"""The way between two hubs, as the engines write it: a *skip code*, which says which of the two parents it leaves out.

Every code is a valid way in every layout, though sometimes the same as the usual way. So a code outlives a change of
parent, which a `Shortcut` does not.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from model.problem.arrays import Flags, Ints
from model.problem.design import NO_HUB, Layout, Shortcut

USUAL, SKIP_FIRST, SKIP_LAST, SKIP_BOTH = range(4)  # two bits: SKIP_BOTH == SKIP_FIRST | SKIP_LAST


def middle(
    first: Any, first_parent: Any, last_parent: Any, last: Any, skip: Any, local_sorting: bool
) -> tuple[Ints, Ints]:
    """Return the two stops between the collect hub `first` and the deliver hub `last`, by the skip code `skip`.

    A parent that is left out is replaced by its own hub. Where the two hubs are the same, `local_sorting` decides in
    place of the code. The hubs, parents and codes are numbers or arrays that broadcast together.
    """
    skip = np.where(first == last, SKIP_BOTH if local_sorting else USUAL, skip)
    return np.where(skip & SKIP_FIRST, first, first_parent), np.where(skip & SKIP_LAST, last, last_parent)


def passed(first: Any, last: Any, stops: tuple[Ints, Ints]) -> Ints:
    """Return how many different hubs, other than `first` and `last`, these two stops are."""
    earlier, later = stops
    earlier_is_new = (earlier != first) & (earlier != last)
    later_is_new = (later != first) & (later != last) & (later != earlier)
    return np.asarray(np.where(earlier_is_new, 1, 0) + np.where(later_is_new, 1, 0))


def skips_of(layout: Layout) -> Ints:
    """Return a layout's shortcuts as skip codes, [collect hub, deliver hub]."""
    size = len(layout.parent)
    skips = np.full((size, size), USUAL, dtype=np.int64)
    for first, last, via in layout.shortcuts:
        if via == NO_HUB:
            skips[first, last] = SKIP_BOTH
        elif via == layout.parent[first]:
            skips[first, last] = SKIP_LAST
        else:
            skips[first, last] = SKIP_FIRST
    return skips


def with_skips(layout: Layout, skips: Ints) -> Layout:
    """Return the layout with the shortcuts that these skip codes [collect hub, deliver hub] stand for.

    A code is dropped if either end holds no hub, or if it passes as many hubs as the usual way.
    """
    parent = np.array(layout.parent)
    is_hub = parent != NO_HUB
    first, last = np.nonzero((skips != USUAL) & is_hub[:, None] & is_hub)
    stops = middle(first, parent[first], parent[last], last, skips[first, last], local_sorting=False)
    hubs_passed = passed(first, last, stops)
    is_shorter = hubs_passed < passed(first, last, (parent[first], parent[last]))
    remaining_stop = np.where(stops[0] == first, stops[1], stops[0])
    via = np.where(hubs_passed == 0, NO_HUB, remaining_stop)
    rows = np.array([first, last, via]).T[is_shorter].tolist()
    return replace(layout, shortcuts=tuple(Shortcut(*row) for row in rows))


def pairs_with_parcels(layout: Layout, wanted: Flags) -> Flags:
    """Return which pairs [collect hub, deliver hub] have parcels, given which pairs [origin, destination] do."""
    origin, destination = np.nonzero(wanted)
    used = np.zeros_like(wanted)
    used[np.array(layout.collect_hub)[origin], np.array(layout.deliver_hub)[destination]] = True
    return used


def only_with_parcels(layout: Layout, wanted: Flags) -> Layout:
    """Return the layout without the shortcuts that no parcel takes. `wanted` is as in `pairs_with_parcels`."""
    used = pairs_with_parcels(layout, wanted)
    return replace(layout, shortcuts=tuple(way for way in layout.shortcuts if used[way.collect_hub, way.deliver_hub]))
