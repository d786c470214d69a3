"""The search alone, on tiny studies with limits that bind, held against enumeration."""

import math
import multiprocessing
from pathlib import Path

from benchmarks.measure import show
from flows.runtime.children import cores
from model.problem.parameters import SolverSettings
from model.solve import solve
from model.warm_up import load_kernels
from tests.carriers import carrier, laned
from tests.enumeration import limited_instance, optimum

_DRAWS = {"limits": limited_instance, "a carrier's rules": carrier, "direct lanes": laned}
_FIRST_SEED = 1000  # past those of the tests
_FIVE_NODES_EVERY = 10  # enumeration takes seconds there


def _excess(job: tuple[str, int]) -> float:
    """By how much the search's design exceeds the optimum, as a share; nan where there is no design."""
    kind, seed = job
    instance = limited_instance(seed, 5) if kind == "limits" and seed % _FIVE_NODES_EVERY == 0 else _DRAWS[kind](seed)
    if (best := optimum(instance)) == math.inf:
        return math.nan
    cost = solve(instance, SolverSettings(method="search", time_limit=5)).cost
    return math.inf if cost is None else float(cost / best - 1) if best else cost


def run(folder: Path, quick: bool) -> None:
    load_kernels(with_bound=False)
    with multiprocessing.get_context("spawn").Pool(cores()) as pool:
        for kind in _DRAWS:
            seeds = range(_FIRST_SEED, _FIRST_SEED + (50 if quick else 650 if kind == "limits" else 250))
            found = dict(zip(seeds, pool.map(_excess, [(kind, seed) for seed in seeds], 5), strict=True))
            feasible = {seed: excess for seed, excess in found.items() if not math.isnan(excess)}
            missed = {seed: f"{excess:.2%}" for seed, excess in feasible.items() if excess > 1e-7}
            share = 100 * (1 - len(missed) / len(feasible))
            show(f"{kind}: at the optimum, of {len(feasible)} with a design", share, "%", least=99.5)
            if missed:
                print(f"Above it, by seed: {missed}", flush=True)
