"""Polishing: a large neighbourhood search that improves the best design by solving a sub-MIP around each hub."""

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
from model.tuning.milp import PolishParameters


def neighbourhood(
    data: KernelData, domains: Domains, layout: Layout, centre: int, parameters: PolishParameters
) -> Domains:
    """Narrow the domains to the layouts that differ from this one only around the node `centre`.

    The nodes near it may change hubs, and small hubs may open or close among them. The central hubs stay.
    """
    nodes = np.arange(len(layout.parent))
    parent = np.array(layout.parent)
    hub_by_side = np.array([layout.collect_hub, layout.deliver_hub])
    is_central = parent == nodes

    is_free = np.isin(nodes, [centre, *data.near_nodes[centre, : parameters.free_nodes - 1]])
    serves_free_node = np.isin(nodes, hub_by_side[:, is_free])
    new_sites = [site for site in data.near_sites[centre] if is_free[site]][: parameters.new_sites]
    is_candidate = serves_free_node | np.isin(nodes, new_sites)

    # Every hub may keep its parent. A candidate may also be a small hub under the parent of any hub nearby.
    is_near_parent = np.isin(nodes, parent[serves_free_node])
    allowed_parents = (parent[:, None] == nodes) | np.outer(is_candidate & ~is_central, is_near_parent)

    # Every node may keep its hubs. A free node may also go to any candidate.
    may_move = np.outer(is_free & ~is_central, is_candidate)
    collect, deliver = ((hub[:, None] == nodes) | may_move for hub in hub_by_side)
    return domains.intersection(Domains(domains.level, allowed_parents, collect, deliver, domains.under))


def polish(data: KernelData, domains: Domains, incumbent: Incumbent, seconds: float, stop: Callable[[], bool]) -> None:
    """Solve the neighbourhood of each hub once, in random order, until the time is up or `stop` returns true."""
    if incumbent.best is None:
        return
    parameters = incumbent.tuning.milp.polish
    deadline = time.monotonic() + seconds
    hubs = np.flatnonzero(np.array(incumbent.best.design.layout.parent) != NO_HUB)
    for hub in np.random.default_rng(incumbent.settings.seed).permutation(hubs):
        if time.monotonic() >= deadline or stop():
            return
        nearby = neighbourhood(data, domains, incumbent.best.design.layout, hub, parameters)
        nearby = propagate(incumbent.costing, nearby)
        if not nearby.is_empty:
            time_limit = min(parameters.seconds_each, deadline - time.monotonic())
            solve_sub_mip(nearby, incumbent, time_limit, [cuts.local_traffic, cuts.backbone_cost], polishing=True)
