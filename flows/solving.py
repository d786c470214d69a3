"""Running the task `solve_scenario` for many scenarios, side by side."""

import copy
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

from flows.progress import SolveProgress, logger
from flows.reuse.answers import Answer, KnownAnswers
from flows.runtime.pool import Pool
from flows.steps.budget import Budget
from flows.tasks import solve_scenario
from model.problem.design import Layout
from transforms.common.findings import counted
from transforms.deriving.inputs import Inputs
from transforms.study.study import Scenario

# A starting layout for every scenario, or a function that gives each its own.
Start = Layout | Callable[[Scenario], Layout | None] | None

_MOST_LINKS = 200  # from solves to the task after them. The UI cannot show more, and the server limits their size


def solve_scenarios(
    inputs: Inputs,
    scenarios: Sequence[Scenario],
    pool: Pool,
    known: KnownAnswers,
    start: Start = None,
    budget: Budget | None = None,
    share: float = 1.0,
) -> list[Answer]:
    """The answer for each scenario. Only those without a known answer are solved.

    Without a `start`, a scenario starts from its design in the last run. With a `budget`, the solves divide `share`
    of its remaining time among them. Each task is submitted when a solver is free, so memory does not grow with a grid.
    """
    answers = {scenario.name: known.find(scenario) for scenario in scenarios}
    unsolved = [scenario for scenario in scenarios if answers[scenario.name] is None]
    if unsolved:
        reused = len(scenarios) - len(unsolved)
        known_note = f" ({reused:,} more already known)" if reused else ""
        logger.info("Solving %s%s ...", counted(len(unsolved), "scenario"), known_note)
        solvers = pool.start(len(unsolved))
        # A solve that waited in a queue would be given its seconds too early.
        most_running = solvers.at_once if budget else solvers.count
        kept_back = (1 - share) * budget.remaining() if budget else 0.0
        progress = SolveProgress(len(unsolved))

        running: list[Any] = []
        solved: list[Answer] = []
        for position, scenario in enumerate(unsolved):
            solved += _wait_until_fewer(running, most_running)
            time_limit = inputs.study.solver.time_limit
            if budget:
                time_limit = min(time_limit, budget.even_share(len(unsolved) - position, solvers.at_once, kept_back))
            layout = (start(scenario) if callable(start) else start) or known.warm_start(scenario)
            running.append(solve_scenario.submit(inputs, scenario, layout, time_limit, pool, known, progress))
        solved += _wait_until_fewer(running, 1)

        for position, answer in enumerate(solved):
            # Prefect links two tasks where one is given the very object that the other returned.
            answers[answer.scenario.name] = answer if position < _MOST_LINKS else copy.copy(answer)
    return [answer for answer in answers.values() if answer is not None]


def _wait_until_fewer(running: list[Any], count: int) -> list[Answer]:
    """Take finished futures out of `running` until fewer than `count` are left, and return their answers.

    A task's error is raised at once: a full disk or a lost cluster ends the run.
    """
    answers = []
    while len(running) >= count:
        # Off the main thread, the run's time-out can only interrupt between two waits.
        wait([future.wrapped_future for future in running], timeout=1, return_when=FIRST_COMPLETED)
        for future in [future for future in running if future.wrapped_future.done()]:
            running.remove(future)
            answers.append(future.result())
    return answers
