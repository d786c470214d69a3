"""Offices' files as they are, against their check values."""

import pytest

from benchmarks.real_studies import iran_counties, turkey_provinces
from tests.studies import ROOT, SHARED, inputs_of, needs_shared, rows_of, said
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study

pytestmark = needs_shared
DATA = SHARED / "data"
ANYWHERE = {
    "hubs": "node,tier,level,capacity,fixed_cost\n*,central,only,,1\n",
    "demand": None,
    "costs": None,
    "commodities": "commodity,weight_kg,share\nx,1,1\n",
}
RULES = "costs: {per_tonne_hour: 1}\ndemand: {total_parcels: 1}\n"


def test_the_counties_of_1395(tmp_path):
    inputs = read_inputs(load_study(iran_counties(tmp_path)))
    assert rows_of(inputs, "nodes", "count(*), sum(population)") == [(429, 79_926_270)]
    assert said(inputs, "warning") == ""


def test_the_counties_of_1390(tmp_path):
    study = f"{RULES}tables: {{population: {{file: {DATA}/iran/population2011census.zip, layout: sci-census}}}}"
    inputs = inputs_of(tmp_path, **ANYWHERE, study=study, nodes="node,lat,lon\nساری,36,53\nتالش,37,48\n")
    assert rows_of(inputs, "population", "count(*), sum(population)") == [(397, 75_149_669)]
    assert rows_of(inputs, "nodes", "population") == [(478_370,), (189_933,)]


def test_iranian_roads_and_prices(tmp_path):
    study = f"""{RULES}prices: {{base_year: 1400, year: 1402}}
tables:
  nodes: {ROOT}/data/raw/iran-provinces/nodes.csv
  population: {ROOT}/data/raw/iran-provinces/population.csv
  distances: {DATA}/iran/ProvinceCenterDistances.xlsx
  price_index: {{file: {DATA}/iran/CPIU.xlsx, columns: {{index: cpi_transportation}}}}"""
    inputs = inputs_of(tmp_path, **ANYWHERE, study=study, nodes=None)
    assert "column tabriz: The road is shorter than the straight line, in 1 cell" in said(inputs, "warning")
    assert inputs.dataset.levels[0].fixed_cost == pytest.approx(1.92926, abs=1e-5)


def test_the_turkish_network(tmp_path):
    file = f"file: {DATA}/turkey/turkey_network.xlsx"
    study = f"""costs: {{per_tonne_hour: 1}}
tables:
  nodes: {{{file}, sheet: cities, columns: {{node: City}}}}
  distances: {{{file}, sheet: distance_km}}
  demand: {{{file}, sheet: flow}}"""
    inputs = inputs_of(tmp_path, **ANYWHERE, study=study, nodes=None)
    assert inputs.dataset.demand.sum() == pytest.approx(67_803_927)
    assert said(inputs, "warning") == ""


def test_turkstat_and_the_highways_table(tmp_path):
    inputs = read_inputs(load_study(turkey_provinces(tmp_path)))
    assert rows_of(inputs, "nodes", "count(*), sum(population)") == [(81, 83_614_362)]
    assert ("ADANA", "ADIYAMAN", 335) in rows_of(inputs, "distances")
    assert said(inputs, "warning") == ""


def test_german_districts(tmp_path):
    study = f"{RULES}tables: {{population: {{file: {DATA}/germany/destatis_districts.csv, year: 2018}}}}"
    inputs = inputs_of(tmp_path, **ANYWHERE, study=study, nodes="node,code,lat,lon\nKiel,01002,54,10\nHL,01003,53,10\n")
    assert rows_of(inputs, "nodes", "code, population")[0] == ("01002", 247_548)
