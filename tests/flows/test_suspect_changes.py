"""Damaged data is held or warned of, and ordinary changes pass."""

import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

import hubplan as api
from tests.daily_study import SETTINGS, TABLES, log_of, orders, write_daily_study
from tests.studies import write_study
from transforms.deriving.suspect import has_moved

pytestmark = pytest.mark.usefixtures("prefect_env")
HUBS, VEHICLES, ORDERS = TABLES["hubs"], TABLES["vehicles"], orders()


def in_thousands(hubs):
    header, *rows = hubs.splitlines()
    scaled = [f"{start},{float(cost) / 1000}" for start, _, cost in (row.rpartition(",") for row in rows)]
    return "\n".join([header, *scaled, ""])


DAMAGED = {
    "a log cut to half its rows": ({"orders": log_of(ORDERS[::-1][:600])}, "rows went from 1,200 to 600"),
    "weights in grams": ({"orders": log_of(orders(weight=1000))}, "The mean weight of a parcel went from 5.5"),
    "fixed costs in thousands": ({"hubs": in_thousands(HUBS)}, "column fixed_cost: 6 figures moved"),
    "hubs without five bytes": ({"hubs": HUBS[:-5]}, "from 650 to 65 (-90.0%) for Corby, central, L"),
    "vehicles gone": (
        {"vehicles": None, "study": SETTINGS.replace(", shared_trucks: true", "")},
        "The table vehicles is gone",
    ),
    "last year's log": ({"orders": log_of(orders(date(2025, 3, 31)))}, "last day is 2025-03-31, and in the last run"),
    "a capacity emptied": ({"hubs": HUBS.replace("M,2400,0.06,500", "M,,0.06,500")}, "from 2,400 to empty"),
    "people in thousands": ({"population": TABLES["population"].replace("000\n", "\n")}, "The total went from 280,000"),
    "each row counted twice": ({"orders": log_of(ORDERS * 2)}, "parcels a day went"),
}
ORDINARY = {
    "a day is added": {"orders": log_of(orders(date(2026, 4, 1), 31))},
    "a week is added": {"orders": log_of(orders(date(2026, 4, 7), 37))},
    "the window moves a day": {"orders": log_of(orders(date(2026, 4, 1)))},
    "the window moves a month": {"orders": log_of(orders(date(2026, 4, 30)))},
    "volume grows 5%": {"orders": log_of(orders(volume=1.05))},
    "volume falls 15%": {"orders": log_of(orders(volume=0.85))},
    "parcels get 10% heavier": {"orders": log_of(orders(weight=1.1))},
    "some orders are cancelled": {"orders": log_of([row for at, row in enumerate(ORDERS) if at % 25])},
    "the log is sorted anew": {"orders": log_of(sorted(ORDERS))},
    "a holiday has no orders": {"orders": log_of([row for row in ORDERS if row[3] != "2026-03-20"])},
    "today has only begun": {"orders": log_of(orders(date(2026, 4, 1), 31)[:-37])},
    "a rent rises 8%": {"hubs": HUBS.replace(",500", ",540")},
    "a hub is extended by a quarter": {"hubs": HUBS.replace("M,2400,0.06,450", "M,3000,0.06,450")},
    "a site is added": {"hubs": f"{HUBS}Dalton,central,M,2400,0.06,480\n"},
    "fuel costs 12% more": {"vehicles": VEHICLES.replace("0.6\n", "0.67\n").replace("1.3\n", "1.46\n")},
    "a new census": {"population": TABLES["population"].replace("90000", "93500").replace("20000", "19400")},
    "a town is placed better": {"nodes": TABLES["nodes"].replace("52.3,8.9", "52.28,8.93")},
    "a spreadsheet saves the hubs": {"hubs": "\ufeff" + HUBS.replace(",", ";").replace(".", ",").replace("\n", "\r\n")},
    "a scenario doubles demand": {"study": f"{SETTINGS}scenarios: {{base: {{}}, peak: {{demand_scale: 2}}}}"},
    "lanes are allowed": {"study": SETTINGS.replace("shared_trucks: true", "direct_lanes: true")},
}


