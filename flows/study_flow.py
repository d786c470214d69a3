"""The main job as Prefect flows: ingest, validate, derive, solve every scenario, publish."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from flows.children import cores
from flows.history import check_against_last_run
from flows.publishing import publish_run
from flows.scenario import solve_scenario
from flows.solvers import Solve, local_solvers
from flows.steps import perform, step
from flows.watching import watcher
from model.verdict import Verdict
from transforms.ingest import ingest
from transforms.inputs import Inputs, derive_inputs
from transforms.results import scenario_row
from transforms.study import Scenario, load_study
from transforms.validate import validate
from transforms.workspace import open_workspace
from warehouse.store import Warehouse


@dataclass(frozen=True)
class Published:
    folder: Path


def _solve(inputs: Inputs, scenario: Scenario, solver: Solve) -> Verdict:
    verdict = solve_scenario(inputs, scenario, solver)
    watcher.get().solved(scenario_row(scenario, inputs.study.solver, verdict))
    return verdict


@flow(name="refresh-and-solve", persist_result=False)
def refresh_and_solve(
    study: str = "north-iran", warehouse: str = "data/warehouse", workers: int | None = None
) -> Published:
    started, watch, store = datetime.now(UTC), watcher.get(), Warehouse(Path(warehouse))
    workspace = open_workspace(load_study(study))
    count = min(workers or cores(), len(workspace.study.scenarios))
    with local_solvers(count) as solver:
        watch.step("Reading the tables")
        step("ingest", lambda: ingest(workspace))
        step("validate", lambda: validate(workspace))
        inputs = step("derive", lambda: derive_inputs(workspace))
        check_against_last_run(inputs, store)
        watch.found(inputs.findings)
        store.create()
        watch.solving(len(inputs.study.scenarios))
        solve = perform.with_options(name="solve")
        with ThreadPoolTaskRunner[Any](max_workers=count) as runner:
            futures = [
                runner.submit(solve, {"title": scenario.name, "work": partial(_solve, inputs, scenario, solver)})
                for scenario in inputs.study.scenarios
            ]
            verdicts: list[Any] = [future.result() for future in futures]
    watch.step("Publishing")
    return Published(step("publish", lambda: publish_run(store, inputs, verdicts, started)))
