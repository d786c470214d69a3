"""Stream the roads and ferries out of extracts, into arrays of their points."""

from array import array
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import osmium
import pandas as pd
from numpy.typing import NDArray

from model.problem.arrays import Flags, Floats
from transforms.common.findings import Place, refusal
from transforms.places.globe import km_between, on_the_surface, positions_of
from transforms.roads.progress import Progress, logger
from transforms.roads.tags import FERRY_SPEEDS_KMH, KEYS, SPEEDS_KMH, Road, road_of

Indices: TypeAlias = NDArray[np.signedinteger[Any]]  # the longest arrays have 32 bits, to save memory

# Above this size, a first pass finds the nodes that roads use, so that those of buildings and fields are not kept.
# Its set of ids can take 2 GB, whatever the extract, which is more than all the nodes of a smaller one.
LARGE_BYTES = 1_000_000_000

_UNITS_A_DEGREE = 10_000_000
_NO_LOCATION = 2**31 - 1  # osmium's coordinate for a node that the extract lacks
_LONGEST_STEP_KM = 0.5  # between two points of a road
_FASTEST_FERRY_KMH = 200.0  # a duration that implies more is a mistake, such as hours for minutes
_WAYS_A_REPORT = 50_000


@dataclass(frozen=True, eq=False)
class Ways:
    """The points of all ways, one way after another. A node at which ways meet is a point of each of them."""

    roads: pd.DataFrame  # a row for each way, with the fields of `Road`
    way: Indices  # [point]
    node: Indices  # [point], numbered from 0
    position: Floats  # [point, axis]
    leads_on: Flags  # [point], whether the way goes on to the next point

    def step_km(self) -> Floats:
        """Return the km from each point to the next, or 0 where the way does not lead on."""
        km = np.append(km_between(self.position[:-1], self.position[1:]), 0.0)
        return np.where(self.leads_on, km, 0.0)

    def flag(self, field: str) -> Flags:
        """Return one of the flags of `Road` for each point."""
        return np.asarray(self.roads[field].to_numpy(bool)[self.way])


class _Collector:
    """Gathers ways in compact arrays. As Python objects, those of a country would not fit in memory."""

    def __init__(self) -> None:
        self._roads: list[Road] = []
        self._road_by_tags: dict[tuple[str | None, ...], int] = {}  # most ways share their tags with many others
        self._road_of_way = array("i")
        self._point_counts = array("i")
        self._node_ids = array("q")
        self._lats = array("i")
        self._lons = array("i")

    def __len__(self) -> int:
        return len(self._road_of_way)

    def add(self, way: osmium.osm.Way) -> None:
        """Copy what is needed of a way, which osmium is about to discard."""
        values = tuple(map(way.tags.get, KEYS))
        if values not in self._road_by_tags:
            self._road_by_tags[values] = len(self._roads)
            self._roads.append(road_of({key: value for key, value in zip(KEYS, values, strict=True) if value}))
        self._road_of_way.append(self._road_by_tags[values])
        self._point_counts.append(len(way.nodes))
        for node in way.nodes:
            location = node.location
            self._node_ids.append(node.ref)
            self._lats.append(location.y)
            self._lons.append(location.x)

    def ways(self) -> Ways:
        """Return the ways, without the points that lie beyond the extract's edge.

        A road is broken where it lacks a point, since nothing says how long the missing stretch is. A ferry is not.
        """
        roads = pd.DataFrame(self._roads, columns=Road._fields).take(np.asarray(self._road_of_way))
        roads = roads.reset_index(drop=True).astype({"speed_kmh": float, "crossing_hours": float})
        lats = np.asarray(self._lats)
        lons = np.asarray(self._lons)
        way = np.repeat(np.arange(len(roads), dtype=np.int32), self._point_counts)
        is_known = lats != _NO_LOCATION
        is_end = (np.diff(way, prepend=-1) != 0) | (np.diff(way, append=-1) != 0)
        roads.loc[way[is_end & ~is_known], "crossing_hours"] = np.nan  # the duration is that of the whole crossing

        is_next_known = np.roll(is_known, -1)[is_known]
        way = way[is_known]
        is_ferry = roads["is_ferry"].to_numpy(bool)[way]
        return Ways(
            roads=roads,
            way=way,
            node=pd.factorize(np.asarray(self._node_ids)[is_known])[0],
            position=positions_of(lats[is_known] / _UNITS_A_DEGREE, lons[is_known] / _UNITS_A_DEGREE),
            leads_on=(np.diff(way, append=-1) == 0) & (is_next_known | is_ferry),
        )


