import subprocess
import sys

import pytest

import hubplan
from tests.studies import write_study


def test_load_solve_run_and_query(tmp_path, prefect_env):
    study = hubplan.load(write_study(tmp_path / "s"))
    assert (study.name, study.scenarios, study.table("demand").parcels.sum()) == ("towns", ("base",), 14)
    result = hubplan.solve(study, demand_scale=2, solver={"method": "exact"})
    assert (result.status, result.total_cost, list(result.hubs.node)) == ("optimal", 240, ["B"])
    assert hubplan.solve(study, central_hubs=2).hubs.empty
    first, second = (hubplan.run(study, warehouse=tmp_path / "w") for _ in range(2))
    assert (first.published, second.published, second.run_id) == (True, False, first.run_id)
    assert first.report.exists() and list(first.scenarios.total_cost) == [170]
    assert hubplan.query("FROM hubs", warehouse=tmp_path / "w").node.tolist() == ["B"]


def test_faults_are_raised_with_their_remedy(tmp_path):
    with pytest.raises(hubplan.InputError, match="Did you mean 'small_hubs'"):
        hubplan.solve("north-iran", smal_hubs=3)
    with pytest.raises(hubplan.WarehouseError, match="no results"):
        hubplan.query("FROM hubs", warehouse=tmp_path)


@pytest.mark.slow
def test_a_users_own_module_is_named_as_the_cause(tmp_path):
    (tmp_path / "model.py").write_text("")

    def python(*arguments):
        return subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)

    assert f"{tmp_path / 'model.py'} hides" in python("-c", "import hubplan").stderr
    assert "can be solved" in python("-m", "hubplan", "check", "north-iran").stdout
