"""Check that every parcel has a truck on every leg, and that it is known how much each truck holds."""

from collections.abc import Iterator, Mapping

import pandas as pd

from model.problem.instance import LEGS, LINKS
from transforms.common.findings import Findings, Place, counted, quoted, some
from transforms.common.schema import EVERY
from transforms.reading.units import unit_in
from transforms.reading.workspace import Rows, Workspace

Lacks = Iterator[tuple[str, str]]  # what a rule needs, and the remedy


def uses_payloads(workspace: Workspace) -> bool:
    """Tell whether payloads and sizes matter: if a vehicle has no capacity in parcels, or a scenario shares trucks."""
    if not workspace.parts.get("vehicles"):
        return False
    without_capacity = workspace.database.execute("FROM raw.vehicles WHERE capacity = '' LIMIT 1").fetchall()
    return bool(without_capacity) or any(scenario.parameters.shared_trucks for scenario in workspace.study.scenarios)


def _types_on(vehicles: pd.DataFrame, leg: str) -> set[str]:
    return set(vehicles.loc[vehicles["leg"].isin([leg, EVERY]), "vehicle"])


def _carrying(vehicles: pd.DataFrame, commodity: str) -> pd.DataFrame:
    """Keep the vehicles that carry a commodity. The commodity `*` stands for shared trucks, which need a payload."""
    carrying = vehicles[vehicles["commodity"].isin([commodity, EVERY])]
    return carrying[carrying["payload"].notna()] if commodity == EVERY else carrying


def _unserved_legs(vehicles: pd.DataFrame, commodity: str) -> list[str]:
    carrying = _carrying(vehicles, commodity)
    return [leg for leg in LEGS if not _types_on(carrying, leg)]


def check_vehicles(workspace: Workspace, sound: Mapping[str, Rows], commodities: list[str], findings: Findings) -> None:
    """Check what every scenario needs of the vehicles. `sound` has the tables that are free of errors."""
    vehicles = sound["vehicles"]
    for commodity in commodities:
        if missing := _unserved_legs(vehicles.frame, commodity):
            message = f"No vehicle carries {quoted(commodity)} on {counted(len(missing), 'leg')}: {some(missing)}."
            findings.error(vehicles.place(), message, "Add a row for each, or one with the leg *.")
    has_payload = vehicles.frame["payload"].notna()
    unsized = vehicles.frame["capacity"].isna() & ~has_payload
    remedy = "Give a capacity in parcels, or a payload in the unit of the commodities' sizes."
    vehicles.reject(
        findings, unsized, "vehicle", lambda name: (f"{quoted(name)} has no capacity and no payload.", remedy)
    )

    if not (uses_payloads(workspace) and has_payload.any()):
        return
    first_payload = vehicles.place(has_payload.idxmax(), "payload")
    if "commodities" not in workspace.parts:
        remedy = "Add a commodities table with weight_kg or, if payloads are not in kg, a size too."
        findings.error(first_payload, "A payload needs the size of each commodity.", remedy)
    elif "commodities" in sound:
        _check_one_unit(vehicles, sound["commodities"], first_payload, findings)


def _check_one_unit(vehicles: Rows, commodities: Rows, first_payload: Place, findings: Findings) -> None:
    """Payloads and sizes must be in one unit, as far as their headers tell. A weight stands in for a missing size."""
    by_weight = commodities.frame["size"].isna()
    payload_units = _units_named(vehicles, "payload")
    size_units = set() if by_weight.all() else _units_named(commodities, "size")
    if by_weight.any():
        size_units.add("kg")
    if len(size_units | payload_units) > 1:
        message = f"Payloads are in {_listed(payload_units)}, and the commodities' sizes in {_listed(size_units)}."
        findings.error(first_payload, message, "Convert them to one unit. A commodity with no size has its weight_kg.")
    elif by_weight.any() and not by_weight.all():
        names = some([quoted(name) for name in commodities.frame["commodity"][by_weight]])
        message = f"There is no size for {names}, so weight_kg stands in, beside the others' sizes."
        findings.warning(commodities.place(by_weight.idxmax(), "size"), message, "Give one, unless sizes are in kg.")


def _units_named(rows: Rows, column: str) -> set[str]:
    return {unit_in(part.headers.get(column, "")) for part in rows.parts} - {""}


def _listed(units: set[str]) -> str:
    return " and ".join(sorted(units)) or "no named unit"


def lacks_for_sharing(vehicles: Rows) -> Lacks:
    """Yield what shared trucks need and the vehicles lack: a truck for all commodities on every leg."""
    if missing := _unserved_legs(vehicles.frame, EVERY):
        remedy = f"In {vehicles.place()}, add a row with the commodity * and a payload for each, or one with the leg *."
        yield f"a truck for all commodities on {counted(len(missing), 'leg')}: {some(missing)}", remedy


def lacks_for_round_trips(vehicles: Rows, commodities: list[str]) -> Lacks:
    """Yield what round trips need and the vehicles lack: one type of truck for both legs of each link."""
    for commodity in commodities:
        carrying = _carrying(vehicles.frame, commodity)
        for there, back in LINKS.values():
            types_there = _types_on(carrying, there)
            types_back = _types_on(carrying, back)
            if types_there and types_back and types_there.isdisjoint(types_back):
                what = "shared loads" if commodity == EVERY else quoted(commodity)
                remedy = f"In {vehicles.place()}, give {quoted(min(types_there))} a row for the leg {back}."
                yield f"one vehicle for {what} on both {there} and {back}", remedy
