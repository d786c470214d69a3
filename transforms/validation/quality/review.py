"""What looks wrong in a study whose tables are valid."""

from collections.abc import Collection, Mapping

import numpy as np

from transforms.common.findings import Findings
from transforms.reading.workspace import Rows
from transforms.validation.quality.pairs import check_lengths, check_volumes, check_zeros, sheets
from transforms.validation.quality.places import check_coordinates
from transforms.validation.quality.totals import check_hidden_total
from transforms.validation.quality.units import check_speeds, check_unit


def review(clean: Mapping[str, Rows], findings: Findings, scaled: Collection[str]) -> None:
    """`scaled` are the tables whose unit the study has settled."""
    nodes = list(clean["nodes"].frame["node"])
    check_hidden_total(clean["nodes"], findings.about("nodes"))
    roads = next(sheets(clean["distances"], nodes)) if "distances" in clean else None
    straight = check_coordinates(clean["nodes"], roads.values if roads else None, findings.about("nodes"))
    if roads:
        check_zeros(roads, straight, findings.about("distances"))
        if check_unit(roads, straight, "distances" in scaled, findings.about("distances")):
            straight = np.full_like(straight, np.nan)  # or every road would be warned of
        check_lengths(roads, straight, findings.about("distances"))
    if "drive_hours" in clean and "drive_hours" not in scaled:
        check_speeds(
            next(sheets(clean["drive_hours"], nodes)),
            roads.values if roads else straight,
            findings.about("drive_hours"),
        )
    for name in ("drive_hours", "costs", "demand", "arc_limits"):
        for sheet in sheets(clean[name], nodes) if name in clean else ():
            if name in ("drive_hours", "costs"):
                check_zeros(sheet, straight, findings.about(name))
                check_lengths(sheet, np.full_like(straight, np.nan), findings.about(name))
            elif clean[name].parts[0].labels != "summed":  # counted figures are no misprints
                check_volumes(sheet, findings.about(name))
