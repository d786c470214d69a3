"""Solving in processes of their own. That makes the time limit hard, and a crash the loss of one scenario."""

import pickle
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

from flows.runtime import children
from flows.runtime.interrupts import is_exiting
from model.problem.design import COMPILING, OUT_OF_TIME, Solution
from model.problem.instance import Dataset
from model.problem.job import Job

Listener = Callable[[Solution], object]
Solve = Callable[[Job, Listener], Solution]


@dataclass(frozen=True)
class Solvers:
    """A way to solve jobs, with how many it takes at a time."""

    solve: Solve  # `count` threads may call it at once
    count: int
    at_once: int  # of those solves, the ones that run and do not wait


_LOADING_SECONDS = 6.0  # kernels that take longer to load are being compiled
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _relay(pipe: IO[bytes], messages: "queue.Queue[tuple[str, Any]]") -> None:
    """Move a solver process's messages from its pipe to a queue, which can be waited on with a timeout."""
    with pipe:
        try:
            while True:
                messages.put(pickle.load(pipe))
        except (EOFError, OSError, pickle.UnpicklingError):
            messages.put(("died", None))


def _grace(time_limit: float) -> float:
    """Return the seconds past its time limit that a solver gets to stop by itself."""
    return min(0.05 * time_limit + 0.05, 0.01 * time_limit + 0.5)


class SolverProcess:
    """A child process that solves one job at a time. `solver_child.main` describes the messages between the two.

    It is started at once, so that its imports overlap with the reading of the inputs, and again after it dies.
    """

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        self._child = children.start("flows.runtime.solver_child", env=_ONE_THREAD, stderr=self._errors)
        self._messages: queue.Queue[tuple[str, Any]] = queue.Queue()
        self._dataset: Dataset | None = None
        threading.Thread(target=_relay, args=(self._child.stdout, self._messages), daemon=True).start()

    def close(self) -> None:
        """Kill the process."""
        children.stop(self._child)
        self._errors.close()

    def solve(self, job: Job, threads: int, listener: Listener) -> Solution:
        """Solve a job on so many threads. `listener` is called with each better design or bound.

        A process that overruns the time limit is killed, and the best solution so far is returned.
        """
        if self._child.poll() is not None:
            self.close()
            self._start()
        dataset = job.instance.dataset
        new_dataset = None if dataset is self._dataset else dataset
        self._send((new_dataset, job.without_dataset(), threads))
        self._dataset = dataset
        return self._await_solution(job.settings.time_limit, listener)

    def _await_solution(self, time_limit: float, listener: Listener) -> Solution:
        best = Solution("unknown", message=OUT_OF_TIME)
        started: float | None = None  # None while the clock stands still
        deadline: float | None = None
        while True:
            timeout = None if deadline is None else max(deadline - time.monotonic(), 0)
            try:
                kind, content = self._messages.get(timeout=timeout)
            except queue.Empty:
                if started is not None:
                    children.stop(self._child)
                    return replace(best, seconds=time.monotonic() - started)
                listener(replace(best, message=COMPILING))
                deadline = time.monotonic() + _LOADING_SECONDS
                continue
            if kind == "clock" and content is None:
                started = None
                deadline = time.monotonic() + _LOADING_SECONDS
            elif kind == "clock":
                started = time.monotonic() - content
                deadline = started + time_limit + _grace(time_limit)
            elif kind == "progress":
                best = content
                listener(best)
            elif kind == "done":
                solution: Solution = content
                return solution
            else:
                return self._post_mortem(time.monotonic() - started if started else 0.0)

    def _send(self, job: object) -> None:
        assert self._child.stdin is not None
        try:
            content = pickle.dumps(job, protocol=5)
            self._child.stdin.writelines([len(content).to_bytes(8), content])
            self._child.stdin.flush()
        except OSError:  # it has died, which `_relay` will report
            return

    def _post_mortem(self, seconds: float) -> Solution:
        """Return a failed solution that says how the process ended, with the last of what it printed."""
        if is_exiting.is_set():
            threading.Event().wait()  # Ctrl-C killed it, which says nothing about the scenario
        children.stop(self._child)
        self._errors.seek(0)
        code = self._child.returncode
        how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        hint = " The machine may have run out of memory: try fewer --workers." if code == -9 else ""
        log = self._errors.read()[-4000:].decode(errors="replace")
        return Solution("failed", seconds=seconds, message=f"The solver process {how}.{hint}", log=log)


@contextmanager
def local_solvers(count: int) -> Iterator[Solvers]:
    """Yield `count` solver processes, which share the cores evenly. Each job goes to whichever is free."""
    closed = threading.Event()
    processes = [SolverProcess() for _ in range(count)]
    free: queue.LifoQueue[SolverProcess] = queue.LifoQueue()
    for process in processes:
        free.put(process)

    def solve(job: Job, listener: Listener) -> Solution:
        process = free.get()
        try:
            if closed.is_set():
                raise CancelledError
            solution = process.solve(job, max(children.cores() // count, 1), listener)
            if closed.is_set():  # closing killed the process, which says nothing about the scenario
                raise CancelledError
            return solution
        finally:
            free.put(process)

    try:
        yield Solvers(solve, count, count)
    finally:
        closed.set()
        for process in processes:
            process.close()
