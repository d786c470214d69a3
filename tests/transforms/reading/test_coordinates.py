"""Coordinates, as people write them, give the right place for each node, or a clear refusal."""

import json

import pytest

from tests.studies import inputs_of, rows_of, said
from tests.transforms.reading.refusals import refusal_of
from transforms.reading.points import point_in


@pytest.mark.parametrize(
    "text",
    [
        "50.5,-8.25",
        "(50.5, -8.25)",
        "50,5; -8,25",
        "50,5 -8,25",
        "50,5,-8,25",
        "50°30'N 8°15'W",
        "8° 15′ W, 50° 30′ N",
        "N 50 30 W 8 15",
        "50.5N8.25W",
        "SRID=4326;POINT(-8.25 50.5)",
        "POLYGON ((-8.5 50, -8 50, -8 51, -8.5 51, -8.5 50))",
        '{"type": "Point", "coordinates": [-8.25, 50.5]}',
    ],
)
def test_ways_to_write_a_point(text):
    point = point_in(text)
    assert (point.lat, point.lon) == (50.5, -8.25)


@pytest.mark.parametrize("text", ["50,5,8", "50 30 8 15", "50.5", "50N 8N", "50°N 8°O", "POINT EMPTY", "POINT (8"])
def test_what_is_no_point(text):
    assert point_in(text) is None


def features(*geometries):
    items = [{"geometry": shape, "properties": {"node": name}} for name, shape in zip("AB", geometries, strict=False)]
    return json.dumps({"type": "FeatureCollection", "features": items})


SQUARE = {"type": "Polygon", "coordinates": [[[-9, 51], [-10, 51], [-10, 52], [-9, 52], [-9, 51]]]}


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (features({"type": "Point", "coordinates": [8.25, 50.5, 120]}, SQUARE), {}),
        ("node;WKT\nA;POINT (8.25 50.5)\nB;POINT (-9.5 51.5)\n", {}),
        ("node;lng/lat\nA;8,25 50,5\nB;-9,5 51,5\n", {"columns": {"lat": "lng/lat", "lon": "lng/lat"}}),
        ("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,node\n50,30,0,N,8,15,0,E,A\n51,30,0,N,9,30,0,W,B\n", {}),
        ("node,Latitude,,Longitude,\n,deg,min,deg,min\nA,50,30,8,15\nB,51,30,-9,30\n", {}),
        ("node,lat,lon,lat_min,lon_min\nA,50,8,30,15\nB,51,-9,30,30\n", {}),
        ("node;Szer;';Dł;''\nA;50;30,0;8;15\nB;51;30;-9;30\n", {"columns": {"lat": "Szer", "lon": "Dł"}}),
        ("node,lat,a,lon,b\nA,50.5,N,8.25,E\nB,51.5,N,9.5,W\n", {}),
        ("node,lat,lon,docks,side\nA,50.5,8.25,12,W\nB,51.5,-9.5,30,W\n", {}),
    ],
)
def test_coordinates_in_any_columns(read, content, keys):
    assert read("nodes", content, "node lat lon", **keys)[0] == [("A", "50.5", "8.25"), ("B", "51.5", "-9.5")]


@pytest.mark.slow
@pytest.mark.parametrize("cells", [("52.5 13.4", "48.1 11.6"), ("13.4 52.5", "11.6 48.1")])
def test_the_gazetteer_tells_the_order_of_a_bare_pair(read, cells):
    rows, _ = read("nodes", "node,gps\nA,{}\nB,{}\n".format(*cells), "lat lon")
    assert rows == [("52.5", "13.4"), ("48.1", "11.6")]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (features({"type": "Point", "coordinates": [918385, 6533321]}), "WGS 84"),
        ("node;lat lon\nA;50.5 8.25\nB;51.5 9.5\nC;51,5,9\n", "row 4, column lat lon: '51,5,9' is not a latitude"),
        ("node,lat,m,a,lon,n,b\nA,50,30,K,8,15,B\n", "'8 15 B' is not an angle"),
        ("node,lat,m,lon,n\nA,50,30,8,15\nB,51,75,9,30\nC,52,0,8,0\n", "row 3, column lat: '51 75' is not an angle"),
    ],
)
def test_coordinates_that_cannot_be_read(read, content, words):
    assert words in refusal_of(read, "nodes", content)


@pytest.mark.parametrize(
    "content",
    [
        "node,lat,lon,docks\nA,50,8,12\nB,51,9,30\n",
        "node,lat,from_lat,lon,from_lon\nA,50,51,8,9\nB,51,50,9,8\n",
        "node,lat,lon,lat_min,lat_max\nA,50,8,49,51\nB,51,9,50,52\n",
    ],
)
def test_other_columns_beside_whole_degrees_are_no_minutes(read, content):
    assert read("nodes", content, "lat lon")[0] == [("50", "8"), ("51", "9")]


LOG = "customer,node,lat,lon\nx,A,50.1,8\ny,A,50,8\nz,A,49.95,8\nx,B,,\nx,B,51,9\ny,C,52,8\n"


def test_nodes_from_a_log(tmp_path):
    inputs = inputs_of(tmp_path, nodes=LOG)
    assert rows_of(inputs, "nodes", "node, lat, lon") == [("A", 50, 8), ("B", 51, 9), ("C", 52, 8)]
    assert "The 6 rows give 3 places" in said(inputs, "notice")
    assert "customer" not in inputs.workspace.frame("FROM raw.nodes")


def test_two_towns_of_one_name_are_not_merged(read):
    assert "'A' lies at 47 8 here, but at" in refusal_of(read, "nodes", LOG + "w,A,47,8\n")
    towns = "node,lat,lon\nA,50,8\nA,50.1,8\nB,51,9\nC,52,8\nD,53,8\n"
    assert len(read("nodes", towns, "node")[0]) == 5  # which validation reports as a repeat
