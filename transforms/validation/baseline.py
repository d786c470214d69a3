"""Today's network may break a scenario's rules, but every parcel must have a route and every hub a price."""

from collections.abc import Mapping

import pandas as pd

from transforms.common.findings import Findings, quoted, some
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows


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
