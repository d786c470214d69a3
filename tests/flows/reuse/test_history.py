"""Damaged runs, studies of one name, what is said to have changed, and runs that `built` names."""

import shutil

import pytest

from tests.studies import write_study
from warehouse.store import Warehouse

pytestmark = pytest.mark.usefixtures("prefect_env")


def latest(tmp_path, study="towns"):
    return Warehouse(tmp_path / "data" / "warehouse").latest(study)[0]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--force"]], ids=["plain", "forced"])
@pytest.mark.parametrize("file", ["solves", "runs", "scenarios", "inputs/nodes", "inputs/profile"])
def test_a_damaged_run_is_replaced(hubplan, ask, tmp_path, file, flags):
    study = write_study(tmp_path / "s")
    hubplan("run", study)
    (latest(tmp_path) / f"{file}.parquet").write_bytes(b"")
    for command in (
        ["report"],
        ["export", "a.xlsx"],
        ["compare", "base", "base"],
        ["sql", f"FROM {file.replace('/', '.')}"],
    ):
        refused = hubplan(*command)
        assert refused.code == 2 and "is missing or damaged" in refused.err

    healed = hubplan("run", study, *flags)
    assert healed.code == 0 and "The last run is damaged" in healed.err
    assert ask("SELECT total_cost FROM scenarios JOIN solves USING (scenario)") == [(170,)]
    assert "Nothing changed" in hubplan("run", study).out
    if "/" not in file:
        history = hubplan("sql", f"SELECT count(*) AS n FROM history.{file}", "--format", "json")
        assert history.json == [{"n": 1}] and "the history lacks its rows" in history.err


@pytest.mark.slow
@pytest.mark.parametrize("file", ["solves", "raw/nodes", "inputs/hubs", "inputs/profile"])
def test_a_damaged_run_does_not_let_damaged_data_through(hubplan, tmp_path, file):
    hubplan("run", write_study(tmp_path / "s"))
    (latest(tmp_path) / f"{file}.parquet").unlink()
    study = write_study(tmp_path / "s", demand="origin,destination,parcels\nA,C,1\nC,A,4\n")
    held = hubplan("run", study, "--on-change", "hold")
    assert held.code == 4 and "The last run is damaged" in held.err
    assert ("cannot be compared" if file == "inputs/profile" else "from 14 to 5") in held.err


@pytest.mark.slow
def test_hubs_that_swap_their_tiers_have_changed(hubplan, tmp_path):
    hubs = "node,tier,level,capacity,fixed_cost\n*,central,x,,100\n*,small,x,,30\n"
    for small in "AC":
        rules = "name: towns\nparameters: {built: {A: [central, x], C: [central, x]}}"
        study = write_study(tmp_path / "s", study=rules.replace(f"{small}: [central", f"{small}: [small"), hubs=hubs)
        said = hubplan("run", study).out
    assert "made A central; made C small." in said and "No hub opened" not in said


@pytest.mark.slow
def test_prune_keeps_the_last_intact_run(hubplan, tmp_path):
    for _ in range(3):
        hubplan("run", write_study(tmp_path / "s"), "--force")
    (latest(tmp_path) / "hubs.parquet").write_bytes(b"")
    said = hubplan("prune", "--keep", "1").out
    assert "since the later runs are damaged" in said and "Removed 1 run, leaving 2." in said


@pytest.mark.slow
def test_damaged_checkpoints_reports_and_records_are_made_again(hubplan, tmp_path):
    study = write_study(tmp_path / "s")
    hubplan("run", study)
    warehouse = tmp_path / "data" / "warehouse"
    report = warehouse / "reports" / "towns.html"
    whole = report.read_bytes()
    report.write_bytes(whole[:5000])
    assert "Nothing changed" in hubplan("run", study).out and report.read_bytes() == whole

    (warehouse / "work" / "towns" / "solved").mkdir()
    for path in ("work/towns/guard.json", "work/towns/solved/0-0.json", *warehouse.glob("attempts/*/*")):
        (warehouse / path).write_bytes(b"\xff\x00")
    assert "Nothing changed" in hubplan("run", study).out and hubplan("sql", "FROM attempts").code == 0


@pytest.mark.slow
def test_a_second_study_of_one_name_is_warned_of_and_a_moved_one_is_not(hubplan, ask, tmp_path):
    hubplan("run", write_study(tmp_path / "first"))
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    done = hubplan("run", moved)
    assert "warning" not in done.err and "Nothing changed" in done.out

    second = write_study(tmp_path / "second")
    for study, other in ((second, moved), (moved, second)):
        done = hubplan("run", study)
        assert done.code == 0 and f"another study with that name, {other / 'study.yaml'}" in done.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("parameters: {demand_scale: 1.7}", "demand_scale changed from 1 to 1.7."),
        ("parameters: {trunk_factor: 0.5}", "  trunk_factor changed from 1 to 0.5.\n  No cost"),
        ("scenarios: {base: {closed: [A]}}", "closed changed from [] to [A]."),
        ("solver: {seed: 4}", "solver.seed changed from 0 to 4."),
    ],
)
def test_a_changed_setting_is_named(hubplan, ask, tmp_path, settings, words):
    hubplan("run", write_study(tmp_path / "s"))
    said = hubplan("run", write_study(tmp_path / "s", study=f"name: towns\n{settings}")).out
    assert words in said and "the same" not in said
    assert ask("SELECT message FROM since_last_run WHERE position = 0")[0][0] in words
    assert "The inputs are the same." in hubplan("run", tmp_path / "s", "--force").out


@pytest.mark.slow
def test_another_goal_or_time_limit_is_named(hubplan, tmp_path):
    study = write_study(tmp_path / "s")
    hubplan("robust", study)
    said = hubplan("robust", study, "--goal", "regret", "--time-limit", "200").out
    assert "The goal changed from mean to regret." in said and "The time limit changed from 300 s to 200 s." in said


@pytest.mark.slow
def test_prune_keeps_a_run_that_built_names(hubplan, tmp_path):
    study = write_study(tmp_path / "deep" / "s")
    hubplan("run", study)
    named = latest(tmp_path)
    hubplan("run", study, "--force")
    hubplan("run", study, "--force")
    write_study(study, study=f'name: towns\nscenarios: {{kept: {{built: "{named.name}:base"}}}}')
    said = hubplan("prune", "--keep", "1").out  # before any run has had that study.yaml
    assert f"Keeping towns {named.name}" in said and "Removed 1 run, leaving 2." in said

    assert hubplan("run", study).code == 0
    moved = shutil.move(study, tmp_path / "deep" / "moved")
    assert "Removed 1 run, leaving 2." in hubplan("prune", "--keep", "1").out and named.exists()

    hubplan("run", write_study(moved, study=f"name: towns  # was {named.name}"))
    assert "Removed 2 runs, leaving 1." in hubplan("prune", "--keep", "1").out
