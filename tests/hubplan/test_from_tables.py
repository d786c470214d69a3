import gc
import io
import logging
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import hubplan
from flows.progress import log_findings
from hubplan.frames.folder import write_study
from tests.studies import THREE_TOWNS, errors_of
from transforms.common.findings import Finding, Place
from transforms.study.loading import load_study

PARCELS = {("A", "C"): 10, ("C", "A"): 4}


def frames(**changes):
    files = {name: text for name, text in THREE_TOWNS.items() if name.endswith(".csv")}
    return {name.removesuffix(".csv"): pd.read_csv(io.StringIO(text)) for name, text in files.items()} | changes


def pairs_of(study, table="demand", column="parcels"):
    rows = study.table(table)
    return rows[rows[column] > 0].groupby(["origin", "destination"])[column].sum().to_dict()


def refusal_of(*tables, **keys):
    with pytest.raises(hubplan.InputError) as caught:
        hubplan.from_tables(*tables, **keys)
    return str(caught.value)


LONG = frames()["demand"]
SQUARE = pd.DataFrame([[0, 0, 10], [0, 0, 0], [4, 0, 0]], [*"ABC"], [*"ABC"])
TURNED = LONG.pivot(index="destination", columns="origin", values="parcels")
DEMANDS = {
    "matrix": SQUARE,
    "pivot": LONG.pivot(index="origin", columns="destination", values="parcels"),
    "turned pivot": {"file": TURNED, "origins": "top"},
    "stacked": SQUARE.stack(),
    "grouped": LONG.groupby(["origin", "destination"])["parcels"].sum(),
    "array": {"file": SQUARE.to_numpy(), "order": "nodes"},
    "leftover row numbers": LONG.set_axis([7, 3]),
    "index and column": LONG.set_index("origin", drop=False),
    "categories": LONG.astype("category"),
    "several": [LONG[:1], pa.table(LONG[1:])],
}


@pytest.mark.sampled(5)
@pytest.mark.parametrize("shape", DEMANDS)
def test_the_shapes_of_a_table_of_pairs(shape):
    assert pairs_of(hubplan.from_tables(frames(demand=DEMANDS[shape]))) == PARCELS


def test_places_that_are_numbers():
    code = {"A": 1, "B": 2, "C": 3}
    tables = {name: frame.replace(code).infer_objects() for name, frame in frames().items()}
    tables["nodes"] = tables["nodes"].astype(float)
    tables["demand"] = SQUARE.rename(index=code, columns=code)
    assert pairs_of(hubplan.from_tables(tables)) == {("1", "3"): 10, ("3", "1"): 4}


def test_cells_keep_their_values_whatever_their_type():
    nodes = pd.DataFrame({"lat": np.float32([50.125, 50.1, 50.2]), "lon": [Decimal("8.125"), 8.25, 9]}, [*"ABC"])
    hubs = frames()["hubs"].assign(capacity=pd.array([pd.NA, 50], "Int64"), fixed_cost=[1.234, "30"])
    hours = frames()["costs"].rename(columns={"cost": "hours"}).assign(hours=pd.to_timedelta([90, 60, 150], "min"))
    study = hubplan.from_tables(frames(nodes=nodes, hubs=hubs, drive_hours=hours))
    hubs.loc[0, "fixed_cost"] = 999
    study = hubplan.load(study)
    places = study.table("nodes")[["node", "lat", "lon"]].to_numpy().tolist()
    assert places == [["A", 50.125, 8.125], ["B", 50.1, 8.25], ["C", 50.2, 9]]
    sites = study.table("hubs").set_index("node")
    assert (sites.fixed_cost.to_dict(), sites.capacity.dropna().to_dict()) == ({"B": 1.234, "A": 30}, {"A": 50})
    assert pairs_of(study, "drive_hours", "hours")["A", "B"] == 1.5


def test_a_log_with_its_keys():
    # In UTC, the first two rows would be of the day before.
    times = ["2026-03-02 00:30", "2026-03-02 01:00", "2026-03-02 09:00", "2026-03-03 09:00", "2026-03-09 09:00"]
    log = pd.DataFrame(
        {"sender": [*"AAACC"], "destination": [*"CCCAA"], "state": [1, 1, 2, 1, 1]},
        pd.DatetimeIndex(times, tz="Asia/Tehran", name="date"),
    )
    keys = {
        "combine": "count",
        "columns": {"origin": "sender"},
        "where": {"state": np.array([1.0])},
        "dates": (pd.Timestamp("2026-03-02"), np.datetime64("2026-03-03")),
        "per_day": "mean",
    }
    study = hubplan.from_tables(frames(demand=log), tables={"demand": keys})
    assert pairs_of(study) == {("A", "C"): 1, ("C", "A"): 0.5}


