"""Random tiny instances, and their optima by trying every layout pair by pair. Uses no solver code."""

import functools
import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from model.problem.design import NO_HUB, Layout, Shortcut
from model.problem.instance import LEGS, SHARED, Dataset, Instance, Level, Vehicle
from model.problem.parameters import Parameters


def random_instance(seed, size=None, **changes):
    """Asymmetric, non-metric costs, and every switch of the model drawn at random."""
    rng = np.random.default_rng(seed)
    size = size or int(rng.integers(3, 6))
    kinds = int(rng.integers(1, 3))
    shape = (kinds, size, size)
    demand = rng.integers(0, 90, shape) * (rng.random(shape) < 0.8) * rng.choice([1, 0.37])
    if rng.random() < 0.2:
        demand[:, 0, :] = demand[:, :, 0] = 0
    off_diagonal = 1 - np.eye(size)
    volume = demand.sum()
    levels = [
        Level(node, tier, name, math.inf if rng.random() < 0.1 else round(volume * room * rng.uniform(0.6, 1.3)),
              round(price * room * rng.uniform(0.5, 1.5)))
        for tier, price, chance in (("small", 500, 0.8), ("central", 1100, 0.55))
        for node in range(size)
        if rng.random() < chance or (tier, node) == ("central", 1)
        for name, room in (("S", 0.5), ("L", 1.0))
    ]  # fmt: skip
    types = [("lorry", 150, 40, 0.5, 0.9), ("van", 45, 15, 0.22, 0.2)][: rng.integers(0, 3)]
    vehicles = [
        Vehicle(name, kind, leg, room + 10 * position, per_trip, per_km, co2)
        for kind in range(kinds)
        for position, leg in enumerate(LEGS)
        for name, room, per_trip, per_km, co2 in types
    ]
    limits = np.where(rng.random(shape) < 0.25, rng.integers(0, 400, shape), np.inf)
    dataset = Dataset(
        nodes=tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:size]),
        commodities=("light", "heavy")[:kinds],
        demand=demand.astype(float),
        cost=rng.uniform(0.2, 6, shape).round(2) * off_diagonal,
        levels=tuple(levels),
        vehicles=tuple(vehicles),
        km=rng.integers(20, 400, (size, size)) * off_diagonal,
        arc_limit=limits if rng.random() < 0.5 else None,
    )

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    parameters = {
        "small_hubs": pick(None, None, 0, 1, 2, (1, 3)),
        "central_hubs": pick(1, 1, 2, (1, 3), (1, 3)),
        "collect_factor": pick(0.9, 2),
        "trunk_factor": pick(0.4, 0.8),
        "backbone_factor": pick(None, 0.2),
        "deliver_factor": pick(0.89, 1.5),
        "demand_scale": pick(1, 1.16),
        "fixed_cost_scale": pick(1, 0.3),
        "allocation": pick("split", "single"),
        "local_sorting": pick(True, True, False),
        "capacity_counts": pick("all", "collected"),
    }
    return Instance(dataset, Parameters(**parameters | changes))


def layouts(instance):
    nodes = range(instance.size)
    offered = {(level.node, level.tier) for level in instance.dataset.levels}
    roles = [[None] + [tier for tier in ("small", "central") if (node, tier) in offered] for node in nodes]
    if built := instance.parameters.built:
        roles = [[built.get(name, [None])[0]] for name in instance.dataset.nodes]
    for tiers in itertools.product(*roles):
        small, central = ([node for node in nodes if tiers[node] == tier] for tier in ("small", "central"))
        counts = () if built else ((small, instance.small_hubs), (central, instance.parameters.central_hubs))
        if not central or not all(least <= len(hubs) <= most for hubs, (least, most) in counts):
            continue
        parents = [[NO_HUB] if not tiers[node] else central if node in small else [node] for node in nodes]
        served = list(itertools.product(*([node] if tiers[node] else small + central for node in nodes)))
        for parent, collect in itertools.product(itertools.product(*parents), served):
            for deliver in [collect] if instance.parameters.allocation == "single" else served:
                yield from with_shortcuts(instance, Layout(parent, collect, deliver))


def with_shortcuts(instance, layout):
    if not instance.parameters.direct_lanes:
        yield layout
        return
    wanted, choices = np.argwhere(instance.demand.any(axis=0)).tolist(), []
    for first, last in sorted({(layout.collect_hub[i], layout.deliver_hub[j]) for i, j in wanted}):
        between = {layout.parent[first], layout.parent[last]} - {first, last}
        if first != last and between:
            vias = [NO_HUB, *between] if len(between) == 2 else [NO_HUB]
            choices.append([None, *(Shortcut(first, last, via) for via in vias)])
    for chosen in itertools.product(*choices):
        yield replace(layout, shortcuts=tuple(filter(None, chosen)))


