"""Splitting a set of options in two, where its fractional design is least decided."""

from dataclasses import replace

import numpy as np

from model.bound.relaxation import Relaxation
from model.costing.costing import Costing
from model.costing.hours import Ways
from model.kernels.data import DOWN, UP
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB
from model.state.domains import Domains
from model.state.rules import propagate

_DECIDED, _SETTLED = 0.03, 0.06
_FEW_SITES = 12  # among more, probing closes the idle ones for less than a branch each


def _central_levels(costing: Costing, domains: Domains, site: int) -> Ints:
    levels = np.flatnonzero(domains.level & costing.is_central & (costing.site == site))
    return levels[np.argsort(costing.capacity[levels], kind="stable")]


def by_site(domains: Domains, site: int) -> list[Domains]:
    parent = domains.parent.copy()
    parent[site, site] = False
    return [domains.with_central(np.array([site])), replace(domains, parent=parent)]


def by_hub(domains: Domains, site: int) -> list[Domains]:
    """Whether the site has a hub at all."""
    others, own = domains.collect.copy(), domains.parent.copy()
    others[site], own[site] = np.arange(len(own)) == site, False
    return [replace(domains, collect=domains.collect & others), replace(domains, parent=own)]


def _by_level(domains: Domains, levels: Ints, cut: int) -> list[Domains]:
    positions = np.arange(len(domains.level))
    return [replace(domains, level=domains.level & ~np.isin(positions, half)) for half in (levels[cut:], levels[:cut])]


def _by_family(domains: Domains, side: int, node: int, central: int) -> list[Domains]:
    there, elsewhere = domains.under.copy(), domains.under.copy()
    there[side, node] = np.arange(len(domains.parent)) == central
    elsewhere[side, node, central] = False
    return [replace(domains, under=there), replace(domains, under=elsewhere)]


def _peel(costing: Costing, domains: Domains, relaxation: Relaxation) -> tuple[Domains, list[Domains]]:
    """The options that agree with all that the fractional design has settled of the central hubs, and the others.

    The first would get the same bound again, so it is split further without that.
    """
    used, others = _central_use(relaxation), []
    sites = np.flatnonzero(domains.central & ~domains.sure_central)
    if len(sites) > _FEW_SITES:
        return domains, []
    for site in sites[np.argsort(-np.abs(used[sites] - 0.45))]:
        if not _SETTLED < used[site] < 1 - _SETTLED:
            domains, other = by_site(domains, site)[:: 1 if used[site] > 0.5 else -1]
            others.append(other)
    return domains, others


def first_splits(costing: Costing, domains: Domains, relaxation: Relaxation) -> tuple[list[Domains], list[Domains]]:
    """By central hubs or by lateness: two halves, or more parts where some were peeled off. One list is empty."""
    agreeing, others = _peel(costing, domains, relaxation)
    agreeing = propagate(costing, agreeing) if others else domains
    if agreeing.is_empty:
        return [], others
    halves = split_centrals(costing, agreeing, relaxation) or _split_late(costing, agreeing, relaxation)
    return ([], [*(halves or [agreeing]), *others]) if others else (halves, [])


def _central_use(relaxation: Relaxation) -> Floats:
    central = relaxation.hub == relaxation.parent
    used = np.zeros(len(relaxation.domains.parent))
    used[relaxation.hub[central]] = relaxation.used[central]
    return used


def split_centrals(costing: Costing, domains: Domains, relaxation: Relaxation) -> list[Domains]:
    """By whether a site is central, or by its level. Empty once both are settled everywhere."""
    used, choices = _central_use(relaxation), []
    if len(sites := np.flatnonzero(domains.central & ~domains.sure_central)):
        doubt = np.minimum(used[sites], 1.3 * (1 - used[sites]))  # opening says more than closing
        site = sites[np.argmax(doubt if doubt.max() > _DECIDED else used[sites])]
        choices.append((max(float(doubt.max()), _DECIDED), by_site(domains, site)))
    for site in np.flatnonzero(domains.sure_central).tolist():
        levels, smaller = _central_levels(costing, relaxation.domains, site), np.cumsum(relaxation.built(site))[:-1]
        if len(levels) > 1:
            doubt = np.minimum(smaller, used[site] - smaller)
            choices.append((float(doubt.max()), _by_level(domains, levels, int(np.argmax(doubt)) + 1)))
    return max(choices, key=lambda choice: choice[0])[1] if choices else []


