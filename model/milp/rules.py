"""One function for each rule of the model, under the name that docs and messages use."""

from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.trucks import CO2, MONEY, TRUCKS
from model.milp.algebra import matches, total
from model.milp.lanes import Lanes
from model.milp.lateness import all_late, late_parcels
from model.milp.variables import Spokes, Variables
from model.problem.instance import TOLERANCE

Constraints = Iterator[Any]


def hub_count(v: Variables) -> Constraints:
    """least <= open hubs of a tier <= most"""
    counts = total(v.open, (~v.is_small).astype(np.int64), 2)
    least, most = np.array([v.instance.small_hubs, v.instance.central_hubs]).T
    yield counts >= least
    yield counts <= np.minimum(most, v.instance.size)


def allocation(v: Variables) -> Constraints:
    """Each node chooses one station a side; chosen <= open, with equality at the hub's own node."""
    for side in v.sides:
        yield total(side.chosen, side.node, v.instance.size) == 1
        own = side.node == v.hub[side.station]
        yield side.chosen[own] == v.open[side.station[own]]
        if not own.all():
            yield side.chosen[~own] <= v.open[side.station[~own]]


def one_hub_per_site(v: Variables) -> Constraints:
    """Levels built = stations open, for each site and tier. `allocation` lets a site open one station."""
    size, costing = 2 * v.instance.size, v.costing
    built = total(v.built, v.role(costing.site, costing.is_central)[v.levels], size)
    yield built == total(v.open, v.role(v.hub, ~v.is_small), size)


def parent(v: Variables) -> Constraints:
    """A node's allocations to stations under one parent, summed, <= that parent is open.

    A small hub is allocated to itself, so this covers "open only under an open parent", and is tighter.
    """
    if not v.is_small.any():
        return
    size, central_stations = v.instance.size, np.flatnonzero(~v.is_small)
    for side in v.sides:
        pairs, pair = np.unique(side.node * size + v.parent[side.station], return_inverse=True)
        parent_station = central_stations[np.searchsorted(v.centrals, pairs % size)]
        yield total(side.chosen, pair, len(pairs)) <= v.open[parent_station]


def flow(v: Variables) -> Constraints:
    """Every parcel follows its route."""
    yield from _feeder_traffic(v)
    yield from _backbone_traffic(v)
    if v.lanes and v.lanes.share is not None:
        yield from _lane_traffic(v, v.lanes)


def _lane_traffic(v: Variables, lanes: Lanes) -> Constraints:
    """A source's routes start at the station that collects it, and end at those that deliver its destinations."""
    count, sources = len(v.hub), v.sources
    source, at = matches(sources.origin, v.collect.node)
    rows = np.searchsorted(keys := source * count + v.collect.station[at], lanes.source * count + lanes.start)
    yield total(lanes.share, rows, len(keys)) == v.collect.chosen[at]
    source, at = np.nonzero(sources.share[:, v.deliver.node])
    keys, row = np.unique(source * count + v.deliver.station[at], return_inverse=True)
    delivered = total(v.deliver.chosen, row, len(keys), sources.share[source, v.deliver.node[at]], at)
    yield total(lanes.share, np.searchsorted(keys, lanes.source * count + lanes.end), len(keys)) == delivered


def direct_lanes(v: Variables) -> Constraints:
    """Each pair of hubs has one way, and a source's share on a way <= that it is the one."""
    if lanes := v.lanes:
        pairs, pair = np.unique(lanes.first * v.instance.size + lanes.last, return_inverse=True)
        yield total(lanes.way, pair, len(pairs)) == 1
        if lanes.share is not None:
            keys, row = np.unique(lanes.source * lanes.way.size + lanes.taken, return_inverse=True)
            yield total(lanes.share, row, len(keys)) <= lanes.way[keys % lanes.way.size]


def _feeder_traffic(v: Variables) -> Constraints:
    """For a source at a small station: up - down = it is collected here - the share of it delivered from here

    One of the two is 0 in a real design. A solver gains nothing by raising both, since more traffic never costs
    less and never mends a limit.
    """
    feeding = v.feeding
    if feeding.up is None:
        return
    row, at = matches(v.collect.station[feeding.allocation], v.deliver.station)
    share = v.sources.share[feeding.source[row], v.deliver.node[at]]
    delivered = total(v.deliver.chosen, row, feeding.up.size, share, at)
    yield feeding.up - feeding.down == v.collect.chosen[feeding.allocation] - delivered


