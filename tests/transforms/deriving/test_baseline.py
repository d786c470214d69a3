"""Today's network, from its table to its price."""

from contextlib import closing

import pytest

from flows.progress import SolveProgress
from flows.runtime.pool import Pool
from flows.steps.scenario import solve_and_check
from tests.studies import errors_of, inputs_of, write_study
from transforms.deriving.baseline import price_baseline

HEADER = "node,collect_hub,deliver_hub,tier,parent\n"
TODAY = f"{HEADER}A,A,A,small,B\nB,B,B,central,\nC,B,B,,\n"


def test_the_saving_and_the_rules_that_today_breaks(hubplan, tmp_path):
    study = write_study(tmp_path / "s", baseline=TODAY)
    row = hubplan("solve", study, "--json").json
    assert (row["baseline_cost"], row["saving"], row["baseline_breaks"]) == (100 + 30 + 14 * 5, 30, None)
    said = hubplan("solve", study, "--set", "demand_scale=10", "--set", "small_hubs=0").out
    assert "Today's network costs 830: 30 more" in said
    assert "has 1 small hub;" in said and "at A must handle 140 parcels; its capacity is 50." in said


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,B,B,,\nB,B,B,central,\n", "There is no row for C."),
        ("A,C,B,,\nB,B,B,central,\nC,B,B,,\n", "row 2, column collect_hub: 'C' is not a hub."),
        ("A,A,A,small,C\nB,B,B,central,\nC,B,B,,\n", "'C' is not a central hub."),
        ("A,B,B,,\nB,B,B,central,\nC,C,C,small,B\n", "The small hub at 'C' has no cost."),
    ],
)
def test_a_network_that_cannot_be_priced_is_refused(tmp_path, rows, words):
    (error,) = errors_of(tmp_path, baseline=HEADER + rows)
    assert words in error


def test_under_a_cap_it_gets_the_trucks_that_meet_it_or_else_the_cheapest(tmp_path):
    vehicles = "vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km\nvan,*,*,5,1,0\nlorry,*,*,10,7,0\n"
    inputs = inputs_of(tmp_path, baseline=TODAY, vehicles=vehicles)
    met, missed = (
        price_baseline(inputs.instance(inputs.study.base).changed(max_trucks=n), inputs.baseline) for n in (4, 3)
    )
    # Two arcs carry 10 parcels, in a lorry or two vans, and two carry 4.
    assert (met.vehicle_cost, met.violations, missed.vehicle_cost) == (7 + 7 + 1 + 1, (), 6)
    assert missed.violations[0].message == "The network needs 4 trucks; max_trucks is 3."


def test_it_is_the_start(tmp_path):
    inputs = inputs_of(tmp_path, baseline=TODAY)
    with closing(Pool(workers=1)) as pool:
        pool.start()
        verdict = solve_and_check(inputs, inputs.study.base, pool, SolveProgress(1))
    assert "design 200.00" in verdict.solution.log.splitlines()[0] and verdict.solution.cost == 170
