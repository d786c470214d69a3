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


def _trial(seed: int) -> tuple[str, str]:
    change, engine = CHANGES[seed % len(CHANGES)], ENGINES[seed % len(ENGINES)]
    draw = _DRAWS[seed // (len(CHANGES) * len(ENGINES)) % len(_DRAWS)]
    return f"{draw.__name__}, {change.__name__}", trial(seed, change, engine, draw)


def run(folder: Path, quick: bool) -> None:
    first, count = int(os.environ.get("FIRST_SEED", 0)), int(os.environ.get("STUDIES", 600 if quick else 12_000))
    load_kernels(with_bound=True)
    tried, wrong = Counter[str](), Counter[str]()
    with multiprocessing.get_context("spawn").Pool(cores()) as pool:
        for seed, (kind, fault) in enumerate(pool.imap(_trial, range(first, first + count), 10), first):
            tried[kind] += 1
            if fault:
                wrong[kind] += 1
                print(f"seed {seed}, {kind}: {fault}", flush=True)
    for kind in sorted(tried):
        show(f"{kind}: wrong of {tried[kind]:,}", wrong[kind], "", most=0)
