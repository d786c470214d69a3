"""Runs appear whole or not at all, and queries can read them but never write."""

import errno
import os
import stat
from pathlib import Path

import pyarrow as pa
import pytest

from warehouse.query import describe_views, run_query
from warehouse.store import Warehouse, WarehouseError, folder_name
from warehouse.writer import write_tables

SCHEMAS = {"scenarios": pa.schema({"study": pa.string(), "total_cost": pa.float64()})}


def publish(warehouse, study, cost):
    warehouse.create()
    with warehouse.publishing(study, warehouse.next_run_id(study)) as folder:
        write_tables(folder, SCHEMAS, [("scenarios", {"study": study, "total_cost": cost})])


def ask(warehouse, query):
    return run_query(warehouse, query, lambda result: result.fetchall())


@pytest.fixture
def warehouse(tmp_path):
    warehouse = Warehouse(tmp_path / "it's [a] b=c *")
    for study, cost in (("a", 1), ("../b", 2), ("a", 3)):
        publish(warehouse, study, cost)
    return warehouse


def test_views_show_each_studys_latest_run_and_history_shows_all(warehouse):
    assert ask(warehouse, "SELECT study, total_cost FROM scenarios ORDER BY 2") == [("../b", 2), ("a", 3)]
    assert ask(warehouse, "SELECT sum(total_cost) FROM History.Scenarios") == [(6,)]
    assert dict(describe_views(warehouse))["scenarios"].startswith("study, total_cost, ")


def test_a_run_is_invisible_until_whole_and_leaves_nothing_if_it_fails(warehouse):
    before = sorted(warehouse.root.rglob("*.parquet"))
    with pytest.raises(ZeroDivisionError), warehouse.publishing("a", warehouse.next_run_id("a")) as folder:
        write_tables(folder, SCHEMAS, [("scenarios", {"study": "a", "total_cost": 4})])
        assert ask(warehouse, "SELECT max(total_cost) FROM history.scenarios") == [(3,)]
        raise ZeroDivisionError
    assert sorted(warehouse.root.rglob("*.parquet")) == before


@pytest.mark.parametrize(
    "statement",
    [
        "COPY (SELECT 1) TO {}",
        "SELECT 'تهران'; COPY (PIVOT scenarios ON study) TO {}",
        "WITH c AS (COPY (SELECT 1) TO {}) SELECT 1",
        "CREATE TABLE t AS WITH c AS MATERIALIZED (/* */ cOpY (SELECT 1 AS copy) TO {}) SELECT 1",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO {}",
        "EXPLAIN (ANALYZE) WITH c AS (COPY (SELECT 1) TO {}) SELECT 1",
        "EXPLAIN ANALYZE INSTALL {}",
        "ATTACH {}",
        "EXPORT DATABASE {}",
        "SELECT * FROM enable_profiling(format='json', save_location={}); SELECT 1",
        "FROM enable_logging(storage='file', storage_path={}); SELECT write_log('x')",
        "FROM query('FROM enable_' || $$profiling(save_location={})$$); SELECT 1",
        "CREATE PERSISTENT SECRET s (TYPE http, bearer_token {})",
        "FROM json_execute_serialized_sql(json_serialize_sql($$WITH c AS (COPY (SELECT 1) TO {}) SELECT 1$$))",
    ],
)
def test_sql_cannot_write(warehouse, tmp_path, statement, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # where secrets would go
    mine = tmp_path / "mine.json"
    mine.write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(WarehouseError, match="Only queries that read"):
        ask(warehouse, statement.format(f"'{mine}'"))
    assert (mine.read_text(), sorted(tmp_path.rglob("*"))) == ("mine", before)


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT 1 AS copy",
        "SELECT 'é', copy.copy FROM (SELECT 'copy' AS copy) copy",
        "EXPLAIN SELECT 1",
        "SELECT 'é'; EXPLAIN ANALYZE FROM scenarios",
        "EXPLAIN (FORMAT json) WITH c AS (SELECT 1 AS copy) FROM c",
        "CREATE TABLE t AS FROM scenarios; PIVOT t ON study",
        "SUMMARIZE scenarios",
    ],
)
def test_sql_may_do_all_that_only_reads(warehouse, statement):
    assert ask(warehouse, statement)


def test_sql_joins_the_users_own_files(warehouse, tmp_path):
    (tmp_path / "budget.csv").write_text("study,budget\na,10\n")
    write_tables(tmp_path, SCHEMAS, [("scenarios", {"study": "a", "total_cost": 5})])
    query = f"""SELECT budget - s.total_cost - old.total_cost FROM scenarios s
                JOIN '{tmp_path}/budget.csv' USING (study) JOIN '{tmp_path}/scenarios.parquet' old USING (study)"""
    assert ask(warehouse, query) == [(2,)]


def test_a_rename_outlasts_a_file_that_windows_has_open(tmp_path, monkeypatch):
    in_use = PermissionError(errno.EACCES, "The file is being used by another process")
    in_use.winerror = 32
    faults = [in_use] * 3
    replace = Path.replace

    def busy(source, target):
        if faults:
            raise faults.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", busy)
    warehouse = Warehouse(tmp_path)
    publish(warehouse, "a", 1)
    assert not faults and ask(warehouse, "SELECT total_cost FROM scenarios") == [(1,)]


def test_a_drive_that_cannot_sync_a_folder_still_takes_a_run(tmp_path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    warehouse = Warehouse(tmp_path)
    publish(warehouse, "a", 1)
    assert ask(warehouse, "SELECT total_cost FROM scenarios") == [(1,)]


def test_a_mistyped_view_gets_the_nearest(warehouse):
    with pytest.raises(WarehouseError, match='Did you mean "scenarios"'):
        ask(warehouse, "FROM scenario")


def test_every_study_gets_a_safe_folder_of_its_own():
    names = [
        folder_name(study)
        for study in ("north-iran", "North Iran", "north iran", "../x", "ایران", "ترکیه", "con", "a" * 999)
    ]
    assert len(set(names)) == len(names)
    assert all(name.isascii() and name.islower() and len(name) < 80 and not set(name) & set("./\\ ") for name in names)
    assert names[0] == "north-iran"


def test_a_newer_format_is_refused_and_left_alone(warehouse):
    (warehouse.root / "warehouse.json").write_text('{"format": 999}')
    for use in (warehouse.create, lambda: ask(warehouse, "FROM scenarios")):
        with pytest.raises(WarehouseError, match=r"format 999.*Upgrade hubplan"):
            use()
