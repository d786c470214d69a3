"""Check across tables that nothing is missing, since nothing missing may be taken as free or as met.

`sound` has the tables that are free of errors. `workspace.parts` has every table that the study gives, sound or not.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, Place, figure, quoted, some
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows, Workspace
from transforms.validation.baseline import check_baseline
from transforms.validation.vehicles import check_vehicles

_SHARE_ROUNDING = 0.011  # shares that miss 1 by no more than this are scaled to fit


def check_completeness(workspace: Workspace, clean: Mapping[str, Rows], commodities: list[str]) -> None:
    """Run every check. A table with errors of its own is passed over, so that one fault gives one message."""
    findings = workspace.findings.about("across")
    sound = {name: rows for name, rows in clean.items() if not findings.has_errors(name)}
    if "demand" not in workspace.parts or "demand" in sound:
        _check_demand(workspace, sound, commodities, findings)
    if "costs" not in workspace.parts:
        _check_cost_rule(workspace, sound, findings)
    if "hubs" in sound and not (sound["hubs"].frame["tier"] == "central").any():
        remedy = "Every network needs a central hub: add one."
        findings.error(sound["hubs"].place(), "No row has the tier 'central'.", remedy)
    if "vehicles" in sound:
        check_vehicles(workspace, sound, commodities, findings)
    if {"baseline", "nodes", "hubs"} <= set(sound):
        check_baseline(sound, findings.about("baseline"))
    if "nodes" in sound:
        nodes = list(sound["nodes"].frame["node"])
        _check_coordinates(workspace, sound, findings)
        for name in ("distances", "drive_hours"):
            if name in sound:
                _check_every_pair(sound[name], nodes, [""], findings)
        if "costs" in sound:
            _check_every_pair(sound["costs"], nodes, commodities, findings)


def _check_demand(workspace: Workspace, sound: Mapping[str, Rows], commodities: list[str], findings: Findings) -> None:
    """Demand must come either from a table, or from the block of study.yaml that shares a total out by population."""
    document = workspace.study.document
    has_block = isinstance(document.content, dict) and "demand" in document.content
    is_split_by_share = True
    if "demand" in sound:
        rows = sound["demand"]
        unnamed = rows.frame["commodity"] == ""
        is_split_by_share = bool(unnamed.all())
        if has_block:
            findings.error(document.place("demand"), f"Demand is given both here and in {rows.place()}.", "Remove one.")
        if not is_split_by_share:
            message = "The cell is empty, unlike in other rows."
            rows.reject(findings, unnamed, "commodity", lambda _: (message, "Name the commodity."))
        if not rows.frame["parcels"].any():
            findings.error(rows.place(), "There are no parcels.", "Give one pair or more some demand.")
    elif not has_block:
        remedy = "Add a demand table, or `demand: {total_parcels: ...}` to share a total out by population."
        findings.error(Place(document.file), "The study has no demand.", remedy)
    elif "nodes" in sound and "population" not in workspace.parts:
        _require(sound["nodes"], "population", "Demand is shared out by population: give one, 0 if need be.", findings)

    if has_block and "nodes" in sound:
        people = sound["nodes"].frame["population"]
        if people.notna().all() and (people > 0).sum() < 2:
            findings.error(sound["nodes"].place(), "Fewer than two nodes have people.", "Demand needs two or more.")
    if is_split_by_share and len(commodities) > 1 and "commodities" in sound:
        _check_shares(sound["commodities"], findings)


def _check_shares(commodities: Rows, findings: Findings) -> None:
    _require(commodities, "share", "Demand is split among commodities by share: give one.", findings)
    total = commodities.frame["share"].sum(skipna=False)
    place = commodities.place(column="share")
    if abs(total - 1) > _SHARE_ROUNDING:
        findings.error(place, f"The shares sum to {figure(total)}.", "They must sum to 1.")
    elif abs(total - 1) > 1e-9:
        findings.notice(place, f"The shares sum to {figure(total)}; they are scaled to sum to 1.")


def _require(rows: Rows, column: str, remedy: str, findings: Findings) -> None:
    """Report the rows that leave an optional column empty, where this study needs it."""
    missing = rows.frame.index[rows.frame[column].isna()]
    if len(missing):
        names = [quoted(name) for name in rows.frame.loc[missing, rows.table.key[0]]]
        findings.error(rows.place(missing[0], column), f"There is no {column} for {some(names)}.", remedy)


def _check_cost_rule(workspace: Workspace, sound: Mapping[str, Rows], findings: Findings) -> None:
    """Without a table of costs, the study needs trucks, or a price by the tonne and each commodity's weight."""
    place = workspace.study.document.place("costs")
    if workspace.study.costs.per_tonne_hour is None:
        if "vehicles" in workspace.parts:  # the trucks are then the whole cost of carriage
            return
        is_reported = any(item.place.column.startswith("costs.") for item in findings.items)
        if not is_reported:
            remedy = "Add a vehicles table, a costs table, or `costs: {per_tonne_hour: ...}`."
            findings.error(place, "The study has no costs.", remedy)
    elif "commodities" not in workspace.parts:
        remedy = "Add a commodities table with weight_kg."
        findings.error(place, "Costs by the tonne need each commodity's weight.", remedy)
    elif "commodities" in sound:
        _require(sound["commodities"], "weight_kg", "Costs are by the tonne: give a weight.", findings)


