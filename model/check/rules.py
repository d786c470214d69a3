"""One function for each rule of the model, under the name that docs and messages use. Each yields its breaches."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from model.check.evaluation import ArcUse, Evaluation, Violation
from model.problem.arrays import Floats
from model.problem.design import NO_HUB, Layout
from model.problem.instance import TOLERANCE, Instance

Breaches = Iterator[Violation]


@dataclass(frozen=True, eq=False)
class Walked:
    """A design whose every route has been walked."""

    instance: Instance
    layout: Layout
    found: Evaluation
    hours: Floats | None  # [origin, destination]


def _exceeds(amount: float, limit: float) -> bool:
    return amount > limit + TOLERANCE + 1e-12 * amount


def _figure(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def _at_least(amount: float) -> str:
    """Rounded up, so that a limit raised to this figure is met."""
    steps = 1 if amount >= 1000 else 100
    return _figure(math.ceil((amount - TOLERANCE) * steps) / steps)


def flow(instance: Instance, layout: Layout) -> Breaches:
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


def hub_count(w: Walked) -> Breaches:
    central = sum(parent == node for node, parent in enumerate(w.layout.parent))
    small = sum(parent != NO_HUB for parent in w.layout.parent) - central
    for tier, count, (least, most) in (
        ("small", small, w.instance.small_hubs),
        ("central", central, w.instance.parameters.central_hubs),
    ):
        if not least <= count <= most:
            asked = least if least == most else f"{least} to {most}"
            found = f"{count} {tier} hub{'s' * (count != 1)}"
            yield Violation("hub_count", f"The design has {found}; the scenario asks for {asked}.")


def allocation(w: Walked) -> Breaches:
    for node, name in enumerate(w.instance.network.nodes):
        used = {w.layout.collect_hub[node], w.layout.deliver_hub[node]}
        if w.layout.parent[node] != NO_HUB and used != {node}:
            yield Violation("allocation", f"{name} has a hub but is served by another.")
        elif w.instance.parameters.allocation == "single" and len(used) > 1:
            yield Violation("allocation", f"{name} uses two hubs, though allocation is single.")


def one_hub_per_site(w: Walked) -> Breaches:
    built = defaultdict(list)
    for hub in w.found.hubs:
        built[hub.level.node].append(hub.level.tier)
    for node, parent in enumerate(w.layout.parent):
        needed = [] if parent == NO_HUB else ["central" if parent == node else "small"]
        if built[node] != needed:
            name = w.instance.network.nodes[node]
            yield Violation("one_hub_per_site", f"The levels built at {name} do not match its role.")


def forced_site(w: Walked) -> Breaches:
    hubs = {name for name, parent in zip(w.instance.network.nodes, w.layout.parent, strict=True) if parent != NO_HUB}
    for name in sorted(set(w.instance.parameters.open) - hubs):
        yield Violation("forced_site", f"{name} must have a hub, and has none.")
    for name in sorted(set(w.instance.parameters.closed) & hubs):
        yield Violation("forced_site", f"{name} has a hub, where none is allowed.")


def hub_capacity(w: Walked) -> Breaches:
    for hub in w.found.hubs:
        if _exceeds(hub.load, hub.level.capacity):
            yield Violation(
                "hub_capacity",
                f"The {hub.level.tier} hub at {w.instance.network.nodes[hub.level.node]} must handle "
                f"{_at_least(hub.load)} parcels; its capacity is {_figure(hub.level.capacity)}.",
                hub.load,
                hub.level.capacity,
            )


def _carrying(instance: Instance, arc: ArcUse) -> str:
    nodes, commodity = instance.network.nodes, instance.network.commodities[arc.commodity]
    what = "parcels" if commodity in ("parcel", "parcels") else f"{commodity} parcels"
    return f"{nodes[arc.origin]} to {nodes[arc.destination]} must carry {_at_least(arc.parcels)} {what}"


def arc_limit(w: Walked) -> Breaches:
    limits, no_road = w.instance.network.arc_limit, w.instance.network.no_road
    for arc in w.found.arcs:
        at = arc.commodity, arc.origin, arc.destination
        if no_road is not None and no_road[at] and _exceeds(arc.parcels, 0):
            yield Violation("arc_limit", f"{_carrying(w.instance, arc)}; there is no road.", arc.parcels, 0.0)
        elif limits is not None and _exceeds(arc.parcels, limit := float(limits[at])):
            message = f"{_carrying(w.instance, arc)}; its limit is {_figure(limit)}."
            yield Violation("arc_limit", message, arc.parcels, limit)


def trucks(w: Walked) -> Breaches:
    if not (vehicles := w.instance.network.vehicles):
        return
    room: dict[tuple[str, int, int, int], float] = defaultdict(float)
    for entry in (use.trucks for use in w.found.trucks):
        vehicle = vehicles[entry.vehicle]
        room[vehicle.leg, entry.origin, entry.destination, vehicle.commodity] += entry.count * vehicle.capacity
        if entry.count < 1 or entry.count != int(entry.count):
            yield Violation("trucks", f"{entry.count} is not a number of trucks.")
    for arc in w.found.arcs:
        held = room[arc.leg, arc.origin, arc.destination, arc.commodity]
        if _exceeds(arc.parcels, held):
            yield Violation("trucks", f"{_carrying(w.instance, arc)}; its trucks hold {_figure(held)}.")


def max_hours(w: Walked) -> Breaches:
    if (limit := w.instance.parameters.max_hours) is None:
        return
    if w.hours is None:
        yield Violation("max_hours", "Without distances, delivery times cannot be checked.")
        return
    taken, names = np.where(w.instance.demand.any(axis=0), w.hours, 0.0), w.instance.network.nodes
    if _exceeds(longest := float(taken.max()), limit):
        origin, destination = (names[end] for end in divmod(int(taken.argmax()), len(names)))
        message = f"{origin} to {destination} takes {_at_least(longest)} hours; max_hours is {limit:,.10g}."
        yield Violation("max_hours", message, longest, limit)


def max_trucks(w: Walked) -> Breaches:
    count, most = sum(use.trucks.count for use in w.found.trucks), w.instance.parameters.max_trucks
    if most is not None and count > most:
        yield Violation("max_trucks", f"The network needs {count:,} trucks; max_trucks is {most:,}.", count, most)


def max_co2_kg(w: Walked) -> Breaches:
    cap, co2_kg = w.instance.parameters.max_co2_kg, w.found.co2_kg
    if co2_kg is None:
        if w.instance.parameters.co2_price or cap is not None:
            yield Violation("max_co2_kg", "Without distances and a factor for each vehicle, CO2 cannot be counted.")
    elif cap is not None and _exceeds(co2_kg, cap):
        message = f"The trucks emit {_at_least(co2_kg)} kg of CO2; max_co2_kg is {cap:,.10g}."
        yield Violation("max_co2_kg", message, co2_kg, cap)


# `flow` comes before the walk, and covers `parent`.
RULES: tuple[Callable[[Walked], Breaches], ...] = (
    hub_count,
    allocation,
    one_hub_per_site,
    forced_site,
    hub_capacity,
    arc_limit,
    trucks,
    max_hours,
    max_trucks,
    max_co2_kg,
)
