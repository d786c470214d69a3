"""The flow of `hubplan robust`."""

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from flows.outcome import Outcome
from flows.progress import logger
from flows.requests import RobustRequest, RunOptions
from flows.reuse.answers import Answer, KnownAnswers
from flows.runtime.pool import Pool
from flows.solving import solve_scenarios
from flows.steps.budget import Budget
from flows.steps.choice import make_choice, on_own_network, results_of_choice, stored_choice
from flows.steps.publishing import Results
from flows.supervision.attempts import load_requested
from flows.supervision.running import run_name, seconds_for_budget, supervised
from flows.tasks import build_report, check_changes, derive, fetch, ingest, publish, validate
from model.futures.goal import GoalName
from transforms.deriving.inputs import Inputs

_OWN_SHARE = 0.35  # of the time, for the scenarios' own designs


@flow(name="hubplan-robust", flow_run_name=run_name, persist_result=False)
def robust(request: RobustRequest, options: RunOptions) -> Outcome:
    """Solve each scenario by itself, choose one network for them all, and publish each scenario's design on it."""
    study = load_requested(request, options)
    with supervised(study, options, seconds_for_budget(study, request.time_limit)) as run:
        fetched = fetch(study, run.downloads)
        clean = validate(ingest(study, fetched))
        inputs = check_changes(derive(clean, run.warehouse), run.history, options.on_change)

        known = KnownAnswers(inputs, run.history, options.force, borrow=True)
        budget = Budget(request.time_limit, options.started_at, run.pool)
        scenarios = [on_own_network(scenario, known, budget) for scenario in study.scenarios]
        own = solve_scenarios(inputs, scenarios, run.pool, known, budget=budget, share=_OWN_SHARE)
        results = choose_network(inputs, own, request.goal, budget, run.pool, known)

        outcome = publish(inputs, results, known, run.started_at)
        run.attempt.announce(outcome)
        build_report(outcome, study.name, run.warehouse)
        return run.attempt.finish(outcome)


@task(task_run_name="choose_network", cache_policy=NO_CACHE, persist_result=False)
def choose_network(
    inputs: Inputs, own: list[Answer], goal: GoalName, budget: Budget, pool: Pool, known: KnownAnswers
) -> Results:
    """Choose the network that is best for the goal, unless that choice is stored. `own` are the scenarios' own best."""
    choice = stored_choice(inputs, own, goal, budget, known)
    if choice is None:
        logger.info("Choosing one network for them all ...")
        choice = make_choice(inputs, own, goal, budget, pool, known)
    return results_of_choice(inputs, choice, own, goal, budget, known)
