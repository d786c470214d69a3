"""Starting a run from this process. Prefect is slow to import and to start, so both wait until they are needed."""

import os
from contextlib import closing, suppress
from contextvars import copy_context

from flows.reuse.ledger import Ledger
from flows.runtime.pool import Pool
from flows.runtime.private_server import PrivateServer, has_own_server
from flows.steps.batch import Plan
from flows.steps.request import Outcome, RunOptions
from flows.steps.steps import FirstLook, WorkToDo
from flows.steps.watching import Watcher, watcher
from flows.study_flow import read, solve_and_publish, turn_of
from transforms.deriving.inputs import read_inputs
from transforms.study.study import Study


def launch(study: Study, options: RunOptions, plan: Plan | None = None) -> Outcome:
    if any(finding.severity == "error" for finding in study.findings):
        read_inputs(study)  # raises, with the tables' errors too
    options.warehouse.check_format()
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # the watcher does the talking
    return (_on_own_server if has_own_server() else _on_private_server)(study, options, plan)


def _on_own_server(study: Study, options: RunOptions, plan: Plan | None) -> Outcome:
    from flows.orchestrated import as_flow, run_study
    from flows.runtime.session import own_session

    with own_session():
        return as_flow(study.name, lambda: run_study(study, options, plan))


def _on_private_server(study: Study, options: RunOptions, plan: Plan | None) -> Outcome:
    """Nobody sees its history, so the reading need not wait for it, and a run with nothing to do needs none."""
    server, pool = options.server or PrivateServer(), Pool(options.workers, options.dask)
    with closing(server), turn_of(study, options.warehouse), closing(pool):
        if options.force or not options.warehouse.runs(study.name):
            server.start()
        ledger = read(study, options, FirstLook())
        with suppress(WorkToDo):
            return copy_context().run(_quietly, ledger, plan, pool)
        watcher.get().step("Starting Prefect")
        server.start()
        from flows.orchestrated import as_flow
        from flows.runtime.session import private_session
        from flows.steps.tasks import Tasks

        with private_session(server):
            return as_flow(study.name, lambda: solve_and_publish(ledger, plan, pool, Tasks(study.name)))


def _quietly(ledger: Ledger, plan: Plan | None, pool: Pool) -> Outcome:
    """If there is solving to do, this leaves the solvers starting."""
    watcher.set(Watcher())
    return solve_and_publish(ledger, plan, pool, FirstLook())
