"""Running plain functions as Prefect tasks."""

from collections.abc import Callable
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

Result = TypeVar("Result")


# The work comes as a closure: Prefect would walk, hash or store arguments, and ours hold open databases.
@task(task_run_name="{title}", cache_policy=NO_CACHE, persist_result=False)
def perform(title: str, work: Callable[[], Result]) -> Result:
    return work()


def step(name: str, work: Callable[[], Result]) -> Result:
    return perform.with_options(name=name)(name, work)
