import pytest

from tests.studies import THREE_TOWNS, errors_of, inputs_of, rows_of, said

VEHICLES = "vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km\n"
CORRECTIONS = "table,key,column,was,now,reason\n"
GRAVITY = {"study": "demand: {total_parcels: 100}", "demand": None}


def test_every_error_comes_at_once_with_file_row_column_and_value(tmp_path):
    errors = errors_of(
        tmp_path,
        study="parameters: {trunk_facter: 1}",
        nodes="node,aliases\nA,Amol\nB,\nC,\n",
        hubs="node,tier,level,capacity,fixed_cost\nB,centrl,x,lots,100\nA,small,x,-5,\n",
        demand="origin,destination,parcels\nAmoll,C,10\nC,A,1e999\nC,Amol,4\n",
    )
    expected = [
        "study.yaml, line 1, key parameters.trunk_facter: 'trunk_facter' is not a known key. Did you mean",
        "hubs.csv, row 2, column tier: 'centrl' is not a tier. Did you mean 'central'?",
        "hubs.csv, row 2, column capacity: 'lots' is not a number.",
        "hubs.csv, row 3, column capacity: '-5' is too small.",
        "hubs.csv, row 3, column fixed_cost: The cell is empty.",
        "demand.csv, row 2, column origin: 'Amoll' is not in the nodes table. Did you mean 'Amol'?",
        "demand.csv, row 3, column parcels: '1e999' is too large.",
        "demand.csv, row 4: This repeats row 3",
    ]
    assert [start for start in expected if not any(error.startswith(start) for error in errors)] == []
    assert len(errors) == len(expected)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"nodes": None}, "The table nodes is missing"),
        ({"nodes_tsv": "node\nA\n"}, "given more than once"),
        ({"hubs": "node,tier,level,capacity,fixed_cost\nA,small,x,1,1\n"}, "No row has the tier 'central'"),
        ({"hubs": "node,tier,level,capacty,fixed_cost\nB,central,x,1,1\n"}, "Is 'capacty' meant to be capacity?"),
        ({"hubs": "node,tier,level,capacity,fixed_cost\nB,central,x,n/a,1\n"}, "'n/a' is not a number"),
        ({"costs": "origin,destination,cost\nA,B,2\nB,C,3\n"}, "no cost, either way, between A and C"),
        ({"costs": None}, "no costs"),
        ({"demand": None}, "no demand"),
        ({"demand": "origin,destination,parcels\n"}, "no rows"),
        ({"study": "demand: {total_parcels: 5}"}, "both here and in demand.csv"),
        ({"demand": "origin,destination,commodity,parcels\nA,C,light,1\nC,A,,1\n"}, "row 3, column commodity"),
        ({"commodities": "commodity,weight_kg,share\na,1,0.5\nb,1,0.3\n"}, "shares sum to 0.8"),
        ({"vehicles": VEHICLES + "van,parcel,collect,5,1,0\n"}, "on 4 legs: up, backbone, down, deliver"),
        ({"vehicles": VEHICLES + "van,parcel,*,5,1,2\n"}, "Distances are needed for cost_per_km"),
        ({"vehicles": VEHICLES + "van,parcel,*,0,1,0\n"}, "must be more than 0"),
        ({"arc_limits": "origin,destination,commodity,parcels\nA,B,parcl,5\n"}, "Did you mean 'parcel'?"),
        (GRAVITY | {"nodes": "node,population\nA,1\nB,2\nC,\n"}, "no population for 'C'"),
        (GRAVITY | {"population": "area,population\nA,1\nB,2\nCc,3\n"}, "'C' has no population"),
        ({"nodes": "node,lat,lon\nA,1,\nB,,\nC,,\n"}, "only one of lat and lon"),
        ({"nodes": "node,aliases\nA,\nB,a\nC,\n"}, "'a' already stands for the node 'A'"),
        ({"corrections": CORRECTIONS + "hubs,node=C,fixed_cost,30,0,why\n"}, "No row of hubs fits"),
        ({"corrections": CORRECTIONS + "hubs,node=A,fixed_cost,31,0,why\n"}, "expects '31', but hubs.csv, row 3"),
        ({"corrections": CORRECTIONS + "hubs,node=A,fixed_cost,30,-1,why\n"}, "'-1' is too small"),
    ],
)
def test_one_fault_gives_one_error(tmp_path, changes, words):
    (error,) = errors_of(tmp_path, **changes)
    assert words in error


def test_a_correction_changes_every_row_that_fits_and_leaves_a_trail(tmp_path):
    inputs = inputs_of(
        tmp_path,
        nodes="node,aliases\nA,Amol\nB,\nC,\n",
        hubs=THREE_TOWNS["hubs.csv"] + "Amol,small,big,90,30.0\n",
        corrections=CORRECTIONS + "hubs,node=Amol; tier=small,fixed_cost,30,7,rent is paid\n",
    )
    assert rows_of(inputs, "hubs", "fixed_cost") == [(7,), (7,), (100,)]
    assert rows_of(inputs, "corrections", "was, now, file, file_row") == [
        ("30", "7", "hubs.csv", 3),
        ("30.0", "7", "hubs.csv", 4),
    ]
    assert inputs.workspace.frame("FROM raw.hubs").fixed_cost.tolist() == ["100", "30", "30.0"]


def test_a_correction_can_mend_what_is_not_a_number(tmp_path):
    inputs = inputs_of(
        tmp_path,
        demand="origin,destination,parcels\nA,C,ten\n",
        corrections=CORRECTIONS + "demand,origin=A,parcels,ten,10,spelled out\n",
    )
    assert inputs.dataset.demand.sum() == 10


def test_codes_and_odd_names_stay_text_and_other_columns_are_kept(tmp_path):
    inputs = inputs_of(tmp_path, nodes="node,code,region\nA,0207,NA\nB,NA,x\nC,1e3,y\n")
    assert rows_of(inputs, "nodes", "code, region") == [("0207", "NA"), ("NA", "x"), ("1e3", "y")]
    assert "Columns not used: region" in said(inputs, "notice")


def test_a_mistyped_file_or_optional_column_is_pointed_out(tmp_path):
    inputs = inputs_of(tmp_path, arc_limit="origin\n", nodes="node,populaton\nA,1\nB,1\nC,1\n")
    assert "If it is the table 'arc_limits'" in said(inputs, "warning")
    assert "If it is meant as population" in said(inputs, "warning")
