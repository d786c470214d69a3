"""Which scenarios have an answer already, and where new answers wait until the run is published.

Each answer is a file from the moment it is found, so that a killed run loses none and a long one holds none in memory.
"""

import hashlib
import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from flows.reuse.history import LastRun, last_run
from model.problem.design import Layout, Solution
from transforms.deriving.inputs import Inputs
from transforms.output.fingerprint import network_hash, scenario_key, table_hashes
from transforms.output.records import REUSABLE, as_record, carried_over, from_record
from transforms.study.study import Scenario
from warehouse.disk import write_whole
from warehouse.store import Warehouse


class Ledger:
    def __init__(self, inputs: Inputs, warehouse: Warehouse, force: bool, started: datetime) -> None:
        self.started = started
        self.inputs, self.warehouse, self.last = inputs, warehouse, last_run(warehouse, inputs.study.name)
        self.network_hash, self.table_hashes = network_hash(inputs.network), table_hashes(inputs)
        self.folder = warehouse.workshop(inputs.study.name) / "solved"
        self.folder.mkdir(exist_ok=True)
        self._solved_now: set[str] = set()
        self._stored: dict[str, tuple[str, str, str]] = {}  # key, record and log, by scenario
        self._earlier: dict[str, tuple[str, str] | Path] = {}  # by key
        self._nodes_before: list[str] = []
        self._resumed: set[str] = set()
        self._force = force
        if force:
            return
        if self.last:
            self._stored = {row[0]: row[1:] for row in self.last.rows("solves", "scenario", "key", "record", "log")}
            self._earlier = {key: (text, log) for key, text, log in self._stored.values() if _reusable(text)}
            self._nodes_before = sorted(node for (node,) in self.last.rows("inputs/nodes", "node"))
        published = {stored[:2] for stored in self._stored.values()}  # by a run that was killed as it tidied up
        for path in self.folder.glob("*.json"):
            with suppress(ValueError, TypeError, KeyError):  # a damaged file is solved again
                key, record = path.name.partition("-")[0], _read(path)[0]
                if _reusable(record) and (key, record) not in published:
                    self._earlier[key] = path
                    self._resumed.add(key)

    def borrow(self, run: LastRun | None) -> None:
        """Another study's answers count too, where the question is the same."""
        rows = run.rows("solves", "key", "record", "log") if run and not self._force else []
        self._earlier = {key: (text, log) for key, text, log in rows if _reusable(text)} | self._earlier

    def key(self, scenario: Scenario) -> str:
        parameters = self.inputs.instance(scenario).parameters
        return scenario_key(self.network_hash, parameters, self.inputs.study.solver, scenario.least + scenario.variant)

    def _path(self, scenario: Scenario) -> Path:
        return self.folder / f"{self.key(scenario)}-{hashlib.sha256(scenario.name.encode()).hexdigest()[:12]}.json"

    def has(self, scenario: Scenario) -> bool:
        return scenario.name in self._solved_now or self.key(scenario) in self._earlier

    def is_reused(self, scenario: Scenario) -> bool:
        return scenario.name not in self._solved_now

    def previous_layout(self, scenario: Scenario) -> Layout | None:
        design = from_record(self._stored[scenario.name][1]).design if scenario.name in self._stored else None
        return carried_over(design.layout, self._nodes_before, self.inputs.network) if design else None

    def enter(self, scenario: Scenario, solution: Solution) -> None:
        write_whole(self._path(scenario), f"{as_record(solution)}\n{solution.log}".encode())
        self._solved_now.add(scenario.name)

    def solution(self, scenario: Scenario) -> Solution:
        source = self._earlier[self.key(scenario)] if self.is_reused(scenario) else self._path(scenario)
        return from_record(*(_read(source) if isinstance(source, Path) else source))

    def changed_tables(self) -> list[str]:
        before = self.last.table_hashes if self.last else self.table_hashes
        return sorted(name for name in before | self.table_hashes if before.get(name) != self.table_hashes.get(name))

    def has_news(self, scenarios: Sequence[Scenario]) -> bool:
        """Whether these scenarios would make a run that differs from the last one."""
        keys = {scenario.name: self.key(scenario) for scenario in scenarios}
        same = keys == {name: stored[0] for name, stored in self._stored.items()}
        same = same and all(_reusable(record) for _, record, _ in self._stored.values())
        return bool(not same or self._solved_now or self._resumed & set(keys.values()) or self.changed_tables())

    def close(self) -> None:
        """Once the answers are published."""
        shutil.rmtree(self.folder, ignore_errors=True)


def _read(path: Path) -> tuple[str, str]:
    record, _, log = path.read_text("utf-8").partition("\n")
    return record, log


def _reusable(record: str) -> bool:
    return from_record(record).status in REUSABLE
