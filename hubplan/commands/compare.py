"""hubplan compare"""

import shlex
from pathlib import Path

from hubplan.terminal import answer, cell, show_table
from report.changes import listed
from report.comparison import FIGURES, Comparison, Stored, compare
from report.figures import gap
from report.picking import pick_sides
from warehouse.store import Warehouse

_MOST_ROWS = 30


def compare_command(first: str, second: str, study: str | None, folder: Path) -> None:
    a, b = pick_sides(Warehouse(folder), first, second, study)
    comparisons = compare(a, b)
    if len(comparisons) == 1:
        _in_full(comparisons[0])
        return
    for label, side in (("A", a), ("B", b)):
        answer(f"{label}: {'the baseline of ' * side.is_today}run {side}")
    answer()
    show_table(
        ("scenario", "cost in A", "cost in B", "change", "", "trips", "opened", "closed", "resized", "nodes moved"),
        [_in_brief(comparison) for comparison in comparisons],
    )
    name = comparisons[0].a.pick.scenario
    sides = ("baseline" if side.is_today else f"{side}:{name}" for side in (a, b))
    answer(f"\nFor one in full: hubplan compare {shlex.join(sides)}")


def _change(old: float | None, new: float | None) -> tuple[str | None, str | None]:
    if old is None or new is None:
        return None, None
    if abs(new - old) <= 1e-12 * abs(old):
        return "0", None
    return f"{'+' if new > old else '-'}{cell(abs(new - old))}", f"{new / old - 1:+.2%}" if old else None


def _in_brief(c: Comparison) -> tuple[object, ...]:
    costs = [side.row["total_cost"] if side.hubs else side.row["status"] for side in (c.a, c.b)]
    if not (c.a.hubs and c.b.hubs):
        return (c.a.pick.scenario, *costs, *[None] * 7)
    hubs = (listed(names, 3) for names in (c.opened, c.closed, c.changed("tier", "level")))
    return (
        c.a.pick.scenario,
        *costs,
        *_change(*costs),
        _change(c.a.row["trucks"], c.b.row["trucks"])[0],
        *hubs,
        len(c.moved),
    )


def _size(side: Stored, node: str) -> str:
    return f"{side.hubs[node]['tier']}, level {side.hubs[node]['level']}"


def _hubs_of(side: Stored, node: str) -> str:
    collect, deliver = side.served_by[node]
    return collect if collect == deliver else f"{collect} (collect), {deliver} (deliver)"


def _in_full(c: Comparison) -> None:
    for label, side in (("A", c.a), ("B", c.b)):
        row = side.row
        proof = f", gap {gap(row['gap'])}" if row["status"] == "feasible" and row["gap"] is not None else ""
        which = f"{row['scenario']} of {row['study']}, run {row['run_id']}"
        what = f"today's network in {which}" if side.pick.is_today else f"{which}: {row['status']}{proof}"
        answer(f"{label}: {what}. {row['message'] or ''}".rstrip())
    if c.a.row["currency"] != c.b.row["currency"]:
        answer(f"Their money differs: {c.a.row['currency'] or 'unnamed'} and {c.b.row['currency'] or 'unnamed'}.")
    if not (c.a.hubs and c.b.hubs):
        answer("Only designs can be compared.")
        return
    figures = [
        (name.replace("trucks", "truck trips").replace("_", " "), c.a.row[name], c.b.row[name]) for name in FIGURES
    ]
    at = FIGURES.index("trucks") + 1
    figures[at:at] = [
        (f"  {name}", c.a.fleet.get(name, 0), c.b.fleet.get(name, 0)) for name in sorted(c.a.fleet | c.b.fleet)
    ]
    answer()
    show_table(("", "A", "B", "change", ""), [(*row, *_change(*row[1:])) for row in figures if any(row[1:])])
    answer()
    lanes = [
        (f"Direct lanes {word}", [f"{a} to {b}" for a, b in sorted(own.lanes - other.lanes)])
        for word, own, other in (("opened", c.b, c.a), ("closed", c.a, c.b))
        if c.a.lanes | c.b.lanes
    ]
    for title, lines in (
        ("Hubs opened", [f"{node} ({_size(c.b, node)})" for node in c.opened]),
        ("Hubs closed", [f"{node} ({_size(c.a, node)})" for node in c.closed]),
        ("Hubs resized", [f"{n}: {_size(c.a, n)} -> {_size(c.b, n)}" for n in c.changed("tier", "level")]),
        ("Parents changed", [f"{n}: {c.a.hubs[n]['parent']} -> {c.b.hubs[n]['parent']}" for n in c.changed("parent")]),
        ("Nodes moved", [f"{node}: {_hubs_of(c.a, node)} -> {_hubs_of(c.b, node)}" for node in c.moved]),
        *lanes,
    ):
        answer(f"{title}: {len(lines) or 'none'}")
        for line in lines[:_MOST_ROWS] + [f"and {len(lines) - _MOST_ROWS:,} more"] * (len(lines) > _MOST_ROWS):
            answer(f"  {line}")
