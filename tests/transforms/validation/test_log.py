"""Shipment logs."""

import gzip
import hashlib
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from tests.files import as_parquet, as_text, as_xlsx, as_zip
from tests.studies import SHARED, errors_of, inputs_of, needs_shared, rows_of, said
from transforms.reading import log_files
from transforms.reading.dates import from_solar_hijri

# The days hold 10, 2 and 6 parcels. The 4th has a row, but no parcels.
LOG = [
    ["customer", "date", "origin", "destination", "parcels"],
    ["Secret Ltd", "2024-03-01 09:30", "A", "C", 7],
    ["Secret Ltd", "2024-03-01 23:59", "C", "A", 3],
    ["Private, Inc", "2024-03-02 00:01", "A", "C", 2],
    ["Secret Ltd", "2024-03-04 10:00", "A", "C", 0],
    ["Secret Ltd", "2024-03-13 12:00", "a ", "C", 6],
]
TEXT = as_text(LOG)


def study(keys=""):
    return f"tables: {{demand: {{combine: sum, {keys}}}}}"


def pairs(inputs):
    return {"".join(row[:-1]).removesuffix("parcel"): row[-1] for row in rows_of(inputs, "demand")}


def days(inputs):
    return inputs.workspace.database.execute("SELECT day, parcels FROM inputs.log_days").fetchall()


@pytest.fixture(params=["whole", "streamed"])
def either_reader(request, monkeypatch):
    """A small file takes the general reader, so the one for large files is forced on it too."""
    if request.param == "streamed":
        monkeypatch.setattr(log_files, "_STREAMED_FROM", 0)
        monkeypatch.setattr(log_files, "_BLOCK_BYTES", 128)


pytestmark = [pytest.mark.usefixtures("either_reader"), pytest.mark.sampled(5)]


@pytest.mark.parametrize(
    ("keys", "there", "back"),
    [
        ("", 15, 3),
        ("per_day: mean", 5, 1),
        ("per_day: max", 15 * 10 / 18, 3 * 10 / 18),
        ("per_day: p75", 15 * 8 / 18, 3 * 8 / 18),
        ("dates: [2024-03-01, 2024-03-02]", 9, 3),
        ("dates: [2024-03-01, 2024-03-12], per_day: mean", 4.5, 1.5),
        ("dates: [1402/12/11, 1402/12/11]", 7, 3),
        ("where: {customer: Secret Ltd}, scale: 2", 26, 6),
    ],
)
def test_sums(tmp_path, keys, there, back):
    assert pairs(inputs_of(tmp_path, demand=TEXT, study=study(keys))) == pytest.approx({"AC": there, "CA": back})


def test_counting_needs_no_parcels(tmp_path):
    log = as_text([row[:-1] for row in LOG])
    assert pairs(inputs_of(tmp_path, demand=log, study="tables: {demand: {combine: count}}")) == {"AC": 4, "CA": 1}


def _stamped(rows):
    return [rows[0], *([row[0], datetime.fromisoformat(row[1]), *row[2:]] for row in rows[1:])]


@pytest.mark.parametrize(
    "files",
    [
        {"log_parquet": as_parquet(_stamped(LOG))},
        {"log_xlsx": as_xlsx(s=_stamped(LOG))},
        {"log_gz": gzip.compress(TEXT)},
        {"log_zip": as_zip({"1.csv": as_text(LOG[:3]), "2.csv": as_text([LOG[0], *LOG[3:]])})},
        {"log1": as_text(LOG[:3], ";", "utf-16"), "log2_xlsx": as_xlsx(s=[LOG[0], *LOG[3:]])},
        {"log": as_text([["Orders"], [], *LOG[:3], *LOG[:1], *LOG[3:], [], ["Total", "", "", "", 18]], newline="\r\n")},
    ],
)
def test_every_kind_of_file(tmp_path, files):
    keys = "file: log*" + ", member: '*'" * ("log_zip" in files)
    inputs = inputs_of(tmp_path, demand=None, study=study(keys), **files)
    assert pairs(inputs) == {"AC": 15, "CA": 3}
    assert days(inputs) == [(date(2024, 3, 1), 10), (date(2024, 3, 2), 2), (date(2024, 3, 13), 6)]


