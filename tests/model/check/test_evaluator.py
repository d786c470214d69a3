"""The evaluator and the verdict, on an instance whose figures can be worked out by hand."""

from dataclasses import replace

import pytest

from model.check.evaluator import evaluate
from model.check.verdict import judge
from model.costing.costing import Costing
from model.costing.sizing import size_layout
from model.problem.design import NO_HUB, Solution
from tests.model.small import LAYOUT, A, B, C, D, limit, line

DESIGN = size_layout(Costing(line()), LAYOUT).design


def broken(instance, design):
    """Return the names of the rules that a design breaks."""
    return [violation.rule for violation in evaluate(instance, design).violations]


def test_costs_and_loads_worked_out_by_hand():
    evaluation = evaluate(line(), DESIGN)
    assert {(arc.leg, arc.origin, arc.destination): arc.parcels for arc in evaluation.arcs} == {
        ("collect", A, B): 130,
        ("collect", D, C): 20,
        ("up", B, C): 100,  # A's 30 for B turn round at B
        ("down", C, B): 20,
        ("deliver", B, A): 20,
        ("deliver", C, D): 100,
    }
    assert [(hub.level.name, hub.load) for hub in evaluation.hubs] == [("L", 130 + 20), ("S", 20 + 100)]
    assert evaluation.fixed_cost == 8 + 50
    assert evaluation.routing_cost == 130 + 20 + 0.5 * (100 + 20) + 20 + 100
    assert evaluation.vehicle_cost == (3 + 1 + 2 + 1 + 1 + 2) * (2 + 0.01 * 100)
    assert evaluation.co2_kg == 10 * 100 * 0.5
    assert evaluation.violations == ()


def test_hours_and_carbon_worked_out_by_hand():
    rules = {"max_hours": 8, "max_co2_kg": 500, "max_trucks": 10, "open": "B", "closed": "A"}
    evaluation = evaluate(line(hub_hours=1, co2_price=0.1, **rules), DESIGN)
    # Between A and D: 300 km at 50 km/h, and a stop at each of two hubs. A to B: 100 km, and one stop.
    assert (evaluation.longest_hours, evaluation.mean_hours) == (8, (120 * 8 + 30 * 3) / 150)
    assert (evaluation.carbon_cost, evaluation.total_cost, evaluation.violations) == (50, 418 + 50, ())


def test_without_local_sorting_a_parcel_counts_twice_at_its_small_hub():
    evaluation = evaluate(line(local_sorting=False), DESIGN)
    assert [hub.load for hub in evaluation.hubs] == [130 + 30 + 20, 20 + 130]


def test_only_collected_parcels_count_when_asked():
    assert [hub.load for hub in evaluate(line(capacity_counts="collected"), DESIGN).hubs] == [130, 20]


@pytest.mark.parametrize(
    ("rule", "instance", "changes"),
    [
        ("hub_count", line(small_hubs=0), {}),
        ("hub_count", line(central_hubs=2), {}),
        ("allocation", line(), {"layout": replace(LAYOUT, collect_hub=(A, B, C, C))}),
        ("allocation", line(), {"layout": replace(LAYOUT, deliver_hub=(B, C, C, C))}),
        ("allocation", line(allocation="single"), {"layout": replace(LAYOUT, deliver_hub=(C, B, C, C))}),
        ("parent", line(), {"layout": replace(LAYOUT, parent=(NO_HUB, D, C, NO_HUB))}),
        ("flow", line(), {"layout": replace(LAYOUT, collect_hub=(B, B, C))}),
        ("one_hub_per_site", line(), {"levels": (0, 1, 2)}),
        ("one_hub_per_site", line(), {"levels": (2,)}),
        ("hub_capacity", line(), {"levels": (0, 2)}),
        ("arc_limit", line(limit(B, C, 99.99)), {}),
        ("arc_limit", line({"no_road": limit(B, C, 0)["arc_limit"] == 0}), {}),
        ("trucks", line(), {"trucks": DESIGN.trucks[1:]}),
        ("forced_site", line(open="A"), {}),
        ("forced_site", line(closed="B"), {}),
        ("max_hours", line(hub_hours=1, max_hours=7.99), {}),
        ("max_co2_kg", line(max_co2_kg=499.99), {}),
        ("max_co2_kg", line({"km": None}, co2_price=1), {}),
        ("max_trucks", line(max_trucks=9), {}),
    ],
)
def test_each_broken_rule_is_named(rule, instance, changes):
    assert rule in broken(instance, replace(DESIGN, **changes))


def test_a_load_within_a_millionth_meets_its_limit():
    assert broken(line(limit(B, C, 100 - 1e-7)), DESIGN) == []
    assert broken(line(limit(B, C, 100 - 1e-5)), DESIGN) == ["arc_limit"]


@pytest.mark.parametrize(
    "claim",
    [
        Solution("optimal", replace(DESIGN, trucks=()), cost=388),
        Solution("optimal", DESIGN, cost=417),
    ],
)
def test_a_claim_that_the_evaluator_denies_is_withheld(claim):
    assert judge(line(), Solution("optimal", DESIGN, cost=418, lower_bound=418)).evaluation.total_cost == 418
    verdict = judge(line(), claim)
    assert (verdict.solution.status, verdict.solution.design, verdict.evaluation) == ("failed", None, None)


def test_a_design_under_its_bound_stays_and_the_proof_goes():
    verdict = judge(line(), Solution("optimal", DESIGN, cost=418, lower_bound=419))
    assert (verdict.solution.status, verdict.evaluation.total_cost, verdict.lower_bound) == ("feasible", 418, None)
    assert "withdrawn" in verdict.solution.log
