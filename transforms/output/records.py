"""A solver's answer as JSON, to be stored and used again. Nodes are by position, in the dataset that was solved."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from model.problem.design import NO_HUB, Design, Layout, Shortcut, Solution, Trucks
from model.problem.instance import Dataset

REUSABLE = ("optimal", "feasible", "infeasible")  # the statuses of the answers that a later run may use again


def as_record(solution: Solution) -> str:
    """Write a solution as JSON, without its log, which is stored beside it."""
    record: dict[str, Any] = {name: value for name, value in vars(solution).items() if name != "log"}
    if design := solution.design:
        rows = [[trucks.origin, trucks.destination, trucks.vehicle, trucks.count] for trucks in design.trucks]
        record["design"] = vars(design.layout) | {"levels": design.levels, "trucks": rows}
    return json.dumps(record, separators=(",", ":"))


def from_record(text: str, log: str = "") -> Solution:
    """Read a solution that `as_record` wrote, and give it back its log."""
    record = json.loads(text)
    if stored := record["design"]:
        layout = Layout(
            tuple(stored["parent"]),
            tuple(stored["collect_hub"]),
            tuple(stored["deliver_hub"]),
            tuple(Shortcut(*row) for row in stored.get("shortcuts", ())),
        )
        trucks = tuple(Trucks(*row) for row in stored["trucks"])
        record["design"] = Design(layout, tuple(stored["levels"]), trucks)
    return Solution(**record, log=log)


def carried_over(layout: Layout, nodes: Sequence[str], dataset: Dataset) -> Layout | None:
    """Carry a layout over to another dataset, matching nodes by name. Return None if a hub's node is gone.

    `nodes` names the layout's positions. A node that only the dataset has goes to its nearest hub, by cost.
    """
    position_by_name = {name: position for position, name in enumerate(dataset.nodes)}
    new_position = {old: position_by_name[name] for old, name in enumerate(nodes) if name in position_by_name}
    new_position[NO_HUB] = NO_HUB
    if any(hub not in new_position for hub in layout.collect_hub):
        return None

    hubs = np.array(sorted(new_position[hub] for hub in set(layout.collect_hub)))
    nearest_hub = hubs[dataset.cost[:, :, hubs].sum(axis=0).argmin(axis=1)]
    parent = [NO_HUB] * len(dataset.nodes)
    collect_hub = nearest_hub.tolist()
    deliver_hub = nearest_hub.tolist()
    for old in range(len(layout.parent)):
        if old in new_position:
            node = new_position[old]
            parent[node] = new_position[layout.parent[old]]
            collect_hub[node] = new_position[layout.collect_hub[old]]
            deliver_hub[node] = new_position[layout.deliver_hub[old]]
    shortcuts = tuple(Shortcut(*(new_position[hub] for hub in shortcut)) for shortcut in layout.shortcuts)
    return Layout(tuple(parent), tuple(collect_hub), tuple(deliver_hub), shortcuts)
