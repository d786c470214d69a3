"""A run as it shows in a terminal, or in a log."""

import threading
import time

from flows.steps.watching import Watcher
from hubplan.terminal import cell, err, for_the_shell, gap, plain, say, show_findings
from model.problem.design import COMPILING, Solution
from transforms.common.findings import Finding
from transforms.output.results import Row

_QUIET_SECONDS = 2.0  # between two lines about the same thing


class TerminalWatcher(Watcher):
    def __init__(self, study: str) -> None:
        self._lock, self._check = threading.Lock(), f"`hubplan check {for_the_shell(study)}`"
        self._total = self._done = 0
        self._began: dict[str, float] = {}
        self._said: dict[str | None, float] = {}

    def _due(self, topic: str | None) -> bool:
        now = time.monotonic()
        with self._lock:
            due = now - self._said.get(topic, 0.0) >= _QUIET_SECONDS
            if due:
                self._said[topic] = now
        return due

    def step(self, text: str) -> None:
        say(f"{text} ...")

    def found(self, findings: tuple[Finding, ...]) -> None:
        show_findings(finding for finding in findings if finding.is_choice)
        if len(warnings := [finding for finding in findings if finding.severity == "warning"]) > 1:
            tables = ", ".join(dict.fromkeys(finding.table for finding in warnings))
            say(f"The data has {len(warnings):,} warnings, in {tables}. {self._check} shows them.", "warning")
        else:
            show_findings(warnings)

    def solving(self, scenarios: int, reused: int) -> None:
        self._total, self._done = scenarios, 0
        super().solving(scenarios, reused)

    def improved(self, scenario: str, best: Solution) -> None:
        if best.message == COMPILING:
            began = self._began.setdefault(COMPILING, now := time.monotonic())
            if self._due(COMPILING):
                say(COMPILING if began == now else f"  still compiling, {now - began:.0f} s on")
        elif best.seconds >= 1 and self._due(scenario):
            figures = [f"cost {cell(best.cost)}" if best.cost is not None else "no design yet"]
            if best.lower_bound is not None:
                figures.append(f"bound {cell(best.lower_bound)}")
                figures += [f"gap {gap(1 - best.lower_bound / best.cost)}"] if best.cost else []
            err.print(plain(f"  {scenario} after {best.seconds:.0f} s: {', '.join(figures)}"), style="dim")

    def solved(self, row: Row) -> None:
        with self._lock:
            self._done += 1
            done = self._done
        if self._total <= 30 or done == self._total or self._due(None):
            say(f"  [{done}/{self._total}] {row['scenario']}: {row['status']}, {row['seconds']:.2f} s")
