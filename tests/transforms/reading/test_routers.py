"""The answers of routing services."""

import itertools
import json

import pytest

from tests.studies import SHARED, errors_of, inputs_of, needs_shared, said
from tests.transforms.reading.router_answers import (
    KM,
    NODES,
    RIGHT,
    google,
    google_routes,
    graphhopper,
    openrouteservice,
    osrm,
    valhalla,
)

pytestmark = pytest.mark.sampled(3)
ROUTERS = SHARED / "data" / "routers"


def study(**keys):
    return json.dumps({"tables": {"distances": {"file": "road*.json"} | keys}})


@pytest.mark.parametrize("answer", [osrm("CAB", "BCA"), valhalla(), valhalla("miles", 1.609344)])
def test_km_and_hours_by_location(tmp_path, answer):
    dataset = inputs_of(tmp_path, nodes=NODES, distances_json=answer, drive_hours_json=answer).dataset
    assert dataset.km.round(6).tolist() == RIGHT
    assert dataset.drive_hours[1, 0] == pytest.approx(161 / 80)


@pytest.mark.sampled(9)
@pytest.mark.parametrize(
    ("answer", "keys"),
    [
        (openrouteservice("km", 1), {"order": "nodes"}),
        (openrouteservice("mi", 1.609344), {}),
        (openrouteservice(), {}),
        (google(), {}),
        (google(["1 High St, Ayr", "C, Scotland", "Bo"]), {"order": "nodes"}),
        (google_routes(), {"order": "nodes"}),
        (graphhopper(), {"order": "nodes"}),
        (graphhopper(is_batch=True), {"order": "nodes"}),
        (valhalla().replace('{"lat": 51.0, "lon": 9.0}', "null"), {"order": "nodes"}),
    ],
    ids=itertools.count(),
)
def test_km_and_hours_of_other_routers(tmp_path, answer, keys):
    rules = json.dumps({"tables": {"distances": keys, "drive_hours": keys}})
    dataset = inputs_of(tmp_path, nodes=NODES, study=rules, distances_json=answer, drive_hours_json=answer).dataset
    assert dataset.km.round(6).tolist() == RIGHT
    assert dataset.drive_hours[1, 0] == pytest.approx(161 / 80)


@pytest.mark.sampled(6)
@pytest.mark.parametrize(
    ("answer", "keys", "words"),
    [
        (osrm(km=KM | {"CB": -0.2}), {}, "C to B is -0.2 km"),
        (valhalla().replace('{"lat": 51.0, "lon": 9.0}', "null"), {}, "no location for source 2 of 3"),
        (valhalla().replace("52.0", "null"), {}, "no location for source 3 of 3"),
        (openrouteservice("km", 1, metadata=None), {"order": "nodes"}, "`scale: 1000`"),
        (openrouteservice("yd"), {}, "its unit 'yd'"),
        (openrouteservice(distances=None), {}, '`"metrics": ["distance", "duration"]`'),
        ('{"error": {"code": 6004, "message": "Too many"}}', {}, "the error '6004': 'Too many'"),
        ('{"message": "Wrong key", "hints": []}', {}, "the error 'Wrong key'"),
        ('{"status": "REQUEST_DENIED", "error_message": "No", "rows": []}', {}, "the error 'REQUEST_DENIED': 'No'"),
        ('[{"error": {"code": 400, "message": "No mask"}}]', {}, "the error '400': 'No mask'"),
        ('[{"origin": "A"}]', {}, "This JSON is no matrix"),
        (graphhopper(), {}, "`order: nodes`"),
        (google(["B, UK", "A, UK", "C, UK"]), {"order": "nodes"}, "'A' stands where the answer has 'B, UK'"),
        (google(last={"status": "ZERO_RESULTS"}), {}, "found no route from C to B"),
        (google(last={"status": "NOT_FOUND"}), {"no_route": "no road"}, "origin 3 to destination 2, it says 'NOT_F"),
        (google_routes({"condition": "ROUTE_NOT_FOUND"}), {"order": "nodes"}, "found no route from C to B"),
        (google_routes({"status": {"code": 4, "message": "Late"}}), {"order": "nodes"}, "it says 'Late'"),
        (google_routes().replace("distanceMeters", "other"), {"order": "nodes"}, "`distanceMeters` in the field mask"),
    ],
    ids=itertools.count(),
)
def test_an_answer_that_cannot_be_used_says_why(tmp_path, answer, keys, words):
    (error,) = errors_of(tmp_path, nodes=NODES, study=study(**keys), road_json=answer)
    assert words in error


