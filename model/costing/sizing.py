"""Turn a layout into a design: the cheapest level for each hub, and the cheapest trucks that meet the caps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.hours import ways_of
from model.costing.links import Links
from model.costing.trucks import Haul, Loads, net_of_tolerance
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Design, Layout, Trucks


@dataclass(frozen=True)
class Sized:
    design: Design
    cost: float  # inf if the layout breaks a limit
    floor: float  # no design of this layout costs less; below `cost` only where a cap left the trucks unproved


def traffic(costing: Costing, layout: Layout) -> list[Links]:
    """The links that collect, those that deliver, and then those between hubs."""
    instance = costing.instance
    parent, collect, deliver = map(np.array, (layout.parent, layout.collect_hub, layout.deliver_hub))
    hubs = np.flatnonzero(parent != NO_HUB)
    is_small = parent[hubs] != hubs
    centrals = hubs[~is_small]
    between = (collect == hubs[:, None]).astype(float) @ instance.demand @ (deliver[:, None] == hubs)
    if instance.parameters.local_sorting:
        between[:, np.arange(len(hubs)), np.arange(len(hubs))] = 0
    feeding = np.array([between.sum(axis=2), between.sum(axis=1)])[:, :, is_small]
    family = (parent[hubs] == centrals[:, None]).astype(float)
    backbone, (a, b) = family @ between @ family.T, np.triu_indices(len(centrals), 1)
    nodes = np.flatnonzero(collect != np.arange(instance.size)), np.flatnonzero(deliver != np.arange(instance.size))
    return [
        costing.access_links(0, nodes[0], collect[nodes[0]]),
        costing.access_links(1, nodes[1], deliver[nodes[1]]),
        Links("feeder", hubs[is_small], parent[hubs[is_small]], feeding),
        Links("backbone", centrals[a], centrals[b], np.array([backbone[:, a, b], backbone[:, b, a]])),
    ]


def hub_loads(costing: Costing, layout: Layout, traffic: list[Links]) -> Floats:
    loads = np.zeros(costing.instance.size)
    np.add.at(loads, np.array(layout.collect_hub), costing.sent.sum(axis=0))
    for links in traffic:
        if links.kind != "access" and costing.instance.parameters.capacity_counts == "all":
            np.add.at(loads, np.array([links.second, links.first]), links.parcels.sum(axis=1))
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


def _levels(costing: Costing, layout: Layout, traffic: list[Links]) -> tuple[tuple[int, ...], float]:
    loads = net_of_tolerance(hub_loads(costing, layout, traffic))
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


def _runs(haul: Haul, counts: Ints) -> Iterator[Trucks]:
    for link, kind in np.argwhere(counts).tolist():
        ends = int(haul.first[link]), int(haul.second[link])
        for direction, vehicle in zip(haul.fleet.directions, haul.fleet.vehicles[kind].tolist(), strict=True):
            yield Trucks(ends[direction], ends[1 - direction], vehicle, int(counts[link, kind]))


def _trucks(costing: Costing, traffic: list[Links], cutoff: float) -> tuple[tuple[Trucks, ...], float, float]:
    """The trucks, their cost and its floor."""
    if not (hauls := [haul for links in traffic for haul in costing.haulage.hauls(links)]):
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
    trucks = tuple(run for haul, mix in zip(hauls, loads.by_haul(counts), strict=True) for run in _runs(haul, mix))
    return trucks, np.inf if (loads.trip_use @ counts > costing.caps).any() else float(loads.trip_cost @ counts), floor


def size_up(costing: Costing, layout: Layout, cutoff: float | None = None) -> Sized:
    """What cannot meet a limit comes as near as it can, so that the evaluator can say by how much it misses.

    Given a cutoff, no effort goes into the trucks of a design that cannot be under it.
    """
    used, haulage = traffic(costing, layout), costing.haulage
    levels, cost = _levels(costing, layout, used)
    cost += sum(haulage.routing_cost(links).sum() for links in used)
    is_late = costing.clock is not None and costing.clock.lateness(*ways_of(layout)).any()
    if is_late or not all(haulage.arc_limit(links).all() for links in used):
        cost = np.inf
    trucks, spent, floor = _trucks(costing, used, np.inf if cutoff is None else cutoff - cost if cost < cutoff else 0.0)
    return Sized(Design(layout, levels, trucks), float(cost + spent), float(cost + min(floor, spent)))


def use_of(costing: Costing, design: Design) -> Floats:
    """[measure]"""
    km, vehicles = costing.instance.network.km, costing.instance.network.vehicles
    co2 = (
        []
        if km is None
        else [t.count * km[t.origin, t.destination] * (vehicles[t.vehicle].co2_kg_per_km or 0) for t in design.trucks]
    )
    return np.array([sum(trucks.count for trucks in design.trucks), sum(co2)], dtype=float)