def _backbone_traffic(v: Variables) -> Constraints:
    """A source's transfers leave from its own central hub and end at those of its destinations."""
    transfers, size = v.transfers, v.instance.size
    if transfers.share is None:
        return
    starts, start = np.unique(transfers.source * size + transfers.first, return_inverse=True)
    own = v.sources.origin[starts // size] * size + starts % size
    row, at = matches(own, v.collect.node * size + v.parent[v.collect.station])
    yield total(transfers.share, start, len(starts)) == total(v.collect.chosen, row, len(starts), at=at)

    # A variable for "delivered under this central hub" keeps the rows below short when hubs are many.
    pairs, pair = np.unique(v.deliver.node * size + v.parent[v.deliver.station], return_inverse=True)
    under = v.deliver.chosen
    if v.is_small.any():
        under = cp.Variable(len(pairs), name="under", bounds=[0, 1])
        yield under == total(v.deliver.chosen, pair, len(pairs))
    ends, end = np.unique(transfers.source * size + transfers.last, return_inverse=True)
    row, at = matches(ends % size, pairs % size)
    share = v.sources.share[ends[row] // size, pairs[at] // size]
    yield total(transfers.share, end, len(ends)) == total(under, row, len(ends), share, at)


def arc_limit(v: Variables) -> Constraints:
    """parcels <= limit on trunk arcs. An access arc that would exceed its limit is never an option."""
    for links in v.trunks:
        limit = v.costing.haulage.limit(links.first, links.second)
        if (binding := (limit < v.costing.sent.sum(axis=1)[:, None]).ravel()).any():
            yield links.parcels[binding] <= limit.ravel()[binding] + TOLERANCE


def hub_capacity(v: Variables) -> Constraints:
    """load <= the capacity of the level built"""
    costing = v.costing
    role = v.role(costing.site, costing.is_central)[v.levels]
    yield v.load <= total(v.built, role, v.load.size, costing.capacity[v.levels] + TOLERANCE)


def handling(v: Variables) -> Constraints:
    """A hub's visits <= those that are paid for at its levels, and none is paid for at a level that is not built."""
    if v.handled is not None:
        role = v.role(v.costing.site, v.costing.is_central)[v.levels]
        yield v.visits <= total(v.handled, role, v.visits.size, v.most_handled)
        yield v.handled <= v.built


def trucks(v: Variables) -> Constraints:
    """parcels <= trucks x capacity, over the types. A round trip gives room both ways.

    Access trucks that are constants are in the access cost.
    """
    for links in v.with_trucks:
        if links.count is not None:
            yield links.beyond_room <= TOLERANCE
    if v.spokes and v.spokes.links.count is not None:
        yield from _whole_access_trucks(v, v.spokes)


def _whole_access_trucks(v: Variables, spokes: Spokes) -> Constraints:
    """A link's money, trucks and CO2 >= the least that whole trucks need. Implied, but the LP would run fractions."""
    links, rows = spokes.links, np.arange(spokes.used.size)
    for figure in (MONEY, TRUCKS, CO2):
        sides = (v.costing.access_links(side, links.first, links.second) for side in range(2))
        least = np.concatenate([v.costing.haulage.trucks(side, figure) for side in sides])
        spent = total(links.count, links.direction * len(links.first) + links.link, len(rows), links.trips[figure])
        yield total(spokes.used, rows, len(rows), least) <= spent


def max_hours(v: Variables) -> Constraints:
    """For each pair: ways to collect its origin + the ways to deliver it that are late after all of them <= 1"""
    if (clock := v.costing.clock) and not clock.by_share and (sums := all_late(v, clock)[0]) is not None:
        yield sums <= 1


def min_on_time(v: Variables) -> Constraints:
    """parcels x whether the pair is late, summed, <= (1 - the share) x all parcels"""
    if (clock := v.costing.clock) and clock.by_share:
        parcels, rows = late_parcels(v, clock)
        yield from [*rows, parcels <= clock.may_be_late] if rows else ()


def max_co2_kg(v: Variables) -> Constraints:
    """trucks x km x CO2 a km, summed, <= the cap"""
    if (cap := v.costing.caps[CO2]) < np.inf:
        yield v.use(CO2) <= cap


def max_trucks(v: Variables) -> Constraints:
    """trucks, summed, <= the cap"""
    if (cap := v.costing.caps[TRUCKS]) < np.inf:
        yield v.use(TRUCKS) <= cap


# `forced_site`, `built` and `max_access_km` need no row: they only take options away.
RULES: tuple[Callable[[Variables], Constraints], ...] = (
    hub_count,
    allocation,
    one_hub_per_site,
    parent,
    flow,
    direct_lanes,
    arc_limit,
    hub_capacity,
    handling,
    trucks,
    max_hours,
    min_on_time,
    max_co2_kg,
    max_trucks,
)
