"""The variables and the flows with direct lanes, where each source is spread over whole routes.

A route leads from one hub-parent pair to another by one way. A way is a code that says which parents it skips.
"""

import math
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.costing import Costing
from model.costing.links import BACK, THERE
from model.costing.routes import SKIP_BOTH, USUAL, middle, passed
from model.milp.algebra import join, sum_into, variable_or_none
from model.milp.blocks import Allocations
from model.milp.links import LinkVariables, flow_shape, links_with_trucks
from model.milp.sources import Sources
from model.problem.arrays import Flags, Ints

WAY_COUNT = SKIP_BOTH + 1
_ARCS_A_ROUTE = 3  # between its four stops; an arc from a stop to itself is dropped later


@dataclass(frozen=True, eq=False)
class WayChoices:
    """The binaries omega: one for each way of each ordered pair of hubs."""

    from_hub: Ints
    to_hub: Ints
    skip: Ints  # the way's code
    chosen: Any


@dataclass(frozen=True, eq=False)
class RouteShares:
    """The shares psi: one for each source and each route that it may take. `share` is None if there are none."""

    source: Ints
    start: Ints  # the position of the hub-parent pair that collects
    end: Ints  # the position of the hub-parent pair that delivers
    way: Ints  # the position in `WayChoices`
    stops: Ints  # [stop, share]: the four hubs of the route, some of which may be the same
    is_central: Flags  # [stop, share]
    share: Any


@dataclass(frozen=True, eq=False)
class Lanes:
    """The variables that exist only with direct lanes."""

    ways: WayChoices
    routes: RouteShares


def _distinct_routes(hub: Ints, parent: Ints, local_sorting: bool) -> tuple[Ints, Ints, Ints, Ints]:
    """List each distinct route between two hub-parent pairs that can be open together.

    The result holds each route's start, its end, the code of its way, and its stops [stop, route].
    """
    start, end, skip = np.indices((len(hub), len(hub), WAY_COUNT)).reshape(3, -1)
    from_hub, from_parent = hub[start], parent[start]
    to_hub, to_parent = hub[end], parent[end]
    middle_stops = middle(from_hub, from_parent, to_parent, to_hub, skip, local_sorting)

    # A site opens one pair at most, and a hub that is another's parent is central.
    can_coexist = (from_hub != to_hub) | (start == end)
    can_coexist &= (from_parent != to_hub) | (to_hub == to_parent)
    can_coexist &= (to_parent != from_hub) | (from_hub == from_parent)

    # Where the usual way passes one other hub, the only different way skips it. Where it passes none, there is none.
    usual_stops = np.where(from_hub != to_hub, passed(from_hub, to_hub, (from_parent, to_parent)), 0)
    is_distinct = (skip == USUAL) | (usual_stops == 2) | ((usual_stops == 1) & (skip == SKIP_BOTH))

    kept = can_coexist & is_distinct
    return start[kept], end[kept], skip[kept], np.array([from_hub, *middle_stops, to_hub])[:, kept]


def _may_serve(side: Allocations, node_count: int, pair_count: int) -> Flags:
    """Return the allocations as a table [node, hub-parent pair]."""
    table = np.zeros((node_count, pair_count), dtype=bool)
    table[side.node, side.hub_parent_pair] = True
    return table


def lane_variables(
    costing: Costing, sources: Sources, hub: Ints, parent: Ints, collect: Allocations, deliver: Allocations
) -> Lanes:
    """Create the variables for ways and routes. `hub` and `parent` list the hub-parent pairs."""
    node_count = costing.instance.size
    start, end, skip, stops = _distinct_routes(hub, parent, costing.instance.parameters.local_sorting)

    way_keys, way = np.unique((hub[start] * node_count + hub[end]) * WAY_COUNT + skip, return_inverse=True)
    from_hub, to_hub = np.divmod(way_keys // WAY_COUNT, node_count)
    ways = WayChoices(from_hub, to_hub, way_keys % WAY_COUNT, cp.Variable(len(way_keys), name="way", boolean=True))

    # A source may take a route whose start may collect its origin, and whose end may deliver some of it.
    source, collector = np.nonzero(_may_serve(collect, node_count, len(hub))[sources.origin])
    row, route = join(collector, start)
    source = source[row]
    may_end = (sources.share > 0).astype(float) @ _may_serve(deliver, node_count, len(hub)) > 0  # [source, pair]
    is_useful = may_end[source, end[route]]
    source = source[is_useful]
    route = route[is_useful]

    stops = stops[:, route]
    routes = RouteShares(
        source=source,
        start=start[route],
        end=end[route],
        way=way[route],
        stops=stops,
        is_central=(stops == parent[start[route]]) | (stops == parent[end[route]]),
        share=variable_or_none(len(source), "route", bounds=[0, 1]),
    )
    return Lanes(ways, routes)


def lane_links(costing: Costing, sources: Sources, parent: Ints, routes: RouteShares) -> list[LinkVariables]:
    """Build the feeder links, the backbone links and the direct lanes. `parent` is that of each hub-parent pair.

    A stream's flow is a sum over its sources o, and over the routes r that use the arc:

        F[a] = sum of W[o] psi[o, r]  (4)
    """
    node_count = costing.instance.size
    # These arrays have an entry for each arc of each route share: all first arcs, then the second, then the third.
    share = np.tile(np.arange(len(routes.source)), _ARCS_A_ROUTE)
    tail = routes.stops[:-1].ravel()
    head = routes.stops[1:].ravel()

    def is_child_of(child: Ints, above: Ints) -> Flags:
        at_start = (child == routes.stops[0, share]) & (above == parent[routes.start[share]])
        at_end = (child == routes.stops[-1, share]) & (above == parent[routes.end[share]])
        return np.asarray(at_start | at_end)

    is_up = is_child_of(tail, head)
    is_down = is_child_of(head, tail)
    is_feeder = is_up | is_down
    is_backbone = routes.is_central[:-1].ravel() & routes.is_central[1:].ravel()
    is_direct = ~(is_feeder | is_backbone)
    # A feeder link runs THERE from the small hub, and any other link from its lower-numbered site.
    runs_back = is_down | (~is_up & (tail > head))
    direction = np.where(runs_back, BACK, THERE)
    keys = np.where(runs_back, head * node_count + tail, tail * node_count + head)

    links = []
    for kind, is_of_kind in (("feeder", is_feeder), ("backbone", is_backbone), ("direct", is_direct)):
        arcs = np.flatnonzero(is_of_kind & (tail != head))
        if len(arcs) == 0:
            continue
        link_keys, link = np.unique(keys[arcs], return_inverse=True)
        shape = flow_shape(costing, len(link_keys))
        source = routes.source[share[arcs]]
        flow = np.ravel_multi_index((direction[arcs], sources.stream[source], link), shape)
        parcels = sum_into(routes.share, flow, math.prod(shape), sources.volume[source], at=share[arcs])
        first, second = np.divmod(link_keys, node_count)
        links.append(links_with_trucks(costing, kind, first, second, parcels))
    return links
