"""Logs that would be misread if they were taken as they seem, and the keys that settle them."""

import errno
import os
import uuid
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.studies import errors_of, inputs_of, rows_of, said
from transforms.reading import log_files

pytestmark = pytest.mark.sampled(5)

ZONES = "zone,node\n0*,A\n1*,B\n2*,C\n"
TWO_WEIGHTS = "commodity,weight_kg,share\nlight,1,0.75\nheavy,20,0.25\n"


def read(folder, demand, keys="combine: sum", **files):
    inputs = inputs_of(folder, demand=demand, study=f"tables: {{demand: {{{keys}}}}}", **files)
    return {" ".join(row[:-1]).removesuffix(" parcel"): row[-1] for row in rows_of(inputs, "demand")}, inputs


def refusal(folder, demand, keys="combine: sum", **files):
    (error,) = errors_of(folder, demand=demand, study=f"tables: {{demand: {{{keys}}}}}", **files)
    return error


@pytest.mark.parametrize(
    ("origins", "right"),
    [
        (["2100.0", "17101.0", "20500.0"], {"A B": 1, "B B": 1, "C B": 1}),
        (["02100", "2100", "20500"], {"A B": 2, "C B": 1}),
        (["20500", "205001234", "21001234", "2100-1234", "17101"], {"A B": 2, "B B": 1, "C B": 2}),
        (["20500", "20600", "205000"], {"C B": 3}),
        (["2100", "2101", "2102", "1103", "20500"], {"A B": 4, "C B": 1}),
    ],
)
def test_no_odd_postcode_changes_how_the_others_are_read(tmp_path, origins, right):
    log = "origin,destination\n" + "".join(f"{origin},17250\n" for origin in origins)
    assert read(tmp_path, log, "combine: count", zones=ZONES)[0] == right


def test_codes_whose_length_is_in_doubt_are_warned_of(tmp_path):
    log = "origin,destination\n2100,1100\n2200,1200\n21000,1100\n"
    assert "add one whole code" in said(read(tmp_path, log, "combine: count", zones=ZONES)[1], "warning")


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("Weight (lbs)", ["12", "44"], ""),
        ("load_tons_actual", ["0.002", "0.02"], ""),
        ("Вес г", ["900", "19000"], ""),
        ("Masse", ["900", "19000"], "weight_unit: g"),
        ("Masse,Einheit", ["900,g", "44,LB"], "weight_unit: Einheit"),
    ],
)
def test_weights_in_any_unit(tmp_path, header, cells, keys):
    log = f"origin,destination,{header}\nA,C,{cells[0]}\nC,A,{cells[1]}\n"
    keys = f"combine: count, columns: {{weight_kg: C}}, {keys}"
    assert read(tmp_path, log, keys, commodities=TWO_WEIGHTS)[0] == {"A C light": 1, "C A heavy": 1}


@pytest.mark.parametrize(
    ("log", "remedy"),
    [("Masse\nA,C,900\nA,C,19000\n", "`weight_unit: g`"), ("Masse,Einheit\nA,C,9,lb\nA,C,9,kg\n", "unit: Einheit`")],
)
def test_weights_that_may_be_in_another_unit_are_refused(tmp_path, log, remedy):
    keys = "combine: count, columns: {weight_kg: Masse}"
    assert remedy in refusal(tmp_path, f"origin,destination,{log}", keys, commodities=TWO_WEIGHTS)


def test_a_row_without_a_weight_is_split_by_share(tmp_path):
    log = "origin,destination,parcels,kg\nA,C,1,20\nA,C,8,\nA,C,4,NULL\n"
    pairs, inputs = read(tmp_path, log, "combine: sum, columns: {weight_kg: kg}", commodities=TWO_WEIGHTS)
    assert pairs == {"A C light": 9, "A C heavy": 4}
    assert "A parcel weighs 20.00 kg on average. There is no weight for 12 parcels." in said(inputs, "notice")


def test_every_row_is_accounted_for(tmp_path):
    log = """date,origin,destination,parcels,Status
2025-03-03,A,C,8,done
2025-03-03,A,C,50,Void
,A,C,1,done
2025-03-04,,C,1,done
2025-03-04,A,C,,done
2025-03-05,A,Z,5,done
2025-03-06,A,C,4,done
"""
    keys = "combine: sum, per_day: mean, other_nodes: skip, exclude: {Status: [void, lost]}"
    assert "`skip_empty: true`" in refusal(tmp_path, log, keys)
    pairs, inputs = read(tmp_path, log, f"{keys}, skip_empty: true")
    assert pairs == {"A C": 4}  # the day of the skipped place still counts
    reasons = ["as `exclude` asks", "without a date", "without a place", "without a count", "about places"]
    assert all(f"Skipped 1 row {reason}" in said(inputs, "notice") for reason in reasons)
    assert "Read 7 rows, and kept 2. The first day is 2025-03-03, and the last is 2025-03-06." in said(inputs, "notice")


SCANS = """barcode,date,origin,destination
X1,2025-03-04 09:00,B,C
X1,2025-03-03 1:00 PM,B,C
X1,2025-03-03 9:30 AM,A,C
X2,2025-03-02 10:00,A,C
X2,2025-03-03 10:00,A,C
,2025-03-03 10:00,C,A
,2025-03-03 10:00,C,A
"""


@pytest.mark.parametrize(("keys", "there"), [("", 2), ("dates: [2025-03-03, 2025-03-31]", 1)])
def test_the_earliest_row_of_a_shipment_is_kept(tmp_path, keys, there):
    assert read(tmp_path, SCANS, f"combine: count, distinct: barcode, {keys}")[0] == {"A C": there, "C A": 2}


