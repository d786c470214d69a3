"""Telling the user how the ends of the demand were placed, and which were not."""

import numpy as np
import pandas as pd

from transforms.common.findings import Place, counted, figure, quoted, refusal, setting, some
from transforms.places.ends import End
from transforms.places.gazetteer import gazetteer_of
from transforms.places.locating import UNKNOWN_TOWN
from transforms.reading.workspace import Workspace
from transforms.study.keys import Source
from transforms.validation.placing import home_country

_MOST_LISTED = 10
_METHODS = {
    "zone": "zones",
    "node": "the names of nodes",
    "coordinates": "coordinates",
    "postcode": "postcodes",
    "town": "the names of towns",
}


def report_placing(
    workspace: Workspace, places: pd.DataFrame, all_parcels: float, placed_parcels: float, place: Place
) -> None:
    """Refuse the places that have no node, or warn of them if the study skips such places.

    `places` is as `placing.place_ends` returns it. `placed_parcels` are those of which both ends have a node.
    """
    findings = workspace.findings.about("demand")
    places = places.sort_values("parcels", ascending=False, kind="stable")
    has_node = places["node"].notna()
    is_located = workspace.study.places is not None
    if is_located and placed_parcels:
        findings.notice(place, _summary(places[has_node], placed_parcels / all_parcels))
    contradicted = places[has_node & (places["found_by"] == "postcode") & (places["doubt"] != "")]
    if len(contradicted):
        message = f"The postcode and the town disagree for {counted(len(contradicted), 'place')}: "
        message += f"{_listed(workspace, contradicted, all_parcels)}."
        findings.warning(place, message, "The postcodes were followed.")

    unplaced = _by_town(places[~has_node])
    if unplaced.empty:
        return
    share = 1 - placed_parcels / all_parcels if all_parcels else 0.0
    message = f"No zone and no node takes {counted(len(unplaced), 'place')}, with {_percent(share)} of the parcels: "
    message += f"{_listed(workspace, unplaced, all_parcels)}."
    remedy = "Add them to zones or to nodes' aliases"
    if is_located:
        remedy = f"`hubplan show STUDY places` lists them all. {remedy}, or check `postcodes` and `within_km`"
    if workspace.study.sources.get("demand", Source()).other_nodes != "skip":
        raise refusal(place, message, f"{remedy}, or drop their rows with {setting('demand', 'other_nodes: skip')}.")
    findings.warning(place, message, "Their rows are left out." + (f" {remedy}." if is_located else ""))


def _by_town(places: pd.DataFrame) -> pd.DataFrame:
    """Merge the postcodes of one town that are left out for the same reason, and put the largest places first."""
    reason = ["town", "region", "country", "doubt"]
    has_siblings = (places["town"] != "") & (places["doubt"] != "") & places.duplicated(reason, keep=False)
    merged = places.assign(label=places["label"].mask(has_siblings, ""))
    merged = merged.groupby(["label", *reason], sort=False, as_index=False)["parcels"].sum()
    return merged.sort_values("parcels", ascending=False, kind="stable")


def _percent(share: float) -> str:
    """Write a share so that a small rest is not rounded away."""
    return f"{share:.2%}" if 0 < min(share, 1 - share) < 0.001 else f"{share:.1%}"


def _summary(placed: pd.DataFrame, share: float) -> str:
    by_method = placed.groupby("found_by")["parcels"].sum().sort_values(ascending=False)
    methods = some([_METHODS[method] for method in by_method.index], joint=" and ")
    mean_km = np.average(placed["km"], weights=placed["parcels"])
    message = f"Placed {_percent(share)} of the parcels, by {methods}. "
    return message + f"An end is {mean_km:,.1f} km from its node on average, and {placed['km'].max():,.0f} km at most."


def _listed(workspace: Workspace, places: pd.DataFrame, all_parcels: float) -> str:
    """List the first places with their parcels, and with what is known against each."""
    cases = []
    for row in places.head(_MOST_LISTED).itertuples():
        end = End(row.label, row.town, row.region, row.country)
        name = quoted(end) if end.name else "an empty cell"
        case = f"{name} {figure(row.parcels)} ({_percent(row.parcels / (all_parcels or 1))})"
        if row.doubt and end.name:
            case += f" {row.doubt}"
        if row.doubt == UNKNOWN_TOWN and (
            like := gazetteer_of(home_country(workspace)).suggestion(row.town or row.label)
        ):
            case += f", which has {quoted(like)}"
        cases.append(case)
    return some(cases, _MOST_LISTED, len(places), joint="; " if places["doubt"].any() else ", ")
