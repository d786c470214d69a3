"""A postal code file from GeoNames, which has the coordinates of each code."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

from transforms.common import sizes
from transforms.common.findings import Findings, Place, quoted, refusal
from transforms.common.opening import decode, read_bytes
from transforms.places.countries import Country
from transforms.places.gazetteer import Candidate, Town
from transforms.places.spelling import name_key, name_keys, postcode_key, with_leading_zeros

_COUNTRY, _CODE, _TOWN, _REGION = range(4)
_LAT, _LON = 9, 10
_COUNTRY_PREFIX = re.compile(r"([A-Za-z]{1,3})[- ]+(?=\d)")  # as in D-10115
_VILLAGE_PEOPLE = 250  # a place that the gazetteer lacks has under 500
_WHERE_TO_GET = "Use a file such as DE.zip from download.geonames.org/export/zip, as it comes."


class _Row(NamedTuple):
    country: str
    code: str
    town: Town  # whose region is a name here, and whose people are not known


class Postcodes:
    """The codes of one file. Most files have one country, and GeoNames also offers one with all."""

    def __init__(self, rows: list[_Row]) -> None:
        self._by_code: dict[tuple[str, str], list[Town]] = defaultdict(list)
        self._by_name: dict[tuple[str, str], list[Town]] = defaultdict(list)
        for country, code, town in rows:
            self._by_code[country, code].append(town)
            for key in name_keys(town.name):
                self._by_name[country, key].append(town)
        lengths = Counter((country, len(code)) for country, code in self._by_code if code.isdigit())
        self._digits = {country: length for (country, length), _ in reversed(lengths.most_common())}
        self.countries = {country for country, _ in self._by_code}

    def towns_of(self, code: str, country: Country) -> list[Town]:
        """List the rows of a code, however it is written. It may be longer than the file's, as ZIP+4 is."""
        for key in self._keys(code, country):
            if towns := self._by_code.get((country.code, key)):
                return towns
        return []

    def candidates(self, name: str, country: Country) -> list[Candidate]:
        """List the rows that have a town's name. Each weighs as much as a village."""
        return [Candidate(town, _VILLAGE_PEOPLE) for town in self._by_name.get((country.code, name_key(name)), ())]

    def _keys(self, code: str, country: Country) -> Iterator[str]:
        yield postcode_key(code)
        prefix = _COUNTRY_PREFIX.match(code)
        if prefix and prefix[1][0].upper() == country.code[0]:
            code = code[prefix.end() :]
        key = postcode_key(code)
        digits = self._digits.get(country.code, 0)
        if key.isdigit():
            padded = with_leading_zeros(key, digits)
            yield padded[:digits] if len(padded) == digits + 4 else padded
        elif country.has_postcode(code) or country.has_postcode(key):
            # For Britain, Canada and the Netherlands, GeoNames has only the first part of each code.
            yield key[:-2] if key[:-2].isdigit() else key[:-3]


def middle_of(towns: list[Town]) -> Town:
    """Return the town nearest to the median of several, on which one misplaced row has no effect."""
    lat = median(town.lat for town in towns)
    lon = median(town.lon for town in towns)
    return min(towns, key=lambda town: (town.lat - lat) ** 2 + (town.lon - lon) ** 2)


def read_postcodes(path: Path, place: Place, countries: set[str], findings: Findings) -> Postcodes:
    """Read the rows of some countries, given by their codes, from a GeoNames file or from its zip archive."""
    text = decode(_unzipped(read_bytes(path, place), place), None, place, findings)
    separator = max("\t;,", key=text[:2000].count)
    quoting: Literal[0, 3] = csv.QUOTE_NONE if separator == "\t" else csv.QUOTE_MINIMAL
    rows = []
    for number, cells in enumerate(
        csv.reader(io.StringIO(text, newline=None), delimiter=separator, quoting=quoting), 1
    ):
        if not cells or cells[_COUNTRY].strip().upper() not in countries:
            continue
        if len(cells) > _LON and not (cells[_LAT] or cells[_LON]):
            continue  # GeoNames does not know where this code is
        town = Town(*_town_cells(cells, place.at(number)), people=0)
        rows.append(_Row(cells[_COUNTRY].strip().upper(), postcode_key(cells[_CODE]), town))
    return Postcodes(rows)


def _town_cells(cells: list[str], place: Place) -> tuple[str, float, float, str]:
    """Return a row's town, latitude, longitude and region."""
    try:
        lat, lon = (float(cells[position].replace(",", ".")) for position in (_LAT, _LON))
        if abs(lat) <= 90 and abs(lon) <= 180:
            return cells[_TOWN].strip(), lat, lon, cells[_REGION].strip()
    except (IndexError, ValueError):
        pass
    message = f"The row {quoted(', '.join(cells))} has no latitude and longitude in its 10th and 11th cells."
    raise refusal(place, message, _WHERE_TO_GET)


def _unzipped(data: bytes, place: Place) -> bytes:
    """Return the largest member of a zip archive, since the other is a readme. Other data comes back as it is."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [member for member in archive.infolist() if member.filename.lower() != "readme.txt"]
        largest = max(members, key=lambda member: member.file_size)
        sizes.UNZIPPED.check(largest.file_size, place)
        return archive.read(largest)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise refusal(place, f"The archive cannot be read ({error}).", _WHERE_TO_GET) from None
