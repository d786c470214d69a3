"""A carrier's rules, from the tables and study.yaml to the instance."""

import json

import pytest

from model.problem.instance import SHARED
from tests.studies import errors_of, inputs_of, rows_of, said
from transforms.deriving.baseline import price_baseline

HEADER = "vehicle,commodity,leg,capacity,payload,cost_per_trip,cost_per_km\n"
SIZES = "commodity,weight_kg,share,size\nbox,2,0.5,8\ncrate,20,0.5,40\n"
KM = "origin,destination,km\nA,B,100\nB,C,200\nA,C,250\n"
ROUND = "parameters: {round_trips: true, allocation: single}"


def base_of(folder, **changes):
    inputs = inputs_of(folder, **changes)
    return inputs.instance(inputs.study.scenarios[0])


def rooms(instance, leg):
    return {(v.name, v.commodity): v.capacity for v in instance.vehicles.values() if v.leg == leg}


def test_capacity_counts_on_separate_trucks_and_payload_on_shared_ones(tmp_path):
    vehicles = HEADER + "van,*,*,7,100,1,0\nlorry,*,*,,100,1,0\ncart,box,*,,16,1,0\n"
    instance = base_of(tmp_path, vehicles=vehicles, commodities=SIZES)
    assert rooms(instance, "up") == {
        ("van", 0): 7,
        ("van", 1): 7,
        ("lorry", 0): 12.5,
        ("lorry", 1): 2.5,
        ("cart", 0): 2,
    }
    assert rooms(instance.changed(shared_trucks=True), "up") == {("van", SHARED): 100, ("lorry", SHARED): 100}


def test_rows_that_cannot_be_shared_replace_none_that_can(tmp_path):
    vehicles = HEADER + "van,*,*,,100,1,0\nvan,*,up,5,,1,0\nvan,box,down,,16,1,0\nvan,*,backbone,,300,1,0\n"
    instance = base_of(tmp_path, vehicles=vehicles, commodities=SIZES, study="parameters: {shared_trucks: true}")
    assert [rooms(instance, leg)["van", SHARED] for leg in ("up", "down", "backbone")] == [100, 100, 300]


def test_a_size_defaults_to_the_weight(tmp_path):
    commodities = "commodity,weight_kg,share\nbox,4,1\n"
    vehicles = "vehicle,commodity,leg,Payload (kg),cost_per_trip,cost_per_km\nvan,*,*,10,1,0\n"
    assert rows_of(inputs_of(tmp_path, vehicles=vehicles, commodities=commodities), "vehicles", "capacity")[0] == (2.5,)


def test_remarks_under_size_are_no_fault_until_payloads_count(tmp_path):
    files = {"commodities": SIZES.replace(",8", ",small"), "vehicles": HEADER + "van,*,*,7,3.5 t,1,0\n"}
    assert "'3.5 t' is not a number, so this column is not used" in said(inputs_of(tmp_path, **files), "notice")
    assert "'small' is not a number" in errors_of(tmp_path, study="parameters: {shared_trucks: true}", **files)[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vehicles": HEADER + "van,*,*,,,1,0\n"}, "row 2, column vehicle: 'van' has no capacity and no payload"),
        ({"vehicles": HEADER + "van,*,*,,9,1,0\n"}, "A payload needs the size of each commodity. Add a commodities"),
        (
            {
                "vehicles": HEADER.replace("payload", "payload (tonnes)") + "van,*,*,,9,1,0\n",
                "commodities": "commodity,weight_kg,share\nbox,4,1\n",
            },
            "Payloads are in t, and the commodities' sizes in kg",
        ),
        ({"study": "parameters: {shared_trucks: true}"}, "shared_trucks needs trucks. Add a vehicles table"),
        (
            {
                "study": "parameters: {shared_trucks: true}",
                "commodities": SIZES,
                "vehicles": HEADER + "van,*,*,5,,1,0\nvan,*,up,,5,1,0\n",
            },
            "shared_trucks needs a truck for all commodities on 4 legs: collect, backbone, down, deliver",
        ),
        ({"study": ROUND}, "round_trips needs trucks"),
        (
            {"study": "parameters: {round_trips: true}", "vehicles": HEADER + "van,*,*,5,,1,0\n"},
            "Set `allocation: single`",
        ),
        (
            {
                "study": ROUND,
                "vehicles": HEADER
                + "".join(f"{leg[0]}van,*,{leg},5,,1,0\n" for leg in ("collect", "backbone", "down", "deliver"))
                + "dvan,*,up,5,,1,0\n",
            },
            "for 'parcel' on both collect and deliver. In vehicles.csv, give 'cvan' a row for the leg deliver",
        ),
        ({"study": "parameters: {max_access_km: 5}"}, "max_access_km needs distances"),
        ({"study": "parameters: {min_on_time: 0.9}"}, "min_on_time needs max_hours"),
        (
            {"study": "parameters: {min_on_time: 95, max_hours: 3}"},
            "'95' is not allowed. It should be less than or equal to 1",
        ),
        ({"study": "parameters: {origin_scale: 2}"}, "as in {Tehran: 4, Qom: 1.5}"),
        ({"study": "parameters: {origin_scale: {A: -1}}"}, "'-1' is not allowed"),
        ({"study": "parameters: {destination_scale: {Z: 2}}"}, "'Z' is not a node"),
        ({"study": "parameters: {origin_scale: {A: 2, a: 3}}"}, "'A' and 'a' are the same node"),
        ({"study": "parameters: {built: {B: central}}"}, "should give each site its tier and level"),
        ({"study": "parameters: {built: {B: [central, L]}}"}, "'B' has no central level 'L'. Use one of: only."),
        (
            {"study": "parameters: {built: {C: [small, only]}}"},
            "'C' has no small level 'only'. Add it to the table hubs",
        ),
        ({"study": "parameters: {built: baseline}"}, "Add a baseline table"),
        ({"drive_hours": "origin,destination,hours\nA,B,2\nB,C,3\n"}, "no drive time, either way, between A and C"),
        ({"drive_hours": "origin,destination,hours (min)\nA,B,2\nB,C,3\nA,C,4\n"}, "The header says 'min'"),
        ({"drive_hours": "origin,destination,hours\nA,B,90\nB,C,170\nA,C,220\n", "distances": KM}, "about 1.1 km/h"),
    ],
)
def test_a_rule_without_its_data_names_the_remedy(tmp_path, changes, words):
    (error,) = errors_of(tmp_path, **changes)
    assert words in error


