"""The JIT warm-up: loading the kernels, or compiling them if they are not in the cache.

There are two parts, the search and the bound. Each is compiled once, by whichever process asks first. If both are
missing, a helper process runs this module and compiles the bound meanwhile.
"""

import math
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

import numpy as np
from filelock import FileLock

from model.bound.ascent import ascend_or_probe
from model.bound.landmarks import load_landmarks
from model.bound.relaxation import Relaxation
from model.bound.shared import SharedRelaxation
from model.costing.costing import Costing
from model.kernels.compiling import folder_of, is_cached
from model.kernels.data import kernel_data
from model.kernels.transport import pair_prices
from model.problem.instance import Dataset, Instance, Level
from model.problem.parameters import Parameters, SolverSettings
from model.search.chain import advance
from model.search.driver import Search
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from model.watchdog import exit_with_parent

_WAIT_FOR_EVER = -1


def load_kernels(with_bound: bool) -> None:
    """Make the search's kernels ready to call, and those of the bound too if `with_bound`."""
    with ExitStack() as stack:
        if with_bound and folder_of(ascend_or_probe) and not is_cached(ascend_or_probe) and not is_cached(advance):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,  # it watches this pipe, and ends when this process does
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            stack.enter_context(helper)
            stack.callback(helper.kill)
        _load(advance, _run_search)
        if with_bound:
            _load(ascend_or_probe, _run_bound)


@cache
def _load(kernel: Any, run: Callable[[], None], timeout: float = _WAIT_FOR_EVER) -> None:
    """Load one part by running it, under a lock on its kernel's cache folder. The lock is freed if its holder dies."""
    with ExitStack() as stack:
        folder = folder_of(kernel)
        if folder:
            stack.enter_context(FileLock(folder / "lock", timeout=timeout))
        run()


def _two_nodes() -> Costing:
    levels = tuple(Level(node, "central", "", math.inf, 1.0) for node in range(2))
    dataset = Dataset(("a", "b"), ("parcel",), np.ones((1, 2, 2)), 1 - np.eye(2)[None], levels)
    return Costing(Instance(dataset, Parameters(central_hubs=(1, 2))))


def _run_search() -> None:
    costing = _two_nodes()
    incumbent = Incumbent(costing, SolverSettings(iterations=1, time_limit=1e6))
    Search(initial_domains(costing), incumbent).run(incumbent.should_stop, 1)


def _run_bound() -> None:
    costing = _two_nodes()
    domains = initial_domains(costing)
    shared_relaxation = SharedRelaxation(costing, kernel_data(costing, domains), domains)
    Relaxation(shared_relaxation, domains, shared_relaxation.first_dual(None)).advance(
        math.inf, math.inf, lambda: False
    )
    load_landmarks()
    pair_prices(np.eye(2), np.eye(2), np.eye(2))


if __name__ == "__main__":
    exit_with_parent()
    with suppress(TimeoutError):  # another process is compiling it already
        _load(ascend_or_probe, _run_bound, timeout=0)
