"""Faults that the user can mend get a message and an exit code. Any other is a bug, and keeps its traceback."""

from flows.outcome import AllFailed, RunHeld, RunTimedOut, describe
from hubplan import exit_codes
from hubplan.terminal import say, show_findings
from transforms.common.findings import InputError, counted


def explain(error: Exception) -> int:
    """Print what went wrong, and return the exit code. An error that is a bug is raised again."""
    if isinstance(error, InputError):
        errors = [finding for finding in error.findings if finding.severity == "error"]
        show_findings(sorted(error.findings, key=lambda finding: finding.severity == "error"))
        if len(errors) > 1:
            say(f"{counted(len(errors), 'error')} to mend.")
        return exit_codes.BAD_INPUT

    message = describe(error)
    if message is None:
        raise error
    if isinstance(error, RunHeld):
        say(message)
        return exit_codes.HELD
    say(message, "error")
    return exit_codes.NO_ANSWER if isinstance(error, AllFailed | RunTimedOut) else exit_codes.BAD_INPUT
