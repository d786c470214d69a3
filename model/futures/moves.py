"""The neighbourhood of a network: the ways to resize, close, relocate or open one hub."""

from collections.abc import Iterator
from typing import NamedTuple

from model.futures.networks import CandidateSites, Network


class NetworkMove(NamedTuple):
    """A level that leaves a network, and one that joins it. Either may be None."""

    removed: int | None
    added: int | None

    def applied_to(self, network: Network) -> Network:
        """The network after this move."""
        levels = list(network)
        if self.added is not None:
            levels.append(self.added)
        return tuple(sorted(level for level in levels if level != self.removed))


def moves_from(network: Network, sites: CandidateSites, nearby_sites: int) -> Iterator[NetworkMove]:
    """Every move, even one that breaks the counts of hubs. A hub may move to its `nearby_sites` nearest free sites.

    Changes of level come first, since they are few and most often pay.
    """
    yield from _resizings(network, sites)
    for level in network:
        yield NetworkMove(level, None)
    for rank in range(nearby_sites):
        yield from _relocations(network, sites, rank)
    yield from _openings(network, sites)


def _resizings(network: Network, sites: CandidateSites) -> Iterator[NetworkMove]:
    """Each hub one level down, and one level up."""
    for level in network:
        choices = sites.levels_of_same_hub(level)
        for position, other in enumerate(choices):
            if abs(position - choices.index(level)) == 1:
                yield NetworkMove(level, other)


def _relocations(network: Network, sites: CandidateSites, rank: int) -> Iterator[NetworkMove]:
    """Each hub to the free site that has this rank by distance, at the level that is most like its own."""
    taken = {sites.site_of(level) for level in network}
    for level in network:
        hub = sites.levels[level]
        free = [site for site, tier in sites.levels_by_site_and_tier if tier == hub.tier and site not in taken]
        if rank < len(free):
            site = sorted(free, key=sites.distance[hub.node].__getitem__)[rank]
            choices = sites.levels_by_site_and_tier[site, hub.tier]
            yield NetworkMove(level, _nearest_in_capacity(sites, choices, hub.capacity))


def _nearest_in_capacity(sites: CandidateSites, levels: list[int], capacity: float) -> int:
    def difference(level: int) -> float:
        other = sites.levels[level].capacity
        return 0.0 if other == capacity else abs(other - capacity)  # both may be inf

    return min(levels, key=difference)


def _openings(network: Network, sites: CandidateSites) -> Iterator[NetworkMove]:
    """A new hub at its smallest level, or a change of tier to the smallest central level or the largest small one."""
    level_by_site = {sites.site_of(level): level for level in network}
    for (site, tier), choices in sites.levels_by_site_and_tier.items():
        present = level_by_site.get(site)
        if present is None:
            yield NetworkMove(None, choices[0])
        elif sites.levels[present].tier != tier:
            yield NetworkMove(present, choices[0] if tier == "central" else choices[-1])
