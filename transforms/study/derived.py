"""Studies that are made from another, for one command."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from transforms.common.findings import Findings, Place, quoted
from transforms.common.names import suggest
from transforms.study.blocks import changed, check_solver, label
from transforms.study.scenarios import scenarios_in
from transforms.study.study import MEASURES, Scenario, Study
from transforms.study.yaml_text import Document


def _renamed(study: Study, suffix: str) -> Study:
    """The study under a name of its own, so that its results do not displace the original's."""
    return replace(study, name=f"{study.name}-{suffix}", derived_from=study.name)


def what_if(study: Study, scenario: str | None, changes: Mapping[str, Any], solver: Mapping[str, Any]) -> Study:
    """The study with one scenario only, changed for the occasion."""
    findings = Findings(list(study.findings), "study")
    if scenario is not None:
        findings.stop_on_errors()  # a scenario with a fault is not listed, and must not be called unknown
    start = study.scenario(scenario)
    parameters = changed(start.parameters, changes, lambda *keys: Place(str(keys[0])), findings)
    settings = changed(study.solver, solver, lambda *keys: Place(f"solver.{keys[0]}"), findings) or study.solver
    if settings.name != study.solver.name:
        check_solver(settings, Place("solver.name"), findings)
    name = ",".join([start.name, *(f"{key}={label(value)}" for key, value in changes.items())])
    chosen = Scenario(name, parameters or start.parameters)
    return replace(study, scenarios=(chosen,), solver=settings, findings=tuple(findings.items))


def with_grid(study: Study, grid: Mapping[str, Any]) -> Study:
    """The study's base under another grid."""
    findings = Findings(list(study.findings), "study")
    scenarios = scenarios_in(Document({"grid": dict(grid)}, "", {}), study.base.parameters, findings)
    return replace(_renamed(study, "grid"), scenarios=scenarios, findings=tuple(findings.items))


def as_frontier(study: Study, against: str) -> Study:
    """A study of one scenario, which starts the frontier."""
    measure = MEASURES[against]
    if against == "hours" and study.scenarios[0].parameters.min_on_time < 1:
        measure = replace(measure, column="promised_hours")
    return replace(_renamed(study, f"frontier-{against}"), frontier=measure)


def as_robust(study: Study, patterns: Sequence[str]) -> Study:
    """With the scenarios that any pattern picks; with no pattern, all of them."""
    findings, names = Findings(list(study.findings), "study"), [scenario.name for scenario in study.scenarios]
    picked: set[str] = set() if patterns else set(names)
    for pattern in patterns:
        picked |= (found := {pattern} if pattern in names else {name for name in names if fnmatchcase(name, pattern)})
        if not found:
            findings.error(Place("--scenario"), f"No scenario fits {quoted(pattern)}.", suggest(pattern, names))
    scenarios, place = tuple(s for s in study.scenarios if s.name in picked), study.document.place("scenarios")
    others = "or pick others with --scenario."
    for key in ("small_hubs", "central_hubs"):
        if len(counts := {getattr(s.parameters, key): s.name for s in scenarios}) > 1:
            pair = " and ".join(map(quoted, list(counts.values())[:2]))
            findings.error(
                place, f"{pair} differ in {key}, and one network has one count.", f"Make them agree, {others}"
            )
    for scenario in [s for s in scenarios if s.parameters.built][:1]:
        findings.error(place, f"{quoted(scenario.name)} sets built, which is to be chosen.", f"Remove that, {others}")
    if scenarios and not any(scenario.parameters.weight for scenario in scenarios):
        findings.error(place, "Every weight is 0.", f"Give a scenario a weight above 0, {others}")
    return replace(_renamed(study, "robust"), scenarios=scenarios, findings=tuple(findings.items))


def as_stress(study: Study, scenario: str | None) -> Study:
    if scenario is not None and not any(finding.severity == "error" for finding in study.findings):
        study.scenario(scenario)  # to refuse an unknown name before any work
    return _renamed(study, "stress")
