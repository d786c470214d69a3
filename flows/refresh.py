"""The flow of `hubplan run`. The scheduled refresh, in `deployments.py`, runs the same body."""

from prefect import flow

from flows.outcome import Outcome
from flows.requests import RefreshRequest, RunOptions
from flows.reuse.answers import KnownAnswers
from flows.solving import solve_scenarios
from flows.steps.publishing import Results
from flows.supervision.attempts import load_requested
from flows.supervision.running import run_name, seconds_for_solves, supervised
from flows.tasks import build_report, check_changes, derive, fetch, ingest, publish, validate


@flow(name="hubplan-run", flow_run_name=run_name, persist_result=False)
def refresh(request: RefreshRequest, options: RunOptions) -> Outcome:
    """Read a study's tables, solve the scenarios that have changed, and publish the results with their report."""
    study = load_requested(request, options)
    with supervised(study, options, seconds_for_solves(study, len(study.scenarios))) as run:
        fetched = fetch(study, run.downloads)
        raw = ingest(study, fetched)
        clean = validate(raw)
        derived = derive(clean, run.warehouse)
        inputs = check_changes(derived, run.history, options.on_change)

        known = KnownAnswers(inputs, run.history, options.force)
        answers = solve_scenarios(inputs, study.scenarios, run.pool, known)

        outcome = publish(inputs, Results(answers), known, run.started_at)
        run.attempt.announce(outcome)
        build_report(outcome, study.name, run.warehouse)
        return run.attempt.finish(outcome)
