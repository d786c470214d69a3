"""The derived tables spell out what the user's tables leave to rules and wildcards."""

import numpy as np
import pytest

from tests.studies import errors_of, inputs_of, rows_of, said
from transforms.output.fingerprint import dataset_hash

ON_THE_EQUATOR = "node,lat,lon,population\nA,0,0,10\nB,0,1,20\nC,0,3,0\n"
DEGREE_KM = 111.195
TWO_KINDS = "commodity,weight_kg,share\nlight,20,75%\nheavy,100,0.25\n"


def test_distances_costs_and_demand_from_coordinates_and_people(tmp_path):
    dataset = inputs_of(
        tmp_path,
        study="demand: {total_parcels: 80}\ncosts: {circuity: 2, speed_kmh: 40, per_tonne_hour: 900}",
        nodes=ON_THE_EQUATOR,
        commodities=TWO_KINDS,
        demand=None,
        costs=None,
    ).dataset
    assert dataset.commodities == ("heavy", "light")
    assert dataset.km[0] == pytest.approx([0, 2 * DEGREE_KM, 6 * DEGREE_KM], rel=1e-5)
    assert dataset.cost[:, 0, 1] == pytest.approx(2 * DEGREE_KM / 40 * 900 * np.array([0.1, 0.02]), rel=1e-5)
    assert dataset.demand.tolist() == [[[0, 10, 0], [10, 0, 0], [0, 0, 0]], [[0, 30, 0], [30, 0, 0], [0, 0, 0]]]


def test_demand_falls_with_distance(tmp_path):
    changes = {"study": "demand: {total_parcels: 1, distance_decay: 2}", "demand": None}
    demand = inputs_of(tmp_path, nodes=ON_THE_EQUATOR.replace("3,0", "3,20"), **changes).dataset.demand[0]
    assert demand[0, 1] / demand[0, 2] == pytest.approx(9)
    assert demand.sum() == pytest.approx(1)
    assert "0 km apart" in errors_of(tmp_path, nodes=ON_THE_EQUATOR.replace("0,1,20", "0,0,20"), **changes)[0]


def test_one_way_is_mirrored_with_a_notice_and_both_ways_are_kept(tmp_path):
    inputs = inputs_of(tmp_path, costs="origin,destination,cost\nA,B,2\nB,A,7\nB,C,3\nA,C,9\nA,A,5\n")
    assert inputs.dataset.cost[0].tolist() == [[0, 2, 9], [7, 0, 3], [9, 3, 0]]
    assert "mirrored, for A to C, B to C" in said(inputs, "notice")


def test_a_matrix_is_the_same_as_its_long_form(tmp_path):
    matrices = {"costs": ",A,B,C\nA,,2,9\nB,,,3\n", "demand": "origin,C,A\nA,10,\nC,,4\n"}
    assert dataset_hash(inputs_of(tmp_path / "a", **matrices).dataset) == dataset_hash(
        inputs_of(tmp_path / "b").dataset
    )


def test_named_rows_replace_stars(tmp_path):
    inputs = inputs_of(
        tmp_path,
        commodities=TWO_KINDS,
        hubs="node,tier,level,capacity,fixed_cost\n*,small,S,5,1\n*,small,L,9,2\nB,small,own,7,3\nB,central,C,,4\n",
        vehicles="vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km\nvan,*,*,5,1,0\nvan,light,up,8,1,0\n",
        costs="origin,destination,commodity,cost\nA,B,,2\nB,C,,3\nA,C,,9\nA,B,heavy,4\n",
    )
    assert rows_of(inputs, "hubs", "node || level") == [("AS",), ("AL",), ("BC",), ("Bown",), ("CS",), ("CL",)]
    vehicles = inputs.dataset.vehicles
    vehicles = [v for v in vehicles if v.leg != "direct"]
    assert (len(vehicles), [(v.commodity, v.leg) for v in vehicles if v.capacity == 8]) == (10, [(1, "up")])
    assert inputs.dataset.cost[:, 1, 0].tolist() == [4, 2]


def test_population_joins_by_code_name_or_alias_and_a_nodes_own_figure_wins(tmp_path):
    inputs = inputs_of(
        tmp_path,
        nodes="node,code,aliases,population\nA,01,,\nB,,Bee|Be,\nC,,,7\n",
        population="area,code,population\nAmol,01,100\nBEE,02,200\nC,03,300\n",
    )
    assert rows_of(inputs, "nodes", "population") == [(100,), (200,), (7,)]
