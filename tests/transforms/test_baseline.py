import pytest

from tests.studies import errors_of, write_study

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
