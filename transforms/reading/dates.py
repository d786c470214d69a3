"""The day on which a log says that something happened. Times and zones are cut off, and never converted."""

import re
from datetime import date, timedelta

from transforms.common.names import DIGITS

ORDERS = ("day-first", "month-first", "year-first")
# A time with all that follows it, or the fraction of a spreadsheet's serial number. For Arrow's regular expressions.
TIME_OF_DAY = r"(?:[T _,]+\pN{1,2}:\pN\pN.*|T\d{4,6}.*|(^\d{5})[.,]\d+|(^\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:?\d\d))$"
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_THREE_PARTS = re.compile(
    r"(\d{1,4}|[a-z]{3,9})\.?[-/., 年]+(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., 月]+(\d{1,4})[.日]?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\d{6})?")
# A spreadsheet shows a bare time as a fraction, or on the day from which it counts.
_TIME_ALONE = re.compile(r"\d{1,2}:\d\d.{0,20}|0[.,]\d+|1899-12-3[01]|1900-01-0[01]")
_SERIAL_ZERO = date(1899, 12, 30)
_SERIALS = range(20_000, 80_000)  # 1954 to 2119
_GREGORIAN_YEARS = range(1900, 2200)
_SOLAR_YEARS = range(1300, 1499)
_FIRST_LUNAR_YEAR = 1425  # from here on, a Hijri year is likelier to be lunar
_NEW_YEAR_1400 = date(2021, 3, 21)
# Solar leap years follow this cycle, which is exact from 1178 to 1501.
_CYCLE_YEARS = 33
_LEAPS_IN_CYCLE = 8


class NoDate(ValueError):
    """A text is not a date. The two arguments are what is wrong with it, and the remedy."""


def days_of(text: str, calendar: str | None = None) -> dict[str, date]:
    """Return the day that a text means in each of the ORDERS that it can be in, or raise NoDate.

    The text must be without its time of day. `calendar` is "solar-hijri" if the study says so.
    """
    text = _WEEKDAY.sub("", text.translate(DIGITS).strip().lower())
    if _TIME_ALONE.fullmatch(text):
        raise NoDate("is a time without a day", "Name a column that has the days with `columns: {date: ...}`")
    if re.fullmatch(r"[0-9]{5}", text) and int(text) in _SERIALS:
        return dict.fromkeys(ORDERS, _SERIAL_ZERO + timedelta(int(text)))

    days = {}
    if parts := _THREE_PARTS.fullmatch(text) or _COMPACT.fullmatch(text):
        for order, (year, month, day) in _year_month_day(*parts.groups()).items():
            if found := _date_from(year, month, day, calendar):
                days[order] = found
    if not days:
        raise NoDate("is not a date", "Write dates as 2024-03-31, or name another column with `columns: {date: ...}`")
    return days


def from_solar_hijri(year: int, month: int, day: int) -> date:
    """Convert a date of Iran's calendar. A day that does not exist raises ValueError."""
    day_of_year = 31 * (month - 1) - max(month - 7, 0) + day - 1
    month_length = 31 if month <= 6 else 30
    year_length = _solar_days_before(year + 1) - _solar_days_before(year)
    if not (1 <= month <= 12 and 1 <= day <= month_length and day_of_year < year_length):
        raise ValueError("no such day")
    return _NEW_YEAR_1400 + timedelta(_solar_days_before(year) - _solar_days_before(1400) + day_of_year)


def _solar_days_before(year: int) -> int:
    return 365 * year + (_LEAPS_IN_CYCLE * year + 21) // _CYCLE_YEARS


def _year_month_day(first: str, second: str, third: str) -> dict[str, tuple[str, str, str]]:
    """Assign the three parts of a date, for each of the ORDERS. A full year or a month's name may leave one way."""
    day_first = (third, second, first)
    month_first = (third, first, second)
    year_first = (first, second, third)
    if not first.isdigit():
        return dict.fromkeys(ORDERS, month_first)
    if len(first) == 4:
        return dict.fromkeys(ORDERS, year_first)
    if second.isdigit():
        return {"day-first": day_first, "month-first": month_first, "year-first": year_first}
    if len(third) == 4 or len(first) == 1:
        return dict.fromkeys(ORDERS, day_first)
    # In 12-Mar-24 the day comes first, as spreadsheets write it, unless the study says otherwise.
    return {"day-first": day_first, "month-first": day_first, "year-first": year_first}


def _full_year(digits: str, calendar: str | None) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    if calendar:
        return year + (1300 if year > 50 else 1400)
    return year + (1900 if year > 68 else 2000)


def _date_from(year: str, month: str, day: str, calendar: str | None) -> date | None:
    """Return the date, or None if there is no such day. The year tells which calendar it is in."""
    named_months = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(month)]
    is_year = year.isdigit() and len(year) in (2, 4)
    is_month = month.isdigit() or bool(named_months)
    is_day = day.isdigit() and len(day) <= 2
    if not (is_year and is_month and is_day):
        return None

    full_year = _full_year(year, calendar)
    if full_year in _SOLAR_YEARS and full_year >= _FIRST_LUNAR_YEAR and not calendar:
        remedy = "Convert lunar dates; for solar ones, give `calendar: solar-hijri`"
        raise NoDate("may be a lunar or a solar Hijri date", remedy)
    try:
        month_number = named_months[0] if named_months else int(month)
        if full_year in _SOLAR_YEARS:
            return from_solar_hijri(full_year, month_number, int(day))
        if full_year in _GREGORIAN_YEARS:
            return date(full_year, month_number, int(day))
    except ValueError:
        return None
    return None
