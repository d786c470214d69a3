"""The command `hubplan compare`, which prints how two stored designs or runs differ."""

import shlex
from pathlib import Path

from hubplan.terminal import answer, cell, show_table
from report.changes import listed
from report.comparison import FIGURES, Comparison, StoredDesign, compare
from report.figures import gap
from report.picking import Pick, pick_sides
from warehouse.store import Warehouse

_MOST_ROWS = 30  # under each heading of changes
_BRIEF_COLUMNS = (
    "scenario", "cost in A", "cost in B", "change", "", "trips", "opened", "closed", "resized", "nodes moved",
)  # fmt: skip


def compare_command(first: str, second: str, study: str | None, folder: Path) -> None:
    """Compare two sides from the warehouse in `folder`: in full for one scenario, and a line each for several."""
    a, b = pick_sides(Warehouse(folder), first, second, study)
    comparisons = compare(a, b)
    if len(comparisons) == 1:
        _show_in_full(comparisons[0])
    else:
        _show_in_brief(a, b, comparisons)


def _change(old: float | None, new: float | None) -> tuple[str | None, str | None]:
    """Write the change from one figure to another, as an amount and as a percentage."""
    if old is None or new is None:
        return None, None
    if abs(new - old) <= 1e-12 * abs(old):
        return "0", None
    sign = "+" if new > old else "-"
    percentage = f"{new / old - 1:+.2%}" if old else None
    return sign + cell(abs(new - old)), percentage


def _show_in_brief(a: Pick, b: Pick, comparisons: list[Comparison]) -> None:
    for label, side in (("A", a), ("B", b)):
        answer(f"{label}: the baseline of run {side}" if side.is_baseline else f"{label}: run {side}")
    answer()
    show_table(_BRIEF_COLUMNS, [_brief_row(comparison) for comparison in comparisons])
    scenario = comparisons[0].a.pick.scenario
    sides = ["baseline" if side.is_baseline else f"{side}:{scenario}" for side in (a, b)]
    answer(f"\nFor one in full: hubplan compare {shlex.join(sides)}")


def _brief_row(comparison: Comparison) -> list[object]:
    a = comparison.a
    b = comparison.b
    row: list[object] = [a.pick.scenario]
    row += [side.row["total_cost"] if side.hubs else side.row["status"] for side in (a, b)]
    if not (a.hubs and b.hubs):
        return row + [None] * (len(_BRIEF_COLUMNS) - len(row))
    change_in_trips, _ = _change(a.row["trucks"], b.row["trucks"])
    return [
        *row,
        *_change(a.row["total_cost"], b.row["total_cost"]),
        change_in_trips,
        listed(comparison.opened, 3),
        listed(comparison.closed, 3),
        listed(comparison.changed("tier", "level"), 3),
        len(comparison.moved),
    ]


def _show_in_full(comparison: Comparison) -> None:
    a = comparison.a
    b = comparison.b
    answer(f"A: {_heading(a)}")
    answer(f"B: {_heading(b)}")
    if a.row["currency"] != b.row["currency"]:
        answer(f"Their money differs: {a.row['currency'] or 'unnamed'} and {b.row['currency'] or 'unnamed'}.")
    if not (a.hubs and b.hubs):
        answer("Only designs can be compared.")
        return
    answer()
    rows = [(title, old, new, *_change(old, new)) for title, old, new in _figures(a, b) if old or new]
    show_table(("", "A", "B", "change", ""), rows)
    answer()
    for title, lines in _changes(comparison).items():
        answer(f"{title}: {len(lines) or 'none'}")
        for line in lines[:_MOST_ROWS]:
            answer(f"  {line}")
        if len(lines) > _MOST_ROWS:
            answer(f"  and {len(lines) - _MOST_ROWS:,} more")


def _heading(side: StoredDesign) -> str:
    row = side.row
    heading = f"{row['scenario']} of {row['study']}, run {row['run_id']}"
    if side.pick.is_baseline:
        heading = f"today's network in {heading}"
    else:
        heading += f": {row['status']}"
        if row["status"] == "feasible" and row["gap"] is not None:
            heading += f", gap {gap(row['gap'])}"
    return f"{heading}. {row['message'] or ''}".rstrip()


def _figures(a: StoredDesign, b: StoredDesign) -> list[tuple[str, float | None, float | None]]:
    """Return each figure's title and its value on both sides. The trips of each vehicle follow their total."""
    figures: list[tuple[str, float | None, float | None]] = []
    for name in FIGURES:
        title = "truck trips" if name == "trucks" else name.replace("_", " ")
        figures.append((title, a.row[name], b.row[name]))
        if name == "trucks":
            for vehicle in sorted(a.fleet | b.fleet):
                figures.append((f"  {vehicle}", a.fleet.get(vehicle, 0), b.fleet.get(vehicle, 0)))
    return figures


def _changes(comparison: Comparison) -> dict[str, list[str]]:
    """Return a line for each change to the design, under its heading."""
    a = comparison.a
    b = comparison.b
    resized = comparison.changed("tier", "level")
    reattached = comparison.changed("parent")
    changes = {
        "Hubs opened": [f"{hub} ({_size(b, hub)})" for hub in comparison.opened],
        "Hubs closed": [f"{hub} ({_size(a, hub)})" for hub in comparison.closed],
        "Hubs resized": [f"{hub}: {_size(a, hub)} -> {_size(b, hub)}" for hub in resized],
        "Parents changed": [f"{hub}: {a.hubs[hub]['parent']} -> {b.hubs[hub]['parent']}" for hub in reattached],
        "Nodes moved": [f"{node}: {_hubs_of(a, node)} -> {_hubs_of(b, node)}" for node in comparison.moved],
    }
    if a.lanes or b.lanes:
        changes["Direct lanes opened"] = _lane_names(b.lanes - a.lanes)
        changes["Direct lanes closed"] = _lane_names(a.lanes - b.lanes)
    return changes


def _size(side: StoredDesign, hub: str) -> str:
    return f"{side.hubs[hub]['tier']}, level {side.hubs[hub]['level']}"


def _hubs_of(side: StoredDesign, node: str) -> str:
    collect, deliver = side.served_by[node]
    return collect if collect == deliver else f"{collect} (collect), {deliver} (deliver)"


def _lane_names(lanes: set[tuple[str, str]]) -> list[str]:
    return [f"{origin} to {destination}" for origin, destination in sorted(lanes)]
