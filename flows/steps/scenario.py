"""One scenario from instance to verdict: the step that `run` and `solve` share."""

from flows.runtime.solvers import Solve
from flows.steps.watching import watcher
from model.check.verdict import Verdict, judge
from model.problem.design import Layout
from model.problem.job import Job
from transforms.deriving.inputs import Inputs
from transforms.study.study import Scenario


def solve_scenario(
    inputs: Inputs, scenario: Scenario, solve: Solve, start: Layout | None = None, seconds: float | None = None
) -> Verdict:
    settings = inputs.study.solver.model_copy(update={"time_limit": seconds} if seconds else {})
    job = Job(inputs.instance(scenario), settings, start or inputs.baseline, scenario.least)
    watch = watcher.get()
    return judge(job.instance, solve(job, lambda best: watch.improved(scenario.name, best)))
