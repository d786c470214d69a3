import json
import os
import sys
import tempfile
from collections import Counter
from contextlib import closing
from dataclasses import dataclass

import pytest

import flows  # noqa: F401 (turns Prefect's telemetry off)
from tests.browser import browse  # noqa: F401 (a fixture)
from tests.servers import closed_port, http_server, listener, postgres, postgres_cluster, s3_server  # noqa: F401 (fixtures)

# Before Prefect is imported: no test may reach the developer's own server or profile.
_prefect_home = tempfile.TemporaryDirectory(prefix="hubplan-tests-")
for name in [name for name in os.environ if name.startswith("PREFECT_API")]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = _prefect_home.name


@pytest.fixture(scope="session")
def prefect_env():
    """One real Prefect server for all quick tests. Yields what a subprocess needs to use it too."""
    from prefect.settings import get_current_settings

    from flows.runtime.private_server import PrivateServer
    from flows.runtime.session import private_session

    with closing(PrivateServer()) as server, private_session(server):
        api = get_current_settings().api
        yield {"PREFECT_API_URL": api.url, "PREFECT_API_AUTH_STRING": api.auth_string.get_secret_value()}


@dataclass
class Printed:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def hubplan(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, from an empty folder."""
    from hubplan.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["hubplan", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return Printed(exit.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def ask(hubplan):
    """Answers a query on the test's own warehouse, as a list of tuples."""
    return lambda query: [tuple(row.values()) for row in hubplan("sql", query, "--format", "json").json]


@pytest.fixture(scope="session")
def stored(prefect_env, tmp_path_factory):
    """A warehouse that tests only read: north-iran, and `odd`, a study whose every name is hostile."""
    from hubplan import run
    from tests.studies import write_odd_study

    folder = tmp_path_factory.mktemp("stored")
    for study in ("north-iran", write_odd_study(folder / "odd")):
        run(study, warehouse=folder / "data" / "warehouse")
    return folder / "data" / "warehouse"


@pytest.fixture(scope="session")
def kernels():
    """For tests that call the search or the bound directly, whose time limit would go on compiling."""
    from model.warm_up import load_kernels

    load_kernels(with_bound=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test` takes every so many cases of a test that is marked `sampled`, and `make test-all` each one."""
    seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("sampled"):
            name = item.nodeid.partition("[")[0]
            if seen[name] % mark.args[0]:
                item.add_marker(pytest.mark.slow)
            seen[name] += 1
