"""The figures and days in a log's batches. What one leaves ambiguous, the whole log settles, or the user."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from model.problem.arrays import Flags, Floats, Ints
from transforms.common.findings import Findings, Place, quoted, refusal, setting
from transforms.common.schema import LARGEST
from transforms.reading.dates import TIME_OF_DAY, NoDate, days_of
from transforms.reading.grid import trimmed
from transforms.reading.log_files import Batch
from transforms.reading.numbers import Readings, read_numbers
from transforms.study.keys import Source


@dataclass(frozen=True, eq=False)
class Distinct:
    """A column as its different texts, so that each is worked out once."""

    texts: pd.Series
    of: Ints  # [row]

    @cached_property
    def listed(self) -> list[str]:
        return list(self.texts.tolist())

    def where(self, holds: Callable[[str], object]) -> Flags:
        return np.array([bool(holds(text)) for text in self.listed], dtype=bool)[self.of]


def distinct(texts: Any) -> Distinct:
    encoded = pc.dictionary_encode(texts.combine_chunks() if hasattr(texts, "chunks") else texts)
    return Distinct(trimmed(pd.Series(encoded.dictionary, dtype="str")), encoded.indices.to_numpy())


def _days(batch: Batch) -> Distinct:
    """Most logs have a time of day, which would make every text a different one."""
    texts = batch.texts["date"]
    starts = distinct(pc.utf8_slice_codeunits(texts, 0, 11)) if len(texts) and texts[0].as_py()[4:5] == "-" else None
    if starts and starts.texts.str.fullmatch(r"\d{4}-\d\d-\d\dT?").all():  # the commonest form, found quickly
        return Distinct(starts.texts.str[:10], starts.of)
    return distinct(pc.replace_substring_regex(texts, TIME_OF_DAY, r"\1\2"))


class Cells:
    def __init__(self, source: Source, again: Callable[[], Iterator[Batch]], findings: Findings) -> None:
        self._source, self._again, self._findings = source, again, findings
        self._order: str | None = source.date_order
        self._decimal: dict[str, str | None] = dict.fromkeys(("parcels", "weight_kg"), source.decimal)
        self._meanings: dict[str, dict[str, date]] = {}

    def _mark(self, column: str, batch: Batch, position: int, text: str) -> str:
        """What another cell of the log shows; else what whole parcels or the separator allow."""
        for other in self._again():
            texts = [
                distinct(other.texts[name]).texts
                for name in self._decimal
                if name in other.texts and name not in other.typed
            ]
            point, comma = np.sum(
                [(0, 0), *(read_numbers(own).evidence(np.ones(len(own), bool)) for own in texts)], axis=0
            )
            if point or comma:
                return "." if point >= comma else ","
        if batch.separator == "," and "." in text:
            self._findings.choice(
                batch.at(position, column),
                f"Took the point in {quoted(text)} as decimal, since commas separate the cells.",
            )
            return "."
        remedy = "Give " + setting("demand", 'decimal: "."', 'decimal: ","') + "."
        raise refusal(
            batch.at(position, column), f"{quoted(text)} is ambiguous: no other cell shows the decimal mark.", remedy
        )

    def figures(self, batch: Batch, column: str, kept: Flags) -> Floats:
        cells = distinct(batch.texts[column])
        own = read_numbers(cells.texts)
        comma = np.where(batch.typed.get(column, False), own.point[cells.of], own.comma[cells.of])
        reading = Readings(own.point[cells.of], comma)
        if self._decimal[column] is None:
            point, other = reading.evidence(kept & ~batch.typed.get(column, np.zeros_like(kept)))
            if point or other:
                self._decimal[column] = "." if point >= other else ","
            elif (doubtful := reading.ambiguous & kept).any():
                at = int(doubtful.argmax())
                self._decimal[column] = self._mark(column, batch, at, cells.listed[cells.of[at]])
        values = reading.under(self._decimal[column] or ".")
        if (
            faulty := kept
            & ~((values >= 0) & (values <= LARGEST) & ~cells.texts.str.contains("[%٪]").to_numpy(bool)[cells.of])
        ).any():
            text = cells.listed[cells.of[at := int(faulty.argmax())]]
            message = (
                f"{quoted(text)} is not a number of 0 or more, written as the others are."
                if text
                else "The cell is empty."
            )
            raise refusal(
                batch.at(at, column), message, "Mend it, or leave such rows out with `where` under `tables: demand:`."
            )
        return np.where(kept, values, 0.0)

    def _meaning(self, text: str) -> dict[str, date]:
        if text not in self._meanings:
            self._meanings[text] = days_of(text, self._source.calendar)
        return self._meanings[text]

    def _order_of_the_log(self, place: Place, text: str) -> str:
        possible = {"day-first", "month-first", "year-first"}
        for batch in self._again():
            for own in _days(batch).listed if "date" in batch.texts else ():
                try:
                    possible = possible & set(self._meaning(own)) or possible
                except NoDate:
                    continue
            if len(possible) == 1:
                break
        if len(possible) > 1:
            lines = [f"date_order: {order}" for order in sorted(possible)]
            days = " or ".join(
                f"{self._meaning(text)[order]:%d %B %Y}" for order in sorted(possible) if order in self._meaning(text)
            )
            raise refusal(
                place,
                f"{quoted(text)} is ambiguous: it is {days}, and no other date tells which.",
                f"Give {setting('demand', *lines)}.",
            )
        self._findings.choice(
            place, f"Took the dates as {min(possible)}, which is all that fits.", "`date_order` changes that."
        )
        return possible.pop()

    def _day(self, text: str, place: Callable[[], Place]) -> int:
        try:
            meanings = self._meaning(text)
        except NoDate as fault:
            message = f"{quoted(text)} {fault.args[0]}." if text else "The date is empty."
            raise refusal(place(), message, f"{fault.args[1]} under `tables: demand:`.") from None
        if self._order is None and any(map(str.isalpha, text)) and "day-first" in meanings:
            return meanings["day-first"].toordinal()
        if self._order is None and (len(meanings) < 3 or len(set(meanings.values())) > 1):
            self._order = self._order_of_the_log(place(), text)
        if (day := meanings.get(self._order or "day-first")) is None:
            raise refusal(
                place(),
                f"{quoted(text)} is not a date that is {self._order}, as the others are.",
                "Write all dates in one way.",
            )
        return day.toordinal()

    def days(self, batch: Batch, kept: Flags) -> Ints:
        """[row], as ordinals."""
        cells = _days(batch)
        days = np.zeros(len(cells.listed), dtype=np.int64)
        for k in np.flatnonzero(np.bincount(cells.of[kept], minlength=len(days))):
            days[k] = self._day(cells.listed[k], lambda k=k: batch.at(int((kept & (cells.of == k)).argmax()), "date"))  # type: ignore[misc]
        return days[cells.of]

    def span(self, place: Place) -> tuple[int, int]:
        """The days that `dates` keeps."""
        if not self._source.dates:
            return 0, date.max.toordinal()
        days = []
        for text in self._source.dates:
            try:
                (day,) = set(days_of(text).values())
            except ValueError:
                raise refusal(
                    place,
                    f"{quoted(text)} is not a date that starts with its year.",
                    "Write it as 2024-03-31 or 1403/01/12.",
                ) from None
            days.append(day.toordinal())
        if days[0] > days[1]:
            raise refusal(place, "The first date is after the last.", "Swap them.")
        return days[0], days[1]