@pytest.mark.slow
def test_a_negative_figure_can_be_corrected(tmp_path):
    corrections = "table,key,column,was,now,reason\ndistances,origin=C; destination=B,km,-0.2,166,a fault of OSRM\n"
    files = {"nodes": NODES, "distances_json": osrm(km=KM | {"CB": -0.2}), "corrections": corrections}
    assert inputs_of(tmp_path, **files).dataset.km.tolist() == RIGHT


def test_rectangles_that_overlap(tmp_path):
    files = {"road1_json": osrm("AB", "ABC"), "road2_json": osrm("BC", "ABC", off=0.0012)}
    assert inputs_of(tmp_path, nodes=NODES, study=study(), **files).dataset.km.tolist() == RIGHT
    files["road2_json"] = osrm("BC", "ABC", KM | {"BA": 190})
    assert "road1.json" in errors_of(tmp_path, nodes=NODES, study=study(), **files)[0]


@pytest.mark.parametrize(
    ("answer", "words", "keys"),
    [
        (osrm(off=0.1), "`within_km: 12`", {"within_km": 12}),
        (osrm(sources=None), "`order: nodes`", {"order": "nodes"}),
        (
            osrm("CAB", "BCA", sources=None),
            "has no locations",
            {"order": {"origins": [*"CAB"], "destinations": [*"BCA"]}},
        ),
    ],
)
def test_only_the_user_can_say(tmp_path, answer, words, keys):
    assert words in errors_of(tmp_path, nodes=NODES, study=study(), road_json=answer)[0]
    assert inputs_of(tmp_path, nodes=NODES, study=study(**keys), road_json=answer).dataset.km.tolist() == RIGHT


def test_a_null_is_never_mirrored_or_free(tmp_path):
    files = {"nodes": NODES, "road_json": osrm(km=KM | {"CA": None})}
    assert "found no route from C to A" in errors_of(tmp_path, study=study(), **files)[0]
    closed = inputs_of(tmp_path, study=study(no_route="no road"), **files).dataset.no_road
    assert [axis.tolist() for axis in closed[0].nonzero()] == [[2], [0]]


def test_guesses_of_the_router_get_a_warning(tmp_path):
    inputs = inputs_of(tmp_path, nodes=NODES, distances_json=osrm(fallback_speed_cells=[[0, 2], [2, 0]]))
    assert "found no road for 2 pairs" in said(inputs, "warning")


def _at_its_places(points):
    nodes = "node,lat,lon\n" + "".join(f"N{k},{lat},{lon}\n" for k, (lon, lat) in enumerate(points))
    hubs = "node,tier,level,capacity,fixed_cost\n*,central,only,,1\n"
    return {"nodes": nodes, "hubs": hubs, "demand": "origin,destination,parcels\nN0,N1,1\n", "costs": None}


@needs_shared
def test_sicily(tmp_path):
    answer = (ROUTERS / "osrm_sicily.json").read_text()
    files = _at_its_places([point["location"] for point in json.loads(answer)["sources"]])
    rules = "costs: {per_tonne_hour: 1}"
    km = inputs_of(
        tmp_path, **files, commodities="commodity,weight_kg,share\nx,1,1\n", study=rules, distances_json=answer
    ).dataset.km
    assert (km[0, 1], km[1, 0]) == (3.8123, 3.3323)


@needs_shared
def test_the_shared_answer_as_hours(tmp_path):
    folder = SHARED / "files" / "router-json"
    files = {path.stem: path.read_bytes() for path in folder.glob("*.csv")} | {"demand": None, "costs": None}
    rules = f"demand: {{total_parcels: 1}}\ncosts: {{per_tonne_hour: 1}}\ntables: {{drive_hours: {folder}/table.json}}"
    assert inputs_of(tmp_path, **files, study=rules).dataset.drive_hours[1, 0] == pytest.approx(2.55, abs=0.005)


@needs_shared
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("osrm_durations_only", "has no distances. Ask for it with `annotations=distance,duration`"),
        ("valhalla_concise", "has no locations"),
        ("valhalla_error", "The router answered with the error"),
        ("valhalla_verbose", "No node of its own is within"),
    ],
)
def test_real_answers_that_cannot_be_used_say_why(tmp_path, name, words):
    assert words in errors_of(tmp_path, nodes=NODES, distances_json=(ROUTERS / f"{name}.json").read_bytes())[0]
