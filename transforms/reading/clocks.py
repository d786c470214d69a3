"""Driving times that are written as on a clock, such as 2:30, or held in a spreadsheet's cells for times."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, counted, quoted
from transforms.common.names import DIGITS
from transforms.reading.grid import Grid, letter

_CLOCK = r"(?P<hours>\d{1,6}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
_FORMS = tuple(
    re.compile(form, re.IGNORECASE)
    for form in (
        # 2:30, 26:30:00, 1 day, 2:30:00 and 1.02:30:00
        rf"(?:(?P<days>\d{{1,3}})(?: ?d(?:ays?)?,? |\.(?=\d\d:\d\d:)))?{_CLOCK}(?: ?h)?",
        # 2h30
        r"(?P<hours>\d{1,6}) ?h ?(?P<minutes>[0-5]\d)",
        # 2 h 30 min, 1 day 2 hours, and PT2H30M of ISO 8601. A lone 3D or 30 m could be a place's code, or metres.
        r"(?!\d+ ?[dms]$)"
        r"P?(?:(?P<days>\d{1,3}) ?d(?:ays?)? ?)?T?(?:(?P<hours>\d{1,6}) ?h(?:ours?|rs?)? ?)?"
        r"(?:(?P<minutes>\d{1,6}) ?m(?:in(?:ute)?s?)? ?)?(?:(?P<seconds>\d{1,9}(?:\.\d+)?) ?s)?",
        # Under a format for the time of day, a spreadsheet holds 26:30 as 02:30 on 1 January 1900.
        rf"1900-01-(?P<days>\d\d)(?:T{_CLOCK})?",
    )
)
_HOURS_IN = {"days": 24, "hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600}
_MAY_BE_A_TIME = r"(?i)[0-9۰-۹٠-٩](?::| ?[dhms])|^1900-"


def as_clock(duration: datetime.timedelta) -> str:
    """Write a duration as hours, minutes and seconds. The hours may pass 24."""
    sign = "-" if duration < datetime.timedelta(0) else ""
    minutes, seconds = divmod(round(abs(duration).total_seconds()), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{sign}{hours}:{minutes:02}:{seconds:02}"


def hours_in(text: str) -> float | None:
    """Read a length of time in hours, or return None if the text is in none of the known forms."""
    for form in _FORMS:
        if found := form.fullmatch(text.translate(DIGITS)):
            parts = {unit: figure.replace(",", ".") for unit, figure in found.groupdict().items() if figure}
            if parts:
                return round(sum(float(figure) * _HOURS_IN[unit] for unit, figure in parts.items()), 12)
    return None


def with_decimal_hours(grid: Grid, findings: Findings) -> Grid:
    """Replace each time in the grid by its hours as a number, and say so."""
    candidates = {text for _, texts in grid.cells.items() for text in texts[texts.str.contains(_MAY_BE_A_TIME)]}
    figure_of = {text: repr(hours) for text in candidates if (hours := hours_in(text)) is not None}
    if not figure_of:
        return grid
    figures = pd.DataFrame({position: texts.map(figure_of) for position, texts in grid.cells.items()}, dtype="str")
    is_time = figures.notna()

    rows, columns = np.nonzero(is_time.to_numpy())
    examples = [grid.cells.iat[row, column] for row, column in zip(rows[:2], columns[:2], strict=True)]
    example = max(examples, key=lambda text: float(figure_of[text]))  # a matrix starts with 0:00
    message = f"Read {counted(len(rows), 'time')} as hours, such as {quoted(example)} as {float(figure_of[example]):g}."
    findings.choice(grid.place.at(grid.cells.index[rows[0]], letter(grid.cells.columns[columns[0]])), message)
    typed = is_time if grid.typed is None else is_time | grid.typed.loc[is_time.index, is_time.columns]
    return replace(grid, cells=grid.cells.mask(is_time, figures), typed=typed)
