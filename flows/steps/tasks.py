"""The steps of a run as Prefect tasks. Each takes what the steps before it made, and its tables are assets."""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, cast

from prefect import Task, task
from prefect.assets import materialize
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from flows.steps.steps import RETRY_SECONDS, Result, may_pass
from warehouse.store import folder_name

_MOST_LINKS = 200  # from solves to the step after them. The UI cannot show more, and each one takes memory


class _Made:
    """Prefect links tasks by the objects that they pass. It would walk a bare result, and ours hold databases."""

    def __init__(self, value: object) -> None:
        self.value = value


def _perform(title: str, work: Callable[[], object], data: list[_Made]) -> _Made:
    return _Made(work())


def _task(name: str, assets: Sequence[str] = (), **options: Any) -> Task[..., _Made]:
    options |= {"name": name, "task_run_name": "{title}", "cache_policy": NO_CACHE, "persist_result": False}
    made = (materialize(*assets, **options) if assets else task(**options))(_perform)
    made.task_key = name  # or all would count as one task, since they share a function
    return cast(Task[..., _Made], made)


def _may_pass(task: Any, run: Any, state: Any) -> bool:
    return may_pass(state.result(raise_on_failure=False))


class Tasks:
    def __init__(self, study: str) -> None:
        self._home = f"hubplan://{folder_name(study)}"
        self._made: list[_Made] = []  # by the last step
        self._designs: list[_Made] = []  # by the solves since

    def run(
        self, name: str, work: Callable[[], Result], makes: Iterable[str] = (), reads: Iterable[str] = ()
    ) -> Result:
        assets, sources = ([f"{self._home}/{table}" for table in tables] for tables in (makes, reads))
        retrying = {"retries": len(RETRY_SECONDS), "retry_delay_seconds": list(RETRY_SECONDS)}
        step = _task(name, assets, asset_deps=sources, retry_condition_fn=_may_pass, **retrying)
        self._made, self._designs = [step(name, work, [*self._made, *self._designs])], []
        return cast(Result, self._made[0].value)

    def solve_each(
        self, titles: Sequence[str], work: Callable[[int], None], count: int, on_fault: Callable[[], object]
    ) -> None:
        """Only a few tasks exist at a time, so that memory does not grow with the grid."""
        solve, room = _task("solve"), threading.Semaphore(2 * count)
        running: list[Any] = []
        with ThreadPoolTaskRunner[Any](max_workers=count) as runner, ExitStack() as unless_done:
            unless_done.callback(on_fault)  # or the runner would wait for every solve in hand
            for position, title in enumerate(titles):
                room.acquire()
                running = [future for future in running if not (future.wrapped_future.done() and self._take(future))]
                arguments = {"title": f"solve {title}", "work": partial(work, position), "data": self._made}
                running.append(runner.submit(solve, arguments))
                running[-1].wrapped_future.add_done_callback(lambda _: room.release())
            for future in running:
                self._take(future)
            unless_done.pop_all()

    def _take(self, future: Any) -> _Made:
        """Raises what the task raised: a full disk or a lost cluster ends the run."""
        design: _Made = future.result()
        if len(self._designs) < _MOST_LINKS:
            self._designs.append(design)
        return design
