"""Today's network. It may break a scenario's rules, but every parcel must have a route and every hub a price."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from model.design import NO_HUB, Layout
from model.evaluator import Evaluation, Violation, evaluate
from model.instance import Instance, Network
from model.sizing import size_up
from model.tariff import Tariff
from transforms.findings import Findings, quoted, some
from transforms.schema import EVERY
from transforms.workspace import Rows, Workspace

_CAPS = ("max_trucks", "max_co2_kg")


def check_baseline(sound: Mapping[str, Rows], findings: Findings) -> None:
    rows = sound["baseline"]
    frame = rows.frame[rows.table.names].astype("str")
    if missing := sorted(set(sound["nodes"].frame["node"]) - set(frame["node"])):
        findings.error(rows.place(), f"There is no row for {some(missing)}.", "Say which hubs serve each node.")
        return
    is_small, is_central = frame["tier"] == "small", frame["tier"] == "central"
    hubs, centrals = frame["node"][is_small | is_central], frame["node"][is_central]

    def reject(faulty: pd.Series, column: str, message: str, remedy: str) -> None:
        rows.reject(findings, faulty, column, lambda text: (message.format(quoted(text)), remedy), frame[column])

    for column in ("collect_hub", "deliver_hub"):
        reject(~frame[column].isin(hubs), column, "{} is not a hub.", "Give its own row a tier.")
    unnamed = frame["parent"] == ""
    reject(is_small & unnamed & (len(centrals) != 1), "node", "The small hub {} has no parent.", "Name a central hub.")
    reject(
        is_small & ~unnamed & ~frame["parent"].isin(centrals), "parent", "{} is not a central hub.", "Name one that is."
    )
    stray = ~is_small & ~unnamed & ~(is_central & (frame["parent"] == frame["node"]))
    reject(stray, "node", "{} has a parent, but is not a small hub.", "Empty its parent, or make its tier small.")
    offered = sound["hubs"].frame
    for tier in ("small", "central"):
        sites = set(offered["node"][offered["tier"] == tier])
        unpriced = (frame["tier"] == tier) & ~frame["node"].isin(sites) & (EVERY not in sites)
        reject(unpriced, "node", f"The {tier} hub at {{}} has no cost.", "Add it to the table hubs.")


def baseline_layout(workspace: Workspace, network: Network) -> Layout | None:
    if "baseline" not in workspace.tables("inputs"):
        return None
    position = {name: k for k, name in enumerate(network.nodes)} | {None: NO_HUB}
    rows = workspace.database.execute("SELECT node, parent, collect_hub, deliver_hub FROM inputs.baseline").fetchall()
    rows.sort(key=lambda row: position[row[0]])
    return Layout(*(tuple(position[row[column]] for row in rows) for column in (1, 2, 3)))


def price_baseline(instance: Instance, layout: Layout) -> Evaluation:
    """With the cheapest levels and trucks that carry the scenario's parcels."""
    today = evaluate(instance, size_up(Tariff(instance), layout).design)
    if not any(violation.rule in _CAPS for violation in today.violations):
        return today
    # Dearer trucks that still miss the cap would swell the saving. They do show how near it can come.
    uncapped = instance.changed(max_trucks=None, max_co2_kg=None)
    note = Violation("trucks", "That is as near as it can come, so it is priced with its cheapest trucks.")
    cheapest = evaluate(instance, size_up(Tariff(uncapped), layout).design)
    return replace(cheapest, violations=(*today.violations, note))
