"""The main job as a Prefect flow: ingest, validate, derive, solve what has changed, publish."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from flows.children import cores
from flows.cluster import dask_solvers
from flows.history import check_against_last_run
from flows.ledger import Ledger
from flows.publishing import publish_run
from flows.reporting import attach_artifacts, cancelled_on_interrupt
from flows.scenario import solve_scenario
from flows.solvers import Solvers, local_solvers
from flows.steps import perform, step
from flows.watching import watcher
from transforms.ingest import ingest
from transforms.inputs import Inputs, derive_inputs
from transforms.results import scenario_row
from transforms.study import Scenario, Study
from transforms.validate import validate
from transforms.workspace import Workspace, open_workspace
from warehouse.store import Warehouse


@dataclass(frozen=True)
class Order:
    """Where a run goes, and who solves it."""

    warehouse: Warehouse
    workers: int | None = None
    dask: str | None = None
    force: bool = False


@dataclass(frozen=True)
class Outcome:
    run: Path  # the study's latest
    published: bool  # False if nothing had changed
    previous: Path | None
    changed_tables: list[str]


class Batch:
    """Solves scenarios that have no answer yet. Its solvers start when the first is needed, and only once."""

    def __init__(self, ledger: Ledger, order: Order, stack: ExitStack) -> None:
        self.ledger, self._order, self._stack = ledger, order, stack
        self._solvers: Solvers | None = None

    def solve(self, scenarios: Sequence[Scenario]) -> None:
        waiting = [scenario for scenario in scenarios if not self.ledger.has(scenario)]
        watcher.get().solving(len(waiting), len(scenarios) - len(waiting))
        if not waiting:
            return
        workers, address = self._order.workers, self._order.dask
        solvers = self._solvers = self._solvers or self._stack.enter_context(
            dask_solvers(address, workers) if address else local_solvers(min(workers or cores(), len(waiting)))
        )
        # Only a few tasks exist at a time, so that memory does not grow with the grid.
        task, room = perform.with_options(name="solve"), threading.Semaphore(2 * solvers.count)
        running: list[Any] = []
        with ThreadPoolTaskRunner[Any](max_workers=solvers.count) as runner, ExitStack() as on_fault:
            on_fault.callback(self._stack.close)  # or the runner would wait for every solve in hand
            for scenario in waiting:
                room.acquire()
                running = [future for future in running if not _is_done(future)]
                running.append(
                    runner.submit(task, {"title": scenario.name, "work": partial(self._solve, scenario, solvers)})
                )
                running[-1].wrapped_future.add_done_callback(lambda _: room.release())
            for future in running:
                future.result()
            on_fault.pop_all()

    def _solve(self, scenario: Scenario, solvers: Solvers) -> None:
        inputs = self.ledger.inputs
        verdict = solve_scenario(inputs, scenario, solvers.solve, self.ledger.previous_layout(scenario))
        self.ledger.enter(scenario, verdict.solution)
        watcher.get().solved(scenario_row(scenario, inputs.study.solver, verdict))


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


def _ingested(study: Study) -> Workspace:
    ingest(workspace := open_workspace(study))
    return workspace


def _read(study: Study, warehouse: Warehouse) -> Inputs:
    watcher.get().step("Reading the tables")
    workspace = step("ingest", lambda: _ingested(study))
    step("validate", lambda: validate(workspace))
    inputs = step("derive", lambda: derive_inputs(workspace))
    check_against_last_run(inputs, warehouse)
    watcher.get().found(inputs.findings)
    return inputs


def run_study(study: Study, order: Order, plan: Plan = every_scenario) -> Outcome:
    """The body of every flow."""
    watch, warehouse = watcher.get(), order.warehouse
    waiting = partial(watch.step, f"Another run of {study.name} is using this warehouse; waiting for it to end")
    with cancelled_on_interrupt(), warehouse.turn(study.name, waiting):
        started = datetime.now(UTC)
        ledger = Ledger(_read(study, warehouse), warehouse, order.force)
        with ExitStack() as stack:
            scenarios = plan(Batch(ledger, order, stack))
        previous = ledger.last.folder if ledger.last else None
        if previous is None or ledger.has_news(scenarios):
            watch.step("Publishing")
            run = step("publish", lambda: publish_run(warehouse, ledger, scenarios, started))
            outcome = Outcome(run, True, previous, ledger.changed_tables())
        else:
            outcome = Outcome(previous, False, None, [])
        ledger.close()
    attach_artifacts(outcome.run, outcome.published, ledger.inputs)
    return outcome


def run_as_flow(study: Study, order: Order, plan: Plan = every_scenario) -> Outcome:
    """For a caller in this process, who has more than plain data to pass."""

    @flow(
        name="hubplan-run",
        flow_run_name=run_name(study.name).replace("{", "{{").replace("}", "}}"),
        persist_result=False,
    )
    def run() -> Outcome:
        return run_study(study, order, plan)

    return run()


def run_name(study: str) -> str:
    return f"{Path(study).name or study} {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
