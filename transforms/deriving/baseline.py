"""Today's network as a layout, and what it costs under a scenario."""

from dataclasses import replace

from model.check.evaluation import Evaluation, Violation
from model.check.evaluator import evaluate
from model.costing.costing import Costing
from model.costing.sizing import size_up
from model.problem.design import NO_HUB, Layout
from model.problem.instance import Instance, Network
from transforms.reading.workspace import Workspace

_CAPS = ("max_trucks", "max_co2_kg")


def baseline_layout(workspace: Workspace, network: Network) -> Layout | None:
    if "baseline" not in workspace.tables("inputs"):
        return None
    position = {name: k for k, name in enumerate(network.nodes)} | {None: NO_HUB}
    rows = workspace.database.execute("SELECT node, parent, collect_hub, deliver_hub FROM inputs.baseline").fetchall()
    rows.sort(key=lambda row: position[row[0]])
    return Layout(*(tuple(position[row[column]] for row in rows) for column in (1, 2, 3)))


def price_baseline(instance: Instance, layout: Layout) -> Evaluation:
    """With the cheapest levels and trucks that carry the scenario's parcels."""
    today = evaluate(instance, size_up(Costing(instance), layout).design)
    if not any(violation.rule in _CAPS for violation in today.violations):
        return today
    # Dearer trucks that still miss the cap would swell the saving. They do show how near it can come.
    uncapped = instance.changed(max_trucks=None, max_co2_kg=None)
    note = Violation("trucks", "That is as near as it can come, so it is priced with its cheapest trucks.")
    cheapest = evaluate(instance, size_up(Costing(uncapped), layout).design)
    return replace(cheapest, violations=(*today.violations, note))
