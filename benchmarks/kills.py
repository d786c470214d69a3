"""`run`, `robust` and `prune`, killed at random moments beside a reader."""

import os
import random
import shutil
import subprocess
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks.measure import HUBPLAN, measure, show
from flows.runtime.private_server import PrivateServer
from tests.flows.running import is_alive
from tests.studies import write_study
from warehouse.query import run_query
from warehouse.store import Warehouse

_SCENARIOS = 12
_SPARE_RUNS = 40  # so many runs wait for each `prune`, so that it lasts long enough to be killed
_STUDIES = {"run": "towns", "robust": "towns-robust"}
# Each scenario has one design: 70 a unit of demand, and the one hub. A whole warehouse gives no row.
_TORN = f"""
    SELECT study FROM scenarios s FULL JOIN allocations a USING (study, run_id, scenario)
    LEFT JOIN (SELECT study, run_id, max(fixed_cost) AS hub FROM inputs.hubs GROUP BY ALL) USING (study, run_id)
    GROUP BY study
    HAVING count(a.node) <> {3 * _SCENARIOS}
        OR count_if(abs(total_cost - 70 * demand_scale - hub) < 1e-6) <> {3 * _SCENARIOS}"""
_ALL_RUNS = f"""
    SELECT 1 FROM history.allocations HAVING count(*) <> {3 * _SCENARIOS} * (SELECT count(*) FROM history.runs)"""


class _Trial:
    """One warehouse, with its reader. `seen` counts what happened and what went wrong."""

    def __init__(self, folder: Path, env: dict[str, str], seed: int) -> None:
        self.folder = folder
        self.env = env
        self.rng = random.Random(seed)
        self.seen = Counter[str]()
        self.warehouse = Warehouse(folder / "data" / "warehouse")
        self._hub = dict.fromkeys(_STUDIES, 100)  # its fixed cost, which rises so that each run has work to do
        self._files: dict[Path, int] = {}  # in a whole run, by its study's folder
        folder.mkdir()
        for command in _STUDIES:
            self._finish(command)

    def _command(self, command: str) -> list[str | Path]:
        hubs = f"node,tier,level,capacity,fixed_cost\nB,central,only,,{self._hub[command]}\n"
        grid = f"name: towns\ngrid: {{demand_scale: {list(range(1, _SCENARIOS + 1))}}}"
        return [HUBPLAN, command, write_study(self.folder / command, study=grid, hubs=hubs), "--workers", "1"]

    def _ask(self, query: str) -> list[tuple[object, ...]]:
        return run_query(self.warehouse, query, lambda result: result.fetchall())

    def _waiting(self, command: str) -> set[Path]:
        """Return the checkpoints of the scenarios that are solved and not yet published."""
        return set(self.warehouse.work_folder(_STUDIES[command]).glob("solved/*.json"))

    def _check(self, is_lost: bool, what: str) -> None:
        if is_lost:
            self.seen["lost"] += 1
            print(f"Lost: {what}", flush=True)

    def read(self, done: threading.Event) -> None:
        """Check the warehouse's totals five times a second, until `done` is set."""
        while not done.wait(0.2):
            self.seen["reads"] += 1
            try:
                self.seen["partial"] += len(self._ask(_TORN if self.seen["reads"] % 4 else _ALL_RUNS))
            except Exception as error:
                self.seen["partial"] += 1
                print(f"The reader: {error}", flush=True)

    def _finish(self, command: str) -> None:
        """Run a command to its end. It must solve nothing twice, and its result must be of today's tables."""
        study = _STUDIES[command]
        waiting = len(self._waiting(command))
        before = self.warehouse.latest(study)
        measure(*self._command(command), folder=self.folder, env=self.env)
        ((reused, hub),) = self._ask(f"SELECT count_if(reused), max(fixed_cost) FROM scenarios WHERE study = '{study}'")
        (latest,) = self.warehouse.latest(study)
        solved_again = command == "run" and [latest] != before and reused != waiting
        self._check(solved_again, f"{waiting} answers were waiting, and {command} reused {reused}")
        self._check(hub != self._hub[command], f"the latest {command} has a hub for {hub}, not {self._hub[command]}")
        self._files[latest.parent] = len(list(latest.rglob("*.parquet")))
        self._hub[command] += 1

    def _kill(self, command: list[str | Path], moment: Callable[[], object], seconds: float) -> bool:
        """Start a command, and kill it at random within so many seconds of a moment. Return False if it ended first."""
        quiet = subprocess.DEVNULL
        process = psutil.Popen(command, cwd=self.folder, env=self.env, stdin=quiet, stdout=quiet, stderr=quiet)
        while process.poll() is None and not moment():
            time.sleep(0.002)
        time.sleep(self.rng.random() * seconds)
        children = []
        with suppress(psutil.NoSuchProcess):
            children = process.children(recursive=True)
            process.kill()
        killed = process.wait() != 0
        deadline = time.monotonic() + 10
        while (alive := list(filter(is_alive, children))) and time.monotonic() < deadline:
            time.sleep(0.02)
        self.seen["orphans"] += len(alive)
        runs = self.warehouse.runs()
        self.seen["partial"] += sum(len(list(run.rglob("*.parquet"))) != self._files[run.parent] for run in runs)
        return killed

    def kill_solving(self, command: str) -> bool:
        """Kill `run` or `robust` in a random phase, and check what is left. Return False if it ended first."""
        runs = self.warehouse.runs()
        waiting = self._waiting(command)
        drafts = partial(self.warehouse.work_folder(_STUDIES[command]).glob, "drafts/*")
        old_drafts = set(drafts())
        phases: dict[str, tuple[Callable[[], object], float]] = {
            "from the start": (lambda: True, 6.0),
            "in solving": (lambda: self._waiting(command) - waiting or set(drafts()) - old_drafts, 0.4),
            "in publishing": (lambda: set(drafts()) - old_drafts, 0.3),
            "after the rename": (lambda: self.warehouse.runs() != runs, 0.1),
        }
        phase = self.rng.choice(list(phases))
        killed = self._kill(self._command(command), *phases[phase])
        now = self.warehouse.runs()
        if killed:
            self.seen[f"kills of {command}, {phase}"] += 1
        self._check(not set(runs) <= set(now), f"a run, by a kill of {command} {phase}")
        self._check(now == runs and not waiting <= self._waiting(command), f"answers, by a kill of {command} {phase}")
        if now != runs or self.rng.random() < 0.15:
            self._finish(command)
        return killed

    def kill_pruning(self) -> bool:
        """Kill `prune` among its removals, and check what is left. Return False if it ended first."""
        latest = self.warehouse.latest()
        for _ in range(_SPARE_RUNS - len(self.warehouse.runs())):
            name = f"20000101-000000-{self.seen['copies']:06}"
            with self.warehouse.publishing("towns", name) as draft:
                shutil.copytree(self.warehouse.latest("towns")[0], draft, dirs_exist_ok=True)
            self.seen["copies"] += 1
        oldest = self.warehouse.runs("towns")[0]
        killed = self._kill([HUBPLAN, "prune", "--keep", "1"], lambda: not oldest.exists(), 0.05)
        if killed:
            self.seen["kills of prune"] += 1
        self._check(self.warehouse.latest() != latest, "a latest run, by a kill of prune")
        return killed


