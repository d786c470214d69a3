"""The exit codes of the commands."""

DONE = 0
NO_ANSWER = 1
BAD_INPUT = 2
INFEASIBLE = 3
HELD = 4
INTERRUPTED = 130

MEANINGS = {
    DONE: "The command is done. An infeasible scenario among feasible ones counts as an answer.",
    NO_ANSWER: "A scenario is `failed` or `unknown`, or the run hung. If every solve failed, nothing is published.",
    BAD_INPUT: "The input or the command is wrong, or there is no disk, memory or server. Earlier results are kept.",
    INFEASIBLE: "Every scenario is `infeasible`, or no one network serves them all.",
    HELD: "The run is held, because the data has a suspect change.",
    INTERRUPTED: "The command was interrupted. Finished scenarios are kept.",
}


def of_status(status: str) -> int:
    """The code for a command that solves one scenario."""
    return {"failed": NO_ANSWER, "unknown": NO_ANSWER, "infeasible": INFEASIBLE}.get(status, DONE)
