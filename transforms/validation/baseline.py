"""Check the baseline, which is today's network.

It may break a scenario's rules, but every parcel must have a route and every hub a price.
"""

from collections.abc import Mapping

import pandas as pd

from transforms.common.findings import Findings, quoted, some
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows


def check_baseline(sound: Mapping[str, Rows], findings: Findings) -> None:
    """Check that each node has its hubs, each small hub a parent, and each hub a cost.

    `sound` has the tables that are free of errors, among them baseline, nodes and hubs.
    """
    rows = sound["baseline"]
    frame = rows.frame[rows.table.names].astype("str")
    if missing := sorted(set(sound["nodes"].frame["node"]) - set(frame["node"])):
        findings.error(rows.place(), f"There is no row for {some(missing)}.", "Say which hubs serve each node.")
        return

    def reject(faulty: pd.Series, column: str, message: str, remedy: str) -> None:
        rows.reject(findings, faulty, column, lambda text: (message.format(quoted(text)), remedy), frame[column])

    is_small = frame["tier"] == "small"
    is_central = frame["tier"] == "central"
    hubs = frame["node"][is_small | is_central]
    for column in ("collect_hub", "deliver_hub"):
        reject(~frame[column].isin(hubs), column, "{} is not a hub.", "Give its own row a tier.")

    centrals = frame["node"][is_central]
    has_parent = frame["parent"] != ""
    if len(centrals) != 1:  # else it is every small hub's parent
        reject(is_small & ~has_parent, "node", "The small hub {} has no parent.", "Name a central hub.")
    wrong_parent = is_small & has_parent & ~frame["parent"].isin(centrals)
    reject(wrong_parent, "parent", "{} is not a central hub.", "Name one that is.")
    is_own_parent = is_central & (frame["parent"] == frame["node"])
    needless_parent = ~is_small & has_parent & ~is_own_parent
    reject(
        needless_parent, "node", "{} has a parent, but is not a small hub.", "Empty its parent, or make its tier small."
    )

    offered = sound["hubs"].frame
    for tier in ("small", "central"):
        sites = set(offered["node"][offered["tier"] == tier])
        if EVERY not in sites:
            unpriced = (frame["tier"] == tier) & ~frame["node"].isin(sites)
            reject(unpriced, "node", f"The {tier} hub at {{}} has no cost.", "Add it to the table hubs.")
