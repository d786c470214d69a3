"""An instance as the flat arrays that kernels read. The search and the bound share them.

A *stream* is a part of the demand that is priced on its own, as `model/costing/streams.py` describes. A node has two
*sides*: what is collected from it, and what is delivered to it.
"""

from typing import NamedTuple

import numpy as np

from model.costing.costing import Costing
from model.costing.links import BACK, THERE
from model.costing.trucks import MONEY
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import LINKS, TOLERANCE
from model.state.domains import Domains

# The legs between hubs: from a small hub to its parent, between central hubs, down to a small hub, and a direct lane.
TRUNK_LEGS = ("up", "backbone", "down", "direct")
UP, BACKBONE, DOWN, DIRECT = range(4)
# The tiers of hubs.
SMALL, CENTRAL = range(2)
# The sides of a node. A set of sides is written as bits, 1 << side, and BOTH is the set of the two.
COLLECT, DELIVER = range(2)
BOTH = 3
# The last axis of `KernelData.fleet`: what a truck holds, and what it counts for on a trip, a km there and a km back.
ROOM, FLEET_PER_TRIP, FLEET_PER_KM, FLEET_PER_KM_BACK = range(4)
# The last axis of `KernelData.level`: a level's capacity, its fixed cost, and its cost for each parcel handled.
CAPACITY, FIXED_COST, HANDLING = range(3)
# The ends of a range.
LEAST, MOST = range(2)

# The length of a row of `KernelData.near_nodes`. It is enough to reach across a cluster or two.
NEIGHBOURS = 40
# A node beyond its hub's catchment counts as this share of all parcels over a limit, even if it has none itself.
# That is about the load of a small hub, so that opening one for it pays.
_OUT_OF_REACH = 0.02


class KernelData(NamedTuple):
    """An instance under given domains and a cost cap. Kernels only read it."""

    # What kind of instance it is.
    streams: int  # how many there are
    single_allocation: bool  # a node has the same hub on both sides
    local_sorting: bool  # parcels between the nodes of one small hub turn round there
    counts_transit: bool  # parcels that arrive from other hubs count against a hub's capacity too
    round_trips: bool  # a truck drives both ways, so the fuller direction decides how many run
    lanes: bool  # pairs of hubs may use direct lanes
    has_handling: bool  # some level has a handling cost
    has_arc_limits: bool  # some arc has a limit
    has_access_excess: bool  # some node has a hub that may not serve it
    lumpy: bool  # costs jump, at trucks, capacities or limits, so that two moves can pay where neither does alone
    tolerance: float  # the parcels by which a load may exceed a limit, with room for the rounding in running sums
    cost_cap: float  # no one hub or link is priced higher, so that a prohibitive price cannot drown the others

    # The demand.
    counted: Floats  # [stream]: the parcels that one unit counts for at a hub
    volume: Floats  # [side, node, stream]: all that the node sends, or receives
    parcels: Floats  # [side, node]: the same over all streams, in parcels
    flow: Floats  # [side, node, other node x stream]: what the node sends to, or receives from, the other

    # The links.
    access: Floats  # [side, node, hub]: the cost of the access link, whatever its limits
    access_excess: Floats  # [side, node, hub]: parcels over that link's limits, or what stands for being out of reach
    rate: Floats  # [origin, destination, stream]: the routing cost of one unit, before the leg's factor
    dearest_rate: Floats  # [stream]: the rate at which all its units together would reach the cost cap
    limit: Floats  # [origin, destination, stream]: the most that an arc may carry. Empty if no arc has a limit
    km: Floats  # [origin, destination]: all 0 if the dataset has no distances
    factor: Floats  # [trunk leg]: what multiplies `rate`
    fleet: Floats  # [TRUCKS | CO2 | MONEY, trunk leg, stream, type of truck, ROOM or a FLEET_PER_ price]
    truck_type_count: Ints  # [trunk leg, stream]: how many types of truck there are

    # The hubs.
    level: Floats  # [node, tier, level, CAPACITY | FIXED_COST | HANDLING]: the allowed levels, smallest first
    level_count: Ints  # [node, tier]: how many there are, which is 0 where the tier cannot be built
    must_open: Flags  # [node]: whether it must have a hub
    hub_count: Ints  # [tier, LEAST | MOST]: how many hubs may be open

    # Guides for heuristics.
    unit_cost: Floats  # [UP | BACKBONE | DOWN, origin, destination]: an average parcel's cost, in full trucks
    near_sites: Ints  # [node, rank]: all sites, nearest first
    near_nodes: Ints  # [node, rank]: up to NEIGHBOURS other nodes, nearest first

    # The global rules, which hold for a design as a whole. The tables of those that are not set are empty.
    has_global_rules: bool  # either of the next two
    has_max_hours: bool  # delivery times are limited
    has_caps: bool  # trucks or CO2 are capped
    allowed_hours: float  # for a parcel, apart from the stop at its collect hub
    drive: Floats  # [origin, destination]: the hours of driving
    hop: Floats  # the same, with the stop at the end of a trunk leg
    late_weight: Floats  # [side, node, other node]: what the pair counts for if it is late; 0 if it has no parcels
    may_be_late: float  # so many parcels may be late; 0 where all must be on time
    cap: Floats  # [TRUCKS | CO2]: infinite where there is none
    access_use: Floats  # [TRUCKS | CO2, side, node, hub]: the least that the access link uses


