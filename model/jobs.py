"""Doing a job."""

from dataclasses import replace

from model.anchor import least
from model.problem.design import Solution
from model.problem.instance import Instance
from model.problem.job import Job
from model.solve import OnClock, solve
from model.state.incumbent import Listener


def perform(job: Job, listener: Listener, threads: int = 1, on_clock: OnClock = lambda seconds: None) -> Solution:
    instance, settings, start = job.instance, job.settings, job.start
    if job.levels is not None:
        instance = Instance(replace(instance.dataset, levels=job.levels), instance.parameters)
    if job.least and start:
        return least(instance, job.least, settings, listener, threads=threads, start=start, on_clock=on_clock)
    return solve(instance, settings, listener, threads=threads, start=start, on_clock=on_clock, effort=job.effort)
