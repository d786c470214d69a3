"""A study with direct lanes as one with a single tier, none of whose designs costs more than the real one.

Every hub becomes a small one under an imaginary central hub, which is free and serves nobody. The traffic between hubs
is priced apart, by pair, at the cheapest way that a branch's central sites allow and in full trucks.
"""

from dataclasses import replace

import numpy as np

from model.costing.costing import Costing
from model.costing.links import BACK, THERE
from model.kernels.flat import dearest_rate
from model.problem.arrays import Floats, Ints
from model.problem.instance import LINKS, TOLERANCE, Instance, Level
from model.state.options import Options


def _padded(table: Floats) -> Floats:
    return np.pad(table, [(0, 0)] * (table.ndim - 2) + [(0, 1), (0, 1)])


def one_tier(costing: Costing) -> Costing:
    instance, network = costing.instance, costing.instance.network
    levels = (
        *(replace(level, tier="small") for level in network.levels),
        Level(instance.size, "central", "", np.inf, 0.0),
    )
    flat = replace(
        network,
        nodes=(*network.nodes, ""),
        demand=_padded(network.demand),
        cost=_padded(network.cost),
        levels=levels,
        vehicles=tuple(vehicle for vehicle in network.vehicles if vehicle.leg in LINKS["access"]),
        km=None if network.km is None else _padded(network.km),
        arc_limit=None,
        no_road=None,
        drive_hours=None,
    )
    counts = np.add(instance.small_hubs, np.maximum(instance.central_hubs, 1)).tolist()
    lifted = dict.fromkeys(("built", "max_hours", "max_access_km", "max_trucks", "max_co2_kg"))
    plain = {"direct_lanes": False, "local_sorting": True, "trunk_factor": 1.0, "central_hubs": (1, 1)}
    return Costing(
        Instance(flat, instance.changed(small_hubs=tuple(counts), **lifted, **plain).parameters), costing.surcharge
    )


def one_tier_options(options: Options) -> Options:
    size = len(options.parent)
    parent, under = np.zeros((size + 1, size + 1), dtype=bool), np.zeros((2, size + 1, size + 1), dtype=bool)
    parent[:, size], under[:, :, size] = np.append(options.parent.any(axis=1), True), True
    collect, deliver = (np.pad(side, (0, 1)) for side in (options.collect, options.deliver))
    collect[size, size] = deliver[size, size] = True
    return Options(np.append(options.level, True), parent, collect, deliver, under)


def tolls(costing: Costing, options: Options) -> Floats:
    """[level]: a part of a central level's fixed cost, as a price on each parcel of its capacity.

    Where a site may or may not be central, parcels that pass it then pay their share of that. The level keeps as much
    of its fixed cost as a small hub there has, or it would be a bargain for the site's own parcels.
    """
    if costing.instance.parameters.capacity_counts != "all":
        return np.zeros(len(costing.site))
    kept, toll = np.zeros(costing.instance.size), np.full(costing.instance.size, np.inf)
    small, central = options.level & ~costing.is_central, options.level & costing.is_central
    np.maximum.at(kept, costing.site[small], costing.fixed_cost[small])
    spread = np.maximum(costing.fixed_cost - kept[costing.site], 0) / (costing.capacity * (1 + 1e-12) + TOLERANCE)
    np.minimum.at(toll, costing.site[central], spread[central])
    return np.where(central & ~options.sure_central[costing.site], toll[costing.site], 0.0)


def with_tolls(flat: Costing, costing: Costing, toll: Floats) -> Costing:
    """A level's load pays the toll in place of toll x capacity of its fixed cost, which is no more."""
    fixed = np.maximum(costing.fixed_cost - toll * (costing.capacity * (1 + 1e-12) + TOLERANCE), 0)
    *own, imaginary = flat.instance.network.levels
    levels = [
        replace(level, fixed_cost=float(cost), handling_cost=level.handling_cost + float(extra))
        for level, cost, extra in zip(own, fixed, toll, strict=True)
    ]
    network = replace(flat.instance.network, levels=(*levels, imaginary))
    return Costing(Instance(network, flat.instance.changed(fixed_cost_scale=1.0).parameters), flat.surcharge)


def arc_rates(costing: Costing, sites: Ints, tilt: Floats, ceiling: float) -> dict[str, Floats]:
    """By leg, [stream, site, site]. `tilt` [stream, site, site] is each direction's share of a round trip."""
    first, second, rates = np.repeat(sites, len(sites)), np.tile(sites, len(sites)), {}
    for kind in ("feeder", "backbone", "direct"):
        rate = costing.haulage.full_rate(kind, first, second, tilt.reshape(len(tilt), -1))
        rate = np.minimum(rate, dearest_rate(costing, ceiling)[:, None]).reshape(2, *tilt.shape)
        rates[LINKS[kind][BACK]], rates[LINKS[kind][THERE]] = rate[BACK].transpose(0, 2, 1), rate[THERE]
    return rates


def cheapest_ways(costing: Costing, options: Options, sites: Ints, rates: dict[str, Floats], toll: Floats) -> Floats:
    """[stream, site, site]: from one hub to another, by two central hubs at most, whose handling is paid too."""
    central, small, under = options.central[sites], options.small[sites], options.parent[np.ix_(sites, sites)]
    may = {"up": under, "down": under.T, "backbone": np.outer(central, central), "direct": small[:, None] | small}
    arc = np.min([np.where(may[leg], rate, np.inf) for leg, rate in rates.items()], axis=0)
    arc = np.where(np.eye(len(sites), dtype=bool), 0.0, arc)
    visit, left = np.full(costing.instance.size, np.inf), options.level & costing.is_central
    np.minimum.at(visit, costing.site[left], (costing.handling_cost + toll)[left])
    cheapest = arc.copy()
    for stream, counted in enumerate(costing.streams.counted):
        for _ in range(2):
            reached = cheapest[stream][:, central] + counted * visit[sites[central]]
            for via, onward in zip(reached.T, arc[stream, central], strict=True):
                np.minimum(cheapest[stream], via[:, None] + onward, out=cheapest[stream])
    return np.where(np.isfinite(cheapest), cheapest, 0.0)  # between sites that the branch has closed
