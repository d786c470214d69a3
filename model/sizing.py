"""Turn a layout into a design: the cheapest level for each hub, and the cheapest trucks for each arc."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Ints
from model.design import NO_HUB, Design, Layout, Trucks
from model.tariff import Tariff
from model.trucks import cheapest_mix, net_of_tolerance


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


def traffic(tariff: Tariff, layout: Layout) -> list[Traffic]:
    instance = tariff.instance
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
        ("collect", nodes, collect, tariff.sent),
        ("up", hubs, parent[hubs], between.sum(axis=2)),
        ("backbone", np.repeat(centrals, len(centrals)), np.tile(centrals, len(centrals)), backbone),
        ("down", parent[hubs], hubs, between.sum(axis=1)),
        ("deliver", deliver, nodes, tariff.received),
    )
    return [Traffic(leg, a[a != b], b[a != b], parcels[:, a != b]) for leg, a, b, parcels in legs]


def hub_loads(tariff: Tariff, layout: Layout, legs: list[Traffic]) -> Floats:
    loads = np.zeros(tariff.instance.size)
    np.add.at(loads, np.array(layout.collect_hub), tariff.sent.sum(axis=0))
    if tariff.instance.parameters.capacity_counts == "all":
        for arcs in legs[1:4]:
            np.add.at(loads, arcs.destination, arcs.parcels.sum(axis=0))
    return loads


def has_allowed_hubs(tariff: Tariff, layout: Layout) -> bool:
    """Whether the scenario allows these tiers at these sites, in these numbers, and this kind of allocation."""
    instance = tariff.instance
    hubs = {(hub, hub == parent) for hub, parent in enumerate(layout.parent) if parent != NO_HUB}
    central = sum(is_central for _, is_central in hubs)
    counts = ((len(hubs) - central, instance.small_hubs), (central, instance.parameters.central_hubs))
    return (
        hubs <= set(zip(tariff.site.tolist(), tariff.is_central.tolist(), strict=True))
        and all(least <= count <= most for count, (least, most) in counts)
        and (instance.parameters.allocation == "split" or layout.collect_hub == layout.deliver_hub)
    )


def size_up(tariff: Tariff, layout: Layout) -> Sized:
    """A hub that no level can hold gets its largest, so that the evaluator can say by how much."""
    legs = traffic(tariff, layout)
    loads = net_of_tolerance(hub_loads(tariff, layout, legs))
    capacity = np.array([level.capacity for level in tariff.instance.network.levels])
    levels, cost = [], 0.0
    for hub, parent in enumerate(layout.parent):
        if parent == NO_HUB:
            continue
        offered = np.flatnonzero((tariff.site == hub) & (tariff.is_central == (hub == parent)))
        excess = np.maximum(loads[hub] - capacity[offered], 0)
        best = np.lexsort((capacity[offered], tariff.fixed_cost[offered], excess))[0]
        levels.append(int(offered[best]))
        cost += np.inf if excess[best] > 0 else tariff.fixed_cost[offered[best]]
    cost += sum(tariff.arc_cost(arcs.leg, arcs.origin, arcs.destination, arcs.parcels).sum() for arcs in legs)
    if not all(tariff.within_limits(arcs.origin, arcs.destination, arcs.parcels).all() for arcs in legs):
        cost = np.inf
    return Sized(Design(layout, tuple(levels), _cheapest_trucks(tariff, legs)), float(cost))


def _cheapest_trucks(tariff: Tariff, legs: list[Traffic]) -> tuple[Trucks, ...]:
    trucks = []
    for arcs in legs:
        for commodity, parcels in enumerate(arcs.parcels):
            if fleet := tariff.fleet(arcs.leg, commodity):
                mix = cheapest_mix(parcels, tariff.room(fleet), tariff.trip_cost(fleet, arcs.origin, arcs.destination))
                trucks += [
                    Trucks(int(arcs.origin[arc]), int(arcs.destination[arc]), fleet[kind], int(mix[arc, kind]))
                    for arc, kind in zip(*np.nonzero(mix), strict=True)
                ]
    return tuple(trucks)
