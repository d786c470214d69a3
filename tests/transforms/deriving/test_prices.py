"""A price index brings costs to the study's year."""

import pytest

from tests.studies import errors_of, inputs_of, said

INDEX = "a_year, cpi\n95,20\n96,-\n100,100\n102,150\n"
VEHICLES = "vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km\nvan,*,*,10,2,0\n"


def test_all_money_comes_to_the_chosen_year(tmp_path):
    study = "prices: {base_year: 1395, year: 1402}\ntables: {hubs: {base_year: 1400}}"
    dataset = inputs_of(tmp_path, price_index=INDEX, vehicles=VEHICLES, study=study).dataset
    assert (dataset.cost[0, 0, 1], dataset.vehicles[0].cost_per_trip) == (2 * 7.5, 2 * 7.5)
    assert sorted(level.fixed_cost for level in dataset.levels) == [30 * 1.5, 100 * 1.5]


def test_so_does_the_cost_by_the_tonne(tmp_path):
    study = "prices: {base_year: 100, year: 102}\ncosts: {per_tonne_hour: 10}"
    files = {
        "costs": None,
        "distances": ",A,B,C\nA,0,50,9\nB,50,0,9\n",
        "commodities": "commodity,weight_kg,share\nx,1000,1",
    }
    assert inputs_of(tmp_path, price_index=INDEX, study=study, **files).dataset.cost[0, 0, 1] == 15


@pytest.mark.parametrize("year", [1396, 1399])
def test_a_year_with_no_index(tmp_path, year):
    (error,) = errors_of(tmp_path, price_index=INDEX, study=f"prices: {{base_year: {year}, year: 1402}}")
    assert f"no index for {year}" in error and "95, 100, 102" in error


def test_half_of_the_setting_is_not_passed_over(tmp_path):
    assert "no table price_index" in errors_of(tmp_path, study="prices: {base_year: 1, year: 2}")[0]
    assert "index is not used" in said(inputs_of(tmp_path, price_index=INDEX), "warning")