def kernel_data(costing: Costing, domains: Domains, cost_cap: float = np.inf) -> KernelData:
    """Lay out an instance for the kernels, with the sites and levels that the domains allow."""
    instance = costing.instance
    parameters = instance.parameters
    size = instance.size
    delivery_times = costing.delivery_times
    limits = costing.link_costs.limits
    km = instance.dataset.km
    access_excess = _access_excess(costing)
    stream_shares = _stream_shares(costing)
    unit = _unit_costs(costing, stream_shares, cost_cap)
    distance = _distances(costing, stream_shares, unit)
    sites = np.flatnonzero(domains.parent.any(axis=1))
    level, levels = level_table(costing, domains.level, cost_cap)
    fleet, types = _fleet_table(costing)
    return KernelData(
        streams=len(costing.sent),
        single_allocation=parameters.allocation == "single",
        local_sorting=parameters.local_sorting,
        counts_transit=parameters.capacity_counts == "all",
        round_trips=parameters.round_trips,
        lanes=parameters.direct_lanes,
        has_handling=bool(costing.handling_cost.any()),
        has_arc_limits=limits is not None,
        has_access_excess=bool(access_excess.any()),
        lumpy=_is_lumpy(costing, access_excess),
        tolerance=TOLERANCE + 1e-13 * float(costing.sent.sum()),
        cost_cap=float(cost_cap),
        counted=costing.streams.counted,
        volume=np.ascontiguousarray([costing.sent.T, costing.received.T]),
        parcels=np.ascontiguousarray(costing.parcels),
        flow=_flows_by_side(costing),
        access=costing.access_cost if cost_cap == np.inf else np.minimum(costing.access_cost, cost_cap),
        access_excess=access_excess,
        rate=_streams_last(costing.streams.rate),
        dearest_rate=dearest_rate(costing, cost_cap),
        limit=_streams_last(np.zeros((0, 0, 0)) if limits is None else limits),
        km=np.zeros((size, size)) if km is None else np.array(km, dtype=float, order="C"),
        factor=np.array([parameters.factor(leg) for leg in TRUNK_LEGS], dtype=float),
        fleet=fleet,
        truck_type_count=types,
        level=level,
        level_count=levels,
        must_open=domains.must_open,
        hub_count=np.clip(np.array([instance.small_hubs, instance.central_hubs]), [[0, 0], [1, 0]], size + 1),
        unit_cost=unit,
        near_sites=np.ascontiguousarray(sites[np.argsort(distance[:, sites], axis=1, kind="stable")]),
        near_nodes=np.array(np.argsort(distance, axis=1, kind="stable")[:, 1 : NEIGHBOURS + 1], order="C"),
        has_global_rules=bool(delivery_times or costing.is_capped),
        has_max_hours=bool(delivery_times),
        has_caps=costing.is_capped,
        allowed_hours=delivery_times.allowed if delivery_times else np.inf,
        drive=delivery_times.drive if delivery_times else np.zeros((0, 0)),
        hop=delivery_times.hop if delivery_times else np.zeros((0, 0)),
        late_weight=np.array([delivery_times.weight, delivery_times.weight.T], order="C")
        if delivery_times
        else np.zeros((0, 0, 0)),
        may_be_late=delivery_times.may_be_late if delivery_times else 0.0,
        cap=costing.caps,
        access_use=costing.access_use if costing.is_capped else np.zeros((0, 0, 0, 0)),
    )


def dearest_rate(costing: Costing, cost_cap: float) -> Floats:
    """Return the rate [stream] at which all units of a stream together would reach the cost cap."""
    return np.asarray(cost_cap / np.maximum(costing.sent.sum(axis=1), TOLERANCE))


