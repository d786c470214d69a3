"""The choice of one network for all scenarios: making it, resuming it, and turning it into results."""

import contextvars
import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from flows.progress import SolveProgress, logger
from flows.reuse.answers import Answer, KnownAnswers
from flows.runtime.pool import Pool
from flows.steps.budget import Budget
from flows.steps.publishing import Results
from model.futures.choose import Choice, choose
from model.futures.goal import Goal, GoalName, Score, regret
from model.futures.networks import Network, as_built, as_network
from model.futures.pool import SolverPool
from model.problem.design import COMPILING, Solution
from model.problem.parameters import Built
from transforms.common.findings import counted
from transforms.deriving.inputs import Inputs
from transforms.output.records import REUSABLE
from transforms.study.study import Scenario
from warehouse.checkpoints import RobustCheckpoint

_QUIET_SECONDS = 5.0  # between two lines about the best network so far


def on_own_network(scenario: Scenario, known: KnownAnswers, budget: Budget) -> Scenario:
    """The scenario with no network given. An answer that `run` has stored is reused.

    A new solve may get less time than `run` would give it, so it is a variant that `run` does not reuse.
    """
    plain = replace(scenario, name=f"{scenario.name}, on its own network")
    return plain if known.find(plain) else replace(plain, variant=f"within {budget.seconds}")


def stored_choice(
    inputs: Inputs, own: Sequence[Answer], goal: GoalName, budget: Budget, known: KnownAnswers
) -> RobustCheckpoint | None:
    """The choice that an earlier run made for this very question, if there is one.

    `own` has each scenario's answer on its own network, here and in the functions below.
    """
    choice = _last_checkpoint(known)
    if choice is None or choice.key != _question_key(own, goal, budget) or choice.status not in REUSABLE:
        return None
    has_every_design = all(known.find(scenario) for scenario in _on_network(inputs, choice))
    return choice if has_every_design and all(answer.reused for answer in own) else None


def make_choice(
    inputs: Inputs, own: Sequence[Answer], goal: GoalName, budget: Budget, pool: Pool, known: KnownAnswers
) -> RobustCheckpoint:
    """Choose a network, and save each scenario's design on it."""
    key = _question_key(own, goal, budget)
    scenarios = inputs.study.scenarios
    own_solutions = [answer.solution() for answer in own]
    choice = _choose(inputs, own_solutions, goal, key, budget, pool, known)
    cross_evaluations = [
        {
            "scenario": scenarios[evaluation.scenario].name,
            "network_of": scenarios[evaluation.owner].name,
            "status": evaluation.status,
            "total_cost": evaluation.cost,
        }
        for evaluation in choice.cross_evaluations
    ]
    checkpoint = RobustCheckpoint(
        key,
        _as_json(as_built(inputs.dataset, choice.network)),
        choice.status,
        choice.value,
        choice.lower_bound,
        list(choice.own_costs),
        cross_evaluations,
    )
    solutions = choice.solutions
    if not solutions:
        solutions = [Solution(choice.status, message=_why_no_network(own, choice.status))] * len(own)
    for scenario, solution in zip(_on_network(inputs, checkpoint), solutions, strict=True):
        known.save(scenario, solution)
    known.checkpoints.save_robust(checkpoint)  # last, since it says that the designs are there
    return checkpoint


def results_of_choice(
    inputs: Inputs, choice: RobustCheckpoint, own: Sequence[Answer], goal: GoalName, budget: Budget, known: KnownAnswers
) -> Results:
    """Each scenario's design on the chosen network, with its regret, and the tables `robust` and `own_networks`."""
    found = [known.find(scenario) for scenario in _on_network(inputs, choice)]
    answers = [answer for answer in found if answer]
    columns = {}
    for answer, own_answer, own_cost in zip(answers, own, choice.own_costs or (), strict=False):
        cost = answer.solution().cost
        own_bound = own_answer.solution().lower_bound
        if cost is not None:
            columns[answer.scenario.name] = {
                "own_cost": own_cost,
                "regret": regret(cost, own_cost),
                "regret_at_most": None if own_bound is None else regret(cost, min(own_bound, own_cost)),
            }
    tables = {
        "robust": [{"goal": goal, "status": choice.status, "value": choice.value, "lower_bound": choice.lower_bound}],
        "own_networks": choice.cross_evaluations or [],
    }
    return Results(answers, own, columns, {"time_limit": budget.seconds}, tables, choice)


