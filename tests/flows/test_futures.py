"""`robust` and `stress` from the command line and from Python."""

import csv

import openpyxl
import pytest

import hubplan as api
from tests.studies import SHARED, needs_shared, write_study

pytestmark = pytest.mark.usefixtures("prefect_env")

# A hub at B costs 100 and holds 20, or 160 and holds 60, and each parcel then costs 5. One at A costs 150, holds
# 60, and makes it 9. There are 14 parcels, 28 when busy, and 7 when quiet.
HUBS = "node,tier,level,capacity,fixed_cost\nB,central,S,20,100\nB,central,L,60,160\nA,central,L,60,150\n"
STUDY = """name: towns
period: day
assumptions: [All of it is <b>made up</b>.]
scenarios:
  usual: {weight: 2}
  busy: {demand_scale: 2, weight: 0, description: Twice the parcels.}
  quiet: {demand_scale: 0.5}
"""
BASELINE = "node,collect_hub,deliver_hub,tier\nA,A,A,central\nB,A,A,\nC,A,A,\n"


def sql(hubplan, query):
    return [tuple(row.values()) for row in hubplan("sql", query, "--format", "json").json]


@pytest.mark.slow
def test_robust_then_stress(hubplan, tmp_path, browse):
    study = write_study(tmp_path / "s", study=STUDY, hubs=HUBS, baseline=BASELINE)
    done = hubplan("robust", study)
    assert done.code == 0 and "One network serves all 3 scenarios, at a mean cost of 218.33. It is proved" in done.out
    assert sql(hubplan, "SELECT study, goal, status, value FROM robust") == [
        ("towns-robust", "mean", "optimal", pytest.approx((2 * 230 + 195) / 3))
    ]
    assert sql(hubplan, "SELECT scenario, total_cost, own_cost, round(regret, 4) FROM scenarios") == [
        ("usual", 230, 170, 0.3529), ("busy", 300, 300, 0), ("quiet", 195, 135, 0.4444),
    ]  # fmt: skip
    assert sql(hubplan, "SELECT status, total_cost FROM own_networks WHERE network_of = 'usual'") == [
        ("optimal", 170), ("infeasible", None), ("optimal", 135),
    ]  # fmt: skip
    page = browse(tmp_path / "data/warehouse/reports/towns-robust.html", width=375)
    assert page.inner_text("h1") == "One network serves all 3 scenarios: 1 central hub (B)"
    assert "usual\t0%\tfails\t0%" in page.inner_text("#futures") and "<b>made up</b>" in page.inner_text("#notes")
    assert "Open 1: B (central L)" in page.inner_text("#changes") and page.locator("#today svg .central").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") == 375

    assert "Nothing changed" in hubplan("robust", study).out
    write_study(study, study=STUDY.replace("weight: 2", "weight: 1"), hubs=HUBS)
    done = hubplan("robust", study)
    assert "a mean cost of 212.50" in done.out and "Solving" not in done.err

    done = hubplan("stress", study)
    assert done.code == 0 and "It serves 3 of 3 scenarios, and survives 0 of 1 outage" in done.out
    assert "without B: B is the only central hub, so the network cannot serve its 14 parcels" in done.out
    assert "survives 0 of 1 outage" in browse(tmp_path / "data/warehouse/reports/towns-stress.html").inner_text("h1")

    compared = hubplan("compare", "baseline", "usual", "--study", "towns-robust").out
    assert "A: today's network in usual" in compared and "Hubs closed: 1\n  A (central, level L)" in compared
    assert hubplan("export", "it.xlsx", "--study", "towns-robust").code == 0
    book = openpyxl.load_workbook(tmp_path / "it.xlsx")
    header, first = list(book.active.values)[:2]
    summary = dict(zip(header, first, strict=True))
    assert [summary[key] for key in ("Cost", "Saving on today", "Open", "Close")] == [230, 46, "B", "A"]
    assert book["routes"].max_row == 7


@pytest.mark.slow
def test_the_extra_cost_of_an_outage_and_a_scenario_that_fails(tmp_path):
    hubs = "node,tier,level,capacity,fixed_cost\nB,central,only,20,100\nA,central,only,20,1\n"
    rules = "parameters: {central_hubs: 2, backbone_factor: 1}\nscenarios: {usual: {}, vast: {demand_scale: 9}}"
    study, warehouse = write_study(tmp_path / "s", study=rules, hubs=hubs), tmp_path / "w"
    rows = api.stress(study, "usual", warehouse=warehouse).scenarios.set_index("scenario")
    assert rows["status"].tolist() == ["optimal", "infeasible", "optimal", "optimal"]
    assert rows["extra_cost"].dropna().to_dict() == {"without A": 0, "without B": 14 * (9 - 5)}
    assert not api.stress(study, "usual", warehouse=warehouse).published
    assert api.robust(study, warehouse=warehouse).status == "infeasible"
    assert api.robust(study, scenarios="us*", warehouse=warehouse).built == dict.fromkeys("AB", ("central", "only"))


@pytest.mark.slow
def test_no_network_and_a_weight_that_solves_nothing(hubplan, tmp_path, browse):
    rules = "name: towns\nscenarios: {east: {closed: [A]}, west: {closed: [B]}}"
    study = write_study(tmp_path / "s", study=rules, hubs=HUBS)
    assert hubplan("run", study).code == 0
    write_study(study, study=rules.replace("[A]", "[A], weight: 4"), hubs=HUBS)
    hubplan("run", study)
    assert sql(hubplan, "SELECT weight, reused FROM scenarios") == [(4, True), (1, True)]
    done = hubplan("robust", study, "--goal", "regret")
    assert done.code == 3 and "it is proved that none serves them all" in done.out and "Solving" not in done.err
    page = browse(tmp_path / "data/warehouse/reports/towns-robust.html")
    assert page.inner_text("h1") == "No network serves all 2 scenarios"


@pytest.mark.parametrize(
    ("scenarios", "flags", "words"),
    [
        ("{a: {small_hubs: 1}, b: {}}", [], "'a' and 'b' differ in small_hubs"),
        ("{a: {built: {B: [central, only]}}}", [], "'a' sets built"),
        ("{a: {weight: 0}, b: {}}", ["--scenario", "a"], "Every weight is 0"),
        ("{a: {}}", ["--scenario", "x*"], "No scenario fits 'x*'"),
        ("{a: {}}", ["--time-limit", "soon"], "--time-limit: 'soon' is not allowed"),
    ],
)
def test_what_cannot_be_asked(hubplan, tmp_path, scenarios, flags, words):
    done = hubplan("robust", write_study(tmp_path / "s", study=f"scenarios: {scenarios}"), *flags)
    assert done.code == 2 and words in done.err


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("goal", ["mean", "regret"])
@pytest.mark.parametrize("number", range(6))
def test_the_shared_studies(tmp_path, number, goal):
    row = list(csv.DictReader((SHARED / "cases" / "robust.csv").read_text().splitlines()))[number]
    done = api.robust(SHARED / "cases" / row["study"], goal=goal, warehouse=tmp_path)
    assert (done.status, done.value) == ("optimal", pytest.approx(float(row[goal]), rel=1e-6))


@pytest.mark.slow
def test_the_suggested_query_shows_only_the_run_that_printed_it(hubplan, tmp_path):
    study = write_study(tmp_path / "s", study=STUDY, hubs=HUBS)
    printed = hubplan("run", study).out
    assert hubplan("robust", study).code == 0
    query = printed.partition('Try: hubplan sql "')[2].partition('"')[0]
    assert sorted(row[0] for row in sql(hubplan, query)) == ["busy", "quiet", "usual"]
