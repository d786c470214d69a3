import shutil

import numpy as np
import pytest

from tests.files import as_text
from tests.studies import ROOT, inputs_of, said
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study
from transforms.validation.quality.places import straight_km

NAMES = [f"T{k:02}" for k in range(20)]


def country(seed):
    rng = np.random.default_rng(seed)
    places, people = rng.uniform((28, 46), (38, 60), (20, 2)), rng.lognormal(3, 1, 20)
    detour = rng.uniform(1.1, 1.5, (20, 20))
    km = straight_km(places, places) * (detour + detour.T) / 2
    demand = np.outer(people, people) * rng.lognormal(0, 0.15, (20, 20)) / np.sqrt(km + 100)
    return {"places": places, "distances": km, "costs": km * 0.02, "demand": demand}


def warnings_of(folder, places, **matrices):
    files = {
        name: as_text([["", *NAMES], *([node, *row] for node, row in zip(NAMES, values.round(4), strict=True))])
        for name, values in matrices.items()
    }
    nodes = as_text([("node", "lat", "lon"), *((name, *place) for name, place in zip(NAMES, places, strict=True))])
    hubs = "node,tier,level,capacity,fixed_cost\n*,central,only,,1\n"
    return said(inputs_of(folder, nodes=nodes, hubs=hubs, **files), "warning")


@pytest.mark.parametrize("seed", range(5))
def test_sound_tables_get_no_warning(tmp_path, seed):
    assert warnings_of(tmp_path, **country(seed)) == ""


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize(("table", "times"), [("distances", 10), ("distances", 0.1), ("costs", 10), ("costs", 0.1)])
def test_a_slipped_digit_in_a_length(tmp_path, table, times, both_ways):
    tables = country(0)
    tables[table][3, 7] *= times
    tables[table][7, 3] *= times if both_ways else 1
    (warning,) = warnings_of(tmp_path, **tables).splitlines()
    assert warning.startswith(f"{table}.csv, row ") and "1 cell" in warning and "T03" in warning and "T07" in warning


@pytest.mark.parametrize(("times", "word"), [(10, "large"), (0.01, "small")])
def test_a_slipped_digit_in_demand(tmp_path, times, word):
    tables = country(0)
    tables["demand"][3, 7] *= times
    assert warnings_of(tmp_path, **tables).startswith(f"demand.csv, row 5, column T07: Too {word}")


@pytest.mark.parametrize("roads", [True, False])
def test_one_node_with_lat_and_lon_swapped(tmp_path, roads):
    tables = country(1)
    tables["places"][4] = tables["places"][4, ::-1]
    (warning,) = warnings_of(tmp_path, **{k: v for k, v in tables.items() if roads or k != "distances"}).splitlines()
    assert "row 6, column lat: lat and lon look swapped for 'T04'." in warning


def test_the_two_columns_swapped(tmp_path):
    tables = country(1)
    assert "swapped for every node" in warnings_of(tmp_path, **tables | {"places": tables["places"][:, ::-1]})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"population": "area,population\nA,10\nB,20\nC,30\nTotal,160\n"}, "row 5, column population: The parts miss"),
        ({"demand": ",A,B,C,Total\nA,0,1,2,3\nB,4,0,5,19\nC,1,1,0,2\n"}, "they sum to 9 for B, not 19"),
    ],
)
def test_parts_that_miss_their_total(tmp_path, changes, words):
    assert words in said(inputs_of(tmp_path, **changes), "warning")


def test_the_papers_misprints_are_found(tmp_path):
    study = shutil.copytree(ROOT / "data" / "raw" / "north-iran", tmp_path / "study")
    (study / "corrections.csv").unlink()
    warnings = said(read_inputs(load_study(study)), "warning")
    assert "whole column Tehran" in warnings
    assert "Tehran to Capital (light) is 1,050, not about 1" in warnings
    assert len(warnings.splitlines()) < 12
