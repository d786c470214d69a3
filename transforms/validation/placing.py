"""Giving each end of the demand its node: by a zone, by a node's name or, with the block `places:`, by where it is."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from model.problem.arrays import Floats
from transforms.common.findings import Findings, Place, counted, quoted, refusal, some
from transforms.common.names import fold
from transforms.places.countries import Country, country_named, find_country
from transforms.places.ends import End, Location
from transforms.places.geometry import km_between, nearest_of
from transforms.places.locating import locate
from transforms.places.namesakes import SAME_PLACE_KM
from transforms.places.postcodes import Postcodes, read_postcodes
from transforms.places.spelling import name_key
from transforms.reading.workspace import Rows, Workspace
from transforms.sources.fetching import postcodes_path
from transforms.validation.zones import Zones

_COLUMNS = ["label", "lat", "lon", "found_by", "node", "km", "parcels", "town", "region", "country", "doubt"]


def home_country(workspace: Workspace) -> Country:
    """Return the country of a study that has the block `places:`."""
    study = workspace.study
    assert study.places is not None
    return country_named(study.places.country, study.document.place("places", "country"))


def postcodes_of(workspace: Workspace, ends: Sequence[End] = ()) -> Postcodes | None:
    """Read the study's postal code file, if it has one, for the home country and for those that the ends name."""
    found = postcodes_path(workspace.study, workspace.fetched)
    if found is None:
        return None
    path, name = found
    home = home_country(workspace)
    abroad = filter(None, map(find_country, {end.country for end in ends}))
    postcodes = read_postcodes(path, Place(name), {home.code, *(country.code for country in abroad)}, Findings())
    if home.code not in postcodes.countries:
        remedy = f"Use {home.code}.zip from download.geonames.org/export/zip, as it comes."
        raise refusal(Place(name), f"No row starts with {home.code}, so it has no postcodes of {home.name}.", remedy)
    return postcodes


def locate_ends(workspace: Workspace, ends: Sequence[End]) -> list[Location]:
    """Locate ends by the study's block `places:`."""
    return locate(ends, home_country(workspace), postcodes_of(workspace, ends))


def locate_nodes(workspace: Workspace, nodes: Rows, findings: Findings) -> None:
    """Give the nodes without coordinates those of their names or codes, in place. A doubtful one is an error."""
    frame = nodes.frame
    lacking = frame[frame["lat"].isna() & frame["lon"].isna()]
    if lacking.empty:
        return
    ends = [End(code, town=node) if code else End(node) for node, code in lacking[["node", "code"]].to_numpy()]
    has_postcodes = postcodes_path(workspace.study, workspace.fetched) is not None
    if not has_postcodes:
        ends = [End(end.town or end.label) for end in ends]
    for index, location in zip(lacking.index, locate_ends(workspace, ends), strict=True):
        if location.doubt:
            message = f"{quoted(frame.at[index, 'node'])} has no coordinates, and {location.doubt}."
            findings.error(nodes.place(index, "node"), message, "Give its lat and lon.")
        frame.loc[index, ["lat", "lon"]] = location.lat, location.lon
    if not findings.has_errors("nodes"):
        names = some(list(lacking["node"]))
        findings.notice(nodes.place(), f"Looked up the coordinates of {counted(len(lacking), 'node')}: {names}.")


