"""What a run logs as it goes. All of hubplan logs to the one logger `hubplan`."""

import logging
import threading
import time
from collections.abc import Sequence

from model.problem.design import COMPILING, Solution
from report.figures import amount, gap
from transforms.common.findings import Finding, counted
from transforms.common.shell import for_the_shell

logger = logging.getLogger("hubplan")

_QUIET_SECONDS = 2.0  # between two lines about the same thing
_FEW_SCENARIOS = 30  # of so few, each gets a line when it is solved


def log_findings(findings: Sequence[Finding], study: str) -> None:
    """Log the choices that the reader made, and the warnings. Several warnings are summed up in one line.

    `study` is what `hubplan check` would be given. If it is empty, no command can show the warnings, so each is logged.
    """
    for finding in findings:
        if finding.is_choice:
            logger.info("%s", finding, extra={"label": "notice"})
    warnings = [finding for finding in findings if finding.severity == "warning"]
    if len(warnings) == 1 or not study:
        for warning in warnings:
            logger.warning("%s", warning)
    elif warnings:
        tables = ", ".join(dict.fromkeys(finding.table for finding in warnings))
        command = f"hubplan check {for_the_shell(study)}"
        logger.warning("The data has %s, in %s. `%s` shows them.", counted(len(warnings), "warning"), tables, command)


class SolveProgress:
    """Logs how a batch of solves is getting on, without flooding the log. Several threads may use it."""

    def __init__(self, scenarios: int) -> None:
        self._total = scenarios
        self._done = 0
        self._compiling_since: float | None = None
        self._last_logged: dict[str, float] = {}
        self._lock = threading.Lock()

    def is_due(self, topic: str, quiet_seconds: float = _QUIET_SECONDS) -> bool:
        """Whether the topic has been quiet for long enough to get another line, which is then counted as logged."""
        now = time.monotonic()
        with self._lock:
            due = topic not in self._last_logged or now - self._last_logged[topic] >= quiet_seconds
            if due:
                self._last_logged[topic] = now
        return due

    def improved(self, scenario: str, best: Solution) -> None:
        """A solve has a better design or bound, or is waiting for the compiler."""
        if best.message == COMPILING:
            self.compiling()
        elif best.seconds >= 1 and self.is_due(f"scenario {scenario}"):
            figures = ["no design yet" if best.cost is None else f"cost {amount(best.cost)}"]
            if best.lower_bound is not None:
                figures.append(f"bound {amount(best.lower_bound)}")
                if best.cost:
                    figures.append(f"gap {gap(1 - best.lower_bound / best.cost)}")
            logger.info("  %s after %.0f s: %s", scenario, best.seconds, ", ".join(figures))

    def compiling(self) -> None:
        """A solver process is still compiling its kernels."""
        if not self.is_due("compiling"):
            return
        if self._compiling_since is None:
            self._compiling_since = time.monotonic()
            logger.info(COMPILING)
        else:
            logger.info("  still compiling, %.0f s on", time.monotonic() - self._compiling_since)

    def solved(self, scenario: str, solution: Solution) -> None:
        """A scenario is done."""
        with self._lock:
            self._done += 1
            done = self._done
        if self._total <= _FEW_SCENARIOS or done == self._total or self.is_due("solved"):
            logger.info("  [%d/%d] %s: %s, %.2f s", done, self._total, scenario, solution.status, solution.seconds)
