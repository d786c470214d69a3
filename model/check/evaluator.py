"""Re-cost and check a design by walking its routes.

Every reported number comes from here. It shares no arithmetic with the solvers, so that a fault in
one of them shows up as a disagreement rather than as a wrong answer.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from model.problem.arrays import Floats
from model.problem.design import NO_HUB, Design, Layout, Trucks
from model.problem.instance import TOLERANCE, Instance, Level

Hop = tuple[str, int, int]  # leg, origin, destination


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str
    amount: float | None = None  # what a limit would have to be
    limit: float | None = None


@dataclass(frozen=True)
class ArcUse:
    leg: str
    origin: int
    destination: int
    commodity: int
    parcels: float
    routing_cost: float


@dataclass(frozen=True)
class HubUse:
    level: Level
    load: float
    fixed_cost: float


@dataclass(frozen=True)
class TruckUse:
    trucks: Trucks
    vehicle_cost: float
    co2_kg: float | None


@dataclass(frozen=True)
class Evaluation:
    violations: tuple[Violation, ...]
    hubs: tuple[HubUse, ...] = ()
    arcs: tuple[ArcUse, ...] = ()
    trucks: tuple[TruckUse, ...] = ()
    co2_kg: float | None = None
    carbon_cost: float = 0.0
    mean_hours: float | None = None
    longest_hours: float | None = None

    @property
    def fixed_cost(self) -> float:
        return math.fsum(hub.fixed_cost for hub in self.hubs)

    @property
    def routing_cost(self) -> float:
        return math.fsum(arc.routing_cost for arc in self.arcs)

    @property
    def vehicle_cost(self) -> float:
        return math.fsum(use.vehicle_cost for use in self.trucks)

    @property
    def total_cost(self) -> float:
        return self.fixed_cost + self.routing_cost + self.vehicle_cost + self.carbon_cost


def evaluate(instance: Instance, design: Design) -> Evaluation:
    """The costs and loads of a design, and every rule that it breaks."""
    if unroutable := tuple(_unroutable(instance, design.layout)):
        return Evaluation(unroutable)
    arcs, loads = _walk(instance, design.layout)
    levels = [instance.network.levels[position] for position in design.levels]
    scale = instance.parameters.fixed_cost_scale
    hubs = tuple(HubUse(level, loads[level.node], scale * level.fixed_cost) for level in levels)
    trucks = tuple(_price(instance, entry) for entry in design.trucks)
    network, wanted, hours = instance.network, instance.demand.sum(axis=0), _hours(instance, design.layout)
    factors = [vehicle.co2_kg_per_km for vehicle in network.vehicles]
    known = factors and None not in factors and network.km is not None
    co2_kg = math.fsum(use.co2_kg or 0.0 for use in trucks) if known else None
    violations = (
        *_hub_count(instance, design.layout),
        *_own_hub(instance, design.layout),
        *_one_hub_per_site(instance, design.layout, levels),
        *_forced_site(instance, design.layout),
        *_hub_capacity(instance, hubs),
        *_arc_limit(instance, arcs),
        *_trucks(instance, arcs, design.trucks),
        *_max_hours(instance, hours, wanted),
        *_caps(instance, design.trucks, co2_kg),
    )
    priced = Evaluation(violations, hubs, arcs, trucks, co2_kg, instance.parameters.co2_price * (co2_kg or 0.0))
    if hours is None or not wanted.any():
        return priced
    mean, longest = (hours * wanted).sum() / wanted.sum(), hours[wanted > 0].max()
    return replace(priced, mean_hours=float(mean), longest_hours=float(longest))


def _exceeds(amount: float, limit: float) -> bool:
    return amount > limit + TOLERANCE + 1e-12 * amount


def _figure(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def _at_least(amount: float) -> str:
    """Rounded up, so that a limit raised to this figure is met."""
    steps = 1 if amount >= 1000 else 100
    return _figure(math.ceil((amount - TOLERANCE) * steps) / steps)


def _trunk_route(instance: Instance, layout: Layout, first: int, last: int) -> list[Hop]:
    """The legs from a collect hub to a deliver hub."""
    if first == last and instance.parameters.local_sorting:
        return []
    stops = (first, layout.parent[first], layout.parent[last], last)
    hops = zip(("up", "backbone", "down"), stops, stops[1:], strict=False)
    return [(leg, origin, destination) for leg, origin, destination in hops if origin != destination]


def _walk(instance: Instance, layout: Layout) -> tuple[tuple[ArcUse, ...], dict[int, float]]:
    demand = instance.demand
    parcels: dict[Hop, Floats] = defaultdict(lambda: np.zeros(len(demand)))
    loads: dict[int, float] = defaultdict(float)
    senders, receivers = defaultdict(list), defaultdict(list)
    for node, (first, last) in enumerate(zip(layout.collect_hub, layout.deliver_hub, strict=True)):
        senders[first].append(node)
        receivers[last].append(node)
        loads[first] += float(demand[:, node, :].sum())
        if node != first:
            parcels["collect", node, first] += demand[:, node, :].sum(axis=1)
        if node != last:
            parcels["deliver", last, node] += demand[:, :, node].sum(axis=1)
    for first, origins in senders.items():
        sent = demand[:, origins, :].sum(axis=1)
        for last, destinations in receivers.items():
            amounts = sent[:, destinations].sum(axis=1)
            for hop in _trunk_route(instance, layout, first, last):
                parcels[hop] += amounts
    if instance.parameters.capacity_counts == "all":
        for (leg, _, destination), amounts in parcels.items():
            if leg in ("up", "backbone", "down"):
                loads[destination] += float(amounts.sum())
    arcs = []
    for (leg, origin, destination), amounts in parcels.items():
        costs = amounts * instance.network.cost[:, origin, destination] * instance.parameters.factor(leg)
        arcs += [
            ArcUse(leg, origin, destination, commodity, float(amount), float(costs[commodity]))
            for commodity, amount in enumerate(amounts)
            if amount > 0
        ]
    return tuple(arcs), loads


def _hours(instance: Instance, layout: Layout) -> Floats | None:
    """[origin, destination]"""
    km, speed, stop = instance.network.km, instance.parameters.speed_kmh, instance.parameters.hub_hours
    if km is None:
        return None
    hours, nodes = np.zeros_like(km, dtype=float), np.arange(instance.size)
    hubs = set(layout.collect_hub) | set(layout.deliver_hub)
    for first, last in itertools.product(hubs, hubs):
        hours[first, last] = sum(km[a, b] / speed + stop for _, a, b in _trunk_route(instance, layout, first, last))
    collect, deliver = km[nodes, layout.collect_hub] / speed + stop, km[layout.deliver_hub, nodes] / speed
    return np.asarray(collect[:, None] + hours[np.ix_(layout.collect_hub, layout.deliver_hub)] + deliver)


def _price(instance: Instance, trucks: Trucks) -> TruckUse:
    network = instance.network
    vehicle = network.vehicles[trucks.vehicle]
    km = 0.0 if network.km is None else float(network.km[trucks.origin, trucks.destination])
    co2_kg = None if vehicle.co2_kg_per_km is None else trucks.count * km * vehicle.co2_kg_per_km
    return TruckUse(trucks, trucks.count * (vehicle.cost_per_trip + vehicle.cost_per_km * km), co2_kg)


def _unroutable(instance: Instance, layout: Layout) -> Iterator[Violation]:
    """Faults that leave parcels without a route, so that nothing can be costed."""
    names = instance.network.nodes
    if {len(layout.parent), len(layout.collect_hub), len(layout.deliver_hub)} != {len(names)}:
        yield Violation("flow", "The design does not cover every node.")
        return
    hubs = {node for node, parent in enumerate(layout.parent) if parent != NO_HUB}
    for node, name in enumerate(names):
        parent = layout.parent[node]
        if node in hubs and (parent not in hubs or layout.parent[parent] != parent):
            yield Violation("parent", f"The parent of {name} is not an open central hub.")
        if layout.collect_hub[node] not in hubs or layout.deliver_hub[node] not in hubs:
            yield Violation("allocation", f"{name} is not served by an open hub both ways.")


def _hub_count(instance: Instance, layout: Layout) -> Iterator[Violation]:
    central = sum(parent == node for node, parent in enumerate(layout.parent))
    small = sum(parent != NO_HUB for parent in layout.parent) - central
    for tier, count, (least, most) in (
        ("small", small, instance.small_hubs),
        ("central", central, instance.parameters.central_hubs),
    ):
        if not least <= count <= most:
            asked = least if least == most else f"{least} to {most}"
            found = f"{count} {tier} hub{'s' * (count != 1)}"
            yield Violation("hub_count", f"The design has {found}; the scenario asks for {asked}.")


def _own_hub(instance: Instance, layout: Layout) -> Iterator[Violation]:
    for node, name in enumerate(instance.network.nodes):
        used = {layout.collect_hub[node], layout.deliver_hub[node]}
        if layout.parent[node] != NO_HUB and used != {node}:
            yield Violation("allocation", f"{name} has a hub but is served by another.")
        elif instance.parameters.allocation == "single" and len(used) > 1:
            yield Violation("allocation", f"{name} uses two hubs, though allocation is single.")


def _one_hub_per_site(instance: Instance, layout: Layout, levels: list[Level]) -> Iterator[Violation]:
    built = defaultdict(list)
    for level in levels:
        built[level.node].append(level.tier)
    for node, parent in enumerate(layout.parent):
        needed = [] if parent == NO_HUB else ["central" if parent == node else "small"]
        if built[node] != needed:
            name = instance.network.nodes[node]
            yield Violation("one_hub_per_site", f"The levels built at {name} do not match its role.")


def _forced_site(instance: Instance, layout: Layout) -> Iterator[Violation]:
    hubs = {name for name, parent in zip(instance.network.nodes, layout.parent, strict=True) if parent != NO_HUB}
    for name in sorted(set(instance.parameters.open) - hubs):
        yield Violation("forced_site", f"{name} must have a hub, and has none.")
    for name in sorted(set(instance.parameters.closed) & hubs):
        yield Violation("forced_site", f"{name} has a hub, where none is allowed.")


def _hub_capacity(instance: Instance, hubs: tuple[HubUse, ...]) -> Iterator[Violation]:
    for hub in hubs:
        if _exceeds(hub.load, hub.level.capacity):
            yield Violation(
                "hub_capacity",
                f"The {hub.level.tier} hub at {instance.network.nodes[hub.level.node]} must handle "
                f"{_at_least(hub.load)} parcels; its capacity is {_figure(hub.level.capacity)}.",
                hub.load,
                hub.level.capacity,
            )


def _carrying(instance: Instance, arc: ArcUse) -> str:
    nodes, commodity = instance.network.nodes, instance.network.commodities[arc.commodity]
    what = "parcels" if commodity in ("parcel", "parcels") else f"{commodity} parcels"
    return f"{nodes[arc.origin]} to {nodes[arc.destination]} must carry {_at_least(arc.parcels)} {what}"


def _arc_limit(instance: Instance, arcs: tuple[ArcUse, ...]) -> Iterator[Violation]:
    if instance.network.arc_limit is None:
        return
    for arc in arcs:
        limit = float(instance.network.arc_limit[arc.commodity, arc.origin, arc.destination])
        if _exceeds(arc.parcels, limit):
            yield Violation(
                "arc_limit", f"{_carrying(instance, arc)}; its limit is {_figure(limit)}.", arc.parcels, limit
            )


def _trucks(instance: Instance, arcs: tuple[ArcUse, ...], trucks: tuple[Trucks, ...]) -> Iterator[Violation]:
    vehicles = instance.network.vehicles
    if not vehicles:
        return
    room: dict[tuple[str, int, int, int], float] = defaultdict(float)
    for entry in trucks:
        vehicle = vehicles[entry.vehicle]
        room[vehicle.leg, entry.origin, entry.destination, vehicle.commodity] += entry.count * vehicle.capacity
        if entry.count < 1 or entry.count != int(entry.count):
            yield Violation("trucks", f"{entry.count} is not a number of trucks.")
    for arc in arcs:
        held = room[arc.leg, arc.origin, arc.destination, arc.commodity]
        if _exceeds(arc.parcels, held):
            yield Violation("trucks", f"{_carrying(instance, arc)}; its trucks hold {_figure(held)}.")


def _max_hours(instance: Instance, hours: Floats | None, wanted: Floats) -> Iterator[Violation]:
    if (limit := instance.parameters.max_hours) is None:
        return
    if hours is None:
        yield Violation("max_hours", "Without distances, delivery times cannot be checked.")
        return
    taken = np.where(wanted > 0, hours, 0.0)
    if _exceeds(longest := float(taken.max()), limit):
        origin, destination = (instance.network.nodes[end] for end in divmod(int(taken.argmax()), instance.size))
        message = f"{origin} to {destination} takes {_at_least(longest)} hours; max_hours is {limit:,.10g}."
        yield Violation("max_hours", message, longest, limit)


def _caps(instance: Instance, trucks: tuple[Trucks, ...], co2_kg: float | None) -> Iterator[Violation]:
    parameters, count = instance.parameters, sum(entry.count for entry in trucks)
    if (most := parameters.max_trucks) is not None and count > most:
        yield Violation("max_trucks", f"The network needs {count:,} trucks; max_trucks is {most:,}.", count, most)
    if co2_kg is None:
        if parameters.co2_price or parameters.max_co2_kg is not None:
            yield Violation("max_co2_kg", "Without distances and a factor for each vehicle, CO2 cannot be counted.")
    elif (cap := parameters.max_co2_kg) is not None and _exceeds(co2_kg, cap):
        message = f"The trucks emit {_at_least(co2_kg)} kg of CO2; max_co2_kg is {cap:,.10g}."
        yield Violation("max_co2_kg", message, co2_kg, cap)
