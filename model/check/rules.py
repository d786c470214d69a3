"""One function for each rule of the model, under the name that docs and messages use. Each yields its breaches."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from model.check.evaluation import ArcUse, Evaluation, Violation
from model.check.holds import LEG_BACK
from model.problem.arrays import Flags, Floats
from model.problem.design import NO_HUB, Layout
from model.problem.instance import SHARED, TOLERANCE, Instance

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
    names = instance.dataset.nodes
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
    pairs = Counter(way[:2] for way in layout.shortcuts)
    for first, last, via in layout.shortcuts:
        if first == last or not {first, last} <= hubs or pairs[first, last] > 1:
            yield Violation("flow", "A shortcut is not the one way between two different hubs.")
        elif not {via} - {NO_HUB} < {layout.parent[first], layout.parent[last]} - {first, last}:
            yield Violation("flow", f"The way from {names[first]} to {names[last]} is not a shortcut of the usual one.")


def direct_lanes(w: Walked) -> Breaches:
    if w.layout.shortcuts and not w.instance.parameters.direct_lanes:
        yield Violation("direct_lanes", "The design takes shortcuts, which the scenario does not allow.")
    if not all(parcels > 0 for _, parcels in w.found.shortcuts):
        yield Violation("direct_lanes", "A pair of hubs without parcels has a shortcut.")


def hub_count(w: Walked) -> Breaches:
    if w.instance.built:
        return
    central = sum(parent == node for node, parent in enumerate(w.layout.parent))
    small = sum(parent != NO_HUB for parent in w.layout.parent) - central
    for tier, count, (least, most) in (
        ("small", small, w.instance.small_hubs),
        ("central", central, w.instance.central_hubs),
    ):
        if not least <= count <= most:
            asked = least if least == most else f"{least} to {most}"
            found = f"{count} {tier} hub{'s' * (count != 1)}"
            yield Violation("hub_count", f"The design has {found}; the scenario asks for {asked}.")


def allocation(w: Walked) -> Breaches:
    for node, name in enumerate(w.instance.dataset.nodes):
        used = {w.layout.collect_hub[node], w.layout.deliver_hub[node]}
        if w.layout.parent[node] != NO_HUB and used != {node}:
            yield Violation("allocation", f"{name} has a hub but is served by another.")
        elif w.instance.parameters.allocation == "single" and len(used) > 1:
            yield Violation("allocation", f"{name} uses two hubs, though allocation is single.")


def one_hub_per_site(w: Walked) -> Breaches:
    tiers = defaultdict(list)
    for hub in w.found.hubs:
        tiers[hub.level.node].append(hub.level.tier)
    for node, parent in enumerate(w.layout.parent):
        needed = [] if parent == NO_HUB else ["central" if parent == node else "small"]
        if tiers[node] != needed:
            name = w.instance.dataset.nodes[node]
            yield Violation("one_hub_per_site", f"The levels built at {name} do not match its role.")


def forced_site(w: Walked) -> Breaches:
    hubs = {name for name, parent in zip(w.instance.dataset.nodes, w.layout.parent, strict=True) if parent != NO_HUB}
    for name in sorted(set(w.instance.parameters.open) - hubs):
        yield Violation("forced_site", f"{name} must have a hub, and has none.")
    for name in sorted(set(w.instance.parameters.closed) & hubs):
        yield Violation("forced_site", f"{name} has a hub, where none is allowed.")


def built(w: Walked) -> Breaches:
    wanted, names = w.instance.built, w.instance.dataset.nodes
    found = {names[hub.level.node]: (hub.level.tier, hub.level.name) for hub in w.found.hubs}
    if wanted and (sites := sorted(site for site in wanted | found if wanted.get(site) != found.get(site))):
        listed = ", ".join(sites[:6]) + f" and {len(sites) - 6:,} more" * (len(sites) > 6)
        yield Violation("built", f"The hubs differ from those in built at {listed}.")


def max_access_km(w: Walked) -> Breaches:
    limit, km, names = w.instance.parameters.max_access_km, w.instance.dataset.km, w.instance.dataset.nodes
    if limit is None:
        return
    if km is None:
        yield Violation("max_access_km", "Without distances, max_access_km cannot be checked.")
        return
    towns = [node for node, parent in enumerate(w.layout.parent) if parent == NO_HUB]
    trips = [(node, w.layout.collect_hub[node]) for node in towns] + [(w.layout.deliver_hub[n], n) for n in towns]
    origin, destination = max(trips, key=lambda trip: km[trip], default=(0, 0))
    if _exceeds(longest := float(km[origin, destination]), limit):
        trip = f"{names[origin]} to {names[destination]} is {_at_least(longest)} km"
        yield Violation("max_access_km", f"{trip}; max_access_km is {limit:,.10g}.", longest, limit)


def hub_capacity(w: Walked) -> Breaches:
    for hub in w.found.hubs:
        if _exceeds(hub.load, hub.level.capacity):
            yield Violation(
                "hub_capacity",
                f"The {hub.level.tier} hub at {w.instance.dataset.nodes[hub.level.node]} must handle "
                f"{_at_least(hub.load)} parcels; its capacity is {_figure(hub.level.capacity)}.",
                hub.load,
                hub.level.capacity,
            )


def _carrying(instance: Instance, arc: ArcUse) -> str:
    nodes, commodity = instance.dataset.nodes, instance.dataset.commodities[arc.commodity]
    what = (
        "by size"
        if arc.commodity == SHARED
        else "parcels"
        if commodity in ("parcel", "parcels")
        else f"{commodity} parcels"
    )
    return f"{nodes[arc.origin]} to {nodes[arc.destination]} must carry {_at_least(arc.parcels)} {what}"


def _has_no_way_back(instance: Instance, arc: ArcUse, no_road: Flags) -> bool:
    back, parameters = no_road[:, arc.destination, arc.origin], instance.parameters
    return parameters.round_trips and bool(back.all() if parameters.shared_trucks else back[arc.commodity])


def arc_limit(w: Walked) -> Breaches:
    limits, no_road = w.instance.dataset.arc_limit, w.instance.dataset.no_road
    for arc in w.found.arcs:
        at = arc.commodity, arc.origin, arc.destination
        if (
            no_road is not None
            and _exceeds(arc.parcels, 0)
            and (no_road[at] or _has_no_way_back(w.instance, arc, no_road))
        ):
            where = "" if no_road[at] else "for its trucks to come back, "
            yield Violation("arc_limit", f"{_carrying(w.instance, arc)}; {where}there is no road.", arc.parcels, 0.0)
        elif limits is not None and _exceeds(arc.parcels, limit := float(limits[at])):
            message = f"{_carrying(w.instance, arc)}; its limit is {_figure(limit)}."
            yield Violation("arc_limit", message, arc.parcels, limit)


def trucks(w: Walked) -> Breaches:
    for run in (use.trucks for use in w.found.trucks):
        if run.count < 1 or run.count != int(run.count):
            yield Violation("trucks", f"{run.count} is not a number of trucks.")
    for hold in w.found.holds:
        if _exceeds(hold.load, hold.room):
            carrying = _carrying(
                w.instance, ArcUse(hold.leg, hold.origin, hold.destination, hold.commodity, hold.load, 0)
            )
            yield Violation("trucks", f"{carrying}; its trucks hold {_figure(hold.room)}.")


def round_trips(w: Walked) -> Breaches:
    counts, names = Counter[tuple[str, int, str, int, int]](), w.instance.dataset.nodes
    for run in (use.trucks for use in w.found.trucks if w.instance.parameters.round_trips):
        vehicle = w.instance.dataset.vehicles[run.vehicle]
        counts[vehicle.name, vehicle.commodity, vehicle.leg, run.origin, run.destination] += run.count
    for (name, commodity, leg, origin, destination), count in counts.items():
        if count > counts[name, commodity, LEG_BACK[leg], destination, origin]:
            yield Violation("round_trips", f"Not every {name} from {names[origin]} to {names[destination]} comes back.")


def max_hours(w: Walked) -> Breaches:
    if (limit := w.instance.parameters.max_hours) is None:
        return
    if w.hours is None:
        yield Violation("max_hours", "Without distances, delivery times cannot be checked.")
        return
    taken, names = np.where(w.instance.demand.any(axis=0), w.hours, 0.0), w.instance.dataset.nodes
    if w.instance.parameters.min_on_time == 1 and _exceeds(longest := float(taken.max()), limit):
        origin, destination = (names[end] for end in divmod(int(taken.argmax()), len(names)))
        message = f"{origin} to {destination} takes {_at_least(longest)} hours; max_hours is {limit:,.10g}."
        yield Violation("max_hours", message, longest, limit)


def late_parcels(w: Walked) -> float:
    if (limit := w.instance.parameters.max_hours) is None or w.hours is None:
        return 0.0
    return float(w.instance.demand.sum(axis=0)[w.hours > limit + TOLERANCE + 1e-12 * w.hours].sum())


def may_be_late(instance: Instance) -> float:
    """So many parcels, with the rounding in their sum."""
    return float(instance.demand.sum()) * (1 - instance.parameters.min_on_time + 1e-12)


def min_on_time(w: Walked) -> Breaches:
    share, limit = w.instance.parameters.min_on_time, w.instance.parameters.max_hours
    if share < 1 and _exceeds(late := late_parcels(w), allowed := may_be_late(w.instance)):
        reached = math.floor(1e4 * max(1 - late / float(w.instance.demand.sum()), 0) + 1e-9) / 1e4
        message = f"A share of {reached:g} of the parcels arrives within {limit:,.10g} hours; min_on_time is {share:g}."
        yield Violation("min_on_time", message, late, allowed)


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
    direct_lanes,
    built,
    max_access_km,
    hub_capacity,
    arc_limit,
    trucks,
    round_trips,
    max_hours,
    min_on_time,
    max_trucks,
    max_co2_kg,
)
