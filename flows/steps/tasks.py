"""Running plain functions as Prefect tasks."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from transforms.common.opening import PASSING_FAULTS

Result = TypeVar("Result")


# The work comes as a closure: Prefect would walk, hash or store arguments, and ours hold open databases.
@task(task_run_name="{title}", cache_policy=NO_CACHE, persist_result=False)
def perform(title: str, work: Callable[[], Result]) -> Result:
    return work()


def _may_pass(task: Any, run: Any, state: Any) -> bool:
    error = state.result(raise_on_failure=False)
    return isinstance(error, OSError) and error.errno in PASSING_FAULTS


def step(name: str, work: Callable[[], Result]) -> Result:
    """`work` must be safe to repeat."""
    options: dict[str, Any] = {"retries": 2, "retry_delay_seconds": [2, 10], "retry_condition_fn": _may_pass}
    return perform.with_options(name=name, **options)(name, work)
