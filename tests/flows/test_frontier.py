import pytest

from flows.steps.frontier_points import Point, undominated
from tests.enumeration import outcomes
from tests.frontier_study import STUDY
from tests.studies import inputs_of


@pytest.mark.parametrize(
    ("against", "column", "at"), [("trucks", "trucks", 1), ("co2", "co2_kg", 2), ("hours", "longest_hours", 3)]
)
@pytest.mark.slow
def test_every_point_lies_on_the_enumerated_frontier(hubplan, tmp_path, prefect_env, against, column, at):
    inputs = inputs_of(tmp_path / "s", **STUDY)
    true = []
    for amount, cost in sorted(outcomes(inputs.instance(inputs.study.base))[:, [at, 0]].round(6).tolist()):
        true += [(amount, cost)] * (not true or cost < true[-1][1])
    assert hubplan("frontier", "s", "--against", against, "--points", 4).code == 0
    rows = hubplan("sql", f"FROM scenarios ORDER BY {column}", "--format", "json").json
    points = [(round(row[column], 6), round(row["total_cost"], 6)) for row in rows]
    assert set(points) <= set(true) and len(set(points)) == len(points) == min(4, len(true)) > 2
    assert (points[0], points[-1]) == (true[0], true[-1])
    assert {(row["study"], row["status"]) for row in rows} == {(f"towns-frontier-{against}", "optimal")}
    again = hubplan("frontier", "s", "--against", against, "--points", 4)
    assert "Nothing changed" in again.out and "Solving" not in again.err


def test_a_measure_without_data_is_refused(hubplan, tmp_path, prefect_env):
    inputs_of(tmp_path / "s")
    refused = hubplan("frontier", "s", "--against", "co2")
    assert refused.code == 2 and "--against: max_co2_kg needs trucks" in refused.err


def test_dominated_points_are_dropped():
    points = [
        Point(None, cost, amount, None, False) for cost, amount in ((5, 9), (5, 8), (7, 8), (9, 3), (8, 2), (8, 2))
    ]
    assert [(point.cost, point.amount) for point in undominated(points)] == [(5, 8), (8, 2)]
