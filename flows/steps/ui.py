"""What tasks show in Prefect's UI: the tables that they make, as assets, and artifacts for people to read.

Artifacts are tables and not Markdown, in which a name from a user's file could become a link.
"""

from collections.abc import Iterable, Sequence

from prefect.artifacts import create_table_artifact
from prefect.assets import Asset
from prefect.context import AssetContext

from flows.outcome import Outcome
from transforms.common.findings import Finding
from warehouse.query import records
from warehouse.store import folder_name

_MOST_ROWS = 1000


def record_assets(study: str, schema: str, tables: Iterable[str]) -> None:
    """Mark tables as made by the running task. `@materialize` would need their names before the study is read."""
    context = AssetContext.get()
    assert context is not None
    prefix = "/".join(filter(None, (f"hubplan://{folder_name(study)}", schema)))
    context.downstream_assets |= {Asset(key=f"{prefix}/{table}") for table in tables}
    context.update_tracked_assets()


def show_warnings(study: str, findings: Sequence[Finding]) -> None:
    """Attach the warnings about the data to the flow run."""
    rows = [
        {"where": str(finding.place), "warning": finding.message, "remedy": finding.remedy}
        for finding in findings
        if finding.severity == "warning"
    ]
    create_table_artifact(rows[:_MOST_ROWS], _artifact_key(study, "warnings"), f"Data warnings: {len(rows)}")


def show_summary(study: str, outcome: Outcome) -> None:
    """Attach a row for each scenario to the flow run."""
    columns = "scenario, status, total_cost, gap, small_hubs, central_hubs, trucks, reused, message"
    rows = records([outcome.run], f"SELECT {columns} FROM scenarios LIMIT {_MOST_ROWS}")
    about = f"Run {outcome.run.name}" if outcome.published else f"Nothing has changed since run {outcome.run.name}"
    create_table_artifact(rows, _artifact_key(study, "summary"), about)


def _artifact_key(study: str, name: str) -> str:
    return f"{folder_name(study).replace('_', '-')}-{name}"
