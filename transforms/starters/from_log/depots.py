"""A carrier's sheet of depots, whose headers may be in any language."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from transforms.common.findings import Findings, Place, counted, quoted, refusal
from transforms.common.schema import TABLES
from transforms.places.countries import Country, all_countries, is_region
from transforms.places.ends import End, Location
from transforms.places.locating import locate
from transforms.places.postcodes import Postcodes
from transforms.reading.body import is_total
from transforms.reading.files import files_of, grids_of
from transforms.reading.grid import Grid
from transforms.reading.vocabulary import multiple_in, rates_in, times_in
from transforms.starters.from_log import header_words
from transforms.starters.from_log.encodings import decoded_by_towns
from transforms.starters.from_log.sample import SampleColumn, columns_of
from transforms.study.keys import Source

_NAME_WORDS = r"name|nazwa|nom\b|nombre|nome|naam|depot|dépôt|facility|branch|oddział|standort|site|şube|назван|نام"
_CENTRAL_WORDS = r"hub|[cz]entr|sort|main|haupt|\btri\b|merkez|مرکز|сорт"
_RENT_WORDS = r"rent|lease|fixed|cost|miete|kosten|czynsz|koszt|loyer|coût|alquiler|affitto|huur|kira|аренд|اجاره"
_CAPACITY_WORDS = r"capac|kapa[zs]|throughput|durchsatz|leistung|wydajno|przepusto|мощност|ظرفیت"
_HOURS_WORDS = r"\bhrs\b|\bstd\b|stunden|godz"  # the short forms and compounds that `times_in` does not know
_OTHER_UNITS = r"\btsd|\btys\b|\bk ?(€|eur|usd|\$)|\bteur\b|000|\bmio\b|\bmln\b|m²|m2|sq|pal+et"
_CURRENCY_SIGNS = {"€": "EUR", "£": "GBP", "₺": "TRY", "zł": "PLN"}
_CLOSED = r"closed|geschlossen|fermé|cerrad|chius|zamknięt|kapalı|закрыт"
_STREET = r"\b(road|rd|street|lane|avenue|ave|way|drive|rue|via|calle|ul)\b|stra(ß|ss)e|weg\b"
_USUAL_HOURS = 8
_LEAST_LOCATED = 0.5  # of a column's cells, for it to be taken as the depots' places


@dataclass(frozen=True, eq=False)
class Depots:
    """Today's depots. `frame` has name, lat, lon and is_central, and capacity and rent for a day, which may be NaN."""

    frame: pd.DataFrame
    currency: str = ""  # of the rents
    remarks: list[str] = field(default_factory=list)  # what was taken as what
    assumptions: list[str] = field(default_factory=list)


def read_depots(
    path: Path, country: Country, postcodes: Postcodes | None, days_per_year: int, findings: Findings
) -> Depots:
    """Read the sheet. Only the depots' places are needed; their kinds, rents and capacities are taken if they show."""
    if not path.is_file():
        raise refusal(Place("--depots"), f"There is no file {quoted(path)}.", "Check its path.")
    file = next(files_of({path: path.name}, Source(), findings))

    def read_first_sheet(encoding: str | None) -> Grid:
        return next(grids_of(file, TABLES["nodes"], Source(sheet="*", encoding=encoding), findings))

    grid, _ = decoded_by_towns(read_first_sheet, country)
    columns = _without_notes(columns_of(grid.without_blanks()))
    cells = pd.concat([column.cells for column in columns], axis=1)
    is_closed = cells.apply(lambda texts: texts.str.fullmatch(rf"(?:{_CLOSED})\w?", case=False)).any(axis=1)
    sheet = _Sheet(_in_rows(columns, ~is_closed), grid.place, country)
    if is_closed.any():
        sheet.remarks.append(f"Left out {counted(int(is_closed.sum()), 'closed depot')}.")
    points = sheet.points(country, postcodes)
    frame = pd.DataFrame(points, columns=["lat", "lon"])
    frame["name"] = sheet.names()
    frame["is_central"] = sheet.central_flags()
    frame["capacity"] = sheet.capacities()
    frame["rent"], currency = sheet.rents(days_per_year, country)
    return Depots(frame, currency, sheet.remarks, sheet.assumptions)


def _without_notes(columns: list[SampleColumn]) -> list[SampleColumn]:
    """Leave out the rows of totals and of units, and the rows with a lone cell where the others have several."""
    cells = pd.concat([column.cells for column in columns], axis=1)
    filled = (cells != "").sum(axis=1)
    is_depot = ~cells.iloc[:, :2].map(is_total).any(axis=1) & ((filled > 1) | (filled.max() == 1))
    is_depot &= ~cells.apply(lambda texts: texts.str.fullmatch(r"|[(\[].*[)\]]")).all(axis=1)
    return _in_rows(columns, is_depot)


