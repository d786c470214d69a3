"""Routes on invented maps, and on a real one."""

import itertools
import logging
import string

import numpy as np
import pandas as pd
import pytest

from tests.studies import SHARED, needs_shared
from tests.transforms.roads.extracts import KM, write_extract
from transforms.roads import progress, ways
from transforms.roads.routing import find_routes

ROAD = "highway=primary"  # at 60 km/h
SQUARE = {"A": (0, 0), "B": (10, 0), "c": (10, 10), "d": (0, 10)}


def routes_on(folder, points, *roads, places=None):
    """The routes between the points that have capital letters, or else between the `places`."""
    places = places or [point for letter, point in points.items() if letter.isupper()]
    path = write_extract(folder / "map.osm.pbf", points, *roads)
    return find_routes({path: path.name}, np.array(places)[:, ::-1] * KM)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        (ROAD, 10, 10),
        (f"{ROAD} oneway=yes", 10, 30),
        (f"{ROAD} oneway=-1", 30, 10),
        (f"{ROAD} hgv=no", 30, 30),
        (f"{ROAD} hgv=destination", 30, 30),
        ("highway=footway", 30, 30),
        ("highway=living_street", 30, 30),  # shorter, but slower
        ("route=ferry duration=00:20", 10, 10),
        ("route=ferry duration=00:40", 30, 30),
    ],
)
def test_km_are_those_of_the_quickest_open_route(tmp_path, tags, there, back):
    km = routes_on(tmp_path, SQUARE, ("AB", tags), ("AdcB", ROAD)).km
    assert km.round(2).tolist() == [[0, there], [back, 0]]


def test_a_road_that_is_not_for_through_traffic_still_leads_to_its_places(tmp_path):
    routes = routes_on(tmp_path, SQUARE, ("Adc", ROAD), ("cB", f"{ROAD} hgv=destination"))
    assert routes.hours[0, 1] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("nodes", "tags", "hours"),
    [
        ("AdcB", "duration=3:00", 3),
        ("AxB", "duration=3:00", 3),
        ("AB", "", 0.5),
        ("AB", "duration=1", 0.5),
        ("ABx", "duration=3:00", 0.5),
    ],
)
def test_a_ferry_takes_its_duration_if_that_is_for_this_crossing(tmp_path, nodes, tags, hours):
    assert routes_on(tmp_path, SQUARE, (nodes, f"route=ferry {tags}")).hours[1, 0] == pytest.approx(hours, abs=1e-4)


def test_a_road_that_leaves_the_extract_is_not_cut_short(tmp_path):
    routes = routes_on(tmp_path, SQUARE, ("AxB", ROAD), ("yAdcBz", ROAD), ("xy", ROAD))
    assert routes.km[0, 1] == pytest.approx(30, abs=0.01)


def test_a_place_joins_a_long_road_between_its_nodes(tmp_path):
    routes = routes_on(tmp_path, {"a": (0, 0), "b": (100, 0)}, ("ab", ROAD), places=[(0, 0), (40, 2)])
    assert routes.km[0, 1] == pytest.approx(42, abs=0.3)


@pytest.mark.parametrize("yard", [[("xy", ROAD), ("yB", f"{ROAD} access=private")], [("xyB", f"{ROAD} oneway=yes")]])
def test_a_place_passes_over_a_yard_that_trucks_cannot_enter(tmp_path, yard):
    points = SQUARE | {"x": (10.2, 0), "y": (10.2, 0.1)}
    routes = routes_on(tmp_path, points, ("AB", ROAD), *yard, places=[(0, 0), (10.2, 0)])
    assert routes.km.round(2).tolist() == [[0, 10.2], [10.2, 0]]
    assert not routes.crosses_gap.any()


def test_a_place_beside_a_motorway_joins_the_other_road(tmp_path):
    points = {"a": (0, 0), "b": (20, 0), "c": (0, 0.3), "d": (20, 0.3)}
    routes = routes_on(tmp_path, points, ("ab", "highway=motorway"), ("acdb", ROAD), places=[(0, 0), (10, 0.1)])
    assert routes.km[1, 0] < 11


@pytest.mark.parametrize(
    ("shore", "far_end", "tags"),
    [(12, 13, ROAD), (10.2, 25, ROAD), (12, 13, f"{ROAD} motor_vehicle=no")],
    ids=["small", "near", "free of cars"],
)
def test_a_place_on_an_island_stays_there(tmp_path, shore, far_end, tags):
    points = {"A": (0, 0), "B": (10, 0), "C": (shore, 0), "d": (far_end, 0)}
    routes = routes_on(tmp_path, points, ("AB", ROAD), ("Cd", tags))
    assert routes.is_cut_off.tolist() == [False, False, True]
    assert np.isinf(routes.km[2, :2]).all()


