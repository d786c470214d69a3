"""The bundled study against an independent implementation's figures."""

import shutil

import pytest

from model.check.verdict import judge
from model.solve import solve
from tests.studies import ROOT, SHARED, needs_shared
from transforms.deriving.inputs import read_inputs
from transforms.output.fingerprint import dataset_hash
from transforms.study.loading import load_study

EXPECTED = {
    "s01": 76_025_759_988, "s02": 76_019_345_491, "s03": 76_029_874_266, "s04": 76_030_388_426,
    "s05": 76_032_187_485, "s06": 76_024_217_509, "s07": 76_023_960_929, "s08": 76_023_704_349,
    "s09": 83_625_759_988, "s10": 91_225_759_988, "s11": 95_025_759_988, "s12": 68_425_759_988,
    "s13": 60_825_759_988, "s14": 57_025_759_988, "s15": 76_025_759_988, "s16": 67_026_469_729,
    "s17": 58_926_794_061, "s18": 51_426_909_735,
}  # fmt: skip
TRUCKS = {"s01": 102, "s05": 115, "s16": 105} | {f"s{k:02}": 102 for k in range(9, 16)}
CLOSED = {"s16": {"Rasht"}, "s17": {"Rasht", "Sari"}, "s18": {"Rasht", "Sari", "Semnan"}}


@pytest.fixture(scope="module")
def inputs():
    return read_inputs(load_study("north-iran"))


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(ROOT / "data" / "raw" / "north-iran", tmp_path / "study")


@pytest.mark.parametrize("name", EXPECTED)
def test_the_papers_scenarios(inputs, name):
    instance = inputs.instance(inputs.study.scenario(name))
    verdict = judge(instance, solve(instance, inputs.study.solver))
    nodes = inputs.dataset.nodes
    assert verdict.solution.status == "optimal"
    assert verdict.evaluation.total_cost == pytest.approx(EXPECTED[name], abs=10_000)
    assert set(nodes) - {nodes[hub.level.node] for hub in verdict.evaluation.hubs} == CLOSED.get(name, set())
    if name in TRUCKS:
        assert sum(use.trucks.count for use in verdict.evaluation.trucks) == TRUCKS[name]


def test_as_printed_the_limit_out_of_tehran_makes_it_infeasible(copy):
    lines = (copy / "corrections.csv").read_text().splitlines()
    (copy / "corrections.csv").write_text("\n".join(lines[:2]))
    inputs = read_inputs(load_study(copy))
    solution = solve(inputs.instance(inputs.study.scenario("s01")), inputs.study.solver)
    assert solution.status == "infeasible"
    assert solution.message.startswith("Tehran to Capital must carry 1,367 light parcels; its limit is 1,050.")


@needs_shared
def test_the_census_zip_gives_the_same_network(copy, inputs):
    census = SHARED / "data" / "iran" / "population2016census.zip"
    with (copy / "study.yaml").open("a") as file:
        file.write(f"tables:\n  population: {{file: {census}, layout: sci-census}}\n")
    from_zip = read_inputs(load_study(copy))
    assert from_zip.workspace.frame("FROM inputs.population").population.agg(["count", "sum"]).tolist() == [
        429,
        79_926_270,
    ]
    assert dataset_hash(from_zip.dataset) == dataset_hash(inputs.dataset)
