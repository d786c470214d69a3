"""The block `places:` for a table of demand that is no log."""

from dataclasses import replace

import numpy as np
import pandas as pd

from transforms.common.schema import ENDS
from transforms.places.ends import End
from transforms.reading.workspace import Rows, Workspace
from transforms.study.keys import Source
from transforms.validation.checks import report_repeats
from transforms.validation.parsing import values_as_written
from transforms.validation.placing import place_ends
from transforms.validation.unplaced import report_placing
from transforms.validation.zones import Zones


def at_nodes(workspace: Workspace, rows: Rows, source: Source, zones: Zones, nodes: Rows) -> Rows:
    """Replace each origin and destination by its node. Rows about a place without one are refused or left out."""
    findings = workspace.findings.about("demand")
    frame = rows.frame.copy()
    report_repeats(rows, frame[list(rows.table.key)], findings)
    parcels = pd.Series(np.nan_to_num(values_as_written(rows, source)), frame.index)
    by_label = pd.concat([parcels.groupby(frame[end]).sum() for end in ENDS]).groupby(level=0).sum()
    places = place_ends(workspace, [End(label) for label in by_label.index], by_label.to_numpy(), zones, nodes)
    node_of = pd.Series(places["node"].to_numpy(), by_label.index)
    for end in ENDS:
        frame[end] = frame[end].map(node_of).astype("str")
    is_placed = frame[list(ENDS)].notna().all(axis=1)
    report_placing(workspace, places, parcels.sum(), parcels[is_placed].sum(), rows.place())
    zones.report_padding(rows.place(), findings)
    return replace(rows, frame=frame[is_placed])
