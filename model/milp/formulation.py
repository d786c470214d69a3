"""The MILP as a CVXPY problem, its compiled matrices, and the layout that a solution of them stands for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from model.costing.costing import Costing
from model.costing.routes import only_with_parcels, pairs_with_parcels, with_skips
from model.milp.blocks import Allocations
from model.milp.rules import RULES, Rule
from model.milp.variables import Variables
from model.problem.arrays import Flags, Floats, Ints
from model.problem.design import NO_HUB, Layout
from model.solvers.by_name import CVXPY_LOCK
from model.solvers.task import Matrices
from model.state.domains import Domains

# This defines the unit of `milp_size`, in which its callers' thresholds are given. With direct lanes, so many
# hub-parent pairs make an allocation count once.
_PAIRS_IN_ONE_UNIT = 8


@dataclass(frozen=True, eq=False)
class Formulation:
    """A CVXPY problem with its variables. Wherever a method takes `values`, they are a solution [column]."""

    variables: Variables
    problem: cp.Problem

    @cached_property
    def _compiled(self) -> Any:
        with CVXPY_LOCK:
            return self.problem.get_problem_data(cp.HIGHS)[0]

    @cached_property
    def matrices(self) -> Matrices:
        """The problem in the form that solvers are given."""
        compiled = self._compiled
        cost = compiled["c"]
        lower = self._column_bounds("lower_bounds", -np.inf)
        upper = self._column_bounds("upper_bounds", np.inf)
        binary = compiled["bool_vars_idx"]
        lower[binary] = 0
        upper[binary] = 1
        is_whole = np.zeros(len(cost), dtype=bool)
        is_whole[binary] = True
        is_whole[compiled["int_vars_idx"]] = True

        # CVXPY puts the equations first. The other rows have only an upper limit.
        row_upper = compiled["b"]
        is_equation = np.arange(len(row_upper)) < compiled["dims"].zero
        row_lower = np.where(is_equation, row_upper, -np.inf)
        rows = sparse.csr_array(compiled["A"])
        return Matrices(cost, rows, row_lower, row_upper, lower, upper, is_whole, self._least_nonzero(is_whole))

    def _column_bounds(self, name: str, default: float) -> Floats:
        bounds = self._compiled[name]
        if bounds is None:
            return np.full(len(self._compiled["c"]), default)
        return np.array(bounds)

    def _least_nonzero(self, is_whole: Flags) -> Floats:
        """Return the least value other than 0 that each column can have in a design, or 0 if that is not known."""
        least = np.where(is_whole, 1.0, 0.0)
        smallest_share = self.variables.sources.smallest_share
        for variable, source in self.variables.source_shares:
            if variable.id in self._compiled["param_prob"].var_id_to_col:
                least[self.columns(variable)] = smallest_share[source]
        return least

    def columns(self, variable: Any) -> Ints:
        """Return the columns of the matrices that hold a vector of variables."""
        return np.asarray(self._compiled["param_prob"].var_id_to_col[variable.id] + np.arange(variable.size))

    def _is_one(self, binaries: Any, values: Floats) -> Flags:
        return values[self.columns(binaries)] > 0.5  # a solver returns values such as 0.9999991

    def _hub_of_each_node(self, side: Allocations, values: Floats) -> tuple[int, ...]:
        is_chosen = self._is_one(side.chosen, values)
        hub = np.full(self.variables.instance.size, NO_HUB)
        hub[side.node[is_chosen]] = side.hub[is_chosen]
        return tuple(hub.tolist())

    def layout(self, values: Floats) -> Layout:
        """Read the parents, the allocations and the ways from a solution."""
        variables = self.variables
        node_count = variables.instance.size
        is_open = self._is_one(variables.open, values)
        parent = np.full(node_count, NO_HUB)
        parent[variables.hub[is_open]] = variables.parent[is_open]
        collect_hub = self._hub_of_each_node(variables.collect, values)
        deliver_hub = self._hub_of_each_node(variables.deliver, values)
        layout = Layout(tuple(parent.tolist()), collect_hub, deliver_hub)
        if variables.lanes is None:
            return layout

        ways = variables.lanes.ways
        is_chosen = self._is_one(ways.chosen, values)
        skips = np.zeros((node_count, node_count), dtype=np.int64)
        skips[ways.from_hub[is_chosen], ways.to_hub[is_chosen]] = ways.skip[is_chosen]
        return only_with_parcels(with_skips(layout, skips), variables.costing.wanted)

    def layout_columns(self, values: Floats) -> Ints:
        """Return the columns at 1 that determine a solution's layout: its allocations, and its ways with parcels."""
        variables = self.variables
        columns = [self.columns(side.chosen)[self._is_one(side.chosen, values)] for side in variables.distinct_sides]
        if variables.lanes is not None:
            ways = variables.lanes.ways
            has_parcels = pairs_with_parcels(self.layout(values), variables.costing.wanted)[ways.from_hub, ways.to_hub]
            columns.append(self.columns(ways.chosen)[has_parcels & self._is_one(ways.chosen, values)])
        return np.concatenate(columns)


def milp_size(costing: Costing, domains: Domains) -> int:
    """Estimate the size of the MILP, as its number of collecting allocations.

    With direct lanes each allocation has routes to every hub-parent pair, so it counts for more when those are many.
    """
    if not costing.instance.parameters.direct_lanes:
        return domains.size()
    return int(domains.size() * max(domains.parent.sum() / _PAIRS_IN_ONE_UNIT, 1))


def formulate(costing: Costing, domains: Domains, rules: Iterable[Rule] = RULES) -> Formulation:
    """Build the MILP that minimises the cost over the domains, subject to the rules."""
    with CVXPY_LOCK:
        variables = Variables(costing, domains)
        constraints = [constraint for rule in rules for constraint in rule(variables)]
        return Formulation(variables, cp.Problem(cp.Minimize(variables.cost), constraints))
