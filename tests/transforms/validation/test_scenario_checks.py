import json

import pytest

from tests.studies import errors_of, inputs_of, said, write_study

NODES = "node,code,aliases,lat,lon\nA,007,Alpha,10,50\nB,,,12,52\nC,,,14,54\n"
HUBS = "node,tier,level,capacity,fixed_cost\nA,central,x,,1\nB,central,x,,2\nC,central,x,,900\n"
VAN = "vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km\nvan,*,*,5,1,0\n"
ASKED = "parameters: {no_build: zones.geojson}"


def square(lon, lat, half=0.5):
    return [[lon + half * x, lat + half * y] for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def closed_by(folder, areas):
    inputs = inputs_of(folder, study=ASKED, nodes=NODES, hubs=HUBS, zones_geojson="\ufeff" + json.dumps(areas))
    return inputs.instance(inputs.study.base).parameters.closed, inputs


@pytest.mark.parametrize(
    ("areas", "closed"),
    [
        (polygon(square(50, 10)), "A"),
        (polygon(square(50.5, 10)), "A"),
        (polygon(square(52, 12, 5), square(52, 12)), "AC"),
        ({"type": "MultiPolygon", "coordinates": [[square(50, 10)], [square(51, 11, 1.5)]]}, "AB"),
        ({"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": polygon(square(54, 14))}]}, "C"),
        ({"type": "FeatureCollection", "features": []}, ""),
    ],
)
def test_sites_in_no_build_areas_are_closed(tmp_path, areas, closed):
    assert closed_by(tmp_path, areas)[0] == tuple(closed)


def test_an_area_with_lat_before_lon_is_warned_of(tmp_path):
    assert "swap them" in said(closed_by(tmp_path, polygon(square(10, 50)))[1], "warning")


def test_sites_are_found_by_any_name(tmp_path):
    inputs = inputs_of(tmp_path, study="parameters: {open: [alpha, 007], closed: b}", nodes=NODES)
    parameters = inputs.instance(inputs.study.base).parameters
    assert (parameters.open, parameters.closed) == (("A",), ("B",))


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"study": "scenarios:\n x: {closed: [Alpa]}"},
            "line 2, key scenarios.x.closed: 'Alpa' is not a node. Did you",
        ),
        ({"study": "grid: {max_trucks: [3, 4]}"}, "key grid.max_trucks: max_trucks needs trucks."),
        ({"study": "parameters: {co2_price: 2}", "vehicles": VAN}, "needs a co2_kg_per_km for van"),
        ({"study": ASKED}, "zones.geojson: The file cannot be read"),
        ({"study": ASKED, "zones_geojson": "<kml>"}, "This is not JSON"),
        ({"study": ASKED, "zones_geojson": '{"type": "Polygon"}'}, "not valid GeoJSON"),
        ({"study": ASKED, "zones_geojson": '{"type": "Point", "coordinates": [1, 2]}'}, "is not an area"),
        ({"study": ASKED, "zones_geojson": json.dumps(polygon(square(5e6, 1e6)))}, "WGS 84"),
        (
            {"study": ASKED, "zones_geojson": json.dumps(polygon(square(1, 1))), "nodes": "node\nA\nB\nC"},
            "that of A, B",
        ),
    ],
)
def test_what_is_missing_is_never_taken_as_met(tmp_path, files, words):
    (error,) = errors_of(tmp_path, **{"nodes": NODES} | files)
    assert words in error


@pytest.mark.slow
def test_a_changed_area_is_solved_again(hubplan, tmp_path, prefect_env):
    for place, hub in (((52, 12), "A"), ((50, 10), "B")):
        zones = json.dumps(polygon(square(*place)))
        hubplan("run", write_study(tmp_path / "s", study=ASKED, nodes=NODES, hubs=HUBS, zones_geojson=zones))
        assert hubplan("sql", "SELECT node FROM hubs", "--format", "json").json == [{"node": hub}]
