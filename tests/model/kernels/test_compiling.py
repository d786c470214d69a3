"""No process may ever run a kernel that was compiled from other source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

import model
from model.kernels import imports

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
    """Run the kernel in a new process, and return its result and its number of cache hits, as text."""
    code = "from model.trial import answer; print(answer(), sum(answer.stats.cache_hits.values()))"
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(folder)}
    return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=folder, env=env, text=True).split()


@pytest.mark.sampled(2)
@pytest.mark.parametrize("writable", [True, False])
def test_a_change_to_a_constant_that_a_kernel_imports_is_never_missed(copy, writable):
    cache = copy / "cache"
    design = copy / "model" / "problem" / "design.py"
    if not writable:
        cache.write_text("A file is in the way, which stops even root.")
    assert answer(copy, cache) == ["-1", "0"]
    assert answer(copy, cache) == ["-1", "1" if writable else "0"]
    design.write_text(design.read_text().replace("NO_HUB = -1", "NO_HUB = -7"))
    assert answer(copy, cache) == ["-7", "0"]
    assert not list((copy / "model").rglob("*.nbc"))


def test_a_change_is_not_missed_in_a_module_that_is_imported_from_its_package(copy):
    cache = copy / "cache"
    design = copy / "model" / "problem" / "design.py"
    kernel = KERNEL.replace("from model.problem.design import NO_HUB", "from .problem import design")
    (copy / "model" / "trial.py").write_text(kernel.replace("NO_HUB", "design.NO_HUB"))
    assert answer(copy, cache) == ["-1", "0"]
    design.write_text(design.read_text().replace("NO_HUB = -1", "NO_HUB = -7"))
    assert answer(copy, cache) == ["-7", "0"]


@pytest.mark.parametrize(
    "source",
    [
        "import model.package.values",
        "import math, model.package.values as values",
        "from model.package.values import LIMIT",
        "from model.package import values",
        "from model.package import (\n    other,\n    values as renamed,\n)",
        "from model.package import *",
        "from model.facade import LIMIT",
        "from model import facade",
        "from . import values",
        "from .values import LIMIT",
        "from ..package.values import LIMIT",
        "from .. import facade",
        "import math; from model.package.values \\\n    import LIMIT",
        "def first(): ...\ndef second():\n    from . import values\ndef third(): ...",
        "try:\n    import absent\nexcept ImportError:\n    from . import values",
        "match 1:\n    case 1:\n        from . import values",
        "from . import values\nTEXT = '''\ndef only_text():\n'''",
    ],
)
def test_every_form_of_import_is_followed(tmp_path, monkeypatch, source):
    root = tmp_path / "model"
    files = {
        "__init__.py": "",
        "unused.py": "",
        "facade/__init__.py": "from model.package.values import LIMIT",
        "package/__init__.py": "",
        "package/other.py": "",
        "package/values.py": "from . import kernel\nLIMIT = 1",
        "package/kernel.py": f"# import model.unused\n{source}\n",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    monkeypatch.setattr(imports, "_MODEL", root)
    found = {path.relative_to(root).as_posix() for path in imports.sources_of(root / "package" / "kernel.py")}
    assert {"__init__.py", "package/__init__.py", "package/values.py"} <= found
    assert "unused.py" not in found


def test_the_key_sees_every_way_in_which_the_model_imports_its_own_modules():
    """The reference is the import graph that import-linter uses."""
    graph = grimp.build_graph("model", cache_dir=None)
    root = Path(model.__file__).parent.parent

    def file_of(module):
        path = root.joinpath(*module.split("."))
        return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")

    for module in graph.modules:
        expected = {file_of(upstream) for upstream in graph.find_upstream_modules(module)}
        assert expected <= set(imports.sources_of(file_of(module))), module
