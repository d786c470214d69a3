"""How a run ends: with an outcome, or with one of the failures that a user can mend."""

import errno
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import duckdb

from report.changes import RunComparison, listed
from transforms.common.findings import Finding, InputError, counted
from warehouse.query import records
from warehouse.store import WarehouseError

_NO_MEMORY = (
    "There is not enough memory. A study needs it for each commodity between each pair of nodes: "
    "merge commodities or small places, or use a larger machine. Earlier results are untouched."
)
_NO_ROOM = "Earlier results are untouched. Make room, as with `hubplan prune`; the next run resumes."


@dataclass(frozen=True)
class Outcome:
    """A run that got to its end."""

    run: Path  # the folder of the study's latest run
    published: bool  # False if nothing had changed
    comparison: RunComparison | None = None  # with the run before, if this one was published and has one
    suspect_changes: tuple[Finding, ...] = ()
    findings: tuple[Finding, ...] = field(default=(), repr=False)  # about the tables themselves
    fresh_until: date | None = None  # after this day the log is too old


class RunHeld(Exception):
    """The data has suspect changes, so nothing was solved or published. `changes` describes each."""

    def __init__(self, changes: Iterable[str]) -> None:
        self.changes = tuple(changes)
        super().__init__(self.changes)

    def __str__(self) -> str:
        return "\n".join(
            [
                f"The run is held, because the data has {counted(len(self.changes), 'suspect change')}. "
                "Nothing was solved or published.",
                *(f"- {change}" for change in self.changes),
                "Mend the data or, if it is right, publish it with one run that has `--on-change warn`.",
            ]
        )


class NoAnswer(Exception):
    """The run is stored, but it does not answer the question, so its flow run must fail."""

    def __init__(self, message: str, outcome: Outcome) -> None:
        super().__init__(message, outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        return str(self.args[0])


class AllFailed(WarehouseError):
    """Every solve failed, so there is no run to store."""


class RunTimedOut(TimeoutError):
    """The run took longer than its solves' limits can explain."""


def describe(error: BaseException) -> str | None:
    """What to tell the user of a failure that they can mend. None for any other, which is a bug."""
    if isinstance(error, InputError | WarehouseError | ConnectionError | RunHeld | NoAnswer | RunTimedOut):
        return str(error)
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return _NO_MEMORY
    if isinstance(error, OSError):
        message = str(error.strerror or error)
        if error.filename:
            message += f": {error.filename}"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "No space" in message:
            message += f"\n{_NO_ROOM}"
        return message
    return None


@dataclass(frozen=True)
class Shortfall:
    """Why a stored run does not answer its question."""

    message: str
    is_proved: bool  # no design exists, so more time would not help


def shortfall_of(run: Path) -> Shortfall | None:
    """None if the run answers its question. An infeasible scenario among feasible ones is an answer."""
    rows = records([run], "SELECT scenario, status, message FROM scenarios")
    (about,) = records([run], "SELECT stressed FROM runs")
    # In a stress test, a scenario or an outage that the network cannot serve is a finding.
    unanswered_statuses = ("failed",) if about["stressed"] else ("failed", "unknown")
    unanswered = [row for row in rows if row["status"] in unanswered_statuses]
    if unanswered:
        names = listed([row["scenario"] for row in unanswered])
        return Shortfall(f"There is no answer for {names}. {unanswered[0]['message'] or ''}".strip(), is_proved=False)
    if not about["stressed"] and all(row["status"] == "infeasible" for row in rows):
        first = f"{rows[0]['scenario']}: {rows[0]['message']}"
        return Shortfall(f"Every scenario is infeasible. {first}", is_proved=True)
    return None