def _check_coordinates(workspace: Workspace, sound: Mapping[str, Rows], findings: Findings) -> None:
    """Coordinates come in pairs, and every node needs them if distances are used and no table gives them."""
    nodes = sound["nodes"]
    has_half = nodes.frame["lat"].isna() != nodes.frame["lon"].isna()
    remedy = "Give both, or neither."
    nodes.reject(findings, has_half, "node", lambda node: (f"{quoted(node)} has only one of lat and lon.", remedy))

    uses = []
    gravity = workspace.study.gravity
    if "costs" not in workspace.parts and workspace.study.costs.per_tonne_hour is not None:
        uses.append("costs by the tonne")
    if gravity is not None and gravity.distance_decay > 0:
        uses.append("distance_decay")
    if "vehicles" in sound and sound["vehicles"].frame["cost_per_km"].any():
        uses.append("cost_per_km")
    if uses and "distances" not in workspace.parts and not has_half.any():
        remedy = f"Distances are needed for {' and '.join(uses)}: give lat and lon, or a distances table."
        _require(nodes, "lat", remedy, findings)


def pair_matrix(rows: Rows, nodes: list[str], among: Flags | None = None) -> Floats:
    """Return a table of pairs as [origin, destination], with NaN where it is silent. `among` flags the rows to use."""
    frame = rows.frame if among is None else rows.frame[among]
    origins = frame["origin"].cat.set_categories(nodes).cat.codes
    destinations = frame["destination"].cat.set_categories(nodes).cat.codes
    matrix = np.full((len(nodes), len(nodes)), np.nan)
    matrix[origins, destinations] = frame[rows.table.value]
    return matrix


def _check_every_pair(rows: Rows, nodes: list[str], commodities: list[str], findings: Findings) -> None:
    """Each pair of nodes needs a figure for each commodity, in at least one direction."""
    table_findings = findings.about(rows.table.name)
    noun = "drive time" if rows.table.value == "hours" else rows.table.value
    commodity_of_row = rows.frame.get("commodity", pd.Series("", rows.frame.index))
    holds_for_all = commodity_of_row.isin(["", EVERY])
    if holds_for_all.all():
        commodities = [""]
    for commodity in commodities:
        given = ~np.isnan(pair_matrix(rows, nodes, holds_for_all | (commodity_of_row == commodity)))
        what = f"{noun} for {quoted(commodity)}" if commodity else noun
        missing = np.argwhere(np.triu(~given & ~given.T, 1))
        if len(missing):
            pairs = some([f"{nodes[i]} and {nodes[j]}" for i, j in missing[:6]], count=len(missing))
            findings.error(rows.place(), f"There is no {what}, either way, between {pairs}.", "Add each pair.")
        one_way = np.argwhere(given & ~given.T)
        if len(one_way):
            pairs = some([f"{nodes[i]} to {nodes[j]}" for i, j in one_way[:3]], count=len(one_way))
            table_findings.choice(rows.place(), f"The {what} is given one way only, and mirrored, for {pairs}.")

    to_itself = rows.frame["origin"].astype("str") == rows.frame["destination"].astype("str")
    unused = to_itself & (rows.frame[rows.table.value] > 0)
    if unused.any():
        table_findings.notice(rows.place(unused.idxmax()), f"The {noun} from a node to itself is not used.")
