"""Telling, without reading a table, that a run would find nothing to do.

The guard compares a hash of all that the run depends on with the one that was stored when the last run ended.
Whenever it is in doubt it lets the flow run, which decides by the tables' contents.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, date, datetime
from pathlib import Path

from flows.outcome import Outcome
from flows.requests import Request
from report.page import report_path
from transforms.common.findings import Finding, InputError, Place
from transforms.output.records import REUSABLE
from transforms.sources.fetching import Fetched, local_files, paths_of
from transforms.study.study import Study
from warehouse.attempts import last_study_file
from warehouse.checkpoints import CheckpointStore
from warehouse.disk import write_whole
from warehouse.query import records
from warehouse.store import Warehouse

_PACKAGES = ("flows", "hubplan", "model", "report", "transforms", "warehouse")


class Guard:
    """The guard of one request. It hashes the sources as it is made, so make it before the flow reads them."""

    def __init__(self, request: Request, study: Study, warehouse: Warehouse) -> None:
        warehouse.check_format()
        self._study = study
        self._warehouse = warehouse
        self._record = warehouse.work_folder(study.name) / "guard.json"
        self._stamps = _stamps(_source_files(study) or [])
        self._fingerprint = _fingerprint(request, study, warehouse)

    def unchanged_outcome(self) -> Outcome | None:
        """The outcome of a run that has nothing to do. None if there may be something."""
        latest = self._warehouse.latest(self._study.name)
        if self._fingerprint is None or not latest or not CheckpointStore(self._warehouse, self._study.name).is_empty():
            return None
        if last_study_file(self._warehouse, self._study.name) != self._study.file.resolve():
            return None  # another folder may share the history, which the flow warns of
        try:
            stored = json.loads(self._record.read_bytes())
            if stored["fingerprint"] != self._fingerprint or stored["outputs"] != self._outputs(latest[0]):
                return None
            if stored["fresh_until"] and datetime.now(UTC).date() > date.fromisoformat(stored["fresh_until"]):
                return None
            findings = tuple(Finding(**row | {"place": Place(**row["place"])}) for row in stored["findings"])
        except (OSError, ValueError, TypeError, KeyError):  # there is no record, or it is damaged
            return None
        return Outcome(latest[0], published=False, findings=findings)

    def remember(self, outcome: Outcome) -> None:
        """Store the fingerprint, if running the same request again could only give the same outcome."""
        if self._fingerprint is None or self._stamps != _stamps(_source_files(self._study) or []):
            return  # a file that changed during the run may have been read in either state
        statuses = records([outcome.run], "SELECT DISTINCT record ->> 'status' AS status FROM solves")
        if any(row["status"] not in REUSABLE for row in statuses):
            return
        stored = {
            "fingerprint": self._fingerprint,
            "outputs": self._outputs(outcome.run),
            "fresh_until": outcome.fresh_until.isoformat() if outcome.fresh_until else None,
            "findings": [asdict(finding) for finding in outcome.findings],
        }
        with suppress(OSError):  # the next run is then only slower
            write_whole(self._record, json.dumps(stored).encode())

    def _outputs(self, run: Path) -> str:
        """A hash that changes if a file of the run, or its report, is removed or written to."""
        return _hash([run.name, _stamps([*sorted(run.rglob("*.*")), report_path(self._warehouse, run)])])


def _source_files(study: Study) -> list[Path] | None:
    """Every file that the study is read from. None if it has a source that is not a local file."""
    tables = local_files(study)
    return None if tables is None else [study.file, *tables]


def _fingerprint(request: Request, study: Study, warehouse: Warehouse) -> str | None:
    """A hash of the request, the sources, the stored runs that it may draw on, and hubplan's own code."""
    files = _source_files(study)
    if files is None:
        return None
    code = [path for package in _PACKAGES for path in sorted((Path(__file__).parents[1] / package).rglob("*.py"))]
    try:
        contents = [(str(path.resolve()), _hash_of_file(path)) for path in files]
        # Variables and links can make two tables swap their files.
        by_table = [list(map(str, paths_of(study, name, source, Fetched()))) for name, source in study.sources.items()]
        # A file that appears beside them can be a second copy of a table, or a misspelled one.
        beside = sorted((path.name, str(path.resolve())) for path in study.folder.iterdir() if path.is_file())
        version = [_hash_of_file(path) for path in code]
    except (OSError, InputError):
        return None
    asked = {name: value for name, value in vars(request).items() if name != "study"}
    return _hash([asked, study.document.content, contents, by_table, beside, _other_runs(study, warehouse), version])


def _other_runs(study: Study, warehouse: Warehouse) -> list[str]:
    """The ids of the other studies' runs from which this one may take networks or answers."""
    own = warehouse.runs(study.name)
    if any(isinstance(scenario.parameters.built, str) for scenario in study.scenarios):
        return [run.name for run in warehouse.runs() if run not in own]
    if study.derived_from:
        related = [*warehouse.latest(study.derived_from), *warehouse.latest(f"{study.derived_from}-robust")]
        return [run.name for run in related if run not in own]
    return []


def _stamps(paths: list[Path]) -> list[tuple[str, int, int] | None]:
    """Each file's name, size and time of last change."""
    stamps: list[tuple[str, int, int] | None] = []
    for path in paths:
        try:
            status = path.stat()
            stamps.append((path.name, status.st_size, status.st_mtime_ns))
        except OSError:
            stamps.append(None)
    return stamps


def _hash_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _hash(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
