"""What the commands that solve and store do before their slow imports."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from flows.runtime.private_server import PrivateServer, may_have_own_server
from flows.steps.request import RunOptions
from warehouse.store import Warehouse


@contextmanager
def run_options(folder: Path, workers: int | None, dask: str | None, force: bool) -> Iterator[RunOptions]:
    """Where it is plain that there will be work, the private server gets a head start."""
    with closing(PrivateServer()) as server:
        if (force or not folder.exists()) and not may_have_own_server():
            server.start()
        yield RunOptions(Warehouse(folder), workers, dask, force, server)
