"""Turn a layout into a design and its cost: each hub's cheapest level, and the cheapest trucks that meet the caps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from model.costing.costing import Costing
from model.costing.links import Links
from model.costing.prices import hub_cost
from model.costing.routes import only_with_parcels
from model.costing.traffic import hub_loads, traffic
from model.costing.trucks import Haul, Loads, net_of_tolerance
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Design, Layout, Trucks


@dataclass(frozen=True)
class SizedDesign:
    """The design that was made of a layout, with its cost."""

    design: Design
    cost: float  # inf if the layout breaks a limit
    lower_bound: float  # no design of this layout costs less; below `cost` only where a cap left the trucks unproved


def size_layout(costing: Costing, layout: Layout, cutoff: float | None = None) -> SizedDesign:
    """Choose the cheapest levels and trucks for a layout, and add up the cost of hubs, routing and trucks.

    A design that cannot meet a limit costs infinity. It comes as near as it can, so that the evaluator can say by how
    much it misses. Given a `cutoff`, no effort goes into the trucks of a design that cannot cost less than that.
    """
    if layout.shortcuts:
        layout = only_with_parcels(layout, costing.wanted)
    all_links = traffic(costing, layout)
    levels, cost = _cheapest_levels(costing, layout, all_links)
    cost += sum(costing.link_costs.routing_cost(links).sum() for links in all_links)
    if _breaks_a_route_limit(costing, layout, all_links):
        cost = np.inf

    if cutoff is None:
        truck_cutoff = np.inf
    elif cost < cutoff:
        truck_cutoff = cutoff - cost
    else:
        truck_cutoff = 0.0
    trucks, truck_cost, truck_bound = _cheapest_trucks(costing, all_links, truck_cutoff)
    return SizedDesign(
        Design(layout, levels, trucks), float(cost + truck_cost), float(cost + min(truck_bound, truck_cost))
    )


def has_allowed_hubs(costing: Costing, layout: Layout) -> bool:
    """Return whether the scenario allows these tiers at these sites, in these numbers, and these kinds of route."""
    instance = costing.instance
    hubs = {(hub, hub == parent) for hub, parent in enumerate(layout.parent) if parent != NO_HUB}
    allowed = zip(costing.site[costing.allowed].tolist(), costing.is_central[costing.allowed].tolist(), strict=True)
    central_count = len([hub for hub, is_central in hubs if is_central])
    counts = ((len(hubs) - central_count, instance.small_hubs), (central_count, instance.central_hubs))
    return (
        hubs.issubset(allowed)
        and all(layout.parent[node] != NO_HUB for node in np.flatnonzero(costing.forced))
        and all(least <= count <= most for count, (least, most) in counts)
        and (instance.parameters.allocation == "split" or layout.collect_hub == layout.deliver_hub)
        and (instance.parameters.direct_lanes or not layout.shortcuts)
    )


def trucks_and_co2(costing: Costing, design: Design) -> Floats:
    """Return the trucks and the kg of CO2 of a design, [TRUCKS | CO2]."""
    km = costing.instance.dataset.km
    vehicles = costing.instance.dataset.vehicles
    truck_count = sum(run.count for run in design.trucks)
    co2_kg = 0.0
    if km is not None:
        co2_kg = sum(
            run.count * km[run.origin, run.destination] * (vehicles[run.vehicle].co2_kg_per_km or 0)
            for run in design.trucks
        )
    return np.array([truck_count, co2_kg], dtype=float)


def _cheapest_levels(costing: Costing, layout: Layout, all_links: list[Links]) -> tuple[tuple[int, ...], float]:
    """Return the level of each hub, and the fixed and handling cost of all, which is infinite if a hub overflows.

    A hub gets the level that overflows least; of those the cheapest; and of those the smallest.
    """
    loads, visits = hub_loads(costing, layout, all_links)
    loads = net_of_tolerance(loads)
    capacity = np.array([level.capacity for level in costing.instance.dataset.levels])
    levels = []
    total = 0.0
    for hub, parent in enumerate(layout.parent):
        if parent == NO_HUB:
            continue
        is_central = hub == parent
        offered = np.flatnonzero(costing.offered & (costing.site == hub) & (costing.is_central == is_central))
        excess = np.maximum(loads[hub] - capacity[offered], 0)
        cost = hub_cost(costing.fixed_cost[offered], costing.handling_cost[offered], visits[hub])
        best = np.lexsort((capacity[offered], cost, excess))[0]
        levels.append(int(offered[best]))
        total += np.inf if excess[best] > 0 else cost[best]
    return tuple(levels), total


def _breaks_a_route_limit(costing: Costing, layout: Layout, all_links: list[Links]) -> bool:
    """Return whether a layout breaks `max_hours`, `max_access_km` or an arc limit, which no sizing can mend."""
    if costing.delivery_times is not None and costing.delivery_times.misses(layout):
        return True
    nodes = np.arange(costing.instance.size)
    for side, hubs in enumerate((layout.collect_hub, layout.deliver_hub)):
        if costing.access_over_km[side, nodes, hubs].any():
            return True
    return not all(costing.link_costs.arc_limit(links).all() for links in all_links)


def _cheapest_trucks(
    costing: Costing, all_links: list[Links], cutoff: float
) -> tuple[tuple[Trucks, ...], float, float]:
    """Return the trucks, their cost (infinite if they break a cap), and a lower bound for any that meet the caps."""
    hauls = [haul for links in all_links for haul in costing.link_costs.hauls(links)]
    if not hauls:
        return (), 0.0, 0.0
    loads = Loads(hauls)

    def breaks_a_cap(counts: Ints) -> bool:
        return bool((loads.trip_use @ counts > costing.caps).any())

    counts = loads.cheapest(loads.trip_cost)
    lower_bound = float(loads.trip_cost @ counts)
    if breaks_a_cap(counts):
        if not costing.caps_affect_truck_mix:
            lower_bound = np.inf
        elif lower_bound < cutoff:
            # HiGHS is slow to import, and a baseline seldom needs it.
            from model.costing.capped_fleet import within_caps

            counts, lower_bound = within_caps(loads, costing.caps, cutoff, costing.tuning.capped_fleet)
    trucks = tuple(run for haul, mix in zip(hauls, loads.by_haul(counts), strict=True) for run in _runs(haul, mix))
    cost = np.inf if breaks_a_cap(counts) else float(loads.trip_cost @ counts)
    return trucks, cost, lower_bound


def _runs(haul: Haul, counts: Ints) -> Iterator[Trucks]:
    """Yield the trucks of each arc, given their counts [link, type]. A round trip runs on both arcs of its link."""
    for link, truck_type in np.argwhere(counts).tolist():
        ends = int(haul.first[link]), int(haul.second[link])
        for direction, vehicle in zip(haul.fleet.directions, haul.fleet.vehicles[truck_type].tolist(), strict=True):
            yield Trucks(ends[direction], ends[1 - direction], vehicle, int(counts[link, truck_type]))
