"""Solve the formulation over some options, trusting no solution before it has been sized exactly."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from model.milp.formulation import Formulation, formulate
from model.milp.rounds import Separator, tightened
from model.problem.arrays import Floats
from model.problem.design import Layout
from model.solvers import by_name, highs
from model.solvers.task import Matrices, Task
from model.state.incumbent import Incumbent
from model.state.options import Options

# Of the cost that money was scaled for. A price that stands for "never" can put the optimum below this,
# where the solver's tolerances hide real differences.
_FAINT = 1e-2


def _without(formulation: Formulation, matrices: Matrices, layout: Layout) -> Matrices:
    columns, used = formulation.allocations(layout)
    row = np.zeros((1, len(matrices.cost)))
    row[0, columns[used]] = 1
    return matrices.with_rows(sparse.csr_array(row), np.array([used.sum() - 1.0]))


def _typical_cost(incumbent: Incumbent, options: Options) -> float:
    """Without a design to go by: the cheapest hubs that make up the counts, and each node's cheapest trip."""
    if incumbent.best:
        return incumbent.cost
    costing, hubs = incumbent.costing, incumbent.costing.instance.small_hubs[0] + 1
    fixed = np.sort(costing.fixed_cost[options.level])
    trips = np.where((costing.access_cost[0] > 0) & options.collect, costing.access_cost[0], np.inf).min(axis=1)
    return float(hubs * np.median(fixed) + trips[np.isfinite(trips)].sum()) or float(costing.sent.sum())


def settle(
    options: Options,
    incumbent: Incumbent,
    seconds: float,
    separators: Sequence[Separator],
    on_bound: Callable[[float], object] = lambda bound: None,
    polishing: bool = False,
) -> float:
    """Offer the best designs among the options, and return a bound on those that were not offered.

    A solver takes 1.0000009 trucks for one, so its optimum may be a little cheaper than any real design.
    Such a layout is sized exactly, then excluded, and the rest is solved again. `polishing` wants designs only.
    """
    deadline, name = time.monotonic() + min(seconds, incumbent.remaining), incumbent.settings.name
    solve = highs.solve_milp if name == "HIGHS" else partial(by_name.solve_milp, name)

    def seconds_left() -> float:
        return 0.0 if incumbent.is_over() else deadline - time.monotonic()

    def offer(values: Floats) -> bool:
        """Whether nothing more is to be had from this layout."""
        sized = incumbent.offer(formulation.layout(values), "polishing" if polishing else "the MILP")
        return sized is None or sized.floor >= incumbent.cutoff

    def trusted(bound: float) -> float:
        return bound if bound >= faint else 0.0

    def check_in(bound: float) -> bool:
        on_bound(trusted(bound))
        return bound >= incumbent.cutoff or incumbent.cost < faint or incumbent.is_over()

    formulation, typical = formulate(incumbent.costing, options), _typical_cost(incumbent, options)
    unit, faint = highs.cost_unit(typical), _FAINT * typical
    first_cutoff, matrices, bound = incumbent.cutoff, formulation.matrices, 0.0
    if polishing:
        matrices = replace(matrices, delicate=False)
    if separators:
        matrices, bound = tightened(formulation, separators, unit, first_cutoff, seconds_left)
    while bound < incumbent.cutoff and incumbent.cost >= faint and seconds_left() > 0:
        on_bound(trusted(bound))
        answer = solve(
            Task(matrices, unit, seconds_left(), incumbent.settings.gap / 4, incumbent.cutoff, offer, check_in)
        )
        bound = max(bound, answer.bound)
        if answer.values is None or not offer(answer.values) or not answer.finished:
            break
        matrices = _without(formulation, matrices, formulation.layout(answer.values))
    if incumbent.cost < faint and seconds_left() > 0:  # again, with a unit of money that suits the new design
        return settle(options, incumbent, seconds_left(), separators, on_bound, polishing)
    return 0.0 if incumbent.cost < faint else trusted(bound)
