"""What `robust` and `stress` are asked, as a study and a plan."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from flows.robust import robust
from flows.steps.batch import Plan
from flows.steps.budget import Budget
from flows.stress import stress
from model.futures.goal import GoalName
from model.problem.parameters import SolverSettings
from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.study.blocks import checked
from transforms.study.derived import as_robust, as_stress
from transforms.study.loading import load_study
from transforms.study.study import Study

_GOALS: dict[str, GoalName] = {"mean": "mean", "regret": "regret"}


def _budget(time_limit: float | str) -> Budget:
    findings = Findings()
    settings = checked(SolverSettings, {"time_limit": time_limit}, lambda *keys: Place("--time-limit"), findings)
    findings.stop_on_errors()
    assert settings is not None
    return Budget(settings.time_limit)


def robust_plan(
    path: str | Path, goal: str, patterns: Sequence[str] | str, time_limit: float | str | None
) -> tuple[Study, Plan]:
    if goal not in _GOALS:
        raise refusal(Place("goal"), f"{quoted(goal)} is not a goal.", "Use mean or regret.")
    budget, study = _budget(300 if time_limit is None else time_limit), load_study(path)
    plan = partial(robust, study=study.name, goal=_GOALS[goal], budget=budget)
    return as_robust(study, [patterns] if isinstance(patterns, str) else patterns), plan


def stress_plan(path: str | Path, scenario: str | None, time_limit: float | str | None) -> tuple[Study, Plan]:
    budget, study = _budget(120 if time_limit is None else time_limit), load_study(path)
    return as_stress(study, scenario), partial(stress, study=study.name, name=scenario, budget=budget)
