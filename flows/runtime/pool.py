"""The solvers of one run. They start when they are needed, and stay while their number suits."""

from contextlib import ExitStack

from flows.runtime.children import cores
from flows.runtime.cluster import dask_solvers
from flows.runtime.solvers import Solvers, local_solvers


class Pool:
    def __init__(self, workers: int | None, dask: str | None) -> None:
        self._workers, self._dask, self._stack = workers, dask, ExitStack()
        self._solvers: Solvers | None = None

    def solvers(self, most: int | None = None) -> Solvers:
        workers = self._workers or cores()
        count = min(workers, most or workers)
        if self._solvers is None or (not self._dask and self._solvers.count != count):
            self.close()
            solvers = dask_solvers(self._dask, self._workers) if self._dask else local_solvers(count)
            self._solvers = self._stack.enter_context(solvers)
        return self._solvers

    def close(self) -> None:
        self._solvers = None
        self._stack.close()