def test_the_hash_and_the_days_are_kept_and_no_customer(tmp_path):
    inputs = inputs_of(tmp_path, demand=TEXT, study=study("per_day: mean"))
    database = inputs.workspace.database
    assert database.execute("SELECT file, sha256 FROM inputs.log_files").fetchall() == [
        ("demand.csv", hashlib.sha256(TEXT).hexdigest())
    ]
    for (table,) in database.execute("SELECT schema || '.' || name FROM (SHOW ALL TABLES)").fetchall():
        assert "Secret" not in str(database.execute(f"FROM {table}").fetchall())
    assert "5 rows with 18 parcels on 3 days: 6.00 on a mean day and 10 on the busiest" in said(inputs, "notice")


def dated(*texts):
    return as_text([["date", "origin", "destination", "parcels"], *([text, "A", "C", 1] for text in texts)])


@pytest.mark.parametrize(
    ("texts", "keys"),
    [
        (["2006-06-02T23:30:00-07:00", "2006-06-02T00:10:00Z", "2006-06-02"], ""),
        (["38870", "38870.99"], ""),
        (["2-Jun-06", "June 2, 2006", "Fri, 02 Jun 2006 10:00:00 GMT"], ""),
        (["02/06/2006 5:00 PM", "13/06/2006"], ""),
        (["6/2/2006", "6/13/2006"], ""),
        (["02.06.06"], "date_order: day-first"),
        (["20060602", "2006年6月2日"], ""),
        (["1385/03/12", "۱۳۸۵/۰۳/۱۲ ۱۰:۳۰"], ""),
    ],
)
def test_dates(tmp_path, texts, keys):
    inputs = inputs_of(tmp_path, demand=dated(*texts), study=study(f"per_day: mean, {keys}"))
    assert days(inputs)[0] == (date(2006, 6, 2), sum("13/" not in text for text in texts))


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["02/06/2006", "03/06/2006"], "`date_order: day-first` or `date_order: month-first`"),
        (["13/06/2006", "06/14/2006"], "row 3, column date: '06/14/2006' is not a date that is day-first"),
        (["10:30", "11:45:10"], "is a time without a day. Name a column that has the days with `columns: {date: ...}`"),
        (["2024-03-01", "2024-02-30"], "row 3, column date: '2024-02-30' is not a date"),
        (["2024-03-01", ""], "row 3, column date: The date is empty"),
        (["1445/03/12"], "`calendar: solar-hijri`"),
    ],
)
def test_dates_that_cannot_be_told(tmp_path, texts, words):
    assert words in errors_of(tmp_path, demand=dated(*texts), study=study("per_day: mean"))[0]


def test_solar_hijri_new_years_and_leap_days():
    assert from_solar_hijri(1402, 7, 15) == date(2023, 10, 7)
    assert [from_solar_hijri(year, 1, 1).day for year in range(1398, 1406)] == [21, 20, 21, 21, 21, 20, 21, 21]
    assert from_solar_hijri(1403, 12, 30) == date(2025, 3, 20)
    with pytest.raises(ValueError, match="no such day"):
        from_solar_hijri(1402, 12, 30)


def test_weights_pick_the_nearest_commodity_and_a_tie_the_lighter(tmp_path):
    inputs = inputs_of(
        tmp_path,
        demand="origin,destination,parcels,kg\nA,C,2,12\nA,C,1,6.01\nA,C,10,30\nA,C,4,400\n",
        commodities="commodity,weight_kg,share\nheavy,10,0.5\nlight,2,0.5\n",
        study=study("columns: {weight_kg: kg}"),
    )
    assert pairs(inputs) == {"AClight": 12, "ACheavy": 5}


ZONES = "zone,node\n0*,A\n02*,B\n02134,C\n2*,C\n"


@pytest.mark.parametrize("keys", ["combine: sum", "other_nodes: error"])
def test_the_longest_zone_wins_and_names_still_count(tmp_path, keys):
    demand = "origin,destination,parcels\n01000,02135,1\n01999,02999,2\n02134,A,4\n21340,01000,8\n"
    inputs = inputs_of(tmp_path, zones=ZONES, demand=demand, study=f"tables: {{demand: {{{keys}}}}}")
    assert pairs(inputs) == {"AB": 3, "CA": 12}


