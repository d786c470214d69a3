"""Studies whose distances and hours come from an extract."""

import json
import logging

import duckdb
import numpy as np
import pytest

from tests.studies import errors_of, inputs_of, said, write_study
from tests.transforms.roads.extracts import errors_on, inputs_on, study_files, write_extract
from transforms.common import sizes
from transforms.deriving.inputs import read_inputs
from transforms.output.snapshot import write_inputs
from transforms.places import globe
from transforms.roads.cache import cached_routes
from transforms.study.loading import load_study

ROAD = "highway=primary"  # at 60 km/h
LINE = {"A": (0, 0), "B": (30, 0), "C": (90, 0)}
RIGHT = [[0, 30, 90], [30, 0, 60], [90, 60, 0]]


@pytest.fixture
def searches(caplog):
    """Counts how often an extract has been read."""
    caplog.set_level(logging.INFO, "hubplan")
    return lambda: caplog.text.count("Reading the roads")


def test_one_search_gives_both_tables_even_without_a_cache(tmp_path, cache, searches):
    cache.parent.write_text("a file is in the folder's way")
    write_extract(tmp_path / "map.osm.pbf", LINE, ("ABC", ROAD))
    tables = {"distances": "map.osm.pbf", "drive_hours": {"file": "map.osm.pbf", "scale": 1.3}}
    inputs = inputs_of(tmp_path, **study_files(LINE) | {"study": json.dumps({"tables": tables})})
    assert inputs.dataset.km.tolist() == RIGHT
    assert inputs.dataset.drive_hours[2, 1] == pytest.approx(1.3, abs=1e-4)
    assert (searches(), said(inputs, "warning")) == (1, "")

    write_inputs(inputs.workspace, tmp_path, "run")  # the report tells by this file that the km are no estimates
    assert len(duckdb.read_parquet(str(tmp_path / "raw" / "distances.parquet")).fetchall()) == 6


def test_the_cache_follows_the_extract_and_the_places(tmp_path, cache, searches):
    extracts = {write_extract(tmp_path / "map.osm.pbf", LINE, ("ABC", ROAD)): "map"}
    places = np.array([(0, 0), (0, 0.5)])
    hours = cached_routes(extracts, places).hours[0, 1]
    assert (cached_routes(extracts, places).hours[0, 1], searches()) == (hours, 1)

    (stored,) = cache.iterdir()
    whole = stored.read_bytes()
    for damaged in (b"", whole[:-40], whole.replace(hours.tobytes(), bytes(8))):
        stored.write_bytes(damaged)
        assert cached_routes(extracts, places).hours[0, 1] == hours
    assert (cached_routes(extracts, places).hours[0, 1], searches()) == (hours, 4)

    assert cached_routes(extracts, places / 2).hours[0, 1] < 0.6 * hours
    write_extract(tmp_path / "map.osm.pbf", LINE, ("ABC", "highway=residential"))
    assert cached_routes(extracts, places).hours[0, 1] > 2 * hours


def test_the_cache_follows_the_code_that_measures_a_road(tmp_path, monkeypatch, searches):
    extracts = {write_extract(tmp_path / "map.osm.pbf", LINE, ("ABC", ROAD)): "map"}
    places = np.array([(0, 0), (0, 0.5)])
    cached_routes(extracts, places)
    changed = tmp_path / "globe.py"
    changed.write_text("# another way to measure")
    monkeypatch.setattr(globe, "__file__", str(changed))
    cached_routes(extracts, places)
    assert searches() == 2


def test_a_node_on_an_island_is_named(tmp_path):
    island = (LINE | {"C": (33, 0), "d": (34, 0)}, ("AB", ROAD), ("Cd", ROAD))
    error = errors_on(tmp_path, *island)[0]
    assert "the other nodes and 'C' (3.0 km from their roads at 0.00000, 0.26980)" in error
    assert "`no_route: no road` under `tables: distances:`" in error
    inputs = inputs_on(tmp_path, *island, no_route="no road")
    assert inputs.dataset.no_road[0].astype(int).tolist() == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]
    assert "the other nodes and 'C'" in said(inputs, "warning")


