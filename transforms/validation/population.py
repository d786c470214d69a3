"""Join a population table to the nodes, by code, name or alias."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, quoted, some
from transforms.common.names import Names, fold, fold_code, nearest
from transforms.reading.numbers import NO_FIGURE, read_numbers
from transforms.reading.workspace import MOST_ERRORS, Rows
from transforms.validation.naming import spellings

_FOOTNOTE_MARK = re.compile(r"(\(\d\)|\[\w\]|\d\)|\*|[¹²³]⁾?){1,9}$")
_INDENTS = ".…·-–—_>• "  # by which a table shows that an area lies within another


class _AreaIndex:
    """Finds the rows of a population table by name and by code."""

    def __init__(self, areas: Rows) -> None:
        by_name: dict[str, list[int]] = defaultdict(list)
        by_unindented_name: dict[str, list[int]] = defaultdict(list)
        self._by_code: dict[str, list[int]] = defaultdict(list)
        for index, area, code in areas.frame[["area", "code"]].itertuples():
            unmarked = _FOOTNOTE_MARK.sub("", area)
            for name in {fold(area), fold(unmarked)}:
                by_name[name].append(index)
            by_unindented_name[fold(unmarked.lstrip(_INDENTS))].append(index)
            if code:
                self._by_code[fold_code(code)].append(index)
        self._by_name = by_unindented_name | by_name  # a name as it stands wins

    def named(self, node: str, aliases: str) -> list[int]:
        """List the areas that have a node's name, or one of its aliases."""
        return sorted({area for name in spellings(node, aliases) for area in self._by_name.get(fold(name), [])})

    def coded(self, code: str) -> list[int]:
        """List the areas that have a code, in any spelling of it."""
        return self._by_code.get(fold_code(code), []) if code else []


def without_unused_remarks(areas: Rows, nodes: Names, findings: Findings) -> Rows:
    """Empty the cells that are no numbers in the rows that no node can take, since those rows change nothing.

    `areas` is the population table as text.
    """
    frame = areas.frame
    readings = read_numbers(frame["population"])
    is_remark = np.isnan(readings.point) & np.isnan(readings.comma) & ~frame["population"].isin(["", *NO_FIGURE])
    unused = []
    for index, area, code in frame.loc[is_remark, ["area", "code"]].itertuples():
        unmarked = _FOOTNOTE_MARK.sub("", area)
        if not any(map(nodes.find, (area, unmarked, unmarked.lstrip(_INDENTS), code))):
            unused.append(index)
    if not unused:
        return areas
    texts = some([quoted(text) for text in frame.loc[unused[:3], "population"]], count=len(unused))
    findings.notice(
        areas.place(unused[0], "population"), f"Ignored what is no number in rows that no node uses: {texts}."
    )
    return replace(areas, frame=frame.assign(population=frame["population"].mask(frame.index.isin(unused), "")))


def join_population(nodes: Rows, areas: Rows, findings: Findings) -> None:
    """Fill the nodes' empty populations, and give the areas a column `node`. Both tables change in place."""
    area_index = _AreaIndex(areas)
    wanting = nodes.frame.loc[nodes.frame["population"].isna(), ["node", "code", "aliases"]]
    candidates: set[int] = set()
    for _, node, code, aliases in wanting.itertuples():
        candidates.update(area_index.named(node, aliases), area_index.coded(code))
    _report_repeats(replace(areas, frame=areas.frame.loc[sorted(candidates)]), findings)

    node_of_area: dict[int, str] = {}
    unmatched = []
    for index, node, code, aliases in wanting.itertuples():
        named = area_index.named(node, aliases)
        coded = area_index.coded(code)
        coded = [area for area in coded if fold(areas.frame.at[area, "code"]) == fold(code)] or coded
        found = [area for area in coded if area in named] or coded or named
        if not found:
            unmatched.append(index)
            continue
        if conflict := _conflict(node, found, named, node_of_area, areas):
            findings.error(nodes.place(index, "node"), *conflict)
            continue
        (area,) = found
        people = areas.frame.at[area, "population"]
        if np.isnan(people):
            message = f"There is no figure for the node {quoted(node)}."
            findings.error(areas.place(area, "population"), message, "Give one here or in the nodes table.")
            continue
        node_of_area[area] = node
        nodes.frame.at[index, "population"] = people

    spare = [name for area, name in areas.frame["area"].items() if area not in node_of_area]
    _report_unmatched(nodes, unmatched, spare, findings)
    areas.frame["node"] = pd.Series(node_of_area, dtype="str")
    if spare:
        message = f"No node takes its population from {counted(len(spare), 'area')}: {some(spare, 4)}."
        findings.notice(areas.place(), message)


def _conflict(
    node: str, found: list[int], named: list[int], node_of_area: dict[int, str], areas: Rows
) -> tuple[str, str] | None:
    """Return the message and the remedy, if a node cannot take the areas `found`. `named` are those with its name."""
    if len(found) > 1:
        return f"{quoted(node)} fits several areas: {_listed(areas, found)}.", "Give it the code of one."
    (area,) = found
    if area in node_of_area:
        message = f"{quoted(node)} and {quoted(node_of_area[area])} both fit {_listed(areas, found)}."
        return message, "Its people would count twice: give one node a population of its own."
    if named and area not in named:
        message = f"{quoted(node)} fits {_listed(areas, found)} by code, but {_listed(areas, named)} by name."
        return message, "Mend the node's code or its name."
    return None


def _listed(areas: Rows, indices: list[int]) -> str:
    return " and ".join(f"{quoted(areas.frame.at[index, 'area'])} ({areas.place(index)})" for index in indices[:3])


def _report_repeats(areas: Rows, findings: Findings) -> None:
    """Areas that nodes use may share a name only where their codes tell them apart."""
    first_with: dict[tuple[str, str], int] = {}
    repeats = []
    for index, area, code in areas.frame.loc[areas.frame["population"].notna(), ["area", "code"]].itertuples():
        first = first_with.setdefault((fold(area), fold(code)), index)
        if first != index:
            repeats.append((first, index))
    for first, index in repeats[:MOST_ERRORS]:
        findings.error(
            areas.place(index, "area"),
            f"{quoted(areas.frame.at[index, 'area'])} is the same name as {_listed(areas, [first])}.",
            "Tell them apart with a code column, or keep one with `where` or `skip` under `tables: population:`.",
        )


def _report_unmatched(nodes: Rows, unmatched: list[int], spare: list[str], findings: Findings) -> None:
    """Report the nodes that fit no area, and suggest a like name among the `spare` areas."""
    for index in unmatched[:MOST_ERRORS]:
        node, aliases = nodes.frame.loc[index, ["node", "aliases"]]
        close = next(filter(None, (nearest(name, spare) for name in spellings(node, aliases))), None)
        if close:
            remedy = f"Is it {quoted(close)}? Then add that to its aliases."
        else:
            remedy = "Give it the area's code or name as an alias."
        findings.error(
            nodes.place(index, "node"),
            f"{quoted(node)} has no population: no area has its code, name or alias.",
            f"{remedy} Or give it a population of its own.",
        )
    if len(unmatched) > MOST_ERRORS:
        findings.error(nodes.place(), f"{counted(len(unmatched) - MOST_ERRORS, 'more node')} have no population.")
