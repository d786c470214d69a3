"""The layout that breaks the limits least, by elastic programming.

The elastic model is the formulation with its limits priced rather than imposed. Its objective is the *excess*: the
parcels that are over a limit or late, as a share of all parcels, plus each other overrun as a share of its limit.
"""

from typing import Any

import cvxpy as cp
import numpy as np

from model.costing.costing import Costing
from model.costing.hours import DeliveryTimes
from model.milp import rules
from model.milp.algebra import sum_into
from model.milp.formulation import Formulation, milp_size
from model.milp.lateness import late_parcels, slow_ways
from model.milp.variables import Variables
from model.problem.design import Layout
from model.solvers import highs
from model.solvers.by_name import CVXPY_LOCK
from model.solvers.conditioning import unit_rows
from model.solvers.task import MilpTask, SolverError
from model.state.rules import initial_domains
from model.tuning.elastic import DEFAULT_ELASTIC_PARAMETERS, ElasticParameters

# These make a layout what it is, and so are never relaxed.
_HARD_RULES = (rules.hub_count, rules.allocation, rules.one_hub_per_site, rules.parent, rules.flow, rules.direct_lanes)


def least_excess_layout(
    costing: Costing, seconds: float, tuning: ElasticParameters = DEFAULT_ELASTIC_PARAMETERS
) -> tuple[Layout | None, float]:
    """The layout of the least excess found in the time, and a lower bound on the excess of any layout.

    There is no layout if the MILP is too large, finds none, or gets into numerical trouble.
    """
    # Streams are not merged, so that the limits on arcs are in parcels.
    costing = Costing(costing.instance, may_merge=False, tuning=costing.tuning)
    unlimited = costing.without_limits()
    domains = initial_domains(unlimited)
    largest_milp = tuning.largest_timed_milp if costing.delivery_times else tuning.largest_milp
    if domains.is_empty or milp_size(costing, domains) > largest_milp:
        return None, 0.0

    with CVXPY_LOCK:
        variables = Variables(unlimited, domains)
        formulation = Formulation(variables, _ElasticModel(variables, costing).problem())
    try:
        task = MilpTask(unit_rows(formulation.matrices), unit=1e-6, seconds=seconds, gap=1e-5)
        answer = highs.solve_milp(task, mip_feasibility_tolerance=1e-8)
    except SolverError:
        return None, 0.0
    if answer.values is None:
        return None, answer.bound
    return formulation.layout(answer.values), answer.bound


class _ElasticModel:
    """Builds the elastic model over variables that know no limits. `costing` has the limits.

    Each private method returns a term of the objective, and adds the constraints that define that term.
    """

    def __init__(self, variables: Variables, costing: Costing) -> None:
        self._variables = variables
        self._costing = costing
        self._all_parcels = costing.all_parcels or 1.0
        self._constraints = [constraint for rule in _HARD_RULES for constraint in rule(variables)]

    def problem(self) -> cp.Problem:
        """The problem of minimising the excess."""
        costing = self._costing
        parameters = costing.instance.parameters
        excess = self._parcels_over_limits()
        if costing.access_over_km.any():
            excess += self._farthest_beyond_catchment()
        if costing.delivery_times and costing.delivery_times.by_share:
            excess += self._parcels_too_late(costing.delivery_times)
        elif costing.delivery_times:
            excess += self._most_hours_late(costing.delivery_times) / (parameters.max_hours or 1)
        if costing.is_capped:
            self._constraints += rules.trucks(self._variables)
        for measure, cap in enumerate((parameters.max_trucks, parameters.max_co2_kg)):
            if cap is not None:
                excess += self._positive_part(self._variables.use(measure) - cap, cap or 1)
        return cp.Problem(cp.Minimize(excess), self._constraints)

    def _positive_part(self, amounts: Any, unit: float) -> Any:
        """The sum of those amounts that are positive, in this unit."""
        slack = cp.Variable(amounts.size, bounds=[0, None])
        self._constraints.append(amounts / unit <= slack)
        return np.ones(amounts.size) @ slack

    def _parcels_over_limits(self) -> Any:
        """The parcels over the capacities of hubs, over the limits between hubs, and over those of access links."""
        variables = self._variables
        costing = self._costing
        role = variables.role(costing.site, costing.is_central)[variables.levels]
        built_capacity = sum_into(variables.built, role, variables.load.size, costing.capacity[variables.levels])
        excess = self._positive_part(variables.load - built_capacity, self._all_parcels)

        for links in variables.links_between_hubs:
            limit = costing.link_costs.limit(links.first, links.second).ravel()
            is_limited = np.isfinite(limit)
            if is_limited.any():
                excess += self._positive_part(links.parcels[is_limited] - limit[is_limited], self._all_parcels)

        for side, allocations in enumerate((variables.collect, variables.deliver)):
            parcels_over = costing.access_excess[side, allocations.node, variables.hub[allocations.hub_parent_pair]]
            excess += parcels_over / self._all_parcels @ allocations.chosen
        return excess

    def _farthest_beyond_catchment(self) -> Any:
        """The most by which any node's hub, on either side, is beyond `max_access_km`, as a share of that limit."""
        variables = self._variables
        instance = self._costing.instance
        unit = instance.parameters.max_access_km or 1
        farthest = cp.Variable(bounds=[0, None])
        for side, allocations in enumerate((variables.collect, variables.deliver)):
            over_km = self._costing.access_over_km[side, allocations.node, variables.hub[allocations.hub_parent_pair]]
            self._constraints.append(
                sum_into(allocations.chosen, allocations.node, instance.size, over_km / unit) <= farthest
            )
        return farthest

    def _parcels_too_late(self, delivery_times: DeliveryTimes) -> Any:
        """The late parcels beyond those that may be late."""
        late, constraints = late_parcels(self._variables, delivery_times)
        self._constraints += constraints
        return self._positive_part(late - delivery_times.may_be_late, self._all_parcels)

    def _most_hours_late(self, delivery_times: DeliveryTimes) -> Any:
        """The most hours by which any pair is late.

        There is a big-M row for each way to collect and each destination that can be late after it. If that way is
        chosen, the row says that the lateness of the destination's chosen way to deliver is at most the result.
        """
        variables = self._variables
        collect = variables.collect
        deliver = variables.deliver
        size = variables.instance.size
        most_hours = cp.Variable(bounds=[0, None])

        # With direct lanes, a route may be slower than the quickest between its hubs. Its sum is 2 only if it is taken.
        route_sums, _, route_hours = slow_ways(variables, delivery_times)
        if route_sums is not None:
            route_count = len(route_hours)
            hours_if_taken = sum_into(route_sums - 1, np.arange(route_count), route_count, route_hours)
            self._constraints.append(hours_if_taken <= most_hours)

        lateness = delivery_times.lateness(
            variables.access_paths(collect), variables.access_paths(deliver)
        )  # [way to collect, way to deliver]
        collect_way, deliver_way = np.nonzero(lateness)
        if len(collect_way) == 0:
            return most_hours
        hours = lateness[collect_way, deliver_way]
        row_keys, row = np.unique(collect_way * size + deliver.node[deliver_way], return_inverse=True)
        row_count = len(row_keys)
        big_m = np.zeros(row_count)
        np.maximum.at(big_m, row, hours)
        unless_chosen = big_m - sum_into(collect.chosen, np.arange(row_count), row_count, big_m, row_keys // size)
        hours_late = sum_into(deliver.chosen, row, row_count, hours, deliver_way)
        self._constraints.append(hours_late - unless_chosen <= most_hours)
        return most_hours
