"""Which scenarios have an answer already: from the last run, or from a checkpoint of a run that was cut short."""

from collections.abc import Sequence
from pathlib import Path

from flows.reuse.history import History, StoredRun, last_intact_run
from model.problem.design import Layout, Solution
from transforms.deriving.inputs import Inputs
from transforms.deriving.suspect import MAX_AGE_KEY
from transforms.output.fingerprint import dataset_hash, scenario_key, table_hashes
from transforms.output.records import REUSABLE, as_record, carried_over, from_record
from transforms.study.study import Scenario
from warehouse.checkpoints import CheckpointStore, SolveCheckpoint, read_solve


class Answer:
    """A scenario with its solution, which is read when it is asked for, so that a large grid takes little memory."""

    def __init__(
        self, scenario: Scenario, key: str, source: SolveCheckpoint | Path, reused: bool, from_solver: bool = False
    ) -> None:
        self.scenario = scenario
        self.key = key  # a hash of all that the solution depends on
        self.reused = reused  # an earlier run found it
        self.from_solver = from_solver  # a solve of this run returned it
        self._source = source

    def solution(self) -> Solution:
        checkpoint = read_solve(self._source) if isinstance(self._source, Path) else self._source
        return from_record(checkpoint.record, checkpoint.log)


class KnownAnswers:
    """The answers that a run has, by key. With `force` it starts with none.

    With `borrow`, a study that a command has derived also takes the answers of its original's last run.
    """

    def __init__(self, inputs: Inputs, history: History, force: bool, borrow: bool = False) -> None:
        self.inputs = inputs
        self.history = history
        self.force = force
        self.checkpoints = CheckpointStore(history.warehouse, inputs.study.name)
        self.dataset_hash = dataset_hash(inputs.dataset)
        self.table_hashes = table_hashes(inputs)
        self._new: dict[str, Answer] = {}  # by scenario
        self._published: dict[str, SolveCheckpoint] = {}  # by scenario, in the last run
        self._reusable: dict[str, SolveCheckpoint | Path] = {}  # by key
        self._nodes_before: list[str] = []
        if force:
            return

        original = last_intact_run(history.warehouse, inputs.study.derived_from) if borrow else None
        if original:
            self._reuse(_solves_of(original))
        if history.last_run:
            self._published = _solves_of(history.last_run)
            self._reuse(self._published)
            self._nodes_before = sorted(node for (node,) in history.last_run.rows("inputs/nodes", "node"))
        self._resume()

    def _reuse(self, solves: dict[str, SolveCheckpoint]) -> None:
        self._reusable |= {solve.key: solve for solve in solves.values() if _is_reusable(solve)}

    def _resume(self) -> None:
        # A run that was killed just after publishing has left checkpoints that are no news.
        published = {(solve.key, solve.record) for solve in self._published.values()}
        for path in self.checkpoints.solve_files():
            try:
                solve = read_solve(path)
                if _is_reusable(solve) and (solve.key, solve.record) not in published:
                    self._reusable[solve.key] = path
            except (ValueError, TypeError, KeyError):  # the file is damaged, so its scenario is solved again
                continue

    def key(self, scenario: Scenario) -> str:
        """A hash of all that the scenario's answer depends on."""
        parameters = self.inputs.instance(scenario).parameters
        return scenario_key(self.dataset_hash, parameters, self.inputs.study.solver, scenario.least + scenario.variant)

    def find(self, scenario: Scenario) -> Answer | None:
        """The scenario's answer, or None if it is still to be solved."""
        key = self.key(scenario)
        new = self._new.get(scenario.name)
        if new and new.key == key:
            return new
        return Answer(scenario, key, self._reusable[key], reused=True) if key in self._reusable else None

    def save(self, scenario: Scenario, solution: Solution, from_solver: bool = False) -> Answer:
        """Store a new answer as a checkpoint."""
        key = self.key(scenario)
        path = self.checkpoints.save(scenario.name, SolveCheckpoint(key, as_record(solution), solution.log))
        answer = Answer(scenario, key, path, reused=False, from_solver=from_solver)
        self._new[scenario.name] = answer
        return answer

    def warm_start(self, scenario: Scenario) -> Layout | None:
        """The layout that a scenario of this name had in the last run, carried over to today's nodes."""
        published = self._published.get(scenario.name)
        design = from_record(published.record).design if published else None
        return carried_over(design.layout, self._nodes_before, self.inputs.dataset) if design else None

    def has_news(self, answers: Sequence[Answer]) -> bool:
        """Whether a run with these answers would differ from the study's latest run."""
        last_run = self.history.last_run
        if last_run is None or self.history.damaged or last_run.table_hashes != self.table_hashes:
            return True
        keys = {answer.scenario.name: answer.key for answer in answers}
        return (
            keys != {name: solve.key for name, solve in self._published.items()}
            or not all(answer.reused for answer in answers)
            or not all(map(_is_reusable, self._published.values()))
            or any(isinstance(self._reusable[key], Path) for key in keys.values())  # resumed, and not yet published
            or self._has_suspect_news(last_run)
        )

    def _has_suspect_news(self, last_run: StoredRun) -> bool:
        """Publishing is what accepts a suspect change. A log that is too old stays so, and is news only once."""
        now = {finding.place.column for finding in self.inputs.findings if finding.is_suspect}
        before = {column for column, is_suspect in last_run.rows("warnings", "column_name", "suspect") if is_suspect}
        was_too_old = MAX_AGE_KEY in before
        is_too_old = MAX_AGE_KEY in now
        return bool(now - {MAX_AGE_KEY}) or is_too_old != was_too_old


def _solves_of(run: StoredRun) -> dict[str, SolveCheckpoint]:
    rows = run.rows("solves", "scenario", "key", "record", "log")
    return {scenario: SolveCheckpoint(key, record, log) for scenario, key, record, log in rows}


def _is_reusable(solve: SolveCheckpoint) -> bool:
    return from_record(solve.record).status in REUSABLE
