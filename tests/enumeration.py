"""The optima of tiny instances, found by trying every layout and walking every pair's route.

This is the reference for the engines, so it uses no solver code, and states each rule again in the plainest way.
Throughout, an *outcome* is a row of (cost, trucks, kg of CO2).
"""

import functools
import itertools
import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model.problem.design import NO_HUB, Layout, Shortcut
from model.problem.instance import SHARED

COST, _TRUCKS, _CO2 = range(3)  # the columns of an outcome
_LEG_BACK = {"collect": "deliver", "deliver": "collect", "up": "down", "down": "up"}


# Every layout


def layouts(instance):
    """Every layout that meets the counts of hubs, or that has the hubs in `built`. It may break any other rule."""
    for tiers in itertools.product(*_possible_tiers(instance)):
        small = [node for node, tier in enumerate(tiers) if tier == "small"]
        central = [node for node, tier in enumerate(tiers) if tier == "central"]
        if _meets_counts(instance, len(small), len(central)):
            for layout in _layouts_on(instance, small, central):
                yield from _with_shortcuts(instance, layout)


def _possible_tiers(instance):
    """For each node, the tiers of hub that it may have. None is no hub."""
    built = instance.parameters.built
    if built:
        return [[built[name][0] if name in built else None] for name in instance.dataset.nodes]
    offered = {(level.node, level.tier) for level in instance.dataset.levels}
    return [
        [None] + [tier for tier in ("small", "central") if (node, tier) in offered] for node in range(instance.size)
    ]


def _meets_counts(instance, small_count, central_count):
    if central_count == 0:
        return False
    if instance.parameters.built:
        return True
    fewest_small, most_small = instance.small_hubs
    fewest_central, most_central = instance.parameters.central_hubs
    return fewest_small <= small_count <= most_small and fewest_central <= central_count <= most_central


def _layouts_on(instance, small, central):
    """Every choice of parents and allocations for these hubs. A hub serves its own node."""
    hubs = small + central
    possible_parents = [[NO_HUB]] * instance.size
    possible_hubs = [hubs] * instance.size
    for hub in hubs:
        possible_parents[hub] = central if hub in small else [hub]
        possible_hubs[hub] = [hub]
    allocations = list(itertools.product(*possible_hubs))
    for parent in itertools.product(*possible_parents):
        for collect in allocations:
            deliveries = [collect] if instance.parameters.allocation == "single" else allocations
            for deliver in deliveries:
                yield Layout(parent, collect, deliver)


def _with_shortcuts(instance, layout):
    """The layout with every choice of shortcuts between the hubs that exchange parcels."""
    if not instance.parameters.direct_lanes:
        yield layout
        return
    pairs = np.argwhere(instance.demand.any(axis=0)).tolist()
    hub_pairs = {(layout.collect_hub[origin], layout.deliver_hub[destination]) for origin, destination in pairs}
    choices = []
    for first, last in sorted(hub_pairs):
        between = {layout.parent[first], layout.parent[last]} - {first, last}
        if first != last and between:
            vias = [NO_HUB, *between] if len(between) == 2 else [NO_HUB]
            choices.append([None, *(Shortcut(first, last, via) for via in vias)])
    for chosen in itertools.product(*choices):
        yield replace(layout, shortcuts=tuple(filter(None, chosen)))


# Where a layout sends the parcels


class Flows(NamedTuple):
    """The sums over all routes of a layout."""

    arcs: dict  # parcels, by (leg, start, end, commodity)
    loads: dict  # the parcels that count towards capacity, by hub
    visits: dict  # the parcels that are handled, by hub
    times: list  # (hours, parcels) for each pair and commodity


