"""One function for each rule of the model, under the name that docs and messages use."""

from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.hours import Clock
from model.costing.trucks import CO2, MONEY, TRUCKS
from model.milp.algebra import matches, total
from model.milp.variables import Spokes, Variables
from model.problem.arrays import Ints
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


def late_pairs(v: Variables, clock: Clock) -> tuple[Any, Ints]:
    """Sums that are 2 only if a pair is late, and that pair for each, as [origin | destination, sum].

    Each is of some ways to collect the origin, and of the ways to deliver the pair that are late after all of them.
    """
    starts, ends = v.ways(v.collect), v.ways(v.deliver)
    first, last = (np.searchsorted(ways.node, np.arange(v.instance.size + 1)) for ways in (starts, ends))
    cliques: list[tuple[Ints, Ints]] = []
    for origin in range(v.instance.size):
        late = clock.lateness(starts.only(np.arange(first[origin], first[origin + 1])), ends) > 0
        for destination in np.unique(ends.node[late.any(axis=0)]):
            block = late[:, last[destination] : last[destination + 1]]
            for pattern in {row.tobytes(): row for row in block[block.any(axis=1)]}.values():
                members = np.flatnonzero(block[:, pattern].all(axis=1))
                cliques.append((first[origin] + members, last[destination] + np.flatnonzero(pattern)))
    if not cliques:
        return None, np.zeros((2, 0), dtype=np.int64)
    sums, nodes = [], []
    for side, lists in zip((v.collect, v.deliver), zip(*cliques, strict=True), strict=True):
        row = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        sums.append(total(side.chosen, row, len(lists), at=np.concatenate(lists)))
        nodes.append(side.node[[ways[0] for ways in lists]])
    return sums[0] + sums[1], np.array(nodes)


def late_parcels(v: Variables, clock: Clock) -> tuple[Any, list[Any]]:
    """At least the parcels that are late, with the rows that make it so."""
    sums, ends = late_pairs(v, clock)
    if sums is None:
        return cp.Constant(0.0), []
    pairs, pair = np.unique(ends, axis=1, return_inverse=True)
    late = cp.Variable(pairs.shape[1], name="late", bounds=[0, 1])
    return clock.weight[tuple(pairs)] @ late, [sums - late[pair.ravel()] <= 1]


def max_hours(v: Variables) -> Constraints:
    """For each pair: ways to collect its origin + the ways to deliver it that are late after all of them <= 1"""
    if (clock := v.costing.clock) and not clock.by_share and (sums := late_pairs(v, clock)[0]) is not None:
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
    arc_limit,
    hub_capacity,
    handling,
    trucks,
    max_hours,
    min_on_time,
    max_co2_kg,
    max_trucks,
)
