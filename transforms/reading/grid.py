"""A sheet as it stands, before anything is known of its layout."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transforms.common.findings import Place

HEAD_ROWS = 100  # a header is looked for this far down


@dataclass(frozen=True, eq=False)
class Grid:
    place: Place
    cells: pd.DataFrame  # trimmed text; rows are numbered from 1 as in the file, columns from 0
    typed: pd.DataFrame | None = None  # which cells the file itself marks as numbers
    separator: str = ""  # of a text file
    widths: NDArray[np.int32] | None = None  # cells in each row of a text file, by row number less one
    hidden: tuple[int, ...] = ()  # rows of a workbook that are hidden or filtered out
    year: int | None = None  # once the columns of all other years have been left out

    @cached_property
    def head(self) -> dict[int, dict[int, str]]:
        """The filled cells of the first rows."""
        return {row: filled(cells) for row, cells in self.cells.head(HEAD_ROWS).to_dict("index").items()}

    def without_blanks(self) -> "Grid":
        used = self.cells != ""
        rows, columns = used.any(axis=1), used.any(axis=0)
        return self if rows.all() and columns.all() else replace(self, cells=self.cells.loc[rows, columns])


def filled(cells: dict[int, str]) -> dict[int, str]:
    return {column: text for column, text in cells.items() if text}


def letter(column: int) -> str:
    """A column as a spreadsheet names it."""
    return "" if column < 0 else (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def trimmed(texts: pd.Series) -> pd.Series:
    return texts.fillna("").str.strip(" \t\r\n\x00\x1a\u00a0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff")
