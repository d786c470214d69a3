"""The Python API leaves the caller's logging as it was, and keeps Prefect's lines off the caller's screen."""

import os
import subprocess
import sys

import pytest

from tests.studies import write_study

SET_UPS = {
    "none": "",
    "basic": "logging.basicConfig(level=logging.INFO, format='%(name)s: %(message)s')",
    "bare handler": "logging.getLogger().addHandler(logging.StreamHandler())",
    "prefect first": "from prefect import flow",
}
PROGRAM = """
import logging
{set_up}
log = logging.getLogger("mine")
log.addHandler(logging.FileHandler("mine.log", "w"))
log.addHandler(logging.StreamHandler())
root = logging.getLogger()
before = root.level, list(root.handlers)
import hubplan
hubplan.run("s")
assert (root.level, root.handlers) == before
log.error("still heard")
"""


@pytest.mark.slow
@pytest.mark.parametrize("set_up", SET_UPS)
def test_a_run_neither_silences_nor_floods_the_caller(tmp_path, prefect_env, set_up):
    write_study(tmp_path / "s")
    program = PROGRAM.format(set_up=SET_UPS[set_up])
    env = os.environ | prefect_env
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout == "", done.stderr
    assert "still heard" in done.stderr and (tmp_path / "mine.log").read_text() == "still heard\n"
    others = [line for line in done.stderr.splitlines() if "still heard" not in line]
    if set_up == "basic":
        assert "hubplan: Solving 1 scenario ..." in others and all(line.startswith("hubplan: ") for line in others)
    else:
        assert others == []