def _in_rows(columns: list[SampleColumn], is_kept: pd.Series) -> list[SampleColumn]:
    kept = [SampleColumn(column.position, column.title, column.name, column.cells[is_kept]) for column in columns]
    return [column for column in kept if len(column.filled)]


class _Sheet:
    """The columns of a sheet of depots, and what has been made of them."""

    def __init__(self, columns: list[SampleColumn], place: Place, country: Country) -> None:
        if not columns:
            raise refusal(place, "No depot is listed.", "Give each depot a row.")
        self.remarks: list[str] = []
        self.assumptions: list[str] = []
        self._place = place
        self._rows = list(columns[0].cells.index)
        self._columns = columns
        self._figures = [column for column in columns if column.is_numeric]
        self._texts = [column for column in columns if not column.is_numeric]
        self._regions = [column for column in self._texts if column.share(lambda text: is_region(text, country)) == 1]

    def points(self, country: Country, postcodes: Postcodes | None) -> list[tuple[float, float]]:
        """Locate each depot: by coordinates, else by a postcode, else by the town in its address or in its name."""
        lat = self._figure_column(header_words.LAT)
        lon = self._figure_column(header_words.LON)
        attempts: list[tuple[SampleColumn, list[Location]]] = []
        if lat and lon:
            given = zip(lat.numbers, lon.numbers, strict=True)
            found = [Location(y, x, "coordinates") if abs(y) <= 90 and abs(x) <= 180 else Location() for y, x in given]
            attempts.append((lat, found))
        by_text = [
            (column, _locate_addresses(self._with_region(column), country, postcodes))
            for column in self._columns
            if column not in (lat, lon) and not column.says(f"{_RENT_WORDS}|{_CAPACITY_WORDS}")
        ]
        by_text = [(column, found) for column, found in by_text if _located_share(found) >= _LEAST_LOCATED]
        # A postcode is the most exact. An address beats a name, which is often that of the city nearby.
        by_text.sort(key=lambda attempt: (-_located_share(attempt[1], "postcode"), -attempt[0].cells.str.len().mean()))
        attempts += by_text

        points = []
        used: dict[str, int] = {}
        for position, row in enumerate(self._rows):
            located = [(column, found[position]) for column, found in attempts if found[position].found_by]
            if not located:
                doubts = [f" {quoted(column.cells[row])} {found[position].doubt}." for column, found in by_text]
                remedy = "Add the columns lat and lon to the sheet, or a postcode and --postcodes."
                raise refusal(self._place.at(row), f"This depot cannot be located.{''.join(doubts[:1])}", remedy)
            column, location = located[0]
            used[column.title] = used.get(column.title, 0) + 1
            points.append((location.lat, location.lon))
        self.remarks.append("Located " + " and ".join(f"{n} by {quoted(title)}" for title, n in used.items()) + ".")
        return points

    def _with_region(self, column: SampleColumn) -> list[str]:
        """Return a column's cells, each followed by its depot's region if another column has that."""
        regions = [other for other in self._regions if other is not column]
        if not regions or column.is_numeric:
            return list(column.cells)
        return list(column.cells + ", " + regions[0].cells)

    def names(self) -> list[str]:
        """Take the names from a column with a different text in each row, and number the depots if there is none."""
        unique = [column for column in self._texts if column.filled.nunique() == len(self._rows)]
        if not unique:
            return [f"Depot {number}" for number in range(1, len(self._rows) + 1)]

        def merit(column: SampleColumn) -> tuple[bool, ...]:
            is_plain = column.share(lambda text: re.search(r"\d", text)) < 0.5
            is_code = column.share(str.isupper) > 0.5 and column.cells.str.len().max() <= 5
            return is_plain and not is_code, column.says(_NAME_WORDS), column not in self._regions, is_plain

        return list(max(unique, key=merit).cells)

    def central_flags(self) -> list[bool]:
        """Flag the central hubs: the few rows in which a column of kinds, or else the name, says so."""
        for column in sorted(self._texts, key=lambda column: column.filled.nunique()):
            flags = column.cells.str.contains(_CENTRAL_WORDS, case=False)
            if 0 < flags.sum() <= len(flags) / 2 and not column.cells.str.contains(r"\d{3}").any():
                example = column.cells[flags].iloc[0]
                self.remarks.append(f"Took {quoted(example)} in {quoted(column.title)} to mean a central hub.")
                return list(flags)
        return [False] * len(self._rows)

    def capacities(self) -> pd.Series:
        """Return the parcels that each depot can sort in a day."""
        hourly = (column for column in self._figures if "hour" in rates_in(column.title) and not _currency_in(column))
        column = self._figure_column(_CAPACITY_WORDS) or next(hourly, None)
        if column is None or not self._is_plain(column):
            return pd.Series(np.nan, range(len(self._rows)))
        if "hour" not in times_in(column.title):
            self.remarks.append(f"Took {quoted(column.title)} as parcels a day.")
            return pd.Series(column.amounts)
        with_hours = [other for other in self._figures if other is not column and _speaks_of_hours(other)]
        hours = next((other for other in with_hours if np.nanmax(other.numbers) <= 24), None)
        if hours is None:
            self.remarks.append(f"Took {quoted(column.title)} as parcels an hour.")
            self.assumptions.append(f"Each depot sorts for {_USUAL_HOURS} hours a day.")
            return pd.Series(column.amounts * _USUAL_HOURS)
        self.remarks.append(f"Took {quoted(column.title)} times {quoted(hours.title)} as parcels a day.")
        return pd.Series(column.amounts * hours.numbers)

    def rents(self, days_per_year: int, country: Country) -> tuple[pd.Series, str]:
        """Return what each depot costs on a working day, and the currency."""
        column = self._figure_column(_RENT_WORDS) or next(filter(_currency_in, self._figures), None)
        if column is None or not self._is_plain(column):
            return pd.Series(np.nan, range(len(self._rows))), ""
        days_in = {"year": days_per_year, "month": days_per_year / 12, "week": days_per_year / 52, "day": 1}
        period = next((time for time in days_in if time in times_in(column.title)), "year")
        currency = _currency_in(column) or country.currency
        self.remarks.append(f"Took {quoted(column.title)} as the rent for a {period}.")
        self.assumptions.append(f"{quoted(column.title)} is all that a depot costs for a {period}, in {currency}.")
        return pd.Series(column.amounts / days_in[period]), currency

    def _figure_column(self, words: str) -> SampleColumn | None:
        return next((column for column in self._figures if column.says(words)), None)

    def _is_plain(self, column: SampleColumn) -> bool:
        """Tell whether a column's figures can be taken as they stand, and say so if they cannot."""
        if multiple_in(column.title) or column.says(_OTHER_UNITS):
            self.remarks.append(f"Did not use {quoted(column.title)}, whose unit is not plain money or parcels.")
            return False
        return True


