"""The search alone, on tiny studies with limits that bind, held against enumeration."""

import math
import multiprocessing
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measure import show
from flows.runtime.children import cores
from model.problem.instance import Instance
from model.problem.parameters import SolverSettings
from model.solve import solve
from model.warm_up import load_kernels
from tests.carriers import carrier, laned
from tests.enumeration import optimum
from tests.limited_instances import limited_instance

_FIRST_SEED = 1000  # past those of the tests
_FIVE_NODES_EVERY = 10  # enumeration takes seconds there


def _with_limits(seed: int) -> Instance:
    instance: Instance = limited_instance(seed, 5) if seed % _FIVE_NODES_EVERY == 0 else limited_instance(seed)
    return instance


# Each kind of study, with the function that draws one and the number of draws.
_KINDS = {"limits": (_with_limits, 650), "a carrier's rules": (carrier, 250), "direct lanes": (laned, 250)}


def _excess(draw: Callable[[int], Instance], seed: int) -> float | None:
    """Return the share by which the search's design exceeds the optimum, or None if the study has no design."""
    instance = draw(seed)
    best = float(optimum(instance))
    if best == math.inf:
        return None
    cost = solve(instance, SolverSettings(method="search", time_limit=5)).cost
    if cost is None:
        return math.inf
    return cost / best - 1 if best else cost


def run(folder: Path, quick: bool) -> None:
    """Show how often the search reaches the optimum, for each kind of study."""
    load_kernels(with_bound=False)
    with multiprocessing.get_context("spawn").Pool(cores()) as pool:
        for kind, (draw, count) in _KINDS.items():
            seeds = range(_FIRST_SEED, _FIRST_SEED + (50 if quick else count))
            excesses = pool.map(partial(_excess, draw), seeds, chunksize=5)
            feasible = {seed: excess for seed, excess in zip(seeds, excesses, strict=True) if excess is not None}
            missed = {seed: f"{excess:.2%}" for seed, excess in feasible.items() if excess > 1e-7}
            share = 100 * (1 - len(missed) / len(feasible))
            show(f"{kind}: at the optimum, of {len(feasible)} with a design", share, "%", least=99.5)
            if missed:
                print(f"Above it, by seed: {missed}", flush=True)
