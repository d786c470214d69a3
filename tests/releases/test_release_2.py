"""What release 2 (commit 5bd3ea2) stored and found. Its own code made both files beside this one: never remake them.

`2-warehouse.zip` holds the study `mine`, and a warehouse with its `run`, `robust` and `stress`.
`2-designs.jsonl` holds the designs that the search gives with a fixed seed, iteration count and thread count.
"""

import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import hubplan as api
from model.problem.parameters import SolverSettings
from model.solve import solve
from tests.studies import SHARED, needs_shared
from transforms.deriving.inputs import read_inputs
from transforms.study.loading import load_study
from warehouse.store import Warehouse

HERE = Path(__file__).parent
DESIGNS = [json.loads(line) for line in (HERE / "2-designs.jsonl").read_text().splitlines()]


@pytest.fixture
def warehouse(tmp_path):
    shutil.unpack_archive(HERE / "2-warehouse.zip", tmp_path)
    return Warehouse(tmp_path / "data" / "warehouse")


def test_every_stored_cell_comes_back_through_its_view(warehouse):
    (run,) = warehouse.latest("mine-stress")
    files = sorted(run.rglob("*.parquet"))
    assert len(files) > 30
    for path in files:
        view = ".".join(path.relative_to(run).with_suffix("").parts)
        columns = ", ".join(f'"{name}"' for name in pq.read_schema(path).names)
        shown = f"SELECT {columns} FROM {view} WHERE study = 'mine-stress'"
        stored = f"SELECT {columns} FROM read_parquet('{path}', hive_partitioning = false)"
        unlike = api.query(
            f"({shown} EXCEPT ALL {stored}) UNION ALL ({stored} EXCEPT ALL {shown})", warehouse=warehouse.root
        )
        assert unlike.empty, view


@pytest.mark.slow
def test_the_commands_read_its_results(warehouse, hubplan):
    for query, stored in {
        "SELECT total_cost FROM scenarios WHERE study = 'mine' AND scenario = 'usual'": 4104.69,
        "SELECT value FROM robust": 4834.48,
        "SELECT extra_cost FROM scenarios WHERE lost_hub = 'Dalton'": 3147.01,
    }.items():
        assert api.query(query, warehouse=warehouse.root).iloc[0, 0] == pytest.approx(stored, abs=0.005)
    for view in hubplan("sql", "--format", "json").json:
        assert hubplan("sql", f"FROM {view['view']}").code == 0
    for command in (["report"], ["compare", "baseline", "usual", "--study", "mine"], ["export", "all.xlsx"]):
        assert hubplan(*command).code == 0


@pytest.mark.slow
def test_new_runs_join_it_with_the_same_answers_and_change_none_of_its_files(warehouse, hubplan, prefect_env):
    before = {path: path.read_bytes() for path in warehouse.root.rglob("*.parquet")}
    for command in ("stress", "robust", "run"):
        done = hubplan(command, "mine", "--force")
        assert done.code == 0 and "warning" not in done.err
    spread = "SELECT max(total_cost) - min(total_cost) AS spread, count(*) AS runs FROM history.scenarios"
    rows = api.query(f"{spread} GROUP BY study, scenario", warehouse=warehouse.root)
    assert len(rows) == 11 and set(rows["runs"]) == {2} and rows["spread"].max() < 1e-6
    assert all(path.read_bytes() == content for path, content in before.items())


def design_case(case):
    marks = [needs_shared, pytest.mark.slow] if case["study"].startswith("real-") else []
    return pytest.param(case, marks=marks, id=f"{case['study']} {case['scenario']} {case['iterations']}")


@pytest.mark.sampled(6)
@pytest.mark.parametrize("case", [design_case(case) for case in DESIGNS])
def test_a_seeded_search_gives_the_same_design(case, kernels):
    study = SHARED / "cases" / case["study"] if case["study"].startswith("real-") else case["study"]
    inputs = read_inputs(load_study(study))
    instance = inputs.instance(inputs.study.scenario(case["scenario"]))
    settings = SolverSettings(method="search", seed=case["seed"], iterations=case["iterations"], time_limit=3600)
    solution = solve(instance, settings, threads=case["threads"])
    layout = json.loads(json.dumps(vars(solution.design.layout)))
    assert layout == {name: case[name] for name in ("parent", "collect_hub", "deliver_hub", "shortcuts")}
    assert solution.cost == pytest.approx(case["cost"], rel=1e-12)