def test_scales_multiply_and_a_scenarios_replace_the_bases(tmp_path):
    base = {"origin_scale": {"007": 3, "C": 5}, "destination_scale": {"gamma": 2}, "demand_scale": 10}
    study = json.dumps({"parameters": base, "scenarios": {"a": {}, "b": {"origin_scale": {"c": 0.5}}}})
    inputs = inputs_of(tmp_path, study=study, nodes="node,code,aliases\nA,007,\nB,,\nC,,Gamma\n")
    demands = [inputs.instance(scenario).demand[0] for scenario in inputs.study.scenarios]
    assert [(demand[0, 2], demand[2, 0]) for demand in demands] == [(600, 200), (200, 20)]


def test_drive_hours_are_mirrored_and_need_no_distances(tmp_path):
    instance = base_of(tmp_path, drive_hours=",A,B,C\nA,,2,9\nB,,,3\nC,,4,\n", study="parameters: {max_hours: 5}")
    assert instance.drive_hours.tolist() == [[0, 2, 9], [2, 0, 3], [9, 4, 0]]


def test_handling_is_money_and_empty_is_none(tmp_path):
    hubs = "node,tier,level,capacity,fixed_cost,handling_cost\nB,central,only,,100,3\nA,small,only,50,30,\n"
    prices = {"price_index": "year,index\n2020,100\n2024,150\n", "study": "prices: {base_year: 2020, year: 2024}"}
    assert [level.handling_cost for level in base_of(tmp_path, hubs=hubs, **prices).dataset.levels] == [0, 4.5]


def test_todays_hubs_keep_the_levels_of_the_base(tmp_path):
    hubs = "node,tier,level,capacity,fixed_cost\nB,central,S,10,10\nB,central,M,20,20\nB,central,L,99,30\n"
    baseline = "node,collect_hub,deliver_hub,tier\nA,B,B,\nB,B,B,central\nC,B,B,\n"
    study = "scenarios: {busy: {built: baseline, demand_scale: 3}}"
    assert base_of(tmp_path, hubs=hubs, baseline=baseline, study=study).built == {"B": ("central", "M")}
    assert base_of(tmp_path, hubs=hubs, study="parameters: {built: {b: [Central, l]}}").built == {"B": ("central", "L")}


def test_a_baseline_that_splits_a_node_comes_back_empty(tmp_path):
    baseline = "node,collect_hub,deliver_hub,tier\nA,A,A,small\nB,B,B,central\nC,A,B,\n"
    inputs = inputs_of(tmp_path, study=ROUND, baseline=baseline, vehicles=HEADER + "van,*,*,6,,1,0\n")
    today = price_baseline(inputs.instance(inputs.study.base), inputs.baseline)
    # C's 4 parcels go to A in one van, and A's 10 go up and out to C in two: five round trips.
    assert (today.vehicle_cost, [violation.rule for violation in today.violations]) == (10, ["allocation"])
    assert "allocation" in today.violations[0].message


def test_a_direct_lane_takes_the_row_for_direct_else_for_any_leg_else_for_up(tmp_path):
    rows = [
        "a,*,direct,1",
        "a,box,*,2",
        "a,crate,direct,3",
        "b,*,*,4",
        "b,box,up,5",
        "c,*,up,6",
        "c,box,up,7",
        "d,*,down,8",
    ]
    vehicles = HEADER + "".join(f"{row},,1,0\n" for row in rows)
    instance = base_of(tmp_path, vehicles=vehicles, commodities=SIZES, study="parameters: {direct_lanes: true}")
    assert rooms(instance, "direct") == {("a", 0): 1, ("a", 1): 3, ("b", 0): 4, ("b", 1): 4, ("c", 0): 7, ("c", 1): 6}
    assert rooms(instance.changed(direct_lanes=False), "direct") == {}
