"""The flow of `hubplan stress`."""

from prefect import flow

from flows.outcome import Outcome
from flows.progress import logger
from flows.requests import RunOptions, StressRequest
from flows.reuse.answers import KnownAnswers
from flows.reuse.networks import robust_network
from flows.runtime.pool import Pool
from flows.solving import solve_scenarios
from flows.steps.budget import Budget
from flows.steps.choice import on_own_network
from flows.steps.outages import StressTest
from flows.steps.publishing import Results
from flows.supervision.attempts import load_requested
from flows.supervision.running import run_name, seconds_for_budget, supervised
from flows.tasks import build_report, check_changes, derive, fetch, ingest, publish, validate
from model.futures.networks import as_built
from transforms.deriving.inputs import Inputs

_OWN_SHARE = 0.3  # of the time, for finding the network if it is not stored


@flow(name="hubplan-stress", flow_run_name=run_name, persist_result=False)
def stress(request: StressRequest, options: RunOptions) -> Outcome:
    """Run one network in every scenario, then lose each of its hubs in turn, and publish each as a scenario."""
    study = load_requested(request, options)
    with supervised(study, options, seconds_for_budget(study, request.time_limit)) as run:
        fetched = fetch(study, run.downloads)
        clean = validate(ingest(study, fetched))
        inputs = check_changes(derive(clean, run.warehouse), run.history, options.on_change)

        known = KnownAnswers(inputs, run.history, options.force, borrow=True)
        budget = Budget(request.time_limit, options.started_at, run.pool)
        results = _test_network(inputs, request.scenario, budget, run.pool, known)

        outcome = publish(inputs, results, known, run.started_at)
        run.attempt.announce(outcome)
        build_report(outcome, study.name, run.warehouse)
        return run.attempt.finish(outcome)


def _test_network(inputs: Inputs, name: str | None, budget: Budget, pool: Pool, known: KnownAnswers) -> Results:
    """Test the network of the named scenario; with no name, the robust network or else the first scenario's."""
    scenario = inputs.study.scenarios[0] if name is None else inputs.study.scenario(name)
    built, start = robust_network(inputs, known.history.warehouse) if name is None else ({}, None)
    whose = "the robust network" if built else f"the network of {scenario.name}"
    built = built or inputs.instance(scenario).built
    own = []
    if not built:
        alone = on_own_network(scenario, known, budget)
        own = solve_scenarios(inputs, [alone], pool, known, budget=budget, share=_OWN_SHARE)
        design = own[0].solution().design
        if design is None:
            return Results(own)
        built = as_built(inputs.dataset, design.levels)
        start = design.layout

    logger.info("Testing %s ...", whose)
    test = StressTest(inputs, scenario, built, whose, budget, known)
    intact = solve_scenarios(inputs, test.scenarios, pool, known, start, budget, test.share_of_scenarios())
    outages = solve_scenarios(inputs, test.outages, pool, known, test.start_of_outage, budget)
    return test.results(intact, outages, aside=own)