def level_table(costing: Costing, allowed: Flags, cost_cap: float) -> tuple[Floats, Ints]:
    """Return `KernelData.level` and `KernelData.levels` for the levels that are `allowed` [level of the dataset]."""
    size = costing.instance.size
    site_tier = np.where(costing.is_central, CENTRAL, SMALL) + 2 * costing.site  # [level]: a flat [node, tier] index
    figures = np.column_stack([costing.capacity, np.minimum(costing.fixed_cost, cost_cap), costing.handling_cost])
    chosen = np.flatnonzero(allowed)
    chosen = chosen[np.lexsort((costing.capacity[chosen], site_tier[chosen]))]
    rank = np.arange(len(chosen)) - np.searchsorted(site_tier[chosen], site_tier[chosen])
    table = np.zeros((2 * size, np.bincount(site_tier).max(), figures.shape[1]))
    table[site_tier[chosen], rank] = figures[chosen]
    counts = np.bincount(site_tier[chosen], minlength=2 * size)
    return table.reshape(size, 2, *table.shape[1:]), counts.reshape(size, 2)


def _fleet_table(costing: Costing) -> tuple[Floats, Ints]:
    """Return `KernelData.fleet` and `KernelData.types`."""
    fleets = [(kind, fleet) for kind in ("feeder", "backbone", "direct") for fleet in costing.link_costs.fleets[kind]]
    most_types = max((len(fleet.room) for _, fleet in fleets), default=1)
    types = np.zeros((len(TRUNK_LEGS), len(costing.sent)), dtype=np.int64)
    table = np.zeros((MONEY + 1, *types.shape, most_types, FLEET_PER_KM_BACK + 1))
    for kind, fleet in fleets:
        count = len(fleet.room)
        for direction in fleet.directions:
            leg = TRUNK_LEGS.index(LINKS[kind][direction])
            # A fleet's figures are for a trip, a km there and a km back. On the leg back, the last two change places.
            opposite = BACK if direction == THERE else THERE
            types[leg, fleet.stream] = count
            table[:, leg, fleet.stream, :count, ROOM] = fleet.room
            table[:, leg, fleet.stream, :count, FLEET_PER_TRIP:] = fleet.figures[:, :, [0, 1 + direction, 1 + opposite]]
    return table, types


def _is_lumpy(costing: Costing, access_excess: Floats) -> bool:
    return bool(
        costing.link_costs.limits is not None
        or costing.delivery_times
        or costing.instance.dataset.vehicles
        or costing.handling_cost.any()
        or costing.instance.parameters.direct_lanes
        or access_excess.any()
        or (costing.capacity < costing.all_parcels).any()
    )


def _flows_by_side(costing: Costing) -> Floats:
    size = costing.instance.size
    by_origin = costing.streams.demand.transpose(1, 2, 0)
    by_destination = costing.streams.demand.transpose(2, 1, 0)
    return np.array([by_origin.reshape(size, -1), by_destination.reshape(size, -1)])


def _stream_shares(costing: Costing) -> Floats:
    """Return the units [stream] that make up an average parcel."""
    if not costing.sent.any():
        return np.full(len(costing.sent), 1 / len(costing.sent))
    return np.asarray(costing.sent.sum(axis=1) / costing.all_parcels)


def _unit_costs(costing: Costing, stream_shares: Floats, cost_cap: float) -> Floats:
    """Return `KernelData.unit`."""
    size = costing.instance.size
    dearest = dearest_rate(costing, cost_cap)[:, None]
    first, second = np.divmod(np.arange(size * size), size)

    def there_and_back(kind: str) -> Floats:
        rates = np.minimum(costing.link_costs.full_truck_rate(kind, first, second), dearest)
        return np.asarray((stream_shares @ rates).reshape(2, size, size))

    feeder = there_and_back("feeder")
    return np.array([feeder[THERE], there_and_back("backbone")[THERE], feeder[BACK].T], order="C")


def _distances(costing: Costing, stream_shares: Floats, unit: Floats) -> Floats:
    """Return a measure [node, node] to rank neighbours by: a parcel's cost up and down. A node is nearest to itself."""
    rate = np.tensordot(stream_shares, costing.streams.rate, 1)
    tie_break = 1e-3 * (rate + rate.T)  # for instances whose feeder links are free
    return np.asarray(unit[UP] + unit[DOWN].T + tie_break - np.eye(costing.instance.size))


def _access_excess(costing: Costing) -> Floats:
    """Return `KernelData.access_excess`."""
    km_over = costing.access_over_km
    if not km_over.any():
        return costing.access_excess
    # The excess grows with the distance, which gives the search a slope towards the edge of the catchment.
    share_over = km_over / ((costing.instance.parameters.max_access_km or 0) + km_over + TOLERANCE)
    weight = np.where(km_over > 0, 1.0, 0.0) + share_over
    return np.asarray(costing.access_excess + _OUT_OF_REACH * (costing.all_parcels or 1) * weight, order="C")


def _streams_last(table: Floats) -> Floats:
    """Turn [stream, origin, destination] into [origin, destination, stream], so that an arc's figures lie together."""
    return np.array(table.transpose(1, 2, 0), dtype=float, order="C")
