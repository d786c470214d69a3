"""Where runs are kept. A run is a folder that appears whole, by one rename, and never changes."""

import hashlib
import json
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from warehouse.disk import flush, rename, write_whole

DEFAULT_FOLDER = Path("data/warehouse")
FORMAT = 1
FILE_LIST = "files.txt"  # in a run's folder, so that a file that goes missing is noticed
_RUN_ID = "%Y%m%d-%H%M%S-%f"
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


class WarehouseError(RuntimeError):
    """The warehouse cannot do what was asked. The message says what the user can do."""


def folder_name(study: str) -> str:
    """Return a name for the study's folder that is safe on every file system, and that no other study shares."""
    safe = re.sub(r"[^a-z0-9]+", "-", study.lower()).strip("-")[:60]
    if safe == study and not _RESERVED_ON_WINDOWS.fullmatch(safe):
        return safe
    digest = hashlib.sha256(study.encode(errors="replace")).hexdigest()[:8]
    return f"{safe or 'study'}_{digest}"


@dataclass(frozen=True)
class Warehouse:
    """A folder that holds each study's published runs under `runs/`, and its unpublished work under `work/`."""

    root: Path

    def check_format(self) -> None:
        """Raise WarehouseError if the warehouse exists and this version of hubplan cannot read it."""
        marker = self.root / "warehouse.json"
        try:
            version = int(json.loads(marker.read_text("utf-8"))["format"])
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise WarehouseError(
                f"{marker} cannot be read ({error}). Restore it, or name another --warehouse."
            ) from None
        if version > FORMAT:
            raise WarehouseError(
                f"The warehouse {self.root} has format {version}, which is newer than this hubplan's {FORMAT}. "
                "Upgrade hubplan; nothing was changed."
            )

    def create(self) -> None:
        """Make the warehouse's folder and mark its format, unless that has been done."""
        self.check_format()
        self.root.mkdir(parents=True, exist_ok=True)
        if not (self.root / "warehouse.json").exists():
            write_whole(self.root / "warehouse.json", json.dumps({"format": FORMAT}).encode() + b"\n")

    def runs(self, study: str | None = None) -> list[Path]:
        """Return the folders of a study's runs, or of every study's, oldest first."""
        study_pattern = "*" if study is None else folder_name(study)
        run_pattern = "[0-9]*-*-" + "[0-9]" * 6
        folders = [path for path in self.root.glob(f"runs/{study_pattern}/{run_pattern}") if path.is_dir()]
        return sorted(folders, key=lambda path: path.name)

    def latest(self, study: str | None = None) -> list[Path]:
        """Return the last run of a study, or of each study. The list is empty if there is none."""
        return latest_of(self.runs(study))

    def work_folder(self, study: str) -> Path:
        """The folder of a study's locks, checkpoints and other unpublished work."""
        return self.root / "work" / folder_name(study)

    def _lock(self, study: str, name: str) -> FileLock:
        """Return one of a study's locks, not yet taken. The system drops it when its holder dies, however it does."""
        self.create()
        self.work_folder(study).mkdir(parents=True, exist_ok=True)
        return FileLock(self.work_folder(study) / name)

    @contextmanager
    def study_lock(self, study: str, on_wait: Callable[[], object]) -> Iterator[None]:
        """Lock the study in this warehouse. If another run holds the lock, call `on_wait` and wait for it."""
        lock = self._lock(study, "lock")
        if not _try_to_acquire(lock):
            on_wait()
            lock.acquire(poll_interval=0.2)
        try:
            shutil.rmtree(self.work_folder(study) / "drafts", ignore_errors=True)  # of a run that was killed
            yield
        finally:
            lock.release()

    @contextmanager
    def scheduled_slot(self, study: str) -> Iterator[bool]:
        """Take the study's one slot for a scheduled run. Yield False if another is under way or waiting."""
        lock = self._lock(study, "scheduled")
        try:
            yield _try_to_acquire(lock)
        finally:
            lock.release()

    def old_runs(self, keep: int, days: float = 0.0, study: str | None = None) -> list[Path]:
        """Return the runs that are neither among a study's last `keep` nor younger than `days`, nor its latest."""
        runs_by_study = defaultdict(list)
        for run in self.runs(study):
            runs_by_study[run.parent].append(run)
        old = [run for runs in runs_by_study.values() for run in runs[: -max(keep, 1)]]
        if not days:
            return old
        now = datetime.now(UTC)
        return [run for run in old if (now - _time_of(run)).total_seconds() > days * 86400]

    def remove(self, run: Path) -> None:
        """Delete a run. It is first moved aside by one rename, so that it vanishes whole, as it appeared."""
        trash = self.root / "work" / ".removed"
        trash.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # another prune was quicker
            rename(run, trash / f"{run.parent.name}-{run.name}")
        for leftover in trash.iterdir():
            shutil.rmtree(leftover, ignore_errors=True)

    def next_run_id(self, study: str) -> str:
        """Return the time in UTC as an id, but always one after the last run's, even if the clock was set back."""
        time = datetime.now(UTC)
        for run in self.latest(study):
            time = max(time, _time_of(run) + timedelta(microseconds=1))
        return time.strftime(_RUN_ID)

    @contextmanager
    def publishing(self, study: str, run_id: str) -> Iterator[Path]:
        """Yield a staging folder to fill. It becomes the study's latest run only if the block ends well."""
        draft = self.work_folder(study) / "drafts" / run_id
        target = self.root / "runs" / folder_name(study) / run_id
        draft.mkdir(parents=True)
        try:
            yield draft
            names = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*.parquet"))
            (draft / FILE_LIST).write_text("\n".join(names), "utf-8")
            for path in (*draft.rglob("*"), draft):
                flush(path)
            target.parent.mkdir(parents=True, exist_ok=True)
            rename(draft, target)
            flush(target.parent.parent)  # which a study's first run has changed too
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _try_to_acquire(lock: FileLock) -> bool:
    with suppress(Timeout):
        lock.acquire(blocking=False)
    return lock.is_locked


def latest_of(runs: list[Path]) -> list[Path]:
    """Return the last run of each study, from runs that are listed oldest first, and in that order too."""
    return sorted({run.parent: run for run in runs}.values(), key=lambda run: run.name)


def _time_of(run: Path) -> datetime:
    return datetime.strptime(run.name, _RUN_ID).replace(tzinfo=UTC)
