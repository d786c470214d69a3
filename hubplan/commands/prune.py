"""The command `hubplan prune`, which removes old runs from a warehouse."""

import re
from contextlib import suppress
from pathlib import Path

from hubplan.terminal import answer
from report.picking import RUN_ID
from transforms.common.findings import counted
from warehouse.attempts import latest_attempts
from warehouse.integrity import damaged_files
from warehouse.query import no_results, records
from warehouse.store import Warehouse

_KEPT_BY_DEFAULT = 10  # runs of each study, where neither a count nor an age is given
_YAML_COMMENT = re.compile(r"(?m)(^|\s)#.*")


def prune_command(folder: Path, study: str | None, keep: int | None, days: float | None, dry_run: bool) -> None:
    """Remove the runs that are neither among a study's last `keep` nor younger than `days`.

    A run that a study's `built` names stays, and so does each study's last intact run.
    """
    warehouse = Warehouse(folder)
    warehouse.check_format()
    if not warehouse.runs(study):
        raise no_results(warehouse, study)
    if not keep:
        keep = _KEPT_BY_DEFAULT if days is None else 1
    old = warehouse.old_runs(keep, days or 0.0, study)
    reasons = _last_intact_runs(warehouse) | _named_runs(warehouse) if old else {}
    removed = [run for run in old if run.name not in reasons]
    staying = len(warehouse.runs(study)) - len(removed)
    for run in old:
        if run.name in reasons:
            answer(f"Keeping {run.parent.name} {run.name}, since {reasons[run.name]}.")
            continue
        answer(f"{run.parent.name} {run.name}")
        if not dry_run:
            warehouse.remove(run)
    verb = "Would remove" if dry_run else "Removed"
    answer(f"{verb} {counted(len(removed), 'run')}, leaving {staying:,}.")


def _last_intact_runs(warehouse: Warehouse) -> dict[str, str]:
    """The id of each study's last run that is not damaged, with the reason to keep it if that is not the latest."""
    reasons = {}
    for latest in warehouse.latest():
        runs = [run for run in warehouse.runs() if run.parent == latest.parent]
        intact = next((run for run in reversed(runs) if not damaged_files(run)), latest)
        reasons[intact.name] = "the later runs are damaged"
    return reasons


def _named_runs(warehouse: Warehouse) -> dict[str, str]:
    """The ids of the runs that studies name, each with the reason to keep it.

    A study.yaml is searched as text, so one with an error in it still protects its runs. Where a study has moved or is
    on another machine, its latest run tells what it named.
    """
    named: dict[str, str] = {}
    intact = [run for run in warehouse.latest() if not damaged_files(run)]
    if intact:
        for row in records(intact, "SELECT study, concat_ws(' ', built_from, base) AS text FROM runs"):
            named |= dict.fromkeys(RUN_ID.findall(row["text"]), f"the study {row['study']} names it")

    known = [Path(attempt.study_file) for attempt in latest_attempts(warehouse)]
    nearby = [*Path().glob("study.y*ml"), *Path().glob("*/study.y*ml")]
    for file in (*known, *nearby):
        with suppress(OSError):
            text = file.read_bytes().replace(b"\0", b"").decode("ascii", "replace")  # which reads UTF-16 too
            named |= dict.fromkeys(RUN_ID.findall(_YAML_COMMENT.sub("", text)), f"{file} names it")
    return named
