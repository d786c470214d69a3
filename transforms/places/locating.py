"""Finding where the ends of a log are: by their coordinates, else by their postcodes, else by their towns."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from transforms.common.findings import quoted
from transforms.places.countries import Country, find_country, is_region, region_codes
from transforms.places.ends import End, Location
from transforms.places.gazetteer import Candidate, Town, gazetteer_of
from transforms.places.geometry import km_between
from transforms.places.namesakes import SAME_PLACE_KM, KnownCodes, clear_favourite, described, elsewhere
from transforms.places.postcodes import Postcodes, middle_of
from transforms.places.spelling import name_key, postcode_key

UNKNOWN_TOWN = "is not in the country's gazetteer"

_CODE_AND_TOWN = re.compile(r"((?:[A-Z]{1,3}-)?\d[\d -]*\d) +([^\W\d].{2,})")  # as in 10115 Berlin
_TOWN_AND_REGION = re.compile(r"(.+?)\s*(?:,\s*([^,]+)|\(([^()]+)\))")  # as in Portland, ME
_GAP = re.compile(r"[\s/,-]+")
_CITY_PEOPLE = 50_000
_CONTRADICTING_KM = 100  # between a postcode and the town that stands beside it
_LEAST_REGIONS = 5
_CAPITAL_SHARE = 0.2  # of the people of a region's largest town; a smaller town shares its name by chance
_LEAST_VOTES = 3  # towns, by which a region with an unknown name is recognised


class _Address(NamedTuple):
    """An end, with its label taken apart."""

    country: Country | None  # None if its name is not known
    code: str
    town: str
    region: str


def locate(ends: Sequence[End], home: Country, postcodes: Postcodes | None) -> list[Location]:
    """Return where each end is. An end that names no country is in the `home` country.

    The ends are taken together, because one can settle the doubt about another. Their order does not matter.
    """
    addresses = _addresses(ends, home)
    locations = [_by_coordinates(end) for end in ends]
    if postcodes:
        for position, address in enumerate(addresses):
            locations[position] = locations[position] or _by_postcode(address, postcodes)
    unlocated = [address for address, location in zip(addresses, locations, strict=True) if location is None]
    by_town = _TownFinder(list(dict.fromkeys(unlocated)), postcodes).locations()
    return [location or by_town[address] for address, location in zip(addresses, locations, strict=True)]


def _addresses(ends: Sequence[End], home: Country) -> list[_Address]:
    """Take the ends apart. The commonest name of a country is that of `home` if it is in another language."""
    names = Counter(end.country for end in ends if end.country)
    countries = {name: find_country(name) for name in names} | {"": home}
    for commonest, _ in names.most_common(1):
        countries[commonest] = countries[commonest] or home
    addresses = []
    for end in ends:
        code, town = end.label, end.town
        if both := _CODE_AND_TOWN.fullmatch(end.label):
            code = both[1]
            town = town or both[2]
        elif not any(map(str.isdigit, end.label)):
            code = ""
            town = town or end.label
        addresses.append(_Address(countries[end.country], code, town, end.region))
    return addresses


def _by_coordinates(end: End) -> Location | None:
    if end.lat is None or end.lon is None:
        return None
    return Location(end.lat, end.lon, "coordinates")


def _by_postcode(address: _Address, postcodes: Postcodes) -> Location | None:
    """Locate an address by its code, and hold that against the town beside it."""
    if not address.code or address.country is None:
        return None
    towns = postcodes.towns_of(address.code, address.country)
    if not towns:
        return None
    if not address.town:
        return Location(*middle_of(towns).point, "postcode")
    named = [town for town in towns if name_key(town.name) == name_key(address.town)]
    found = middle_of(named or towns)
    doubt = ""
    if not named and (namesakes := postcodes.candidates(address.town, address.country)):
        km = km_between(found.point, [namesake.town.point for namesake in namesakes]).min()
        if km > _CONTRADICTING_KM:
            doubt = f"has the postcode of {found.name}, {km:,.0f} km from {address.town}"
    return Location(*found.point, "postcode", doubt)


class _TownFinder:
    """Locates addresses by their towns. All of `addresses` are different."""

    def __init__(self, addresses: list[_Address], postcodes: Postcodes | None) -> None:
        self._addresses = addresses
        self._postcodes = postcodes
        self._voted_regions = self._vote_on_regions()
        names = dict.fromkeys(address._replace(code="") for address in addresses)
        look_up = self._look_up_region if _are_regions(list(names)) else self._look_up
        self._candidates = {name: look_up(name) for name in names}

    def locations(self) -> dict[_Address, Location]:
        """Return a location for each address."""
        has_namesakes = {
            name: len(candidates) > 1 and bool(elsewhere(candidates[0].town, candidates))
            for name, candidates in self._candidates.items()
        }
        known_codes = self._known_codes(has_namesakes)
        favourites = {name: clear_favourite(found) for name, found in self._candidates.items() if found}

        towns: dict[_Address, Town | None] = {}
        settled: dict[_Address, list[Town]] = defaultdict(list)  # by name: what its postcodes have shown it to be
        for address in self._addresses:
            name = address._replace(code="")
            towns[address] = favourites.get(name)
            if address.code and has_namesakes[name]:
                picked = known_codes[address.country].pick(postcode_key(address.code), self._candidates[name])
                if picked:
                    towns[address] = picked
                    settled[name].append(picked)

        locations = {}
        for address, town in towns.items():
            if town is None and not address.code:
                town = _if_unanimous(settled[address])
            locations[address] = Location(*town.point, "town") if town else Location(doubt=self._why_not(address))
        return locations

    def _known_codes(self, has_namesakes: dict[_Address, bool]) -> dict[Country | None, KnownCodes]:
        """Collect, for each country, the postcodes that stand beside a town without a namesake."""
        certain: dict[Country | None, list[tuple[str, Town]]] = {address.country: [] for address in self._addresses}
        for address in self._addresses:
            name = address._replace(code="")
            if address.code and self._candidates[name] and not has_namesakes[name]:
                certain[address.country].append((postcode_key(address.code), self._candidates[name][0].town))
        return {country: KnownCodes(pairs) for country, pairs in certain.items()}

    def _vote_on_regions(self) -> dict[tuple[Country, str], str]:
        """Recognise regions by their towns: most of those under one name have a namesake in the right region."""
        towns_by_region: dict[tuple[Country, str], set[str]] = defaultdict(set)
        for address in self._addresses:
            if address.country and address.region and address.town:
                towns_by_region[address.country, address.region].add(address.town)
        regions = {}
        for (country, region), towns in towns_by_region.items():
            codes_by_town = [{found.town.region for found in gazetteer_of(country).candidates(town)} for town in towns]
            votes = Counter(code for codes in codes_by_town for code in codes)
            (winner, most), (_, second), *_ = [*votes.most_common(2), ("", 0), ("", 0)]
            if most >= max(_LEAST_VOTES, 2 * second, 0.7 * sum(map(bool, codes_by_town))):
                regions[country, region] = winner
        return regions

    def _region_code(self, country: Country, region: str) -> str | None:
        """Return GeoNames' code for a region. Its towns overrule its name, since countries renumber their regions."""
        return self._voted_regions.get((country, region)) or region_codes(country).get(name_key(region))

    def _look_up(self, name: _Address) -> list[Candidate]:
        """List the towns that a name may stand for, the likeliest first. It may hold its region, or a district."""
        if not name.town or name.country is None:
            return []
        if candidates := self._named(name.town, name.region, name.country):
            return candidates
        if parts := _TOWN_AND_REGION.fullmatch(name.town):
            region = parts[2] or parts[3]
            if self._region_code(name.country, region):
                return self._named(parts[1], region, name.country)
        return self._with_district(name.town, name.region, name.country)

    def _look_up_region(self, name: _Address) -> list[Candidate]:
        """Return the town that stands for a region: the one of the same name, or else its largest."""
        code = name.country and region_codes(name.country).get(name_key(name.town))
        if name.country is None or not code:
            return self._look_up(name)
        towns = [town for town in gazetteer_of(name.country).towns if town.region == code]
        largest = max(towns, key=lambda town: town.people, default=None)
        if largest is None:
            return self._look_up(name)
        namesakes = self._named(name.town, name.town, name.country)
        capitals = [found for found in namesakes if found.town.people >= _CAPITAL_SHARE * largest.people]
        return capitals[:1] or [Candidate(largest, largest.people)]

    def _named(self, town: str, region: str, country: Country) -> list[Candidate]:
        """List the towns of a name in a region, from the gazetteer and the postal code file."""
        candidates = gazetteer_of(country).candidates(town)
        listed = self._postcodes.candidates(town, country) if self._postcodes else []
        if region and (code := self._region_code(country, region)):
            candidates = [found for found in candidates if found.town.region == code]
            listed = [found for found in listed if self._region_code(country, found.town.region) == code]
        return sorted(candidates + listed, key=lambda found: -found.weight)

    def _with_district(self, name: str, region: str, country: Country) -> list[Candidate]:
        """Read a name as a town and one of its districts, as in Hamburg-Altona.

        That needs evidence: the town is a city, or the rest of the name is a place beside it.
        """
        for gap in reversed(list(_GAP.finditer(name))):
            towns = self._named(name[: gap.start()], region, country)
            if not towns:
                continue
            town = towns[0].town
            districts = self._named(name[gap.end() :], region, country)
            is_city = town.people >= _CITY_PEOPLE and name_key(town.name) == name_key(name[: gap.start()])
            if is_city or (districts and len(elsewhere(town, districts)) < len(districts)):
                return towns
        return []

    def _why_not(self, address: _Address) -> str:
        if address.country is None:
            return "is in a country whose name is not known"
        if not address.town:
            if not address.code:
                return "names no place"
            return "is not in the postal code file" if self._postcodes else "needs a postal code file"
        if candidates := self._candidates[address._replace(code="")]:
            return f"may be {described(candidates)}"
        if address.region and gazetteer_of(address.country).candidates(address.town):
            return f"is not in the gazetteer under the region {quoted(address.region)}"
        return UNKNOWN_TOWN


def _are_regions(names: list[_Address]) -> bool:
    """Tell whether nearly all of several names are those of regions, as in a log that gives only provinces."""
    named = [(name.country, name.town) for name in names if name.country and name.town]
    if len(named) < _LEAST_REGIONS or any(name.region for name in names):
        return False
    return sum(is_region(town, country) for country, town in named) >= 0.8 * len(named)


def _if_unanimous(towns: list[Town]) -> Town | None:
    """Return the first of some towns if they are all at one place."""
    if towns and km_between(towns[0].point, [town.point for town in towns]).max() <= SAME_PLACE_KM:
        return towns[0]
    return None
