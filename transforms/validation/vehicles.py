"""That every parcel has a truck on every leg, and every truck a known room."""

from collections.abc import Iterator, Mapping

import pandas as pd

from model.problem.instance import LEGS, LINKS
from transforms.common.findings import Findings, counted, quoted, some
from transforms.common.schema import EVERY
from transforms.reading.units import unit_in
from transforms.reading.workspace import Rows, Workspace

Lacks = Iterator[tuple[str, str]]  # what a rule needs, and the remedy


def payloads_count(workspace: Workspace) -> bool:
    if not workspace.parts.get("vehicles"):
        return False
    unsized = workspace.database.execute("FROM raw.vehicles WHERE capacity = '' LIMIT 1").fetchall()
    return bool(unsized) or any(scenario.parameters.shared_trucks for scenario in workspace.study.scenarios)


def _types(rows: pd.DataFrame, leg: str) -> set[str]:
    return set(rows.loc[rows["leg"].isin([leg, EVERY]), "vehicle"])


def _carrying(rows: pd.DataFrame, commodity: str) -> pd.DataFrame:
    """The commodity `*` stands for shared trucks."""
    own = rows[rows["commodity"].isin([commodity, EVERY])]
    return own[own["payload"].notna()] if commodity == EVERY else own


def check_vehicles(workspace: Workspace, sound: Mapping[str, Rows], commodities: list[str], findings: Findings) -> None:
    rows = sound["vehicles"]
    for commodity in commodities:
        if missing := [leg for leg in LEGS if not _types(_carrying(rows.frame, commodity), leg)]:
            message = f"No vehicle carries {quoted(commodity)} on {counted(len(missing), 'leg')}: {some(missing)}."
            findings.error(rows.place(), message, "Add a row for each, or one with the leg *.")
    roomless = rows.frame["capacity"].isna() & rows.frame["payload"].isna()
    remedy = "Give a capacity in parcels, or a payload in the unit of the commodities' sizes."
    rows.reject(findings, roomless, "vehicle", lambda name: (f"{quoted(name)} has no capacity and no payload.", remedy))
    if not (payloads_count(workspace) and rows.frame["payload"].notna().any()):
        return
    place = rows.place(rows.frame["payload"].notna().idxmax(), "payload")
    if "commodities" not in workspace.parts:
        remedy = "Add a commodities table with weight_kg or, if payloads are not in kg, a size too."
        findings.error(place, "A payload needs the size of each commodity.", remedy)
    elif "commodities" in sound:
        _one_unit(rows, sound["commodities"], findings)


def _one_unit(vehicles: Rows, commodities: Rows, findings: Findings) -> None:
    by_weight = commodities.frame["size"].isna()
    sizes = {unit_in(part.headers.get("size", "")) for part in commodities.parts if not by_weight.all()}
    sizes |= {"kg"} if by_weight.any() else set()
    payloads = {unit_in(part.headers.get("payload", "")) for part in vehicles.parts}
    if len((sizes | payloads) - {""}) > 1:
        where = vehicles.place(vehicles.frame["payload"].notna().idxmax(), "payload")
        said = [" and ".join(sorted(units - {""})) or "no named unit" for units in (payloads, sizes)]
        remedy = "Convert them to one unit. A commodity with no size has its weight_kg."
        findings.error(where, f"Payloads are in {said[0]}, and the commodities' sizes in {said[1]}.", remedy)
    elif by_weight.any() and not by_weight.all():
        names = some([quoted(name) for name in commodities.frame["commodity"][by_weight]])
        message = f"There is no size for {names}, so weight_kg stands in, beside the others' sizes."
        findings.warning(commodities.place(by_weight.idxmax(), "size"), message, "Give one, unless sizes are in kg.")


def lacks_for_sharing(rows: Rows) -> Lacks:
    if missing := [leg for leg in LEGS if not _types(_carrying(rows.frame, EVERY), leg)]:
        remedy = f"In {rows.place()}, add a row with the commodity * and a payload for each, or one with the leg *."
        yield f"a truck for all commodities on {counted(len(missing), 'leg')}: {some(missing)}", remedy


def lacks_for_round_trips(rows: Rows, commodities: list[str]) -> Lacks:
    for commodity in commodities:
        own = _carrying(rows.frame, commodity)
        for there, back in LINKS.values():
            if (out := _types(own, there)) and (home := _types(own, back)) and not out & home:
                what = "shared loads" if commodity == EVERY else quoted(commodity)
                remedy = f"In {rows.place()}, give {quoted(min(out))} a row for the leg {back}."
                yield f"one vehicle for {what} on both {there} and {back}", remedy
