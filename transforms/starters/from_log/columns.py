"""Telling the columns of a log by what they hold. A header only decides between columns that hold the same."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from transforms.common.findings import InputError, Place, quoted, refusal, some
from transforms.common.names import fold_header, suggest
from transforms.common.schema import ENDS
from transforms.common.shell import for_the_shell
from transforms.places.countries import Country, find_country, is_region
from transforms.places.gazetteer import gazetteer_of
from transforms.places.geometry import nearest_of
from transforms.places.postcodes import Postcodes
from transforms.places.spelling import postcode_key
from transforms.reading.dates import ORDERS, TIME_OF_DAY, NoDate, days_of
from transforms.reading.direction import end_named
from transforms.reading.grid import letter
from transforms.reading.weights import unit_named, units_in
from transforms.starters.from_log import header_words as words
from transforms.starters.from_log.sample import SampleColumn

_MOST_CATEGORIES = 30
_MOST_SERVICES = 4
_NEAR_A_TOWN_KM = 40
_SERIAL_DAYS = (36_526, 55_000)  # a spreadsheet's numbers for the years 2000 to 2050


class ColumnGuesser:
    """Works out the keys of `tables: demand:` for a log. `given` has the user's own, which always win."""

    def __init__(
        self,
        columns: list[SampleColumn],
        given: Mapping[str, Any],
        country: Country,
        postcodes: Postcodes | None,
        place: Place,
    ) -> None:
        self.remarks: list[str] = []  # for the user, about what was taken on weak evidence
        self._columns = columns
        self._given = given
        self._country = country
        self._postcodes = postcodes
        self._place = place
        self._taken = {ours: self._named(theirs) for ours, theirs in given.get("columns", {}).items() if theirs}
        self._settled = {*given.get("columns", {}), *given.get("values", {})}
        self._is_reversed = False  # whether the destination's columns come before the origin's

    def keys(self) -> dict[str, Any]:
        """Return the keys. Raises InputError, with the flag that settles it, where the columns cannot be told."""
        self._find_date()
        self._find_ends()
        keys = self._find_weight()
        self._find_count()
        self._find_service()
        keys["columns"] = {ours: column.name for ours, column in self._taken.items()}
        keys["combine"] = "sum" if "parcels" in self._taken else "count"
        if "where" not in self._given:
            keys |= self._without_cancelled()
        return keys

    @property
    def unused(self) -> list[SampleColumn]:
        """The filled columns that have not been taken."""
        return [column for column in self._columns if column not in self._taken.values() and len(column.filled)]

    def _named(self, theirs: str) -> SampleColumn:
        for spelling_of in (lambda column: column.title, lambda column: letter(column.position)):
            for column in self._columns:
                if spelling_of(column) == theirs:
                    return column
        for column in self._columns:
            if fold_header(column.title) == fold_header(theirs):
                return column
        titles = [column.title for column in self._columns]
        raise refusal(Place("--column"), f"The log has no column {quoted(theirs)}.", suggest(theirs, titles))

    def _undecided(self, ours: str, candidates: list[SampleColumn], otherwise: str = "") -> InputError:
        titles = some([quoted(column.title) for column in candidates], joint=" or ")
        flags = [_column_flag(ours, column) for column in candidates[:3]]
        return refusal(self._place, f"The column {ours} may be {titles}.", f"Add {' or '.join(flags)}{otherwise}.")

    # The date

    def _find_date(self) -> None:
        if "date" in self._settled:
            return
        dated = [column for column in self.unused if self._holds_dates(column)]
        if dated:
            most_filled = max(len(column.filled) for column in dated)
            full = [column for column in dated if len(column.filled) >= 0.95 * most_filled]
            self._taken["date"] = min(full, key=_mean_day)  # a parcel enters the network on its earliest date

    def _holds_dates(self, column: SampleColumn) -> bool:
        if column.is_numeric and np.nanmax(column.numbers) < 100_000:  # days in a spreadsheet, or else postcodes
            first, last = np.nanmin(column.numbers), np.nanmax(column.numbers)
            is_recent = _SERIAL_DAYS[0] <= first <= last <= min(_SERIAL_DAYS[1], first + 1500)
            return bool(is_recent) and end_named(column.words) is None and not self._is_listed_postcode(column)
        days = column.filled.str.replace(TIME_OF_DAY, r"\1\2", regex=True)
        return SampleColumn(column.position, "", "", days).share(_meanings) >= 0.9

    # The ends

    def _find_ends(self) -> None:
        self._find_coordinates()
        addresses = [column for column in self.unused if not column.says(words.BILLING)]
        codes = [column for column in addresses if self._holds_postcodes(column)]
        names = [column for column in addresses if column not in codes and not column.is_numeric]
        countries = [column for column in names if column.share(self._is_home_country) >= 0.5]
        towns = [column for column in names if column not in countries and column.share(self._is_town) >= 0.5]
        regions = [column for column in names if column not in countries and column.share(self._is_region) >= 0.8]
        capitals = [column for column in towns if column in regions]  # provinces may be named after them
        towns = [column for column in towns if column not in regions]
        if capitals and all(column.share(self._is_town) < 0.9 for column in towns):
            towns = capitals
        regions = [column for column in regions if column not in towns]

        has_coordinates = all(f"{end}_lat" in self._taken for end in ENDS)
        can_use_codes = self._postcodes is not None or bool(towns)
        if codes and not can_use_codes and not has_coordinates:
            message = f"{quoted(codes[0].title)} holds postcodes, and no column has the names of towns."
            remedy = f"Add --postcodes {self._country.code}.zip, which is at download.geonames.org/export/zip."
            raise refusal(self._place, message, remedy)
        if can_use_codes:
            self._assign(codes, "", is_vital=self._postcodes is not None and not towns and not has_coordinates)
        has_labels = any(end in self._taken for end in ENDS)
        self._assign(towns, "_town" if has_labels else "", is_vital=not has_coordinates and not self._is_coded())
        self._assign(regions, "_region", is_vital=False)
        self._assign(countries, "_country", is_vital=False)
        for end in ENDS:
            if not any(end + part in (*self._taken, *self._settled) for part in ("", "_town", "_lat")):
                titles = some([quoted(column.title) for column in self.unused], 12)
                message = f"No column seems to hold the {end}s, as towns or postcodes of {self._country.name}."
                one_place = for_the_shell(f"values={{{end}: TOWN}}")
                remedy = (
                    f"Name one of {titles} with --column {end}=HEADER. If all rows have one, add --key {one_place}."
                )
                raise refusal(self._place, message, remedy)

    def _is_coded(self) -> bool:
        return self._postcodes is not None and all(end in (*self._taken, *self._settled) for end in ENDS)

    def _assign(self, candidates: list[SampleColumn], part: str, is_vital: bool) -> None:
        """Share some columns of one kind between the two ends: by their headers, or else by their order.

        Where that fails, a part that `is_vital` is asked about, and any other is done without.
        """
        wanted = [end for end in ENDS if end + part not in self._settled and end not in self._given.get("values", {})]
        candidates = [column for column in candidates if column in self.unused]
        by_end = {end: [column for column in candidates if _end_of(column) == end] for end in (*ENDS, None)}
        for end in list(wanted):
            if part in ("_town", "_region") and (first := self._taken.get(f"{end}_town") or self._taken.get(end)):
                self._assign_beside(first, end + part, by_end[end] or by_end[None])
                wanted.remove(end)
            else:
                by_end[end] = [column for column in by_end[end] if column.says(words.TOWN)] or by_end[end]
        by_end[None] = [column for column in by_end[None] if column in self.unused]
        for end in list(wanted):
            if len(by_end[end]) == 1:
                self._taken[end + part] = by_end[end][0]
                wanted.remove(end)
        unnamed = by_end[None]
        if wanted and len(unnamed) == len(wanted) and not any(by_end[end] for end in wanted):
            is_first_pair = len(wanted) == 2 and not any(name.startswith(ENDS) for name in self._taken)
            for end, column in zip(wanted[::-1] if self._is_reversed else wanted, unnamed, strict=True):
                self._taken[end + part] = column
            if is_first_pair:
                self.remarks.append(f"{quoted(unnamed[0].title)} is taken as the origin only because it comes first.")
        elif is_vital:
            for end in wanted:
                if by_end[end] or unnamed:
                    one_place = for_the_shell(f"values={{{end}: TOWN}}")
                    raise self._undecided(end + part, by_end[end] or unnamed, f", or --key {one_place}")
        if all(end + part in self._taken for end in ENDS):
            self._is_reversed = self._taken[f"origin{part}"].position > self._taken[f"destination{part}"].position

    def _assign_beside(self, first: SampleColumn, ours: str, candidates: list[SampleColumn]) -> None:
        """Take the town of an end's postcode, or the region of its town: the nearest column that follows from it."""
        if ours.endswith("_town") and first.share(lambda text: re.search(r"\d", text)) < 0.5:
            return  # the end is given by its town already
        following = [column for column in candidates if column in self.unused and _follows_from(first, column)]
        if following:
            self._taken[ours] = min(
                following, key=lambda column: (abs(column.position - first.position), -column.position)
            )

    def _find_coordinates(self) -> None:
        """Take the pairs of columns whose figures, as latitude and longitude, lie near the country's towns."""
        decimals = [column for column in self.unused if column.is_numeric and not column.is_whole]
        lats = [column for column in decimals if column.says(words.LAT)]
        lons = [column for column in decimals if column.says(words.LON)]
        if not lats or len(lats) != len(lons):
            lats, lons = [], []
            for first, second in pairwise(decimals):
                if second.position == first.position + 1 and first not in (*lats, *lons):
                    km = {pair: self._km_to_towns(*pair) for pair in ((first, second), (second, first))}
                    lat, lon = min(km, key=km.__getitem__)
                    if km[lat, lon] <= _NEAR_A_TOWN_KM:
                        lats.append(lat)
                        lons.append(lon)
        self._assign(lats, "_lat", is_vital=False)
        for end in ENDS:
            if self._taken.get(f"{end}_lat") in lats and f"{end}_lon" not in self._settled:
                self._taken[f"{end}_lon"] = lons[lats.index(self._taken[f"{end}_lat"])]

    def _km_to_towns(self, lat: SampleColumn, lon: SampleColumn) -> float:
        """Return how far from the nearest town nine in ten of the points are at most."""
        points = np.column_stack([lat.numbers, lon.numbers])
        points = points[np.isfinite(points).all(axis=1)]
        towns = [town.point for town in gazetteer_of(self._country).towns]
        if not len(points) or not towns or np.abs(points[:, 0]).max() > 90:
            return np.inf
        return float(np.quantile(nearest_of(towns, points)[1], 0.9))

    def _is_listed_postcode(self, column: SampleColumn) -> bool:
        postcodes = self._postcodes
        return postcodes is not None and column.share(lambda text: postcodes.towns_of(text, self._country)) >= 0.7

    def _holds_postcodes(self, column: SampleColumn) -> bool:
        if _numbers_the_rows(column) or column.says(f"{words.PARCELS}|{words.QUANTITY}|{words.WEIGHT}"):
            return False
        if self._postcodes is not None:
            return self._is_listed_postcode(column)
        country = self._country

        def is_postcode(text: str) -> bool:
            key = postcode_key(text) if text.endswith(".0") else text
            return country.has_postcode(key) or country.has_postcode(f"0{key}")

        return column.share(is_postcode) >= 0.8

    def _is_town(self, text: str) -> bool:
        name = re.sub(r"^[\d -]+|\s*[,(].*", "", text)  # a postcode may stand before it, and a region after it
        in_file = self._postcodes is not None and self._postcodes.candidates(name, self._country)
        return bool(in_file or gazetteer_of(self._country).candidates(name))

    def _is_region(self, text: str) -> bool:
        return is_region(text, self._country)

    def _is_home_country(self, text: str) -> bool:
        return find_country(text) == self._country

    # The figures

    def _figures(self) -> list[SampleColumn]:
        return [column for column in self.unused if column.is_numeric and not _numbers_the_rows(column)]

    def _find_weight(self) -> dict[str, Any]:
        """Take the column whose header speaks of weight. Return the key `weight_unit`, if a column has the units."""
        if "weight_kg" not in self._settled:
            figures = [column for column in self._figures() if not column.says(words.NOMINAL_WEIGHT)]
            with_unit = [column for column in figures if units_in(column.title) - {"t", "g"}]
            weights = [column for column in figures if column.says(words.WEIGHT)] or with_unit
            if len(weights) > 1:
                raise self._undecided("weight_kg", weights)
            if weights:
                self._taken["weight_kg"] = weights[0]
        units = [
            column for column in self.unused if column.share(lambda text: unit_named(text) and len(text) > 1) > 0.5
        ]
        return {"weight_unit": units[0].name} if units and "weight_kg" in self._taken else {}

    def _find_count(self) -> None:
        """Take the column of whole numbers that counts the parcels, by its header or by how its figures behave."""
        if "parcels" in self._settled or self._given.get("combine") == "count":
            return
        whole = [column for column in self._figures() if column.is_whole and np.nanmedian(column.numbers) < 1e5]
        tests: list[Callable[[SampleColumn], bool]] = [
            lambda column: column.says(words.PARCELS),
            lambda column: column.says(words.QUANTITY),
            self._rises_with_weight,
            _is_mostly_one,
        ]
        for is_count in tests:
            counts = list(filter(is_count, whole))
            if len(counts) == 1 and not counts[0].says(words.GOODS):
                self._taken["parcels"] = counts[0]
                return
            whole = counts or whole
        small = [column for column in whole if np.nanmedian(column.numbers) < 500]
        if small:
            titles = some([quoted(column.title) for column in small], joint=" or ")
            flags = " or ".join(_column_flag("parcels", column) for column in small[:3])
            remedy = f"If each row is one parcel, add --key combine=count. Otherwise add {flags}."
            raise refusal(self._place, f"Nothing shows whether {titles} is the number of parcels.", remedy)

    def _rises_with_weight(self, column: SampleColumn) -> bool:
        if "weight_kg" not in self._taken or column.filled.nunique() < 2:
            return False
        ranks = pd.DataFrame({"count": column.numbers, "weight": self._taken["weight_kg"].numbers}).dropna().rank()
        return bool(ranks["weight"].nunique() > 1 and ranks["count"].corr(ranks["weight"]) > 0.3)

    # The categories

    def _find_service(self) -> None:
        if "commodity" in self._settled:
            return
        for column in self.unused:
            has_few_values = 1 < column.filled.nunique() <= _MOST_SERVICES and len(column.filled) == len(column.cells)
            if has_few_values and column.share(lambda text: re.search(words.SERVICE, text, re.IGNORECASE)) >= 0.5:
                self._taken["commodity"] = column
                return

    def _without_cancelled(self) -> dict[str, dict[str, list[str]]]:
        """Return the keys that leave out cancelled orders: by a status, by a flag, or by a date of cancellation."""
        keys: dict[str, dict[str, list[str]]] = {}
        for column in self.unused:
            counts = column.cells.value_counts()
            said = sorted(text for text in counts.index if re.search(words.CANCELLED, text, re.IGNORECASE))
            if said and 1 < len(counts) <= _MOST_CATEGORIES:
                keys.setdefault("exclude", {})[column.name] = said
            elif column.says(words.CANCELLED) and len(counts) == 2:
                keys.setdefault("exclude", {})[column.name] = [counts.index[1]]  # the rarer of the two
            elif column.says(words.CANCELLED) and counts.index[0] == "":
                keys.setdefault("where", {})[column.name] = [""]
        return keys


