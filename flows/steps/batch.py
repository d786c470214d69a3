"""Solving many scenarios side by side, each as a Prefect task."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from flows.processes.children import cores
from flows.processes.cluster import dask_solvers
from flows.processes.solvers import Solvers, local_solvers
from flows.reuse.ledger import Ledger
from flows.steps.request import RunOptions
from flows.steps.scenario import solve_scenario
from flows.steps.tasks import perform
from flows.steps.watching import watcher
from model.problem.design import Layout
from transforms.output.results import scenario_row
from transforms.study.loading import Scenario


class Batch:
    """Solves scenarios that have no answer yet. Its solvers start when needed, and stay while their number suits."""

    def __init__(self, ledger: Ledger, options: RunOptions, stack: ExitStack) -> None:
        self.ledger, self._options, self._stack = ledger, options, stack
        self._solvers: Solvers | None = None
        self.asked: dict[Scenario, None] = {}

    def solve(self, scenarios: Sequence[Scenario], start: Layout | None = None) -> None:
        """Without a start, each scenario has its design from the last run."""
        self.asked |= dict.fromkeys(scenarios)
        waiting = [scenario for scenario in scenarios if not self.ledger.has(scenario)]
        watcher.get().solving(len(waiting), len(scenarios) - len(waiting))
        if not waiting:
            return
        workers, address = self._options.workers, self._options.dask
        count = min(workers or cores(), len(waiting))
        if self._solvers is None or (not address and self._solvers.count != count):
            self._stack.close()
            self._solvers = self._stack.enter_context(
                dask_solvers(address, workers) if address else local_solvers(count)
            )
        solvers = self._solvers
        # Only a few tasks exist at a time, so that memory does not grow with the grid.
        task, room = perform.with_options(name="solve"), threading.Semaphore(2 * solvers.count)
        running: list[Any] = []
        with ThreadPoolTaskRunner[Any](max_workers=solvers.count) as runner, ExitStack() as on_fault:
            on_fault.callback(self._stack.close)  # or the runner would wait for every solve in hand
            for scenario in waiting:
                room.acquire()
                running = [future for future in running if not _is_done(future)]
                running.append(
                    runner.submit(
                        task, {"title": scenario.name, "work": partial(self._solve, scenario, solvers, start)}
                    )
                )
                running[-1].wrapped_future.add_done_callback(lambda _: room.release())
            for future in running:
                future.result()
            on_fault.pop_all()

    def _solve(self, scenario: Scenario, solvers: Solvers, start: Layout | None) -> None:
        inputs = self.ledger.inputs
        verdict = solve_scenario(inputs, scenario, solvers.solve, start or self.ledger.previous_layout(scenario))
        self.ledger.enter(scenario, verdict.solution)
        watcher.get().solved(scenario_row(inputs, scenario, verdict))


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
