"""Find the nodes that a table of pairs means by positions, or by a router's locations."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, InputError, counted, figure, quoted, refusal, setting, some
from transforms.common.names import fold
from transforms.common.schema import ENDS
from transforms.reading.matrix_forms import POSITION
from transforms.reading.routers import LOCATION
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.quality.places import straight_km

_CLEARLY_NEARER = 2  # a location is a node's only if the next node is this many times as far
_SAME_FIGURE = 0.01  # between two answers that overlap
_SNAP_KM = 0.05  # several answers may snap one place to points that are this far apart


def with_names(rows: Rows, nodes: Rows, source: Source, findings: Findings) -> Rows:
    """Replace positions and locations by the nodes' names. Rows with a location that is skipped are dropped."""
    labels = list(dict.fromkeys(label for end in ENDS for label in rows.frame[end].unique()))
    locations = [label for label in labels if label.startswith(LOCATION)]
    name_of = {label: label for label in labels if not label.startswith(LOCATION)}
    name_of |= _by_position(labels, rows, nodes)
    if locations:
        name_of |= _by_location(locations, rows, nodes, source, findings)

    frame = rows.frame.assign(**{end: rows.frame[end].map(name_of).astype("str") for end in ENDS})
    frame = frame.dropna(subset=list(ENDS))
    if source.order:
        _check_addresses(replace(rows, frame=frame))
    frame["_column"] = frame["_column"].map(lambda label: name_of.get(label, label)).astype("str")
    named = replace(rows, frame=frame)
    if any(part.labels == "locations" for part in rows.parts):
        return _merge_answers(named, source, findings)
    return named


def check_router_figures(rows: Rows, findings: Findings) -> bool:
    """Report a router's negative figures by their pairs, since JSON has no rows. Return whether there are none."""
    if not any(part.labels == "locations" for part in rows.parts):
        return True
    value = rows.table.value
    negative = rows.frame[_is_from_router(rows) & (pd.to_numeric(rows.frame[value], errors="coerce") < 0)]
    if negative.empty:
        return True
    examples = negative[[*ENDS, value]].head(3).to_numpy()
    cases = [f"{origin} to {destination} is {text} {value}" for origin, destination, text in examples]
    message = f"The router gives a figure below 0: {some(cases, count=len(negative), joint='; ')}."
    remedy = "Move those places a little and fetch it again, or give the right figures in a table `corrections`."
    findings.error(rows.place(negative.index[0]), message, remedy)
    return False


def _is_from_router(rows: Rows) -> pd.Series:
    return rows.frame["_part"].isin([index for index, part in enumerate(rows.parts) if part.labels == "locations"])


def _check_addresses(rows: Rows) -> None:
    """Refuse an `order` that a router's addresses belie, by naming the same places in other positions."""
    columns = rows.frame[_is_from_router(rows)].drop_duplicates(["_part", "destination"])
    for _, answer in columns.groupby("_part"):
        named = [fold(node) for node in answer["destination"]]
        found = [fold(address.partition(",")[0]) for address in answer["_column"]]
        for index, node, town in zip(answer.index, named, found, strict=True):
            if node != town and town in named and node in found:
                name, address = answer.loc[index, ["destination", "_column"]]
                message = f"In this order, {quoted(name)} stands where the answer has {quoted(address)}."
                raise refusal(rows.place(index), message, "Under `order`, list the places as they were asked for.")


def _by_position(labels: list[str], rows: Rows, nodes: Rows) -> dict[str, str]:
    """Name the labels that `order: nodes` gave, such as #2/5 for the second of five nodes."""
    names = list(nodes.frame["node"])
    name_of = {}
    for label in labels:
        if numbered := re.fullmatch(rf"{POSITION}(\d+)/(\d+)", label):
            number, count = map(int, numbered.groups())
            if count != len(names):
                message = f"It has {count:,} places on a side, and there are {len(names):,} nodes."
                raise refusal(rows.place(), message, "Under `order`, list the places in place of `nodes`.")
            name_of[label] = names[number - 1]
    return name_of


