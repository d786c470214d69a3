"""The blocks `scenarios:` and `grid:`."""

import itertools
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from model.problem.parameters import Parameters
from transforms.common import sizes
from transforms.common.findings import Findings, quoted
from transforms.study.blocks import block_at, changed, label
from transforms.study.study import Scenario
from transforms.study.yaml_text import Document


def scenarios_in(document: Document, base: Parameters, findings: Findings) -> tuple[Scenario, ...]:
    """Return the listed scenarios and then those of the grid. One with a fault is reported and left out."""
    parameters_by_name: dict[str, Parameters | None] = {}
    descriptions = {}
    for name in block_at(document, findings, "scenarios"):
        place = partial(document.place, "scenarios", name)
        changes = dict(block_at(document, findings, "scenarios", name))
        description = changes.pop("description", None) or ""
        if not isinstance(description, str):
            findings.error(place("description"), f"{quoted(label(description))} is not text.", "Put it in quotes.")
        descriptions[name] = str(description).strip()
        parameters_by_name[name] = changed(base, changes, place, findings)

    place = partial(document.place, "grid")
    for changes in _grid_points(document, base, findings):
        name = name_for_changes(changes)
        if name in parameters_by_name:
            findings.error(place(), f"Two scenarios are named {quoted(name)}.", "Remove one.")
            break
        parameters_by_name[name] = changed(base, changes, place, findings)

    return tuple(
        Scenario(name, parameters, description=descriptions.get(name, ""))
        for name, parameters in parameters_by_name.items()
        if parameters
    )


def name_for_changes(changes: Mapping[str, Any]) -> str:
    """Name a scenario after the parameters that it changes, as in `small_hubs=4,trunk_factor=0.8`."""
    return ",".join(f"{key}={label(value)}" for key, value in changes.items())


def _grid_points(document: Document, base: Parameters, findings: Findings) -> list[dict[str, Any]]:
    """Return every combination of the grid's valid values, each as changes to the base."""
    grid = block_at(document, findings, "grid")
    place = partial(document.place, "grid")
    lengths = [len(values) for values in grid.values() if isinstance(values, list) and values]
    sizes.SCENARIOS.check(math.prod(lengths), place())
    axes = {}
    for key, given in grid.items():
        values = given if isinstance(given, list) else [given]
        if not values:
            findings.error(place(key), "The list is empty.", "Give one value or more.")
        axes[key] = [value for value in values if changed(base, {key: value}, place, findings)]
    if not axes:
        return []
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]
