"""A run with nothing to do starts no flow, and anything that may matter does."""

import pytest

import hubplan as api
from hubplan import launching
from tests.studies import write_study

pytestmark = pytest.mark.usefixtures("prefect_env")


@pytest.fixture
def flows_started(monkeypatch):
    started = []
    run_flow = launching._run_flow
    monkeypatch.setattr(launching, "_run_flow", lambda *arguments: started.append(1) or run_flow(*arguments))
    return started


def test_only_a_change_starts_a_flow_and_warnings_are_repeated(hubplan, tmp_path, flows_started):
    study = write_study(tmp_path / "s", vehicle="a misspelled table")
    first = hubplan("run", study)
    write_study(study)  # the same bytes, at a later time
    second = hubplan("run", study)
    assert len(flows_started) == 1 and "Nothing changed" in second.out
    assert "vehicle.csv: This is not read." in first.err and "vehicle.csv: This is not read." in second.err

    (study / "vehicle.csv").unlink()
    assert "vehicle.csv" not in hubplan("run", study).err and len(flows_started) == 2
    write_study(study, costs="origin,destination,cost\nA,B,2\nB,C,4\nA,C,9\n")  # of the same size
    assert "cost +14" in hubplan("run", study).out


@pytest.mark.slow
def test_a_file_that_joins_a_pattern_elsewhere_is_noticed(tmp_path, monkeypatch):
    exports = tmp_path / "exports"
    exports.mkdir()
    monkeypatch.setenv("EXPORTS", str(exports))
    study = write_study(tmp_path / "s", study='tables: {demand: "${EXPORTS}/*.csv"}', demand=None)
    (exports / "1.csv").write_text("origin,destination,parcels\nA,C,10\n")
    assert api.run(study, warehouse=tmp_path / "w").scenarios["total_cost"].tolist() == [150]
    (exports / "2.csv").write_text("origin,destination,parcels\nC,A,4\n")
    assert api.run(study, warehouse=tmp_path / "w").scenarios["total_cost"].tolist() == [170]


@pytest.mark.slow
def test_a_file_that_changed_during_the_run_is_read_again(tmp_path, monkeypatch):
    study = write_study(tmp_path / "s")
    run_flow = launching._run_flow

    def change_and_run(*arguments):
        write_study(study, demand="origin,destination,parcels\nA,C,12\nC,A,4\n")
        return run_flow(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(launching, "_run_flow", change_and_run)
        assert api.run(study, warehouse=tmp_path / "w").scenarios["total_cost"].tolist() == [180]
    assert api.run(write_study(study), warehouse=tmp_path / "w").scenarios["total_cost"].tolist() == [170]


@pytest.mark.slow
def test_a_new_run_of_the_study_that_built_names_is_noticed(tmp_path):
    hubs = "node,tier,level,capacity,fixed_cost\nB,central,x,,100\nC,central,x,,60\n"
    follower = write_study(tmp_path / "f", study="name: follower\nparameters: {built: 'towns:base'}", hubs=hubs)
    costs = []
    for closed in "CB":
        api.run(
            write_study(tmp_path / "s", study=f"name: towns\nparameters: {{closed: [{closed}]}}", hubs=hubs),
            warehouse=tmp_path / "w",
        )
        costs += api.run(follower, warehouse=tmp_path / "w").scenarios["total_cost"].tolist()
    assert costs == [170, 186]


@pytest.mark.slow
def test_two_tables_that_swap_their_files_are_noticed(tmp_path, monkeypatch):
    tables = {"near": "x,A,B,C\nA,0,2,9\nB,2,0,3\nC,9,3,0\n", "far": "x,A,B,C\nA,0,20,90\nB,20,0,30\nC,90,30,0\n"}
    study = write_study(tmp_path / "s", study='tables: {costs: "${C}", distances: "${D}"}', costs=None, **tables)
    costs = []
    for of_costs, of_distances in (("near", "far"), ("far", "near")):
        monkeypatch.setenv("C", f"{of_costs}.csv")
        monkeypatch.setenv("D", f"{of_distances}.csv")
        costs += api.run(study, warehouse=tmp_path / "w").scenarios["total_cost"].tolist()
    assert costs == [170, 800]
