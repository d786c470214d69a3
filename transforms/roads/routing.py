"""From extracts and places to the routes between the places."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from model.problem.arrays import Floats
from transforms.common.findings import counted, some
from transforms.places.globe import positions_of
from transforms.roads.links import links_of
from transforms.roads.progress import logger
from transforms.roads.quickest import quickest_routes
from transforms.roads.routes import Routes
from transforms.roads.snapping import NOWHERE, snap
from transforms.roads.ways import read_ways

_OFF_ROAD_KMH = 20.0  # between a place and the point at which it joins the roads


def find_routes(extracts: Mapping[Path, str], places: Floats) -> Routes:
    """Find the routes between places, given as rows of (lat, lon). `extracts` has each file's name for messages."""
    logger.info("Reading the roads in %s", some(list(extracts.values())))
    ways = read_ways(extracts)
    logger.info("Finding routes between %s on %s", counted(len(places), "place"), counted(len(ways.roads), "road"))
    snapped = snap(ways, positions_of(places[:, 0], places[:, 1]))
    on_roads = np.flatnonzero(snapped.point != NOWHERE)
    links = links_of(ways, stops=snapped.point[on_roads])
    junctions = links.junction_of_point[snapped.point[on_roads]]
    del ways  # the search needs the memory

    km = np.full((len(places), len(places)), np.inf)
    hours = km.copy()
    if len(on_roads):
        pairs = np.ix_(on_roads, on_roads)
        km[pairs], hours[pairs] = quickest_routes(links, junctions)
    off_road_km = snapped.km[:, None] + snapped.km[None, :]
    km += off_road_km
    hours += off_road_km / _OFF_ROAD_KMH
    np.fill_diagonal(km, 0)
    np.fill_diagonal(hours, 0)
    return Routes(km, hours, snapped.km, snapped.crosses_gap, snapped.is_cut_off, snapped.way_out)
