"""Hold parts against their sums, and populations against those of the last run."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, Place, counted, figure, quoted, some
from transforms.reading.body import Total
from transforms.reading.numbers import read_numbers
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.parsing import values_as_written

_JUMP = 1.25  # a population that grows or shrinks by a larger factor is warned of


def check_printed_totals(raw: Rows, source: Source, findings: Findings) -> None:
    """Warn where the rows miss a total that the file prints. They are taken as they stand, before any correction."""
    if not any(part.totals for part in raw.parts):
        return
    frame = raw.frame.assign(_value=values_as_written(raw, source))
    for position, part in enumerate(raw.parts):
        missed = _missed_totals(frame[frame["_part"] == position], part.totals)
        if not missed:
            continue
        cases = []
        for total, actual in missed:
            whose = f" for {total.label}" if total.label else ""
            cases.append(f"{figure(actual)}{whose}, not {total.text}")
        message = f"The parts miss their printed total: they sum to {some(cases, 4, joint='; ')}."
        first_total, _ = missed[0]
        findings.warning(first_total.place, message, "Look for a missing, repeated or mistyped row.")


def _missed_totals(frame: pd.DataFrame, totals: tuple[Total, ...]) -> list[tuple[Total, float]]:
    """List the totals that the column `_value` misses under either decimal mark, each with the actual sum."""
    readings = read_numbers(pd.Series([total.text for total in totals], dtype="str"))
    totals_by_line: dict[tuple[str, str], list[int]] = defaultdict(list)  # by (end, label), as a Total has them
    for index, total in enumerate(totals):
        if not np.isnan([readings.point[index], readings.comma[index]]).all():
            totals_by_line[total.end, total.label].append(index)
    sums_by_end = {}
    for end in {end for end, _ in totals_by_line}:
        labels = frame[end] if end else np.full(len(frame), "")
        sums_by_end[end] = frame.groupby(labels)["_value"].agg(["sum", "count"])

    missed = []
    for (end, label), indices in totals_by_line.items():
        sums = sums_by_end[end]
        actual, count = sums.loc[label] if label in sums.index else (0.0, 0)
        printed = np.array([readings.point[indices], readings.comma[indices]])
        # Of several totals, one may be the grand total, or they may be subtotals. Each part may be rounded.
        candidates = np.append(printed, printed.sum(axis=1))
        tolerance = min(0.5 * count, 0.005 * actual) + 1e-9 * actual
        if not (np.abs(candidates - actual) <= tolerance).any():
            missed.append((totals[indices[-1]], actual))
    return missed


def check_hidden_total(nodes: Rows, findings: Findings) -> None:
    """Warn of a node with as many people as all others. A total under the country's name would count them twice."""
    people = nodes.frame["population"].dropna()
    if (people > 0).sum() >= 5 and abs(2 * people.max() - people.sum()) <= 1e-5 * people.max():
        largest = people.idxmax()
        message = f"{quoted(nodes.frame.at[largest, 'node'])} has as many people as all other nodes together."
        remedy = "If it is their total, leave it out with `skip` under `tables: nodes:`."
        findings.warning(nodes.place(largest, "population"), message, remedy)


def check_jumps(before: Mapping[str, float], now: Mapping[str, float], place: Place, findings: Findings) -> None:
    """Warn of the nodes whose population has changed much since the last run, the largest change first."""
    ratios = {
        node: (max(before[node], people) + 1) / (min(before[node], people) + 1)
        for node, people in now.items()
        if node in before
    }
    jumped = sorted((node for node in ratios if ratios[node] > _JUMP), key=lambda node: -ratios[node])
    if jumped:
        cases = [f"{node} from {figure(before[node])} to {figure(now[node])}" for node in jumped]
        message = (
            f"The population of {counted(len(jumped), 'node')} jumped since the last run: {some(cases, joint='; ')}."
        )
        findings.warning(place, message, "Check the table's year, unit and borders.")
