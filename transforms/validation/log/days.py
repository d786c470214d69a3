"""The days in a log's batches, as ordinals. What one batch leaves ambiguous, the whole log settles, or the user."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from model.problem.arrays import Flags, Ints
from transforms.common.findings import Findings, Place, quoted, refusal, setting
from transforms.reading.dates import ORDERS, TIME_OF_DAY, NoDate, days_of
from transforms.reading.log_batches import Batch
from transforms.study.keys import Source
from transforms.validation.log.distinct import Distinct, distinct, is_empty

_CLOCK = r"[T _,](?P<hours>[0-9]{1,2}):(?P<minutes>[0-9]{2})(?::(?P<seconds>[0-9]{2}))?(?:\.[0-9]+)? ?(?P<half>[AaPp])?"
_SERIAL_FRACTION = r"^[0-9]{5}[.,]([0-9]+)$"


def wanted_days(source: Source, place: Place) -> tuple[int, int]:
    """Return the first and the last day that the setting `dates` keeps. `place` is where that setting stands."""
    if not source.dates:
        return 0, date.max.toordinal()
    days = []
    for text in source.dates:
        try:
            (day,) = set(days_of(text).values())
        except ValueError:  # it is no date, or it can be several
            message = f"{quoted(text)} is not a date that starts with its year."
            raise refusal(place, message, "Write it as 2024-03-31 or 1403/01/12.") from None
        days.append(day.toordinal())
    if days[0] > days[1]:
        raise refusal(place, "The first date is after the last.", "Swap them.")
    return days[0], days[1]


class DayReader:
    """Reads the dates of one log, all in one order of day, month and year. `reread` starts its batches afresh."""

    def __init__(self, source: Source, reread: Callable[[], Iterator[Batch]], findings: Findings) -> None:
        self._calendar = source.calendar
        self._reread = reread
        self._findings = findings
        self._order: str | None = source.date_order  # None until a date needs it
        self._meanings_by_text: dict[str, dict[str, date]] = {}

    def read(self, batch: Batch, kept: Flags) -> Ints:
        """Return the day of each row. Only the dates of the `kept` rows are read, and a faulty one is refused."""
        cells = _without_times(batch)

        def first_place(code: int) -> Place:
            return batch.at(int((kept & (cells.codes == code)).argmax()), "date")

        days = np.zeros(len(cells.listed), dtype=np.int64)
        for code in np.flatnonzero(np.bincount(cells.codes[kept], minlength=len(days))).tolist():
            days[code] = self._day(cells.listed[code], partial(first_place, code)).toordinal()
        return days[cells.codes]

    def _meanings(self, text: str) -> dict[str, date]:
        if text not in self._meanings_by_text:
            self._meanings_by_text[text] = days_of(text, self._calendar)
        return self._meanings_by_text[text]

    def _day(self, text: str, find_place: Callable[[], Place]) -> date:
        """Read one text. Its place takes a pass over the batch to find, so that is done only for a message."""
        try:
            meanings = self._meanings(text)
        except NoDate as fault:
            problem, remedy = fault.args
            message = f"{quoted(text)} {problem}."
            if not text:
                message = "The date is empty."
                remedy = "To leave such rows out, give `skip_empty: true`"
            raise refusal(find_place(), message, f"{remedy} under `tables: demand:`.") from None
        if self._order is None:
            names_its_month = any(map(str.isalpha, text))
            if names_its_month and "day-first" in meanings:
                return meanings["day-first"]
            if len(meanings) < len(ORDERS) or len(set(meanings.values())) > 1:
                self._order = self._order_of_the_log(text, find_place())
        day = meanings.get(self._order or "day-first")
        if day is None:
            message = f"{quoted(text)} is not a date that is {self._order}, as the others are."
            raise refusal(find_place(), message, "Write all dates in one way.")
        return day

    def _order_of_the_log(self, text: str, place: Place) -> str:
        """Find the one order that the log's dates fit. `text` is the date that raised the question."""
        orders = sorted(self._possible_orders())
        if len(orders) > 1:
            meanings = self._meanings(text)
            days = " or ".join(f"{meanings[order]:%d %B %Y}" for order in orders if order in meanings)
            lines = [f"date_order: {order}" for order in orders]
            message = f"{quoted(text)} is ambiguous: it is {days}, and no other date tells which."
            raise refusal(place, message, f"Give {setting('demand', *lines)}.")
        (order,) = orders
        self._findings.choice(
            place,
            f"Took the dates as {order}, which is all that fits.",
            "`date_order` changes that.",
            f"date_order: {order}",
        )
        return order

    def _possible_orders(self) -> set[str]:
        """Go through the log until one order is left. A date that fits none is passed over here, and refused later."""
        possible = set(ORDERS)
        for batch in self._reread():
            texts = _without_times(batch).listed if "date" in batch.texts else []
            for text in texts:
                try:
                    possible = possible.intersection(self._meanings(text)) or possible
                except NoDate:
                    continue
            if len(possible) == 1:
                break
        return possible


def undated(batch: Batch) -> Flags:
    """Flag the rows whose date is empty."""
    return _without_times(batch).where(is_empty)


def seconds_of_day(batch: Batch) -> Ints:
    """Return the time beside each date, in seconds from midnight. It is 0 where there is none."""
    cells = distinct(batch.texts["date"])
    parts = cells.texts.str.extract(_CLOCK)
    hours, minutes, seconds = (pd.to_numeric(parts[part]).fillna(0) for part in ("hours", "minutes", "seconds"))
    half = parts["half"].fillna("").str.lower()
    hours = hours.where(half == "", hours % 12).where(half != "p", hours % 12 + 12)
    fraction = pd.to_numeric("0." + cells.texts.str.extract(_SERIAL_FRACTION)[0]).fillna(0)
    total = 3600 * hours + 60 * minutes + seconds + 86_400 * fraction
    return np.asarray(total.to_numpy(np.int64)[cells.codes])


def _without_times(batch: Batch) -> Distinct:
    """Cut the time of day off the dates. Most logs have one, which would make every text a different one."""
    texts = batch.texts["date"]
    if len(texts) and texts[0].as_py()[4:5] == "-":  # the commonest form is cut quickly, without a regular expression
        starts = distinct(pc.utf8_slice_codeunits(texts, 0, 11))
        if starts.texts.str.fullmatch(r"\d{4}-\d\d-\d\dT?").all():
            return Distinct(starts.texts.str[:10], starts.codes)
    return distinct(pc.replace_substring_regex(texts, TIME_OF_DAY, r"\1\2"))
