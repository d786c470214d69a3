"""The solvers that do the jobs of a choice."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from model.problem.design import Solution
from model.problem.job import Job

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class SolverPool:
    """Who does the jobs, and until when."""

    solve: Callable[[Job], Solution]
    workers: int  # the number of threads that may call `solve` at once
    remaining_seconds: Callable[[], float]

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Do the work on each item, with one thread for each worker. An error cancels what has not yet started."""
        executor = ThreadPoolExecutor(self.workers)
        try:
            return list(executor.map(work, items))
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
