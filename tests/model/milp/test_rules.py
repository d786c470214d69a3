"""Each rule has an instance whose optimum it changes: without the rule, the formulation finds something too cheap."""

import math

import cvxpy as cp
import pytest

from model.costing.costing import Costing
from model.milp import rules
from model.milp.formulation import formulate
from model.problem.instance import LEGS, Level, Vehicle
from model.state.rules import initial_domains
from tests.enumeration import optimum
from tests.model.small import A, B, C, D, limit, line, two_families


def sites(*levels):
    return {"levels": tuple(Level(node, tier, "S", capacity, cost) for node, tier, capacity, cost in levels)}


TWO_CENTRAL = sites((A, "central", math.inf, 5), (D, "central", math.inf, 5), (B, "central", math.inf, 5))
EITHER_END = sites((A, "small", 999, 1), (D, "small", 999, 1), (C, "central", 999, 50))
SMALL_TRUNKS = {"vehicles": tuple(Vehicle("lorry", 0, leg, 20 if leg == "up" else 60, 2, 0, 0.5) for leg in LEGS)}
BINDING = [
    (rules.hub_count, line(TWO_CENTRAL, central_hubs=1)),
    (rules.allocation, line()),
    (rules.one_hub_per_site, line(sites((B, "small", 140, 1), (B, "small", 140, 1), (C, "central", math.inf, 50)))),
    (
        rules.parent,
        line(
            sites((A, "small", 999, 1), (C, "central", 999, 50), (B, "central", 999, 900)),
            capacity_counts="collected",
        ),
    ),
    (rules.flow, line()),
    (rules.flow, line(TWO_CENTRAL, central_hubs=2)),
    (rules.direct_lanes, two_families(limit(A, D, 60), direct_factor=0.1)),
    (rules.arc_limit, line(limit(B, C, 99))),
    (rules.hub_capacity, line()),
    (rules.handling, line({"levels": (Level(C, "central", "S", 999, 50, 1),)})),
    (rules.trucks, line()),
    (rules.max_hours, line(EITHER_END, hub_hours=1, max_hours=8.5, trunk_factor=0.1)),
    (rules.min_on_time, line(EITHER_END, hub_hours=1, max_hours=8.5, trunk_factor=0.1, min_on_time=0.9)),
    (rules.max_co2_kg, line(SMALL_TRUNKS, max_co2_kg=500, trunk_factor=0.1)),
    (rules.max_trucks, line(max_trucks=8)),
]


def milp_optimum(instance, imposed_rules):
    costing = Costing(instance)
    return formulate(costing, initial_domains(costing), imposed_rules).problem.solve(solver=cp.HIGHS, threads=1)


@pytest.mark.parametrize(("rule", "instance"), BINDING, ids=[rule.__name__ for rule, _ in BINDING])
def test_the_optimum_is_wrong_without_the_rule(rule, instance):
    true_optimum = optimum(instance)
    assert milp_optimum(instance, rules.RULES) == pytest.approx(true_optimum)
    assert milp_optimum(instance, [other for other in rules.RULES if other is not rule]) < true_optimum - 0.5


def test_every_rule_has_such_a_case():
    assert {rule for rule, _ in BINDING} == set(rules.RULES)