def _route(instance, layout, origin, destination):
    """The legs of a pair's parcels, each with its two ends. A leg that is not needed ends where it starts."""
    parent = layout.parent
    first = layout.collect_hub[origin]
    last = layout.deliver_hub[destination]
    if first == last and instance.parameters.local_sorting:
        hops = []
    else:
        hops = [("up", first, parent[first]), ("backbone", parent[first], parent[last]), ("down", parent[last], last)]
    for collect_hub, deliver_hub, via in layout.shortcuts:
        if (collect_hub, deliver_hub) != (first, last):
            continue
        if via == parent[first]:
            hops = [("up", first, via), ("direct", via, last)]
        elif via == parent[last]:
            hops = [("direct", first, via), ("down", via, last)]
        else:
            hops = [("direct", first, last)]
    return [("collect", origin, first), *hops, ("deliver", last, destination)]


def _shipments(instance):
    """Each (commodity, origin, destination, parcels) that has parcels in this scenario."""
    dataset = instance.dataset
    parameters = instance.parameters
    for commodity, origin, destination in np.argwhere(dataset.demand > 0).tolist():
        parcels = float(dataset.demand[commodity, origin, destination]) * parameters.demand_scale
        parcels *= parameters.origin_scale.get(dataset.nodes[origin], 1)
        parcels *= parameters.destination_scale.get(dataset.nodes[destination], 1)
        if parcels:
            yield commodity, origin, destination, parcels


def walk(instance, layout):
    """Follow every pair's parcels along their route, and return the `Flows`."""
    dataset = instance.dataset
    parameters = instance.parameters
    drive_hours = dataset.km / parameters.speed_kmh if dataset.drive_hours is None else dataset.drive_hours
    flows = Flows(defaultdict(float), defaultdict(float), defaultdict(float), [])
    for commodity, origin, destination, parcels in _shipments(instance):
        first = layout.collect_hub[origin]
        flows.loads[first] += parcels
        flows.visits[first] += parcels
        hours = parameters.hub_hours
        for leg, start, end in _route(instance, layout, origin, destination):
            if start == end:
                continue
            flows.arcs[leg, start, end, commodity] += parcels
            hours += drive_hours[start, end]
            if leg not in ("collect", "deliver"):
                hours += parameters.hub_hours
                flows.visits[end] += parcels
                if parameters.capacity_counts == "all":
                    flows.loads[end] += parcels
        flows.times.append((hours, parcels))
    return flows


def _promised_hours(instance, times):
    """The fewest hours within which enough parcels arrive."""
    share = instance.parameters.min_on_time
    may_be_late = (1 - share + 1e-13) * sum(parcels for _, parcels in times) + 1e-6
    late = 0.0
    for hours, parcels in sorted(times, reverse=True):
        late += parcels
        if share == 1 or late > may_be_late:
            return hours
    return 0.0


def farthest(instance, layout):
    """The km of the longest access arc, whether it has parcels or not."""
    km = instance.dataset.km
    return max(
        max(km[node, layout.collect_hub[node]], km[layout.deliver_hub[node], node]) for node in range(instance.size)
    )


# Trucks


def _net(amount):
    """What must fit under a limit: all but the tolerance, and the rounding in a sum."""
    return amount * (1 - 1e-13) - 1e-6


@functools.lru_cache(100_000)
def mixes(parcels, capacities, held=0.0):
    """Every way to carry the parcels that could be the right one, as a count for each type of truck.

    `held` is the capacity of the trucks that are already chosen.
    """
    needed = max(0, math.ceil((_net(parcels) - held) / capacities[0]))
    if len(capacities) == 1:
        return [(needed,)]
    return [
        (count, *rest)
        for count in range(needed + 1)
        for rest in mixes(parcels, capacities[1:], held + count * capacities[0])
    ]


def _truck_loads(instance, arcs):
    """What the trucks carry, by (leg, start, end, commodity). Shared trucks are filled by the parcels' sizes."""
    loads = defaultdict(float)
    for (leg, start, end, commodity), parcels in arcs.items():
        if instance.parameters.shared_trucks:
            loads[leg, start, end, SHARED] += parcels * instance.dataset.sizes[commodity]
        else:
            loads[leg, start, end, commodity] += parcels
    return loads


