"""The layout that breaks the limits least: the formulation with its limits priced rather than imposed."""

from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.costing import Costing
from model.costing.hours import Clock
from model.milp import rules
from model.milp.algebra import total
from model.milp.formulation import Formulation, milp_size
from model.milp.lateness import late_parcels, slow_ways
from model.milp.variables import Variables
from model.problem.design import Layout
from model.solvers import highs
from model.solvers.by_name import CVXPY_LOCK
from model.solvers.conditioning import unit_rows
from model.solvers.task import SolverTrouble, Task
from model.state.rules import initial_domains

_MOST_WAYS = 6000  # to collect a node; with more, the MILP would find nothing in the time
_MOST_TIMED_WAYS = 500
_FIRM = (rules.hub_count, rules.allocation, rules.one_hub_per_site, rules.parent, rules.flow, rules.direct_lanes)


def _over(amount: Any, unit: float, constraints: list[Any]) -> Any:
    """The sum of the amounts that are positive, in units."""
    slack = cp.Variable(amount.size, bounds=[0, None])
    constraints.append(amount / unit <= slack)
    return np.ones(amount.size) @ slack


def _parcels_over(v: Variables, costing: Costing, constraints: list[Any]) -> Any:
    role, everything = v.role(costing.site, costing.is_central)[v.levels], costing.all_parcels or 1.0
    over = _over(v.load - total(v.built, role, v.load.size, costing.capacity[v.levels]), everything, constraints)
    for links in v.trunks:
        limit = costing.haulage.limit(links.first, links.second).ravel()
        if (limited := np.isfinite(limit)).any():
            over += _over(links.parcels[limited] - limit[limited], everything, constraints)
    for position, side in enumerate((v.collect, v.deliver)):
        over += costing.access_excess[position, side.node, v.hub[side.station]] / everything @ side.chosen
    return over


def _hours_over(v: Variables, clock: Clock, constraints: list[Any]) -> Any:
    """For each way to collect that is chosen, and each destination: its lateness <= the longest"""
    late, size = clock.lateness(v.ways(v.collect), v.ways(v.deliver)), v.instance.size
    way, at = np.nonzero(late)
    longest, (sums, _, hours) = cp.Variable(bounds=[0, None]), slow_ways(v, clock)
    if sums is not None:
        constraints.append(total(sums - 1, np.arange(len(hours)), len(hours), hours) <= longest)
    if len(way) == 0:
        return longest
    keys, row = np.unique(way * size + v.deliver.node[at], return_inverse=True)
    worst = np.zeros(len(keys))
    np.maximum.at(worst, row, late[way, at])
    unless_chosen = worst - total(v.collect.chosen, np.arange(len(keys)), len(keys), worst, keys // size)
    constraints.append(total(v.deliver.chosen, row, len(keys), late[way, at], at) - unless_chosen <= longest)
    return longest


def _km_over(v: Variables, costing: Costing, constraints: list[Any]) -> Any:
    """For each node and side: how far its hub is beyond the catchment <= the farthest"""
    farthest, unit = cp.Variable(bounds=[0, None]), costing.instance.parameters.max_access_km or 1
    for position, side in enumerate((v.collect, v.deliver)):
        over = costing.access_over_km[position, side.node, v.hub[side.station]]
        constraints.append(total(side.chosen, side.node, v.instance.size, over / unit) <= farthest)
    return farthest


def _excess(v: Variables, costing: Costing, constraints: list[Any]) -> Any:
    """Parcels over all limits, or late, as a share of all parcels, and each other excess as a share of its limit."""
    parameters, excess = costing.instance.parameters, _parcels_over(v, costing, constraints)
    if costing.access_over_km.any():
        excess += _km_over(v, costing, constraints)
    if costing.clock and costing.clock.by_share:
        late, rows = late_parcels(v, costing.clock)
        constraints += rows
        excess += _over(late - costing.clock.may_be_late, costing.all_parcels or 1.0, constraints)
    elif costing.clock:
        excess += _hours_over(v, costing.clock, constraints) / (parameters.max_hours or 1)
    if costing.is_capped:
        constraints += rules.trucks(v)
    for measure, cap in enumerate((parameters.max_trucks, parameters.max_co2_kg)):
        if cap is not None:
            excess += _over(v.use(measure) - cap, cap or 1, constraints)
    return excess


def least_breach(costing: Costing, seconds: float) -> tuple[Layout | None, float]:
    """The layout, if the MILP is small enough to give one, and a bound on the excess of any."""
    costing = Costing(costing.instance, may_merge=False)
    free = costing.without_limits()
    domains = initial_domains(free)
    if domains.is_empty or milp_size(costing, domains) > (_MOST_TIMED_WAYS if costing.clock else _MOST_WAYS):
        return None, 0.0
    with CVXPY_LOCK:
        v = Variables(free, domains)
        constraints = [constraint for rule in _FIRM for constraint in rule(v)]
        formulation = Formulation(v, cp.Problem(cp.Minimize(_excess(v, costing, constraints)), constraints))
    try:
        answer = highs.solve_milp(
            Task(unit_rows(formulation.matrices), 1e-6, seconds, 1e-5), mip_feasibility_tolerance=1e-8
        )
    except SolverTrouble:
        return None, 0.0
    return None if answer.values is None else formulation.layout(answer.values), answer.bound
