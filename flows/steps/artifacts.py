"""What a run shows in the Prefect UI."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from prefect.artifacts import create_table_artifact
from prefect.client.orchestration import get_client
from prefect.runtime import flow_run
from prefect.states import Cancelled

from flows.runtime.interrupts import last_words
from transforms.deriving.inputs import Inputs
from warehouse.query import records
from warehouse.store import folder_name

_MOST_ROWS = 1000


def attach_artifacts(run: Path, published: bool, inputs: Inputs) -> None:
    """Tables rather than Markdown, in which a name from a user's file could be a link."""
    key = folder_name(inputs.study.name).replace("_", "-")
    columns = "scenario, status, total_cost, gap, small_hubs, central_hubs, trucks, reused, message"
    summary = records([run], f"SELECT {columns} FROM scenarios LIMIT {_MOST_ROWS}")
    about = f"Run {run.name}" if published else f"Nothing has changed since run {run.name}"
    create_table_artifact(summary, f"{key}-summary", about)
    warnings = [
        {"where": str(finding.place), "warning": finding.message, "remedy": finding.remedy}
        for finding in inputs.findings
        if finding.severity == "warning"
    ]
    create_table_artifact(warnings[:_MOST_ROWS], f"{key}-warnings", f"Data warnings: {len(warnings)}")


@contextmanager
def cancelled_on_interrupt() -> Iterator[None]:
    """Or the flow run would show as running for ever."""
    identifier = flow_run.id

    def cancel() -> None:
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(identifier, Cancelled(message="Interrupted."), force=True)

    with last_words(cancel):
        yield
