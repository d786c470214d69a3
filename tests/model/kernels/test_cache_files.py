"""A damaged cache entry is a miss: it is compiled and written again, and the next process loads it."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

import model

HEADER = """
import json
from model.kernels.compiling import entry
"""
KERNEL = """
@entry
def {name}(number):
    return number + 1
"""
REPORT = """
kernels = {name: value for name, value in globals().items() if hasattr(value, "py_func")}
for kernel in kernels.values():
    assert (kernel(1), kernel(1.5)) == (2, 2.5)
print(json.dumps({name: sum(kernel.stats.cache_hits.values()) for name, kernel in kernels.items()}))
"""
SIGNATURES = 2


def empty(path):
    path.write_bytes(b"")


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def fill_with_garbage(path):
    path.write_bytes(random.Random(0).randbytes(path.stat().st_size))


def zero_the_middle(path):
    content = path.read_bytes()
    third = len(content) // 3
    path.write_bytes(content[:third] + bytes(third) + content[2 * third :])


def remove(path):
    path.unlink()


DAMAGE = {
    f"{damage.__name__}_{suffix}": (damage, suffix)
    for damage in (empty, truncate, fill_with_garbage, zero_the_middle, remove)
    for suffix in ("nbi", "nbc")
}


def write_kernels(folder, names, ending=REPORT):
    """Write a script with one tiny kernel for each name, so that one process can try many kinds of damage."""
    kernels = "".join(KERNEL.format(name=name) for name in names)
    (folder / "trial.py").write_text(HEADER + kernels + ending)


def start(folder, *arguments):
    root = Path(model.__file__).parent.parent
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(root)}
    command = [sys.executable, str(folder / "trial.py"), *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def report_of(process):
    output, _ = process.communicate()
    assert process.returncode == 0
    return json.loads(output)


def run(folder, *arguments):
    return report_of(start(folder, *arguments))


def files_of(folder, name, suffix):
    files = sorted(folder.rglob(f"trial.{name}-*.{suffix}"))
    assert files
    return files


@pytest.mark.slow
def test_every_kind_of_damage_heals(tmp_path):
    names = [*DAMAGE, "intact"]
    write_kernels(tmp_path, names)
    run(tmp_path)
    for name, (damage, suffix) in DAMAGE.items():
        for path in files_of(tmp_path, name, suffix):
            damage(path)
    assert run(tmp_path) == dict.fromkeys(DAMAGE, 0) | {"intact": SIGNATURES}
    assert run(tmp_path) == dict.fromkeys(names, SIGNATURES)


@pytest.mark.slow
def test_processes_that_share_a_damaged_cache_all_get_the_right_answers(tmp_path):
    write_kernels(tmp_path, ["shared"])
    run(tmp_path)
    for path in tmp_path.rglob("*.nb[ic]"):
        empty(path)
    processes = [start(tmp_path) for _ in range(3)]
    for process in processes:
        report_of(process)
    run(tmp_path)  # racing writers may have dropped one another's lines from the index
    assert run(tmp_path) == {"shared": SIGNATURES}


def test_an_index_that_names_the_code_for_another_signature_is_a_miss(tmp_path):
    """As it does between the two writes of a process that rebuilds a lost index in another order."""
    ending = "import sys\nprint(json.dumps([add(json.loads(number)) for number in sys.argv[1:]]))"
    write_kernels(tmp_path, ["add"], ending)
    run(tmp_path, "1")
    (data,) = files_of(tmp_path, "add", "nbc")
    code_for_integers = data.read_bytes()
    remove(*files_of(tmp_path, "add", "nbi"))
    run(tmp_path, "1.5")
    data.write_bytes(code_for_integers)
    assert run(tmp_path, "1.5") == [2.5]


def test_a_file_that_can_be_neither_read_nor_replaced_costs_only_a_compilation(tmp_path):
    write_kernels(tmp_path, ["blocked"])
    run(tmp_path)
    (index,) = files_of(tmp_path, "blocked", "nbi")
    index.unlink()
    index.mkdir()
    assert run(tmp_path) == {"blocked": 0}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_kernel_does_not_count_as_cached(tmp_path, suffix):
    ending = "from model.kernels.compiling import is_cached\nprint(json.dumps(is_cached(add)))\nadd(1)"
    write_kernels(tmp_path, ["add"], ending)
    run(tmp_path)
    zero_the_middle(*files_of(tmp_path, "add", suffix))
    assert run(tmp_path) is False
    assert run(tmp_path) is True
