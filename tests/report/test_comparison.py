"""What `hubplan compare` prints for two scenarios, and for two runs."""

import re

import pytest

from tests.studies import write_study


@pytest.mark.slow
def test_two_scenarios(stored, hubplan):
    said = hubplan("compare", "s01", "s17", "--warehouse", stored).out
    assert re.search(r"fixed cost +76,000,000,000 +58,900,000,000 +-17,100,000,000 +-22.50%", said)
    assert re.search(r"truck trips +102 +107 +\+5", said)
    assert re.search(r"Hubs closed: 2\n  Rasht .*\n  Sari ", said) and "Hubs opened: none" in said
    assert "Nodes moved: 2\n  Rasht: Rasht -> " in said
    assert "Only designs" in hubplan("compare", "plain", "crowded", "--warehouse", stored).out
    assert "Did you mean 'plain'?" in hubplan("compare", "plan", "s01", "--warehouse", stored).err


@pytest.mark.slow
def test_two_runs(hubplan, tmp_path, prefect_env):
    hubs = "node,tier,level,capacity,fixed_cost\nB,central,S,20,100\nB,central,L,,150\n"
    for parcels in (10, 30):
        demand = f"origin,destination,parcels\nA,C,{parcels}\n"
        hubplan("run", write_study(tmp_path / "s", study="scenarios: {a: {}, b: {}}", hubs=hubs, demand=demand))
    old, new = (row["run_id"] for row in hubplan("sql", "FROM history.runs ORDER BY run_id", "--format", "json").json)
    assert len(re.findall(r"\n[ab] +150 +300 +\+150", hubplan("compare", old, new).out)) == 2
    for sides in ((f"{old}:a", "a"), (old, f"{new}:a")):
        assert "Hubs resized: 1\n  B: central, level S -> central, level L" in hubplan("compare", *sides).out
