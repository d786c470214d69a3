"""Where runs are kept. A run is a folder that appears whole, by one rename, and never changes."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

DEFAULT_FOLDER = Path("data/warehouse")
FORMAT = 1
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
        pattern = f"runs/{'*' if study is None else folder_name(study)}/[0-9]*-*-*"
        return sorted((path for path in self.root.glob(pattern) if path.is_dir()), key=lambda path: path.name)

    def latest(self, study: str | None = None) -> list[Path]:
        """The last run of each study, oldest first."""
        return sorted({path.parent: path for path in self.runs(study)}.values(), key=lambda path: path.name)

    def workshop(self, study: str) -> Path:
        """A study's unpublished work."""
        return self.root / "work" / folder_name(study)

    def next_run_id(self, study: str) -> str:
        """The time in UTC, but always after the last run, even if the clock was set back."""
        times = [datetime.strptime(run.name, _RUN_ID).replace(tzinfo=UTC) for run in self.latest(study)]
        return max([datetime.now(UTC), *(time + timedelta(microseconds=1) for time in times)]).strftime(_RUN_ID)

    @contextmanager
    def publishing(self, study: str, run_id: str) -> Iterator[Path]:
        """A folder to fill. It becomes the study's latest run only if the block ends well."""
        draft, target = (
            self.workshop(study) / "drafts" / run_id,
            self.root / "runs" / folder_name(study) / run_id,
        )
        draft.mkdir(parents=True)
        try:
            yield draft
            for path in (*draft.rglob("*"), draft):
                _flush(path)
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(target)
            _flush(target.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def write_whole(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
