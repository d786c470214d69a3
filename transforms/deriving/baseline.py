"""Today's network as a layout, and what it costs under a scenario."""

from dataclasses import replace

from model.check.evaluation import Evaluation, Violation
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.problem.design import NO_HUB, Layout
from model.problem.instance import Dataset, Instance
from transforms.reading.workspace import Workspace

_CAPS = ("max_trucks", "max_co2_kg")


def baseline_layout(workspace: Workspace, dataset: Dataset) -> Layout | None:
    """Return the table `baseline` as a layout, or None if the study has no such table."""
    if "baseline" not in workspace.tables("inputs"):
        return None
    position = {name: index for index, name in enumerate(dataset.nodes)} | {None: NO_HUB}
    rows = workspace.database.execute("SELECT node, parent, collect_hub, deliver_hub FROM inputs.baseline").fetchall()
    rows.sort(key=lambda row: position[row[0]])
    return Layout(
        parent=tuple(position[parent] for _, parent, _, _ in rows),
        collect_hub=tuple(position[collect_hub] for _, _, collect_hub, _ in rows),
        deliver_hub=tuple(position[deliver_hub] for _, _, _, deliver_hub in rows),
    )


def _size_and_evaluate(instance: Instance, layout: Layout, **lifted_caps: None) -> Evaluation:
    """Choose levels and trucks for the layout without the `lifted_caps`, and evaluate it under all the rules.

    `built` is set aside for the sizing, since today's hubs need not be those that a scenario has built.
    """
    costing = Costing(instance.changed(built=None, **lifted_caps))
    return evaluate(instance, size_layout(costing, layout).design)


def price_baseline(instance: Instance, layout: Layout) -> Evaluation:
    """Evaluate today's layout with the cheapest levels and trucks that carry the scenario's parcels."""
    today = _size_and_evaluate(instance, layout)
    if not any(violation.rule in _CAPS for violation in today.violations):
        return today
    # Dearer trucks that still miss the cap would swell the saving. They do show how near it can come.
    uncapped = _size_and_evaluate(instance, layout, max_trucks=None, max_co2_kg=None)
    note = Violation("trucks", "That is as near as it can come, so it is priced with its cheapest trucks.")
    return replace(uncapped, violations=(*today.violations, note))
