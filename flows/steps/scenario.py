"""One scenario, from its instance to the evaluator's verdict: the step that `run` and `solve` share."""

from functools import partial

from flows.progress import SolveProgress
from flows.runtime.pool import Pool
from model.check.verdict import Verdict, judge
from model.problem.design import Layout
from model.problem.job import Job
from transforms.deriving.inputs import Inputs
from transforms.study.study import Scenario


def solve_and_check(
    inputs: Inputs,
    scenario: Scenario,
    pool: Pool,
    progress: SolveProgress,
    start: Layout | None = None,
    time_limit: float | None = None,
) -> Verdict:
    """Solve a scenario, and have the evaluator check the design. Without a `start`, it starts from today's network."""
    settings = inputs.study.solver
    if time_limit is not None:
        settings = settings.model_copy(update={"time_limit": time_limit})
    job = Job(inputs.instance(scenario), settings, start or inputs.baseline, scenario.least)
    return judge(job.instance, pool.solve(job, partial(progress.improved, scenario.name)))
