"""An instance as the flat arrays that kernels read. The search and the bound share them."""

from typing import NamedTuple

import numpy as np

from model.costing.costing import Costing
from model.costing.trucks import MONEY
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import LINKS, TOLERANCE
from model.state.domains import Domains

TRUNK_LEGS = ("up", "backbone", "down", "direct")
UP, BACKBONE, DOWN, DIRECT = range(4)
SMALL, CENTRAL = range(2)
COLLECT, DELIVER = range(2)  # sides; a set of them is written as bits
BOTH = 3
ROOM, PER_TRIP, PER_KM, PER_KM_BACK = range(4)
CAPACITY, FIXED_COST, HANDLING = range(3)
LEAST, MOST = range(2)
# A node beyond its hub's catchment counts as so many parcels over a limit, as a share of all, even if it has none.
# That is about the load of a small hub, so that opening one for it pays.
_OUT_OF_REACH = 0.02
NEIGHBOURS = 40  # of a node, with which it may swap hubs: enough to reach across a cluster or two


class KernelData(NamedTuple):
    streams: int
    single: bool
    local_sorting: bool
    counts_transit: bool
    round_trips: bool
    lanes: bool  # pairs of hubs may take shortcuts
    handled: bool  # some level has a handling cost
    limited: bool  # some arc has a limit
    barred: bool  # some node has a hub that may not serve it
    lumpy: bool  # there are trucks, capacities or limits, so that two moves can pay where neither does alone
    tolerance: float  # with room for the rounding in running sums
    cost_cap: float  # no one hub or arc is priced higher, so that a prohibitive price cannot drown the others
    counted: Floats  # [stream]: the parcels that one unit counts for at a hub
    volume: Floats  # [side, node, stream]
    total: Floats  # [side, node], in parcels
    flow: Floats  # [side, node, other node x stream]: what the node sends to, or receives from, the other
    access: Floats  # [side, node, hub], limits aside
    access_excess: Floats  # [side, node, hub]: parcels over the arc's limits, or what stands for being out of reach
    rate: Floats  # [origin, destination, stream]
    dearest_rate: Floats  # [stream]: at which all its parcels together would cost the ceiling
    limit: Floats  # [origin, destination, stream]
    km: Floats
    factor: Floats  # [trunk leg]
    fleet: Floats  # [TRUCKS | CO2 | MONEY, trunk leg, stream, type, ROOM | PER_TRIP | PER_KM | PER_KM_BACK]
    types: Ints  # [trunk leg, stream]
    level: Floats  # [node, tier, k, CAPACITY | FIXED_COST | HANDLING], smallest first
    levels: Ints  # [node, tier]: 0 where the tier cannot be built
    must_open: Flags
    hub_count: Ints  # [tier, LEAST | MOST]
    unit: Floats  # [UP | BACKBONE | DOWN, origin, destination]: an average parcel's cost, in full trucks
    near_sites: Ints  # [node, k]: all sites, nearest first
    near_nodes: Ints  # [node, k]
    # Rules on the design as a whole. The arrays of those that are not set are empty.
    ruled: bool
    timed: bool
    capped: bool
    allowed_hours: float
    drive: Floats  # [origin, destination], in hours
    hop: Floats  # the same, with the stop at the end of a trunk leg
    weight: Floats  # [side, node, other node]: of the pair, if it is late
    may_be_late: float  # so many parcels; 0 where all must be on time
    cap: Floats  # [measure]
    access_use: Floats  # [measure, side, node, hub]


def dearest_rate(costing: Costing, cost_cap: float) -> Floats:
    """[stream]"""
    return np.asarray(cost_cap / np.maximum(costing.sent.sum(axis=1), TOLERANCE))


def _fleet_table(costing: Costing) -> tuple[Floats, Ints]:
    fleets = [
        (LINKS[kind], fleet) for kind in ("feeder", "backbone", "direct") for fleet in costing.haulage.fleets[kind]
    ]
    types = np.zeros((len(TRUNK_LEGS), len(costing.sent)), dtype=np.int64)
    table = np.zeros((MONEY + 1, *types.shape, max((len(fleet.room) for _, fleet in fleets), default=1), 4))
    for legs, fleet in fleets:
        for direction in fleet.directions:
            leg, count = TRUNK_LEGS.index(legs[direction]), len(fleet.room)
            types[leg, fleet.stream] = count
            table[:, leg, fleet.stream, :count, ROOM] = fleet.room
            table[:, leg, fleet.stream, :count, PER_TRIP:] = fleet.figures[:, :, [0, 1 + direction, 2 - direction]]
    return table, types


def level_table(costing: Costing, allowed: Flags, cost_cap: float) -> tuple[Floats, Ints]:
    size, role = costing.instance.size, 2 * costing.site + costing.is_central
    figures = np.column_stack([costing.capacity, np.minimum(costing.fixed_cost, cost_cap), costing.handling_cost])
    table = np.zeros((size, 2, np.bincount(role).max(), figures.shape[1]))
    chosen = np.flatnonzero(allowed)
    chosen = chosen[np.lexsort((costing.capacity[chosen], role[chosen]))]
    rank = np.arange(len(chosen)) - np.searchsorted(role[chosen], role[chosen])
    table.reshape(2 * size, -1, figures.shape[1])[role[chosen], rank] = figures[chosen]
    return table, np.bincount(role[chosen], minlength=2 * size).reshape(size, 2)


