"""Reading study.yaml."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from model.problem.parameters import Parameters, SolverSettings
from transforms.common import sizes
from transforms.common.findings import Findings, Place, quoted
from transforms.common.names import suggest
from transforms.common.opening import decode, read_bytes
from transforms.study.blocks import Settings, block_at, check_solver, checked, label
from transforms.study.folders import is_made_of_frames, study_file
from transforms.study.keys import CostRule, Gravity, Periods, Places, Prices
from transforms.study.refresh import Refresh, refresh_in
from transforms.study.scenarios import scenarios_in
from transforms.study.sources import sources_in
from transforms.study.study import Scenario, Study
from transforms.study.yaml_text import Document, parse_yaml

KEYS = (
    "name", "currency", "period", "assumptions", "tables", "demand", "costs", "prices", "parameters", "scenarios",
    "grid", "solver", "refresh", "places", "periods_per_year", "hours_per_period",
)  # fmt: skip
_BLOCKS: dict[str, type[BaseModel]] = {
    "parameters": Parameters,
    "solver": SolverSettings,
    "demand": Gravity,
    "costs": CostRule,
    "prices": Prices,
    "refresh": Refresh,
    "places": Places,
}


def load_study(study: str | Path) -> Study:
    """Read a study's settings, from its folder, its YAML file or a bundled study's name.

    Faults in the keys are kept in the study's `findings`, to be reported together with those of the tables.
    """
    path = study_file(study)
    place = Place(path.name)
    findings = Findings(table="study")
    text = decode(read_bytes(path, place, sizes.YAML_FILE), None, place, findings)
    document = parse_yaml(text, path.name)
    given_as = str(study)
    if is_made_of_frames(path):  # its path and its lines would mean nothing in a message
        document = replace(document, lines={})
        given_as = ""
    top = block_at(document, findings)
    _check_top_keys(document, findings)

    def settings(kind: type[Settings], key: str) -> Settings | None:
        return checked(kind, block_at(document, findings, key), partial(document.place, key), findings)

    base = settings(Parameters, "parameters") or Parameters()
    costs = settings(CostRule, "costs") or CostRule()
    if "speed_kmh" not in base.model_fields_set:
        base = base.model_copy(update={"speed_kmh": costs.speed_kmh})
    solver = settings(SolverSettings, "solver") or SolverSettings()
    check_solver(solver, document.place("solver", "name"), findings)
    scenarios = scenarios_in(document, base, findings) or (Scenario("base", base),)
    if top.get("scenarios") and not any(_is_base(scenario, base) for scenario in scenarios):
        message = "The base itself does not run, since there are scenarios."
        findings.choice(document.place("scenarios"), message, "Add `base: {}` among them to run it too.")
    period_keys = {key: top[key] for key in Periods.model_fields if key in top}
    return Study(
        folder=path.parent,
        document=document,
        name=_text(document, findings, "name") or path.parent.resolve().name,
        currency=_text(document, findings, "currency"),
        sources=sources_in(document, findings),
        gravity=settings(Gravity, "demand") if "demand" in top else None,
        costs=costs,
        prices=settings(Prices, "prices") if "prices" in top else None,
        base=Scenario("base", base),
        scenarios=scenarios,
        solver=solver,
        period=_text(document, findings, "period"),
        assumptions=_assumptions(top.get("assumptions")),
        places=settings(Places, "places") if "places" in top else None,
        periods=checked(Periods, period_keys, document.place, findings) or Periods(),
        given_as=given_as,
        refresh=refresh_in(document, findings),
        findings=tuple(findings.items),
    )


def _check_top_keys(document: Document, findings: Findings) -> None:
    """Report unknown keys. One that belongs in a block has most likely lost its indentation."""
    for key in block_at(document, findings):
        if key not in KEYS:
            blocks = [name for name, kind in _BLOCKS.items() if key in kind.model_fields]
            remedy = f"Indent it under `{blocks[0]}:`." if blocks else suggest(key, KEYS)
            findings.error(document.place(key), f"{quoted(key)} is not a key of a study.", remedy)


def _text(document: Document, findings: Findings, key: str) -> str:
    value = block_at(document, findings).get(key) or ""
    if not isinstance(value, str):
        findings.error(document.place(key), f"{quoted(label(value))} is not text.", "Put it in quotes.")
    return str(value).strip()


def _is_base(scenario: Scenario, base: Parameters) -> bool:
    """Return whether the scenario is called `base`, or differs from the base in nothing but its weight."""
    return scenario.name == "base" or vars(scenario.parameters) | {"weight": base.weight} == vars(base)


def _assumptions(given: Any) -> tuple[str, ...]:
    """Return the assumptions as sentences. One with a colon in it is a mapping to YAML, and is put together again."""
    if isinstance(given, Mapping):
        return tuple(f"{key}: {label(text)}" for key, text in given.items())
    if isinstance(given, list):
        return tuple(text for item in given for text in _assumptions(item))
    return (str(given),) if given else ()
