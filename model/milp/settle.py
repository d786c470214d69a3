"""Solve the formulation over some options, trusting no solution before it has been sized exactly."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from model.arrays import Floats
from model.design import Layout
from model.milp import by_name, highs
from model.milp.formulation import Formulation, formulate
from model.milp.rounds import Separator, tightened
from model.milp.task import Matrices, Task
from model.options import Options
from model.progress import Progress

# Of the cost that money was scaled for. A price that stands for "never" can put the optimum below this,
# where the solver's tolerances hide real differences.
_FAINT = 1e-2


def _without(formulation: Formulation, matrices: Matrices, layout: Layout) -> Matrices:
    columns, used = formulation.allocations(layout)
    row = np.zeros((1, len(matrices.cost)))
    row[0, columns[used]] = 1
    return matrices.with_rows(sparse.csr_array(row), np.array([used.sum() - 1.0]))


def _typical_cost(progress: Progress, options: Options) -> float:
    """Without a design to go by: the cheapest hubs that make up the counts, and each node's cheapest trip."""
    if progress.best:
        return progress.cost
    tariff, hubs = progress.tariff, progress.tariff.instance.small_hubs[0] + 1
    fixed = np.sort(tariff.fixed_cost[options.level])
    trips = np.where((tariff.access_cost[0] > 0) & options.collect, tariff.access_cost[0], np.inf).min(axis=1)
    return float(hubs * np.median(fixed) + trips[np.isfinite(trips)].sum()) or float(tariff.sent.sum())


def settle(
    options: Options,
    progress: Progress,
    seconds: float,
    separators: Sequence[Separator],
    on_bound: Callable[[float], object] = lambda bound: None,
    polishing: bool = False,
) -> float:
    """Offer the best designs among the options, and return a bound on those that were not offered.

    A solver takes 1.0000009 trucks for one, so its optimum may be a little cheaper than any real design.
    Such a layout is sized exactly, then excluded, and the rest is solved again. `polishing` wants designs only.
    """
    deadline, name = time.monotonic() + min(seconds, progress.remaining), progress.settings.name
    solve = highs.solve_milp if name == "HIGHS" else partial(by_name.solve_milp, name)

    def seconds_left() -> float:
        return 0.0 if progress.is_over() else deadline - time.monotonic()

    def offer(values: Floats) -> bool:
        """Whether nothing more is to be had from this layout."""
        sized = progress.offer(formulation.layout(values), "polishing" if polishing else "the MILP")
        return sized is None or sized.floor >= progress.cutoff

    def trusted(bound: float) -> float:
        return bound if bound >= faint else 0.0

    def check_in(bound: float) -> bool:
        on_bound(trusted(bound))
        return bound >= progress.cutoff or progress.cost < faint or progress.is_over()

    formulation, typical = formulate(progress.tariff, options), _typical_cost(progress, options)
    unit, faint = highs.cost_unit(typical), _FAINT * typical
    first_cutoff, matrices, bound = progress.cutoff, formulation.matrices, 0.0
    if polishing:
        matrices = replace(matrices, delicate=False)
    if separators:
        matrices, bound = tightened(formulation, separators, unit, first_cutoff, seconds_left)
    while bound < progress.cutoff and progress.cost >= faint and seconds_left() > 0:
        on_bound(trusted(bound))
        answer = solve(
            Task(matrices, unit, seconds_left(), progress.settings.gap / 4, progress.cutoff, offer, check_in)
        )
        bound = max(bound, answer.bound)
        if answer.values is None or not offer(answer.values) or not answer.finished:
            break
        matrices = _without(formulation, matrices, formulation.layout(answer.values))
    if progress.cost < faint and seconds_left() > 0:  # again, with a unit of money that suits the new design
        return settle(options, progress, seconds_left(), separators, on_bound, polishing)
    return 0.0 if progress.cost < faint else trusted(bound)
