"""Faults that the user can mend get a message and an exit code. Any other is a bug, and keeps its traceback."""

import errno
from collections.abc import Iterable

import duckdb

from flows.steps.request import AllFailed
from hubplan.terminal import say, show_findings
from transforms.common.findings import InputError, counted
from warehouse.store import WarehouseError

BAD_INPUT = 2
_NO_MEMORY = (
    "There is not enough memory. A study needs it for each commodity between each pair of nodes: "
    "merge commodities or small places, or use a larger machine. Earlier results are untouched."
)


def exit_code(statuses: Iterable[str]) -> int:
    seen = set(statuses)
    if seen & {"failed", "unknown"}:
        return 1
    return 3 if seen == {"infeasible"} else 0


def explain(error: Exception) -> int:
    if isinstance(error, InputError):
        errors = [finding for finding in error.findings if finding.severity == "error"]
        show_findings(sorted(error.findings, key=lambda finding: finding.severity == "error"))
        if len(errors) > 1:
            say(f"{counted(len(errors), 'error')} to mend.")
        return BAD_INPUT
    if isinstance(error, WarehouseError | ConnectionError):
        say(str(error), "error")
        return exit_code(["failed"]) if isinstance(error, AllFailed) else BAD_INPUT
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        say(_NO_MEMORY, "error")
        return BAD_INPUT
    if isinstance(error, OSError):
        say(f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}", "error")
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "No space" in str(error):
            say("Earlier results are untouched. Make room, as with `hubplan prune`; the next run resumes.")
        return BAD_INPUT
    raise error
