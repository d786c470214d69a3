"""No process may ever run a kernel that was compiled from other source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import model
from model.kernels import compiling

KERNEL = """
from model.kernels.compiling import entry
from model.problem.design import NO_HUB

@entry
def answer():
    return NO_HUB
"""


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(Path(model.__file__).parent, tmp_path / "model", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "model" / "trial.py").write_text(KERNEL)
    return tmp_path


def answer(folder, cache):
    code = "from model.trial import answer; print(answer(), sum(answer.stats.cache_hits.values()))"
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(folder)}
    return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=folder, env=env, text=True).split()


@pytest.mark.sampled(2)
@pytest.mark.parametrize("writable", [True, False])
def test_a_change_to_a_constant_that_a_kernel_imports_is_never_missed(copy, writable):
    cache, design = copy / "cache", copy / "model" / "problem" / "design.py"
    if not writable:
        cache.write_text("A file is in the way, which stops even root.")
    assert [answer(copy, cache), answer(copy, cache)] == [["-1", "0"], ["-1", str(int(writable))]]
    design.write_text(design.read_text().replace("NO_HUB = -1", "NO_HUB = -7"))
    assert answer(copy, cache) == ["-7", "0"]
    assert not list((copy / "model").rglob("*.nbc"))


def test_the_key_sees_every_way_in_which_the_model_imports_its_own_modules():
    for path in Path(model.__file__).parent.rglob("*.py"):
        if "model.kernels.compiling" in (text := path.read_text()) and path.name != "warming.py":
            for source in (path, *compiling._imports(path)):
                lines = [line.strip() for line in source.read_text().splitlines()]
                assert not [line for line in lines if line.startswith(("import model", "from ."))], source
            assert len(compiling._imports(path)) == text.count("\nfrom model."), path
