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
from model.check.evaluation import ArcUse, Evaluation, HubUse, TruckUse
from model.problem.arrays import Floats
from model.problem.design import Design, Layout, Trucks
from model.problem.instance import Instance

Hop = tuple[str, int, int]  # leg, origin, destination


def evaluate(instance: Instance, design: Design) -> Evaluation:
    """The costs and loads of a design, and every rule that it breaks."""
    if unroutable := tuple(rules.flow(instance, design.layout)):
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
    priced = Evaluation((), hubs, arcs, trucks, co2_kg, instance.parameters.co2_price * (co2_kg or 0.0))
    walked = rules.Walked(instance, design.layout, priced, hours)
    priced = replace(priced, violations=tuple(breach for rule in rules.RULES for breach in rule(walked)))
    if hours is None or not wanted.any():
        return priced
    mean, longest = (hours * wanted).sum() / wanted.sum(), hours[wanted > 0].max()
    return replace(priced, mean_hours=float(mean), longest_hours=float(longest))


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
