"""Join a population table to the nodes, by code, name or alias."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, quoted, some
from transforms.common.names import fold, fold_code, nearest
from transforms.reading.workspace import MOST_ERRORS, Rows

_FOOTNOTE_MARK = re.compile(r"(\(\d\)|\[\w\]|\d\)|\*|[¹²³]⁾?){1,9}$")
_INDENTS = ".…·-–—_>• "  # by which a table shows that an area lies within another


def spellings(node: str, aliases: str) -> list[str]:
    return [node, *filter(None, (alias.strip() for alias in aliases.split("|")))]


def join_population(nodes: Rows, areas: Rows, findings: Findings) -> None:
    """Fills the nodes' empty populations, and gives each area the column `node`."""
    by_name, by_code, indented = defaultdict(list), defaultdict(list), defaultdict(list)
    for index, area, code in areas.frame[["area", "code"]].itertuples():
        for name in {fold(area), fold(_FOOTNOTE_MARK.sub("", area))}:
            by_name[name].append(index)
        indented[fold(_FOOTNOTE_MARK.sub("", area).lstrip(_INDENTS))].append(index)
        if code:
            by_code[fold_code(code)].append(index)
    by_name = defaultdict(list, indented | by_name)
    wanted = nodes.frame[nodes.frame["population"].isna()]
    used = [by_name[fold(name)] for pair in wanted[["node", "aliases"]].to_numpy() for name in spellings(*pair)]
    used += [by_code[fold_code(code)] for code in wanted["code"] if code]
    _refuse_repeats(replace(areas, frame=areas.frame.loc[sorted({area for found in used for area in found})]), findings)
    joined: dict[int, str] = {}
    unmatched = []
    for index, node, code, aliases, own in nodes.frame[["node", "code", "aliases", "population"]].itertuples():
        named = sorted({area for name in spellings(node, aliases) for area in by_name[fold(name)]})
        coded = by_code[fold_code(code)] if code else []
        coded = [area for area in coded if fold(areas.frame.at[area, "code"]) == fold(code)] or coded
        found = [area for area in coded if area in named] or coded or named
        place = nodes.place(index, "node")
        if not np.isnan(own):
            continue
        if not found:
            unmatched.append(index)
        elif len(found) > 1:
            findings.error(
                place,
                f"{quoted(node)} fits several areas: {_listed(areas, found)}.",
                "Give it the code of one.",
            )
        elif found[0] in joined:
            message = f"{quoted(node)} and {quoted(joined[found[0]])} both fit {_listed(areas, found)}."
            findings.error(place, message, "Its people would count twice: give one node a population of its own.")
        elif named and found[0] not in named:
            message = f"{quoted(node)} fits {_listed(areas, found)} by code, but {_listed(areas, named)} by name."
            findings.error(place, message, "Mend the node's code or its name.")
        elif np.isnan(people := areas.frame.at[found[0], "population"]):
            message = f"There is no figure for the node {quoted(node)}."
            findings.error(areas.place(found[0], "population"), message, "Give one here or in the nodes table.")
        else:
            joined[found[0]] = node
            nodes.frame.at[index, "population"] = people
    _report_unmatched(nodes, areas, unmatched, set(joined), findings)
    areas.frame["node"] = pd.Series(joined, dtype="str")
    if spare := [area for index, area in areas.frame["area"].items() if index not in joined]:
        findings.notice(
            areas.place(),
            f"No node takes its population from {counted(len(spare), 'area')}: {some(spare, 4)}.",
        )


def _listed(areas: Rows, indices: list[int]) -> str:
    return " and ".join(f"{quoted(areas.frame.at[index, 'area'])} ({areas.place(index)})" for index in indices[:3])


def _refuse_repeats(areas: Rows, findings: Findings) -> None:
    """Areas that nodes use may share a name only where their codes tell them apart."""
    seen: dict[tuple[str, str], int] = {}
    counted_rows = areas.frame.loc[areas.frame["population"].notna(), ["area", "code"]]
    repeats = [
        (first, index)
        for index, area, code in counted_rows.itertuples()
        if (first := seen.setdefault((fold(area), fold(code)), index)) != index
    ]
    for first, index in repeats[:MOST_ERRORS]:
        findings.error(
            areas.place(index, "area"),
            f"{quoted(areas.frame.at[index, 'area'])} is the same name as {_listed(areas, [first])}.",
            "Tell them apart with a code column, or keep one with `where` or `skip` under `tables: population:`.",
        )


def _report_unmatched(nodes: Rows, areas: Rows, unmatched: list[int], joined: set[int], findings: Findings) -> None:
    spare = [area for index, area in areas.frame["area"].items() if index not in joined]
    for index in unmatched[:MOST_ERRORS]:
        node, aliases = nodes.frame.loc[index, ["node", "aliases"]]
        close = next(filter(None, (nearest(name, spare) for name in spellings(node, aliases))), None)
        remedy = (
            f"Is it {quoted(close)}? Then add that to its aliases."
            if close
            else "Give it the area's code or name as an alias."
        )
        findings.error(
            nodes.place(index, "node"),
            f"{quoted(node)} has no population: no area has its code, name or alias.",
            f"{remedy} Or give it a population of its own.",
        )
    if len(unmatched) > MOST_ERRORS:
        findings.error(nodes.place(), f"{counted(len(unmatched) - MOST_ERRORS, 'more node')} have no population.")