def read_ways(extracts: Mapping[Path, str]) -> Ways:
    """Read the extracts, given with their names for messages, as one map. Raise InputError if it has no roads."""
    ways = _collected(extracts).ways()
    if not (ways.leads_on & (ways.flag("forward") | ways.flag("backward"))).any():
        remedy = "Use an extract that has its roads together with their nodes."
        raise refusal(Place(", ".join(extracts.values())), "The extract has no roads that a truck may use.", remedy)
    return _with_short_steps(_with_ferry_speeds(ways))


def _collected(extracts: Mapping[Path, str]) -> _Collector:
    """Read the locations of the nodes, and then the ways. Two passes allow for files in any order."""
    wanted = [("highway", kind) for kind in SPEEDS_KMH] + [("route", kind) for kind in FERRY_SPEEDS_KMH]
    only_roads = osmium.filter.TagFilter(*wanted)
    locations = _node_locations(extracts, only_roads)
    collector = _Collector()
    progress = Progress()
    for path, name in extracts.items():
        with _reading(path, name, osmium.osm.WAY) as reader:
            for way in osmium.OsmFileIterator(reader, only_roads, locations):
                assert isinstance(way, osmium.osm.Way)
                collector.add(way)
                if len(collector) % _WAYS_A_REPORT == 0:
                    progress.report(f"{len(collector):,} roads read")
    return collector


def _node_locations(extracts: Mapping[Path, str], only_roads: osmium.BaseFilter) -> osmium.NodeLocationsForWays:
    """Return a handler that gives each way the locations of its nodes."""
    filters = []
    if sum(path.stat().st_size for path in extracts) > LARGE_BYTES:
        filters.append(_nodes_of_roads(extracts, only_roads).id_filter())
        logger.info("  reading where those nodes are")
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    for path, name in extracts.items():
        with _reading(path, name, osmium.osm.NODE) as reader:
            osmium.apply(reader, *filters, locations)
    return locations


def _nodes_of_roads(extracts: Mapping[Path, str], only_roads: osmium.BaseFilter) -> osmium.IdTracker:
    nodes = osmium.IdTracker()
    progress = Progress()
    for path, name in extracts.items():
        with _reading(path, name, osmium.osm.WAY) as reader:
            for count, way in enumerate(osmium.OsmFileIterator(reader, only_roads), 1):
                nodes.add_references(way)
                if count % _WAYS_A_REPORT == 0:
                    progress.report(f"the nodes of {count:,} roads listed")
    return nodes


@contextmanager
def _reading(path: Path, name: str, kind: osmium.osm.osm_entity_bits) -> Iterator[osmium.io.Reader]:
    """Open an extract for one kind of object, and refuse it if it turns out to be damaged."""
    try:
        # The format is named, since a download's file has no suffix.
        with osmium.io.Reader(osmium.io.File(path, "pbf"), kind) as reader:
            yield reader
    except RuntimeError:  # its text may hold the path, and with it a variable's value
        message = "This is not a whole extract of OpenStreetMap: it is damaged, cut short or of another format."
        raise refusal(Place(name), message, "Download the .osm.pbf file again.") from None


def _with_ferry_speeds(ways: Ways) -> Ways:
    """Give each ferry that has a duration the speed at which its crossing takes that long."""
    km = np.bincount(ways.way, ways.step_km(), minlength=len(ways.roads))
    speeds = km / ways.roads["crossing_hours"]
    is_credible = (speeds > 0) & (speeds <= _FASTEST_FERRY_KMH)
    return replace(ways, roads=ways.roads.assign(speed_kmh=speeds.where(is_credible, ways.roads["speed_kmh"])))


def _with_short_steps(ways: Ways) -> Ways:
    """Add points along the long, straight stretches of roads, so that a place beside one is near one of its points."""
    step_km = ways.step_km()
    starts = np.flatnonzero((step_km > _LONGEST_STEP_KM) & ~ways.flag("is_ferry"))
    added = (step_km[starts] // _LONGEST_STEP_KM).astype(np.int64)
    before = np.repeat(starts, added)  # [new point], the old point that its stretch starts at
    rank = np.arange(len(before)) - np.searchsorted(before, before) + 1
    share = (rank / np.repeat(added + 1, added))[:, None]
    positions = on_the_surface((1 - share) * ways.position[before] + share * ways.position[before + 1])
    return Ways(
        roads=ways.roads,
        way=np.insert(ways.way, before + 1, ways.way[before]),
        node=np.insert(ways.node, before + 1, ways.node.max() + 1 + np.arange(len(before))),
        position=np.insert(ways.position, before + 1, positions, axis=0),
        leads_on=np.insert(ways.leads_on, before + 1, True),
    )
