"""Price and check a design by walking its routes.

Every reported number comes from here. It shares no arithmetic with the engines, so that a fault in
one of them shows up as a disagreement rather than as a wrong answer.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.check import rules
from model.check.evaluation import ArcUse, Evaluation, HubUse, TruckUse
from model.check.holds import empty_km, holds, price_trucks
from model.problem.arrays import Floats
from model.problem.design import NO_HUB, Design, Layout, Shortcut
from model.problem.instance import TOLERANCE, Instance, Level

Hop = tuple[str, int, int]  # leg, origin, destination
Routes = dict[tuple[int, int], list[Hop]]  # by collect hub and deliver hub


def evaluate(instance: Instance, design: Design) -> Evaluation:
    """Return the costs and loads of a design, and every rule that it breaks.

    If some parcels have no route, the evaluation holds only the violations that say why.
    """
    layout = design.layout
    unroutable = tuple(rules.flow(instance, layout))
    if unroutable:
        return Evaluation(unroutable)

    routes = _routes_between_hubs(instance, layout)
    parcels = _parcels_by_hop(instance, layout, routes)
    arcs = _price_arcs(instance, parcels)
    trucks = price_trucks(instance, design.trucks)
    truck_holds = holds(instance, arcs, trucks)
    co2_kg = _total_co2_kg(instance, trucks)
    evaluation = Evaluation(
        violations=(),
        hubs=_price_hubs(instance, design, parcels),
        arcs=arcs,
        trucks=trucks,
        co2_kg=co2_kg,
        carbon_cost=instance.parameters.co2_price * (co2_kg or 0.0),
        holds=truck_holds,
        shortcuts=_parcels_by_shortcut(instance, layout),
        empty_km=empty_km(instance, truck_holds),
    )

    hours = _delivery_hours(instance, layout, routes)
    walked = rules.Walked(instance, layout, evaluation, hours)
    evaluation = replace(evaluation, violations=tuple(breach for rule in rules.RULES for breach in rule(walked)))
    if hours is None or not instance.demand.any():
        return evaluation
    return _with_delivery_times(evaluation, walked, hours)


def _routes_between_hubs(instance: Instance, layout: Layout) -> Routes:
    """Return the hops from each collect hub to each deliver hub."""
    shortcuts = {(first, last): via for first, last, via in layout.shortcuts}
    routes = {}
    for first, last in itertools.product(set(layout.collect_hub), set(layout.deliver_hub)):
        if (first, last) in shortcuts:
            via = shortcuts[first, last]
            passed = [] if via == NO_HUB else [via]
        elif first == last and instance.parameters.local_sorting:
            passed = []
        else:
            passed = [layout.parent[first], layout.parent[last]]
        routes[first, last] = [
            (_leg(layout.parent, origin, destination), origin, destination)
            for origin, destination in itertools.pairwise([first, *passed, last])
            if origin != destination
        ]
    return routes


def _leg(parent: tuple[int, ...], origin: int, destination: int) -> str:
    """Return the leg of an arc between two hubs."""
    if parent[origin] == origin and parent[destination] == destination:
        return "backbone"
    if parent[origin] == destination:
        return "up"
    if parent[destination] == origin:
        return "down"
    return "direct"


def _parcels_by_hop(instance: Instance, layout: Layout, routes: Routes) -> dict[Hop, Floats]:
    """Return the parcels [commodity] on each hop of any route."""
    demand = instance.demand
    parcels: dict[Hop, Floats] = defaultdict(lambda: np.zeros(len(demand)))
    senders = defaultdict(list)
    receivers = defaultdict(list)
    for node, (first, last) in enumerate(zip(layout.collect_hub, layout.deliver_hub, strict=True)):
        senders[first].append(node)
        receivers[last].append(node)
        if node != first:
            parcels["collect", node, first] += demand[:, node, :].sum(axis=1)
        if node != last:
            parcels["deliver", last, node] += demand[:, :, node].sum(axis=1)
    for first, origins in senders.items():
        sent = demand[:, origins, :].sum(axis=1)
        for last, destinations in receivers.items():
            amounts = sent[:, destinations].sum(axis=1)
            for hop in routes[first, last]:
                parcels[hop] += amounts
    return parcels


def _price_arcs(instance: Instance, parcels: dict[Hop, Floats]) -> tuple[ArcUse, ...]:
    """Return the parcels and the routing cost of each commodity on each arc that carries some of it."""
    arcs = []
    for (leg, origin, destination), amounts in parcels.items():
        costs = amounts * instance.dataset.cost[:, origin, destination] * instance.parameters.factor(leg)
        for commodity, amount in enumerate(amounts):
            if amount > 0:
                arcs.append(ArcUse(leg, origin, destination, commodity, float(amount), float(costs[commodity])))
    return tuple(arcs)


def _price_hubs(instance: Instance, design: Design, parcels: dict[Hop, Floats]) -> tuple[HubUse, ...]:
    """Return the load, the fixed cost and the handling cost of each level that is built."""
    collected: dict[int, float] = defaultdict(float)
    for node, hub in enumerate(design.layout.collect_hub):
        collected[hub] += float(instance.demand[:, node, :].sum())
    arrived: dict[int, float] = defaultdict(float)  # from other hubs
    for (leg, _, destination), amounts in parcels.items():
        if leg not in ("collect", "deliver"):
            arrived[destination] += float(amounts.sum())

    def price(level: Level) -> HubUse:
        visits = collected[level.node] + arrived[level.node]
        return HubUse(
            level,
            load=visits if instance.parameters.capacity_counts == "all" else collected[level.node],
            fixed_cost=instance.parameters.fixed_cost_scale * level.fixed_cost,
            handling_cost=level.handling_cost * visits,
        )

    return tuple(price(instance.dataset.levels[position]) for position in design.levels)


def _total_co2_kg(instance: Instance, trucks: Sequence[TruckUse]) -> float | None:
    """Return the CO2 of all trucks, or None unless there are distances and each vehicle has a factor."""
    factors = [vehicle.co2_kg_per_km for vehicle in instance.vehicles.values()]
    if not factors or None in factors or instance.dataset.km is None:
        return None
    return math.fsum(use.co2_kg or 0.0 for use in trucks)


def _parcels_by_shortcut(instance: Instance, layout: Layout) -> tuple[tuple[Shortcut, float], ...]:
    if not layout.shortcuts:
        return ()
    collect_hub = np.array(layout.collect_hub)
    deliver_hub = np.array(layout.deliver_hub)
    demand = instance.demand.sum(axis=0)
    sent = {hub: demand[collect_hub == hub].sum(axis=0) for hub in {way.collect_hub for way in layout.shortcuts}}
    return tuple((way, float(sent[way.collect_hub][deliver_hub == way.deliver_hub].sum())) for way in layout.shortcuts)


def _delivery_hours(instance: Instance, layout: Layout, routes: Routes) -> Floats | None:
    """Return the hours of each delivery, [origin, destination], or None if driving times are not known."""
    drive = instance.drive_hours
    if drive is None:
        return None
    stop = instance.parameters.hub_hours
    between_hubs = np.zeros_like(drive, dtype=float)
    for pair, route in routes.items():
        between_hubs[pair] = sum(drive[origin, destination] + stop for _, origin, destination in route)
    nodes = np.arange(instance.size)
    collecting = drive[nodes, layout.collect_hub] + stop
    delivering = drive[layout.deliver_hub, nodes]
    return np.asarray(collecting[:, None] + between_hubs[np.ix_(layout.collect_hub, layout.deliver_hub)] + delivering)


def _with_delivery_times(evaluation: Evaluation, walked: rules.Walked, hours: Floats) -> Evaluation:
    """Add the figures that sum up the delivery `hours` [origin, destination]."""
    parameters = walked.instance.parameters
    demand = walked.instance.demand.sum(axis=0)
    pair_hours = hours[demand > 0]
    pair_parcels = demand[demand > 0]

    promised = pair_hours.max()
    if parameters.min_on_time < 1:
        slowest_first = np.argsort(-pair_hours)
        must_be_on_time = pair_parcels[slowest_first].cumsum() > rules.may_be_late(walked.instance) + TOLERANCE
        promised = pair_hours[slowest_first][must_be_on_time].max(initial=0.0)
    on_time = None
    if parameters.max_hours is not None:
        on_time = max(1 - rules.late_parcels(walked) / float(demand.sum()), 0)
    return replace(
        evaluation,
        mean_hours=float((hours * demand).sum() / demand.sum()),
        longest_hours=float(pair_hours.max()),
        on_time=on_time,
        promised_hours=float(promised),
    )
