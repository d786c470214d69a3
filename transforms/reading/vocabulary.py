"""The words for thousands and millions, and for lengths of time, in the languages that files come in.

Most are from Unicode's locale data (CLDR), by way of Babel. Loading that takes a moment, so it waits until there is a
word to look up.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache
from itertools import product

from babel.numbers import format_compact_decimal
from babel.units import format_unit

from transforms.common.names import fold

_LANGUAGES = (
    "ar", "bg", "cs", "da", "de", "el", "en", "es", "et", "fa", "fi", "fr", "he", "hi", "hr", "hu", "id", "it", "ja",
    "ko", "lt", "lv", "nb", "nl", "pl", "pt", "ro", "ru", "sk", "sl", "sr", "sv", "th", "tr", "uk", "vi", "zh",
)  # fmt: skip
_COUNTS = (1, 2, 5)  # between them, these bring out a noun's plural forms
_ALSO_NAMES = {"mie", "mila", "mill"}  # of places, far more often than of multiples
_SHORTEST_MULTIPLE_STEM = 5  # a word this long counts with any ending
_SHORTEST_TIME_STEM = 4  # in ASCII, where many languages share short words
_IDEOGRAPHS = {
    "年": "year",
    "月": "month",
    "周": "week",
    "週": "week",
    "日": "day",
    "天": "day",
    "时": "hour",
    "時": "hour",
}
# CLDR has nouns alone. These are the starts of the adjectives that do not start with their noun, or with a long one.
_TIME_ADJECTIVES = {
    "year": "yearly annu anual jährl jaehrl årl års yıllık roczn ročn éves ежегод годов річн ετήσι سنوی 연간",
    "month": "monthly mensu mensil mensal miesięczn měsíčn mesačn havi aylık lunar ежемес місячн μηνια 월간",
    "week": "weekly hebdo wöchentl wekelijk tygodniow týdenn heti еженедел",
    "day": "daily nightly täglich dagl dagelijk dzienn dobow denn diari diári quotidien giornalier napi ежеднев суточн",
    "hour": "hourly stündl orari",
}
# These count only after a slash or a word for "per", as short nouns do.
_TIME_ABBREVIATIONS = {
    "year": "a y yr j",
    "month": "mo mon mth mtl mnd mies mc мес",
    "week": "w wk",
    "day": "d night nacht nuit dobę doba сутки workday arbeitstag werktag",
    "hour": "h hr std godz hod ч u",
}
_WHOLE_ABBREVIATIONS = {"year": r"p\.? ?a", "month": "pcm|mtl", "day": "ppd", "hour": "pph|uph"}
# What follows one of these is what a figure is divided by.
PER = {"/", "per", "pro", "par", "por", "je", "pr", "na", "za", "al", "pe", "на", "за", "ανά", "प्रति", "لکل", "每"}
# These may mean "per" before a time, and mean other things elsewhere.
_MAY_BE_PER = {"a", "each", "all", "alla", "am", "im", "om", "i", "в", "در", "فی"}


def words_of(text: str) -> list[str]:
    """Split a text into folded words and slashes, also where words are joined as in RentPerYear. Digits are dropped."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    letters = "".join(sign if sign == "/" or unicodedata.category(sign)[0] in "LM" else " " for sign in text)
    return list(filter(None, map(fold, re.sub("([/每])", r" \1 ", letters).split())))


def multiple_in(text: str) -> tuple[str, float] | None:
    """Return the first word for thousands or millions in a text, with its factor. The factor is 0 if it is unclear."""
    for word in words_of(text):
        stems = [word, *(word[:length] for length in range(len(word) - 1, _SHORTEST_MULTIPLE_STEM - 1, -1))]
        for stem in stems:
            factors = _multiples().get(stem)
            if factors and (stem != "mille" or word == stem):  # which also starts Miller and millennium
                return word, min(factors) if len(factors) == 1 else 0.0
    return None


@cache
def _multiples() -> dict[str, set[float]]:
    factors: dict[str, set[float]] = defaultdict(set, ths={1e3}, hundreds={100})  # THS is Eurostat's code
    for language in _LANGUAGES:
        for number in (count * power for count in _COUNTS for power in (1000, 1_000_000)):
            for text in (
                format_compact_decimal(number, format_type=form, locale=language) for form in ("long", "short")
            ):
                digits = re.search(r"\d+", text)
                for word in words_of(text):
                    if len(word) > 2 and word not in _ALSO_NAMES:
                        factors[word].add(number / int(digits[0]) if digits else number)
    return dict(factors)


def times_in(text: str) -> set[str]:
    """Return the lengths of time that a short label may speak of, among year, month, week, day and hour."""
    times = rates_in(text) | {time for sign, time in _IDEOGRAPHS.items() if re.search(rf"(?<!\d){sign}", text)}
    for word in words_of(text):
        # Compounds and most adjectives start with the noun, as Jahresmiete and yıllık do.
        shortest = _SHORTEST_TIME_STEM if word.isascii() else _SHORTEST_TIME_STEM - 1
        stems = (word[:length] for length in range(len(word), shortest - 1, -1))
        noun = next((stem for stem in stems if stem in _time_nouns() and stem != "time"), None)  # Danish for hour
        if noun:
            times |= _time_nouns()[noun]
        elif word == "day":
            times.add("day")
    return times


def rates_in(text: str) -> set[str]:
    """Return the lengths of time that a text gives something for, as in "per year", "/h" and "monthly"."""
    times = {time for time, form in _WHOLE_ABBREVIATIONS.items() if re.search(rf"(?i)\b(?:{form})\b", text)}
    words = words_of(text)
    for before, word in zip(["", *words], words, strict=False):
        for time, adjectives in _TIME_ADJECTIVES.items():
            if word.startswith(tuple(map(fold, adjectives.split()))):
                times.add(time)
        if before in PER:
            times |= time_named(word)
        elif before in _MAY_BE_PER and word != "time":
            times |= _time_nouns().get(word.removeprefix("ال"), set())
    return times


def time_named(word: str) -> set[str]:
    """Return the lengths of time for which a folded word is a noun or an abbreviation, in any language."""
    abbreviated = {time for time, forms in _TIME_ABBREVIATIONS.items() if word in forms.split()}
    return abbreviated or _time_nouns().get(word, set())


def names_minutes_or_seconds(text: str) -> bool:
    """Tell whether a label has a word for minutes or seconds, which most languages use for angles too."""
    return not _minutes_and_seconds().isdisjoint(words_of(text))


@cache
def _minutes_and_seconds() -> set[str]:
    words = {"m", "s", "mins", "secs"}
    for language, unit, count in product(_LANGUAGES, ("duration-minute", "duration-second"), _COUNTS):
        words.update(words_of(format_unit(count, unit, "long", locale=language)))
        words.update(words_of(format_unit(count, unit, "short", locale=language)))
    return words


@cache
def _time_nouns() -> dict[str, set[str]]:
    nouns = defaultdict(set)
    for language in _LANGUAGES:
        for time in _TIME_ADJECTIVES:
            for count in _COUNTS:
                for word in words_of(format_unit(count, f"duration-{time}", locale=language)):
                    nouns[word].add(time)
    return dict(nouns)
