"""The days of a log: on which of them each row counts, and which day the study plans for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, Place, setting, some
from transforms.study.keys import WEEKDAYS, Source

_SHORT_NAMES = [name[:3] for name in WEEKDAYS]
_NEARLY_EMPTY = 0.25  # a weekday with less than this share of an ordinary one's parcels is no working day
_LEAST_DAYS = 7  # by which weekdays can be judged
_DAYS_APART = {"month": 28, "week": 7}  # at the least, between the rows of a log that sums such periods


def working_day_sql(weekdays: Sequence[str]) -> str:
    """Return an SQL expression for the first working day on or after the ordinal `day`."""
    if not weekdays:
        return "day"
    delays = [
        next(delay for delay in range(7) if _SHORT_NAMES[(weekday + delay) % 7] in weekdays) for weekday in range(7)
    ]
    return f"day + {delays}[(day + 6) % 7 + 1]"  # the ordinal 1 is a Monday, and SQL counts from 1


def likely_weekdays(days: pd.DataFrame) -> list[str]:
    """List the weekdays that are not nearly empty. `days` has an ordinal `day` and its `parcels` in each row."""
    if len(days) < _LEAST_DAYS:
        return list(_SHORT_NAMES)
    means = days["parcels"].groupby((days["day"] + 6) % 7).mean()
    return [_SHORT_NAMES[weekday] for weekday in means.index[means >= _NEARLY_EMPTY * means.median()]]


def check_days(days: pd.DataFrame, source: Source, place: Place, findings: Findings) -> None:
    """Warn if `per_day` would average over days that are nearly empty, or over rows that are not days at all."""
    if not source.per_day or len(days) < 2:
        return
    shortest_gap = days["day"].diff().min()
    for period, gap in _DAYS_APART.items():
        if shortest_gap >= gap and (period == "month" or len(days) > 3) and "scale" not in source.model_fields_set:
            message = (
                f"The log's dates are a {period} or more apart, so the day that `per_day` takes may be a {period}."
            )
            remedy = "If so, divide by its working days with `scale` under `tables: demand:`; if not, give `scale: 1`."
            findings.warning(place, message, remedy)
            return
    working = likely_weekdays(days)
    present = {_SHORT_NAMES[(day + 6) % 7] for day in days["day"]}
    quiet = [WEEKDAYS[k].title() + "s" for k, name in enumerate(_SHORT_NAMES) if name in present - set(working)]
    if quiet and not source.weekdays:
        message = f"{some(quiet, joint=' and ')} have few parcels, yet count as whole days, which lowers the mean day."
        line = f"weekdays: [{', '.join(working)}]"
        findings.warning(place, message, f"To count them on the next working day, give {setting('demand', line)}.")


def parcels_in_period(daily: Floats, statistic: str | None) -> float:
    """Apply the setting `per_day`: mean, max, a percentile such as p95, or None for the whole log."""
    if statistic is None:
        return float(daily.sum())
    if statistic == "mean":
        return float(daily.mean())
    if statistic == "max":
        return float(daily.max())
    return float(np.percentile(daily, float(statistic[1:])))
