"""Parts against their sums, and populations against those of the last run."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, Place, counted, figure, quoted, some
from transforms.reading.body import Total
from transforms.reading.numbers import read_numbers
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.validation.parsing import parse_numbers

_JUMP = 1.25


def check_printed_totals(raw: Rows, source: Source, findings: Findings) -> None:
    """On the file as it stands, before any correction."""
    if not any(part.totals for part in raw.parts):
        return
    column = raw.table.column(raw.table.value)
    values = parse_numbers(raw, [column], source.model_copy(update={"scale": 1.0}), Findings())[column.name]
    for position, part in enumerate(raw.parts):
        own = raw.frame.assign(_value=values)[raw.frame["_part"] == position]
        texts = pd.Series([total.text for total in part.totals], dtype="str")
        readings = read_numbers(texts)
        lines: dict[tuple[str, str], list[int]] = defaultdict(list)
        for k, total in enumerate(part.totals):
            if not np.isnan([readings.point[k], readings.comma[k]]).all():
                lines[total.end, total.label].append(k)
        sums = {
            end: own.groupby(own[end] if end else np.full(len(own), ""))["_value"].agg(["sum", "count"])
            for end, _ in lines
        }
        missed: list[tuple[Total, float]] = []
        for (end, label), at in lines.items():
            found, count = sums[end].loc[label] if label in sums[end].index else (0.0, 0)
            printed = np.array([readings.point[at], readings.comma[at]])
            # Of several totals, one may be the grand total, or they may be subtotals. Each part may be rounded.
            off = np.abs(np.append(printed, printed.sum(axis=1)) - found)
            if not (off <= min(0.5 * count, 0.005 * found) + 1e-9 * found).any():
                missed.append((part.totals[at[-1]], found))
        if missed:
            cases = [
                f"{figure(found)}{total.label and f' for {total.label}'}, not {total.text}" for total, found in missed
            ]
            message = f"The parts miss their printed total: they sum to {some(cases, 4, joint='; ')}."
            findings.warning(missed[0][0].place, message, "Look for a missing, repeated or mistyped row.")


def check_hidden_total(rows: Rows, findings: Findings) -> None:
    """A total under the country's own name would count everyone twice."""
    people = rows.frame["population"].dropna()
    if (people > 0).sum() >= 5 and abs(2 * people.max() - people.sum()) <= 1e-5 * people.max():
        name = quoted(rows.frame.at[people.idxmax(), "node"])
        remedy = "If it is their total, leave it out with `skip` under `tables: nodes:`."
        findings.warning(
            rows.place(people.idxmax(), "population"), f"{name} has as many people as all other nodes together.", remedy
        )


def check_jumps(before: Mapping[str, float], now: Mapping[str, float], place: Place, findings: Findings) -> None:
    ratios = {
        node: (max(before[node], people) + 1) / (min(before[node], people) + 1)
        for node, people in now.items()
        if node in before
    }
    if jumped := sorted((node for node in ratios if ratios[node] > _JUMP), key=lambda node: -ratios[node]):
        cases = [f"{node} from {figure(before[node])} to {figure(now[node])}" for node in jumped]
        message = (
            f"The population of {counted(len(jumped), 'node')} jumped since the last run: {some(cases, joint='; ')}."
        )
        findings.warning(place, message, "Check the table's year, unit and borders.")
