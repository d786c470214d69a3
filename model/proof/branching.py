"""The branching rules, which split domains where their fractional design is least decided.

Each rule returns the children's domains, not yet propagated, or an empty list if it finds nothing in doubt. Together
the children hold every design of their parent. See "Branching" in docs/formulation.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from model.bound.relaxation import Relaxation
from model.costing.costing import Costing
from model.costing.hours import AccessPaths
from model.kernels.data import COLLECT, DELIVER, DOWN, UP
from model.problem.arrays import Floats, Ints
from model.state.domains import Domains
from model.state.rules import propagate
from model.tuning.proof import BranchingParameters


@dataclass(frozen=True, eq=False)
class Split:
    """The children's domains: two or none, unless some were peeled off as `_peel` describes."""

    children: list[Domains]
    is_peeled: bool


# The ways to split


def by_site(domains: Domains, site: int) -> list[Domains]:
    """Return the domains in which the site has a central hub, and those in which it has none."""
    parent = domains.parent.copy()
    parent[site, site] = False
    return [domains.with_central(np.array([site])), replace(domains, parent=parent)]


def by_hub(domains: Domains, site: int) -> list[Domains]:
    """Return the domains in which the site has a hub of either tier, and those in which it has none."""
    collect = domains.collect.copy()
    collect[site] &= np.arange(len(collect)) == site  # a node that only it can collect must open
    parent = domains.parent.copy()
    parent[site] = False
    return [replace(domains, collect=collect), replace(domains, parent=parent)]


def _by_level(domains: Domains, levels: Ints, smaller: int) -> list[Domains]:
    """Return the domains with only the first `smaller` of these levels, and those with only the others."""
    children = []
    for dropped in (levels[smaller:], levels[:smaller]):
        level = domains.level.copy()
        level[dropped] = False
        children.append(replace(domains, level=level))
    return children


def _by_central_above(domains: Domains, side: int, node: int, central: int) -> list[Domains]:
    """Return the domains in which one side of a node is under this central hub, and those in which it is not."""
    there = domains.under.copy()
    there[side, node] = np.arange(len(domains.parent)) == central
    elsewhere = domains.under.copy()
    elsewhere[side, node, central] = False
    return [replace(domains, under=there), replace(domains, under=elsewhere)]


# The rules that choose a split


def split_first(costing: Costing, relaxation: Relaxation, tuning: BranchingParameters) -> Split:
    """Split the relaxation's domains by central hubs or else by lateness, after peeling off what is settled."""
    agreeing, peeled = _peel(relaxation, tuning)
    if peeled:
        agreeing = propagate(costing, agreeing)
    if agreeing.is_empty:
        return Split(peeled, is_peeled=bool(peeled))
    children = split_central_hubs(costing, agreeing, relaxation, tuning)
    if not children:
        children = _split_late_node(costing, agreeing, relaxation, tuning)
    if not peeled:
        return Split(children, is_peeled=False)
    return Split([*(children or [agreeing]), *peeled], is_peeled=True)


def _peel(relaxation: Relaxation, tuning: BranchingParameters) -> tuple[Domains, list[Domains]]:
    """Branch at once on all the central sites that the fractional design has settled.

    Return the domains that agree with it on all of them, and for each site those that first disagree there. The
    agreeing ones would get the same bound again, so they are split further without being bounded.
    """
    domains = relaxation.domains
    sites = np.flatnonzero(domains.central & ~domains.sure_central)
    if len(sites) > tuning.few_sites:
        return domains, []
    used = _central_use(relaxation)
    peeled = []
    for site in sites[np.argsort(-np.abs(used[sites] - tuning.peeling_centre))]:
        if tuning.peeled_doubt < used[site] < 1 - tuning.peeled_doubt:
            continue
        opened, closed = by_site(domains, site)
        if used[site] > 0.5:
            domains = opened
            peeled.append(closed)
        else:
            domains = closed
            peeled.append(opened)
    return domains, peeled


def _central_use(relaxation: Relaxation) -> Floats:
    """Return how far each site is a central hub in the fractional design."""
    is_central = relaxation.pair_hub == relaxation.pair_parent
    used = np.zeros(len(relaxation.domains.parent))
    used[relaxation.pair_hub[is_central]] = relaxation.pair_used[is_central]
    return used


def _central_levels(costing: Costing, domains: Domains, site: int) -> Ints:
    """Return the central levels that are left at a site, smallest first."""
    levels = np.flatnonzero(domains.level & costing.is_central & (costing.site == site))
    return levels[np.argsort(costing.capacity[levels], kind="stable")]


def split_central_hubs(
    costing: Costing, domains: Domains, relaxation: Relaxation, tuning: BranchingParameters
) -> list[Domains]:
    """Split by whether a site is central, or by a central hub's level, whichever is more in doubt.

    The list is empty only once the domains fix both everywhere.
    """
    used = _central_use(relaxation)
    candidates = []  # each with its doubt
    sites = np.flatnonzero(domains.central & ~domains.sure_central)
    if len(sites):
        doubt = np.minimum(used[sites], tuning.opening_weight * (1 - used[sites]))
        site = sites[np.argmax(doubt if doubt.max() > tuning.decided else used[sites])]
        candidates.append((max(float(doubt.max()), tuning.decided), by_site(domains, site)))
    for site in np.flatnonzero(domains.sure_central).tolist():
        levels = _central_levels(costing, relaxation.domains, site)
        if len(levels) > 1:
            at_most = np.cumsum(relaxation.level_built(site))[:-1]  # how far the hub is no larger than each level
            doubt = np.minimum(at_most, used[site] - at_most)
            candidates.append((float(doubt.max()), _by_level(domains, levels, int(np.argmax(doubt)) + 1)))
    if not candidates:
        return []
    _, children = max(candidates, key=lambda candidate: candidate[0])
    return children


