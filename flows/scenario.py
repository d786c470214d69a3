"""One scenario from instance to verdict: the step that `run` and `solve` share."""

from flows.solvers import Job, Solve
from flows.watching import watcher
from model.verdict import Verdict, judge
from transforms.inputs import Inputs
from transforms.study import Scenario


def solve_scenario(inputs: Inputs, scenario: Scenario, solve: Solve) -> Verdict:
    instance, watch = inputs.instance(scenario), watcher.get()
    return judge(instance, solve(Job(instance, inputs.study.solver), lambda best: watch.improved(scenario.name, best)))
