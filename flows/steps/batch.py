"""Solving many scenarios side by side."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from flows.reuse.ledger import Ledger
from flows.runtime.pool import Pool
from flows.runtime.solvers import Listener, Solve
from flows.steps.budget import Budget
from flows.steps.scenario import solve_scenario
from flows.steps.steps import Steps
from flows.steps.watching import watcher
from model.problem.design import COMPILING, Layout, Solution
from model.problem.job import Job
from transforms.output.results import Row, scenario_row
from transforms.study.study import Scenario

_LEAST_SECONDS = 0.5
Start = Layout | Callable[[Scenario], Layout | None] | None


@dataclass
class Extras:
    """What a plan has found beyond each scenario's design."""

    tables: dict[str, list[Row]] = field(default_factory=dict)
    columns: dict[str, Row] = field(default_factory=dict)  # by scenario
    run: Row = field(default_factory=dict)


class Batch:
    """Solves scenarios that have no answer yet."""

    def __init__(self, ledger: Ledger, pool: Pool, steps: Steps) -> None:
        self.ledger, self.pool, self.steps = ledger, pool, steps
        self.asked: dict[Scenario, None] = {}
        self.statuses: set[str] = set()  # of its solves
        self.extras = Extras()
        self.budget: Budget | None = None

    def timed(self, solve: Solve, job: Job, listener: Listener) -> Solution:
        """A solve whose wait for the compiler is not taken from the budget."""
        started, heard = time.monotonic(), set[str]()
        solution = solve(job, lambda best: (heard.add(best.message), listener(best)))  # type: ignore[func-returns-value]
        if self.budget and COMPILING in heard:
            self.budget.excuse(started, time.monotonic() - solution.seconds)
        return solution

    def solve(self, scenarios: Sequence[Scenario], start: Start = None, share: float = 1.0) -> None:
        """Without a start, each scenario has its design from the last run. `share` is of what is left of the budget."""
        self.asked |= dict.fromkeys(scenarios)
        waiting = [scenario for scenario in scenarios if not self.ledger.has(scenario)]
        watcher.get().solving(len(waiting), len(scenarios) - len(waiting))
        if not waiting:
            return
        solvers = self.pool.solvers(len(waiting))
        kept = (1 - share) * self.budget.remaining() if self.budget else 0.0

        def solve(position: int) -> None:
            scenario, inputs = waiting[position], self.ledger.inputs
            seconds = inputs.study.solver.time_limit
            if self.budget:  # an even part of what the solves before it have left
                rounds = math.ceil((len(waiting) - position) / solvers.at_once)
                seconds = min(seconds, max((self.budget.remaining() - kept) / rounds, _LEAST_SECONDS))
            layout = (start(scenario) if callable(start) else start) or self.ledger.previous_layout(scenario)
            verdict = solve_scenario(inputs, scenario, partial(self.timed, solvers.solve), layout, seconds)
            self.ledger.enter(scenario, verdict.solution)
            self.statuses.add(verdict.solution.status)
            watcher.get().solved(scenario_row(inputs, scenario, verdict))

        count = solvers.at_once if self.budget else solvers.count
        self.steps.solve_each([scenario.name for scenario in waiting], solve, count, self.pool.close)


Plan = Callable[[Batch], Sequence[Scenario]]  # solves scenarios, and returns those to publish


def every_scenario(batch: Batch) -> Sequence[Scenario]:
    scenarios = batch.ledger.inputs.study.scenarios
    batch.solve(scenarios)
    return scenarios
