"""A column of a log as its different texts, so that each is worked out once, however many rows have it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from model.problem.arrays import Flags, Ints
from transforms.reading.grid import trimmed
from transforms.reading.numbers import NO_FIGURE


@dataclass(frozen=True, eq=False)
class Distinct:
    """A dictionary-encoded column of text."""

    texts: pd.Series
    codes: Ints  # [row], the position of its text

    @cached_property
    def listed(self) -> list[str]:
        """The texts as a list, which is quicker to loop over."""
        return list(self.texts.tolist())

    def text_at(self, row: int) -> str:
        """Return the text of a row, given its position in the batch."""
        return self.listed[int(self.codes[row])]

    def where(self, holds: Callable[[str], object]) -> Flags:
        """Flag the rows whose text passes a test."""
        return np.array([bool(holds(text)) for text in self.listed], dtype=bool)[self.codes]


def is_empty(text: str) -> bool:
    """Tell whether a cell has nothing, or only a mark for nothing, such as NULL or a dash."""
    return not text or text in NO_FIGURE or text in ("\\N", "None", "NaT")


def distinct(texts: Any) -> Distinct:
    """Encode a column of Arrow strings, and trim its texts."""
    encoded = pc.dictionary_encode(texts.combine_chunks() if hasattr(texts, "chunks") else texts)
    return Distinct(trimmed(pd.Series(encoded.dictionary, dtype="str")), encoded.indices.to_numpy())
