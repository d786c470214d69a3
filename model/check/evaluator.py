"""Re-cost and check a design by walking its routes.

Every reported number comes from here. It shares no arithmetic with the solvers, so that a fault in
one of them shows up as a disagreement rather than as a wrong answer.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from model.check import rules
from model.check.evaluation import ArcUse, Evaluation, HubUse
from model.check.holds import empty_km, holds, priced
from model.problem.arrays import Floats
from model.problem.design import NO_HUB, Design, Layout, Shortcut
from model.problem.instance import TOLERANCE, Instance, Level

Hop = tuple[str, int, int]  # leg, origin, destination
Routes = dict[tuple[int, int], list[Hop]]


def evaluate(instance: Instance, design: Design) -> Evaluation:
    """The costs and loads of a design, and every rule that it breaks."""
    if unroutable := tuple(rules.flow(instance, design.layout)):
        return Evaluation(unroutable)
    routes = _trunk_routes(instance, design.layout)
    arcs, collected, arrived = _walk(instance, design.layout, routes)
    levels = [instance.dataset.levels[position] for position in design.levels]
    hubs = tuple(_hub(instance, level, collected[level.node], arrived[level.node]) for level in levels)
    trucks, hours = priced(instance, design.trucks), _hours(instance, design.layout, routes)
    factors = [vehicle.co2_kg_per_km for vehicle in instance.vehicles.values()]
    known = factors and None not in factors and instance.dataset.km is not None
    co2_kg = math.fsum(use.co2_kg or 0.0 for use in trucks) if known else None
    carbon_cost, held = instance.parameters.co2_price * (co2_kg or 0.0), holds(instance, arcs, trucks)
    found = Evaluation(
        (), hubs, arcs, trucks, co2_kg, carbon_cost, held, _shortcuts(instance, design.layout), empty_km(instance, held)
    )
    walked = rules.Walked(instance, design.layout, found, hours)
    found = replace(found, violations=tuple(breach for rule in rules.RULES for breach in rule(walked)))
    return found if hours is None or not instance.demand.any() else _timed(walked, found, hours)


def _hub(instance: Instance, level: Level, collected: float, arrived: float) -> HubUse:
    load = collected + arrived * (instance.parameters.capacity_counts == "all")
    fixed_cost = instance.parameters.fixed_cost_scale * level.fixed_cost
    return HubUse(level, load, fixed_cost, level.handling_cost * (collected + arrived))


def _timed(walked: rules.Walked, found: Evaluation, hours: Floats) -> Evaluation:
    parameters, wanted = walked.instance.parameters, walked.instance.demand.sum(axis=0)
    taken, parcels = hours[wanted > 0], wanted[wanted > 0]
    promised = taken.max()
    if parameters.min_on_time < 1:
        slowest = np.argsort(-taken)
        too_many = parcels[slowest].cumsum() > rules.may_be_late(walked.instance) + TOLERANCE
        promised = taken[slowest][too_many].max(initial=0.0)
    return replace(
        found,
        mean_hours=float((hours * wanted).sum() / wanted.sum()),
        longest_hours=float(taken.max()),
        on_time=None if parameters.max_hours is None else max(1 - rules.late_parcels(walked) / float(wanted.sum()), 0),
        promised_hours=float(promised),
    )


def _leg(parent: tuple[int, ...], origin: int, destination: int) -> str:
    if parent[origin] == origin and parent[destination] == destination:
        return "backbone"
    return "up" if parent[origin] == destination else "down" if parent[destination] == origin else "direct"


def _trunk_routes(instance: Instance, layout: Layout) -> Routes:
    """The legs from each collect hub to each deliver hub."""
    shortcuts, routes = {(first, last): via for first, last, via in layout.shortcuts}, {}
    for first, last in itertools.product(set(layout.collect_hub), set(layout.deliver_hub)):
        passed = [layout.parent[first], layout.parent[last]]
        if (first, last) in shortcuts:
            passed = [via for via in [shortcuts[first, last]] if via != NO_HUB]
        elif first == last and instance.parameters.local_sorting:
            passed = []
        hops = itertools.pairwise([first, *passed, last])
        routes[first, last] = [(_leg(layout.parent, a, b), a, b) for a, b in hops if a != b]
    return routes


def _shortcuts(instance: Instance, layout: Layout) -> tuple[tuple[Shortcut, float], ...]:
    if not layout.shortcuts:
        return ()
    collect, deliver, demand = np.array(layout.collect_hub), np.array(layout.deliver_hub), instance.demand.sum(axis=0)
    sent = {hub: demand[collect == hub].sum(axis=0) for hub in {way.collect_hub for way in layout.shortcuts}}
    return tuple((way, float(sent[way.collect_hub][deliver == way.deliver_hub].sum())) for way in layout.shortcuts)


def _walk(
    instance: Instance, layout: Layout, routes: Routes
) -> tuple[tuple[ArcUse, ...], dict[int, float], dict[int, float]]:
    """The arcs, and by hub the parcels that it collects and those that arrive from other hubs."""
    demand = instance.demand
    parcels: dict[Hop, Floats] = defaultdict(lambda: np.zeros(len(demand)))
    collected: dict[int, float] = defaultdict(float)
    arrived = collected.copy()
    senders, receivers = defaultdict(list), defaultdict(list)
    for node, (first, last) in enumerate(zip(layout.collect_hub, layout.deliver_hub, strict=True)):
        senders[first].append(node)
        receivers[last].append(node)
        collected[first] += float(demand[:, node, :].sum())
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
    arcs = []
    for (leg, origin, destination), amounts in parcels.items():
        if leg not in ("collect", "deliver"):
            arrived[destination] += float(amounts.sum())
        costs = amounts * instance.dataset.cost[:, origin, destination] * instance.parameters.factor(leg)
        arcs += [
            ArcUse(leg, origin, destination, commodity, float(amount), float(costs[commodity]))
            for commodity, amount in enumerate(amounts)
            if amount > 0
        ]
    return tuple(arcs), collected, arrived


def _hours(instance: Instance, layout: Layout, routes: Routes) -> Floats | None:
    """[origin, destination]"""
    drive, stop = instance.drive_hours, instance.parameters.hub_hours
    if drive is None:
        return None
    hours, nodes = np.zeros_like(drive, dtype=float), np.arange(instance.size)
    for pair, route in routes.items():
        hours[pair] = sum(drive[a, b] + stop for _, a, b in route)
    collect, deliver = drive[nodes, layout.collect_hub] + stop, drive[layout.deliver_hub, nodes]
    return np.asarray(collect[:, None] + hours[np.ix_(layout.collect_hub, layout.deliver_hub)] + deliver)
