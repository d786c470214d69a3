"""The flow of `hubplan frontier`."""

from functools import partial

from prefect import flow

from flows.outcome import Outcome
from flows.requests import FrontierRequest, RunOptions
from flows.reuse.answers import KnownAnswers
from flows.solving import solve_scenarios
from flows.steps.frontier_points import most_solves, trace_frontier
from flows.supervision.attempts import load_requested
from flows.supervision.running import run_name, seconds_for_solves, supervised
from flows.tasks import build_report, check_changes, derive, fetch, ingest, publish, validate


@flow(name="hubplan-frontier", flow_run_name=run_name, persist_result=False)
def frontier(request: FrontierRequest, options: RunOptions) -> Outcome:
    """Trace what it costs to cut delivery time, CO2 or trucks, and publish each point as a scenario."""
    study = load_requested(request, options)
    with supervised(study, options, seconds_for_solves(study, most_solves(request.points))) as run:
        fetched = fetch(study, run.downloads)
        clean = validate(ingest(study, fetched))
        inputs = check_changes(derive(clean, run.warehouse), run.history, options.on_change)

        known = KnownAnswers(inputs, run.history, options.force)
        solve = partial(solve_scenarios, inputs, pool=run.pool, known=known)
        results = trace_frontier(inputs, request.points, solve)

        outcome = publish(inputs, results, known, run.started_at)
        run.attempt.announce(outcome)
        build_report(outcome, study.name, run.warehouse)
        return run.attempt.finish(outcome)
