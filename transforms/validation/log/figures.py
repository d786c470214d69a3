"""The parcels and weights in a log's batches. What one batch leaves ambiguous, the whole log settles, or the user."""

from collections.abc import Callable, Iterator

import numpy as np

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Findings, Place, in_yaml, quoted, refusal, setting
from transforms.common.schema import LARGEST
from transforms.reading.log_batches import Batch
from transforms.reading.numbers import PERCENT_SIGNS, Readings, read_numbers
from transforms.study.keys import Source
from transforms.validation.log.distinct import distinct, is_empty

_NUMBER_COLUMNS = ("parcels", "weight_kg")


class FigureReader:
    """Reads the numbers of one log, with one decimal mark for each column. `reread` starts the log's batches afresh."""

    def __init__(self, source: Source, reread: Callable[[], Iterator[Batch]], findings: Findings) -> None:
        self._reread = reread
        self._findings = findings
        self._decimal: dict[str, str | None] = dict.fromkeys(_NUMBER_COLUMNS, source.decimal)  # None until it is known

    def read(self, batch: Batch, column: str, kept: Flags, checked: Flags | None = None) -> Floats:
        """Return a column's figure for each row, with NaN for a cell that is empty or faulty.

        The rows that are `kept` settle the decimal mark. A faulty cell among those that are `checked`, by default the
        same rows, is refused.
        """
        cells = distinct(batch.texts[column])
        is_typed = batch.typed.get(column, np.zeros_like(kept))
        by_text = read_numbers(cells.texts)
        with_point = by_text.point[cells.codes]
        readings = Readings(with_point, np.where(is_typed, with_point, by_text.comma[cells.codes]))
        if self._decimal[column] is None:
            self._decimal[column] = _commoner_mark(*readings.evidence(kept & ~is_typed))
        if self._decimal[column] is None:
            ambiguous = readings.ambiguous & kept
            if ambiguous.any():
                row = int(ambiguous.argmax())
                self._decimal[column] = self._mark_of_the_log(
                    cells.text_at(row), batch.at(row, column), batch.separator
                )

        values = readings.under(self._decimal[column] or ".")
        is_percentage = cells.texts.str.contains("|".join(PERCENT_SIGNS)).to_numpy(bool)[cells.codes]
        is_valid = (values >= 0) & (values <= LARGEST) & ~is_percentage
        faulty = (kept if checked is None else checked) & ~is_valid & ~cells.where(is_empty)
        if faulty.any():
            row = int(faulty.argmax())
            text = cells.text_at(row)
            message = f"{quoted(text)} is not a number of 0 or more, written as the others are."
            line = f"exclude: {{{in_yaml(batch.titles[column])}: {in_yaml(text)}}}"
            remedy = f"Mend it, or leave such rows out with {setting('demand', line)}."
            raise refusal(batch.at(row, column), message, remedy)
        return np.where(is_valid, values, np.nan)

    def _mark_of_the_log(self, text: str, place: Place, separator: str) -> str:
        """Settle an ambiguous text by the first batch that shows its decimal mark, or else by the separator."""
        for batch in self._reread():
            if mark := _mark_in(batch):
                return mark
        if separator == "," and "." in text:
            message = f"Took the point in {quoted(text)} as decimal, since commas separate the cells."
            self._findings.choice(place, message, settled_by='decimal: "."')
            return "."
        remedy = "Give " + setting("demand", 'decimal: "."', 'decimal: ","') + "."
        raise refusal(place, f"{quoted(text)} is ambiguous: no other cell shows the decimal mark.", remedy)


def _mark_in(batch: Batch) -> str | None:
    """Return the decimal mark that the different texts in a batch's columns of numbers show, if any."""
    points = 0
    commas = 0
    for column in _NUMBER_COLUMNS:
        if column in batch.texts and column not in batch.typed:
            texts = distinct(batch.texts[column]).texts
            only_point, only_comma = read_numbers(texts).evidence(np.ones(len(texts), bool))
            points += only_point
            commas += only_comma
    return _commoner_mark(points, commas)


def _commoner_mark(points: int, commas: int) -> str | None:
    if not points and not commas:
        return None
    return "." if points >= commas else ","