def test_keys_as_python_has_them_and_files_among_the_frames(tmp_path, monkeypatch):
    here = tmp_path / "work [1]"
    here.mkdir()
    monkeypatch.chdir(here)
    Path("costs-1.csv").write_text(THREE_TOWNS["costs.csv"])
    Path("sites.csv").write_text(THREE_TOWNS["hubs.csv"])
    with closing(sqlite3.connect("orders.db")) as database:
        LONG.to_sql("orders", database, index=False)
    orders = {"database": "sqlite:///orders.db", "query": "SELECT * FROM orders"}
    study = hubplan.from_tables(
        tables=frames(costs="costs-*.csv", hubs=Path("sites.csv"), demand=orders, vehicles=None),
        name="NO",
        parameters={"small_hubs": (np.int64(0), 1), "local_sorting": np.False_, "open": {"B"}, "max_hours": None},
        scenarios={2027: {"origin_scale": pd.Series({"A": 2.0})}},
        grid={"demand_scale": np.array([1, 1.5])},
    )
    monkeypatch.chdir(tmp_path)
    study = hubplan.load(study)
    assert (study.name, study.scenarios) == ("NO", ("2027", "demand_scale=1.0", "demand_scale=1.5"))
    assert pairs_of(study) == PARCELS


def test_the_messages_are_those_of_files(tmp_path):
    hubs = frames()["hubs"].assign(fixed_cost=[100, -30])
    demand = LONG.assign(parcels=[np.nan, 4], destination=["C", "Z"])
    files = {"hubs": hubs.to_csv(index=False), "demand": demand.to_csv(index=False)}
    from_files = errors_of(tmp_path, study="parameters: {smal_hubs: 1}", **files)
    text = refusal_of(frames(hubs=hubs, demand=demand), parameters={"smal_hubs": 1})
    assert text.splitlines() == [line.replace(".csv", "").replace(", line 1", "") for line in from_files]
    assert "hubs, row 3, column fixed_cost: " in text


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("tables", "keys", "message"),
    [
        (LONG, {}, "The tables are given as a DataFrame."),
        (frames(hub=LONG), {}, "'hub' is not a table. Did you mean 'hubs'?"),
        (frames(demand=7), {}, "demand: A table cannot be read from a value of the type int."),
        (frames(), {"demand": LONG}, "key demand: A key cannot hold a DataFrame. Put it among the tables"),
        (frames(), {"tables": {"demand": "orders.csv"}}, "demand: Its `file` is given twice."),
        (frames(demand=LONG.pivot(index="origin", columns="destination")), {}, "have 2 levels of labels"),
        (frames(demand=TURNED), {}, "may be across the top"),
        (frames(demand=TURNED.rename_axis(index=None)), {}, "may be across the top"),
        (frames(demand=SQUARE.to_numpy()), {}, "`order: nodes`"),
        (frames(nodes=pd.Series([*"AB"])), {}, "'C' is not in the nodes table"),
        (frames(demand=LONG.assign(parcels=pd.to_timedelta([1, 2], "s"))), {}, "is not a number"),
        (frames(nodes=pd.DataFrame()), {}, "nodes: It is empty."),
    ],
)
def test_what_cannot_be_a_study_is_refused(tables, keys, message):
    assert message in refusal_of(tables, **keys)


def test_warnings_are_logged_in_full_since_no_command_can_show_them(caplog):
    warnings = [Finding("warning", Place("hubs"), text, table="hubs") for text in ("One.", "Two.")]
    folder = write_study(frames(), {})
    log_findings(warnings, load_study(folder.path).given_as)
    assert caplog.messages == ["hubs: One.", "hubs: Two."]


def test_the_folder_lasts_as_long_as_any_study_of_it():
    first, second = (hubplan.from_tables(frames(), name="lasting") for _ in range(2))
    path = first.path
    assert second.path == path and str(path.parent) not in repr(first)
    del first
    gc.collect()
    assert path.exists()
    del second
    gc.collect()
    assert not path.parent.exists()


@pytest.mark.slow
def test_every_function_takes_the_study(tmp_path, prefect_env, caplog):
    caplog.set_level(logging.INFO, "hubplan")
    study = hubplan.from_tables(frames(), name="mine")
    assert hubplan.solve(study).total_cost == 170
    first = hubplan.run(study, warehouse=tmp_path)
    reordered = hubplan.from_tables(frames(demand=LONG[::-1]), name="mine")
    assert reordered.path != study.path
    second = hubplan.run(reordered, warehouse=tmp_path)
    assert (first.published, second.published, second.run_id) == (True, False, first.run_id)
    assert hubplan.robust(study, warehouse=tmp_path).built == {"B": ("central", "only")}
    hubplan.stress(study, warehouse=tmp_path)
    stored = hubplan.query("SELECT DISTINCT study FROM scenarios ORDER BY 1", warehouse=tmp_path)
    assert list(stored.study) == ["mine", "mine-robust", "mine-stress"]
    assert "another study" not in caplog.text and "hubplan-frames" not in caplog.text
