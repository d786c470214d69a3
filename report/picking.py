"""Finding the stored run and scenario that a user names."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from report.changes import listed
from warehouse.integrity import require_intact
from warehouse.query import no_results, records
from warehouse.store import Warehouse, WarehouseError

RUN_ID = re.compile(r"\d{8}-\d{6}-\d+")


@dataclass(frozen=True)
class Pick:
    """A stored run or, with `scenario`, one of its scenarios. As text it is RUN or RUN:SCENARIO."""

    run: Path
    scenario: str | None = None
    is_baseline: bool = False  # today's network, as priced in that scenario

    def __str__(self) -> str:
        return self.run.name if self.scenario is None else f"{self.run.name}:{self.scenario}"


def scenarios_of(run: Path) -> list[str]:
    """Return the names of the scenarios that a run shows, in the study's order."""
    rows = records([run], "SELECT scenario FROM solves WHERE position >= 0 ORDER BY position")
    return [row["scenario"] for row in rows]


def _unknown(what: str, name: str, known: Iterable[str]) -> WarehouseError:
    choices = list(dict.fromkeys(known))
    matches = difflib.get_close_matches(name, choices, n=1)
    remedy = f"Did you mean '{matches[0]}'?" if matches else f"Use one of: {listed(choices)}."
    return WarehouseError(f"There is no {what} '{name}'. {remedy}")


def pick_runs(warehouse: Warehouse, study: str | None = None, run_id: str | None = None) -> list[Path]:
    """Return the run with that id, else the latest of the study, else the latest of every study. All are intact."""
    warehouse.check_format()
    latest = warehouse.latest()
    if not latest:
        raise no_results(warehouse)
    if study is not None and not warehouse.runs(study):
        raise _unknown("stored study", study, (row["study"] for row in records(latest, "SELECT study FROM runs")))
    if run_id is None:
        found = warehouse.latest(study)
    else:
        runs = warehouse.runs(study)
        found = [run for run in runs if run.name == run_id]
        if not found:
            raise _unknown("run", run_id, (run.name for run in reversed(runs)))
    for run in found:
        require_intact(run)
    return found


def pick_scenario(runs: list[Path], scenario: str | None) -> Pick:
    """Find the one scenario of that name among the runs or, with no name, the only one that they have."""
    stored = [Pick(run, name) for run in runs for name in scenarios_of(run)]
    found = [pick for pick in stored if scenario in (None, pick.scenario)]
    names = [pick.scenario or "" for pick in stored]
    if not found:
        raise _unknown("scenario", scenario or "", names)
    if len(found) > 1 and scenario is None:
        raise WarehouseError(f"This takes one scenario. Pick one with --scenario: {listed(names)}.")
    if len(found) > 1:
        studies = listed([pick.run.parent.name for pick in found])
        raise WarehouseError(f"Several studies have a scenario '{scenario}'. Pick one with --study: {studies}.")
    return found[0]


def pick_side(warehouse: Warehouse, text: str, study: str | None) -> Pick:
    """Find one side of a comparison, given as a scenario of a latest run, as a run's id, or as RUN:SCENARIO."""
    run_id, colon, scenario = text.partition(":")
    if not RUN_ID.fullmatch(run_id):
        return pick_scenario(pick_runs(warehouse, study), text)
    runs = pick_runs(warehouse, None, run_id)
    return pick_scenario(runs, scenario) if colon else Pick(runs[0])


def pick_sides(warehouse: Warehouse, first: str, second: str, study: str | None) -> tuple[Pick, Pick]:
    """Find both sides of a comparison.

    `baseline` is today's network in the other side's scenario, unless a scenario has that name.
    """
    if "baseline" not in (first, second) or any("baseline" in scenarios_of(run) for run in pick_runs(warehouse, study)):
        return pick_side(warehouse, first, study), pick_side(warehouse, second, study)
    plan = pick_side(warehouse, second if first == "baseline" else first, study)
    if not (plan.run / "today").exists():
        raise WarehouseError(
            "That run does not hold today's network. Give the study a baseline table, and run it again."
        )
    today = replace(plan, is_baseline=True)
    return (today, plan) if first == "baseline" else (plan, today)
