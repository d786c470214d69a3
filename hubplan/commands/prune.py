"""hubplan prune"""

from pathlib import Path

from hubplan.terminal import answer
from transforms.common.findings import counted
from warehouse.query import no_results
from warehouse.store import Warehouse


def prune_command(folder: Path, study: str | None, keep: int | None, days: float | None, dry_run: bool) -> None:
    warehouse = Warehouse(folder)
    warehouse.check_format()
    if not warehouse.runs(study):
        raise no_results(warehouse, study)
    old = warehouse.old_runs(keep or (10 if days is None else 1), days or 0.0, study)
    staying = len(warehouse.runs(study)) - len(old)
    for run in old:
        answer(f"{run.parent.name} {run.name}")
        if not dry_run:
            warehouse.remove(run)
    answer(f"{'Would remove' if dry_run else 'Removed'} {counted(len(old), 'run')}, leaving {staying:,}.")
