"""With direct lanes, each source is spread over routes: from a station to a station, by one of their ways."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.costing import Costing
from model.costing.routes import SKIP_BOTH, USUAL, middle, passed
from model.milp.algebra import matches, total, variable
from model.milp.links import Carried, carried
from model.milp.sources import Sources
from model.problem.arrays import Flags, Ints

WAYS = SKIP_BOTH + 1


@dataclass(frozen=True, eq=False)
class Lanes:
    # One binary for each way of each pair of hubs:
    first: Ints
    last: Ints
    skip: Ints
    way: Any
    # One share for each source and route:
    source: Ints
    start: Ints  # stations
    end: Ints
    taken: Ints  # position in `way`
    stops: Ints  # [4, share]
    is_central: Flags  # the same shape
    share: Any


def _routes(hub: Ints, parent: Ints, local_sorting: bool) -> tuple[Ints, Ints, Ints, Ints]:
    """Each different way between two stations that can be open together: its start, end, code and four stops."""
    start, end, skip = np.indices((len(hub), len(hub), WAYS)).reshape(3, -1)
    h, p, q, k = hub[start], parent[start], parent[end], hub[end]
    stops = middle(h, p, q, k, skip, local_sorting)
    together = ((h != k) | (start == end)) & ((p != k) | (k == q)) & ((q != h) | (h == p))
    usual = passed(h, k, (p, q)) * (h != k)
    kept = together & ((skip == USUAL) | (usual == 2) | ((usual == 1) & (skip == SKIP_BOTH)))
    return start[kept], end[kept], skip[kept], np.array([h, *stops, k])[:, kept]


def lanes_of(costing: Costing, hub: Ints, parent: Ints, sources: Sources, collects: Flags, delivers: Flags) -> Lanes:
    """`collects` and `delivers` [node, station] are the allocations that are left."""
    size, (start, end, skip, stops) = (
        costing.instance.size,
        _routes(hub, parent, costing.instance.parameters.local_sorting),
    )
    ways, taken = np.unique((hub[start] * size + hub[end]) * WAYS + skip, return_inverse=True)
    source, station = np.nonzero(collects[sources.origin])
    row, route = matches(station, start)
    reached = ((sources.share > 0).astype(float) @ delivers > 0)[source[row], end[route]]
    source, route = source[row][reached], route[reached]
    start, end, stops = start[route], end[route], stops[:, route]
    return Lanes(
        *np.divmod(ways // WAYS, size),
        ways % WAYS,
        cp.Variable(len(ways), name="way", boolean=True),
        source,
        start,
        end,
        taken[route],
        stops,
        (stops == parent[start]) | (stops == parent[end]),
        variable(len(source), "route", bounds=[0, 1]),
    )


def lane_links(costing: Costing, lanes: Lanes, sources: Sources, parent: Ints) -> list[Carried]:
    """The feeder, backbone and direct links, with what the routes put on them."""
    size, found = costing.instance.size, []
    origin, destination = (np.concatenate(ends) for ends in zip(*pairwise(lanes.stops), strict=True))
    hubs = np.tile(lanes.stops[0], 3), np.tile(lanes.stops[-1], 3)
    parents, at = (
        (np.tile(parent[lanes.start], 3), np.tile(parent[lanes.end], 3)),
        np.tile(np.arange(len(lanes.source)), 3),
    )

    def is_under(low: Ints, high: Ints) -> Flags:
        return np.asarray(((low == hubs[0]) & (high == parents[0])) | ((low == hubs[1]) & (high == parents[1])))

    up, down, apart = is_under(origin, destination), is_under(destination, origin), origin != destination
    backbone = lanes.is_central[:-1].ravel() & lanes.is_central[1:].ravel()
    back = down | (~up & (origin > destination))
    keys = np.where(back, destination * size + origin, origin * size + destination)
    for kind, own in (("feeder", up | down), ("backbone", backbone), ("direct", ~(up | down | backbone))):
        if (own := own & apart).any():
            links, link = np.unique(keys[own], return_inverse=True)
            shape, source = (2, len(costing.sent), len(links)), lanes.source[at[own]]
            into = np.ravel_multi_index((back[own], sources.stream[source], link), shape)
            parcels = total(lanes.share, into, int(np.prod(shape)), sources.volume[source], at[own])
            found.append(carried(costing, kind, links // size, links % size, parcels))
    return found
