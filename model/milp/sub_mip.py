"""Solve the formulation over some options, trusting no solution before it has been sized exactly."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from model.milp.formulation import formulate
from model.milp.rounds import Separator, tightened
from model.milp.sources import LEAST_SHARE
from model.problem.arrays import Floats, Ints
from model.problem.design import Layout
from model.solvers import by_name, highs
from model.solvers.conditioning import conditioned, cost_unit
from model.solvers.task import Answer, Matrices, Task
from model.state.domains import Domains
from model.state.incumbent import Incumbent

OnBound = Callable[[float], object]

# Money is scaled for a typical cost. A design this many times cheaper is lost in the solver's tolerances, and one
# this many times dearer may use a cost that was lowered.
_OFF_SCALE = 100


def _without(matrices: Matrices, columns: Ints) -> Matrices:
    row = np.zeros((1, len(matrices.cost)))
    row[0, columns] = 1
    return matrices.with_rows(sparse.csr_array(row), np.array([len(columns) - 1.0]))


def _typical_cost(incumbent: Incumbent, domains: Domains) -> float:
    """Without a design to go by: cheap hubs that make up the counts, and a short trip for each node."""
    if incumbent.best:
        return incumbent.cost or 1.0
    costing, hubs = incumbent.costing, incumbent.costing.instance.small_hubs[0] + 1
    trips = np.where((costing.access_cost[0] > 0) & domains.collect, costing.access_cost[0], np.inf).min(axis=1)
    fixed, trips = costing.fixed_cost[domains.level], trips[np.isfinite(trips)]
    usual = hubs * np.quantile(fixed, 0.25, method="lower") + (len(trips) and len(trips) * np.median(trips))
    return float(usual) or costing.all_parcels or 1.0


class _Settling:
    """One formulation, with money scaled for one typical cost."""

    def __init__(self, domains: Domains, incumbent: Incumbent, deadline: float, polishing: bool) -> None:
        self.domains, self.incumbent, self.deadline, self.polishing = domains, incumbent, deadline, polishing
        # Polishing proves nothing, so it does without the guards that slow a proof.
        self.formulation = formulate(incumbent.costing, domains, least_share=0.0 if polishing else LEAST_SHARE)
        self.typical = _typical_cost(incumbent, domains)
        self.excluded: set[Layout] = set()

    def seconds_left(self) -> float:
        return 0.0 if self.incumbent.is_over() else self.deadline - time.monotonic()

    @property
    def off_scale(self) -> bool:
        return (
            self.incumbent.best is not None and not 1 / _OFF_SCALE <= self.incumbent.cost / self.typical <= _OFF_SCALE
        )

    def offer(self, values: Floats) -> bool:
        """Whether nothing more is to be had from this layout."""
        sized = self.incumbent.offer(self.formulation.layout(values), "polishing" if self.polishing else "the MILP")
        return sized is None or sized.lower_bound >= self.incumbent.cutoff

    def trusted(self, bound: float) -> float:
        """From a bound on the layouts that are not excluded, one on all that were not offered."""
        best = self.incumbent.best
        if self.off_scale or self.polishing or bound < self.typical / _OFF_SCALE:
            return 0.0
        if best and best.design.layout not in self.excluded:
            self.incumbent.check(bound, self.domains, "the MILP")
        return min(bound, self.incumbent.cutoff)

    def _solve(self, matrices: Matrices, on_bound: OnBound) -> Answer:
        def check_in(bound: float) -> bool:
            on_bound(self.trusted(bound))
            return bound >= self.incumbent.cutoff or self.off_scale or self.incumbent.is_over()

        settings, cutoff = self.incumbent.settings, self.incumbent.cutoff
        ready, unit, proving = conditioned(matrices, cutoff, self.typical), cost_unit(self.typical), not self.polishing
        task = Task(ready, unit, self.seconds_left(), settings.gap / 4, cutoff, self.offer, check_in, proving)
        return highs.solve_milp(task) if settings.name == "HIGHS" else by_name.solve_milp(settings.name, task)

    def run(self, separators: Sequence[Separator], on_bound: OnBound) -> float:
        matrices, bound, cutoff = self.formulation.matrices, 0.0, self.incumbent.cutoff
        if separators:
            matrices, bound = tightened(self.formulation, separators, self.typical, cutoff, self.seconds_left)
            bound = min(bound, cutoff)
        while bound < self.incumbent.cutoff and not self.off_scale and self.seconds_left() > 0:
            on_bound(self.trusted(bound))
            answer = self._solve(matrices, on_bound)
            bound = max(bound, answer.bound)
            if answer.values is None or not self.offer(answer.values) or not answer.finished:
                break
            self.excluded.add(self.formulation.layout(answer.values))
            matrices = _without(matrices, self.formulation.choices(answer.values))
        return self.trusted(bound)


def solve_sub_mip(
    domains: Domains,
    incumbent: Incumbent,
    seconds: float,
    separators: Sequence[Separator],
    on_bound: OnBound = lambda bound: None,
    polishing: bool = False,
) -> float:
    """Offer the best designs among the options, and return a bound on them all that is at most the cutoff.

    The solver sees a relaxation, so its optimum may be a little cheaper than any real design. Such a layout
    is sized exactly, then excluded, and the rest is solved again. `polishing` wants designs only.
    """
    deadline = time.monotonic() + min(seconds, incumbent.remaining)
    while True:
        settling = _Settling(domains, incumbent, deadline, polishing)
        bound = settling.run(separators, on_bound)
        if not settling.off_scale or settling.seconds_left() <= 0:
            return bound