def split_small_hubs(domains: Domains, relaxation: Relaxation, tuning: BranchingParameters) -> list[Domains]:
    """Split by whether a site has a small hub, where the fractional design has nearest to half of one."""
    used = np.bincount(relaxation.pair_hub, relaxation.pair_used, len(domains.parent))
    doubt = np.where(domains.small & ~domains.must_open, np.minimum(used, 1 - used), 0.0)
    return by_hub(domains, int(doubt.argmax())) if doubt.max() > tuning.small_hub_doubt else []


def split_large_node(
    costing: Costing, domains: Domains, relaxation: Relaxation, tuning: BranchingParameters
) -> list[Domains]:
    """Split by the central hub that a large node is under. Once all are fixed, so are the backbone's trucks."""
    is_undecided = domains.under.sum(axis=2) > 1
    if not is_undecided.any():
        return []
    shares = relaxation.under
    doubt = tuning.node_doubt_span - np.minimum(shares.max(axis=0), 1)
    score = np.where(is_undecided, (costing.parcels + 1e-9) * doubt, 0.0)
    side, node = divmod(int(score.argmax()), score.shape[1])
    centrals = relaxation.shared_relaxation.centrals
    item_shares = shares[:, side % relaxation.shared_relaxation.sides, node]
    likeliest = centrals[np.argmax(np.where(domains.under[side, node, centrals], 1 + item_shares, 0.0))]
    return _by_central_above(domains, side, node, likeliest)


def _split_late_node(
    costing: Costing, domains: Domains, relaxation: Relaxation, tuning: BranchingParameters
) -> list[Domains]:
    """Split by the node that seems latest: by its central hub, else by whether its way there is as slow, else by hub.

    The bound knows nothing of hours. They raise it only through propagation, by which each child rules out choices of
    the other nodes.
    """
    delivery_times = costing.delivery_times
    if delivery_times is None:
        return []
    paths = _likeliest_paths(domains, relaxation, tuning)
    lateness = delivery_times.lateness(paths[COLLECT], paths[DELIVER])
    if not delivery_times.breaks_promise(lateness):
        return []
    if delivery_times.by_share:
        lateness = np.where(lateness > 0, delivery_times.weight, 0.0)
    may_serve = np.array([domains.collect, domains.deliver])
    has_central_choice = domains.under.sum(axis=2) > 1
    has_choice = has_central_choice | (may_serve.sum(axis=2) > 1)
    blame = np.where(has_choice, [lateness.sum(axis=1), lateness.sum(axis=0)], 0.0)
    if not blame.any():
        return []

    side, node = divmod(int(blame.argmax()), blame.shape[1])
    _, hub, central = (int(part[node]) for part in paths[side])
    if has_central_choice[side, node]:
        return _by_central_above(domains, side, node, central)
    hubs = np.arange(len(domains.parent))
    hours = delivery_times.reach(side, AccessPaths(np.full_like(hubs, node), hubs, np.full_like(hubs, central)))
    is_slow = hours >= hours[hub] * tuning.nearly_as_slow
    if is_slow[may_serve[side, node]].all():
        is_slow = hubs == hub
    children = []
    for kept in (is_slow, ~is_slow):
        narrowed = may_serve.copy()
        narrowed[side, node] &= kept
        children.append(replace(domains, collect=narrowed[COLLECT], deliver=narrowed[DELIVER]))
    return children


def _likeliest_paths(domains: Domains, relaxation: Relaxation, tuning: BranchingParameters) -> list[AccessPaths]:
    """Guess each node's hub and central hub, for each side: under its main central hub, it takes a cheap open hub."""
    shared_relaxation = relaxation.shared_relaxation
    data = shared_relaxation.data
    hub, central, may_serve = domains.hub_parent_pairs()
    used = np.zeros(domains.parent.shape)
    used[relaxation.pair_hub, relaxation.pair_parent] = relaxation.pair_used
    under = relaxation.under[np.searchsorted(shared_relaxation.centrals, central)]
    paths = []
    for side, feeder_rate in enumerate((data.unit_cost[UP, hub, central], data.unit_cost[DOWN, central, hub])):
        cost = data.access[side][:, hub] + data.parcels[side][:, None] * feeder_rate  # [node, pair]
        shortfall = np.maximum(0.5 - used[hub, central], 0) + np.maximum(
            0.5 - under[:, side % shared_relaxation.sides].T, 0
        )
        score = shortfall + tuning.cost_weight * cost / (cost.max() or 1)
        pair = np.where(may_serve[side], score, np.inf).argmin(axis=1)
        paths.append(AccessPaths(np.arange(len(used)), hub[pair], central[pair]))
    return paths
