"""How a run tells whoever started it what is going on."""

from contextvars import ContextVar

from model.problem.design import Solution
from transforms.common.findings import Finding, counted
from transforms.output.results import Row


class Watcher:
    """Hears everything and says nothing. Its methods may be called from several threads."""

    def step(self, text: str) -> None:
        """A stage of the run begins."""

    def found(self, findings: tuple[Finding, ...]) -> None:
        """The inputs are sound, with these warnings and notices."""

    def solving(self, scenarios: int, reused: int) -> None:
        """So many scenarios are about to be solved, and so many have an answer already."""
        if scenarios:
            self.step(f"Solving {counted(scenarios, 'scenario')}{f', and reusing {reused:,}' if reused else ''}")

    def improved(self, scenario: str, best: Solution) -> None:
        """A solve has a better design or bound."""

    def solved(self, row: Row) -> None:
        """A scenario is done."""


# Flow parameters must be plain data, so the watcher travels beside them. Prefect hands it on to task threads.
watcher: ContextVar[Watcher] = ContextVar("watcher", default=Watcher())  # noqa: B039 (it has no state)