def _unit_costs(costing: Costing, mix: Floats, cost_cap: float) -> Floats:
    size, dearest = costing.instance.size, dearest_rate(costing, cost_cap)[:, None]
    everywhere = np.divmod(np.arange(size * size), size)
    (up, down), (backbone, _) = (
        (mix @ np.minimum(costing.haulage.full_rate(kind, *everywhere), dearest)).reshape(2, size, size)
        for kind in ("feeder", "backbone")
    )
    return np.array([up, backbone, down.T], order="C")


def _access_excess(costing: Costing) -> Floats:
    if not (over := costing.access_over_km).any():
        return costing.access_excess
    further = over / ((costing.instance.parameters.max_access_km or 0) + over + TOLERANCE)  # a slope towards the edge
    return np.asarray(
        costing.access_excess + _OUT_OF_REACH * (costing.all_parcels or 1) * ((over > 0) + further), order="C"
    )


def _by_origin(table: Floats) -> Floats:
    """From [stream, origin, destination], so that an arc's figures lie together."""
    return np.array(table.transpose(1, 2, 0), dtype=float, order="C")


def kernel_data(costing: Costing, domains: Domains, cost_cap: float = np.inf) -> KernelData:
    instance, dataset, parameters = costing.instance, costing.instance.dataset, costing.instance.parameters
    size, streams, clock, limits = instance.size, len(costing.sent), costing.clock, costing.haulage.limits
    volume = np.ascontiguousarray([costing.sent.T, costing.received.T])
    mix = costing.sent.sum(axis=1) / costing.all_parcels if costing.sent.any() else np.full(streams, 1 / streams)
    handled, excess = bool(costing.handling_cost.any()), _access_excess(costing)
    unit, raw = _unit_costs(costing, mix, cost_cap), np.tensordot(mix, costing.streams.rate, 1)
    apart = unit[UP] + unit[DOWN].T + 1e-3 * (raw + raw.T) - np.eye(size)  # `raw` breaks ties where trunks are free
    sites = np.flatnonzero(domains.parent.any(axis=1))
    (level, levels), (fleet, types) = level_table(costing, domains.level, cost_cap), _fleet_table(costing)
    return KernelData(
        streams=streams,
        single=parameters.allocation == "single",
        local_sorting=parameters.local_sorting,
        counts_transit=parameters.capacity_counts == "all",
        round_trips=parameters.round_trips,
        lanes=parameters.direct_lanes,
        handled=handled,
        limited=limits is not None,
        barred=bool(excess.any()),
        lumpy=bool(
            limits is not None
            or clock
            or dataset.vehicles
            or handled
            or parameters.direct_lanes
            or excess.any()
            or (costing.capacity < costing.all_parcels).any()
        ),
        tolerance=TOLERANCE + 1e-13 * float(costing.sent.sum()),
        cost_cap=float(cost_cap),
        counted=costing.streams.counted,
        volume=volume,
        total=np.ascontiguousarray(costing.parcels),
        flow=np.array([costing.streams.demand.transpose(order).reshape(size, -1) for order in ((1, 2, 0), (2, 1, 0))]),
        access=costing.access_cost if cost_cap == np.inf else np.minimum(costing.access_cost, cost_cap),
        access_excess=excess,
        rate=_by_origin(costing.streams.rate),
        dearest_rate=dearest_rate(costing, cost_cap),
        limit=_by_origin(np.zeros((0, 0, 0)) if limits is None else limits),
        km=np.zeros((size, size)) if dataset.km is None else np.array(dataset.km, dtype=float, order="C"),
        factor=np.array([parameters.factor(leg) for leg in TRUNK_LEGS], dtype=float),
        fleet=fleet,
        types=types,
        level=level,
        levels=levels,
        must_open=domains.must_open,
        hub_count=np.clip(np.array([instance.small_hubs, instance.central_hubs]), [[0, 0], [1, 0]], size + 1),
        unit=unit,
        near_sites=np.ascontiguousarray(sites[np.argsort(apart[:, sites], axis=1, kind="stable")]),
        near_nodes=np.array(np.argsort(apart, axis=1, kind="stable")[:, 1 : NEIGHBOURS + 1], order="C"),
        ruled=bool(clock or costing.is_capped),
        timed=bool(clock),
        capped=costing.is_capped,
        allowed_hours=clock.allowed if clock else np.inf,
        drive=clock.drive if clock else np.zeros((0, 0)),
        hop=clock.hop if clock else np.zeros((0, 0)),
        weight=np.array([clock.weight, clock.weight.T], order="C") if clock else np.zeros((0, 0, 0)),
        may_be_late=clock.may_be_late if clock else 0.0,
        cap=costing.caps,
        access_use=costing.access_use if costing.is_capped else np.zeros((0, 0, 0, 0)),
    )
