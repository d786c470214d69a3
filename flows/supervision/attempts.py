"""Recording how each run ends in the view `attempts`, and notifying people of it. None of this needs Prefect."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from flows.outcome import NoAnswer, Outcome, RunHeld, describe, shortfall_of
from flows.requests import Request, RunOptions
from flows.supervision.notifications import notify
from transforms.common.findings import InputError, counted
from transforms.study.folders import study_file
from transforms.study.loading import load_study
from transforms.study.study import Study
from warehouse.attempts import Attempt, AttemptRecord, latest_attempts, recording
from warehouse.store import Warehouse, WarehouseError


class ActiveAttempt:
    """An attempt that is under way."""

    def __init__(self, study: Study, record: AttemptRecord) -> None:
        self._study = study
        self._record = record

    def announce(self, outcome: Outcome) -> None:
        """Notify people if a run that was just published has a suspect change or other hubs.

        This does not wait for the run's end: should a later step fail, the next run would have no news to tell.
        """
        name = self._study.name
        urls = self._study.refresh.notify
        if outcome.published and outcome.suspect_changes:
            title = f"hubplan: {name} is published with {counted(len(outcome.suspect_changes), 'suspect change')}"
            notify(urls, title, _account_of(outcome), "warning")
        elif outcome.comparison and outcome.comparison.hubs_changed:
            notify(urls, f"hubplan: the open hubs of {name} have changed", _account_of(outcome), "info")

    def finish(self, outcome: Outcome) -> Outcome:
        """Record the outcome. Raises NoAnswer, which fails the flow run, if the run does not answer its question."""
        shortfall = shortfall_of(outcome.run)
        if shortfall:
            raise NoAnswer(shortfall.message, outcome)
        self._record.finish("published" if outcome.published else "unchanged", _account_of(outcome), outcome.run.name)
        return outcome


@contextmanager
def attempting(study: Study, options: RunOptions) -> Iterator[ActiveAttempt]:
    """Record the block as an attempt. If it raises, the attempt is held or failed, and people are notified."""
    attempt = _attempt(study.name, study.file, study.refresh.notify, options)
    with _recorded(attempt, study.refresh.notify, options) as record:
        yield ActiveAttempt(study, record)


def load_requested(request: Request, options: RunOptions) -> Study:
    """The study, as the request wants it solved. If that cannot be done, it is recorded as a failed attempt."""
    try:
        study = load_study(request.study)
    except (InputError, OSError):
        attempt = _attempt_without_study(request.study, options)
        if attempt is None:
            raise
        with _recorded(attempt, attempt.notify, options):
            raise
    try:
        return request.apply(study)
    except InputError:
        with attempting(study, options):
            raise


@contextmanager
def holding_scheduled_slot(request: Request, options: RunOptions) -> Iterator[bool]:
    """Hold the study's one slot for scheduled runs, and yield True. Yield False if another such run holds it."""
    with ExitStack() as stack:
        has_slot = True
        with suppress(InputError, OSError, WarehouseError):  # the run itself meets that fault, and reports it
            name = load_study(request.study).name
            has_slot = stack.enter_context(Warehouse(options.warehouse).scheduled_slot(name))
        yield has_slot


def _attempt(name: str, file: Path, urls: Sequence[str], options: RunOptions) -> Attempt:
    variables = [url for url in urls if re.fullmatch(r"\$\{\w+\}", url)]
    return Attempt(name, options.started_at.isoformat(), str(file.resolve()), notify=variables)


def _attempt_without_study(given: str, options: RunOptions) -> Attempt | None:
    """An attempt with the name and `notify` that this study last had. None if it is neither there nor known."""
    try:
        file: Path | None = study_file(given)
    except (InputError, OSError):
        file = None
    path = (file or Path(given).expanduser()).resolve()
    # Of the studies that one file gives, the original has the shortest name.
    for last in sorted(latest_attempts(Warehouse(options.warehouse)), key=lambda attempt: len(attempt.study)):
        if path in (Path(last.study_file), Path(last.study_file).parent):
            return _attempt(last.study, Path(last.study_file), last.notify, options)
    return None if file is None else _attempt(path.parent.name, path, [], options)


@contextmanager
def _recorded(attempt: Attempt, urls: Sequence[str], options: RunOptions) -> Iterator[AttemptRecord]:
    with ExitStack() as stack:
        record = None
        try:
            record = stack.enter_context(recording(Warehouse(options.warehouse), attempt))
            yield record
        except Exception as error:
            _report_failure(attempt.study, error, record, urls)
            raise


def _report_failure(study: str, error: Exception, record: AttemptRecord | None, urls: Sequence[str]) -> None:
    """`record` is None if the warehouse cannot be written."""
    message = describe(error) or f"hubplan failed with {type(error).__name__}: {error}"
    run_id = None
    if isinstance(error, NoAnswer):
        message += f"\n{_account_of(error.outcome)}"
        run_id = error.outcome.run.name
    is_held = isinstance(error, RunHeld)
    if record:
        with suppress(OSError):  # a full disk must not hide the failure itself
            record.finish("held" if is_held else "failed", message, run_id)
    if is_held:
        notify(urls, f"hubplan: the run of {study} is held", message, "warning")
    else:
        notify(urls, f"hubplan: the run of {study} has failed", message, "failure")


def _account_of(outcome: Outcome) -> str:
    run_id = outcome.run.name
    lines = [f"Published run {run_id}." if outcome.published else f"Nothing has changed since run {run_id}."]
    lines += [f"Suspect change. {finding}" for finding in outcome.suspect_changes]
    if outcome.comparison:
        lines += outcome.comparison.lines
    return "\n".join(lines)
