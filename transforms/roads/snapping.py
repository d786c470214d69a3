"""Pick the point at which each place joins the roads.

The nearest road is often a poor choice: a private yard, a one-way stub, or a street that was never joined to the map.
A place therefore goes to the largest strongly connected component, in which a truck can get from any point to any
other. But it only chooses among the roads that are about as near as the nearest, lest it be moved across water.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from model.problem.arrays import Flags, Floats
from transforms.places.globe import degrees_of, km_between
from transforms.roads.links import Links, links_of
from transforms.roads.ways import Indices, Ways

NOWHERE = -1  # in place of a point or a component

_FARTHER_KM = 0.5  # than its nearest road, a place may go for a better one
_ISLAND_KM = 10.0  # of roads that touch no others; fewer may be a gap in the map
_YARD_KM = 2.0  # of roads behind a gate or a weak bridge; more may be an island's
_MOTORWAY_FACTOR = 5.0  # on the distance to a motorway, which cannot be joined just anywhere


@dataclass(frozen=True, eq=False)
class Snapped:
    """Where the places join the roads. The main network is the component that most of them join."""

    point: Indices  # [place]; NOWHERE if all the roads around it are closed to trucks
    km: Floats  # [place], to that point, or else to the nearest road
    crosses_gap: Flags  # [place], whether there may be water between its nearest road and that point
    is_cut_off: Flags  # [place], from the main network
    way_out: Floats  # [place], the (lat, lon) of the main network's nearest point; NaN unless it is cut off


@dataclass(frozen=True, eq=False)
class _Standing:
    """How well each link is connected."""

    is_open: Flags
    component: Indices  # strongly connected, for trucks; NOWHERE for a closed link, and for one from one to another
    component_km: Floats  # of all the links in that component
    land: Indices  # the component if closed roads count too, in both directions; NOWHERE for a closed ferry
    land_km: Floats


def snap(ways: Ways, places: Floats) -> Snapped:
    """Snap places, given as positions, to the roads."""
    links = links_of(ways)
    standing = _standing(links)
    points = np.flatnonzero(_can_be_joined(ways))
    link_of = np.searchsorted(links.first_point, points, side="right") - 1
    is_motorway = links.roads["is_motorway"].to_numpy(bool)
    tree = KDTree(ways.position[points], balanced_tree=False)
    nearest_km, nearest = tree.query(places)

    chosen = nearest.copy()
    for place, position in enumerate(places):
        around = np.array(tree.query_ball_point(position, nearest_km[place] + _FARTHER_KM, return_sorted=True))
        km = km_between(tree.data[around], position)
        km[is_motorway[link_of[around]]] *= _MOTORWAY_FACTOR
        chosen[place] = around[_best(link_of[around], km, link_of[nearest[place]], standing)]

    link = link_of[chosen]
    main = _main_component(link, standing)
    is_cut_off = (standing.component[link] != main) | (main == NOWHERE)
    way_out = np.full((len(places), 2), np.nan)
    if is_cut_off.any() and main != NOWHERE:
        main_roads = KDTree(tree.data[standing.component[link_of] == main], balanced_tree=False)
        way_out[is_cut_off] = degrees_of(main_roads.data[main_roads.query(places[is_cut_off])[1]])
    return Snapped(
        point=np.where(standing.is_open[link], points[chosen], NOWHERE),
        km=km_between(tree.data[chosen], places),
        crosses_gap=_crosses_gap(link_of[nearest], link, standing),
        is_cut_off=is_cut_off,
        way_out=way_out,
    )


def _can_be_joined(ways: Ways) -> Flags:
    """Flag the points of roads and the ends of ferries. A point whose neighbours the extract lacks is on no link."""
    is_led_to = np.roll(ways.leads_on, 1)
    is_at_sea = ways.flag("is_ferry") & ways.leads_on & is_led_to
    return np.asarray((ways.leads_on | is_led_to) & ~is_at_sea)


def _standing(links: Links) -> _Standing:
    forward = links.roads["forward"].to_numpy(bool)
    backward = links.roads["backward"].to_numpy(bool)
    tails = np.concatenate([links.start[forward], links.end[backward]])
    heads = np.concatenate([links.end[forward], links.start[backward]])
    strong = _components(tails, heads, links.junction_count, "strong")
    is_open = forward | backward
    is_inside = is_open & (strong[links.start] == strong[links.end])
    component = strong[links.start]
    component_km = np.bincount(component, np.where(is_inside, links.km, 0.0))[component]
    joins_land = is_open | ~links.roads["is_ferry"].to_numpy(bool)
    land = _components(links.start[joins_land], links.end[joins_land], links.junction_count, "weak")[links.start]
    land_km = np.bincount(land, np.where(joins_land, links.km, 0.0))[land]
    return _Standing(
        is_open=is_open,
        component=np.where(is_inside, component, NOWHERE),
        component_km=np.where(is_inside, component_km, 0.0),
        land=np.where(joins_land, land, NOWHERE),
        land_km=np.where(joins_land, land_km, 0.0),
    )


def _components(tails: Indices, heads: Indices, junction_count: int, connection: str) -> Indices:
    """Return the number of each junction's component."""
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(junction_count, junction_count)).tocsr()
    return np.asarray(csgraph.connected_components(graph, connection=connection)[1])


def _best(links: Indices, km: Floats, nearest_link: int, standing: _Standing) -> int:
    """Choose among the points around a place, given by their links and their km from it, and return its index."""
    leaves_island = np.zeros(len(links), dtype=bool)
    if standing.land_km[nearest_link] >= _ISLAND_KM:
        leaves_island = standing.land[links] != standing.land[nearest_link]
    weightiest_last = (km, -standing.component_km[links], ~standing.is_open[links], leaves_island)
    return int(np.lexsort(weightiest_last)[0])


def _crosses_gap(nearest: Indices, chosen: Indices, standing: _Standing) -> Flags:
    """Flag the places that went from their nearest link to other land, or left more roads behind than a yard has."""
    leaves_roads = standing.component[nearest] != standing.component[chosen]
    leaves_roads &= standing.component_km[nearest] > _YARD_KM
    return np.asarray(leaves_roads | (standing.land[nearest] != standing.land[chosen]))


def _main_component(links: Indices, standing: _Standing) -> int:
    """Return the component that most of the places' links are in, and the largest of several such."""
    links = links[standing.component[links] != NOWHERE]
    if len(links) == 0:
        return NOWHERE
    components = standing.component[links]
    place_counts = np.bincount(components)[components]
    return int(components[np.lexsort((standing.component_km[links], place_counts))[-1]])
