"""Deciding between towns of one name: by their sizes, or by the postcodes around the one that stands beside them."""

import bisect
from collections.abc import Iterable
from os.path import commonprefix

from transforms.common.findings import some
from transforms.places.gazetteer import Candidate, Town
from transforms.places.geometry import km_between

SAME_PLACE_KM = 30  # between namesakes that are this near, the choice does not matter
_RIVAL_SHARE = 0.1  # a namesake with this share of the likeliest town's weight leaves the name open
_NEIGHBOUR_KM = 150  # the farthest that a town is taken to be from one with a similar postcode
_CLEARLY_NEARER = 2
_NEIGHBOURS_EACH_WAY = 30


def elsewhere(town: Town, candidates: list[Candidate]) -> list[Candidate]:
    """List the candidates that are not at the same place as a town."""
    km = km_between(town.point, [candidate.town.point for candidate in candidates])
    return [candidate for candidate, distance in zip(candidates, km, strict=True) if distance > SAME_PLACE_KM]


def contenders(candidates: list[Candidate]) -> list[Candidate]:
    """Keep the candidates that are not far less likely than the first, which must be the likeliest."""
    return [candidate for candidate in candidates if candidate.weight >= _RIVAL_SHARE * candidates[0].weight]


def clear_favourite(candidates: list[Candidate]) -> Town | None:
    """Return the first of the candidates, unless it has a contender somewhere else."""
    likeliest = candidates[0].town
    return None if len(candidates) > 1 and elsewhere(likeliest, contenders(candidates)) else likeliest


def described(candidates: list[Candidate]) -> str:
    """List the candidates for the user, with one for each place."""
    descriptions = []
    candidates = contenders(candidates)
    while candidates:
        town = candidates[0].town
        people = f" ({town.people:,} people)" if town.people else ""
        descriptions.append(f"{town.name} at {town.lat:.2f}, {town.lon:.2f}{people}")
        candidates = elsewhere(town, candidates)
    return some(descriptions, 3, joint=" or ")


class KnownCodes:
    """The postcodes in a log whose towns are beyond doubt. Codes that start alike are near each other."""

    def __init__(self, towns_by_code: Iterable[tuple[str, Town]]) -> None:
        pairs = sorted(towns_by_code, key=lambda pair: pair[0])
        self._codes = [code for code, _ in pairs]
        self._towns = [town for _, town in pairs]

    def pick(self, code: str, candidates: list[Candidate]) -> Town | None:
        """Return the candidate that is clearly nearest to the towns whose codes are most like this one, if any.

        One shared character marks out a large part of a country, so it only decides among the contenders.
        """
        shared, neighbours = self._neighbours(code)
        if not shared:
            return None
        if shared == 1:
            candidates = contenders(candidates)
        km = {candidate: km_between(candidate.town.point, neighbours).min() for candidate in candidates}
        nearest = min(candidates, key=km.__getitem__)
        rivals = elsewhere(nearest.town, candidates)
        if km[nearest] > _NEIGHBOUR_KM or any(km[rival] < _CLEARLY_NEARER * km[nearest] for rival in rivals):
            return None
        return next(candidate.town for candidate in candidates if candidate not in rivals)

    def _neighbours(self, code: str) -> tuple[int, list[tuple[float, float]]]:
        """Return the length of the longest start that this code shares with others, and the points of those."""
        middle = bisect.bisect(self._codes, code)
        around = range(max(middle - _NEIGHBOURS_EACH_WAY, 0), min(middle + _NEIGHBOURS_EACH_WAY, len(self._codes)))
        shared = {position: len(commonprefix([code, self._codes[position]])) for position in around}  # noqa: RUF071
        longest = max(shared.values(), default=0)
        return longest, [self._towns[position].point for position in around if shared[position] == longest]
