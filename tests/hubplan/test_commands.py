import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.studies import THREE_TOWNS, write_study

COMMAND = str(Path(sys.executable).with_name("hubplan"))


def test_run_then_sql_and_bad_input_leaves_the_results_alone(hubplan, tmp_path, prefect_env):
    study = write_study(tmp_path / "s", study="name: towns\nscenarios: {fine: {}, crowded: {small_hubs: 2}}")
    done = hubplan("run", study)
    assert done.code == 0
    assert "fine" in done.out and "infeasible" in done.out and "hubplan sql" in done.out
    query = ("sql", "SELECT study, scenario, status, total_cost FROM history.scenarios", "--format", "json")
    stored = [
        {"study": "towns", "scenario": "fine", "status": "optimal", "total_cost": 170},
        {"study": "towns", "scenario": "crowded", "status": "infeasible", "total_cost": None},
    ]
    assert hubplan(*query).json == stored
    assert hubplan("sql", "SELECT sum(parcels) AS n FROM inputs.demand", "--format", "csv").out == "n\n14\n"
    assert "collect_hub" in hubplan("sql").out

    write_study(study, demand="origin,destination,parcels\nA,Z,x\n")
    refused = hubplan("run", study)
    assert (refused.code, refused.out) == (2, "")
    assert refused.err.count("demand.csv, row 2") == 2 and "Traceback" not in refused.err
    assert hubplan(*query).json == stored


def test_solve_prints_json_and_stores_nothing(hubplan, tmp_path):
    result = hubplan(
        "solve", write_study(tmp_path / "s"), "--set", "small_hubs=[1, 2]", "--set", "trunk_factor=0.5", "--json"
    )
    assert (result.code, result.json["status"], result.json["small_hubs"]) == (0, "optimal", 1)
    assert result.json["total_cost"] == 100 + 30 + 14 * (2 * 0.5 + 3)
    assert [(hub["node"], hub["parent"], hub["capacity"]) for hub in result.json["tables"]["hubs"]] == [
        ("B", "B", None),
        ("A", "B", 50),
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["s"]


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (["--set", "central_hubs=2"], 3, "infeasible"),
        (["--time-limit", "1e-9"], 1, "unknown"),
        (["--set", "smal_hubs=2"], 2, "Did you mean 'small_hubs'?"),
        (["--scenario", "bse"], 2, "Did you mean 'base'?"),
        (["--method", "fast"], 2, "'auto', 'exact' or 'search'"),
    ],
)
def test_exit_codes(hubplan, tmp_path, flags, code, words):
    result = hubplan("solve", write_study(tmp_path / "s"), *flags)
    assert result.code == code
    assert words in (result.err if code == 2 else result.out)


def test_sql_before_any_run_says_what_to_do(hubplan):
    result = hubplan("sql", "FROM scenarios")
    assert result.code == 2 and "Run `hubplan run`" in result.err


def test_init_gives_a_copy_with_its_own_name_that_check_and_show_accept(hubplan, tmp_path):
    assert hubplan("init", "mine").code == 0
    assert hubplan("check", "mine").out.startswith("mine can be solved: 12 nodes")
    hubs = csv.DictReader(io.StringIO(hubplan("show", "mine", "hubs").out))
    assert {row["fixed_cost"] for row in hubs if row["node"] == "Tehran"} == {"0"}
    assert "Did you mean 'demand'?" in hubplan("show", "mine", "demnd").err
    assert hubplan("init", "mine").code == 2


def test_a_copy_still_finds_files_outside_its_folder(hubplan, tmp_path):
    write_study(tmp_path / "a" / "s", study="tables: {nodes: {file: ../towns.csv}}", nodes=None)
    (tmp_path / "a" / "towns.csv").write_text(THREE_TOWNS["nodes.csv"])
    assert hubplan("init", "copy", "--from", "a/s").code == 0
    assert hubplan("check", "copy").code == 0


def test_names_are_printed_as_text(hubplan, tmp_path):
    name = "[red]x[/b] :smile: \x1b[2J"
    study = write_study(tmp_path / "s", nodes=f"node,aliases\nA,\n{name},B\nC,\n")
    assert "[red]x[/b] :smile: \\x1b[2J" in hubplan("solve", study).out


@pytest.mark.slow
def test_the_main_job_with_no_server_beside_the_users_own_modules(tmp_path):
    (tmp_path / "model.py").write_text("raise SystemExit('the wrong model')")
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "__init__.py").write_text("raise SystemExit('the wrong flows')")
    no_way_out = {
        "HTTP_PROXY": "http://127.0.0.1:9",
        "HTTPS_PROXY": "http://127.0.0.1:9",
        "NO_PROXY": "",
        "no_proxy": "",
    }
    done = subprocess.run([COMMAND, "run"], cwd=tmp_path, env=os.environ | no_way_out, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("optimal") == 18
    assert "Traceback" not in done.stderr
