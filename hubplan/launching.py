"""Starting a flow from the command line or from Python.

Prefect takes seconds to import and to start, so a guard first looks whether there is anything to do.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import NoReturn

from flows.outcome import NoAnswer, Outcome
from flows.progress import log_findings, logger
from flows.requests import FrontierRequest, RefreshRequest, Request, RobustRequest, RunOptions, StressRequest
from flows.runtime.private_server import PrivateServer, has_own_server
from flows.supervision.attempts import attempting
from hubplan.guard import Guard
from hubplan.logs import prefect_quietly
from transforms.common.findings import InputError
from transforms.study.study import Study
from warehouse.store import Warehouse


def launch(request: Request, study: Study, options: RunOptions, server: PrivateServer) -> Outcome:
    """Run the request's flow on the user's Prefect server or, if there is none, on `server`.

    `study` is the study as the request has loaded it. A run that is stored is returned even if its flow run failed.
    """
    if any(finding.severity == "error" for finding in study.findings):
        _refuse(study, options)
    guard = Guard(request, study, Warehouse(options.warehouse))
    unchanged = None if options.force else guard.unchanged_outcome()
    try:
        if unchanged:
            with attempting(study, options) as attempt:
                log_findings(unchanged.findings, study.given_as)
                return attempt.finish(unchanged)
        outcome = _run_flow(request, study, options, server)
    except NoAnswer as failure:
        outcome = failure.outcome
    if not unchanged:
        guard.remember(outcome)
    return outcome


def _refuse(study: Study, options: RunOptions) -> NoReturn:
    """Raise the errors of study.yaml, together with those of the tables."""
    from transforms.deriving.inputs import read_inputs  # slow to import

    with attempting(study, options):
        read_inputs(study)
    raise InputError(study.findings)


def _run_flow(request: Request, study: Study, options: RunOptions, server: PrivateServer) -> Outcome:
    with ExitStack() as stack:
        try:
            _connect(server, stack)
        except ConnectionError:
            with attempting(study, options):  # the flow would have recorded it, had it started
                raise
        return _flow_of(request)(request, options)


def _connect(server: PrivateServer, stack: ExitStack) -> None:
    """Import Prefect, and keep a session with a server open until `stack` is closed."""
    is_own = has_own_server()
    if not is_own:
        logger.info("Starting Prefect ...")
        server.start()
    stack.enter_context(prefect_quietly())
    import flows.tasks  # noqa: F401 (these imports take as long as the server's start, and so run beside it)
    from flows.runtime.session import own_session, private_session

    stack.enter_context(own_session() if is_own else private_session(server))


def _flow_of(request: Request) -> Callable[..., Outcome]:
    from flows.frontier import frontier
    from flows.refresh import refresh
    from flows.robust import robust
    from flows.stress import stress

    flows: dict[type, Callable[..., Outcome]] = {
        RefreshRequest: refresh,
        FrontierRequest: frontier,
        RobustRequest: robust,
        StressRequest: stress,
    }
    return flows[type(request)]
