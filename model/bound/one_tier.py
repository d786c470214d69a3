"""A study with direct lanes as one with a single tier, none of whose designs costs more than the real one.

Every hub becomes a small one under an imaginary central hub, which is free and serves nobody. The traffic between hubs
is priced apart, in `pair_rates.py`.
"""

from dataclasses import replace

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Floats
from model.problem.instance import LINKS, SHARED, Instance, Level
from model.state.domains import Domains

_UNSCALED = {"demand_scale": 1.0, "origin_scale": {}, "destination_scale": {}}


def _padded(table: Floats) -> Floats:
    return np.pad(table, [(0, 0)] * (table.ndim - 2) + [(0, 1), (0, 1)])


def one_tier(costing: Costing) -> Costing:
    instance, dataset, streams = costing.instance, costing.instance.dataset, costing.streams
    # Both must have the same streams, so the copy is not left to judge anew whether the commodities merge.
    if is_merged := streams.commodity == (SHARED,):
        (parcels,) = streams.counted
        mix = {"demand": streams.demand * parcels, "cost": streams.rate / parcels, "sizes": 1 / streams.counted}
        dataset = replace(dataset, commodities=("",), arc_limit=None, no_road=None, **mix)
        instance = Instance(dataset, instance.changed(**_UNSCALED).parameters)
    levels = (
        *(replace(level, tier="small") for level in dataset.levels),
        Level(instance.size, "central", "", np.inf, 0.0),
    )
    flat = replace(
        dataset,
        nodes=(*dataset.nodes, ""),
        demand=_padded(dataset.demand),
        cost=_padded(dataset.cost),
        levels=levels,
        vehicles=tuple(vehicle for vehicle in dataset.vehicles if vehicle.leg in LINKS["access"]),
        km=None if dataset.km is None else _padded(dataset.km),
        arc_limit=None,
        no_road=None,
        drive_hours=None,
    )
    counts = np.add(instance.small_hubs, np.maximum(instance.central_hubs, 1)).tolist()
    lifted = dict.fromkeys(("built", "max_hours", "max_access_km", "max_trucks", "max_co2_kg"))
    plain = {"direct_lanes": False, "local_sorting": True, "trunk_factor": 1.0, "central_hubs": (1, 1)}
    parameters = instance.changed(small_hubs=tuple(counts), **lifted, **plain).parameters
    return Costing(Instance(flat, parameters), costing.cap_multipliers, may_merge=is_merged, tuning=costing.tuning)


def one_tier_options(domains: Domains) -> Domains:
    size = len(domains.parent)
    parent, under = np.zeros((size + 1, size + 1), dtype=bool), np.zeros((2, size + 1, size + 1), dtype=bool)
    parent[:, size], under[:, :, size] = np.append(domains.parent.any(axis=1), True), True
    collect, deliver = (np.pad(side, (0, 1)) for side in (domains.collect, domains.deliver))
    collect[size, size] = deliver[size, size] = True
    return Domains(np.append(domains.level, True), parent, collect, deliver, under)
