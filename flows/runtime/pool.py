"""The solvers of one run, on this machine or on a Dask cluster."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import ExitStack

from flows.runtime.children import cores
from flows.runtime.cluster import dask_solvers
from flows.runtime.solvers import Listener, Solvers, local_solvers
from model.problem.design import COMPILING, Solution
from model.problem.job import Job


class Pool:
    """Solver processes that start when they are needed, and stay while their number suits the work.

    A solve that fails, as when its process is killed, gets `tries` tries in all.
    """

    def __init__(self, workers: int | None, dask: str | None = None, tries: int = 1) -> None:
        # Called with the start and the end of each wait for the compiler, by the monotonic clock.
        self.on_compiled: Callable[[float, float], object] | None = None
        self._workers = workers
        self._dask = dask
        self._tries = tries
        self._stack = ExitStack()
        self._solvers: Solvers | None = None

    def start(self, jobs: int | None = None) -> Solvers:
        """Have solvers ready for so many jobs. Fewer jobs than cores get several cores each."""
        workers = self._workers or cores()
        count = min(workers, jobs or workers)
        if self._solvers is None or (not self._dask and self._solvers.count != count):
            self.close()
            solvers = dask_solvers(self._dask, self._workers) if self._dask else local_solvers(count)
            self._solvers = self._stack.enter_context(solvers)
        return self._solvers

    def solve(self, job: Job, listener: Listener) -> Solution:
        """Solve a job on a free solver, which `start` has made. `listener` hears of each better design and bound."""
        for _ in range(self._tries):
            solution = self._solve_once(job, listener)
            if solution.status != "failed":
                break
        return solution

    def _solve_once(self, job: Job, listener: Listener) -> Solution:
        solvers = self._solvers
        if solvers is None:
            raise CancelledError  # the run has ended meanwhile
        started = time.monotonic()
        has_compiled = False

        def listen(best: Solution) -> None:
            nonlocal has_compiled
            has_compiled = has_compiled or best.message == COMPILING
            listener(best)

        solution = solvers.solve(job, listen)
        if has_compiled and self.on_compiled:
            self.on_compiled(started, time.monotonic() - solution.seconds)
        return solution

    def close(self) -> None:
        """Stop the solvers. Solves that are under way raise CancelledError."""
        self._solvers = None
        self._stack.close()
