"""The views work the routes out again in SQL, so they must agree with the evaluator's stored figures."""

import pytest

from tests.studies import ODD_NAMES
from warehouse.query import run_query
from warehouse.store import Warehouse


@pytest.fixture
def ask(stored):
    return lambda query: run_query(Warehouse(stored), query, lambda result: result.fetchall())


@pytest.mark.parametrize("part", ["total_cost", "fixed_cost", "routing_cost", "vehicle_cost", "carbon_cost"])
def test_cost_to_serve_sums_to_each_scenarios_cost(ask, part):
    shared = dict(ask(f"SELECT scenario, sum({part}) FROM cost_to_serve GROUP BY ALL"))
    assert shared == pytest.approx(dict(ask(f"SELECT scenario, {part} FROM scenarios WHERE status = 'optimal'")), 1e-12)


def test_cost_to_serve_worked_out_by_hand(ask):
    # A small hub at the first town serves all, under an idle central hub: 30 + 100. The last town's 20 parcels
    # go 3 steps to it, in a truck of their own.
    rows = ask("SELECT origin, fixed_cost, routing_cost, vehicle_cost FROM cost_to_serve WHERE scenario = 'plain'")
    assert {row[0]: row[1:] for row in rows}[ODD_NAMES[3]] == pytest.approx((130 * 20 / 155, 60, 2))


def test_routes_give_the_stored_hours(ask):
    for routes, column in (("max(hours)", "longest_hours"), ("sum(hours * parcels) / sum(parcels)", "mean_hours")):
        stored = dict(ask(f"SELECT scenario, {column} FROM scenarios WHERE status = 'optimal'"))
        assert dict(ask(f"SELECT scenario, {routes} FROM routes GROUP BY ALL")) == pytest.approx(stored)
    first, *_, last = ODD_NAMES
    route = ask("SELECT stops, km, hours FROM routes WHERE scenario = 'plain' AND parcels = 100")
    assert route == [(f"{first} > {last}", 300, 300 / 50 + 2)]


def test_utilisation(ask):
    assert ask("SELECT load, utilisation FROM hub_utilisation WHERE scenario = 'plain'") == [
        (0, None),
        (155, 155 / 400),
    ]
    assert ask("SELECT count(utilisation), max(utilisation) <= 1 FROM hub_utilisation WHERE scenario = 's01'") == [
        (12, True)
    ]
    fullest = "SELECT parcels, trucks, utilisation FROM truck_utilisation WHERE scenario = 'plain' ORDER BY 1 DESC"
    assert ask(fullest)[0] == (100, 2, 100 / 120)