@pytest.fixture(scope="module")
def first_run(prefect_env, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    api.run(write_daily_study(folder / "s"), warehouse=folder / "warehouse")
    shutil.rmtree(folder / "s")  # each test has the study in a folder of its own
    return folder / "warehouse"


@pytest.fixture
def published(first_run, tmp_path):
    """The test's warehouse, with one run of the unchanged study."""
    return shutil.copytree(first_run, tmp_path / "data" / "warehouse")


@pytest.mark.sampled(2)
@pytest.mark.parametrize("damage", DAMAGED)
def test_damaged_data_is_held(hubplan, ask, published, tmp_path, damage):
    changes, words = DAMAGED[damage]
    held = hubplan("run", write_daily_study(tmp_path / "s", **changes), "--on-change", "hold")
    assert held.code == 4 and words in held.err and "Solving" not in held.err
    assert ask("SELECT count(*) FROM history.runs") == [(1,)]
    assert ask("SELECT outcome FROM attempts") == [("published",), ("held",)]


@pytest.mark.sampled(20)
@pytest.mark.parametrize("change", ORDINARY)
def test_an_ordinary_change_is_not_held(hubplan, ask, published, tmp_path, change):
    done = hubplan("run", write_daily_study(tmp_path / "s", **ORDINARY[change]), "--on-change", "hold")
    assert done.code == 0 and "warning" not in done.err, done.err
    assert ask("SELECT count(*) FROM warnings WHERE suspect") == [(0,)]


@pytest.mark.slow
def test_one_run_that_warns_accepts_the_data_and_the_report_opens_with_it(hubplan, ask, published, tmp_path, browse):
    study = write_daily_study(tmp_path / "s", hubs=HUBS[:-5])
    assert "from 650 to 65" in hubplan("check", study).err
    with pytest.raises(api.RunHeld, match="1 suspect change") as held:
        api.run(study, warehouse=published, on_change="hold")
    assert "from 650 to 65" in held.value.changes[0]

    done = hubplan("run", study)
    assert done.code == 0 and "warning: Suspect change. hubs.csv, column fixed_cost" in done.err
    assert ask("SELECT severity, table_name, column_name FROM warnings WHERE suspect") == [
        ("warning", "hubs", "fixed_cost")
    ]
    page = browse(published / "reports" / "daily.html")
    assert page.inner_text("body").startswith("The data has 1 suspect change")
    assert "from 650 to 65" in page.inner_text("#suspect") and "Inputs changed: hubs." in page.inner_text("#since")

    again = hubplan("run", study, "--on-change", "hold")
    assert again.code == 0 and "Nothing changed" in again.out and "Suspect" not in again.err


@pytest.mark.slow
def test_a_change_that_alters_no_answer_can_be_accepted_too(hubplan, published, tmp_path):
    study = write_daily_study(tmp_path / "s", population=TABLES["population"] + "Far,1\nFarther,2\nFarthest,3\n")
    assert [hubplan("run", study, "--on-change", policy).code for policy in ("hold", "warn", "hold")] == [4, 0, 0]


@pytest.mark.slow
def test_max_change_sets_the_threshold_and_other_commands_are_held_too(hubplan, published, tmp_path):
    study = write_daily_study(
        tmp_path / "s", study=f"{SETTINGS}refresh: {{max_change: 0.03}}", **ORDINARY["a rent rises 8%"]
    )
    for command in (["run"], ["robust"], ["stress"], ["frontier", "--against", "trucks"]):
        assert hubplan(*command, study, "--on-change", "hold").code == 4


@pytest.mark.slow
def test_a_log_that_grows_old_is_suspect_though_no_file_changed(hubplan, ask, tmp_path, monkeypatch):
    today = datetime.now(UTC).date()
    settings = f"{SETTINGS}refresh: {{max_age_days: 3}}"
    study = write_daily_study(tmp_path / "s", study=settings, orders=log_of(orders(today - timedelta(days=2))))
    assert hubplan("run", study, "--on-change", "hold").code == 0

    class NextWeek(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(days=7)

    for module in ("flows.tasks", "hubplan.guard"):
        monkeypatch.setattr(f"{module}.datetime", NextWeek)
    runs = [hubplan("run", study, "--on-change", policy) for policy in ("hold", "warn", "warn", "hold")]
    assert [done.code for done in runs] == [4, 0, 0, 4]
    assert all("more than 3 days ago" in done.err and "Solving" not in done.err for done in runs)
    assert ask("SELECT outcome FROM attempts")[1:] == [("held",), ("published",), ("unchanged",), ("held",)]
    assert ask("SELECT count(*) FROM warnings WHERE suspect") == [(1,)]

    write_daily_study(study, study=settings, orders=log_of(orders(today + timedelta(days=6))))
    assert hubplan("run", study, "--on-change", "hold").code == 0


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("{max_age_days: 3}", "refresh.max_age_days: This needs a log with dates."),
        ("{max_change: -1}", "refresh.max_change: '-1' is not allowed"),
        ("{notify: {slack: s3cret}}", "refresh.notify: This is not a list of URLs."),
    ],
)
def test_a_faulty_block_is_refused(hubplan, tmp_path, block, words):
    refused = hubplan("check", write_study(tmp_path / "s", study=f"refresh: {block}"))
    assert refused.code == 2 and words in refused.err and "s3cret" not in refused.err


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("hubs.csv", "4000,650,", "4000,65,", "from 650 to 65"),
        ("vehicles.csv", "up,9000", "up,9", "for lorry"),
        ("orders.csv", "2026-", "2025-", "last day is 2025-03-04"),
        ("orders.csv", "00\n", "00000\n", "The mean weight of a parcel, going by its commodity, went"),
    ],
)
def test_a_run_of_release_2_is_compared_with_too(hubplan, tmp_path, file, old, new, words):
    shutil.unpack_archive(Path(__file__).parents[1] / "releases" / "2-warehouse.zip", tmp_path)
    assert "warning" not in hubplan("check", "mine").err
    path = tmp_path / "mine" / file
    path.write_text(path.read_text().replace(old, new))
    assert words in hubplan("check", "mine").err