def route(instance, layout, origin, destination):
    """The legs of a pair's parcels, each with its two ends."""
    first, last, parent = layout.collect_hub[origin], layout.deliver_hub[destination], layout.parent
    local = first == last and instance.parameters.local_sorting
    middle = (first, last) if local else (parent[first], parent[last])
    hops = list(zip(LEGS[1:4], (first, *middle), (*middle, last), strict=True))
    for via in (way.via for way in layout.shortcuts if way[:2] == (first, last)):
        hops = [("direct", first, last)]
        if via == parent[first]:
            hops = [("up", first, via), ("direct", via, last)]
        elif via == parent[last]:
            hops = [("direct", first, via), ("down", via, last)]
    return [("collect", origin, first), *hops, ("deliver", last, destination)]


def net(amount):
    """What must fit under a limit: all but the tolerance, and the rounding in a sum."""
    return amount * (1 - 1e-13) - 1e-6


@functools.lru_cache(100_000)
def mixes(parcels, capacities, held=0.0):
    """Every way to carry the parcels that could be the right one."""
    needed = max(0, math.ceil((net(parcels) - held) / capacities[0]))
    if len(capacities) == 1:
        return [(needed,)]
    return [(k, *rest) for k in range(needed + 1) for rest in mixes(parcels, capacities[1:], held + k * capacities[0])]


def walk(instance, layout):
    """Parcels by arc; by hub, its load and its visits; and each pair's (hours, parcels)."""
    dataset, parameters = instance.dataset, instance.parameters
    arcs, loads, visits, times = defaultdict(float), defaultdict(float), defaultdict(float), []
    drive = dataset.km / parameters.speed_kmh if dataset.drive_hours is None else dataset.drive_hours
    for kind, origin, destination in np.argwhere(dataset.demand > 0).tolist():
        parcels = float(dataset.demand[kind, origin, destination]) * parameters.demand_scale
        parcels *= parameters.origin_scale.get(dataset.nodes[origin], 1)
        parcels *= parameters.destination_scale.get(dataset.nodes[destination], 1)
        if not parcels:
            continue
        first = layout.collect_hub[origin]
        loads[first] += parcels
        visits[first] += parcels
        hours = parameters.hub_hours
        for leg, a, b in route(instance, layout, origin, destination):
            if a != b:
                arcs[leg, a, b, kind] += parcels
                hours += drive[a, b]
                if leg not in ("collect", "deliver"):
                    hours += parameters.hub_hours
                    visits[b] += parcels
                    loads[b] += parcels * (parameters.capacity_counts == "all")
        times.append((hours, parcels))
    return arcs, loads, visits, times


def promise(instance, times):
    """The fewest hours within which enough parcels arrive."""
    share, late = instance.parameters.min_on_time, 0.0
    may_be_late = (1 - share + 1e-13) * sum(parcels for _, parcels in times) + 1e-6
    for hours, parcels in sorted(times, reverse=True):
        late += parcels
        if share == 1 or late > may_be_late:
            return hours
    return 0.0


def farthest(instance, layout):
    km, hubs = instance.dataset.km, zip(layout.collect_hub, layout.deliver_hub, strict=True)
    return max(max(km[node, first], km[last, node]) for node, (first, last) in enumerate(hubs))


def hub_costs(instance, layout, loads, visits):
    dataset, parameters, cost = instance.dataset, instance.parameters, 0.0
    for hub, parent in enumerate(layout.parent):
        if parent != NO_HUB:
            role = (hub, "central" if parent == hub else "small")
            fitting = [
                level.fixed_cost * parameters.fixed_cost_scale + level.handling_cost * visits[hub]
                for level in dataset.levels
                if (level.node, level.tier) == role and net(loads[hub]) <= level.capacity
                if not parameters.built or parameters.built[dataset.nodes[hub]][1] == level.name
            ]
            cost += min(fitting, default=math.inf)
    return cost


LEG_BACK = {"collect": "deliver", "deliver": "collect", "up": "down", "down": "up"}


def truck_choices(instance, arcs):
    """For each arc, or each link of round trips, the (cost, trucks, CO2) of each mix."""
    dataset, parameters, loads, choices = instance.dataset, instance.parameters, defaultdict(float), []
    for (leg, a, b, kind), parcels in arcs.items():
        if parameters.shared_trucks:
            kind, parcels = SHARED, parcels * dataset.sizes[kind]
        loads[leg, a, b, kind] += parcels
    rows, done = {(v.name, v.leg, v.commodity): v for v in dataset.vehicles}, set()
    for leg, a, b, kind in loads if rows else ():
        runs = [(leg, a, b), (LEG_BACK.get(leg, leg), b, a)][: 1 + parameters.round_trips]
        if (leg, a, b, kind) in done:
            continue
        done |= {(*run, kind) for run in runs}
        rooms, trips = [], []
        for name in sorted({v.name for v in dataset.vehicles}):
            if all((name, own, kind) in rows for own, _, _ in runs):
                own = [(rows[name, own, kind], dataset.km[start, end]) for own, start, end in runs]
                co2 = sum(v.co2_kg_per_km * km for v, km in own)
                cost = sum(v.cost_per_trip + v.cost_per_km * km for v, km in own) + parameters.co2_price * co2
                rooms.append(min(v.capacity for v, _ in own))
                trips.append((cost, len(runs), co2))
        choices.append(np.array(mixes(max(loads.get((*run, kind), 0) for run in runs), tuple(rooms))) @ trips)
    return choices


