"""What moved between two runs of a study."""

from pathlib import Path

from warehouse.query import records

NEARLY_FULL = 0.95
_LISTED = 12
_DESIGNS = """
    SELECT scenario, status, total_cost, reused,
           (SELECT list(node ORDER BY node) FROM hubs h WHERE h.scenario = s.scenario) AS hubs
    FROM scenarios s JOIN solves USING (scenario) ORDER BY position"""


def listed(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def what_moved(previous: Path, run: Path, changed_tables: list[str]) -> list[str]:
    before, now = ({row["scenario"]: row for row in records([folder], _DESIGNS)} for folder in (previous, run))
    lines = [f"Inputs changed: {', '.join(changed_tables)}." if changed_tables else "The inputs are the same."]
    for word, names in (
        ("added", [n for n in now if n not in before]),
        ("removed", [n for n in before if n not in now]),
    ):
        lines += [f"Scenarios {word}: {listed(names)}."] * bool(names)
    moves = []
    for name, old, new in ((name, before[name], row) for name, row in now.items() if name in before):
        parts = [f"{old['status']}, now {new['status']}"] * (old["status"] != new["status"])
        opened = closed = []
        if old["hubs"] and new["hubs"]:
            opened, closed = (sorted(set(a["hubs"]) - set(b["hubs"])) for a, b in ((new, old), (old, new)))
            if abs(change := new["total_cost"] - old["total_cost"]) > 1e-11 * old["total_cost"]:
                share = f" ({change / old['total_cost']:+.4%})" if old["total_cost"] else ""
                parts.append(f"cost {change:+,.2f}".removesuffix(".00") + share)
            parts += [f"{word} {listed(hubs)}" for word, hubs in (("opened", opened), ("closed", closed)) if hubs]
        if parts:
            moves.append((not (opened or closed or old["status"] != new["status"]), f"{name}: {'; '.join(parts)}."))
    lines += [line for _, line in sorted(moves, key=lambda move: move[0])[:_LISTED]]
    if len(moves) > _LISTED:
        lines.append(f"In {len(moves) - _LISTED:,} more scenarios the result moved too.")
    if not any(not minor for minor, _ in moves):
        lines.append("No hub opened or closed." if moves else "No cost moved, and no hub opened or closed.")
    return lines
