"""Warnings about tables of pairs, one for each kind of fault, with the worst cells first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, Place, counted, figure, some
from transforms.reading.workspace import Rows
from transforms.validation.completeness import pair_matrix
from transforms.validation.quality import outliers

_LISTED = 6
_SAME_TOWN_KM = 5
_MEND = "Correct any misprint."


@dataclass(frozen=True, eq=False)
class Sheet:
    """One commodity of a table of pairs. The diagonal, zeros, absent cells and those with no road are NaN."""

    rows: Rows
    nodes: list[str]
    commodity: str
    among: Flags
    values: Floats
    zeros: Flags

    def place(self, origin: int, destination: int) -> Place:
        frame = self.rows.frame
        here = self.among & (frame["origin"] == self.nodes[origin]) & (frame["destination"] == self.nodes[destination])
        return self.rows.place(here.idxmax(), self.rows.table.value)

    def cell(self, origin: int, destination: int) -> str:
        kind = f" ({self.commodity})" if self.commodity else ""
        value = 0 if self.zeros[origin, destination] else self.values[origin, destination]
        return f"{self.nodes[origin]} to {self.nodes[destination]}{kind} is {figure(value)}"

    def warn(self, findings: Findings, weight: Floats, what: str, detail: Callable[[int, int], str]) -> None:
        """About the cells with a weight, the heaviest first."""
        cells = np.argwhere(weight > 0)
        if len(cells):
            worst = cells[np.argsort(-weight[weight > 0], kind="stable")[:_LISTED]].tolist()
            cases = some([self.cell(*cell) + detail(*cell) for cell in worst], _LISTED, len(cells), "; ")
            findings.warning(self.place(*worst[0]), f"{what}, in {counted(len(cells), 'cell')}: {cases}.", _MEND)


def sheets(rows: Rows, nodes: list[str]) -> Iterator[Sheet]:
    kinds = rows.frame.get("commodity")
    for commodity in [""] if kinds is None else kinds.unique():
        among = np.ones(len(rows.frame), bool) if kinds is None else (kinds == commodity).to_numpy()
        values = pair_matrix(rows, nodes, among)
        np.fill_diagonal(values, np.nan)
        yield Sheet(
            rows, nodes, commodity, among, np.where((values > 0) & (values < np.inf), values, np.nan), values == 0
        )


def about(number: float) -> str:
    return figure(float(f"{number:.2g}"))


def check_volumes(sheet: Sheet, findings: Findings) -> None:
    expected = outliers.off_row_and_column(sheet.values)
    for word, excess in (("small", expected - sheet.values), ("large", sheet.values - expected)):
        what = f"Too {word} for its row and column by a power of ten"
        sheet.warn(findings, excess, what, lambda a, b: f", not about {about(expected[a, b])}")


def check_zeros(sheet: Sheet, straight: Floats, findings: Findings) -> None:
    """For distances and costs, where a 0 is free, and often stands for a figure that is missing."""
    size, one_way = len(sheet.nodes), sheet.zeros & (sheet.values.T > 0)
    if size > 3 and one_way.sum() >= 0.9 * size * (size - 1) / 2:
        cell = np.argwhere(one_way)[0].tolist()
        message = f"Half of the table is 0, which would make those trips free: {sheet.cell(*cell)}."
        findings.error(sheet.place(*cell), message, "Empty those cells, and they are mirrored from the other half.")
        return
    apart = sheet.zeros & ~(straight < _SAME_TOWN_KM)
    weight = np.where(apart & ~np.tril(apart.T), np.nan_to_num(straight, nan=1.0), 0.0)
    sheet.warn(findings, weight, "A trip between two places is free", lambda a, b: "")


def check_lengths(sheet: Sheet, straight: Floats, findings: Findings) -> None:
    """For distances and costs. `straight` has the km as the crow flies, where they apply and can be trusted."""
    values, is_km = sheet.values.copy(), sheet.rows.table.name == "distances"
    lines = outliers.off_lines(values)
    for axis, node in np.argwhere(np.isfinite(lines)).tolist():
        line, times = (values.T if axis else values)[node], lines[axis, node]
        cell = (int(np.nanargmax(line)), node)[:: 1 if axis else -1]
        findings.warning(
            sheet.place(*cell),
            f"The whole {('row', 'column')[axis]} {sheet.nodes[node]} is about {about(max(times, 1 / times))} times "
            f"{'larger' if times > 1 else 'smaller'} than the others: {sheet.cell(*cell)}.",
            "Check its unit.",
        )
    values[np.isfinite(lines[0])], values[:, np.isfinite(lines[1])] = np.nan, np.nan

    def once(flags: Flags, weight: Floats) -> Floats:
        """A pair that is at fault both ways is listed one way. Later rules pass over it."""
        listed = np.where(flags & ~np.tril(flags.T), weight, 0.0)
        values[flags | flags.T] = np.nan
        return listed

    # Coordinates may mark the middle of an area and the road its main town.
    short = once(values < 0.85 * straight - 50, straight - values)
    sheet.warn(
        findings,
        short,
        "The road is shorter than the straight line",
        lambda a, b: f" km, against {straight[a, b]:,.0f}",
    )
    ratio = values / values.T
    lopsided = (ratio > 1.5) & (values - values.T > 20) if is_km else ratio > 4
    sheet.warn(
        findings, once(lopsided, ratio), "Strong asymmetry", lambda a, b: f", but {figure(sheet.values[b, a])} back"
    )
    longer, shorter = outliers.off_triangles(np.where(np.isnan(sheet.values), values.T, values), 2.2 if is_km else 4)
    sheet.warn(
        findings, once(longer & (values > 0), values), "Far more than the way round by a third node", lambda a, b: ""
    )
    sheet.warn(
        findings, once(shorter & (values > 0), values), "Too small for the rest of its row and column", lambda a, b: ""
    )
