"""Turn a layout into a design: each hub's cheapest level, and the cheapest trucks that meet the caps."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from model.costing.costing import Costing
from model.costing.links import Links
from model.costing.routes import USUAL, middle, only_with_parcels, skips_of
from model.costing.trucks import Haul, Loads, net_of_tolerance
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Design, Layout, Trucks


@dataclass(frozen=True)
class Sized:
    design: Design
    cost: float  # inf if the layout breaks a limit
    lower_bound: float  # no design of this layout costs less; below `cost` only where a cap left the trucks unproved


def _access(costing: Costing, collect: Ints, deliver: Ints) -> Links:
    """A node with two hubs has a link to each, which is loaded one way."""
    nodes, split = np.arange(len(collect)), collect != deliver
    first, second = np.append(nodes, nodes[split]), np.append(collect, deliver[split])
    there = np.hstack([costing.sent, 0 * costing.sent[:, split]])
    back = np.hstack([costing.received * ~split, costing.received[:, split]])
    apart = first != second
    return Links("access", first[apart], second[apart], np.array([there, back])[:, :, apart])


def _between_hubs(costing: Costing, layout: Layout, hubs: Ints, parent: Ints) -> Floats:
    """What each arc carries, [stream, origin, destination]. Hubs and parents are by position in `hubs`."""
    collects, delivers = (np.array(side)[:, None] == hubs for side in (layout.collect_hub, layout.deliver_hub))
    flows = collects.T.astype(float) @ costing.streams.demand @ delivers
    first, last = np.indices(flows.shape[1:])
    skips = skips_of(layout)[np.ix_(hubs, hubs)] if layout.shortcuts else USUAL
    stops = (
        first,
        *middle(first, parent[first], parent[last], last, skips, costing.instance.parameters.local_sorting),
        last,
    )
    arcs = np.concatenate([(a * len(hubs) + b).ravel() for a, b in pairwise(stops)])
    return np.array([np.bincount(arcs, np.tile(flow.ravel(), 3), flow.size) for flow in flows]).reshape(flows.shape)


def traffic(costing: Costing, layout: Layout) -> list[Links]:
    """The access links, and then those between hubs."""
    hubs = np.flatnonzero(np.array(layout.parent) != NO_HUB)
    parent, own = np.searchsorted(hubs, np.array(layout.parent)[hubs]), np.arange(len(hubs))
    carried, (a, b) = _between_hubs(costing, layout, hubs, parent), np.triu_indices(len(hubs), 1)
    backbone = (parent[a] == a) & (parent[b] == b)
    direct = ~backbone & (parent[a] != b) & (parent[b] != a) & (carried[:, a, b] + carried[:, b, a]).any(axis=0)
    ends = {
        "feeder": (own[parent != own], parent[parent != own]),
        "backbone": (a[backbone], b[backbone]),
        "direct": (a[direct], b[direct]),
    }
    return [
        _access(costing, np.array(layout.collect_hub), np.array(layout.deliver_hub)),
        *(
            Links(kind, hubs[i], hubs[j], np.array([carried[:, i, j], carried[:, j, i]]))
            for kind, (i, j) in ends.items()
        ),
    ]


def hub_loads(costing: Costing, layout: Layout, traffic: list[Links]) -> tuple[Floats, Floats]:
    """[node]: what counts against a hub's capacity, and its visits."""
    collected = np.bincount(layout.collect_hub, costing.parcels[0], costing.instance.size).astype(float)
    visits = collected.copy()
    for links in traffic:
        if links.kind != "access":
            np.add.at(visits, np.array([links.second, links.first]), costing.streams.counted @ links.parcels)
    return visits if costing.instance.parameters.capacity_counts == "all" else collected, visits


def has_allowed_hubs(costing: Costing, layout: Layout) -> bool:
    """Whether the scenario allows these tiers at these sites, in these numbers, and these kinds of route."""
    instance = costing.instance
    hubs = {(hub, hub == parent) for hub, parent in enumerate(layout.parent) if parent != NO_HUB}
    central = sum(is_central for _, is_central in hubs)
    counts = ((len(hubs) - central, instance.small_hubs), (central, instance.central_hubs))
    return (
        hubs
        <= set(zip(costing.site[costing.allowed].tolist(), costing.is_central[costing.allowed].tolist(), strict=True))
        and all(layout.parent[node] != NO_HUB for node in np.flatnonzero(costing.forced))
        and all(least <= count <= most for count, (least, most) in counts)
        and (instance.parameters.allocation == "split" or layout.collect_hub == layout.deliver_hub)
        and (instance.parameters.direct_lanes or not layout.shortcuts)
    )


def _levels(costing: Costing, layout: Layout, traffic: list[Links]) -> tuple[tuple[int, ...], float]:
    loads, visits = hub_loads(costing, layout, traffic)
    loads = net_of_tolerance(loads)
    capacity = np.array([level.capacity for level in costing.instance.dataset.levels])
    levels, cost = [], 0.0
    for hub, parent in enumerate(layout.parent):
        if parent == NO_HUB:
            continue
        offered = np.flatnonzero(costing.offered & (costing.site == hub) & (costing.is_central == (hub == parent)))
        excess = np.maximum(loads[hub] - capacity[offered], 0)
        price = costing.fixed_cost[offered] + costing.handling_cost[offered] * visits[hub]
        best = np.lexsort((capacity[offered], price, excess))[0]
        levels.append(int(offered[best]))
        cost += np.inf if excess[best] > 0 else price[best]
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
    layout = only_with_parcels(layout, costing.wanted) if layout.shortcuts else layout
    used, haulage = traffic(costing, layout), costing.haulage
    levels, cost = _levels(costing, layout, used)
    cost += sum(haulage.routing_cost(links).sum() for links in used)
    is_late = costing.clock is not None and costing.clock.misses(layout)
    hubs, nodes = np.array([layout.collect_hub, layout.deliver_hub]), np.arange(costing.instance.size)
    if (
        is_late
        or costing.access_over_km[[[0], [1]], nodes, hubs].any()
        or not all(haulage.arc_limit(links).all() for links in used)
    ):
        cost = np.inf
    trucks, spent, floor = _trucks(costing, used, np.inf if cutoff is None else cutoff - cost if cost < cutoff else 0.0)
    return Sized(Design(layout, levels, trucks), float(cost + spent), float(cost + min(floor, spent)))


def use_of(costing: Costing, design: Design) -> Floats:
    """[measure]"""
    km, vehicles = costing.instance.dataset.km, costing.instance.dataset.vehicles
    co2 = (
        []
        if km is None
        else [t.count * km[t.origin, t.destination] * (vehicles[t.vehicle].co2_kg_per_km or 0) for t in design.trucks]
    )
    return np.array([sum(trucks.count for trucks in design.trucks), sum(co2)], dtype=float)
