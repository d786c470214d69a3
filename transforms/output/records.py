"""A solver's answer as JSON, to be stored and used again. Nodes are by position, in the network that was solved."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from model.problem.design import NO_HUB, Design, Layout, Shortcut, Solution, Trucks
from model.problem.instance import Dataset

REUSABLE = ("optimal", "feasible", "infeasible")


def as_record(solution: Solution) -> str:
    """Without the log, which is stored beside it."""
    record: dict[str, Any] = {name: value for name, value in vars(solution).items() if name != "log"}
    if design := solution.design:
        trucks = [[t.origin, t.destination, t.vehicle, t.count] for t in design.trucks]
        record["design"] = vars(design.layout) | {"levels": design.levels, "trucks": trucks}
    return json.dumps(record, separators=(",", ":"))


def from_record(text: str, log: str = "") -> Solution:
    record = json.loads(text)
    if stored := record["design"]:
        parent, collect, deliver = (tuple(stored[name]) for name in ("parent", "collect_hub", "deliver_hub"))
        layout = Layout(parent, collect, deliver, tuple(map(Shortcut._make, stored.get("shortcuts", ()))))
        record["design"] = Design(layout, tuple(stored["levels"]), tuple(Trucks(*row) for row in stored["trucks"]))
    return Solution(**record, log=log)


def carried_over(layout: Layout, nodes: Sequence[str], dataset: Dataset) -> Layout | None:
    """A layout of other nodes, by name. A new node goes to its nearest hub. None if a hub's node is gone."""
    position = {name: k for k, name in enumerate(dataset.nodes)}
    moved = {old: position[name] for old, name in enumerate(nodes) if name in position} | {NO_HUB: NO_HUB}
    if not set(layout.collect_hub) <= set(moved):
        return None
    hubs = np.array(sorted(moved[hub] for hub in set(layout.collect_hub)))
    nearest = hubs[dataset.cost[:, :, hubs].sum(axis=0).argmin(axis=1)]
    rows = np.array([np.full_like(nearest, NO_HUB), nearest, nearest])
    for old, choices in enumerate(zip(layout.parent, layout.collect_hub, layout.deliver_hub, strict=True)):
        if old in moved:
            rows[:, moved[old]] = [moved[hub] for hub in choices]
    parent, collect, deliver = map(tuple, rows.tolist())
    return Layout(parent, collect, deliver, tuple(Shortcut(*map(moved.__getitem__, way)) for way in layout.shortcuts))
