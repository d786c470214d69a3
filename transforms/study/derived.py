"""Studies that are made from another, for one command."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from transforms.common.findings import Findings, Place, quoted
from transforms.common.names import suggest
from transforms.study.blocks import changed, check_solver
from transforms.study.scenarios import name_for_changes, scenarios_in
from transforms.study.study import MEASURES, Scenario, Study
from transforms.study.yaml_text import Document


def _renamed(study: Study, suffix: str) -> Study:
    """Give the study a name of its own, so that its results do not displace the original's."""
    return replace(study, name=f"{study.name}-{suffix}", derived_from=study.name)


def _findings_of(study: Study) -> Findings:
    """Return a collector that starts with a copy of the study's findings."""
    return Findings(list(study.findings), "study")


def what_if(study: Study, scenario: str | None, changes: Mapping[str, Any], solver: Mapping[str, Any]) -> Study:
    """Return the study with one scenario only, or with its base if `scenario` is None.

    `changes` has other values for parameters, and `solver` for the solver's settings.
    """
    findings = _findings_of(study)
    if scenario is not None:
        findings.stop_on_errors()  # a scenario with a fault is not listed, and must not be called unknown
    start = study.scenario(scenario)
    parameters = changed(start.parameters, changes, lambda *keys: Place(str(keys[0])), findings)
    settings = changed(study.solver, solver, lambda *keys: Place(f"solver.{keys[0]}"), findings) or study.solver
    if settings.name != study.solver.name:
        check_solver(settings, Place("solver.name"), findings)
    name = f"{start.name},{name_for_changes(changes)}" if changes else start.name
    chosen = Scenario(name, parameters or start.parameters)
    return replace(study, scenarios=(chosen,), solver=settings, findings=tuple(findings.items))


def with_grid(study: Study, grid: Mapping[str, Any]) -> Study:
    """Return a study whose scenarios are the given grid, applied to this study's base."""
    findings = _findings_of(study)
    scenarios = scenarios_in(Document({"grid": dict(grid)}, "", {}), study.base.parameters, findings)
    return replace(_renamed(study, "grid"), scenarios=scenarios, findings=tuple(findings.items))


def as_frontier(study: Study, against: str) -> Study:
    """Turn a study of one scenario into the start of a frontier. `against` is a key of `MEASURES`."""
    measure = MEASURES[against]
    if against == "hours" and study.scenarios[0].parameters.min_on_time < 1:
        measure = replace(measure, column="promised_hours")
    return replace(_renamed(study, f"frontier-{against}"), frontier=measure)


def as_robust(study: Study, patterns: Sequence[str]) -> Study:
    """Return the study in which one network is to serve the scenarios that any pattern picks, or all of them."""
    findings = _findings_of(study)
    scenarios = _matching_scenarios(study, patterns, findings) if patterns else study.scenarios
    _check_one_network_can_serve(scenarios, study.document.place("scenarios"), findings)
    return replace(_renamed(study, "robust"), scenarios=scenarios, findings=tuple(findings.items))


def _matching_scenarios(study: Study, patterns: Sequence[str], findings: Findings) -> tuple[Scenario, ...]:
    """Pick scenarios by shell patterns. A scenario's exact name picks only it, even if it holds brackets."""
    names = [scenario.name for scenario in study.scenarios]
    picked: set[str] = set()
    for pattern in patterns:
        matches = [pattern] if pattern in names else [name for name in names if fnmatchcase(name, pattern)]
        if not matches:
            findings.error(Place("--scenario"), f"No scenario fits {quoted(pattern)}.", suggest(pattern, names))
        picked.update(matches)
    return tuple(scenario for scenario in study.scenarios if scenario.name in picked)


def _check_one_network_can_serve(scenarios: Sequence[Scenario], place: Place, findings: Findings) -> None:
    alternative = "or pick others with --scenario."
    for key in ("small_hubs", "central_hubs"):
        name_by_count = {getattr(scenario.parameters, key): scenario.name for scenario in scenarios}
        if len(name_by_count) > 1:
            first, second, *_ = name_by_count.values()
            message = f"{quoted(first)} and {quoted(second)} differ in {key}, and one network has one count."
            findings.error(place, message, f"Make them agree, {alternative}")
    already_built = [scenario.name for scenario in scenarios if scenario.parameters.built]
    if already_built:
        message = f"{quoted(already_built[0])} sets built, which is to be chosen."
        findings.error(place, message, f"Remove that, {alternative}")
    if scenarios and not any(scenario.parameters.weight for scenario in scenarios):
        findings.error(place, "Every weight is 0.", f"Give a scenario a weight above 0, {alternative}")


def as_stress(study: Study, scenario: str | None) -> Study:
    """Return the study under the name of its stress test. `scenario` is the one whose network is to be tested."""
    if scenario is not None and not any(finding.severity == "error" for finding in study.findings):
        study.scenario(scenario)  # to refuse an unknown name before any work
    return _renamed(study, "stress")
