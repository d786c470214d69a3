"""Doing a job, which is the form in which a solver process is sent its work."""

from dataclasses import replace

from model.anchor import find_anchor_point
from model.problem.design import Solution
from model.problem.instance import Instance
from model.problem.job import Job
from model.solve import OnClock, solve
from model.state.incumbent import Listener


def perform(job: Job, listener: Listener, threads: int = 1, on_clock: OnClock = lambda seconds: None) -> Solution:
    """Solve the job's instance, or find its anchor point if the job names a measure to make least.

    `listener` hears of each better solution, and `on_clock` is as in `solve`. If the job has levels of its own, the
    design's levels are positions among those.
    """
    instance = job.instance
    if job.levels is not None:
        instance = Instance(replace(instance.dataset, levels=job.levels), instance.parameters)
    if job.least and job.start:
        return find_anchor_point(
            instance, job.least, job.settings, listener, threads=threads, start=job.start, on_clock=on_clock
        )
    return solve(
        instance, job.settings, listener, threads=threads, start=job.start, on_clock=on_clock, effort=job.effort
    )