def place_ends(workspace: Workspace, ends: list[End], parcels: Floats, zones: Zones, nodes: Rows) -> pd.DataFrame:
    """Return a row for each end, in the same order, with its `node`, or else with the `doubt` that left it without.

    With the block `places:`, the rows are also stored as `inputs.places`. `parcels` is what each end sends and gets.
    """
    settings = workspace.study.places
    zones.look_at((end.label for end in ends), home_country(workspace).postcode_digits if settings else 0)
    locations = locate_ends(workspace, ends) if settings else [Location()] * len(ends)
    places = pd.DataFrame(locations, columns=Location._fields).astype({"lat": float, "lon": float})
    places["label"] = [end.name for end in ends]
    for part in ("town", "region", "country"):
        places[part] = [getattr(end, part) for end in ends]
    places["parcels"] = parcels

    points = nodes.frame.set_index("node")[["lat", "lon"]]
    by_zone = pd.Series([zones.zone_of(end.label) for end in ends], dtype="str")
    by_name = _NamedNodes(ends, locations, zones, nodes, settings.within_km if settings else np.inf)
    places["node"] = by_zone.fillna(pd.Series(by_name.nodes(), dtype="str"))
    places.loc[by_name.namesakes, "doubt"] = places["doubt"].replace(
        "", "shares its name with a node in another region"
    )
    is_unlocated = places["node"].notna() & places["lat"].isna()
    places.loc[is_unlocated, ["lat", "lon"]] = points.loc[places["node"][is_unlocated]].to_numpy()
    places.loc[is_unlocated, "found_by"] = np.where(by_zone[is_unlocated].notna(), "zone", "node")
    places.loc[is_unlocated, "doubt"] = ""
    if settings is None:
        return places

    places["km"] = km_between(places[["lat", "lon"]], points.reindex(places["node"]))
    _take_nearest_nodes(places, points, settings.within_km)
    texts = [column for column in _COLUMNS if column not in ("lat", "lon", "km", "parcels")]
    stored = places[_COLUMNS].astype(dict.fromkeys(texts, "str")).replace("", None).round({"km": 1})
    workspace.store("inputs.places", stored.sort_values(["parcels", *texts], ascending=[False] + [True] * len(texts)))
    return places


def _take_nearest_nodes(places: pd.DataFrame, points: pd.DataFrame, within_km: float) -> None:
    """Give each located place that has no node the nearest one, unless that is too far. `points` is by node."""
    wanting = places.index[places["node"].isna() & places["lat"].notna()]
    if wanting.empty:
        return
    points = points.sort_index()  # so that the order of the rows cannot decide a tie
    positions, km = nearest_of(points, places.loc[wanting, ["lat", "lon"]])
    nearest = points.index[positions]
    is_near = km <= within_km
    places.loc[wanting, "km"] = km
    places.loc[wanting[is_near], "node"] = nearest[is_near]
    doubts = [f"is {far:,.0f} km from the nearest node, {node}" for far, node in zip(km, nearest, strict=True)]
    places.loc[wanting[~is_near], "doubt"] = np.array(doubts)[~is_near]


class _NamedNodes:
    """Finds the node whose name an end has, unless the end's region or location shows it to be a namesake."""

    def __init__(self, ends: list[End], locations: list[Location], zones: Zones, nodes: Rows, within_km: float) -> None:
        self.namesakes: list[int] = []  # the positions of the ends that were turned down
        self._ends = ends
        self._locations = locations
        self._zones = zones
        self._rows = nodes.frame.set_index("node")
        self._within_km = within_km
        self._regions: dict[str, set[str]] = defaultdict(set)  # by folded name
        for end in ends:
            if end.region:
                self._regions[fold(end.town or end.label)].add(name_key(end.region))

    def nodes(self) -> list[str | None]:
        """Return the node of each end, or None."""
        return [self._node_of(position) for position in range(len(self._ends))]

    def _node_of(self, position: int) -> str | None:
        end = self._ends[position]
        location = self._locations[position]
        name = end.town or end.label
        if end.region:
            for qualified in (f"{name}, {end.region}", f"{name} ({end.region})"):
                if node := self._zones.nodes.by_name(qualified):
                    return node
        node = self._zones.node_named(end.label)
        if node is None and end.town and not (end.label and location.found_by):  # a postcode says more than its town
            node = self._zones.nodes.by_name(end.town)
        if node is not None and self._is_namesake(end, location, node):
            self.namesakes.append(position)
            return None
        return node

    def _is_namesake(self, end: End, location: Location, node: str) -> bool:
        has_twins = bool(end.region) and len(self._regions[fold(end.town or end.label)]) > 1
        if not has_twins and not (location.found_by and (end.region or end.country)):
            return False
        row = self._rows.loc[node]
        if end.region and name_key(end.region) in {name_key(cell) for cell in row if isinstance(cell, str)}:
            return False  # the table of nodes has a column with the same region
        if not location.found_by:
            return True
        km = km_between((location.lat, location.lon), (row["lat"], row["lon"]))
        return bool(km > (SAME_PLACE_KM if has_twins else self._within_km))