@pytest.mark.slow
def test_a_node_far_from_a_road_is_named(tmp_path):
    remote = (LINE | {"C": (37.5, 0)}, ("AB", ROAD))
    error = errors_on(tmp_path, *remote)[0]
    assert "No road is within 5 km of 'C' (7.5 km)" in error
    assert "`within_km: 8`" in error
    inputs = inputs_on(tmp_path, *remote, within_km=8)
    assert inputs.dataset.km[0, 2] == 37.5
    assert said(inputs, "warning").count("'C' (7.5 km)") == 1
    assert inputs_on(tmp_path, *remote, no_route="no road").dataset.no_road[0, 0, 2]


@pytest.mark.slow
def test_a_node_that_is_moved_over_a_small_gap_is_named(tmp_path):
    inputs = inputs_on(tmp_path, LINE | {"C": (30.3, 0), "d": (31, 0)}, ("AB", ROAD), ("Cd", ROAD))
    assert "so another was taken, for 'C' (0.3 km)" in said(inputs, "warning")


@pytest.mark.slow
def test_the_way_round_a_bay_is_no_wrong_unit(tmp_path):
    points = {"A": (0, 0), "B": (35, 0), "C": (70, 0), "x": (17, 50), "y": (52, 50)}
    assert said(inputs_on(tmp_path, points, ("AxByC", ROAD)), "warning") == ""


@pytest.mark.slow
def test_an_extract_is_downloaded_and_read_past_the_limit_on_files(tmp_path, http_server, monkeypatch):
    points = LINE | {chr(code): (code**2 % 97, code) for code in range(200, 900)}
    data = write_extract(tmp_path / "served.osm.pbf", points, ("ABC", ROAD)).read_bytes()
    monkeypatch.setattr(sizes, "FILE", sizes.Limit(len(data) - 1, "bytes", ""))
    url = http_server.put("map.osm.pbf", data)
    assert inputs_of(tmp_path, **study_files(LINE, f"{url}?day=1")).dataset.km.tolist() == RIGHT


@pytest.mark.sampled(4)
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nodes": "node,lat,lon\nA,0,0\nB,,\nC,0,1\n"}, "row 3, column lat: There is no lat and lon for 'B'"),
        (study_files(LINE, order="nodes"), "has no use for `order`"),
        (study_files(LINE, ["map.osm.pbf", "costs.csv"]), "costs.csv cannot be read beside it"),
        ({"study": "tables: {costs: map.osm.pbf}"}, "gives distances and drive_hours, and not costs"),
        (study_files(LINE, "half.osm.pbf"), "half.osm.pbf: This is not a whole extract"),
        (study_files(LINE, "text.osm.pbf"), "text.osm.pbf: This is not a whole extract"),
        (study_files(LINE, "paths.osm.pbf"), "has no roads that a truck may use"),
        (study_files(LINE, "no-nodes.osm.pbf"), "has no roads that a truck may use"),
    ],
)
def test_what_cannot_be_routed_says_why(tmp_path, changes, words):
    whole = write_extract(tmp_path / "map.osm.pbf", LINE, ("ABC", ROAD)).read_bytes()
    (tmp_path / "half.osm.pbf").write_bytes(whole[:-20])
    (tmp_path / "text.osm.pbf").write_text("Not found")
    write_extract(tmp_path / "paths.osm.pbf", LINE, ("ABC", "highway=path"))
    write_extract(tmp_path / "no-nodes.osm.pbf", {}, ("ABC", ROAD))
    assert words in errors_of(tmp_path, **study_files(LINE) | changes)[0]


@pytest.mark.slow
def test_a_pair_can_be_corrected(tmp_path):
    write_extract(tmp_path / "map.osm.pbf", LINE, ("ABC", ROAD))
    corrections = "table,key,column,was,now,reason\ndistances,origin=A; destination=B,km,30,44,road works\n"
    assert inputs_of(tmp_path, **study_files(LINE), corrections=corrections).dataset.km[0, 1] == 44


@pytest.mark.slow
def test_the_study_as_a_workbook_has_its_routes_scaled_once(tmp_path, hubplan):
    write_extract(tmp_path / "old" / "map.osm.pbf", LINE, ("ABC", ROAD))
    write_study(tmp_path / "old", **study_files(LINE, scale=2))
    assert hubplan("init", "new", "--from", "old", "--excel").code == 0
    assert read_inputs(load_study(tmp_path / "new")).dataset.km[0, 2] == 180
