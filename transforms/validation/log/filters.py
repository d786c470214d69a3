"""Which rows of a log are shipments that the study wants. Every other row is counted under its reason."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from model.problem.arrays import Flags, Ints
from transforms.common.findings import Findings, Place, counted, in_yaml, quoted, refusal, setting, some
from transforms.common.names import fold
from transforms.common.schema import ENDS
from transforms.places.ends import End
from transforms.reading.body import is_total
from transforms.reading.log_batches import Batch
from transforms.study.keys import Source
from transforms.validation.log.days import undated
from transforms.validation.log.distinct import distinct, is_empty

_ROWS_SEARCHED_FOR_TOTALS = 1000  # in each batch
_NAMED, _EMPTY, _UNWANTED = range(3)  # what an end is


class RowFilter:
    """Applies `skip`, `where`, `exclude` and `skip_empty`, and leaves out blank rows, headers and totals.

    `is_node` tells whether a label belongs to a node. Such a label is neither a total nor a header.
    """

    def __init__(self, source: Source, is_node: Callable[[str], bool]) -> None:
        self.left_out = Counter[str]()  # rows, by the reason
        self._source = source
        self._is_node = is_node
        self._skipped = set(map(fold, source.skip))
        self._values_seen: set[tuple[str, str]] = set()  # (the batch's key for a column, folded value)
        self._kinds = np.zeros(0, dtype=np.int8)  # by the number of an end

    def wanted(self, batch: Batch, numbers: Ints, ends: Sequence[End]) -> Flags:
        """Flag the rows to keep. `numbers` [origin | destination, row] are positions in `ends`."""
        new_kinds = [self._kind_of(end) for end in ends[len(self._kinds) :]]
        self._kinds = np.append(self._kinds, np.array(new_kinds, dtype=np.int8))
        kinds = self._kinds[numbers]
        has_both_places = (kinds != _EMPTY).all(axis=0)

        kept = np.ones(len(batch.rows), dtype=bool)
        if not has_both_places.all():
            self.leave_out(kept, self._is_blank(batch), "without places or figures")
        self.leave_out(kept, self._is_header(batch), "repeating the header")
        self.leave_out(kept, (kinds == _UNWANTED).any(axis=0), "of totals, or as `skip` asks")
        for title, values in self._source.where.items():
            self.leave_out(kept, ~self._has_one_of(batch, f"where {title}", values), "as `where` asks")
        for title, values in self._source.exclude.items():
            self.leave_out(kept, self._has_one_of(batch, f"exclude {title}", values), "as `exclude` asks")
        self._leave_out_totals(batch, kept, has_both_places)
        if self._source.skip_empty:
            self.leave_out(kept, ~has_both_places, "without a place")
            if "date" in batch.texts:
                self.leave_out(kept, undated(batch), "without a date")
            if "parcels" in batch.texts:
                self.leave_out(kept, distinct(batch.texts["parcels"]).where(is_empty), "without a count")
        return kept

    def leave_out(self, kept: Flags, unwanted: Flags, reason: str) -> None:
        """Clear the flags of the unwanted rows in `kept`, and count them."""
        self.left_out[reason] += int((kept & unwanted).sum())
        kept &= ~unwanted

    def report(self, place: Place, findings: Findings) -> None:
        """Say how many rows were left out for each reason, and name the values that no row has."""
        for title, values in self._source.where.items():
            if missing := self._unseen(f"where {title}", values):
                remedy = "Check `where` under `tables: demand:`."
                raise refusal(place.at(column=title), f"No row has {some(missing)}.", remedy)
        for title, values in self._source.exclude.items():
            missing = self._unseen(f"exclude {title}", values)
            if len(missing) == len(values) > 0:  # a day without one of several is ordinary
                remedy = "Check the spelling of `exclude` under `tables: demand:`."
                findings.warning(place.at(column=title), f"No row has {some(missing)}, so none is left out.", remedy)
        for reason, count in self.left_out.items():
            if count:
                findings.notice(place, f"Skipped {counted(count, 'row')} {reason}.")

    def _kind_of(self, end: End) -> int:
        name = end.name
        if not name or (self._source.skip_empty and is_empty(name) and not end.town and not self._is_node(name)):
            return _EMPTY
        if fold(name) in self._skipped or (end.town and fold(end.town) in self._skipped):
            return _UNWANTED
        return _UNWANTED if is_total(name) and not self._is_node(name) else _NAMED

    def _is_blank(self, batch: Batch) -> Flags:
        columns = [name for name in batch.texts if name.startswith((*ENDS, "parcels", "date", "weight_kg"))]
        has_any_text = np.logical_or.reduce([distinct(batch.texts[name]).where(bool) for name in columns])
        return np.asarray(~has_any_text)

    def _is_header(self, batch: Batch) -> Flags:
        column = next((name for name in batch.texts if name.startswith(ENDS)), "first")
        title = batch.titles[column]
        if self._is_node(title):
            return np.zeros(len(batch.rows), dtype=bool)
        cells = distinct(batch.texts[column])
        return np.asarray((cells.texts == title).to_numpy(bool)[cells.codes])

    def _has_one_of(self, batch: Batch, column: str, values: Sequence[str]) -> Flags:
        cells = distinct(batch.texts[column])
        wanted = set(map(fold, values))
        self._values_seen |= {(column, text) for text in wanted.intersection(map(fold, cells.listed))}
        return cells.where(lambda text: fold(text) in wanted)

    def _unseen(self, column: str, values: Sequence[str]) -> list[str]:
        return [quoted(value) for value in values if (column, fold(value)) not in self._values_seen]

    def _leave_out_totals(self, batch: Batch, kept: Flags, has_both_places: Flags) -> None:
        """Find totals by the first column. One that has both places is refused, as their parcels would count twice."""
        title = batch.titles["first"]
        if fold(title) in map(fold, self._source.where):
            return
        for row in np.flatnonzero(kept & ~has_both_places)[:_ROWS_SEARCHED_FOR_TOTALS]:
            if is_total(batch.texts["first"][row].as_py()):
                kept[row] = False
                self.left_out["of totals"] += 1
        sample = distinct(batch.texts["first"][:_ROWS_SEARCHED_FOR_TOTALS])
        totals = sample.where(is_total) & (has_both_places & kept)[:_ROWS_SEARCHED_FOR_TOTALS]
        if totals.any() and not totals.all():
            first_total = int(totals.argmax())
            line = f"where: {{{in_yaml(title)}: {in_yaml(sample.text_at(first_total))}}}"
            remedy = f"Pick one, as with {setting('demand', line)}."
            raise refusal(batch.at(first_total, "first"), "Totals stand beside their parts.", remedy)
