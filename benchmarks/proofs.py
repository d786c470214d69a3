"""Tiny studies with extreme figures, solved by each engine in turn and held against enumeration."""

import multiprocessing
import os
from collections import Counter
from pathlib import Path

from benchmarks.measure import show
from flows.runtime.children import cores
from model.warm_up import load_kernels
from tests.carriers import carrier, laned
from tests.extremes import CHANGES, ENGINES, drawn, trial

_DRAWS = (drawn, carrier, laned)


def _try_seed(seed: int) -> tuple[str, str]:
    """Return the kind of study that a seed draws, and what the solver got wrong on it, if anything."""
    change = CHANGES[seed % len(CHANGES)]
    engine = ENGINES[seed % len(ENGINES)]
    draw = _DRAWS[seed // (len(CHANGES) * len(ENGINES)) % len(_DRAWS)]
    return f"{draw.__name__}, {change.__name__}", trial(seed, change, engine, draw)


def run(folder: Path, quick: bool) -> None:
    """Count the wrong answers for each kind of study. The variables FIRST_SEED and STUDIES choose the seeds."""
    first_seed = int(os.environ.get("FIRST_SEED", 0))
    count = int(os.environ.get("STUDIES", 600 if quick else 12_000))
    seeds = range(first_seed, first_seed + count)
    load_kernels(with_bound=True)
    tried = Counter[str]()
    wrong = Counter[str]()
    with multiprocessing.get_context("spawn").Pool(cores()) as pool:
        for seed, (kind, fault) in zip(seeds, pool.imap(_try_seed, seeds, chunksize=10), strict=True):
            tried[kind] += 1
            if fault:
                wrong[kind] += 1
                print(f"seed {seed}, {kind}: {fault}", flush=True)
    for kind in sorted(tried):
        show(f"{kind}: wrong of {tried[kind]:,}", wrong[kind], "", most=0)