def _column_flag(ours: str, column: SampleColumn) -> str:
    return f"--column {for_the_shell(f'{ours}={column.name}')}"


def _follows_from(first: SampleColumn, second: SampleColumn) -> bool:
    """Tell whether rows that agree in the first column nearly always agree in the second."""
    pairs = pd.DataFrame({"first": first.cells, "second": second.cells})[first.cells != ""]
    counts = pairs.value_counts().groupby(level="first")
    repeats = (counts.sum() - 1).sum()
    return bool((counts.max() - 1).sum() >= 0.8 * repeats)


def _mean_day(column: SampleColumn) -> float:
    """Return the mean ordinal of a column's dates, in the first order of day and month that fits all of them."""
    texts = column.filled.str.replace(TIME_OF_DAY, r"\1\2", regex=True).value_counts()
    meanings = {text: days for text in texts.index if (days := _meanings(text))}
    order = next((order for order in ORDERS if all(order in days for days in meanings.values())), None)
    if order is None:
        return np.inf
    return float(np.average([days[order].toordinal() for days in meanings.values()], weights=texts[list(meanings)]))


def _meanings(text: str) -> dict[str, date]:
    try:
        return days_of(text, "solar-hijri" if text.startswith("14") else None)
    except NoDate:
        return {}


def _end_of(column: SampleColumn) -> str | None:
    """Return the end that a header speaks of, if it speaks of one."""
    ends = [end for end in ENDS if column.says(words.END[end])]
    return end_named(column.words) or (ends[0] if len(ends) == 1 else None)


def _numbers_the_rows(column: SampleColumn) -> bool:
    """Tell whether a column's figures rise or fall from each row to the next, as the numbers of orders do."""
    steps = np.diff(column.numbers)
    return len(steps) >= 5 and bool((steps > 0).all() or (steps < 0).all())


def _is_mostly_one(column: SampleColumn) -> bool:
    """Tell whether 1 is both the least figure and by far the commonest. Most shipments are of one parcel."""
    return bool(np.nanmin(column.numbers) == 1 and (column.numbers == 1).mean() >= 0.5)