def _by_location(labels: list[str], rows: Rows, nodes: Rows, source: Source, findings: Findings) -> dict[str, str]:
    """Give each location its nearest node, if that is within reach and has no nearer location. Others are left out."""
    placed = nodes.frame.dropna(subset=["lat", "lon"])
    if placed.empty:
        remedy = f"Give the nodes lat and lon, or {setting(rows.table.name, 'order: nodes')}."
        raise refusal(rows.place(), "A router's places are known by their locations, and no node has one.", remedy)
    names = list(placed["node"])
    locations = [label.removeprefix(LOCATION) for label in labels]
    points = np.array([location.split(",") for location in locations], dtype=float)
    km = straight_km(points, placed[["lat", "lon"]].to_numpy())  # [location, node]
    nearest = km.argmin(axis=1)
    sorted_km = np.sort(np.pad(km, [(0, 0), (0, 1)], constant_values=np.inf))  # there may be no second node
    nearest_km = sorted_km[:, 0]
    least_km_by_node = np.full(len(names), np.inf)
    np.minimum.at(least_km_by_node, nearest, nearest_km)
    fits = (nearest_km <= source.within_km) & (nearest_km <= least_km_by_node[nearest] + _SNAP_KM)

    unclear = fits & (sorted_km[:, 1] < _CLEARLY_NEARER * nearest_km + 1e-9)
    if unclear.any():
        location = int(unclear.argmax())
        first, second = (quoted(names[node]) for node in km[location].argsort()[:2])
        message = f"The place {locations[location]} is about as near to {first} as to {second}."
        raise refusal(rows.place(), message, "Give the nodes the coordinates that the router was asked for.")
    strays = np.flatnonzero(~fits)
    if len(strays) and source.other_nodes != "skip":
        cases = [f"{locations[i]} is {nearest_km[i]:,.1f} km from {quoted(names[nearest[i]])}" for i in strays]
        raise _stray_locations(cases, nearest_km, rows, source)
    if fits.any():
        matched = counted(len(set(nearest[fits])), "node")
        message = f"Matched {matched} by location, the farthest at {nearest_km[fits].max():,.2f} km."
        if len(strays):
            message += f" Skipped {counted(len(strays), 'other place')}."
        findings.choice(rows.place(), message)
    return {labels[i]: names[nearest[i]] for i in np.flatnonzero(fits)}


def _stray_locations(cases: list[str], nearest_km: Floats, rows: Rows, source: Source) -> InputError:
    lines = ["other_nodes: skip"]
    if nearest_km.max() > source.within_km:
        lines.insert(0, f"within_km: {np.ceil(nearest_km.max()):g}")
    message = f"No node of its own is within {source.within_km:g} km of {counted(len(cases), 'place')}: "
    message += f"{some(cases, 3, joint='; ')}."
    return refusal(rows.place(), message, f"Check lat and lon, or give {setting(rows.table.name, *lines)}.")


def _merge_answers(rows: Rows, source: Source, findings: Findings) -> Rows:
    """Keep one row for a pair on which a router's answers agree, and judge the pairs for which it found no route."""
    frame = rows.frame.copy()
    value = rows.table.value
    from_router = _is_from_router(rows)
    figures = pd.to_numeric(frame[value].where(from_router), errors="coerce")
    to_itself = frame["origin"] == frame["destination"]
    if source.order:
        _check_diagonal(rows, figures, to_itself)

    first_figure = figures.groupby([frame[end] for end in ENDS]).transform("first")
    is_routed_elsewhere = figures.isna() & first_figure.notna()
    is_repeat = frame[figures.notna()].duplicated(list(ENDS)).reindex(frame.index, fill_value=False)
    agrees = (figures - first_figure).abs() <= _SAME_FIGURE * first_figure
    frame = frame[~(from_router & (is_routed_elsewhere | (is_repeat & agrees) | to_itself))]
    frame = frame[~(frame.duplicated([*ENDS, value]) & (frame[value] == ""))]

    no_route = from_router[frame.index] & (frame[value] == "")
    if no_route.any():
        examples = frame.loc[no_route, list(ENDS)].head(3).to_numpy()
        pairs = some([f"{origin} to {destination}" for origin, destination in examples], count=int(no_route.sum()))
        if source.no_route == "error":
            remedy = f"Check those places. If there is none, give {setting(rows.table.name, 'no_route: no road')}."
            raise refusal(rows.place(no_route.idxmax()), f"The router found no route from {pairs}.", remedy)
        findings.choice(rows.place(), f"Took it that there is no road from {pairs}.")
        frame.loc[no_route, value] = "no road"
    return replace(rows, frame=frame)


def _check_diagonal(rows: Rows, figures: pd.Series, to_itself: pd.Series) -> None:
    """Refuse an `order` under which a place is far from itself."""
    is_far = to_itself & (figures > 0.1 * figures.max())
    if is_far.any():
        index = is_far.idxmax()
        node = quoted(rows.frame.at[index, "origin"])
        message = f"In this order, {node} is {figure(figures[index])} {rows.table.value} from itself."
        remedy = "Its sources are not its targets: give `order: {origins: [...], destinations: [...]}`."
        raise refusal(rows.place(index), message, remedy)
