"""Turn a layout into a design: the cheapest level for each hub, and the cheapest trucks that meet the caps."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.hours import ways_of
from model.costing.trucks import Haul, Loads, net_of_tolerance
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Design, Layout, Trucks


@dataclass(frozen=True, eq=False)
class Traffic:
    """The arcs of one leg."""

    leg: str
    origin: Ints
    destination: Ints
    parcels: Floats  # [commodity, arc]


@dataclass(frozen=True)
class Sized:
    design: Design
    cost: float  # inf if the layout breaks a limit
    floor: float  # no design of this layout costs less; below `cost` only where a cap left the trucks unproved


def traffic(costing: Costing, layout: Layout) -> list[Traffic]:
    instance = costing.instance
    parent, collect, deliver = map(np.array, (layout.parent, layout.collect_hub, layout.deliver_hub))
    hubs = np.flatnonzero(parent != NO_HUB)
    centrals = hubs[parent[hubs] == hubs]
    between = (collect == hubs[:, None]).astype(float) @ instance.demand @ (deliver[:, None] == hubs)
    if instance.parameters.local_sorting:
        between[:, np.arange(len(hubs)), np.arange(len(hubs))] = 0
    family = (parent[hubs] == centrals[:, None]).astype(float)
    backbone = (family @ between @ family.T).reshape(len(between), -1)
    nodes = np.arange(instance.size)
    legs = (
        ("collect", nodes, collect, costing.sent),
        ("up", hubs, parent[hubs], between.sum(axis=2)),
        ("backbone", np.repeat(centrals, len(centrals)), np.tile(centrals, len(centrals)), backbone),
        ("down", parent[hubs], hubs, between.sum(axis=1)),
        ("deliver", deliver, nodes, costing.received),
    )
    return [Traffic(leg, a[a != b], b[a != b], parcels[:, a != b]) for leg, a, b, parcels in legs]


def hub_loads(costing: Costing, layout: Layout, legs: list[Traffic]) -> Floats:
    loads = np.zeros(costing.instance.size)
    np.add.at(loads, np.array(layout.collect_hub), costing.sent.sum(axis=0))
    if costing.instance.parameters.capacity_counts == "all":
        for arcs in legs[1:4]:
            np.add.at(loads, arcs.destination, arcs.parcels.sum(axis=0))
    return loads


def has_allowed_hubs(costing: Costing, layout: Layout) -> bool:
    """Whether the scenario allows these tiers at these sites, in these numbers, and this kind of allocation."""
    instance = costing.instance
    hubs = {(hub, hub == parent) for hub, parent in enumerate(layout.parent) if parent != NO_HUB}
    central = sum(is_central for _, is_central in hubs)
    counts = ((len(hubs) - central, instance.small_hubs), (central, instance.parameters.central_hubs))
    return (
        hubs
        <= set(zip(costing.site[costing.allowed].tolist(), costing.is_central[costing.allowed].tolist(), strict=True))
        and all(layout.parent[node] != NO_HUB for node in np.flatnonzero(costing.forced))
        and all(least <= count <= most for count, (least, most) in counts)
        and (instance.parameters.allocation == "split" or layout.collect_hub == layout.deliver_hub)
    )


def _levels(costing: Costing, layout: Layout, legs: list[Traffic]) -> tuple[tuple[int, ...], float]:
    loads = net_of_tolerance(hub_loads(costing, layout, legs))
    capacity = np.array([level.capacity for level in costing.instance.network.levels])
    levels, cost = [], 0.0
    for hub, parent in enumerate(layout.parent):
        if parent == NO_HUB:
            continue
        offered = np.flatnonzero((costing.site == hub) & (costing.is_central == (hub == parent)))
        excess = np.maximum(loads[hub] - capacity[offered], 0)
        best = np.lexsort((capacity[offered], costing.fixed_cost[offered], excess))[0]
        levels.append(int(offered[best]))
        cost += np.inf if excess[best] > 0 else costing.fixed_cost[offered[best]]
    return tuple(levels), cost


def _hauls(costing: Costing, legs: list[Traffic]) -> Iterator[Haul]:
    for arcs in legs:
        ends = arcs.origin, arcs.destination
        for commodity, parcels in enumerate(arcs.parcels):
            if (fleet := costing.fleet(arcs.leg, commodity)) and len(parcels):
                trips = costing.trip_cost(fleet, *ends), costing.trip_use(fleet, *ends)
                yield Haul(fleet, *ends, parcels, costing.room(fleet), *trips)


def _trucks(costing: Costing, legs: list[Traffic], cutoff: float) -> tuple[tuple[Trucks, ...], float, float]:
    """The trucks, their cost and its floor."""
    if not (hauls := list(_hauls(costing, legs))):
        return (), 0.0, 0.0
    loads = Loads(hauls)
    counts = loads.cheapest(loads.trip_cost)
    floor = float(loads.trip_cost @ counts)
    if (loads.trip_use @ counts > costing.caps).any():
        if not costing.trades_trucks:
            floor = np.inf
        elif floor < cutoff:
            from model.costing.capped_fleet import (
                within_caps,
            )  # HiGHS is slow to import, and a baseline seldom needs it

            counts, floor = within_caps(loads, costing.caps, cutoff)
    trucks = tuple(
        Trucks(int(haul.origin[arc]), int(haul.destination[arc]), haul.fleet[kind], int(mix[arc, kind]))
        for haul, mix in zip(hauls, loads.by_haul(counts), strict=True)
        for arc, kind in zip(*np.nonzero(mix), strict=True)
    )
    return trucks, np.inf if (loads.trip_use @ counts > costing.caps).any() else float(loads.trip_cost @ counts), floor


def size_up(costing: Costing, layout: Layout, cutoff: float | None = None) -> Sized:
    """What cannot meet a limit comes as near as it can, so that the evaluator can say by how much it misses.

    Given a cutoff, no effort goes into the trucks of a design that cannot be under it.
    """
    legs = traffic(costing, layout)
    levels, cost = _levels(costing, layout, legs)
    cost += sum((arcs.parcels * costing.rate(arcs.leg, arcs.origin, arcs.destination)).sum() for arcs in legs)
    is_late = costing.clock is not None and costing.clock.lateness(*ways_of(layout)).any()
    if is_late or not all(costing.within_limits(arcs.origin, arcs.destination, arcs.parcels).all() for arcs in legs):
        cost = np.inf
    trucks, spent, floor = _trucks(costing, legs, np.inf if cutoff is None else cutoff - cost if cost < cutoff else 0.0)
    return Sized(Design(layout, levels, trucks), float(cost + spent), float(cost + min(floor, spent)))


def use_of(costing: Costing, design: Design) -> Floats:
    """[measure]"""
    origin, destination, vehicle, count = np.array([astuple(t) for t in design.trucks], dtype=np.int64).reshape(-1, 4).T
    use = costing.truck_use(vehicle.tolist())
    return np.asarray((use[..., 0] + use[..., 1] * costing.km(origin, destination)) @ count)
