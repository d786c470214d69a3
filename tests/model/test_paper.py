"""The bundled study against an independent implementation's figures."""

import shutil

import pytest

from model.check.verdict import judge
from model.solve import solve
from tests.paper_costs import EXPECTED
from tests.studies import ROOT, SHARED, needs_shared
from transforms.deriving.inputs import read_inputs
from transforms.output.fingerprint import dataset_hash
from transforms.study.loading import load_study

TRUCKS = {"s01": 102, "s05": 115, "s16": 105} | {f"s{number:02}": 102 for number in range(9, 16)}
TOWNS_WITHOUT_HUB = {"s16": {"Rasht"}, "s17": {"Rasht", "Sari"}, "s18": {"Rasht", "Sari", "Semnan"}}


@pytest.fixture(scope="module")
def inputs():
    return read_inputs(load_study("north-iran"))


@pytest.fixture
def study_copy(tmp_path):
    return shutil.copytree(ROOT / "data" / "raw" / "north-iran", tmp_path / "study")


@pytest.mark.parametrize("name", EXPECTED)
def test_the_papers_scenarios(inputs, name):
    instance = inputs.instance(inputs.study.scenario(name))
    verdict = judge(instance, solve(instance, inputs.study.solver))
    nodes = inputs.dataset.nodes
    assert verdict.solution.status == "optimal"
    assert verdict.evaluation.total_cost == pytest.approx(EXPECTED[name], abs=10_000)
    hub_towns = {nodes[hub.level.node] for hub in verdict.evaluation.hubs}
    assert set(nodes) - hub_towns == TOWNS_WITHOUT_HUB.get(name, set())
    if name in TRUCKS:
        assert sum(use.trucks.count for use in verdict.evaluation.trucks) == TRUCKS[name]


def test_as_printed_the_limit_out_of_tehran_makes_it_infeasible(study_copy):
    lines = (study_copy / "corrections.csv").read_text().splitlines()
    (study_copy / "corrections.csv").write_text("\n".join(lines[:2]))
    inputs = read_inputs(load_study(study_copy))
    solution = solve(inputs.instance(inputs.study.scenario("s01")), inputs.study.solver)
    assert solution.status == "infeasible"
    assert solution.message.startswith("Tehran to Capital must carry 1,367 light parcels; its limit is 1,050.")


@needs_shared
def test_the_census_zip_gives_the_same_network(study_copy, inputs):
    census = SHARED / "data" / "iran" / "population2016census.zip"
    with (study_copy / "study.yaml").open("a") as file:
        file.write(f"tables:\n  population: {{file: {census}, layout: sci-census}}\n")
    from_zip = read_inputs(load_study(study_copy))
    population = from_zip.workspace.frame("FROM inputs.population").population
    assert population.count() == 429
    assert population.sum() == 79_926_270
    assert dataset_hash(from_zip.dataset) == dataset_hash(inputs.dataset)