def _choose(
    inputs: Inputs,
    own_solutions: list[Solution],
    goal: GoalName,
    key: str,
    budget: Budget,
    pool: Pool,
    known: KnownAnswers,
) -> Choice:
    """Run the search. Each better network is saved, and the next run starts from it, whatever its goal."""
    progress = SolveProgress(len(own_solutions))
    context = contextvars.copy_context()  # the search calls back from threads that know nothing of the flow run

    def on_better(network: Network, score: Score) -> None:
        known.checkpoints.save_robust(RobustCheckpoint(key, _as_json(as_built(inputs.dataset, network))))
        if progress.is_due("network", _QUIET_SECONDS):
            value = f"a mean cost of {score.value:,.0f}" if goal == "mean" else f"a regret of {score.value:.2%}"
            hubs = counted(len(network), "hub")
            context.copy().run(logger.info, "  The best network so far has %s and %s", hubs, value)

    def listen(best: Solution) -> None:
        if best.message == COMPILING:
            context.copy().run(progress.compiling)

    earlier_networks = _earlier_networks(inputs, known)
    scenarios = inputs.study.scenarios
    weights = tuple(scenario.parameters.weight for scenario in scenarios)
    solver_pool = SolverPool(partial(pool.solve, listener=listen), pool.start().at_once, budget.remaining)
    return choose(
        [inputs.instance(scenario) for scenario in scenarios],
        own_solutions,
        Goal(goal, weights),
        inputs.study.solver,
        solver_pool,
        earlier_networks=earlier_networks,
        on_better=on_better,
    )


def _earlier_networks(inputs: Inputs, known: KnownAnswers) -> list[Network]:
    """The network of the last checkpoint, if there is one and the study still offers all its levels."""
    checkpoint = _last_checkpoint(known)
    built = _as_built(checkpoint) if checkpoint else {}
    if built and all(inputs.offers(site, tier, level) for site, (tier, level) in built.items()):
        return [as_network(inputs.dataset, built)]
    return []


def _question_key(own: Sequence[Answer], goal: GoalName, budget: Budget) -> str:
    """A hash of all that the choice depends on."""
    scenarios = [(answer.scenario.name, answer.key, answer.scenario.parameters.weight) for answer in own]
    return hashlib.sha256(json.dumps([goal, budget.seconds, scenarios]).encode()).hexdigest()[:32]


def _last_checkpoint(known: KnownAnswers) -> RobustCheckpoint | None:
    """The checkpoint of a run that was cut short, or else that of the last published run."""
    if known.force:
        return None
    last_run = known.history.last_run
    unpublished = RobustCheckpoint.read(known.checkpoints.folder)
    return unpublished or (RobustCheckpoint.read(last_run.folder) if last_run else None)


def _as_json(built: Built) -> dict[str, list[str]]:
    return {site: [tier, level] for site, (tier, level) in built.items()}


def _as_built(choice: RobustCheckpoint) -> Built:
    return {site: (tier, level) for site, (tier, level) in choice.built.items()}


def _on_network(inputs: Inputs, choice: RobustCheckpoint) -> list[Scenario]:
    """The study's scenarios, each with the chosen network built."""
    built = _as_built(choice) or None
    return [scenario.changed(choice.key, built=built) for scenario in inputs.study.scenarios]


def _why_no_network(own: Sequence[Answer], status: str) -> str:
    """Why no network was chosen."""
    is_proved = status == "infeasible"
    for answer in own:
        solution = answer.solution()
        if solution.design is None and (solution.status == "infeasible") == is_proved:
            return f"The scenario '{answer.scenario.name}' has no design on any network. {solution.message}"
    if is_proved:
        return "Each scenario has a network, but it is proved that none serves them all. Pick fewer with --scenario."
    return "No network that serves every scenario was found in the time, and none was ruled out. Raise --time-limit."
