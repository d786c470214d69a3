"""Checks across tables that nothing is missing, since nothing missing may be taken as free or as met."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, Place, figure, quoted, some
from transforms.common.schema import EVERY
from transforms.reading.workspace import Rows, Workspace
from transforms.validation.baseline import check_baseline
from transforms.validation.vehicles import check_vehicles


def check_completeness(workspace: Workspace, clean: Mapping[str, Rows], commodities: list[str]) -> None:
    """A table with errors of its own is passed over, so that one fault gives one message."""
    findings = workspace.findings.about("across")
    sound = {name: rows for name, rows in clean.items() if not findings.has_errors(name)}
    if "demand" not in workspace.parts or "demand" in sound:
        _demand(workspace, sound, commodities, findings)
    if "costs" not in workspace.parts:
        _cost_rule(workspace, sound, findings)
    if "hubs" in sound and not (sound["hubs"].frame["tier"] == "central").any():
        findings.error(
            sound["hubs"].place(),
            "No row has the tier 'central'.",
            "Every network needs a central hub: add one.",
        )
    if "vehicles" in sound:
        check_vehicles(workspace, sound, commodities, findings)
    if {"baseline", "nodes", "hubs"} <= set(sound):
        check_baseline(sound, findings.about("baseline"))
    if "nodes" in sound:
        nodes = list(sound["nodes"].frame["node"])
        _coordinates(workspace, sound, findings)
        for name in ("distances", "drive_hours"):
            if name in sound:
                _every_pair(sound[name], nodes, [""], findings)
        if "costs" in sound:
            _every_pair(sound["costs"], nodes, commodities, findings)


def _demand(workspace: Workspace, sound: Mapping[str, Rows], commodities: list[str], findings: Findings) -> None:
    document = workspace.study.document
    has_block = isinstance(document.content, dict) and "demand" in document.content
    by_share = True
    if "demand" in sound:
        rows = sound["demand"]
        unnamed = rows.frame["commodity"] == ""
        by_share = bool(unnamed.all())
        if has_block:
            findings.error(document.place("demand"), f"Demand is given both here and in {rows.place()}.", "Remove one.")
        if not by_share:
            rows.reject(
                findings,
                unnamed,
                "commodity",
                lambda _: ("The cell is empty, unlike in other rows.", "Name the commodity."),
            )
        if not rows.frame["parcels"].any():
            findings.error(rows.place(), "There are no parcels.", "Give one pair or more some demand.")
    elif not has_block:
        remedy = "Add a demand table, or `demand: {total_parcels: ...}` to share a total out by population."
        findings.error(Place(document.file), "The study has no demand.", remedy)
    elif "nodes" in sound and "population" not in workspace.parts:
        _needed(
            sound["nodes"],
            "population",
            "Demand is shared out by population: give one, 0 if need be.",
            findings,
        )
    if has_block and "nodes" in sound:
        people = sound["nodes"].frame["population"]
        if people.notna().all() and (people > 0).sum() < 2:
            findings.error(sound["nodes"].place(), "Fewer than two nodes have people.", "Demand needs two or more.")
    if by_share and len(commodities) > 1 and "commodities" in sound:
        rows = sound["commodities"]
        _needed(rows, "share", "Demand is split among commodities by share: give one.", findings)
        total = rows.frame["share"].sum(skipna=False)
        if abs(total - 1) > 0.011:
            findings.error(rows.place(column="share"), f"The shares sum to {figure(total)}.", "They must sum to 1.")
        elif abs(total - 1) > 1e-9:
            findings.notice(
                rows.place(column="share"), f"The shares sum to {figure(total)}; they are scaled to sum to 1."
            )


def _needed(rows: Rows, column: str, remedy: str, findings: Findings) -> None:
    missing = rows.frame.index[rows.frame[column].isna()]
    if len(missing):
        names = [quoted(name) for name in rows.frame.loc[missing, rows.table.key[0]]]
        findings.error(rows.place(missing[0], column), f"There is no {column} for {some(names)}.", remedy)


def _cost_rule(workspace: Workspace, sound: Mapping[str, Rows], findings: Findings) -> None:
    place = workspace.study.document.place("costs")
    if workspace.study.costs.per_tonne_hour is None:
        if not any(item.place.column.startswith("costs.") for item in findings.items):
            findings.error(place, "The study has no costs.", "Add a costs table, or `costs: {per_tonne_hour: ...}`.")
    elif "commodities" not in workspace.parts:
        findings.error(
            place,
            "Costs by the tonne need each commodity's weight.",
            "Add a commodities table with weight_kg.",
        )
    elif "commodities" in sound:
        _needed(sound["commodities"], "weight_kg", "Costs are by the tonne: give a weight.", findings)


def _coordinates(workspace: Workspace, sound: Mapping[str, Rows], findings: Findings) -> None:
    nodes, gravity = sound["nodes"], workspace.study.gravity
    halves = nodes.frame["lat"].isna() != nodes.frame["lon"].isna()
    nodes.reject(
        findings,
        halves,
        "node",
        lambda node: (f"{quoted(node)} has only one of lat and lon.", "Give both, or neither."),
    )
    users = {
        "costs by the tonne": "costs" not in workspace.parts and workspace.study.costs.per_tonne_hour is not None,
        "distance_decay": gravity is not None and gravity.distance_decay > 0,
        "cost_per_km": "vehicles" in sound and sound["vehicles"].frame["cost_per_km"].any(),
    }
    if "distances" not in workspace.parts and any(users.values()) and not halves.any():
        reason = " and ".join(user for user, applies in users.items() if applies)
        _needed(
            nodes,
            "lat",
            f"Distances are needed for {reason}: give lat and lon, or a distances table.",
            findings,
        )


def pair_matrix(rows: Rows, nodes: list[str], among: Flags | None = None) -> Floats:
    """A table of pairs as [origin, destination], with NaN where it is silent."""
    frame = rows.frame if among is None else rows.frame[among]
    origin, destination = (frame[end].cat.set_categories(nodes).cat.codes for end in ("origin", "destination"))
    matrix = np.full((len(nodes), len(nodes)), np.nan)
    matrix[origin, destination] = frame[rows.table.value]
    return matrix


def _every_pair(rows: Rows, nodes: list[str], commodities: list[str], findings: Findings) -> None:
    named = rows.frame.get("commodity", pd.Series("", rows.frame.index))
    general, noun = named.isin(["", EVERY]), "drive time" if rows.table.value == "hours" else rows.table.value
    for commodity in [""] if general.all() else commodities:
        given = ~np.isnan(pair_matrix(rows, nodes, general | (named == commodity)))
        what = f"{noun}{f' for {quoted(commodity)}' if commodity else ''}"
        missing = np.argwhere(np.triu(~given & ~given.T, 1))
        if len(missing):
            pairs = some([f"{nodes[a]} and {nodes[b]}" for a, b in missing[:6]], count=len(missing))
            findings.error(rows.place(), f"There is no {what}, either way, between {pairs}.", "Add each pair.")
        one_way = np.argwhere(given & ~given.T)
        if len(one_way):
            pairs = some([f"{nodes[a]} to {nodes[b]}" for a, b in one_way[:3]], count=len(one_way))
            findings.about(rows.table.name).choice(
                rows.place(), f"The {what} is given one way only, and mirrored, for {pairs}."
            )
    itself = rows.frame["origin"].astype("str") == rows.frame["destination"].astype("str")
    if (inside := itself & (rows.frame[rows.table.value] > 0)).any():
        findings.about(rows.table.name).notice(
            rows.place(inside.idxmax()), f"The {noun} from a node to itself is not used."
        )