@pytest.mark.parametrize("crossing", ["route=ferry foot=yes", f"{ROAD} maxweight=3.5"])
def test_a_narrow_channel_that_only_others_can_cross_is_noticed(tmp_path, crossing):
    points = {"A": (0, 0), "b": (10, 0), "c": (10.2, 0), "D": (10.3, 0), "e": (15, 0)}
    assert routes_on(tmp_path, points, ("Ab", ROAD), ("bc", crossing), ("cDe", ROAD)).crosses_gap.tolist() == [
        False,
        True,
    ]


def test_places_that_are_all_on_the_smaller_island_are_not_cut_off(tmp_path):
    routes = routes_on(tmp_path, SQUARE | {"c": (90, 10)}, ("AB", ROAD), ("dc", ROAD))
    assert routes.km[0, 1] == pytest.approx(10, abs=0.01)
    assert not routes.is_cut_off.any()


@pytest.mark.parametrize("seed", range(3))
def test_a_random_map_against_floyd_and_warshall(tmp_path, seed):
    random = np.random.default_rng(seed)
    letters = string.ascii_letters[:-20]  # the last six are places
    points = dict(zip(letters, random.uniform(0, 30, (len(letters), 2)).tolist(), strict=True))
    ring = random.permutation(len(letters)).tolist()
    paths = [[*ring, ring[0]], *(random.choice(len(letters), 3, replace=False).tolist() for _ in range(8))]
    hours = np.where(np.eye(len(letters)), 0, np.inf)
    km = hours.copy()
    roads = []
    for path in paths:
        speed = int(random.integers(20, 60))
        oneway = random.choice(["yes", "no"])
        roads.append(([letters[point] for point in path], f"{ROAD} maxspeed={speed} oneway={oneway}"))
        steps = [*itertools.pairwise(path), *(itertools.pairwise(path[::-1]) if oneway == "no" else ())]
        for start, end in steps:
            length = np.hypot(*np.subtract(points[letters[start]], points[letters[end]]))
            if length / speed < hours[start, end]:
                hours[start, end] = length / speed
                km[start, end] = length
    for via in range(len(letters)):
        round_about = hours[:, [via]] + hours[[via]]
        km = np.where(round_about < hours, km[:, [via]] + km[[via]], km)
        hours = np.minimum(hours, round_about)

    routes = routes_on(tmp_path, points, *roads)
    assert routes.hours == pytest.approx(hours[-6:, -6:], rel=1e-3)
    assert routes.km == pytest.approx(km[-6:, -6:], rel=1e-3)


def test_neighbouring_extracts_are_one_map(tmp_path):
    west = write_extract(tmp_path / "west.osm.pbf", {"A": (0, 0), "d": (0, 10), "c": (10, 10)}, ("Adc", ROAD))
    east = write_extract(tmp_path / "east.osm.pbf", {"B": (10, 0), "c": (10, 10)}, ("Adc", ROAD), ("cB", ROAD))
    routes = find_routes({west: "west", east: "east"}, np.array([(0, 0), (0, 10 * KM)]))
    assert routes.km[0, 1] == pytest.approx(30, abs=0.01)


def test_a_large_extract_is_read_in_more_passes_and_shows_progress(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(ways, "LARGE_BYTES", 0)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with caplog.at_level(logging.INFO, "hubplan"):
        assert routes_on(tmp_path, SQUARE, ("AdcBx", ROAD)).km[0, 1] == pytest.approx(30, abs=0.01)
    assert "where those nodes are" in caplog.text
    assert "routes from 2 of 2 places" in caplog.text


@needs_shared
@pytest.mark.slow
def test_real_roads_against_osrm():
    folder = SHARED / "data" / "roads"
    towns = pd.read_csv(folder / "huai_towns.csv", index_col="node")
    osrm = pd.read_csv(folder / "huai_osrm.csv").query("km > 30")
    km = find_routes({folder / "huai.osm.pbf": "huai"}, towns.to_numpy()).km
    excess = km[towns.index.get_indexer(osrm["origin"]), towns.index.get_indexer(osrm["destination"])] / osrm["km"] - 1
    assert (excess.abs() <= 0.12).mean() >= 0.9
    assert abs(excess.median()) <= 0.02
