"""The command `hubplan solve`, which solves one scenario and prints it, without storing anything."""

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
    """Solve a scenario, print it, and return the exit code.

    `changes` holds the KEY=VALUE of each --set. `flags` holds the solver's settings that have options of their own,
    with None for those that are not given.
    """
    parameters = {}
    solver = {}
    for change in changes:
        key, value = _setting(change)
        if key.startswith("solver."):
            solver[key.removeprefix("solver.")] = value
        else:
            parameters[key] = value
    solver |= {key: value for key, value in flags.items() if value is not None}
    row, tables, inputs = solve_what_if(name, scenario, parameters, solver, warehouse)
    if as_json:
        print(json.dumps(row | {"tables": tables}, ensure_ascii=False, allow_nan=False))
    else:
        _describe(row, tables, inputs.study.currency)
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
        if row["gap"] is None:
            answer("No bound was computed, so a cheaper design may exist.")
        else:
            answer(f"No design costs less than {cell(row['lower_bound'])}: a gap of {gap(row['gap'])}.")
    answer()
    _show_costs(row, currency)
    if row["saving"] is not None:
        _show_saving(row)
    answer()
    _show_hubs(tables)
    _show_trucks(row, tables)
    _show_measures(row, tables["hubs"])


def _show_costs(row: Row, currency: str) -> None:
    """Print the parts of the cost. Handling and carbon are left out where they are nothing."""
    costs = []
    for part in ("fixed", "handling", "routing", "vehicle", "carbon", "total"):
        cost = row[f"{part}_cost"]
        if cost or part not in ("handling", "carbon"):
            costs.append((part, cost))
    show_table(("cost", currency or "amount"), costs)


def _show_saving(row: Row) -> None:
    difference = abs(row["saving"])
    direction = "more" if row["saving"] >= 0 else "less"
    share = f" ({percent(difference / row['baseline_cost'])})" if row["baseline_cost"] else ""
    answer(f"Today's network costs {cell(row['baseline_cost'])}: {cell(difference)} {direction}{share}.")
    if row["baseline_breaks"]:
        answer(f"It breaks rules: {row['baseline_breaks']}")


def _show_hubs(tables: Mapping[str, list[Row]]) -> None:
    served: dict[str, list[str]] = {hub["node"]: [] for hub in tables["hubs"]}
    for allocation in tables["allocations"]:
        node = allocation["node"]
        collect_hub = allocation["collect_hub"]
        deliver_hub = allocation["deliver_hub"]
        if collect_hub != deliver_hub:
            served[collect_hub].append(f"{node} (collect)")
            served[deliver_hub].append(f"{node} (deliver)")
        elif node != collect_hub:
            served[collect_hub].append(node)
    columns = ("node", "tier", "level", "parent", "load", "capacity", "trucks_out", "trucks_in")
    show_table(
        ("hub", "tier", "level", "parent", "load", "capacity", "trips out", "trips in", "also serves"),
        [(*(hub[column] for column in columns), some(served[hub["node"]], 3)) for hub in tables["hubs"]],
    )


def _show_trucks(row: Row, tables: Mapping[str, list[Row]]) -> None:
    fleet: Counter[str] = Counter()
    for trucks in tables["trucks"]:
        fleet[trucks["vehicle"]] += trucks["trucks"]
    if fleet:
        kinds = ", ".join(f"{count:,} {name}" for name, count in fleet.most_common())
        answer(f"\n{counted(row['trucks'], 'one-way truck trip')}: {kinds}")
    if row["direct_lanes"]:
        lanes = {(arc["origin"], arc["destination"]) for arc in tables["arcs"] if arc["leg"] == "direct"}
        parcels = sum(shortcut["parcels"] for shortcut in tables["shortcuts"])
        answer(f"{parcels:,.0f} parcels take a shortcut, over {counted(len(lanes), 'one-way lane')}")
    if row["fill"] is not None:
        answer(f"{row['truck_km']:,.0f} truck-km, {row['fill']:.1%} full")


def _show_measures(row: Row, hubs: list[Row]) -> None:
    nearly_full = [hub["node"] for hub in hubs if hub["capacity"] and hub["load"] >= NEARLY_FULL * hub["capacity"]]
    if nearly_full:
        answer(f"At least {NEARLY_FULL:.0%} full: {some(nearly_full)}")
    if row["co2_kg"] is not None:
        answer(f"CO2: {row['co2_kg']:,.0f} kg")
    if row["mean_hours"] is not None:
        answer(f"Delivery: {row['mean_hours']:,.1f} hours on average, {row['longest_hours']:,.1f} at most")
    if row["on_time"] is not None:
        share = math.floor(1e4 * row["on_time"] + 1e-6) / 1e4  # a promise that is missed must not read as 100%
        answer(f"On time: {share:.2%} of the parcels, within {row['max_hours']:,g} hours")
