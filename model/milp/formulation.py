"""The CVXPY problem, and the way between its columns and a layout."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from model.costing.costing import Costing
from model.costing.routes import only_with_parcels, pairs_with_parcels, with_skips
from model.milp import rules
from model.milp.sources import LEAST_SHARE
from model.milp.variables import Variables
from model.problem.arrays import Floats, Ints
from model.problem.design import NO_HUB, Layout
from model.solvers.by_name import CVXPY_LOCK
from model.solvers.task import Matrices
from model.state.domains import Domains

_STATIONS_AT_PAR = 8


@dataclass(frozen=True, eq=False)
class Formulation:
    variables: Variables
    problem: cp.Problem

    @cached_property
    def _compiled(self) -> Any:
        with CVXPY_LOCK:
            return self.problem.get_problem_data(cp.HIGHS)[0]

    @cached_property
    def matrices(self) -> Matrices:
        data = self._compiled
        size = len(data["c"])
        lower = np.full(size, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
        upper = np.full(size, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
        binary = data["bool_vars_idx"]
        lower[binary], upper[binary] = 0, 1
        whole = np.zeros(size, dtype=bool)
        whole[binary + data["int_vars_idx"]] = True
        row_lower = np.where(np.arange(len(data["b"])) < data["dims"].zero, data["b"], -np.inf)
        least, smallest_share = whole.astype(float), self.variables.sources.least
        for variable, source in self.variables.shares:
            if variable.id in data["param_prob"].var_id_to_col:
                least[self.columns(variable)] = smallest_share[source]
        return Matrices(data["c"], sparse.csr_array(data["A"]), row_lower, data["b"], lower, upper, whole, least)

    def columns(self, variable: Any) -> Ints:
        return np.asarray(self._compiled["param_prob"].var_id_to_col[variable.id] + np.arange(variable.size))

    def layout(self, values: Floats) -> Layout:
        v = self.variables
        parent = np.full(v.instance.size, NO_HUB)
        is_open = values[self.columns(v.open)] > 0.5  # binaries come back as 0.9999991
        parent[v.hub[is_open]] = v.parent[is_open]
        hubs = []
        for side in (v.collect, v.deliver):
            chosen = values[self.columns(side.chosen)] > 0.5
            hub = np.full(v.instance.size, NO_HUB)
            hub[side.node[chosen]] = v.hub[side.station[chosen]]
            hubs.append(tuple(hub.tolist()))
        layout = Layout(tuple(parent.tolist()), hubs[0], hubs[1])
        if not (lanes := v.lanes):
            return layout
        skips, chosen = np.zeros((v.instance.size,) * 2, dtype=np.int64), values[self.columns(lanes.way)] > 0.5
        skips[lanes.first[chosen], lanes.last[chosen]] = lanes.skip[chosen]
        return only_with_parcels(with_skips(layout, skips), v.costing.wanted)

    def choices(self, values: Floats) -> Ints:
        """The columns at 1 that settle a solution's layout: its allocations, and the ways of its pairs with parcels."""
        v, layout = self.variables, self.layout(values)
        columns = [self.columns(side.chosen) for side in v.sides]
        if lanes := v.lanes:
            columns.append(
                self.columns(lanes.way)[pairs_with_parcels(layout, v.costing.wanted)[lanes.first, lanes.last]]
            )
        return np.concatenate([own[values[own] > 0.5] for own in columns])


def milp_size(costing: Costing, domains: Domains) -> int:
    """The ways to collect a node. With lanes each has routes to every station, so a few stations double the work."""
    if not costing.instance.parameters.direct_lanes:
        return domains.size()
    return int(domains.size() * max(domains.parent.sum() / _STATIONS_AT_PAR, 1))


def formulate(
    costing: Costing,
    domains: Domains,
    under: Iterable[Callable[[Variables], rules.Constraints]] = rules.RULES,
    least_share: float = LEAST_SHARE,
) -> Formulation:
    with CVXPY_LOCK:
        variables = Variables(costing, domains, least_share)
        constraints = [constraint for rule in under for constraint in rule(variables)]
        return Formulation(variables, cp.Problem(cp.Minimize(variables.cost), constraints))
