"""The map of one result, for a notebook or a file."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hubplan.saving import save
from report.drawing import isolated
from report.figures import amount, gap
from report.network import Towns
from transforms.deriving.inputs import Inputs

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>body > svg {{ display: block; max-width: 100%; height: auto; margin: auto; }}</style>
</head>
<body>
{svg}
</body>
</html>
"""


@dataclass(frozen=True, eq=False)
class Map:
    """A picture of a design. A notebook shows it as a cell's result, and `svg` is its text."""

    title: str
    svg: str = field(repr=False)

    def save(self, path: str | Path) -> Path:
        """Write the map as an `.svg` picture or an `.html` page, which needs no other file, and return the path."""
        path = Path(path).expanduser()
        if path.suffix.lower() == ".svg":
            return save(path, self.svg.encode())
        if path.suffix.lower() in (".html", ".htm"):
            return save(path, _PAGE.format(title=html.escape(self.title), svg=self.svg).encode())
        raise ValueError(f"A map cannot be saved as {path.name}. End the name in .svg or .html.")

    def _repr_svg_(self) -> str:
        """IPython's hook for showing an object."""
        return self.svg


def towns_of(inputs: Inputs) -> Towns:
    """Take what a map needs from the inputs of one scenario, so that a result need not keep them all."""
    dataset = inputs.dataset
    (scenario,) = inputs.study.scenarios
    nodes = inputs.workspace.frame("SELECT node, lon, lat FROM inputs.nodes").set_index("node").loc[list(dataset.nodes)]
    return Towns(
        names=dataset.nodes,
        lon=nodes["lon"].to_numpy(float, na_value=np.nan),
        lat=nodes["lat"].to_numpy(float, na_value=np.nan),
        sent=inputs.instance(scenario).demand.sum(axis=(0, 2)),
        apart=dataset.cost.sum(axis=0) if dataset.km is None else dataset.km,
    )


def caption_of(summary: Mapping[str, Any], currency: str) -> list[str]:
    """Return a map's heading and the line below it, from the result's row of `scenarios`."""
    heading = f"{isolated(summary['study'])}, {isolated(summary['scenario'])}"
    if summary["total_cost"] is None:
        return [heading, f"There is no design ({summary['status']}). {summary['message'] or ''}"]
    cost = f"{amount(summary['total_cost'])} {isolated(currency)}".rstrip()
    status = summary["status"]
    if status == "feasible" and gap(summary["gap"]):
        status += f", with a gap of {gap(summary['gap'])}"
    return [heading, f"The total cost is {cost} ({status})."]
