import subprocess
import sys

import pytest

from tests.studies import ROOT, inputs_of, write_study
from tests.transforms.sources.reading import DEMAND, FLOWS, everything_kept, failure, flows, read, study_with
from transforms.sources.fetching import local_files
from transforms.study.loading import load_study


@pytest.fixture
def private_folder(tmp_path, monkeypatch):
    folder = tmp_path / "hunter2"
    folder.mkdir()
    (folder / "march.csv").write_text(DEMAND)
    monkeypatch.setenv("EXPORTS", f"{folder}/")
    monkeypatch.setenv("PATTERN", f"{folder}/*.csv")
    return folder


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("${EXPORTS}/march.csv", "${EXPORTS}/march.csv"),
        ("${EXPORTS}/*.csv", "${EXPORTS}/march.csv"),
        ("${EXPORTS}*.csv", "${EXPORTS}*.csv (file 1)"),
        ("${PATTERN}", "${PATTERN} (file 1)"),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"combine": "sum"}])
def test_a_path_with_a_variable_is_shown_as_written(tmp_path, private_folder, written, name, keys):
    inputs = read(tmp_path / "study", demand={"file": written, **keys})
    assert flows(inputs) == FLOWS
    assert repr(name) in everything_kept(inputs)
    assert "hunter2" not in everything_kept(inputs)


@pytest.mark.parametrize("written", ["${EXPORTS}/april.csv", "${EXPORTS}", "${EXPORTS}/" + "x" * 300])
def test_a_faulty_path_keeps_its_variable(tmp_path, private_folder, written):
    error = failure(tmp_path / "study", demand=written)
    assert "${EXPORTS}" in error
    assert "hunter2" not in error


def test_an_unset_variable_is_named(tmp_path):
    assert "NO_SUCH_FOLDER is not set" in failure(tmp_path, demand="${NO_SUCH_FOLDER}/a.csv")


def test_local_files_are_all_that_is_read_and_little_else(tmp_path, private_folder):
    text = "tables: {demand: '${EXPORTS}/*.csv'}\nparameters: {no_build: lakes.geojson}"
    extras = {"study_xlsx": "", "Price Index_tsv": "", "distances_json": "", "lakes_geojson": "", "unrelated": ""}
    study = load_study(write_study(tmp_path / "study", study=text, **extras))
    assert {path.name for path in local_files(study)} == {
        *("nodes.csv", "hubs.csv", "costs.csv", "march.csv"),
        *("study.xlsx", "Price Index.tsv", "distances.json", "lakes.geojson"),
    }


@pytest.mark.parametrize(
    "source",
    ["s3://bucket/a.csv", "${NO_SUCH}", "absent.csv", {"database": "sqlite:///a.db", "query": "SELECT 1"}, {"x": 1}],
)
def test_there_are_no_local_files_to_go_by(tmp_path, source):
    assert local_files(study_with(tmp_path, demand=source)) is None


def test_a_local_study_imports_no_heavy_library(tmp_path):
    program = """
import sys, pathlib
from transforms.sources.fetching import fetch_sources, local_files
from transforms.study.loading import load_study
study = load_study(sys.argv[1])
assert local_files(study) and not fetch_sources(study, pathlib.Path(sys.argv[1])).errors
print(*{"pandas", "pyarrow", "fsspec", "sqlalchemy", "httpx", "botocore"} & set(sys.modules))
"""
    folder = write_study(tmp_path, study="tables: {demand: demand.csv}")
    done = subprocess.run([sys.executable, "-c", program, folder], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("", "")


@pytest.mark.parametrize(
    ("keys", "totals"),
    [("scale: 2", (3, 28, None)), ("columns: {weight_kg: kg, date: day}, per_day: mean", (3, 14, 8.5))],
)
def test_a_logs_totals(tmp_path, keys, totals):
    inputs = inputs_of(
        tmp_path,
        study=f"tables: {{demand: {{combine: sum, other_nodes: skip, {keys}}}}}",
        commodities="commodity,weight_kg,share\nbox,1,1\n",
        demand="origin,destination,parcels,kg,day\nA,C,6,3.5,2024-01-01\nA,C,4,3,2024-01-02\n"
        "C,A,4,2,2024-01-02\nX,A,9,9,2024-01-02\n",
    )
    assert inputs.workspace.database.execute("FROM clean.log_totals").fetchall() == [totals]
