"""Today's network as a layout, and what it costs under a scenario."""

from dataclasses import replace

from model.check.evaluation import Evaluation, Violation
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_up
from model.problem.design import NO_HUB, Layout
from model.problem.instance import Dataset, Instance
from transforms.reading.workspace import Workspace

_CAPS = ("max_trucks", "max_co2_kg")


def baseline_layout(workspace: Workspace, dataset: Dataset) -> Layout | None:
    if "baseline" not in workspace.tables("inputs"):
        return None
    position = {name: k for k, name in enumerate(dataset.nodes)} | {None: NO_HUB}
    rows = workspace.database.execute("SELECT node, parent, collect_hub, deliver_hub FROM inputs.baseline").fetchall()
    rows.sort(key=lambda row: position[row[0]])
    parent, collect, deliver = (tuple(position[row[column]] for row in rows) for column in (1, 2, 3))
    return Layout(parent, collect, deliver)


def _sized(instance: Instance, layout: Layout, **lifted: None) -> Evaluation:
    """Today's hubs need not be those that a scenario has built."""
    return evaluate(instance, size_up(Costing(instance.changed(built=None, **lifted)), layout).design)


def price_baseline(instance: Instance, layout: Layout) -> Evaluation:
    """With the cheapest levels and trucks that carry the scenario's parcels."""
    today = _sized(instance, layout)
    if not any(violation.rule in _CAPS for violation in today.violations):
        return today
    # Dearer trucks that still miss the cap would swell the saving. They do show how near it can come.
    note = Violation("trucks", "That is as near as it can come, so it is priced with its cheapest trucks.")
    return replace(_sized(instance, layout, max_trucks=None, max_co2_kg=None), violations=(*today.violations, note))
