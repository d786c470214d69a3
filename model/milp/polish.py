"""Improve the best design by solving the formulation exactly around a few neighbouring hubs at a time."""

import time
from collections.abc import Callable

import numpy as np

from model.kernels.data import KernelData
from model.milp import cuts
from model.milp.sub_mip import solve_sub_mip
from model.problem.design import NO_HUB, Layout
from model.state.domains import Domains
from model.state.incumbent import Incumbent
from model.state.rules import propagate

# Two or three clusters, which HiGHS solves in about a second.
_FREE_NODES, _NEW_SITES, _SECONDS_EACH = 24, 5, 3.0


def neighbourhood(data: KernelData, domains: Domains, layout: Layout, centre: int) -> Domains:
    """The nodes around a centre may change hubs, and small hubs may open or close among them. The rest stays."""
    nodes = np.arange(len(layout.parent))
    free = np.isin(nodes, [centre, *data.near_nodes[centre, : _FREE_NODES - 1]])
    parent, sides = np.array(layout.parent), np.array([layout.collect_hub, layout.deliver_hub])
    near_hubs = np.isin(nodes, sides[:, free])
    sites = near_hubs | np.isin(nodes, [site for site in data.near_sites[centre] if free[site]][:_NEW_SITES])
    stations = (parent[:, None] == nodes) & (parent != NO_HUB)[:, None]
    stations |= np.outer(sites & (parent != nodes), np.isin(nodes, parent[near_hubs]))
    served = [(hubs[:, None] == nodes) | np.outer(free & (parent != nodes), sites) for hubs in sides]
    return domains.within(Domains(domains.level, stations, served[0], served[1], domains.under))


def polish(data: KernelData, domains: Domains, incumbent: Incumbent, seconds: float, stop: Callable[[], bool]) -> None:
    """Visits each hub once, or as many as the time allows."""
    if incumbent.best is None:
        return
    deadline = time.monotonic() + seconds
    hubs = np.flatnonzero(np.array(incumbent.best.design.layout.parent) != NO_HUB)
    for hub in np.random.default_rng(incumbent.settings.seed).permutation(hubs):
        if time.monotonic() >= deadline or stop():
            return
        around = propagate(incumbent.costing, neighbourhood(data, domains, incumbent.best.design.layout, hub))
        if not around.is_empty:
            allowed = min(_SECONDS_EACH, deadline - time.monotonic())
            solve_sub_mip(around, incumbent, allowed, [cuts.local_traffic, cuts.backbone_cost], polishing=True)