def _kills(folder: Path, env: dict[str, str], count: int, seed: int) -> Counter[str]:
    """Kill the three commands in turn, so many times in all, and return the counts of what was seen."""
    trial = _Trial(folder / str(seed), env, seed)
    attempts = (partial(trial.kill_solving, "run"), partial(trial.kill_solving, "robust"), trial.kill_pruning)
    done = threading.Event()
    reader = threading.Thread(target=trial.read, args=(done,))
    reader.start()
    try:
        kills = 0
        while kills < count:
            if attempts[kills % len(attempts)]():
                kills += 1
    finally:
        done.set()
        reader.join()
    return trial.seen


def run(folder: Path, quick: bool) -> None:
    """Kill commands on two warehouses at once, and count the damage."""
    # The runs share a server, or most kills would fall on its start.
    with closing(PrivateServer()) as server, ThreadPoolExecutor(2) as pool:
        env = os.environ | {"PREFECT_API_URL": server.url, "PREFECT_API_AUTH_STRING": server.password}
        seen = sum(pool.map(partial(_kills, folder, env, 6 if quick else 150), range(2)), Counter[str]())
    for what in sorted(name for name in seen if name.startswith("kills")):
        show(what.capitalize(), seen[what], "")
    show("Reads beside them", seen["reads"], "")
    for what, name in (("Partial results", "partial"), ("Lost results", "lost"), ("Processes left behind", "orphans")):
        show(what, seen[name], "", most=0)
