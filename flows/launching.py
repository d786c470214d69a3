"""Starting a run from this process. Prefect is imported only once the settings are known to be sound."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from flows.watching import watcher
from transforms.inputs import read_inputs
from transforms.study import Study
from warehouse.store import Warehouse

if TYPE_CHECKING:
    from flows.batch import Plan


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


def launch(study: Study, order: Order, plan: "Plan | None" = None) -> Outcome:
    if any(finding.severity == "error" for finding in study.findings):
        read_inputs(study)  # raises, with the tables' errors too
    order.warehouse.check_format()
    watcher.get().step("Starting Prefect")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # the watcher does the talking
    from flows.prefect_session import prefect_session

    with prefect_session():
        from flows.study_flow import run_as_flow

        return run_as_flow(study, order, plan)
