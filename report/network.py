"""What a map shows of a design: a mark for each node, and a link for each pair of nodes that parcels pass between."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from report.figures import amount
from report.geography import Points, mapped, schematic

Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Towns:
    """The nodes of a study. The arrays are by node."""

    names: tuple[str, ...]
    lon: Points  # NaN where it is not known
    lat: Points
    sent: Points  # parcels
    apart: Points  # [origin, destination], in km or in cost

    def on_the_page(self) -> tuple[Points, dict[str, Any] | None]:
        """Return the nodes' places and the land around them or, if any lacks coordinates, a schematic and no land."""
        if np.isnan(self.lon).any() or np.isnan(self.lat).any():
            return schematic(self.apart), None
        return mapped(self.lon, self.lat)


@dataclass(frozen=True)
class Mark:
    """A node on the map."""

    node: str
    kind: str  # town, small or central
    radius: float  # in pixels
    about: str


@dataclass(frozen=True)
class Link:
    """A line on the map, with the parcels of both directions."""

    ends: tuple[str, str]
    kind: str  # spoke, one-way, trunk, backbone or lane
    parcels: float


def marks_of(towns: Towns, hubs: Sequence[Row]) -> list[Mark]:
    """Return a mark for each node. A hub's size shows its load, and a town's shows what it sends."""
    hub_at = {hub["node"]: hub for hub in hubs}
    heaviest = max((hub["load"] for hub in hubs), default=0) or 1
    busiest = float(towns.sent.max()) or 1
    marks = []
    for node, sent in zip(towns.names, towns.sent.tolist(), strict=True):
        hub = hub_at.get(node)
        if hub is None:
            marks.append(Mark(node, "town", 2.4 + 3 * math.sqrt(sent / busiest), f"sends {amount(sent)} parcels"))
        else:
            least_radius = 8.5 if hub["tier"] == "central" else 4.5
            about = f"{hub['tier']} hub with a load of {amount(hub['load'])}, level {hub['level']}"
            marks.append(Mark(node, hub["tier"], least_radius + 5 * math.sqrt(hub["load"] / heaviest), about))
    return marks


def links_of(hubs: Sequence[Row], allocations: Sequence[Row], arcs: Sequence[Row]) -> list[Link]:
    """Return the spokes, even those without parcels, and then the links between hubs."""
    parcels: defaultdict[tuple[str, str], float] = defaultdict(float)
    for arc in arcs:
        parcels[_pair(arc["origin"], arc["destination"])] += arc["parcels"]

    kinds = {}
    for row in allocations:
        kind = "spoke" if row["collect_hub"] == row["deliver_hub"] else "one-way"
        for hub in (row["collect_hub"], row["deliver_hub"]):
            kinds[_pair(row["node"], hub)] = kind
    parent_of = {hub["node"]: hub["parent"] for hub in hubs}
    for ends in parcels:
        if ends not in kinds:
            kinds[ends] = _kind_between_hubs(*ends, parent_of)
    return [Link(ends, kind, parcels[ends]) for ends, kind in kinds.items() if ends[0] != ends[1]]


def _pair(one: str, other: str) -> tuple[str, str]:
    return min(one, other), max(one, other)


def _kind_between_hubs(one: str, other: str, parent_of: Mapping[str, str]) -> str:
    """A central hub is its own parent."""
    if parent_of[one] == one and parent_of[other] == other:
        return "backbone"
    return "trunk" if parent_of[one] == other or parent_of[other] == one else "lane"
