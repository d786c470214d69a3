"""Loading the kernels. Each part is compiled once, by whichever process asks first, and the two parts side by side."""

import math
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

import numpy as np
from filelock import FileLock

from model.bound.ascent import climb
from model.bound.landmarks import load_landmarks
from model.bound.relaxation import Relaxation
from model.bound.relaxer import Relaxer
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
from model.watchdog import leave_with_the_parent


def _two_nodes() -> Costing:
    levels = tuple(Level(node, "central", "", math.inf, 1.0) for node in range(2))
    dataset = Dataset(("a", "b"), ("parcel",), np.ones((1, 2, 2)), 1 - np.eye(2)[None], levels)
    return Costing(Instance(dataset, Parameters(central_hubs=(1, 2))))


def _search() -> None:
    incumbent = Incumbent(costing := _two_nodes(), SolverSettings(iterations=1, time_limit=1e6))
    Search(initial_domains(costing), incumbent).run(incumbent.is_over, 1)


def _bound() -> None:
    domains = initial_domains(costing := _two_nodes())
    relaxer = Relaxer(costing, kernel_data(costing, domains), domains)
    Relaxation(relaxer, domains, relaxer.first_prices(None)).advance(math.inf, math.inf, lambda: False)
    load_landmarks()
    pair_prices(np.eye(2), np.eye(2), np.eye(2))


@cache
def _load(kernel: Any, run: Callable[[], None], patience: float = -1) -> None:
    """By running it on two nodes. The system drops the lock if its holder dies."""
    with ExitStack() as stack:
        if folder := folder_of(kernel):
            stack.enter_context(FileLock(folder / "lock", timeout=patience))
        run()


def load_kernels(with_bound: bool) -> None:
    with ExitStack() as stack:
        if with_bound and folder_of(climb) and not is_cached(climb) and not is_cached(advance):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            helper = subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, **quiet)  # type: ignore[call-overload]
            stack.enter_context(helper)
            stack.callback(helper.kill)
        _load(advance, _search)
        if with_bound:
            _load(climb, _bound)


if __name__ == "__main__":
    leave_with_the_parent()
    with suppress(TimeoutError):  # another process is at it
        _load(climb, _bound, patience=0)