def _truck_choices(instance, arcs):
    """For each arc, or each link of round trips, the outcome of each mix of trucks."""
    vehicles = {(vehicle.name, vehicle.leg, vehicle.commodity): vehicle for vehicle in instance.dataset.vehicles}
    if not vehicles:
        return []
    loads = _truck_loads(instance, arcs)
    choices = []
    covered = set()
    for arc in loads:
        if arc in covered:
            continue
        trip = [arc]
        if instance.parameters.round_trips:
            leg, start, end, commodity = arc
            trip.append((_LEG_BACK.get(leg, leg), end, start, commodity))
        covered.update(trip)
        capacities, trip_outcomes = _truck_types(instance, vehicles, trip)
        load = max(loads.get(trip_arc, 0) for trip_arc in trip)
        choices.append(np.array(mixes(load, capacities)) @ trip_outcomes)
    return choices


def _truck_types(instance, vehicles, trip):
    """The capacity, and the outcome of one trip, of each type of truck that can run on every arc of the trip."""
    km = instance.dataset.km
    capacities = []
    trip_outcomes = []
    for name in sorted({vehicle.name for vehicle in vehicles.values()}):
        runs = [(vehicles.get((name, leg, commodity)), km[start, end]) for leg, start, end, commodity in trip]
        if any(vehicle is None for vehicle, _ in runs):
            continue
        co2 = sum(vehicle.co2_kg_per_km * length for vehicle, length in runs)
        cost = sum(vehicle.cost_per_trip + vehicle.cost_per_km * length for vehicle, length in runs)
        capacities.append(min(vehicle.capacity for vehicle, _ in runs))
        trip_outcomes.append((cost + instance.parameters.co2_price * co2, len(trip), co2))
    return tuple(capacities), trip_outcomes


def _fleet_outcomes(truck_choices):
    """Each outcome that one choice for each arc can sum to, unless another with as many trucks beats it."""
    sums = np.zeros((1, 3))
    for arc_outcomes in truck_choices:
        sums = (sums[:, None] + arc_outcomes).reshape(-1, 3)
        sums = sums[np.lexsort((sums[:, COST], sums[:, _CO2], sums[:, _TRUCKS]))]
        groups = np.split(sums, np.flatnonzero(np.diff(sums[:, _TRUCKS])) + 1)  # each in the order of its CO2
        sums = np.concatenate([group[group[:, COST] <= np.minimum.accumulate(group[:, COST])] for group in groups])
    return sums


# The cost of a layout


def _hub_costs(instance, layout, flows):
    """The fixed and handling costs, with each hub at its cheapest level that is large enough. Inf if one has none."""
    dataset = instance.dataset
    parameters = instance.parameters
    cost = 0.0
    for hub, parent in enumerate(layout.parent):
        if parent == NO_HUB:
            continue
        tier = "central" if parent == hub else "small"
        levels = [level for level in dataset.levels if (level.node, level.tier) == (hub, tier)]
        if parameters.built:
            _, built_name = parameters.built[dataset.nodes[hub]]
            levels = [level for level in levels if level.name == built_name]
        costs = [
            level.fixed_cost * parameters.fixed_cost_scale + level.handling_cost * flows.visits[hub]
            for level in levels
            if _net(flows.loads[hub]) <= level.capacity
        ]
        cost += min(costs, default=math.inf)
    return cost


def _has_no_road(instance, commodity, start, end):
    """Whether an arc is closed. On round trips, it is closed too if its trucks cannot come back."""
    no_road = instance.dataset.no_road
    if no_road is None:
        return False
    parameters = instance.parameters
    no_way_back = no_road[:, end, start].all() if parameters.shared_trucks else no_road[commodity, end, start]
    return no_road[commodity, start, end] or (parameters.round_trips and no_way_back)


