"""Bring the hubs' fixed costs and capacities to the study's period, and refuse those that seem to be for another."""

from dataclasses import dataclass

from babel.numbers import list_currencies

from transforms.common.findings import Findings, Place, figure, quoted, setting, some
from transforms.reading.body import Part
from transforms.reading.vocabulary import PER, rates_in, time_named, times_in, words_of
from transforms.reading.workspace import Rows
from transforms.study.keys import Source
from transforms.study.study import Study

_COLUMNS = ("fixed_cost", "capacity")
_TIMES = ("year", "month", "week", "day", "hour")
_IN_A_YEAR = {"year": 1, "month": 12, "week": 52}
_PERIODS_A_YEAR = {"year": (1, 1), "month": (12, 12), "week": (48, 53), "day": (200, 366)}  # the least and the most
_USUAL_TIME = {"fixed_cost": "year", "capacity": "hour"}  # to suggest, where a header is not understood
_QUARTERS = ("quarter", "quartal", "trimest", "kwarta", "kvartal", "квартал")  # which `per` has no value for
_OWN_WORDS = {"fixed", "cost", "costs", "fixedcost", "capacity", "period"}
_HARMLESS_WORDS = {*_OWN_WORDS, "hub", "site", "depot", "level", "parcels", "pieces", "euro", "euros", "rent", "in"}


@dataclass(frozen=True)
class _Doubt:
    """Words that may give a column another time than the study's period."""

    place: Place
    reason: str
    times: set[str]  # that they may mean; empty if they are not understood


def to_study_period(hubs: Rows, study: Study, source: Source, findings: Findings) -> None:
    """Convert the columns that `per` names, in place, and check what the file says about the others."""
    doubts = {}
    for column in _COLUMNS:
        time = _stated(source).get(column)
        if time is not None:
            _convert(hubs, column, time, study, findings)
        elif hubs.frame[column].notna().any():
            found = (_doubt_in_header(part, column, study, findings) for part in hubs.parts)
            if doubt := next(filter(None, found), None):
                doubts[column] = doubt
    if not doubts and not source.per:
        doubts = _doubt_in_remarks(hubs, study)
    if doubts:
        _report(doubts, study, source, findings)


def _stated(source: Source) -> dict[str, str]:
    return {str(column): str(time) for column, time in source.per.items()}


def period_of(study: Study) -> str | None:
    """Return which length of time the study's period is, by its label or else by its other keys, if that is clear."""
    words = words_of(study.period)
    if words:
        if len(words) == 1 and words[0] in _TIMES:
            return words[0]
        times = (time_named(words[0]) if len(words) == 1 else set()) or times_in(study.period)
        if len(times) == 1:
            return min(times)
    if study.sources.get("demand", Source()).per_day:
        return "day"
    count = study.periods.periods_per_year or 0
    return next((time for time, (least, most) in _PERIODS_A_YEAR.items() if least <= count <= most), None)


def _convert(hubs: Rows, column: str, time: str, study: Study, findings: Findings) -> None:
    place = study.document.place("tables", "hubs", "per", column)
    if time == "period":
        return
    if time == "day":
        if period_of(study) != "day":
            state = f"is {quoted(study.period)}" if study.period else "is not known to be a day"
            remedy = "If it is a day, write `period: day`. If not, give the figures for the period, or for a year."
            findings.error(place, f"{column} is given for a day, but the study's period {state}.", remedy)
        return

    if time == "hour":
        factor = study.periods.hours_per_period
        lacking = "for how many hours a hub sorts in a period"
    else:
        count = study.periods.periods_per_year
        factor = _IN_A_YEAR[time] / count if count else None
        lacking = "how many periods a year has"
    if factor is None:
        message = f"{column} is given per {time}, but the study does not say {lacking}."
        findings.error(place, message, f"Add a line such as {_example_key(time)} at the top level of study.yaml.")
        return
    hubs.frame[column] *= factor
    change = f"Multiplied {column} by {figure(factor)}" if factor >= 1 else f"Divided {column} by {figure(1 / factor)}"
    findings.choice(place, f"{change}, to bring it from one {time} to one {study.period or 'period'}.")


def _example_key(time: str) -> str:
    return "`hours_per_period: 8`" if time == "hour" else "`periods_per_year: 250`"


