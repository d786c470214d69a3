"""The day on which a log says that something happened. Times and zones are cut off, and never converted."""

import re
from datetime import date, timedelta

from transforms.common.names import DIGITS

ORDERS = ("day-first", "month-first", "year-first")
# A time with all that follows it, or the fraction of a spreadsheet's serial number. For Arrow's regular expressions.
TIME_OF_DAY = r"(?:[T _,]+\pN{1,2}:\pN\pN.*|T\d{4,6}.*|(^\d{5})[.,]\d+|(^\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:?\d\d))$"
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_THREE = re.compile(r"(\d{1,4}|[a-z]{3,9})\.?[-/., 年]+(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., 月]+(\d{1,4})[.日]?")
_SERIALS = range(20_000, 80_000)  # 1954 to 2119
_SOLAR_YEARS, _SURELY_SOLAR = range(1300, 1499), 1425  # from 1425 on, a year is likelier to be lunar
# Solar leap years follow this cycle, which is exact from 1178 to 1501.
_CYCLE, _LEAPS_IN_CYCLE = 33, 8


class NoDate(ValueError):
    """Its arguments are what is wrong with the text, and the remedy."""


def from_solar_hijri(year: int, month: int, day: int) -> date:
    def days_before(year: int) -> int:
        return 365 * year + (_LEAPS_IN_CYCLE * year + 21) // _CYCLE

    within = 31 * (month - 1) - max(month - 7, 0) + day - 1
    if not (
        1 <= month <= 12
        and 1 <= day <= (31 if month <= 6 else 30)
        and within < days_before(year + 1) - days_before(year)
    ):
        raise ValueError("no such day")
    return date(2021, 3, 21) + timedelta(days_before(year) - days_before(1400) + within)


def _day(year: str, month: str, day: str, calendar: str | None) -> date | None:
    named = [k for k, name in enumerate(_MONTHS, 1) if name.startswith(month)]
    if not (year.isdigit() and day.isdigit() and len(year) in (2, 4) and len(day) <= 2 and (month.isdigit() or named)):
        return None
    number = (
        int(year)
        if len(year) == 4
        else int(year) + ((1300 if int(year) > 50 else 1400) if calendar else 1900 if int(year) > 68 else 2000)
    )
    if number in _SOLAR_YEARS and number >= _SURELY_SOLAR and not calendar:
        raise NoDate(
            "may be a lunar or a solar Hijri date", "Convert lunar dates; for solar ones, give `calendar: solar-hijri`"
        )
    try:
        make = from_solar_hijri if number in _SOLAR_YEARS else date
        return (
            make(number, named[0] if named else int(month), int(day))
            if number in _SOLAR_YEARS or 1900 <= number < 2200
            else None
        )
    except ValueError:
        return None


def days_of(text: str, calendar: str | None = None) -> dict[str, date]:
    """What a text without its time means in each of the ORDERS that it can be in."""
    text = _WEEKDAY.sub("", text.translate(DIGITS).strip().lower())
    if re.fullmatch(r"\d{1,2}:\d\d.{0,20}|0[.,]\d+|1899-12-3[01]|1900-01-0[01]", text):
        raise NoDate("is a time without a day", "Name a column that has the days with `columns: {date: ...}`")
    if re.fullmatch(r"[0-9]{5}", text) and int(text) in _SERIALS:
        return dict.fromkeys(ORDERS, date(1899, 12, 30) + timedelta(int(text)))
    parts = _THREE.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\d{6})?", text)
    found = {}
    if parts:
        a, b, c = parts.groups()
        if len(a) == 4 and a.isdigit():
            ways = dict.fromkeys(ORDERS, (a, b, c))
        elif not a.isdigit() or (not b.isdigit() and (len(c) == 4 or len(a) == 1)):
            ways = dict.fromkeys(ORDERS, (c, b, a) if a.isdigit() else (c, a, b))
        elif not b.isdigit():  # the day comes first, as spreadsheets write it, unless the study says otherwise
            ways = dict.fromkeys(ORDERS, (c, b, a)) | {"year-first": (a, b, c)}
        else:
            ways = {"day-first": (c, b, a), "month-first": (c, a, b), "year-first": (a, b, c)}
        found = {order: day for order, way in ways.items() if (day := _day(*way, calendar))}
    if not found:
        raise NoDate("is not a date", "Write dates as 2024-03-31, or name another column with `columns: {date: ...}`")
    return found
