"""Starting a run from this process. Prefect is imported only once the settings are known to be sound."""

import importlib
import os
from typing import TYPE_CHECKING

from flows.steps.request import Outcome, RunOptions
from flows.steps.watching import watcher
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import Study

if TYPE_CHECKING:
    from flows.steps.batch import Plan


def launch(study: Study, options: RunOptions, plan: "Plan | None" = None) -> Outcome:
    if any(finding.severity == "error" for finding in study.findings):
        read_inputs(study)  # raises, with the tables' errors too
    options.warehouse.check_format()
    watcher.get().step("Starting Prefect")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # the watcher does the talking
    from flows.server.session import prefect_session

    with prefect_session(meanwhile=lambda: importlib.import_module("flows.study_flow")):
        from flows.study_flow import run_as_flow

        return run_as_flow(study, options, plan)
