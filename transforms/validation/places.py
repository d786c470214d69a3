"""Finding the nodes that a table of pairs means by positions or locations."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, figure, quoted, refusal, setting, some
from transforms.reading.matrix_forms import POSITION
from transforms.reading.routers import LOCATION
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.quality.places import straight_km

ENDS = ("origin", "destination")
_CLEARLY_NEARER = 2  # a location is a node's only if the next node is this many times as far
_SAME_FIGURE = 0.01  # between two answers that overlap


def _by_position(labels: list[str], rows: Rows, nodes: Rows) -> dict[str, str]:
    names, found = list(nodes.frame["node"]), {}
    for label in labels:
        if numbered := re.fullmatch(rf"{POSITION}(\d+)/(\d+)", label):
            if int(numbered[2]) != len(names):
                message = f"It has {int(numbered[2]):,} places on a side, and there are {len(names):,} nodes."
                raise refusal(rows.place(), message, "Under `order`, list the places in place of `nodes`.")
            found[label] = names[int(numbered[1]) - 1]
    return found


def _by_location(labels: list[str], rows: Rows, nodes: Rows, source: Source, findings: Findings) -> dict[str, str]:
    """Those that are left out fit no node."""
    placed, table = nodes.frame.dropna(subset=["lat", "lon"]), rows.table.name
    if not (labels := [label for label in labels if label.startswith(LOCATION)]):
        return {}
    if placed.empty:
        remedy = f"Give the nodes lat and lon, or {setting(table, 'order: nodes')}."
        raise refusal(rows.place(), "A router's places are known by their locations, and no node has one.", remedy)
    points = np.array([label[1:].split(",") for label in labels], dtype=float)
    km, names = straight_km(points, placed[["lat", "lon"]].to_numpy()), list(placed["node"])
    nearest, (apart, second) = km.argmin(axis=1), np.sort(np.pad(km, [(0, 0), (0, 1)], constant_values=np.inf))[:, :2].T
    own = np.full(len(names), np.inf)
    np.minimum.at(own, nearest, apart)
    fits = (apart <= source.within_km) & (apart <= own[nearest] + 0.05)  # answers may snap one place a little apart
    for k in np.flatnonzero(fits & (second < _CLEARLY_NEARER * apart + 1e-9))[:1]:
        first, other = (quoted(names[n]) for n in km[k].argsort()[:2])
        message = f"The place {labels[k][1:]} is about as near to {first} as to {other}."
        raise refusal(rows.place(), message, "Give the nodes the coordinates that the router was asked for.")
    if len(strays := np.flatnonzero(~fits)) and source.other_nodes != "skip":
        cases = [f"{labels[k][1:]} is {apart[k]:,.1f} km from {quoted(names[nearest[k]])}" for k in strays]
        lines = (f"within_km: {np.ceil(apart.max()):g}",) * bool(apart.max() > source.within_km) + (
            "other_nodes: skip",
        )
        message = f"No node of its own is within {source.within_km:g} km of {counted(len(strays), 'place')}: "
        message += f"{some(cases, 3, joint='; ')}."
        raise refusal(rows.place(), message, f"Check lat and lon, or give {setting(table, *lines)}.")
    if fits.any():
        matched = counted(len(set(nearest[fits])), "node")
        message = f"Matched {matched} by location, the farthest at {apart[fits].max():,.2f} km."
        findings.choice(rows.place(), message + f" Skipped {counted(len(strays), 'other place')}." * bool(len(strays)))
    return {labels[k]: names[nearest[k]] for k in np.flatnonzero(fits)}


def _routed(rows: Rows, source: Source, findings: Findings) -> Rows:
    """Once a router's places have their names: its pairs without a route, and those that two answers share."""
    frame, value = rows.frame.copy(), rows.table.value
    answered = frame["_part"].isin([k for k, part in enumerate(rows.parts) if part.labels == "locations"])
    figures, itself = (
        pd.to_numeric(frame[value].where(answered), errors="coerce"),
        frame["origin"] == frame["destination"],
    )
    if source.order and (far := itself & (figures > 0.1 * figures.max())).any():
        node, amount = frame.at[far.idxmax(), "origin"], figure(figures[far.idxmax()])
        remedy = "Its sources are not its targets: give `order: {origins: [...], destinations: [...]}`."
        raise refusal(
            rows.place(far.idxmax()), f"In this order, {quoted(node)} is {amount} {value} from itself.", remedy
        )
    first = figures.groupby([frame[end] for end in ENDS]).transform("first")
    again = answered & (
        figures.isna() & first.notna()
        | ((figures - first).abs() <= _SAME_FIGURE * first)
        & frame[figures.notna()].duplicated(list(ENDS)).reindex(frame.index, fill_value=False)
    )
    frame = frame[~(again | (answered & itself))]
    frame = frame[~(frame.duplicated([*ENDS, value]) & (frame[value] == ""))]
    if (none := answered[frame.index] & (frame[value] == "")).any():
        pairs = some([f"{a} to {b}" for a, b in frame.loc[none, list(ENDS)].head(3).to_numpy()], count=int(none.sum()))
        if source.no_route == "error":
            remedy = f"Check those places. If there is none, give {setting(rows.table.name, 'no_route: no road')}."
            raise refusal(rows.place(none.idxmax()), f"The router found no route from {pairs}.", remedy)
        findings.choice(rows.place(), f"Took it that there is no road from {pairs}.")
        frame.loc[none, value] = "no road"
    return replace(rows, frame=frame)


def with_names(rows: Rows, nodes: Rows, source: Source, findings: Findings) -> Rows:
    """For a table whose places are given by position or by location."""
    labels = list(dict.fromkeys(label for end in ENDS for label in rows.frame[end].unique()))
    names = _by_position(labels, rows, nodes) | _by_location(labels, rows, nodes, source, findings)
    names |= {label: label for label in labels if label not in names and not label.startswith(LOCATION)}
    frame = rows.frame.assign(**{end: rows.frame[end].map(names).astype("str") for end in ENDS}).dropna(
        subset=list(ENDS)
    )
    frame["_column"] = frame["_column"].map(lambda label: names.get(label, label)).astype("str")
    named = replace(rows, frame=frame)
    return _routed(named, source, findings) if any(part.labels == "locations" for part in rows.parts) else named
