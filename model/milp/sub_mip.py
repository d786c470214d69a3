"""Solving a sub-MIP, which is the MILP over some domains. No solution is trusted before it has been sized exactly."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from model.milp.cuts import Separator
from model.milp.formulation import formulate
from model.milp.rounds import tighten
from model.problem.arrays import Floats, Ints
from model.problem.design import Layout
from model.solvers import by_name, highs
from model.solvers.conditioning import conditioned, cost_unit
from model.solvers.task import Matrices, MilpResult, MilpTask
from model.state.domains import Domains
from model.state.incumbent import Incumbent

OnBound = Callable[[float], object]

# Money is scaled for a typical cost. A design this many times cheaper is lost in the solver's tolerances, and one
# this many times dearer may use a cost that was lowered. The validity of a bound rests on this limit.
_OFF_SCALE = 100


def exclude_layout(matrices: Matrices, columns: Ints) -> Matrices:
    """Add the no-good cut that removes one layout, given the columns at 1 that determine it.

    At least one of those binaries chi must change:

        sum of (1 - chi) >= 1  (36)
    """
    row = np.zeros((1, len(matrices.cost)))
    row[0, columns] = 1
    return matrices.with_rows(sparse.csr_array(row), np.array([len(columns) - 1.0]))


def _typical_cost(incumbent: Incumbent, domains: Domains) -> float:
    """Return the cost for which money is scaled, which is never 0.

    Without a design to go by, it is a guess: cheap hubs that make up the counts, and a short trip for each node.
    """
    if incumbent.best:
        return incumbent.cost or 1.0
    costing = incumbent.costing
    hub_count = costing.instance.small_hubs[0] + 1
    guess = hub_count * np.quantile(costing.fixed_cost[domains.level], 0.25, method="lower")

    collect_cost = costing.access_cost[0]
    cheapest_trips = np.where((collect_cost > 0) & domains.collect, collect_cost, np.inf).min(axis=1)
    cheapest_trips = cheapest_trips[np.isfinite(cheapest_trips)]
    if len(cheapest_trips) > 0:
        guess += len(cheapest_trips) * np.median(cheapest_trips)
    return float(guess) or costing.all_parcels or 1.0


class _SubMip:
    """One attempt at a sub-MIP, with money scaled for one typical cost. `deadline` is a time of `time.monotonic`."""

    def __init__(self, domains: Domains, incumbent: Incumbent, deadline: float) -> None:
        self._domains = domains
        self._incumbent = incumbent
        self._deadline = deadline
        self._formulation = formulate(incumbent.costing, domains)
        self._typical_cost = _typical_cost(incumbent, domains)
        self._excluded: set[Layout] = set()

    def seconds_left(self) -> float:
        """Return the time until the deadline, or 0 if the whole solve is over."""
        return 0.0 if self._incumbent.should_stop() else self._deadline - time.monotonic()

    @property
    def is_off_scale(self) -> bool:
        """Whether the best design's cost is so far from the typical cost that no bound can be believed."""
        if self._incumbent.best is None:
            return False
        return not 1 / _OFF_SCALE <= self._incumbent.cost / self._typical_cost <= _OFF_SCALE

    def _offer(self, values: Floats) -> bool:
        """Offer a solution's layout to the incumbent, and return whether nothing more is to be had from that layout."""
        sized = self._incumbent.offer(self._formulation.layout(values), "the MILP")
        return sized is None or sized.lower_bound >= self._incumbent.cutoff

    def _trusted(self, bound: float) -> float:
        """Turn a bound on the layouts that are not excluded into one on all that were not offered, or 0 if in doubt."""
        best = self._incumbent.best
        if self.is_off_scale or bound < self._typical_cost / _OFF_SCALE:
            return 0.0
        if best and best.design.layout not in self._excluded:
            self._incumbent.check_bound(bound, self._domains, "the MILP")
        return min(bound, self._incumbent.cutoff)

    def _call_solver(self, matrices: Matrices, on_bound: OnBound) -> MilpResult:
        incumbent = self._incumbent

        def report_and_ask_to_stop(bound: float) -> bool:
            on_bound(self._trusted(bound))
            return bound >= incumbent.cutoff or self.is_off_scale or incumbent.should_stop()

        cutoff = incumbent.cutoff
        task = MilpTask(
            matrices=conditioned(matrices, cutoff, self._typical_cost),
            unit=cost_unit(self._typical_cost),
            seconds=self.seconds_left(),
            gap=incumbent.settings.gap * incumbent.tuning.milp.solver_gap_share,
            cutoff=cutoff,
            on_solution=self._offer,
            check_in=report_and_ask_to_stop,
        )
        if incumbent.settings.name == "HIGHS":
            return highs.solve_milp(task)
        return by_name.solve_milp(incumbent.settings.name, task)

    def solve(self, separators: Sequence[Separator], on_bound: OnBound) -> float:
        """Tighten the MILP, and then solve it and exclude its optimum until that can no longer beat the cutoff."""
        incumbent = self._incumbent
        formulation = self._formulation
        matrices = formulation.matrices
        bound = 0.0
        if separators:
            cutoff = incumbent.cutoff
            parameters = incumbent.tuning.milp.cuts
            matrices, bound = tighten(
                formulation, separators, self._typical_cost, cutoff, self.seconds_left, parameters
            )
            bound = min(bound, cutoff)

        while bound < incumbent.cutoff and not self.is_off_scale and self.seconds_left() > 0:
            on_bound(self._trusted(bound))
            answer = self._call_solver(matrices, on_bound)
            bound = max(bound, answer.bound)
            if answer.values is None:
                break
            is_exhausted = self._offer(answer.values)
            if not is_exhausted or not answer.finished:
                break
            self._excluded.add(formulation.layout(answer.values))
            matrices = exclude_layout(matrices, formulation.layout_columns(answer.values))
        return self._trusted(bound)


def solve_sub_mip(
    domains: Domains,
    incumbent: Incumbent,
    seconds: float,
    separators: Sequence[Separator],
    on_bound: OnBound = lambda bound: None,
) -> float:
    """Offer the incumbent the best designs in the domains, and return a lower bound on them, at most the cutoff.

    The solver sees a relaxation, so its optimum may be a little cheaper than any real design. Such a layout is sized
    exactly and then excluded, and the rest is solved again. If a design shows that money was scaled badly, all starts
    afresh.

    `separators` find the cuts that are added first, and `on_bound` hears the lower bound as it rises.
    """
    deadline = time.monotonic() + min(seconds, incumbent.remaining)
    while True:
        sub_mip = _SubMip(domains, incumbent, deadline)
        bound = sub_mip.solve(separators, on_bound)
        if not sub_mip.is_off_scale or sub_mip.seconds_left() <= 0:
            return bound
