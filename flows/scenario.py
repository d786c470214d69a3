"""One scenario from instance to verdict: the step that `run` and `solve` share."""

from flows.solvers import Job, Solve
from flows.watching import watcher
from model.design import Layout
from model.verdict import Verdict, judge
from transforms.inputs import Inputs
from transforms.study import Scenario


def solve_scenario(inputs: Inputs, scenario: Scenario, solve: Solve, start: Layout | None = None) -> Verdict:
    job = Job(inputs.instance(scenario), inputs.study.solver, start or inputs.baseline, scenario.least)
    watch = watcher.get()
    return judge(job.instance, solve(job, lambda best: watch.improved(scenario.name, best)))