@pytest.mark.parametrize(
    ("old", "new", "moved"),
    [(100, 125, False), (100, 75, False), (100, 125.1, True), (0.4, 0.3, False), (0, 0, False), (0, 1e-9, True),
     (None, 0, True), (5, None, True), (None, None, False)],
)  # fmt: skip
def test_when_a_figure_has_moved(old, new, moved):
    assert has_moved(old, new, 0.25) is moved


@pytest.mark.slow
def test_a_peak_day_that_was_exported_twice_is_suspect(hubplan, tmp_path):
    settings = SETTINGS.replace("per_day: mean", "per_day: max")
    api.run(write_daily_study(tmp_path / "s", study=settings))
    study = write_daily_study(tmp_path / "s", study=settings, orders=log_of(ORDERS + ORDERS[-40:]))
    (change,) = api.run(study).suspect_changes
    assert "The demand that is taken from the log went from 2,147 to 3,972" in change


def test_a_date_in_the_future_does_not_hide_a_stalled_log(hubplan, tmp_path):
    rows = [*orders(date(2020, 1, 31)), ("Ashby", "Eden", 1, "2062-01-31", 3)]
    study = write_daily_study(tmp_path / "s", study=f"{SETTINGS}refresh: {{max_age_days: 9}}", orders=log_of(rows))
    assert "last day is 2020-01-31, more than 9 days ago" in hubplan("check", study).err
