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
        "EXPLAIN ANALYZE COPY (SELECT 1) TO {}",
        "ATTACH {}",
    ],
)
def test_sql_cannot_write(warehouse, tmp_path, statement):
    with pytest.raises(WarehouseError, match="Only queries that read"):
        ask(warehouse, statement.format(f"'{tmp_path / 'out.parquet'}'"))
    assert not (tmp_path / "out.parquet").exists()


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
