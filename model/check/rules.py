"""The evaluator's check of each rule of the model, under the name that docs and messages use.

Each check yields a violation for each place where the design breaks the rule.
"""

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

_ROUNDING = 1e-12  # of an amount: more than the engines allow for the rounding in a long sum
_MOST_SITES_NAMED = 6


@dataclass(frozen=True, eq=False)
class Walked:
    """A design whose every route has been walked, which is all that the checks look at."""

    instance: Instance
    layout: Layout
    evaluation: Evaluation  # the loads and costs, with no violations yet
    hours: Floats | None  # of each delivery, [origin, destination]


def _exceeds(amount: float, limit: float) -> bool:
    return amount > limit + TOLERANCE + _ROUNDING * amount


def _figure(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def _rounded_up(amount: float) -> str:
    """Write an amount rounded up, so that a limit raised to this figure is met."""
    steps = 1 if amount >= 1000 else 100
    return _figure(math.ceil((amount - TOLERANCE) * steps) / steps)


def _must_carry(instance: Instance, origin: int, destination: int, commodity: int, amount: float) -> str:
    """Say what an arc must carry."""
    if commodity == SHARED:
        unit = "by size"
    elif instance.dataset.commodities[commodity] in ("parcel", "parcels"):
        unit = "parcels"
    else:
        unit = f"{instance.dataset.commodities[commodity]} parcels"
    names = instance.dataset.nodes
    return f"{names[origin]} to {names[destination]} must carry {_rounded_up(amount)} {unit}"


def flow(instance: Instance, layout: Layout) -> Breaches:
    """Check that every parcel has a route. Without that, nothing can be priced."""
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

    shortcut_counts = Counter((first, last) for first, last, _ in layout.shortcuts)
    for first, last, via in layout.shortcuts:
        if first == last or not {first, last} <= hubs or shortcut_counts[first, last] > 1:
            yield Violation("flow", "A shortcut is not the one way between two different hubs.")
            continue
        passed = {via} - {NO_HUB}
        usually_passed = {layout.parent[first], layout.parent[last]} - {first, last}
        if not passed < usually_passed:
            yield Violation("flow", f"The way from {names[first]} to {names[last]} is not a shortcut of the usual one.")


def direct_lanes(walked: Walked) -> Breaches:
    """Check that shortcuts are taken only where the scenario allows them, and only by pairs of hubs with parcels."""
    if walked.layout.shortcuts and not walked.instance.parameters.direct_lanes:
        yield Violation("direct_lanes", "The design takes shortcuts, which the scenario does not allow.")
    if not all(parcels > 0 for _, parcels in walked.evaluation.shortcuts):
        yield Violation("direct_lanes", "A pair of hubs without parcels has a shortcut.")


def hub_count(walked: Walked) -> Breaches:
    """Check the number of hubs of each tier. The counts do not apply to a network that is given by `built`."""
    instance = walked.instance
    if instance.built:
        return
    counts = Counter(_tier(node, parent) for node, parent in enumerate(walked.layout.parent) if parent != NO_HUB)
    for tier, (least, most) in (("small", instance.small_hubs), ("central", instance.central_hubs)):
        count = counts[tier]
        if not least <= count <= most:
            asked = least if least == most else f"{least} to {most}"
            noun = "hub" if count == 1 else "hubs"
            yield Violation("hub_count", f"The design has {count} {tier} {noun}; the scenario asks for {asked}.")


def _tier(hub: int, parent: int) -> str:
    return "central" if parent == hub else "small"


def allocation(walked: Walked) -> Breaches:
    """Check that a node with a hub uses only its own, and that under single allocation no node uses two."""
    layout = walked.layout
    for node, name in enumerate(walked.instance.dataset.nodes):
        used = {layout.collect_hub[node], layout.deliver_hub[node]}
        if layout.parent[node] != NO_HUB and used != {node}:
            yield Violation("allocation", f"{name} has a hub but is served by another.")
        elif walked.instance.parameters.allocation == "single" and len(used) > 1:
            yield Violation("allocation", f"{name} uses two hubs, though allocation is single.")


def one_hub_per_site(walked: Walked) -> Breaches:
    """Check that each hub has exactly one level, of its own tier, and that no other node has any."""
    tiers_built = defaultdict(list)
    for hub in walked.evaluation.hubs:
        tiers_built[hub.level.node].append(hub.level.tier)
    for node, parent in enumerate(walked.layout.parent):
        needed = [] if parent == NO_HUB else [_tier(node, parent)]
        if tiers_built[node] != needed:
            name = walked.instance.dataset.nodes[node]
            yield Violation("one_hub_per_site", f"The levels built at {name} do not match its role.")


def forced_site(walked: Walked) -> Breaches:
    """Check that each node in `open` has a hub, and that none in `closed` has."""
    instance = walked.instance
    hubs = {name for name, parent in zip(instance.dataset.nodes, walked.layout.parent, strict=True) if parent != NO_HUB}
    for name in sorted(set(instance.parameters.open) - hubs):
        yield Violation("forced_site", f"{name} must have a hub, and has none.")
    for name in sorted(set(instance.parameters.closed) & hubs):
        yield Violation("forced_site", f"{name} has a hub, where none is allowed.")


def built(walked: Walked) -> Breaches:
    """Check that the sites, tiers and levels are exactly those of a given network."""
    given = walked.instance.built
    if not given:
        return
    names = walked.instance.dataset.nodes
    chosen = {names[hub.level.node]: (hub.level.tier, hub.level.name) for hub in walked.evaluation.hubs}
    sites = sorted(site for site in given | chosen if given.get(site) != chosen.get(site))
    if not sites:
        return
    listed = ", ".join(sites[:_MOST_SITES_NAMED])
    if len(sites) > _MOST_SITES_NAMED:
        listed += f" and {len(sites) - _MOST_SITES_NAMED:,} more"
    yield Violation("built", f"The hubs differ from those in built at {listed}.")


def max_access_km(walked: Walked) -> Breaches:
    """Check the longest trip between a node without a hub and its hubs."""
    limit = walked.instance.parameters.max_access_km
    km = walked.instance.dataset.km
    if limit is None:
        return
    if km is None:
        yield Violation("max_access_km", "Without distances, max_access_km cannot be checked.")
        return
    layout = walked.layout
    without_hub = [node for node, parent in enumerate(layout.parent) if parent == NO_HUB]
    trips = [(node, layout.collect_hub[node]) for node in without_hub]
    trips += [(layout.deliver_hub[node], node) for node in without_hub]
    origin, destination = max(trips, key=lambda trip: km[trip], default=(0, 0))
    longest = float(km[origin, destination])
    if _exceeds(longest, limit):
        names = walked.instance.dataset.nodes
        trip = f"{names[origin]} to {names[destination]} is {_rounded_up(longest)} km"
        yield Violation("max_access_km", f"{trip}; max_access_km is {limit:,.10g}.", longest, limit)


def hub_capacity(walked: Walked) -> Breaches:
    """Check that each hub's load is within the capacity of its level."""
    for hub in walked.evaluation.hubs:
        if _exceeds(hub.load, hub.level.capacity):
            yield Violation(
                "hub_capacity",
                f"The {hub.level.tier} hub at {walked.instance.dataset.nodes[hub.level.node]} must handle "
                f"{_rounded_up(hub.load)} parcels; its capacity is {_figure(hub.level.capacity)}.",
                hub.load,
                hub.level.capacity,
            )


def arc_limit(walked: Walked) -> Breaches:
    """Check that each arc with parcels has a road, with a road back on round trips, and keeps its limit."""
    for arc in walked.evaluation.arcs:
        breach = _broken_arc_limit(walked.instance, arc)
        if breach is not None:
            reason, limit = breach
            carrying = _must_carry(walked.instance, arc.origin, arc.destination, arc.commodity, arc.parcels)
            yield Violation("arc_limit", f"{carrying}; {reason}.", arc.parcels, limit)


def _broken_arc_limit(instance: Instance, arc: ArcUse) -> tuple[str, float] | None:
    """Return why an arc cannot carry its parcels and how many it can carry, or None if all is well."""
    position = arc.commodity, arc.origin, arc.destination
    no_road = instance.dataset.no_road
    if no_road is not None and _exceeds(arc.parcels, 0):
        if no_road[position]:
            return "there is no road", 0.0
        if _has_no_way_back(instance, arc, no_road):
            return "for its trucks to come back, there is no road", 0.0
    if instance.dataset.arc_limit is not None:
        limit = float(instance.dataset.arc_limit[position])
        if _exceeds(arc.parcels, limit):
            return f"its limit is {_figure(limit)}", limit
    return None


def _has_no_way_back(instance: Instance, arc: ArcUse, no_road: Flags) -> bool:
    """Return whether a round trip cannot come back. A shared truck may take the road of any commodity."""
    if not instance.parameters.round_trips:
        return False
    is_closed = no_road[:, arc.destination, arc.origin]
    return bool(is_closed.all() if instance.parameters.shared_trucks else is_closed[arc.commodity])


def trucks(walked: Walked) -> Breaches:
    """Check that trucks come in whole numbers, and that those of each arc hold its load."""
    for use in walked.evaluation.trucks:
        count = use.trucks.count
        if count < 1 or count != int(count):
            yield Violation("trucks", f"{count} is not a number of trucks.")
    for hold in walked.evaluation.holds:
        if _exceeds(hold.load, hold.room):
            carrying = _must_carry(walked.instance, hold.origin, hold.destination, hold.commodity, hold.load)
            yield Violation("trucks", f"{carrying}; its trucks hold {_figure(hold.room)}.")


def round_trips(walked: Walked) -> Breaches:
    """Check that, on round trips, as many trucks of each type come back over an arc as go."""
    if not walked.instance.parameters.round_trips:
        return
    dataset = walked.instance.dataset
    counts = Counter[tuple[str, int, str, int, int]]()
    for use in walked.evaluation.trucks:
        run = use.trucks
        vehicle = dataset.vehicles[run.vehicle]
        counts[vehicle.name, vehicle.commodity, vehicle.leg, run.origin, run.destination] += run.count
    for (name, commodity, leg, origin, destination), count in counts.items():
        if count > counts[name, commodity, LEG_BACK[leg], destination, origin]:
            message = f"Not every {name} from {dataset.nodes[origin]} to {dataset.nodes[destination]} comes back."
            yield Violation("round_trips", message)


def max_hours(walked: Walked) -> Breaches:
    """Check the slowest pair of nodes with parcels, where all must be on time. Otherwise `min_on_time` applies."""
    instance = walked.instance
    limit = instance.parameters.max_hours
    if limit is None:
        return
    if walked.hours is None:
        yield Violation("max_hours", "Without distances, delivery times cannot be checked.")
        return
    hours = np.where(instance.demand.any(axis=0), walked.hours, 0.0)
    longest = float(hours.max())
    if instance.parameters.min_on_time == 1 and _exceeds(longest, limit):
        names = instance.dataset.nodes
        origin, destination = divmod(int(hours.argmax()), len(names))
        delivery = f"{names[origin]} to {names[destination]} takes {_rounded_up(longest)} hours"
        yield Violation("max_hours", f"{delivery}; max_hours is {limit:,.10g}.", longest, limit)


def late_parcels(walked: Walked) -> float:
    """Return the parcels that take longer than `max_hours`."""
    limit = walked.instance.parameters.max_hours
    if limit is None or walked.hours is None:
        return 0.0
    is_late = walked.hours > limit + TOLERANCE + _ROUNDING * walked.hours
    return float(walked.instance.demand.sum(axis=0)[is_late].sum())


def may_be_late(instance: Instance) -> float:
    """Return the parcels that `min_on_time` allows to be late, with an allowance for the rounding in their sum."""
    return float(instance.demand.sum()) * (1 - instance.parameters.min_on_time + _ROUNDING)


def min_on_time(walked: Walked) -> Breaches:
    """Check that a large enough share of the parcels arrives within `max_hours`, where not all must."""
    instance = walked.instance
    share = instance.parameters.min_on_time
    if share >= 1:
        return
    late = late_parcels(walked)
    allowed = may_be_late(instance)
    if _exceeds(late, allowed):
        on_time = max(1 - late / float(instance.demand.sum()), 0)
        reached = math.floor(1e4 * on_time + 1e-9) / 1e4  # rounded down, so that this share is met
        limit = instance.parameters.max_hours
        message = f"A share of {reached:g} of the parcels arrives within {limit:,.10g} hours; min_on_time is {share:g}."
        yield Violation("min_on_time", message, late, allowed)


def max_trucks(walked: Walked) -> Breaches:
    """Check the number of trucks on all arcs together."""
    cap = walked.instance.parameters.max_trucks
    count = sum(use.trucks.count for use in walked.evaluation.trucks)
    if cap is not None and count > cap:
        yield Violation("max_trucks", f"The network needs {count:,} trucks; max_trucks is {cap:,}.", count, cap)


def max_co2_kg(walked: Walked) -> Breaches:
    """Check the CO2 of all trucks, and that it can be counted where it has a cap or a price."""
    cap = walked.instance.parameters.max_co2_kg
    co2_kg = walked.evaluation.co2_kg
    if co2_kg is None:
        if walked.instance.parameters.co2_price or cap is not None:
            yield Violation("max_co2_kg", "Without distances and a factor for each vehicle, CO2 cannot be counted.")
    elif cap is not None and _exceeds(co2_kg, cap):
        message = f"The trucks emit {_rounded_up(co2_kg)} kg of CO2; max_co2_kg is {cap:,.10g}."
        yield Violation("max_co2_kg", message, co2_kg, cap)


# `flow` is not listed, since it comes before the walk. It also covers the rule `parent`.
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