def _breaks_a_rule(instance, layout, flows, hours):
    """Whether the layout breaks a rule on hours, catchments, sites or arcs."""
    dataset = instance.dataset
    parameters = instance.parameters
    if parameters.max_hours is not None and hours > parameters.max_hours + 1e-6:
        return True
    if parameters.max_access_km is not None and _net(farthest(instance, layout)) > parameters.max_access_km:
        return True
    hubs = {name for name, parent in zip(dataset.nodes, layout.parent, strict=True) if parent != NO_HUB}
    if set(parameters.open) - hubs or set(parameters.closed) & hubs:
        return True
    for (_, start, end, commodity), parcels in flows.arcs.items():
        if dataset.arc_limit is not None and _net(parcels) > dataset.arc_limit[commodity, start, end]:
            return True
        if _has_no_road(instance, commodity, start, end) and _net(parcels) > 0:
            return True
    return False


def _price(instance, layout):
    """The cost without trucks (inf if a rule is broken), the choices of trucks, and the hours that can be promised."""
    flows = walk(instance, layout)
    hours = _promised_hours(instance, flows.times)
    if _breaks_a_rule(instance, layout, flows, hours):
        return math.inf, [], hours
    cost = _hub_costs(instance, layout, flows)
    if cost == math.inf:
        return math.inf, [], hours
    for (leg, start, end, commodity), parcels in flows.arcs.items():
        cost += parcels * instance.dataset.cost[commodity, start, end] * instance.parameters.factor(leg)
    return cost, _truck_choices(instance, flows.arcs), hours


def cost_of(instance, layout, worse_than=math.inf):
    """The cost of the layout's cheapest design, or inf if it has none.

    If that cost is plainly no less than `worse_than`, the result may be a lower bound on it that is no less either.
    """
    cost, truck_choices, _ = _price(instance, layout)

    def least_sum(column):
        return sum(arc_outcomes[:, column].min() for arc_outcomes in truck_choices)

    uncapped_cost = cost + least_sum(COST)
    caps = instance.parameters.max_trucks, instance.parameters.max_co2_kg
    if caps == (None, None) or uncapped_cost >= worse_than:
        return uncapped_cost
    most_trucks, most_co2 = (math.inf if cap is None else cap + 1e-6 for cap in caps)
    if least_sum(_TRUCKS) > most_trucks or least_sum(_CO2) > most_co2:
        return math.inf
    fleets = _fleet_outcomes(truck_choices)
    meets_caps = (fleets[:, _TRUCKS] <= most_trucks) & (fleets[:, _CO2] <= most_co2)
    return cost + fleets[meets_caps, COST].min(initial=math.inf)


def feasible_costs(instance):
    """The cost of each layout that has a design, by layout."""
    costs = {layout: cost_of(instance, layout) for layout in layouts(instance)}
    return {layout: cost for layout, cost in costs.items() if cost < math.inf}


def has_design(instance):
    """Whether the instance is feasible. This is quicker to tell than its optimum."""
    return any(cost_of(instance, layout) < math.inf for layout in layouts(instance))


def optimum(instance):
    """The cost of the cheapest design, or inf if there is none."""
    best = math.inf
    for layout in layouts(instance):
        best = min(best, cost_of(instance, layout, worse_than=best))
    return best


def outcomes(instance):
    """Rows of (cost, trucks, CO2, promised hours), among which are all that no other design beats."""
    rows = [np.zeros((0, 4))]
    for layout in layouts(instance):
        cost, truck_choices, hours = _price(instance, layout)
        if cost < math.inf:
            fleets = _fleet_outcomes(truck_choices)
            columns = [fleets[:, COST] + cost, fleets[:, _TRUCKS], fleets[:, _CO2], np.full(len(fleets), hours)]
            rows.append(np.column_stack(columns))
    return np.concatenate(rows)


# Limits that are drawn from the outcomes, so that they bind
