"""Constraint propagation: what each rule takes out of the domains, in a function under the rule's name.

No function here drops a choice that a feasible design could use.
"""

from dataclasses import replace

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Flags
from model.state.domains import Domains, two_step_paths


def initial_domains(costing: Costing) -> Domains:
    """Return the propagated domains of an instance, before any branching."""
    size = costing.instance.size
    anywhere = np.ones((2, size, size), dtype=bool)
    domains = Domains(
        level=np.ones(len(costing.site), dtype=bool),
        parent=anywhere[0],
        collect=anywhere[0],
        deliver=anywhere[0],
        under=anywhere,
    )
    for rule in (forced_site, built, arc_limit, max_access_km):
        domains = rule(costing, domains)
    return propagate(costing, domains)


def propagate(costing: Costing, domains: Domains) -> Domains:
    """Drop the choices that no design can use any more, until nothing more follows."""
    while True:
        narrowed = _propagate_structure(costing, domains)
        if narrowed.equals(domains) and not narrowed.is_empty:
            narrowed = max_hours(costing, narrowed)  # last, since it is the slowest
        if narrowed.equals(domains):
            return narrowed
        domains = narrowed


def affordable(costing: Costing, domains: Domains, budget: float) -> Domains:
    """Drop each level and access link that costs the budget by itself, and propagate.

    No cost is negative, so no design under the budget uses one.
    """
    cheap_levels = replace(domains, level=domains.level & (costing.fixed_cost < budget))
    return propagate(costing, _served_only_by(cheap_levels, costing.access_cost < budget))


def _served_only_by(domains: Domains, may_serve: Flags) -> Domains:
    """Keep only these allocations. `may_serve` is [side, node, hub], or [node, hub] for both sides."""
    collect, deliver = np.array([domains.collect, domains.deliver]) & may_serve
    return replace(domains, collect=collect, deliver=deliver)


def forced_site(costing: Costing, domains: Domains) -> Domains:
    """Leave a closed site no level, and a site that must open no other hub to serve it."""
    may_serve = np.eye(costing.instance.size, dtype=bool) | ~costing.forced[:, None]
    return _served_only_by(replace(domains, level=domains.level & costing.allowed), may_serve)


def built(costing: Costing, domains: Domains) -> Domains:
    """Keep only the levels of a given network. `forced_site` sees to it that each is used."""
    return replace(domains, level=domains.level & costing.offered)


def max_access_km(costing: Costing, domains: Domains) -> Domains:
    """Drop the access links that are too long."""
    return _served_only_by(domains, costing.access_over_km == 0)


def arc_limit(costing: Costing, domains: Domains) -> Domains:
    """Drop the access links whose limits are below the node's volume, all of which they would carry."""
    return _served_only_by(domains, costing.access_excess == 0)


def max_hours(costing: Costing, domains: Domains) -> Domains:
    """Drop each way to serve a node that is too slow for one of its partners or, under `min_on_time`, for too many."""
    if costing.delivery_times is None:
        return domains
    hub, central, can_serve = domains.hub_parent_pairs()
    can_serve = costing.delivery_times.in_time(can_serve, hub, central)
    side, node, pair = np.nonzero(can_serve)
    served = np.zeros_like(domains.under)
    served[side, node, hub[pair]] = True
    under = np.zeros_like(domains.under)
    under[side, node, central[pair]] = True
    pairs = np.zeros_like(domains.parent)
    pairs[hub, central] = can_serve[:, hub, np.arange(len(hub))].all(axis=0)  # a hub must serve its own node
    return Domains(domains.level, pairs, served[0], served[1], under)


def one_hub_per_site(costing: Costing, domains: Domains) -> tuple[Flags, Flags]:
    """Return where a small hub, and where a central hub, may still open, [node].

    A hub needs a level of its tier, and must be able to serve its own node.
    """
    nodes = np.arange(costing.instance.size)
    serves_itself = domains.collect.diagonal() & domains.deliver.diagonal()
    has_small_level = np.isin(nodes, costing.site[domains.level & ~costing.is_central])
    has_central_level = np.isin(nodes, costing.site[domains.level & costing.is_central])
    return domains.small & serves_itself & has_small_level, domains.central & serves_itself & has_central_level


def hub_count(costing: Costing, small: Flags, central: Flags, must_open: Flags) -> tuple[Flags, Flags, Flags]:
    """Narrow where small and central hubs may open and where a hub must, all [node], by the counts of hubs.

    A count that is used up closes the other sites, and one that needs every site opens them all. If the counts cannot
    be met, no central hub is left, which empties the domains.
    """
    sure_central = must_open & central & ~small
    sure_small = must_open & small & ~central
    least_central, most_central = costing.instance.central_hubs
    least_small, most_small = costing.instance.small_hubs
    if sure_central.sum() >= most_central:
        central = sure_central
    if sure_small.sum() >= most_small:
        small = sure_small
    if central.sum() <= max(least_central, 1):
        must_open = must_open | central
        small = small & ~central
    if small.sum() <= least_small:
        must_open = must_open | small
        central = central & ~small
    too_few = central.sum() < least_central or small.sum() < least_small
    too_many = sure_central.sum() > most_central or sure_small.sum() > most_small
    if too_few or too_many:
        central = np.zeros_like(central)
    return small, central, must_open


def parent(domains: Domains, small: Flags, central: Flags) -> Flags:
    """Return the hub-parent pairs that are left, [hub, central hub], given where each tier may open, [node].

    A parent is central, the hub's own node is under it on both sides, and only a small hub has another as its parent.
    """
    itself = np.eye(len(small), dtype=bool)
    return np.asarray(domains.parent & domains.under.all(axis=0) & central & (itself | small[:, None]))


def allocation(costing: Costing, domains: Domains, must_open: Flags) -> Domains:
    """Keep a node's hubs and central hubs only where they form a hub-parent pair that is left.

    A node that `must_open` a hub uses its own. Under single allocation, a choice must be open on both sides.
    """
    central = domains.central
    pairs = domains.parent[:, central]
    may_serve = np.eye(len(central), dtype=bool) | ~must_open[:, None]
    served = np.array([domains.collect, domains.deliver]) & may_serve
    under = np.zeros_like(domains.under)
    under[:, :, central] = domains.under[:, :, central] & (two_step_paths(served, pairs) > 0)
    served &= two_step_paths(under[:, :, central], pairs.T) > 0
    if costing.instance.parameters.allocation == "single":
        served[:] = served.all(axis=0)
        under[:] = under.all(axis=0)
    return replace(domains, collect=served[0], deliver=served[1], under=under)


def _propagate_structure(costing: Costing, domains: Domains) -> Domains:
    """Apply the rules on sites, counts, parents and allocations once each."""
    small, central = one_hub_per_site(costing, domains)
    small, central, must_open = hub_count(costing, small, central, domains.must_open)
    level = domains.level & np.where(costing.is_central, central[costing.site], small[costing.site])
    pairs = parent(domains, small, central)
    pairs = pairs & pairs.diagonal()  # a parent must be its own parent
    return allocation(costing, replace(domains, level=level, parent=pairs), must_open)
