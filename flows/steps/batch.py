"""Solving many scenarios side by side, each as a Prefect task."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from flows.processes.children import cores
from flows.processes.cluster import dask_solvers
from flows.processes.solvers import Listener, Solve, Solvers, local_solvers
from flows.reuse.ledger import Ledger
from flows.steps.budget import Budget
from flows.steps.request import RunOptions
from flows.steps.scenario import solve_scenario
from flows.steps.tasks import perform
from flows.steps.watching import watcher
from model.problem.design import COMPILING, Layout, Solution
from model.problem.job import Job
from transforms.output.results import Row, scenario_row
from transforms.study.loading import Scenario

_LEAST_SECONDS = 0.5
Start = Layout | Callable[[Scenario], Layout | None] | None


@dataclass
class Extras:
    """What a plan has found beyond each scenario's design."""

    tables: dict[str, list[Row]] = field(default_factory=dict)
    columns: dict[str, Row] = field(default_factory=dict)  # by scenario
    run: Row = field(default_factory=dict)


class Batch:
    """Solves scenarios that have no answer yet. Its solvers start when needed, and stay while their number suits."""

    def __init__(self, ledger: Ledger, options: RunOptions, stack: ExitStack) -> None:
        self.ledger, self.options, self._stack = ledger, options, stack
        self._solvers: Solvers | None = None
        self.asked: dict[Scenario, None] = {}
        self.extras = Extras()
        self.budget: Budget | None = None

    def solvers(self, most: int | None = None) -> Solvers:
        workers, address = self.options.workers or cores(), self.options.dask
        count = min(workers, most or workers)
        if self._solvers is None or (not address and self._solvers.count != count):
            self._stack.close()
            solvers = dask_solvers(address, self.options.workers) if address else local_solvers(count)
            self._solvers = self._stack.enter_context(solvers)
        return self._solvers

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
        solvers, kept = self.solvers(len(waiting)), (1 - share) * self.budget.remaining() if self.budget else 0.0

        def solve(position: int) -> None:
            scenario, inputs = waiting[position], self.ledger.inputs
            seconds = inputs.study.solver.time_limit
            if self.budget:  # an even part of what the solves before it have left
                rounds = math.ceil((len(waiting) - position) / solvers.at_once)
                seconds = min(seconds, max((self.budget.remaining() - kept) / rounds, _LEAST_SECONDS))
            layout = (start(scenario) if callable(start) else start) or self.ledger.previous_layout(scenario)
            verdict = solve_scenario(inputs, scenario, partial(self.timed, solvers.solve), layout, seconds)
            self.ledger.enter(scenario, verdict.solution)
            watcher.get().solved(scenario_row(inputs, scenario, verdict))

        self._as_tasks(
            [scenario.name for scenario in waiting], solve, solvers.at_once if self.budget else solvers.count
        )

    def _as_tasks(self, titles: Sequence[str], work: Callable[[int], None], count: int) -> None:
        """Only a few tasks exist at a time, so that memory does not grow with the grid."""
        task, room = perform.with_options(name="solve"), threading.Semaphore(2 * count)
        running: list[Any] = []
        with ThreadPoolTaskRunner[Any](max_workers=count) as runner, ExitStack() as on_fault:
            on_fault.callback(self._stack.close)  # or the runner would wait for every solve in hand
            for position, title in enumerate(titles):
                room.acquire()
                running = [future for future in running if not _is_done(future)]
                running.append(runner.submit(task, {"title": title, "work": partial(work, position)}))
                running[-1].wrapped_future.add_done_callback(lambda _: room.release())
            for future in running:
                future.result()
            on_fault.pop_all()


def _is_done(future: Any) -> bool:
    """Raises what the task raised: a full disk or a lost cluster ends the run."""
    if done := bool(future.wrapped_future.done()):
        future.result()
    return done


Plan = Callable[[Batch], Sequence[Scenario]]  # solves scenarios, and returns those to publish


def every_scenario(batch: Batch) -> Sequence[Scenario]:
    scenarios = batch.ledger.inputs.study.scenarios
    batch.solve(scenarios)
    return scenarios
