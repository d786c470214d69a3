"""What changed between two runs of a study: first in what was asked, and then in the answers."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from warehouse.query import records

Row = dict[str, Any]

NEARLY_FULL = 0.95
_MOST_LINES = 12  # of each kind
_SCENARIOS = """
    SELECT scenario, status, total_cost, settings, key,
           (SELECT list(node ORDER BY node) FROM hubs h WHERE h.scenario = s.scenario) AS hubs,
           (SELECT list(node ORDER BY node) FROM hubs h WHERE h.scenario = s.scenario AND tier = 'central') AS centrals
    FROM scenarios s JOIN solves USING (scenario) ORDER BY position"""
_ABOUT = "SELECT table_hashes, versions, time_limit, (SELECT any_value(goal) FROM robust) AS goal FROM runs"


@dataclass(frozen=True)
class RunComparison:
    """What a run changed, in sentences."""

    previous_run_id: str
    lines: tuple[str, ...]
    hubs_changed: bool  # a scenario that both runs have opens or closes a hub, or gives one the other tier


def listed(names: list[str], most: int = 6) -> str:
    """A list that is short enough to read."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def compare_runs(previous: Path, run: Path) -> RunComparison:
    """Compare a run with the one before it. The inputs count as the same only if every answer's key is."""
    before = {row["scenario"]: row for row in records([previous], _SCENARIOS)}
    now = {row["scenario"]: row for row in records([run], _SCENARIOS)}
    pairs = [(before[name], row) for name, row in now.items() if name in before]
    (about_before,) = records([previous], _ABOUT)
    (about_now,) = records([run], _ABOUT)

    lines = list(_changed_inputs(about_before, about_now))
    lines += _changed_settings(pairs, is_network_chosen=about_now["goal"] is not None)
    added = [name for name in now if name not in before]
    removed = [name for name in before if name not in now]
    if added:
        lines.append(f"Scenarios added: {listed(added)}.")
    if removed:
        lines.append(f"Scenarios removed: {listed(removed)}.")
    if not lines and all(old["key"] == new["key"] for old, new in pairs):
        lines.append("The inputs are the same.")

    lines += _changed_results(pairs)
    return RunComparison(previous.name, tuple(lines), any(_has_other_hubs(old, new) for old, new in pairs))


def _changed_inputs(before: Row, now: Row) -> Iterator[str]:
    old_hashes = json.loads(before["table_hashes"])
    new_hashes = json.loads(now["table_hashes"])
    tables = sorted(name for name in old_hashes | new_hashes if old_hashes.get(name) != new_hashes.get(name))
    if tables:
        yield f"Inputs changed: {', '.join(tables)}."
    if before["goal"] != now["goal"]:
        yield f"The goal changed from {before['goal']} to {now['goal']}."
    if before["time_limit"] not in (None, now["time_limit"]):
        yield f"The time limit changed from {before['time_limit']:g} s to {now['time_limit']:g} s."
    if json.loads(before["versions"]).get("model") != json.loads(now["versions"]).get("model"):
        yield "Another version of hubplan's solver made this run."


def _changed_settings(pairs: list[tuple[Row, Row]], is_network_chosen: bool) -> list[str]:
    """A line for each parameter or solver setting that changed, with the scenarios in which it did."""
    scenarios_by_change = defaultdict(list)
    for old, new in pairs:
        old_settings = _settings_of(old)
        for name, value in _settings_of(new).items():
            if name == "built" and is_network_chosen:  # it is then a result
                continue
            if name in old_settings and old_settings[name] != value:  # older runs lack newer parameters
                change = f"{name} changed from {_as_text(old_settings[name])} to {_as_text(value)}"
                scenarios_by_change[change].append(new["scenario"])
    lines = [
        f"{change}." if len(names) == len(pairs) else f"{change} in {listed(names)}."
        for change, names in scenarios_by_change.items()
    ]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"{len(lines) - _MOST_LINES:,} more settings changed."]
    return lines


def _settings_of(row: Row) -> Row:
    stored = json.loads(row["settings"])
    parameters = stored["parameters"]
    for factor in ("backbone_factor", "direct_factor"):
        if parameters.get(factor) == parameters["trunk_factor"]:  # which it follows unless it is set
            parameters[factor] = "trunk_factor"
    return {**parameters, **{f"solver.{name}": value for name, value in stored["solver"].items()}}


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + listed([f"{key}: {_as_text(item)}" for key, item in value.items()]) + "}"
    if isinstance(value, list):
        return "[" + listed([_as_text(item) for item in value]) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return "not set" if value is None else str(value)


def _has_other_hubs(old: Row, new: Row) -> bool:
    return bool(old["hubs"] and new["hubs"] and (old["hubs"] != new["hubs"] or old["centrals"] != new["centrals"]))


def _changed_results(pairs: list[tuple[Row, Row]]) -> list[str]:
    """A line for each scenario whose result moved. Those with another status or other hubs come first."""
    major = []
    minor = []
    for old, new in pairs:
        moves = "; ".join(_moves(old, new))
        if _has_other_hubs(old, new) or old["status"] != new["status"]:
            major.append(f"{new['scenario']}: {moves}.")
        elif moves:
            minor.append(f"{new['scenario']}: {moves}.")
    lines = major + minor
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"In {len(lines) - _MOST_LINES:,} more scenarios the result moved too."]
    if pairs and not major:
        lines.append("No hub opened or closed." if minor else "No cost moved, and no hub opened or closed.")
    return lines


def _moves(old: Row, new: Row) -> Iterator[str]:
    if old["status"] != new["status"]:
        yield f"{old['status']}, now {new['status']}"
    if not old["hubs"] or not new["hubs"]:
        return
    change = new["total_cost"] - old["total_cost"]
    if abs(change) > 1e-11 * old["total_cost"]:
        share = f" ({change / old['total_cost']:+.4%})" if old["total_cost"] else ""
        yield f"cost {change:+,.2f}".removesuffix(".00") + share
    opened = sorted(set(new["hubs"]) - set(old["hubs"]))
    closed = sorted(set(old["hubs"]) - set(new["hubs"]))
    if opened:
        yield f"opened {listed(opened)}"
    if closed:
        yield f"closed {listed(closed)}"
    promoted = sorted(set(new["centrals"]) - set(old["centrals"]) - set(opened))
    demoted = sorted(set(old["centrals"]) - set(new["centrals"]) - set(closed))
    if promoted:
        yield f"made {listed(promoted)} central"
    if demoted:
        yield f"made {listed(demoted)} small"
