"""What a run is asked to do, and what came of it."""

from dataclasses import dataclass
from pathlib import Path

from flows.runtime.private_server import PrivateServer
from warehouse.store import Warehouse, WarehouseError


class AllFailed(WarehouseError):
    """There is no run to store."""


@dataclass(frozen=True)
class RunOptions:
    """Where a run goes, and who solves it."""

    warehouse: Warehouse
    workers: int | None = None
    dask: str | None = None
    force: bool = False
    server: PrivateServer | None = None  # one that is starting already


@dataclass(frozen=True)
class Outcome:
    run: Path  # the study's latest
    published: bool  # False if nothing had changed
    previous: Path | None
    changed_tables: list[str]