def _speaks_of_hours(column: SampleColumn) -> bool:
    return "hour" in times_in(column.title) or column.says(_HOURS_WORDS)


def _currency_in(column: SampleColumn) -> str:
    codes = {country.currency for country in all_countries().values()}
    named = [word for word in re.findall(r"\b[A-Z]{3}\b", column.words) if word in codes and not column.title.isupper()]
    signs = [code for sign, code in _CURRENCY_SIGNS.items() if sign in column.title + column.filled.iloc[0]]
    return next(iter(named + signs), "")


def _located_share(locations: list[Location], method: str = "") -> float:
    found = [location for location in locations if location.found_by and method in ("", location.found_by)]
    return len(found) / len(locations)


def _locate_addresses(addresses: list[str], country: Country, postcodes: Postcodes | None) -> list[Location]:
    """Locate each text by the first of its readings that is found."""
    readings = [_readings(address, country) for address in addresses]
    ends = list(dict.fromkeys(end for own in readings for end in own))
    found = dict(zip(ends, locate(ends, country, postcodes), strict=True))
    locations = []
    for own in readings:
        tried = [found[end] for end in own] or [Location(doubt="names no place")]
        locations.append(next((location for location in tried if location.found_by), tried[0]))
    return locations


def _readings(address: str, country: Country) -> list[End]:
    """List the ways to read an address as a postcode, a town and a region, the likeliest first.

    The last postcode in it is taken. The town is in one of the last parts between commas, and is never the street.
    """
    words = re.split(r"[\s,;]+", address)
    spans = [" ".join(words[start : start + length]) for start in range(len(words)) for length in (1, 2)]
    codes = [span for span in spans if country.has_postcode(span)]
    code = codes[-1] if codes else ""
    if not code and address.isdigit():
        return [End(address)]  # a spreadsheet may have dropped its zero
    parts = [part.replace(code, "").strip() for part in re.split(r"[,;\n]", address)]
    names = [part for part in parts if part and not re.search(rf"\d|{_STREET}", part, re.IGNORECASE)][-3:]
    readings = [End(code, town, region) for town, region in pairwise(names) if is_region(region, country)]
    if not readings:
        readings = [End(code, town) for town in reversed(names)]
    if code:
        readings.append(End(code))
    if len(parts) == 1 and not code:  # a name such as "Hub Leipzig" or "Berlin Nord"
        readings += [End(town=word) for word in words if len(word) > 3 and word.isalpha() and len(words) > 1]
    return readings
