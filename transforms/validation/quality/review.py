"""Look for what seems wrong in a study whose tables are valid."""

from collections.abc import Collection, Mapping

import numpy as np

from transforms.common.findings import Findings
from transforms.reading.workspace import Rows
from transforms.validation.quality.pairs import check_lengths, check_volumes, check_zeros, matrices_of
from transforms.validation.quality.places import check_coordinates
from transforms.validation.quality.totals import check_hidden_total
from transforms.validation.quality.units import check_distance_unit, check_speeds


def review(clean: Mapping[str, Rows], findings: Findings, scaled: Collection[str]) -> None:
    """Run every check of quality. `scaled` are the tables whose unit the study has settled."""
    nodes = list(clean["nodes"].frame["node"])
    check_hidden_total(clean["nodes"], findings.about("nodes"))
    roads = next(matrices_of(clean["distances"], nodes)) if "distances" in clean else None
    straight = check_coordinates(clean["nodes"], roads.values if roads else None, findings.about("nodes"))
    no_straight = np.full_like(straight, np.nan)

    if roads:
        check_zeros(roads, straight, findings.about("distances"))
        if check_distance_unit(roads, straight, "distances" in scaled, findings.about("distances")):
            straight = no_straight  # or every road would be warned of
        check_lengths(roads, straight, findings.about("distances"))
    if "drive_hours" in clean and "drive_hours" not in scaled:
        hours = next(matrices_of(clean["drive_hours"], nodes))
        check_speeds(hours, roads.values if roads else straight, findings.about("drive_hours"))
    for name in ("drive_hours", "costs"):
        if name in clean:
            for matrix in matrices_of(clean[name], nodes):
                check_zeros(matrix, straight, findings.about(name))
                check_lengths(matrix, no_straight, findings.about(name))
    for name in ("demand", "arc_limits"):
        if name in clean and clean[name].parts[0].labels != "summed":  # the sums of a log are no misprints
            for matrix in matrices_of(clean[name], nodes):
                check_volumes(matrix, findings.about(name))