@pytest.mark.parametrize(
    ("rows", "is_warned"),
    [(["X1,A,C", "X1,A,C", "X2,A,C"], True), (["K1,A,C", "K1,A,B", "K2,A,C"], False), (["X1,A,C", "X2,A,C"], False)],
)
def test_repeated_shipments_are_warned_of_and_regular_customers_are_not(tmp_path, rows, is_warned):
    _, inputs = read(tmp_path, "\n".join(["Nr,origin,destination", *rows]), "combine: count")
    assert ("`distinct: Nr`" in said(inputs, "warning")) == is_warned


def test_files_that_overlap_are_warned_of_and_a_copy_is_left_out(tmp_path):
    first = "date,origin,destination,parcels\n2025-03-03,A,C,2\n"
    files = {"log1": first, "log2": first, "log3": first + "2025-03-04,A,C,1\n"}
    pairs, inputs = read(tmp_path, None, "combine: sum, file: log*", **files)
    assert pairs == {"A C": 5}
    assert "log2.csv: This is an exact copy of log1.csv" in said(inputs, "warning")
    assert "log1.csv and log3.csv have the same rows for 2025-03-03" in said(inputs, "warning")


def test_one_file_of_several_that_may_not_be_read_is_refused_by_name(tmp_path, monkeypatch):
    # File modes do not bind the superuser, who may run the tests, so the denial is simulated.
    real_open, real_access = Path.open, os.access

    def open_unless_denied(path, mode="r", *args, **keys):
        if path.name == "log2.csv" and "r" in mode:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real_open(path, mode, *args, **keys)

    monkeypatch.setattr(Path, "open", open_unless_denied)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "log2.csv" and real_access(path, mode))
    files = {"log1": "origin,destination\nA,C\n", "log2": "origin,destination\nA,B\n"}
    errors = errors_of(tmp_path, demand=None, study="tables: {demand: {combine: sum, file: log*}}", **files)
    assert "log2.csv: The file cannot be read (Permission denied)." in errors[0]


def test_quiet_days_count_on_the_next_working_day(tmp_path):
    # 1 March 2025 is a Saturday, and here Thursday and Friday are the weekend.
    log = "date,origin,destination,parcels\n"
    log += "".join(f"2025-03-{day:02},A,C,{5 if day in (6, 7) else 100}\n" for day in range(1, 9))
    _, inputs = read(tmp_path, log, "combine: sum, per_day: max")
    assert "`weekdays: [mon, tue, wed, sat, sun]`" in said(inputs, "warning")
    pairs, inputs = read(tmp_path, log, "combine: sum, per_day: max, weekdays: [sat, sun, mon, tue, Wednesday]")
    assert pairs == pytest.approx({"A C": 110})
    assert rows_of(inputs, "log_days", "day::VARCHAR, parcels")[-2:] == [("2025-03-05", 100), ("2025-03-08", 110)]
    assert said(inputs, "warning") == ""


def test_a_row_for_each_month_is_no_day(tmp_path):
    log = "date,origin,destination,parcels\n2025-01-31,A,C,3000\n2025-02-28,A,C,3000\n"
    assert "may be a month" in said(read(tmp_path, log, "combine: sum, per_day: mean")[1], "warning")


def test_towns_of_one_name_are_told_apart_by_their_region(tmp_path):
    log = "origin,s1,destination,s2,parcels\nA,North,B,North,2\nA,North,B,South,40\nA,North,C,South,1\n"
    nodes = "node,state\nA,North\nB,North\nC,South\n"
    _, inputs = read(tmp_path, log, nodes=nodes)
    assert "`columns: {origin_region: s1, destination_region: s2}`" in said(inputs, "warning")
    keys = "combine: sum, other_nodes: skip, columns: {origin_region: s1, destination_region: s2}"
    pairs, inputs = read(tmp_path, log, keys, nodes=nodes)
    assert pairs == {"A B": 2, "A C": 1}
    assert "'B, South' 40" in said(inputs, "warning")


def test_one_warehouse_needs_no_column(tmp_path):
    keys = "combine: sum, values: {origin: A}, columns: {destination: ship_to}"
    assert read(tmp_path, "ship_to,parcels\nC,2\nC,4\n", keys)[0] == {"A C": 6}


@pytest.mark.parametrize(
    "log",
    [
        'origin, note, destination\n"A", "x, y", "C"\n"A", "z", "C"\n',
        "origin؛note؛destination\nA؛x؛C\nA؛z؛C\n",
        "origin note destination\nA x C\nA z C\n",
    ],
)
def test_a_log_that_grows_is_read_as_before(tmp_path, monkeypatch, log):
    assert read(tmp_path, log, "combine: count")[0] == {"A C": 2}
    monkeypatch.setattr(log_files, "_STREAMED_FROM", 0)
    assert read(tmp_path, log, "combine: count")[0] == {"A C": 2}


@pytest.mark.parametrize(("keys", "parcels"), [("", 3), ("distinct: id", 2)])
def test_a_parquet_log_with_a_uuid(tmp_path, keys, parcels):
    ids = pa.array([uuid.UUID(int=2**127 + number).bytes for number in (1, 1, 2)], pa.binary(16)).cast(pa.uuid())
    pq.write_table(pa.table({"id": ids, "origin": ["A"] * 3, "destination": ["C"] * 3}), tmp_path / "demand.parquet")
    assert read(tmp_path, None, f"combine: count, {keys}")[0] == {"A C": parcels}
