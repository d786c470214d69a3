"""A warehouse of each released format must open, whole, wherever it is moved to."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import hubplan as api
from tests.flows.running import finish
from tests.studies import write_study
from warehouse.query import describe_views
from warehouse.store import Warehouse

FOLDER = Path(__file__).parent / "formats"
FORMATS = sorted(FOLDER.iterdir())


def test_every_command_opens_the_first_and_a_new_run_joins_it(hubplan, ask, tmp_path, prefect_env):
    warehouse = shutil.copytree(FOLDER / "1", tmp_path / "data" / "warehouse")
    before = {path: path.read_bytes() for path in warehouse.rglob("*.parquet")}

    stored = [("fine", "optimal", 178, 30), ("crowded", "infeasible", None, None)]
    assert ask("SELECT scenario, status, total_cost, saving FROM scenarios") == stored
    assert ask("SELECT sum(total_cost) FROM cost_to_serve") == [(pytest.approx(178),)]
    for view in hubplan("sql", "--format", "json").json:
        assert hubplan("sql", f"FROM {view['view']}").code == 0
    for command in (
        ["report"],
        ["compare", "fine", "fine"],
        ["export", "a.xlsx"],
        ["export", "a.geojson", "--scenario", "fine"],
    ):
        assert hubplan(*command).code == 0
    assert hubplan("run", write_study(tmp_path / "s", study="name: towns\nscenarios: {fine: {}}")).code == 0
    assert ask("SELECT total_cost FROM history.scenarios WHERE scenario = 'fine' ORDER BY run_id") == [(178,), (170,)]
    later = "SELECT handling_cost, shared_trucks FROM history.scenarios ORDER BY run_id, status"
    assert ask(later) == [(None, None), (0, None), (0, False)] and ask("FROM history.scales") == []
    assert all(path.read_bytes() == content for path, content in before.items())


def test_one_with_lanes_a_log_a_robust_network_and_outages_opens_whole(hubplan, tmp_path):
    warehouse = shutil.copytree(FOLDER / "1-carrier", tmp_path / "data" / "warehouse")
    for view, columns in describe_views(Warehouse(warehouse)):
        assert list(api.query(f"FROM {view}", warehouse=warehouse)) == columns.split(", ")
    for query, stored in {
        "SELECT sum(total_cost) FROM cost_to_serve WHERE study = 'carrier'": 2311.90,
        "SELECT sum(parcels) FROM shortcuts": 150,
        "SELECT value FROM robust": 4715.69,
        "SELECT extra_cost FROM scenarios WHERE lost_hub = 'Eden'": 1220.16,
        "SELECT sum(parcels) FROM inputs.log_days WHERE study = 'mine-robust'": 5000,
    }.items():
        assert api.query(query, warehouse=warehouse).iloc[0, 0] == pytest.approx(stored, abs=0.005)
    for command in (["report"], ["compare", "apart", "lanes", "--study", "carrier"], ["export", "a.xlsx"]):
        assert hubplan(*command).code == 0


@pytest.mark.parametrize("original", FORMATS, ids=lambda path: path.name)
def test_it_has_every_table_and_column_of_today(original, stored):
    old, new = (dict(describe_views(Warehouse(folder))) for folder in (original, stored))
    for view in (view for view in new if not view.startswith("raw.") and view != "inputs.population"):
        assert set(new[view].split(", ")) <= set(old[view].split(", ")), view


def test_times_are_marked_as_utc_and_read_alike_from_old_and_new_runs_in_any_zone(stored, tmp_path):
    warehouse = shutil.copytree(FOLDER / "1", tmp_path / "data" / "warehouse")
    shutil.copytree(stored / "runs" / "north-iran", warehouse / "runs" / "north-iran")
    runs = [Warehouse(warehouse).latest(study)[0] for study in ("towns", "north-iran")]
    old, new = (pq.read_table(run / "runs.parquet")["started_at"] for run in runs)
    assert (old.type.tz, new.type.tz) == (None, "UTC")
    query = "SELECT started_at FROM history.runs ORDER BY study DESC"
    printed = finish("hubplan", "sql", query, "--format", "csv", folder=tmp_path, env={"TZ": "America/Lima"})
    assert printed.splitlines()[1:] == [str(times[0].as_py().replace(tzinfo=None)) for times in (old, new)]
