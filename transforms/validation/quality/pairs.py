"""Warnings about tables of pairs, one for each kind of fault, with the worst cells first.

All arrays are [origin, destination]. `straight` has the km as the crow flies, and NaN where they do not apply or
cannot be trusted.
"""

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


@dataclass(frozen=True, eq=False)
class PairMatrix:
    """One commodity of a table of pairs."""

    rows: Rows
    nodes: list[str]
    commodity: str
    among: Flags  # [row of the table], whether it is for this commodity
    values: Floats  # the diagonal, zeros, absent cells and those with no road are NaN
    zeros: Flags

    def place(self, origin: int, destination: int) -> Place:
        """Say where a cell stands in its file."""
        frame = self.rows.frame
        here = self.among & (frame["origin"] == self.nodes[origin]) & (frame["destination"] == self.nodes[destination])
        return self.rows.place(here.idxmax(), self.rows.table.value)

    def describe(self, origin: int, destination: int) -> str:
        """Put a cell in words, as in "A to B is 12"."""
        commodity = f" ({self.commodity})" if self.commodity else ""
        value = 0 if self.zeros[origin, destination] else self.values[origin, destination]
        return f"{self.nodes[origin]} to {self.nodes[destination]}{commodity} is {figure(value)}"

    def warn(
        self, findings: Findings, severity: Floats, fault: str, detail: Callable[[int, int], str] | None = None
    ) -> None:
        """Warn of the cells whose severity is above 0, the worst first. `detail` adds to the words for a cell."""
        cells = np.argwhere(severity > 0)
        if len(cells) == 0:
            return
        worst = cells[np.argsort(-severity[severity > 0], kind="stable")[:_LISTED]].tolist()
        cases = [self.describe(*cell) + (detail(*cell) if detail else "") for cell in worst]
        message = f"{fault}, in {counted(len(cells), 'cell')}: {some(cases, _LISTED, len(cells), '; ')}."
        findings.warning(self.place(*worst[0]), message, "Correct any misprint.")


def matrices_of(rows: Rows, nodes: list[str]) -> Iterator[PairMatrix]:
    """Yield a matrix for each commodity of a table of pairs, or one if the table has no such column."""
    if "commodity" in rows.frame:
        commodities = rows.frame["commodity"]
        rows_by_commodity = {commodity: (commodities == commodity).to_numpy() for commodity in commodities.unique()}
    else:
        rows_by_commodity = {"": np.ones(len(rows.frame), bool)}
    for commodity, among in rows_by_commodity.items():
        values = pair_matrix(rows, nodes, among)
        np.fill_diagonal(values, np.nan)
        positive = np.where((values > 0) & (values < np.inf), values, np.nan)
        yield PairMatrix(rows, nodes, commodity, among, positive, values == 0)


def roughly(number: float) -> str:
    """Write a number with two significant digits."""
    return figure(float(f"{number:.2g}"))


def check_volumes(matrix: PairMatrix, findings: Findings) -> None:
    """Warn of parcels, or limits on parcels, that are a power of ten off what their row and column suggest."""
    expected = outliers.off_row_and_column(matrix.values)
    for word, excess in (("small", expected - matrix.values), ("large", matrix.values - expected)):
        fault = f"Too {word} for its row and column by a power of ten"
        matrix.warn(findings, excess, fault, lambda i, j: f", not about {roughly(expected[i, j])}")


def check_zeros(matrix: PairMatrix, straight: Floats, findings: Findings) -> None:
    """Report zeros among distances, times or costs. A 0 is free there, and often stands for a missing figure."""
    size = len(matrix.nodes)
    zero_one_way = matrix.zeros & (matrix.values.T > 0)
    if size > 3 and zero_one_way.sum() >= 0.9 * size * (size - 1) / 2:
        cell = np.argwhere(zero_one_way)[0].tolist()
        message = f"Half of the table is 0, which would make those trips free: {matrix.describe(*cell)}."
        findings.error(matrix.place(*cell), message, "Empty those cells, and they are mirrored from the other half.")
        return
    is_free = matrix.zeros & ~(straight < _SAME_TOWN_KM)
    matrix.warn(findings, _once_a_pair(is_free, np.nan_to_num(straight, nan=1.0)), "A trip between two places is free")


def check_lengths(matrix: PairMatrix, straight: Floats, findings: Findings) -> None:
    """Warn of distances, times or costs that do not fit the map, the way back, or the rest of the table."""
    is_km = matrix.rows.table.name == "distances"
    values = matrix.values.copy()  # a cell that has been reported becomes NaN, so that later rules pass over it
    _check_whole_lines(matrix, values, findings)

    def report(faulty: Flags, severity: Floats, fault: str, detail: Callable[[int, int], str] | None = None) -> None:
        matrix.warn(findings, _once_a_pair(faulty, severity), fault, detail)
        values[faulty | faulty.T] = np.nan

    # Coordinates may mark the middle of an area and the road its main town.
    cuts_the_line = values < 0.85 * straight - 50
    fault = "The road is shorter than the straight line"
    report(cuts_the_line, straight - values, fault, lambda i, j: f" km, against {straight[i, j]:,.0f}")

    ratio = values / values.T
    is_lopsided = (ratio > 1.5) & (values - values.T > 20) if is_km else ratio > 4
    report(is_lopsided, ratio, "Strong asymmetry", lambda i, j: f", but {figure(matrix.values[j, i])} back")

    mirrored = np.where(np.isnan(matrix.values), values.T, values)
    too_long, too_short = outliers.off_triangles(mirrored, 2.2 if is_km else 4)
    report(too_long & (values > 0), values, "Far more than the way round by a third node")
    report(too_short & (values > 0), values, "Too small for the rest of its row and column")


def _check_whole_lines(matrix: PairMatrix, values: Floats, findings: Findings) -> None:
    """Warn of each row and column that seems to be in another unit, and set it to NaN in `values`."""
    factors = outliers.off_lines(values)
    for axis, node in np.argwhere(np.isfinite(factors)).tolist():
        if axis == 0:
            line = "row"
            largest = (node, int(np.nanargmax(values[node])))
        else:
            line = "column"
            largest = (int(np.nanargmax(values[:, node])), node)
        factor = factors[axis, node]
        findings.warning(
            matrix.place(*largest),
            f"The whole {line} {matrix.nodes[node]} is about {roughly(max(factor, 1 / factor))} times "
            f"{'larger' if factor > 1 else 'smaller'} than the others: {matrix.describe(*largest)}.",
            "Check its unit.",
        )
    values[np.isfinite(factors[0])] = np.nan
    values[:, np.isfinite(factors[1])] = np.nan


def _once_a_pair(faulty: Flags, severity: Floats) -> Floats:
    """Keep the severity of the faulty cells. A pair that is at fault both ways is listed one way."""
    return np.where(faulty & ~np.tril(faulty.T), severity, 0.0)
