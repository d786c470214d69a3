"""The record of every run that was started, whatever came of it. Each attempt is one small JSON file."""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout

from warehouse.disk import write_whole
from warehouse.store import Warehouse, folder_name

AttemptOutcome = Literal["published", "unchanged", "held", "failed"]

_UNDER_WAY = "The run is under way."
_CUT_SHORT = "The run was interrupted or killed. Finished scenarios are kept, and the next run resumes."


@dataclass(frozen=True)
class Attempt:
    """One start of a run. Times are ISO text, in UTC."""

    study: str
    started_at: str
    study_file: str
    outcome: AttemptOutcome | None = None  # None while it is under way
    message: str = _UNDER_WAY
    run_id: str | None = None  # the study's latest run, if the attempt got as far as having one
    finished_at: str | None = None
    notify: list[str] = field(default_factory=list)  # only entries that are one `${NAME}`, and so hold no secret


class AttemptRecord:
    """The file of an attempt that is under way."""

    def __init__(self, path: Path, attempt: Attempt) -> None:
        self._path = path
        self._attempt = attempt
        self._write(attempt)

    def finish(self, outcome: AttemptOutcome, message: str, run_id: str | None = None) -> None:
        now = datetime.now(UTC).isoformat()
        self._write(replace(self._attempt, outcome=outcome, message=message, run_id=run_id, finished_at=now))

    def _write(self, attempt: Attempt) -> None:
        write_whole(self._path, json.dumps(asdict(attempt)).encode())


@contextmanager
def recording(warehouse: Warehouse, attempt: Attempt) -> Iterator[AttemptRecord]:
    """Record an attempt for the length of the block. If it is never finished, it reads as `failed` afterwards.

    A lock beside the file tells readers that the run is alive. The system frees it however the process ends.
    """
    warehouse.create()
    folder = warehouse.root / "attempts" / folder_name(attempt.study)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{datetime.fromisoformat(attempt.started_at):%Y%m%d-%H%M%S-%f}-{uuid.uuid4().hex[:6]}.json"
    try:
        with FileLock(_lock_of(path)):
            yield AttemptRecord(path, attempt)
    finally:
        with suppress(OSError):
            _lock_of(path).unlink()


def read_attempts(warehouse: Warehouse) -> list[Attempt]:
    """Every attempt, oldest first."""
    paths = sorted(warehouse.root.glob("attempts/*/[0-9]*.json"), key=lambda path: path.name)
    return [attempt for attempt in map(_read, paths) if attempt]


def latest_attempts(warehouse: Warehouse) -> list[Attempt]:
    """The last attempt of each study."""
    paths = [max(folder.glob("[0-9]*.json"), default=None) for folder in sorted(warehouse.root.glob("attempts/*"))]
    return [attempt for path in paths if path and (attempt := _read(path))]


def last_study_file(warehouse: Warehouse, study: str) -> Path | None:
    """The study.yaml of the last attempt that ended with a run of the study, published or unchanged."""
    paths = sorted((warehouse.root / "attempts" / folder_name(study)).glob("[0-9]*.json"), reverse=True)
    return next((Path(attempt.study_file) for attempt in map(_read, paths) if attempt and attempt.run_id), None)


def _lock_of(path: Path) -> Path:
    return path.with_suffix(".lock")


def _is_alive(path: Path) -> bool:
    if not _lock_of(path).exists():
        return False
    try:
        with FileLock(_lock_of(path), blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # the warehouse is read-only for this user
        return False


def _read(path: Path) -> Attempt | None:
    """None if the file is damaged."""
    is_alive = _is_alive(path)  # asked first, or a run that ended in between would read as killed
    try:
        attempt = Attempt(**json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    if attempt.outcome is None and not is_alive:
        return replace(attempt, outcome="failed", message=_CUT_SHORT)
    return attempt