def _doubt_in_header(part: Part, column: str, study: Study, findings: Findings) -> _Doubt | None:
    """Judge a column's header. One that raises no doubt, but is in the file's own words, is noted as a choice."""
    labels = part.headings.get(column, [])
    if all(word in _OWN_WORDS for label in labels for word in words_of(label)):
        return None
    title = part.headers[column]
    place = part.place.at(column=title)
    times = {time for label in labels for time in times_in(label)}
    if other_times := times - {period_of(study)}:
        return _Doubt(place, f"The header {quoted(title)} gives {column} per {_either(other_times)}", other_times)
    if unread := [word for label in labels for word in _unread_divisors(label, study)]:
        reason = f"The header {quoted(title)} may give {column} per {quoted(' '.join(unread))}, which is not understood"
        return _Doubt(place, reason, set())
    if not times:
        message = f"Took {quoted(title)} as the {column} of one {study.period or 'period'}."
        findings.choice(place, message, "`per` changes that.", settled_by=f"per: {{{column}: period}}")
    return None


def _unread_divisors(label: str, study: Study) -> list[str]:
    """List what follows each slash or word for "per" in a label, unless it is a time or cannot change the figure.

    Any word for a quarter of a year is listed too.
    """
    divisors: list[list[str]] = []
    for word in words_of(label):
        if word in PER:
            divisors.append([])
        elif divisors:
            divisors[-1].append(word)
    has_quarters = any(word.startswith(_QUARTERS) for word in words_of(study.period))
    harmless = {*_HARMLESS_WORDS, *words_of(study.period), *words_of(study.currency)}
    harmless |= {code.lower() for code in list_currencies()}
    unread = [word for word in words_of(label) if word.startswith(_QUARTERS) and not has_quarters]
    for words in divisors:
        if words and words[0] not in harmless and not times_in(" ".join(["per", *words])):
            unread += words
    return list(dict.fromkeys(unread))


def _doubt_in_remarks(hubs: Rows, study: Study) -> dict[str, _Doubt]:
    """Look for another time in the titles, the notes and the columns that have one value."""
    for remark in (remark for part in hubs.parts for remark in part.remarks):
        times = rates_in(remark.text)
        if remark.kind in ("column", "unit") and len(words_of(remark.text)) == 1:
            times |= times_in(remark.text)
        if other_times := times - {period_of(study)}:
            column = "capacity" if other_times == {"hour"} else "fixed_cost"
            reason = f"{quoted(remark.text)} may mean that {column} is per {_either(other_times)}"
            return {column: _Doubt(remark.place, reason, other_times)}
    return {}


def _either(times: set[str]) -> str:
    return " or ".join(time for time in _TIMES if time in times)


def _report(doubts: dict[str, _Doubt], study: Study, source: Source, findings: Findings) -> None:
    """Give one message for all doubts, with the whole line that settles them.

    It is only a warning if the study says nothing of its period, and that may well be the time that the file names.
    """
    likely = {}
    for column, doubt in doubts.items():
        usual = _USUAL_TIME[column]
        likely[column] = usual if usual in doubt.times or not doubt.times else min(doubt.times)
    stated = _stated(source)
    converting = _line(stated | likely)
    as_they_are = _line(stated | dict.fromkeys(doubts, "period"))
    needed = {
        _example_key(time)
        for time in likely.values()
        if time != "day" and not (study.periods.hours_per_period if time == "hour" else study.periods.periods_per_year)
    }
    remedy = f"To convert, give {setting('hubs', converting)}"
    if needed:
        remedy += f", and at the top level {some(sorted(needed, reverse=True), joint=' and ')} or your own figures"
    remedy += f". If the figures are for one period already, give `{as_they_are}`."

    reasons = ". ".join(doubt.reason for doubt in doubts.values())
    place = next(iter(doubts.values())).place
    period = study.period or period_of(study)
    named = [doubt.times for doubt in doubts.values()]
    may_be_the_period = all(named) and len(set().union(*named)) == 1 and named[0] != {"hour"}
    if period or study.periods.periods_per_year or not may_be_the_period:
        whose = f"one {period}" if period else "one period"
        findings.error(place, f"{reasons}. The study needs figures for {whose}.", remedy)
    else:
        message = f"{reasons}. The study names no `period`, so its demand is taken to be for that time too."
        findings.warning(place, message, remedy)


def _line(times: dict[str, str]) -> str:
    entries = ", ".join(f"{column}: {time}" for column, time in times.items())
    return f"per: {{{entries}}}"
