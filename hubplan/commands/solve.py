"""hubplan solve"""

import json
import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flows.what_if import solve_what_if
from hubplan import exit_codes
from hubplan.terminal import answer, cell, show_table
from report.changes import NEARLY_FULL
from report.figures import gap, percent
from transforms.common.findings import Place, counted, quoted, refusal, some
from transforms.study.yaml_text import parse_yaml

Row = dict[str, Any]


def solve_command(
    name: str, scenario: str | None, changes: list[str], flags: Mapping[str, str | None], as_json: bool, warehouse: Path
) -> int:
    settings = dict(map(_setting, changes))
    solver = {key.removeprefix("solver."): settings.pop(key) for key in list(settings) if key.startswith("solver.")}
    solver |= {key: value for key, value in flags.items() if value is not None}
    row, tables, currency = solve_what_if(name, scenario, settings, solver, warehouse)
    if as_json:
        print(json.dumps(row | {"tables": tables}, ensure_ascii=False, allow_nan=False))
    else:
        _describe(row, tables, currency)
    return exit_codes.of_status(row["status"])


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise refusal(Place("--set"), f"{quoted(text)} is not KEY=VALUE.", "For example: --set small_hubs=8")
    return key.strip().removeprefix("parameters."), parse_yaml(value, f"--set {key}").content


def _describe(row: Row, tables: Mapping[str, list[Row]], currency: str) -> None:
    answer(f"{row['study']}, {row['scenario']}: {row['status']} in {row['seconds']:.2f} s")
    if row["message"]:
        answer(row["message"])
    if row["total_cost"] is None:
        return
    if row["status"] == "feasible":
        bound = f"No design costs less than {cell(row['lower_bound'])}: a gap of {gap(row['gap'])}."
        answer("No bound was computed, so a cheaper design may exist." if row["gap"] is None else bound)
    answer()
    parts = [
        part
        for part in ("fixed", "handling", "routing", "vehicle", "carbon", "total")
        if part not in ("handling", "carbon") or row[f"{part}_cost"]
    ]
    show_table(("cost", currency or "amount"), [(part, row[f"{part}_cost"]) for part in parts])
    if row["saving"] is not None:
        share = f" ({percent(abs(row['saving']) / row['baseline_cost'])})" if row["baseline_cost"] else ""
        how = "more" if row["saving"] >= 0 else "less"
        answer(f"Today's network costs {cell(row['baseline_cost'])}: {cell(abs(row['saving']))} {how}{share}.")
        if row["baseline_breaks"]:
            answer(f"It breaks rules: {row['baseline_breaks']}")
    answer()
    served: dict[str, list[str]] = {hub["node"]: [] for hub in tables["hubs"]}
    for node, collect, deliver in ((a["node"], a["collect_hub"], a["deliver_hub"]) for a in tables["allocations"]):
        if collect != deliver:
            served[collect].append(f"{node} (collect)")
            served[deliver].append(f"{node} (deliver)")
        elif node != collect:
            served[collect].append(node)
    columns = ("node", "tier", "level", "parent", "load", "capacity", "trucks_out", "trucks_in")
    show_table(
        ("hub", *(column.replace("trucks", "trips").replace("_", " ") for column in columns[1:]), "also serves"),
        [(*(hub[column] for column in columns), some(served[hub["node"]], 3)) for hub in tables["hubs"]],
    )
    fleet: Counter[str] = Counter()
    for trucks in tables["trucks"]:
        fleet[trucks["vehicle"]] += trucks["trucks"]
    if fleet:
        kinds = ", ".join(f"{count:,} {name}" for name, count in fleet.most_common())
        answer(f"\n{counted(row['trucks'], 'one-way truck trip')}: {kinds}")
    if row["direct_lanes"]:
        lanes, parcels = (
            {(a["origin"], a["destination"]) for a in tables["arcs"] if a["leg"] == "direct"},
            sum(way["parcels"] for way in tables["shortcuts"]),
        )
        answer(f"{parcels:,.0f} parcels take a shortcut, over {counted(len(lanes), 'one-way lane')}")
    if row["fill"] is not None:
        answer(f"{row['truck_km']:,.0f} truck-km, {row['fill']:.1%} full")
    if full := [hub["node"] for hub in tables["hubs"] if hub["load"] >= NEARLY_FULL * (hub["capacity"] or math.inf)]:
        answer(f"At least {NEARLY_FULL:.0%} full: {some(full)}")
    if row["co2_kg"] is not None:
        answer(f"CO2: {row['co2_kg']:,.0f} kg")
    if row["mean_hours"] is not None:
        answer(f"Delivery: {row['mean_hours']:,.1f} hours on average, {row['longest_hours']:,.1f} at most")
    if row["on_time"] is not None:
        share = math.floor(1e4 * row["on_time"] + 1e-6) / 1e4  # a promise that is missed must not read as 100%
        answer(f"On time: {share:.2%} of the parcels, within {row['max_hours']:,g} hours")
