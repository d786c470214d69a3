"""Where runs are kept. A run is a folder that appears whole, by one rename, and never changes."""

import hashlib
import json
import re
import shutil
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


class WarehouseError(RuntimeError):
    """The warehouse cannot do what was asked. The message says what the user can do."""


def folder_name(study: str) -> str:
    """A name that is safe on every file system, and that no other study shares."""
    safe = re.sub(r"[^a-z0-9]+", "-", study.lower()).strip("-")[:60]
    plain = safe == study and not re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", safe)
    return safe if plain else f"{safe or 'study'}_{hashlib.sha256(study.encode(errors='replace')).hexdigest()[:8]}"


@dataclass(frozen=True)
class Warehouse:
    root: Path

    def check_format(self) -> None:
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
        self.check_format()
        self.root.mkdir(parents=True, exist_ok=True)
        if not (self.root / "warehouse.json").exists():
            write_whole(self.root / "warehouse.json", json.dumps({"format": FORMAT}).encode() + b"\n")

    def runs(self, study: str | None = None) -> list[Path]:
        """Oldest first."""
        pattern = f"runs/{'*' if study is None else folder_name(study)}/[0-9]*-*-{'[0-9]' * 6}"
        return sorted((path for path in self.root.glob(pattern) if path.is_dir()), key=lambda path: path.name)

    def latest(self, study: str | None = None) -> list[Path]:
        return latest_of(self.runs(study))

    def work_folder(self, study: str) -> Path:
        """The folder of a study's locks, checkpoints and other unpublished work."""
        return self.root / "work" / folder_name(study)

    def _lock(self, study: str, name: str) -> FileLock:
        """The system drops it when its holder dies, however that happens."""
        self.create()
        self.work_folder(study).mkdir(parents=True, exist_ok=True)
        return FileLock(self.work_folder(study) / name)

    @contextmanager
    def turn(self, study: str, on_wait: Callable[[], object]) -> Iterator[None]:
        """Lock the study in this warehouse. If another run holds the lock, call `on_wait` and wait for it."""
        if not _try(lock := self._lock(study, "lock")):
            on_wait()
            lock.acquire(poll_interval=0.2)
        try:
            shutil.rmtree(self.work_folder(study) / "drafts", ignore_errors=True)  # of a run that was killed
            yield
        finally:
            lock.release()

    @contextmanager
    def scheduled_slot(self, study: str) -> Iterator[bool]:
        """Yields False while another scheduled run of the study is under way or waiting."""
        lock = self._lock(study, "scheduled")
        try:
            yield _try(lock)
        finally:
            lock.release()

    def old_runs(self, keep: int, days: float = 0.0, study: str | None = None) -> list[Path]:
        """Those that are neither among a study's last `keep` nor younger than `days`. Never a study's latest."""
        runs, now = self.runs(study), datetime.now(UTC)
        studies = dict.fromkeys(run.parent for run in runs)
        spare = [run for folder in studies for run in [run for run in runs if run.parent == folder][: -max(keep, 1)]]
        return [run for run in spare if not days or (now - _time_of(run)).total_seconds() > days * 86400]

    def remove(self, run: Path) -> None:
        """It vanishes whole, as it appeared."""
        bin_ = self.root / "work" / ".removed"
        bin_.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # another prune was quicker
            rename(run, bin_ / f"{run.parent.name}-{run.name}")
        for leftover in bin_.iterdir():
            shutil.rmtree(leftover, ignore_errors=True)

    def next_run_id(self, study: str) -> str:
        """The time in UTC, but always after the last run, even if the clock was set back."""
        times = [_time_of(run) for run in self.latest(study)]
        return max([datetime.now(UTC), *(time + timedelta(microseconds=1) for time in times)]).strftime(_RUN_ID)

    @contextmanager
    def publishing(self, study: str, run_id: str) -> Iterator[Path]:
        """A folder to fill. It becomes the study's latest run only if the block ends well."""
        draft, target = (
            self.work_folder(study) / "drafts" / run_id,
            self.root / "runs" / folder_name(study) / run_id,
        )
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


def _try(lock: FileLock) -> bool:
    with suppress(Timeout):
        lock.acquire(blocking=False)
    return lock.is_locked


def latest_of(runs: list[Path]) -> list[Path]:
    """The last run of each study, oldest first."""
    return sorted({run.parent: run for run in runs}.values(), key=lambda run: run.name)


def _time_of(run: Path) -> datetime:
    return datetime.strptime(run.name, _RUN_ID).replace(tzinfo=UTC)
