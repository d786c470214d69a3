"""The steps of a run, before any Prefect flow has begun. `tasks.py` runs the same as tasks."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, TypeVar

from transforms.common.opening import PASSING_FAULTS

Result = TypeVar("Result")

READING = ("ingest", "validate", "derive")
RETRY_SECONDS = (2, 10)


class Steps(Protocol):
    def run(
        self, name: str, work: Callable[[], Result], makes: Iterable[str] = (), reads: Iterable[str] = ()
    ) -> Result:
        """`work` must be safe to repeat. `makes` and `reads` are tables."""

    def solve_each(
        self, titles: Sequence[str], work: Callable[[int], None], count: int, on_fault: Callable[[], object]
    ) -> None:
        """`work` gets each title's position, so many at once. `on_fault` must end what is still under way."""


def may_pass(error: object) -> bool:
    return isinstance(error, OSError) and error.errno in PASSING_FAULTS


class WorkToDo(Exception):
    """The run needs more than reading."""


class FirstLook:
    """Reads, and stops at the first step that would do more."""

    def run(
        self, name: str, work: Callable[[], Result], makes: Iterable[str] = (), reads: Iterable[str] = ()
    ) -> Result:
        if name not in READING:
            raise WorkToDo
        for seconds in RETRY_SECONDS:
            try:
                return work()
            except OSError as error:
                if not may_pass(error):
                    raise
                time.sleep(seconds)
        return work()

    def solve_each(
        self, titles: Sequence[str], work: Callable[[int], None], count: int, on_fault: Callable[[], object]
    ) -> None:
        raise WorkToDo