def split_small_hubs(domains: Domains, relaxation: Relaxation) -> list[Domains]:
    """By whether a site has a small hub, where the fractional design has about half of one."""
    used = np.bincount(relaxation.hub, relaxation.used, len(domains.parent))
    doubt = np.minimum(used, 1 - used) * (domains.small & ~domains.must_open)
    return by_hub(domains, int(doubt.argmax())) if doubt.max() > 3 * _DECIDED else []


def split_families(costing: Costing, domains: Domains, relaxation: Relaxation) -> list[Domains]:
    """By the central hub that a large node is under. Once all are settled, so are the backbone's trucks."""
    single = costing.instance.parameters.allocation == "single"
    centrals, shares = relaxation.relaxer.centrals, relaxation.under()
    undecided = domains.under.sum(axis=2) > 1
    if not undecided.any():
        return []
    volume = costing.parcels + 1e-9
    side, node = np.unravel_index(
        np.argmax(undecided * volume * (1.1 - np.minimum(shares.max(axis=0), 1))), undecided.shape
    )
    likeliest = centrals[np.argmax(domains.under[side, node, centrals] * (1 + shares[:, 0 if single else side, node]))]
    return _by_family(domains, int(side), int(node), likeliest)


def _likeliest_ways(domains: Domains, relaxation: Relaxation) -> list[Ways]:
    """For each side, a guess at the fractional design: under its main central hub, a node takes a cheap open hub."""
    relaxer, (hub, central, alive) = relaxation.relaxer, domains.ways()
    data, used = relaxer.data, np.zeros(domains.parent.shape)
    used[relaxation.hub, relaxation.parent] = relaxation.used
    under = relaxation.under()[np.searchsorted(relaxer.centrals, central)]
    ways, nodes = [], np.arange(len(used))
    for side, trunk in enumerate((data.unit[UP, hub, central], data.unit[DOWN, central, hub])):
        cost = data.access[side][:, hub] + data.total[side][:, None] * trunk
        doubt = np.maximum(0.5 - used[hub, central], 0) + np.maximum(0.5 - under[:, side % relaxer.sides].T, 0)
        station = np.where(alive[side], doubt + 0.1 * cost / (cost.max() or 1), np.inf).argmin(axis=1)
        ways.append(Ways(nodes, hub[station], central[station]))
    return ways


def _split_late(costing: Costing, domains: Domains, relaxation: Relaxation) -> list[Domains]:
    """By the node that seems latest: its central hub, else whether it is as far from that as now, else its hub.

    The bound knows nothing of hours. They raise it only by ruling options out, which each half does for the others.
    """
    if (clock := costing.clock) is None:
        return []
    ways, served = _likeliest_ways(domains, relaxation), np.array([domains.collect, domains.deliver])
    late, undecided = clock.lateness(ways[0], ways[1]), domains.under.sum(axis=2) > 1
    if not clock.is_too_much(late):
        return []
    late = (late > 0) * clock.weight if clock.by_share else late
    blame = np.array([late.sum(axis=1), late.sum(axis=0)]) * (undecided | (served.sum(axis=2) > 1))
    if not blame.any():
        return []
    side, node = divmod(int(blame.argmax()), blame.shape[1])
    _, hub, central = (int(part[node]) for part in ways[side])
    if undecided[side, node]:
        return _by_family(domains, side, node, central)
    hubs = np.arange(len(domains.parent))
    reach = clock.reach(side, Ways(np.full_like(hubs, node), hubs, np.full_like(hubs, central)))
    slow = reach >= reach[hub] * 0.98
    if slow[served[side, node]].all():
        slow = hubs == hub
    halves = served.copy(), served.copy()
    halves[0][side, node] &= slow
    halves[1][side, node] &= ~slow
    return [replace(domains, collect=half[0], deliver=half[1]) for half in halves]


def suggested_hubs(costing: Costing, domains: Domains, relaxation: Relaxation) -> Ints | None:
    """The parent of each node in the design nearest to the fractional one; None if it misses the counts."""
    instance = costing.instance
    parent = np.full(instance.size, NO_HUB)
    for central, (least, most) in ((True, instance.central_hubs), (False, instance.small_hubs)):
        stations = np.flatnonzero((relaxation.hub == relaxation.parent) == central)
        wanted, count = min(max(round(relaxation.used[stations].sum()), least, central), most), 0
        for station in stations[np.argsort(-relaxation.used[stations] - domains.must_open[relaxation.hub[stations]])]:
            hub, above = relaxation.hub[station], relaxation.parent[station]
            if count < wanted and parent[hub] == NO_HUB and (central or parent[above] == above):
                parent[hub], count = above, count + 1
        if count < max(least, central):
            return None
    return None if (domains.must_open & (parent == NO_HUB)).any() else parent
