"""The first rows of a table whose headers may be in any language, column by column."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import refusal
from transforms.reading.grid import Grid, letter
from transforms.reading.numbers import looks_numeric, read_numbers

_MOST_ROWS = 5000
_MOST_TEXTS = 200  # the different texts of a column that are tested
_HEADER_SHARE = 0.6  # of the widest row's cells, which a header fills and a title does not


@dataclass(frozen=True, eq=False)
class SampleColumn:
    """One column. `name` is what the key `columns` must call it: its header, or its letter if that is not unique."""

    position: int
    title: str
    name: str
    cells: pd.Series  # text, by row number

    @cached_property
    def filled(self) -> pd.Series:
        return self.cells[self.cells != ""]

    @cached_property
    def numbers(self) -> Floats:
        """Each cell's figure, or NaN. Where no cell shows which it is, the mark in 1.234 is taken as decimal."""
        return self._figures(np.fmin)

    @cached_property
    def amounts(self) -> Floats:
        """The same for money and capacities, which have no three decimals, so that 1.234 is over a thousand."""
        return self._figures(np.fmax)

    def _figures(self, if_unshown: Callable[[Floats, Floats], Floats]) -> Floats:
        readings = read_numbers(self.cells)
        points, commas = readings.evidence(np.ones(len(self.cells), dtype=bool))
        if points or commas:
            return readings.under("," if commas > points else ".")
        return np.copysign(if_unshown(np.abs(readings.point), np.abs(readings.comma)), readings.point)

    @property
    def is_numeric(self) -> bool:
        return bool(np.isfinite(self.numbers).sum() >= 0.9 * len(self.filled) > 0)

    @property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers alone."""
        return self.is_numeric and not np.nanmax(self.numbers % 1) > 0

    def share(self, holds: Callable[[str], object]) -> float:
        """Estimate the share of the filled cells that pass a test, from the commonest texts."""
        counts = self.filled.value_counts().head(_MOST_TEXTS)
        passed = sum(count for text, count in counts.items() if holds(text))
        return float(passed / counts.sum()) if len(counts) else 0.0

    def says(self, pattern: str) -> bool:
        """Tell whether the header matches a pattern, with its words set apart even where they are joined."""
        return re.search(pattern, self.words, re.IGNORECASE) is not None

    @property
    def words(self) -> str:
        return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", self.title)


def columns_of(grid: Grid) -> list[SampleColumn]:
    """Split a grid into its columns, under the first row that is nearly full and has no figure."""
    widest = max(map(len, grid.head.values()), default=0)
    for row, cells in grid.head.items():
        if len(cells) >= _HEADER_SHARE * widest and not any(map(looks_numeric, cells.values())):
            body = grid.cells.loc[row + 1 :].head(_MOST_ROWS)
            if body.empty:
                break
            titles = [" ".join(text.split()) for text in grid.cells.loc[row]]
            columns = []
            for position, title in zip(grid.cells.columns, titles, strict=True):
                name = title if title and titles.count(title) == 1 else letter(position)
                columns.append(SampleColumn(position, title or name, name, body[position]))
            return columns
    raise refusal(grid.place, "There is no row of headers with rows under it.", "Name the columns in the first row.")
