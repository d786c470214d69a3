"""A sheet as it stands, before anything is known of how its table is laid out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from transforms.common.findings import Place

HEAD_ROWS = 100  # a header is looked for this far down
SAMPLE_ROWS = 20_000  # what a column holds is judged by this many rows

Cells = dict[int, str]  # the texts of one row, by column


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of one sheet or text file. Rows and columns keep their numbers when others are left out."""

    place: Place
    cells: pd.DataFrame  # trimmed text; rows are numbered from 1 as in the file, columns from 0
    typed: pd.DataFrame | None = None  # which cells the file itself marks as numbers
    separator: str = ""  # of a text file
    widths: NDArray[np.int32] | None = None  # cells in each row of a text file, by row number less one
    hidden: tuple[int, ...] = ()  # rows of a workbook that are hidden or filtered out
    year: int | None = None  # once the columns of all other years have been left out

    @cached_property
    def head(self) -> dict[int, Cells]:
        """The filled cells of the first rows, by row."""
        return {row: filled(cells) for row, cells in self.cells.head(HEAD_ROWS).to_dict("index").items()}

    def without_blanks(self) -> "Grid":
        """Leave out the rows and columns that are wholly empty."""
        used = self.cells != ""
        rows = used.any(axis=1)
        columns = used.any(axis=0)
        if rows.all() and columns.all():
            return self
        return replace(self, cells=self.cells.loc[rows, columns])


def filled(cells: Cells) -> Cells:
    """Keep the cells that are not empty."""
    return {column: text for column, text in cells.items() if text}


def first_text(cells: Cells) -> str:
    """Return the text of the leftmost cell that is not empty."""
    return next(iter(filled(cells).values()))


def letter(column: int) -> str:
    """Name a column as a spreadsheet does. Column -1, which holds labels that are not in the file, has no name."""
    if column < 0:
        return ""
    return letter(column // 26 - 1) + chr(ord("A") + column % 26)


def trimmed(texts: pd.Series) -> pd.Series:
    """Strip spaces and invisible marks from both ends of each text. A missing text becomes an empty one."""
    return texts.fillna("").str.strip(" \t\r\n\x00\x1a\u00a0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff")
