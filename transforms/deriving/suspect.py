"""Suspect changes: differences from the last published run that are more likely damage than news."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import pyarrow.parquet as pq

from transforms.common.findings import Finding, Place, counted, figure, refusal, some
from transforms.deriving import profile
from transforms.deriving.profile import Measure, Profile, comparable_profiles
from transforms.reading.workspace import Workspace

MAX_AGE_KEY = "refresh.max_age_days"  # the warning about a log that is too old points at this key, and no other does

_CHECK_THE_SOURCE = "Check that the source is whole, and in the same units as before."
_SUBJECTS = {
    profile.ROWS: "The number of rows",
    profile.LOG_PARCELS: "The number of parcels in the log",
    profile.PARCELS_A_DAY: "The number of parcels a day",
    profile.DEMAND: "The demand that is taken from the log",
    profile.WEIGHT_AS_LOGGED: "The mean weight of a parcel",
    profile.WEIGHT_BY_COMMODITY: "The mean weight of a parcel, going by its commodity,",
}


def has_moved(old: float | None, new: float | None, max_change: float) -> bool:
    """Whether a figure differs from the old one by more than that share of it, or only one of the two is empty."""
    if old is None or new is None:
        return (old is None) != (new is None)
    rounding = 1e-9 * abs(old)
    return abs(new - old) > max_change * abs(old) + rounding


def suspect_changes(workspace: Workspace, last_run: Path | None, today: date) -> list[Finding]:
    """A warning for each suspect change. The age of a log is checked even where there is no last run."""
    changes = list(_stale_log(workspace, today))
    if last_run is not None:
        before, now = comparable_profiles(last_run, workspace)
        for table in dict.fromkeys(measure.table for measure in before):
            changes += _changes_in(table, before, now, workspace)
        changes += _earlier_log(workspace, last_run)
    return changes


def fresh_until(workspace: Workspace, today: date) -> date | None:
    """The last day on which the log is not too old. None if the study sets no `max_age_days`."""
    max_age = workspace.study.refresh.max_age_days
    if max_age is None:
        return None
    last_day = _last_past_day(workspace, today)
    if last_day is None:
        remedy = "Give the demand as a log with a column `date`, or remove this key."
        raise refusal(workspace.study.document.place("refresh", "max_age_days"), "This needs a log with dates.", remedy)
    return min(last_day, date.max - timedelta(days=max_age)) + timedelta(days=max_age)


def _suspect(table: str, place: Place, message: str, remedy: str = _CHECK_THE_SOURCE) -> Finding:
    return Finding("warning", place, message, remedy, table, is_suspect=True)


def _place_of(workspace: Workspace, table: str) -> Place:
    parts = workspace.parts.get(table, [])
    return parts[0].place if len(parts) == 1 else Place(table)


def _last_past_day(workspace: Workspace, today: date) -> date | None:
    """The log's last day. One mistyped date in the future must not make a stalled log look fresh."""
    return _last_day(workspace, today + timedelta(days=1)) or _last_day(workspace)  # its zone may be ahead of UTC


def _last_day(workspace: Workspace, up_to: date = date.max) -> date | None:
    if "log_days" not in workspace.tables("inputs"):
        return None
    ((day,),) = workspace.database.execute("SELECT max(day) FROM inputs.log_days WHERE day <= ?", [up_to]).fetchall()
    return day if isinstance(day, date) else None


def _stale_log(workspace: Workspace, today: date) -> Iterator[Finding]:
    limit = fresh_until(workspace, today)
    if limit is not None and today > limit:
        max_age = workspace.study.refresh.max_age_days
        message = f"The log's last day is {_last_past_day(workspace, today)}, more than {max_age:g} days ago."
        place = workspace.study.document.place("refresh", "max_age_days")
        yield _suspect(
            "demand",
            place,
            message,
            "Check that its export still runs. This stays suspect until newer data arrives, or this key is raised.",
        )


def _earlier_log(workspace: Workspace, last_run: Path) -> Iterator[Finding]:
    stored = last_run / "inputs" / "log_days.parquet"
    now = _last_day(workspace)
    if now is None or not stored.exists():
        return
    with pq.ParquetFile(stored) as file:
        before = max(file.read(["day"])["day"].to_pylist())
    if now < before:
        message = f"The log's last day is {now}, and in the last run it was {before}."
        yield _suspect("demand", _place_of(workspace, "demand"), message, "Check that this is the newest export.")


def _changes_in(table: str, before: Profile, now: Profile, workspace: Workspace) -> Iterator[Finding]:
    """The suspect changes of one table. A total is not listed if the row count or its own rows explain it."""
    if Measure(table, "", profile.ROWS) not in now:
        yield _suspect(table, Place(), f"The table {table} is gone. The last run had it.", "Check that it is wanted.")
        return

    whole_table: dict[str, str] = {}
    by_column: dict[str, list[str]] = defaultdict(list)
    for measure, old in before.items():
        if measure.table != table or measure not in now:
            continue
        if table == "corrections" and (now[measure] or 0) > (old or 0):
            continue  # adding one is how a planner mends the data
        if has_moved(old, now[measure], workspace.study.refresh.max_change):
            movement = _movement(old, now[measure])
            if measure.key:
                by_column[measure.name].append(f"{movement} for {measure.key}")
            else:
                whole_table[measure.name] = movement
    if all(Measure(table, "", profile.WEIGHT_AS_LOGGED) in side for side in (before, now)):
        whole_table.pop(profile.WEIGHT_BY_COMMODITY, None)
    if profile.PARCELS_A_DAY in whole_table or profile.LOG_PARCELS in whole_table:
        whole_table.pop(profile.DEMAND, None)

    place = _place_of(workspace, table)
    for name, movement in whole_table.items():
        if name in _SUBJECTS:
            yield _suspect(table, place, f"{_SUBJECTS[name]} went {movement} since the last run.")
        elif profile.ROWS not in whole_table and name not in by_column:
            yield _suspect(table, place.at(column=name), f"The total went {movement} since the last run.")
    for name, movements in by_column.items():
        message = f"{counted(len(movements), 'figure')} moved since the last run: {some(movements, 3, joint='; ')}."
        yield _suspect(table, place.at(column=name), message)


def _movement(old: float | None, new: float | None) -> str:
    text = f"from {'empty' if old is None else figure(old)} to {'empty' if new is None else figure(new)}"
    if old and new is not None:
        text += f" ({new / old - 1:+,.1%})"
    return text
