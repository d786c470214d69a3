"""The exit codes of the commands."""

DONE = 0
NO_ANSWER = 1  # a scenario is `failed` or `unknown`
BAD_INPUT = 2  # or there is no disk, memory or server
INFEASIBLE = 3
HELD = 4


def of_status(status: str) -> int:
    """The code for a command that solves one scenario."""
    return {"failed": NO_ANSWER, "unknown": NO_ANSWER, "infeasible": INFEASIBLE}.get(status, DONE)
