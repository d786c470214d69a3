"""The blocks `scenarios:` and `grid:`."""

import itertools
import math
from typing import Any

from model.problem.parameters import Parameters
from transforms.common import sizes
from transforms.common.findings import Findings, Place, quoted
from transforms.study.blocks import block_at, changed, label
from transforms.study.study import Scenario
from transforms.study.yaml_text import Document


def scenarios_in(document: Document, base: Parameters, findings: Findings) -> tuple[Scenario, ...]:
    scenarios: dict[str, Parameters | None] = {}
    descriptions = {}
    for name in block_at(document, findings, "scenarios"):

        def place(*keys: str, name: str = name) -> Place:
            return document.place("scenarios", name, *keys)

        changes = dict(block_at(document, findings, "scenarios", name))
        descriptions[name] = changes.pop("description", None) or ""
        if not isinstance(descriptions[name], str):
            findings.error(
                place("description"), f"{quoted(label(descriptions[name]))} is not text.", "Put it in quotes."
            )
        scenarios[name] = changed(base, changes, place, findings)
    for changes in _grid(document, base, findings):
        name = ",".join(f"{key}={label(value)}" for key, value in changes.items())
        if name in scenarios:
            findings.error(document.place("grid"), f"Two scenarios are named {quoted(name)}.", "Remove one.")
            break
        scenarios[name] = changed(base, changes, lambda *keys: document.place("grid", *keys), findings)
    return tuple(
        Scenario(name, parameters, description=str(descriptions.get(name, "")).strip())
        for name, parameters in scenarios.items()
        if parameters
    )


def _grid(document: Document, base: Parameters, findings: Findings) -> list[dict[str, Any]]:
    axes, listed = {}, block_at(document, findings, "grid")
    lengths = (len(values) for values in listed.values() if isinstance(values, list) and values)
    sizes.SCENARIOS.check(math.prod(lengths), document.place("grid"))
    for key, values in listed.items():
        if values == []:
            findings.error(document.place("grid", key), "The list is empty.", "Give one value or more.")
        axes[key] = [
            value
            for value in (values if isinstance(values, list) else [values])
            if changed(base, {key: value}, lambda *keys: document.place("grid", *keys), findings)
        ]
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())] if axes else []
