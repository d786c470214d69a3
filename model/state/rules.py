"""The options that each rule takes away, under the rule's name. None drops an option that a design could use."""

from dataclasses import replace

import numpy as np

from model.costing.costing import Costing
from model.problem.arrays import Flags
from model.state.domains import Domains, paths


def initial_domains(costing: Costing) -> Domains:
    size = costing.instance.size
    anywhere = np.ones((2, size, size), dtype=bool)
    domains = Domains(np.ones(len(costing.site), dtype=bool), anywhere[0], anywhere[0], anywhere[0], anywhere)
    for rule in (forced_site, built, arc_limit, max_access_km):
        domains = rule(costing, domains)
    return propagate(costing, domains)


def propagate(costing: Costing, domains: Domains) -> Domains:
    """Drop what no design can use any more, until nothing follows."""
    while True:
        fewer = _consequences(costing, domains)
        if fewer.equals(domains) and not fewer.is_empty:
            fewer = max_hours(costing, fewer)  # last, since it is the slowest
        if fewer.equals(domains):
            return fewer
        domains = fewer


def _serving(domains: Domains, served: Flags) -> Domains:
    """`served` is [side, node, hub], or [node, hub] for both sides."""
    collect, deliver = np.array([domains.collect, domains.deliver]) & served
    return replace(domains, collect=collect, deliver=deliver)


def forced_site(costing: Costing, domains: Domains) -> Domains:
    """A closed site has no level, and an open one no other hub to serve it."""
    own = np.eye(costing.instance.size, dtype=bool) | ~costing.forced[:, None]
    return _serving(replace(domains, level=domains.level & costing.allowed), own)


def built(costing: Costing, domains: Domains) -> Domains:
    """Only these levels exist. That each is used is up to `forced_site`."""
    return replace(domains, level=domains.level & costing.offered)


def max_access_km(costing: Costing, domains: Domains) -> Domains:
    return _serving(domains, costing.access_over_km == 0)


def arc_limit(costing: Costing, domains: Domains) -> Domains:
    """An access arc carries a node's whole volume."""
    return _serving(domains, costing.access_excess == 0)


def affordable(costing: Costing, domains: Domains, budget: float) -> Domains:
    """No cost is negative, so a design under the budget has no hub and no access arc that costs it alone."""
    cheap = replace(domains, level=domains.level & (costing.fixed_cost < budget))
    return propagate(costing, _serving(cheap, costing.access_cost < budget))


def max_hours(costing: Costing, domains: Domains) -> Domains:
    """A way to serve a node must leave a way in time to each of its partners or, under `min_on_time`, to enough."""
    if costing.clock is None:
        return domains
    hub, central, alive = domains.ways()
    alive = costing.clock.in_time(alive, hub, central)
    side, node, station = np.nonzero(alive)
    served, under, parent = np.zeros_like(domains.under), np.zeros_like(domains.under), np.zeros_like(domains.parent)
    served[side, node, hub[station]] = under[side, node, central[station]] = True
    parent[hub, central] = alive[:, hub, np.arange(len(hub))].all(axis=0)
    return Domains(domains.level, parent, served[0], served[1], under)


def one_hub_per_site(costing: Costing, domains: Domains) -> tuple[Flags, Flags]:
    """Where a small hub, and a central one, may still open: it needs a level, and serves its own node."""
    nodes, usable = np.arange(costing.instance.size), domains.collect.diagonal() & domains.deliver.diagonal()
    small = domains.small & usable & np.isin(nodes, costing.site[domains.level & ~costing.is_central])
    return small, domains.central & usable & np.isin(nodes, costing.site[domains.level & costing.is_central])


def hub_count(costing: Costing, small: Flags, central: Flags, must_open: Flags) -> tuple[Flags, Flags, Flags]:
    """A count that is used up closes the other sites; one that needs every site opens them all."""
    sure_central, sure_small = must_open & central & ~small, must_open & small & ~central
    least_central, most_central = costing.instance.central_hubs
    least_small, most_small = costing.instance.small_hubs
    if sure_central.sum() >= most_central:
        central = sure_central
    if sure_small.sum() >= most_small:
        small = sure_small
    if central.sum() <= max(least_central, 1):
        must_open, small = must_open | central, small & ~central
    if small.sum() <= least_small:
        must_open, central = must_open | small, central & ~small
    too_few = central.sum() < least_central or small.sum() < least_small
    if too_few or sure_central.sum() > most_central or sure_small.sum() > most_small:
        central = np.zeros_like(central)
    return small, central, must_open


def parent(domains: Domains, small: Flags, central: Flags) -> Flags:
    """[hub, central hub]: a parent is central, and a hub's own node is under it."""
    itself = np.eye(len(small), dtype=bool)
    return np.asarray(domains.parent & domains.under.all(axis=0) & central & (itself | small[:, None]))


def allocation(costing: Costing, domains: Domains, must_open: Flags) -> Domains:
    """A node's hub and central hub must be a station that is left. A node with a hub uses its own."""
    central, stations = domains.central, domains.parent[:, domains.central]
    served = np.array([domains.collect, domains.deliver]) & (np.eye(len(central), dtype=bool) | ~must_open[:, None])
    under = np.zeros_like(domains.under)
    under[:, :, central] = domains.under[:, :, central] & (paths(served, stations) > 0)
    served &= paths(under[:, :, central], stations.T) > 0
    if costing.instance.parameters.allocation == "single":
        served[:], under[:] = served.all(axis=0), under.all(axis=0)
    return replace(domains, collect=served[0], deliver=served[1], under=under)


def _consequences(costing: Costing, domains: Domains) -> Domains:
    small, central, must_open = hub_count(costing, *one_hub_per_site(costing, domains), domains.must_open)
    level = domains.level & np.where(costing.is_central, central[costing.site], small[costing.site])
    stations = parent(domains, small, central)
    return allocation(costing, replace(domains, level=level, parent=stations & stations.diagonal()), must_open)
