"""A carrier's rules, from a study's files to the stored tables, the views and what people read."""

import json
import shutil

import openpyxl
import pytest

import hubplan as api
from tests.studies import write_carrier_study

COSTS = ("total_cost", "fixed_cost", "handling_cost", "routing_cost", "vehicle_cost", "carbon_cost")


@pytest.fixture(scope="module")
def carried(prefect_env, tmp_path_factory):
    folder = tmp_path_factory.mktemp("carried")
    api.run(write_carrier_study(folder / "study"), warehouse=folder / "warehouse")
    return folder / "warehouse"


@pytest.fixture
def ask(carried):
    return lambda query: api.query(query, warehouse=carried)


def agree(ask, stored, worked_out):
    left, right = (ask(f"{query} ORDER BY scenario").set_index("scenario") for query in (stored, worked_out))
    assert list(left.index) == list(right.index) and len(left) > 2
    assert left.to_numpy(float) == pytest.approx(right.to_numpy(float), rel=1e-9)


def test_cost_to_serve_sums_to_each_cost(ask):
    sums = ", ".join(f"sum({cost})" for cost in COSTS)
    agree(
        ask,
        f"SELECT scenario, {', '.join(COSTS)} FROM scenarios",
        f"SELECT scenario, {sums} FROM cost_to_serve GROUP BY 1",
    )


def test_a_round_trip_is_shared_by_size_over_both_directions(ask):
    # C is the only hub. D's link carries its 20 crates of 5 in, and 300 by size from A out, in 3 round trips at 8.
    row = ask("SELECT vehicle_cost, handling_cost FROM cost_to_serve WHERE scenario = 'built' AND origin = 'D'")
    # A's link has 360 one way and D's 100 the other, in 4 round trips at 12.
    assert row.to_numpy().tolist() == [pytest.approx([24 * 100 / 400 + 48 * 100 / 460, 20 * 0.25])]


def test_routes_give_the_stored_times(ask):
    times = "max(hours), sum(hours * parcels) / sum(parcels), sum(parcels) FILTER (hours <= 6.000001) / sum(parcels)"
    agree(
        ask,
        "SELECT scenario, longest_hours, mean_hours, on_time FROM scenarios",
        f"SELECT scenario, {times} FROM routes GROUP BY 1",
    )


def test_utilisation_gives_the_stored_empty_km(ask):
    unused = "sum(trucks * km * (1 - utilisation)), sum(trucks)"
    joined = "truck_utilisation JOIN inputs.distances USING (origin, destination)"
    agree(
        ask, "SELECT scenario, empty_km, trucks FROM scenarios", f"SELECT scenario, {unused} FROM {joined} GROUP BY 1"
    )
    empty = ask("FROM truck_utilisation WHERE scenario = 'built' AND origin = 'B'").iloc[0]
    assert (empty.parcels, empty.trucks, empty.utilisation, empty.isna().commodity) == (0, 1, 0, True)


def test_exports_and_compare(carried, hubplan, tmp_path):
    assert hubplan("export", "a.geojson", "--scenario", "built", "--warehouse", carried).code == 0
    lines = [f["properties"] for f in json.loads((tmp_path / "a.geojson").read_text())["features"][4:]]
    assert sum(line["trucks"] for line in lines) == 16 and min(line["parcels"] for line in lines) == 0
    assert hubplan("export", "a.xlsx", "--warehouse", carried).code == 0
    assert "handling_cost" in next(openpyxl.load_workbook(tmp_path / "a.xlsx")["hubs"].values)
    said = hubplan("compare", "apart", "built", "--warehouse", carried).out
    assert all(words in said for words in ("handling cost", "empty km", "on time"))


def test_the_report_shows_the_rules(carried, browse):
    page = browse(carried / "reports" / "carrier.html", width=375)
    for position in range(page.locator("#scenario option").count()):
        page.select_option("#scenario", index=position)
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert not any(word in page.inner_text("body") for word in ("NaN", "undefined", "null", "[object"))
    page.select_option("#scenario", label="skewed")
    assert "Parcels\t410" in page.inner_text("#summary") and "A × 3" in page.inner_text("#summary")
    assert "Handling" in page.inner_text("#summary") and "A sends <b>more" in page.inner_text("#lead")


@pytest.mark.slow
def test_built_from_a_stored_scenario(carried, hubplan, tmp_path):
    warehouse, study = shutil.copytree(carried, tmp_path / "w"), write_carrier_study(tmp_path / "s")
    stored = api.query("SELECT node, tier, level FROM hubs WHERE scenario = 'skewed'", warehouse=warehouse)
    result = api.solve(study, built="skewed", demand_scale=0.01, warehouse=warehouse)
    assert result.hubs[["node", "tier", "level"]].equals(stored)
    with (study / "study.yaml").open("a") as file:
        file.write("  kept: {built: skewed, demand_scale: 0.5}\n")
    refused = hubplan("run", study, "--warehouse", warehouse)
    assert refused.code == 2 and "each run would replace" in refused.err
    pinned = refused.err.partition("its run: `")[2].partition("`")[0]
    (study / "study.yaml").write_text((study / "study.yaml").read_text().replace("built: skewed", pinned))
    scenarios = api.run(study, warehouse=warehouse).scenarios
    assert list(scenarios.scenario[~scenarios.reused]) == ["kept"]
    assert "Did you mean 'skewed'?" in hubplan("solve", study, "--set", "built=skewd", "--warehouse", warehouse).err


@pytest.mark.slow
def test_a_frontier_against_hours_keeps_the_share(hubplan, tmp_path, prefect_env):
    study = write_carrier_study(tmp_path / "s")
    assert hubplan("frontier", study, "--scenario", "skewed", "--against", "hours").code == 0
    points = api.query("FROM scenarios")
    assert len(points) > 1 and (points.promised_hours <= points.max_hours + 1e-6).all()
    assert (points.min_on_time == 0.15).all() and (points.longest_hours > points.max_hours).any()


def test_shortcuts_reach_the_routes_the_report_and_the_comparison(ask, carried, hubplan, browse):
    taken = ask("SELECT collect_hub, deliver_hub, via, parcels FROM shortcuts WHERE scenario = 'lanes'")
    assert taken.fillna("").to_numpy().tolist()[0] == ["A", "B", "", 30]
    assert ask("SELECT stops, km FROM routes WHERE scenario = 'lanes' AND parcels = 30").to_numpy().tolist() == [
        ["A > B", 100]
    ]
    assert "Direct lanes opened: " in hubplan("compare", "built", "lanes", "--warehouse", carried).out
    page = browse(carried / "reports" / "carrier.html")
    page.select_option("#scenario", label="lanes")
    assert f"{taken.parcels.sum() / 150:.0%} of the parcels take a shortcut" in page.inner_text("#lanes")
    assert "A to B\t30\t1" in page.inner_text("#lanes") and page.locator("#map path.lane").count() > 0
    page.locator("#map > svg .small").last.hover()
    assert page.locator("#map .lane.picked").count() > 0
    page.uncheck("#map input")
    assert page.locator("#map path.lane").count() == 0
