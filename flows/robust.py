"""One network for all of a study's scenarios."""

import contextvars
import json
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

from flows.reuse.history import last_run
from flows.steps.batch import Batch
from flows.steps.budget import Budget
from flows.steps.watching import watcher
from model.futures.choose import Choice, choose
from model.futures.goal import Goal, GoalName, Score, regret
from model.futures.networks import Net, as_built, as_net
from model.futures.trials import Crew
from model.problem.design import COMPILING, Solution
from model.problem.parameters import Built, Parameters
from transforms.common.findings import counted
from transforms.study.study import Scenario

_OWN_SHARE = 0.35  # of the time, for the scenarios' own designs
_QUIET_SECONDS = 5.0
_SO_FAR = "the best network so far"


def alone(batch: Batch, scenario: Scenario) -> Scenario:
    """A scenario with no network given. The answer that `run` has stored counts; a new one may get less time."""
    assert batch.budget is not None
    plain = replace(scenario, name=f"{scenario.name}, on its own network")
    return plain if batch.ledger.has(plain) else replace(plain, variant=f"within {batch.budget.seconds}")


def _note(batch: Batch, name: str, variant: str) -> Scenario:
    """An entry in the ledger that is no scenario, so that it is resumed and reused like one. Its log is JSON."""
    return Scenario(name, Parameters(), variant=f"{name} {variant}")


def _built(stored: dict[str, list[str]]) -> Built:
    return {site: (tier, level) for site, (tier, level) in stored.items()}


def _choose(batch: Batch, own: list[Solution], goal: Goal) -> Choice:
    """The best network so far is noted, and is where the next try starts, whatever its goal and its weights."""
    ledger, inputs, solvers, watch = batch.ledger, batch.ledger.inputs, batch.pool.solvers(), watcher.get()
    note, context, told = _note(batch, _SO_FAR, ""), contextvars.copy_context(), [0.0]
    earlier = [as_net(inputs.network, _built(json.loads(ledger.solution(note).log)))] if ledger.has(note) else []

    def on_better(net: Net, score: Score) -> None:
        ledger.enter(note, Solution("feasible", log=json.dumps(as_built(inputs.network, net))))
        if time.monotonic() > told[0] + _QUIET_SECONDS:
            told[0] = time.monotonic()
            value = f"a mean cost of {score.value:,.0f}" if goal.name == "mean" else f"a regret of {score.value:.2%}"
            context.copy().run(watch.step, f"  The best network so far has {counted(len(net), 'hub')} and {value}")

    def listen(best: Solution) -> None:
        if best.message == COMPILING:
            watch.improved("", best)

    assert batch.budget is not None
    crew = Crew(
        partial(batch.timed, solvers.solve, listener=listen), solvers.at_once, batch.budget.remaining, on_better
    )
    return choose([inputs.instance(s) for s in inputs.study.scenarios], own, goal, inputs.study.solver, crew, earlier)


def _why_none(scenarios: Sequence[Scenario], own: list[Solution], status: str) -> str:
    for scenario, found in zip(scenarios, own, strict=True):
        if found.design is None and (found.status == "infeasible") == (status == "infeasible"):
            return f"The scenario '{scenario.name}' has no design on any network. {found.message}"
    if status == "infeasible":
        return "Each scenario has a network, but it is proved that none serves them all. Pick fewer with --scenario."
    return "No network that serves every scenario was found in the time, and none was ruled out. Raise --time-limit."


def _on_network(batch: Batch, built: Built, variant: str) -> list[Scenario]:
    change = {"built": built or None}
    scenarios = batch.ledger.inputs.study.scenarios
    return [replace(s, parameters=s.parameters.model_copy(update=change), variant=variant) for s in scenarios]


def _enter(batch: Batch, choice: Choice, own: list[Solution], note: Scenario) -> None:
    """The note comes last, since it says that the rest is there."""
    inputs = batch.ledger.inputs
    built = as_built(inputs.network, choice.net)
    scenarios = _on_network(batch, built, note.variant)
    none = Solution(choice.status, message="" if built else _why_none(scenarios, own, choice.status))
    for scenario, solution in zip(scenarios, choice.solutions or [none] * len(own), strict=True):
        batch.ledger.enter(scenario, solution)
    facts = {"built": built, "own": list(choice.own), "rivals": list(map(asdict, choice.rivals))}
    batch.ledger.enter(note, Solution(choice.status, None, choice.value, choice.lower_bound, log=json.dumps(facts)))


def _publishable(batch: Batch, own: list[Solution], note: Scenario, goal: GoalName) -> list[Scenario]:
    choice = batch.ledger.solution(note)
    facts = json.loads(choice.log)
    scenarios = _on_network(batch, _built(facts["built"]), note.variant)
    for scenario, found, best in zip(scenarios, own, facts["own"], strict=False):
        if (cost := batch.ledger.solution(scenario).cost) is not None:
            floor = found.lower_bound
            batch.extras.columns[scenario.name] = {
                "own_cost": best,
                "regret": regret(cost, best),
                "regret_at_most": None if floor is None else regret(cost, min(floor, best)),
            }
    batch.extras.tables["robust"] = [
        {"goal": goal, "status": choice.status, "value": choice.cost, "lower_bound": choice.lower_bound}
    ]
    batch.extras.tables["own_networks"] = [
        {"scenario": scenarios[r["scenario"]].name, "network_of": scenarios[r["owner"]].name}
        | {"status": r["status"], "total_cost": r["cost"]}
        for r in facts["rivals"]
    ]
    return scenarios


def robust(batch: Batch, study: str, goal: GoalName, budget: Budget) -> list[Scenario]:
    """`study` is the name of the study that this one was made from."""
    ledger, batch.budget = batch.ledger, budget
    ledger.borrow(last_run(ledger.warehouse, study))
    budget.begin_solving()
    batch.solve(scenarios := [alone(batch, s) for s in ledger.inputs.study.scenarios], share=_OWN_SHARE)
    own, weights = list(map(ledger.solution, scenarios)), tuple(s.parameters.weight for s in scenarios)
    question = [goal, weights, budget.seconds, [(s.name, ledger.key(s)) for s in scenarios]]
    note = _note(batch, "the choice of a network", json.dumps(question))
    if not ledger.has(note) or not all(map(ledger.is_reused, scenarios)):
        watcher.get().step("Choosing one network for them all")
        _enter(batch, batch.steps.run("choose", lambda: _choose(batch, own, Goal(goal, weights))), own, note)
    so_far = _note(batch, _SO_FAR, "")
    batch.asked |= dict.fromkeys([note, *[so_far] * ledger.has(so_far)])
    return _publishable(batch, own, note, goal)
