"""The layout that breaks the limits least: the formulation with its limits priced rather than imposed."""

from typing import Any

import cvxpy as cp
import numpy as np

from model.design import Layout
from model.milp import highs, rules
from model.milp.formulation import CVXPY_LOCK, Formulation
from model.milp.task import Task
from model.milp.variables import Variables, total
from model.options import all_options
from model.tariff import Tariff

_MOST_WAYS = 6000  # to collect a node; with more, the MILP would find nothing in the time
_FIRM = (rules.hub_count, rules.allocation, rules.one_hub_per_site, rules.parent, rules.flow)


def _excess(v: Variables, tariff: Tariff, constraints: list[Any]) -> Any:
    """Parcels over all limits, as a share of all parcels."""

    def over(amount: Any) -> Any:
        slack = cp.Variable(amount.size, bounds=[0, None])
        constraints.append(amount <= slack)
        return np.ones(amount.size) @ slack

    role = v.role(tariff.site, tariff.is_central)[v.levels]
    parcels = over(v.load - total(v.built, role, v.load.size, tariff.capacity[v.levels]))
    for trunk in v.trunks:
        limit = tariff.limit(trunk.origin, trunk.destination).ravel()
        if (limited := np.isfinite(limit)).any():
            parcels += over(trunk.parcels[limited] - limit[limited])
    for side, volume, way in ((v.collect, tariff.sent, 1), (v.deliver, tariff.received, -1)):
        hub = v.hub[side.station]
        beyond = np.maximum(volume[:, side.node] - tariff.limit(*(side.node, hub)[::way]), 0)
        parcels += (beyond.sum(axis=0) * (side.node != hub)) @ side.chosen
    return parcels / (tariff.sent.sum() or 1)


def least_breach(tariff: Tariff, seconds: float) -> tuple[Layout | None, bool]:
    """The layout, if the MILP is small enough to give one, and whether it is proved to be the least."""
    free = tariff.without_limits()
    options = all_options(free)
    if options.is_empty or options.size() > _MOST_WAYS:
        return None, False
    with CVXPY_LOCK:
        v = Variables(free, options)
        constraints = [constraint for rule in _FIRM for constraint in rule(v)]
        formulation = Formulation(v, cp.Problem(cp.Minimize(_excess(v, tariff, constraints)), constraints))
    answer = highs.solve_milp(Task(formulation.matrices, 1e-6, seconds, 1e-4, np.inf, lambda _: None, lambda _: False))
    return None if answer.values is None else formulation.layout(answer.values), answer.finished