def is_closed(instance, kind, a, b):
    no_road, parameters = instance.dataset.no_road, instance.parameters
    if no_road is None:
        return False
    no_way_back = no_road[:, b, a].all() if parameters.shared_trucks else no_road[kind, b, a]
    return no_road[kind, a, b] or (parameters.round_trips and no_way_back)


def choices_of(instance, layout):
    """The cost without trucks, the choices of trucks, and the delivery time that can be promised."""
    dataset, parameters, (arcs, loads, visits, times) = instance.dataset, instance.parameters, walk(instance, layout)
    hubs = {name for name, parent in zip(dataset.nodes, layout.parent, strict=True) if parent != NO_HUB}
    hours = promise(instance, times)
    late = parameters.max_hours is not None and hours > parameters.max_hours + 1e-6
    far = parameters.max_access_km is not None and net(farthest(instance, layout)) > parameters.max_access_km
    if late or far or set(parameters.open) - hubs or set(parameters.closed) & hubs:
        return math.inf, [], hours
    cost = hub_costs(instance, layout, loads, visits)
    for (leg, a, b, kind), parcels in arcs.items():
        if dataset.arc_limit is not None and net(parcels) > dataset.arc_limit[kind, a, b]:
            return math.inf, [], hours
        if is_closed(instance, kind, a, b) and net(parcels) > 0:
            return math.inf, [], hours
        cost += parcels * dataset.cost[kind, a, b] * parameters.factor(leg)
    return cost, truck_choices(instance, arcs) if cost < math.inf else [], hours


def fleets(choices):
    """Each (cost, trucks, CO2) that one choice an arc can sum to, unless another with as many trucks beats it."""
    sums = np.zeros((1, 3))
    for ways in choices:
        sums = (sums[:, None] + ways).reshape(-1, 3)
        sums = sums[np.lexsort((sums[:, 0], sums[:, 2], sums[:, 1]))]
        groups = np.split(sums, np.flatnonzero(np.diff(sums[:, 1])) + 1)
        sums = np.concatenate([g[g[:, 0] <= np.minimum.accumulate(g[:, 0])] for g in groups])
    return sums


def cost_of(instance, layout, worse_than=math.inf):
    cost, choices, _ = choices_of(instance, layout)
    caps = instance.parameters.max_trucks, instance.parameters.max_co2_kg
    uncapped = cost + sum(ways[:, 0].min() for ways in choices)
    if caps == (None, None) or uncapped >= worse_than:
        return uncapped
    caps = [math.inf if cap is None else cap + 1e-6 for cap in caps]
    if any(sum(ways[:, 1 + k].min() for ways in choices) > cap for k, cap in enumerate(caps)):
        return math.inf
    sums = fleets(choices)
    return cost + sums[(sums[:, 1:] <= caps).all(axis=1), 0].min(initial=math.inf)


def optimum(instance):
    best = math.inf
    for layout in layouts(instance):
        best = min(best, cost_of(instance, layout, best))
    return best


def outcomes(instance):
    """Rows of (cost, trucks, CO2, promised hours), among which are all that no other design beats."""
    rows = [np.zeros((0, 4))]
    for layout in layouts(instance):
        cost, choices, longest = choices_of(instance, layout)
        if cost < math.inf:
            sums = fleets(choices)
            rows.append(np.column_stack([sums[:, 0] + cost, sums[:, 1:], np.full(len(sums), longest)]))
    return np.concatenate(rows)


@functools.cache
def limited_instance(seed, size=4):
    """With one to three further rules. Limits lie between the cheapest design's figure and a little under the least."""
    rng = np.random.default_rng(seed)
    for attempt in itertools.count(1000 * seed):
        instance = random_instance(attempt, size, hub_hours=float(rng.choice([0, 1.5])), demand_scale=0.7)
        if len(instance.dataset.vehicles) >= 5 * len(instance.demand) * (1 + seed % 2) and len(
            rows := outcomes(instance)
        ):
            break
    cheapest, least = rows[rows[:, 0].argmin()], rows.min(axis=0)
    _, trucks, co2, hours = (least + rng.uniform(-0.1, 0.9, 4) * (cheapest - least)).clip(0).tolist()
    first, second = rng.choice(instance.dataset.nodes, 2).tolist()
    rules = {"max_trucks": round(trucks), "max_co2_kg": co2, "max_hours": hours}
    rules |= {"co2_price": 1.5, "open": (first,), "closed": (second,)}
    chosen = {list(rules)[seed % 3], *rng.choice(list(rules), rng.integers(3)).tolist()}
    return instance.changed(**{name: rules[name] for name in chosen})