def test_postcodes_that_a_spreadsheet_took_for_numbers(tmp_path):
    log = as_xlsx(s=[["origin", "destination", "parcels"], [2135, 21340, 1], [1000, 2134, 2]])
    inputs = inputs_of(tmp_path, zones=ZONES, demand=None, demand_xlsx=log, study=study())
    assert pairs(inputs) == {"BC": 1, "AC": 2}
    assert "lost their leading zeros" in said(inputs, "notice")


def test_places_that_fit_no_node_are_listed_by_volume(tmp_path):
    demand = "origin,destination,parcels\nA,C,50\nY,C,10\nA,Z,25\nZ,Z,15\n"
    (error,) = errors_of(tmp_path, demand=demand, study=study())
    assert "with 50.0% of the parcels: 'Z' 40 (40.0%), 'Y' 10 (10.0%)" in error
    assert "`other_nodes: skip`" in error
    assert pairs(inputs_of(tmp_path, demand=demand, study=study("other_nodes: skip"))) == {"AC": 50}


@pytest.mark.parametrize("cell", ["-2", "many", "", "1e400", "3%"])
def test_a_bad_figure_is_found_at_its_row(tmp_path, cell):
    demand = "origin,destination,parcels\n" + "A,C,1\n" * 60 + f"A,C,{cell}\nA,C,1\n"
    assert errors_of(tmp_path, demand=demand, study=study())[0].startswith("demand.csv, row 62, column parcels: ")


def test_a_late_cell_shows_the_decimal_mark(tmp_path):
    demand = "origin;destination;parcels\nA;C;1,500\n" + "C;A;1\n" * 60
    assert "`decimal" in errors_of(tmp_path, demand=demand, study=study())[0]
    assert pairs(inputs_of(tmp_path, demand=demand + "C;A;0,5\n", study=study())) == {"AC": 1.5, "CA": 60.5}


@pytest.mark.parametrize("seed", range(3))
def test_random_logs_against_pandas(tmp_path, seed):
    rng = np.random.default_rng(seed)
    log = pd.DataFrame({end: rng.choice([*"ABC"], 60) for end in ("origin", "destination")})
    log["parcels"], log["date"] = rng.integers(1, 9, 60), [f"2024-02-{day:02}" for day in rng.integers(1, 15, 60)]
    keys = "dates: [2024-02-03, 2024-02-11], per_day: p90"
    kept = log[log["date"].between("2024-02-03", "2024-02-11")]
    factor = np.percentile(kept.groupby("date")["parcels"].sum(), 90) / kept["parcels"].sum()
    right = kept.groupby(kept["origin"] + kept["destination"])["parcels"].sum() * factor
    assert pairs(inputs_of(tmp_path, demand=log.to_csv(index=False), study=study(keys))) == pytest.approx(dict(right))


@needs_shared
@pytest.mark.slow
def test_an_express_carriers_records(tmp_path):
    letters = [chr(code) for code in range(ord("A"), ord("Z") + 1)]
    files = {
        "nodes": "node,lat,lon\n" + "".join(f"{name},30,{100 + k}\n" for k, name in enumerate(letters)),
        "commodities": "commodity,weight_kg,share\nparcel,1,1\n",
        "study": study(
            f"file: {SHARED}/data/logs/express_lanes.xlsx, columns: {{date: A, origin: B, destination: C, parcels: D}}"
        )
        + "\ncosts: {per_tonne_hour: 1}",
    }
    inputs = inputs_of(tmp_path, demand=None, costs=None, **files)
    assert (pairs(inputs)["GV"], pairs(inputs)["VG"]) == (321_942, 270_645)
    summary = "56,778 rows with 5,805,212 parcels on 822 days: 7,062.30 on a mean day and 16,182 on the busiest"
    assert summary in said(inputs, "notice")
    files["study"] = files["study"].replace("combine: sum", "combine: sum, per_day: p95")
    assert inputs_of(tmp_path, demand=None, costs=None, **files).dataset.demand.sum() == pytest.approx(13_816.85)
