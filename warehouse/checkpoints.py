"""Work that is finished but not yet published. Each piece is a file from the moment it is done.

A killed run therefore loses nothing, and a long run holds nothing in memory.
"""

import hashlib
import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from warehouse.disk import write_whole
from warehouse.store import Warehouse

_ROBUST_FILE = "robust.checkpoint"


@dataclass(frozen=True)
class SolveCheckpoint:
    """One finished solve. `key` is a hash of all that its answer depends on, and `record` is the answer as JSON."""

    key: str
    record: str
    log: str


@dataclass(frozen=True)
class RobustCheckpoint:
    """How far the choice of one network for all scenarios has come."""

    key: str  # a hash of the question: the scenarios, the goal and the time limit
    built: dict[str, list[str]]  # the best network so far: the tier and the level at each site
    status: str | None = None  # None until the choice is final, and the other fields are filled
    value: float | None = None
    lower_bound: float | None = None
    own_costs: list[float] | None = None  # of each scenario's cheapest design, on any network
    cross_evaluations: list[dict[str, Any]] | None = None  # rows of the table `own_networks`

    @classmethod
    def read(cls, folder: Path) -> "RobustCheckpoint | None":
        """The one in a checkpoint folder or a published run. None if there is none, or it is damaged."""
        try:
            return cls(**json.loads((folder / _ROBUST_FILE).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def write(self, folder: Path) -> None:
        write_whole(folder / _ROBUST_FILE, json.dumps(asdict(self)).encode())


class CheckpointStore:
    """The checkpoints of one study. Only the run that holds the study's lock may write to it."""

    def __init__(self, warehouse: Warehouse, study: str) -> None:
        self.folder = warehouse.work_folder(study) / "solved"

    def save(self, scenario: str, checkpoint: SolveCheckpoint) -> Path:
        """Store a scenario's solve, and return its file."""
        self.folder.mkdir(exist_ok=True)
        path = self.folder / f"{checkpoint.key}-{hashlib.sha256(scenario.encode()).hexdigest()[:12]}.json"
        write_whole(path, f"{checkpoint.record}\n{checkpoint.log}".encode())
        return path

    def save_robust(self, checkpoint: RobustCheckpoint) -> None:
        self.folder.mkdir(exist_ok=True)
        checkpoint.write(self.folder)

    def solve_files(self) -> list[Path]:
        return sorted(self.folder.glob("*.json"))

    def is_empty(self) -> bool:
        return not any(self.folder.glob("*"))

    def clear(self) -> None:
        """Remove all checkpoints, once they are published."""
        shutil.rmtree(self.folder, ignore_errors=True)


def read_solve(path: Path) -> SolveCheckpoint:
    """Read a file that `CheckpointStore.save` wrote."""
    record, _, log = path.read_text("utf-8").partition("\n")
    return SolveCheckpoint(path.name.partition("-")[0], record, log)
