"""Pairs with no road carry no parcels, and count as far apart as their detour is long."""

import math

import pytest

from model.check.verdict import judge
from model.problem.parameters import SolverSettings
from model.solve import solve
from tests.studies import inputs_of, rows_of

EITHER_HUB = "node,tier,level,capacity,fixed_cost\nB,central,only,,100\nA,central,only,,1\n"


def verdict_of(inputs):
    instance = inputs.instance(inputs.study.base)
    return judge(instance, solve(instance, SolverSettings()))


@pytest.mark.parametrize(
    "tables",
    [
        {"costs": "origin,destination,cost\nA,B,2\nB,C,3\nA,C,no road\n"},
        {"costs": ",A,B,C\nA,0,2,No Road\nB,2,0,3\nC,No Road,3,0\n"},
        {"distances": "origin,destination,km\nA,B,20\nB,C,30\nC,A,no road\n"},
    ],
)
def test_no_parcel_goes_where_there_is_no_road(tmp_path, tables):
    assert verdict_of(inputs_of(tmp_path / "open", hubs=EITHER_HUB)).evaluation.total_cost == 1 + 14 * 9
    assert verdict_of(inputs_of(tmp_path / "shut", hubs=EITHER_HUB, **tables)).evaluation.total_cost == 100 + 14 * 5


def test_demand_by_distance_takes_the_way_round(tmp_path):
    inputs = inputs_of(
        tmp_path,
        study="demand: {total_parcels: 62, distance_decay: 1}\ncosts: {per_tonne_hour: 0}",
        nodes="node,population\nA,5\nB,5\nC,5\n",
        commodities="commodity,weight_kg,share\nbox,1,1\n",
        distances="origin,destination,km\nA,B,20\nB,C,30\nA,C,no road\n",
        demand=None,
        costs=None,
    )
    # They are as 1/20 is to 1/50, with 1/30 for B and C.
    assert inputs.dataset.demand[0, 0].tolist() == pytest.approx([0, 15, 6])
    assert ("A", "C", math.inf) in rows_of(inputs, "distances")


def test_a_town_without_a_road_is_named(tmp_path):
    solution = verdict_of(
        inputs_of(tmp_path, costs="origin,destination,cost\nA,B,2\nB,C,no road\nA,C,no road\n")
    ).solution
    assert solution.status == "infeasible" and "B to C must carry 10 parcels; there is no road." in solution.message
