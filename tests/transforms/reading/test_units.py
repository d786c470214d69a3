"""Tables whose figures do not mean what they would seem to."""

import pytest

from tests.studies import THREE_TOWNS, errors_of, inputs_of, said

ROADS = "{},A,B,C\nA,0,20,90\nB,20,0,30\nC,90,30,0\n"
TURNED = "To \\ From,A,B,C\nA,0,0,4\nB,0,0,0\nC,10,0,0\n"
FOUR = {"nodes": "node\nA\nB\nC\nD\n", "costs": ",A,B,C,D\nA,,2,9,4\nB,,,3,4\nC,,,,4\n"}


def hubs(header):
    return {"hubs": THREE_TOWNS["hubs.csv"].replace("fixed_cost", header)}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (hubs("Fixed cost (£k)"), "The header says '£k'"),
        (hubs("fixed_cost [€000]"), "The header says '€000'"),
        (hubs("fixed_cost (pence)"), "The header says 'pence'"),
        (hubs("fixed_cost") | {"study": "tables: {hubs: {scale: 1000}}"}, "no one column for `scale`"),
        ({"commodities": "commodity,weight (g),share\nbox,500,1\n"}, "The header says 'g'"),
        ({"distances": ROADS.format("miles")}, "The header says 'miles'"),
        ({"distances": "Road distances in miles\n" + ROADS.format("")}, "The title says"),
        ({"population": "People, in thousands\narea,population\nA,1\nB,2\nC,3\n"}, "The title says"),
        ({"costs": "origin,destination,cost\nA,B,€2\nB,C,£3\nA,C,9\n"}, "row 3, column cost: '£3' is in £"),
        ({"demand": TURNED}, "`origins: top`"),
        (FOUR | {"distances": ",A,B,C,D\nA,0,2,9,4\nB,0,0,3,4\nC,0,0,0,4\nD,0,0,0,0\n"}, "Half of the table is 0"),
    ],
)
def test_it_is_refused(tmp_path, changes, words):
    (error,) = errors_of(tmp_path, **changes)
    assert words in error


@pytest.mark.parametrize(
    ("text", "keys", "km"),
    [
        (ROADS.format("miles"), "scale: 1.5", 30),
        (ROADS.format("miles"), "scale: 1", 20),
        (ROADS.format("To"), "", 20),
        ("Towns of over 20 thousand people, within 100 miles\n" + ROADS.format("(km)"), "", 20),
    ],
)
def test_what_is_settled_or_harmless_is_read(tmp_path, text, keys, km):
    assert inputs_of(tmp_path, distances=text, study=f"tables: {{distances: {{{keys}}}}}").dataset.km[0, 1] == km


@pytest.mark.parametrize(("origins", "there_and_back"), [("top", (10, 4)), ("side", (4, 10))])
def test_a_matrix_either_way_round(tmp_path, origins, there_and_back):
    (demand,) = inputs_of(tmp_path, demand=TURNED, study=f"tables: {{demand: {{origins: {origins}}}}}").dataset.demand
    assert (demand[0, 2], demand[2, 0]) == there_and_back


def test_a_remark_in_a_header_is_reported(tmp_path):
    assert "with no regard to 'a year'" in said(inputs_of(tmp_path, **hubs("fixed cost (a year)")), "notice")


@pytest.mark.parametrize(("lat", "is_warned_of"), [(51, True), (50.01, False)])
def test_a_free_trip(tmp_path, lat, is_warned_of):
    nodes = f"node,lat,lon\nA,50,8\nB,{lat},8\nC,50.2,8\n"
    inputs = inputs_of(tmp_path, nodes=nodes, distances=ROADS.format("").replace("20", "0"))
    assert ("is free, in 1 cell: A to B is 0" in said(inputs, "warning")) == is_warned_of
