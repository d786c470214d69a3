"""An instance as the flat arrays that kernels read. The search and the bound share them."""

from typing import NamedTuple

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Flags, Floats, Ints
from model.problem.instance import TOLERANCE
from model.state.options import Options

TRUNK_LEGS = ("up", "backbone", "down")
UP, BACKBONE, DOWN = range(3)
SMALL, CENTRAL = range(2)
COLLECT, DELIVER = range(2)  # sides; a set of them is written as bits
BOTH = 3
ROOM, PER_TRIP, PER_KM = range(3)
NEIGHBOURS = 40


class Flat(NamedTuple):
    kinds: int  # commodities
    single: bool
    local_sorting: bool
    counts_transit: bool
    limited: bool  # some arc has a limit
    lumpy: bool  # there are trucks, capacities or limits, so that two moves can pay where neither does alone
    tolerance: float
    volume: Floats  # [side, node, commodity]
    total: Floats  # [side, node]
    flow: Floats  # [side, node, other node x commodity]: what the node sends to, or receives from, the other
    access: Floats  # [side, node, hub], limits aside
    access_excess: Floats  # [side, node, hub]: parcels over the arc's limits
    rate: Floats  # [origin, destination, commodity]
    limit: Floats  # [origin, destination, commodity]
    km: Floats
    factor: Floats  # [trunk leg]
    fleet: Floats  # [trunk leg, commodity, type, ROOM | PER_TRIP | PER_KM]
    types: Ints  # [trunk leg, commodity]
    level: Floats  # [node, tier, k, capacity | fixed cost]
    levels: Ints  # [node, tier]: 0 where the tier cannot be built
    must_open: Flags
    hub_count: Ints  # [tier, least | most]
    unit: Floats  # [trunk leg, origin, destination]: an average parcel's cost, in full trucks
    near_sites: Ints  # [node, k]: all sites, nearest first
    near_nodes: Ints  # [node, k]
    # Rules on the design as a whole. The arrays of those that are not set are empty.
    ruled: bool
    timed: bool
    capped: bool
    allowed_hours: float
    drive: Floats  # [origin, destination], in hours
    hop: Floats  # the same, with the stop at the end of a trunk leg
    wanted: Flags  # [side, node, other node]: whether the pair has parcels
    cap: Floats  # [measure]
    access_use: Floats  # [measure, side, node, hub]
    fleet_use: Floats  # [measure, ...]: as `fleet`, with the measure in place of money


def _fleet(costing: Costing) -> tuple[Floats, Ints]:
    """[money | trucks | CO2, ...]"""
    kinds = len(costing.sent)
    fleets = [[costing.fleet(leg, kind) for kind in range(kinds)] for leg in TRUNK_LEGS]
    types = np.array([[len(fleet) for fleet in leg] for leg in fleets], dtype=np.int64)
    table = np.zeros((3, 3, kinds, max(types.max(), 1), 3))
    for leg, kind in np.ndindex(types.shape):
        fleet = fleets[leg][kind]
        table[:, leg, kind, : len(fleet), ROOM] = costing.room(fleet)
        table[:, leg, kind, : len(fleet), PER_TRIP:] = [costing.truck_prices(fleet), *costing.truck_use(fleet)]
    return table, types


def level_table(costing: Costing, allowed: Flags) -> tuple[Floats, Ints]:
    size = costing.instance.size
    counts = np.zeros((size, 2), dtype=np.int64)
    role = 2 * costing.site + costing.is_central
    table = np.zeros((size, 2, np.bincount(role).max(), 2))
    chosen = np.flatnonzero(allowed)
    chosen = chosen[np.lexsort((costing.capacity[chosen], role[chosen]))]
    rank = np.arange(len(chosen)) - np.searchsorted(role[chosen], role[chosen])
    table.reshape(2 * size, -1, 2)[role[chosen], rank] = np.column_stack([costing.capacity, costing.fixed_cost])[chosen]
    np.add.at(counts.reshape(-1), role[chosen], 1)
    return table, counts


def flatten(costing: Costing, options: Options) -> Flat:
    instance, network, parameters = costing.instance, costing.instance.network, costing.instance.parameters
    size, kinds = instance.size, len(costing.sent)
    volume = np.ascontiguousarray([costing.sent.T, costing.received.T])
    everywhere = np.divmod(np.arange(size * size), size)
    mix = costing.sent.sum(axis=1) / costing.sent.sum() if costing.sent.any() else np.full(kinds, 1 / kinds)
    unit = np.array([(mix @ costing.least_rate(leg, *everywhere)).reshape(size, size) for leg in TRUNK_LEGS])
    raw = np.tensordot(mix, network.cost, 1)
    apart = unit[UP] + unit[DOWN].T + 1e-3 * (raw + raw.T) - np.eye(size)
    sites = np.flatnonzero(options.parent.any(axis=1))
    level, levels = level_table(costing, options.level)
    limited = network.arc_limit is not None
    excess = np.zeros((2, size, size))
    if network.arc_limit is not None:
        excess[COLLECT] = np.maximum(costing.sent[:, :, None] - network.arc_limit - TOLERANCE, 0).sum(axis=0)
        excess[DELIVER] = np.maximum(costing.received[:, None, :] - network.arc_limit - TOLERANCE, 0).sum(axis=0).T
        excess *= 1 - np.eye(size)
    (fleet, types), clock = _fleet(costing), costing.clock
    return Flat(
        kinds=kinds,
        single=parameters.allocation == "single",
        local_sorting=parameters.local_sorting,
        counts_transit=parameters.capacity_counts == "all",
        limited=limited,
        lumpy=bool(limited or clock or network.vehicles or (costing.capacity < costing.sent.sum()).any()),
        tolerance=TOLERANCE + 1e-13 * float(costing.sent.sum()),
        volume=volume,
        total=volume.sum(axis=2),
        flow=np.array([instance.demand.transpose(order).reshape(size, -1) for order in ((1, 2, 0), (2, 1, 0))]),
        access=costing.access_cost,
        access_excess=excess,
        rate=np.array(network.cost.transpose(1, 2, 0), dtype=float, order="C"),
        limit=np.array(
            np.zeros((0, 0, 0)) if network.arc_limit is None else network.arc_limit.transpose(1, 2, 0), order="C"
        ),
        km=np.zeros((size, size)) if network.km is None else np.array(network.km, dtype=float, order="C"),
        factor=np.array([parameters.factor(leg) for leg in TRUNK_LEGS], dtype=float),
        fleet=fleet[0],
        types=types,
        level=level,
        levels=levels,
        must_open=options.must_open,
        hub_count=np.clip(np.array([instance.small_hubs, parameters.central_hubs]), [[0, 0], [1, 0]], size + 1),
        unit=unit,
        near_sites=np.ascontiguousarray(sites[np.argsort(apart[:, sites], axis=1, kind="stable")]),
        near_nodes=np.array(np.argsort(apart, axis=1, kind="stable")[:, 1 : NEIGHBOURS + 1], order="C"),
        ruled=bool(clock or costing.is_capped),
        timed=bool(clock),
        capped=costing.is_capped,
        allowed_hours=clock.allowed if clock else np.inf,
        drive=clock.drive if clock else np.zeros((0, 0)),
        hop=clock.hop if clock else np.zeros((0, 0)),
        wanted=np.array([clock.wanted, clock.wanted.T], order="C") if clock else np.zeros((0, 0, 0), dtype=bool),
        cap=costing.caps,
        access_use=costing.access_use if costing.is_capped else np.zeros((0, 0, 0, 0)),
        fleet_use=fleet[1:],
    )
