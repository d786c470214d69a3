"""Sharing the time and the cores among the search, the polishing and the proof."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from model.bound.relaxation import Relaxation, Relaxer
from model.design import Layout
from model.instance import Instance, Level, Network
from model.milp.polish import polish
from model.options import Options, all_options
from model.parameters import Parameters, SolverSettings
from model.progress import Progress
from model.search.driver import Search
from model.tariff import Tariff
from model.tree import Tree

_FIRST_CHAINS = 4


@cache
def load_kernels(with_bound: bool) -> None:
    """Compile the kernels, or read them from the cache, by running them once on two nodes."""
    levels = tuple(Level(node, "central", "", math.inf, 1.0) for node in range(2))
    network = Network(("a", "b"), ("parcel",), np.ones((1, 2, 2)), 1 - np.eye(2)[None], levels)
    tariff = Tariff(Instance(network, Parameters(central_hubs=(1, 2))))
    options, progress = all_options(tariff), Progress(tariff, SolverSettings(iterations=1, time_limit=1e6))
    (search := Search(options, progress)).run(progress.is_over, 1)
    if with_bound:
        relaxer = Relaxer(tariff, search.data, options)
        Relaxation(relaxer, options, relaxer.first_prices(None)).advance(math.inf, math.inf, progress.is_over)


def search_only(options: Options, progress: Progress, threads: int, compiled: bool) -> None:
    search = Search(options, progress, compiled)
    search.run(progress.is_over, threads if compiled else 1)
    progress.note(f"{search.iterations:,} iterations of the search")


def search_and_prove(options: Options, progress: Progress, threads: int) -> None:
    """A short search gives the proof a design to beat. Under `auto`, half the cores then search on until it stalls."""
    search = Search(options, progress)
    limit, eager = progress.settings.time_limit, progress.settings.method == "auto"

    def past(share: float) -> Callable[[], bool]:
        return lambda: progress.is_over() or progress.seconds > share * limit

    def has_a_start() -> bool:
        return past(0.25)() or (progress.best is not None and search.chains >= _FIRST_CHAINS)

    search.run(has_a_start, threads)
    searchers = threads // 2 if eager else 0

    def improve(share: float, threads: int) -> None:
        search.run(past(share), threads)
        polish(search.data, options, progress, 0.06 * limit, progress.is_over)

    if eager and not searchers:
        improve(0.3, 1)
    if progress.is_over():
        return
    tree = Tree(search)

    def improve_then_prove() -> None:
        improve(0.9, searchers)
        jobs.extend(pool.submit(guarded, tree.work) for _ in range(searchers - 1))
        tree.work()

    def guarded(job: Callable[[], None]) -> None:
        try:
            job()
        except BaseException:
            progress.abandon()  # or the other threads would wait for this one's branch until time ran out
            raise

    with ThreadPoolExecutor(threads) as pool:
        jobs = [
            pool.submit(guarded, job)
            for job in [improve_then_prove] * bool(searchers) + [tree.work] * (threads - searchers)
        ]
        for job in jobs:
            job.result()
    progress.note(f"{search.iterations:,} iterations of the search, {tree.visited:,} branches")


def near_misses(tariff: Tariff, seconds: float, threads: int) -> list[Layout]:
    """Layouts that break few limits, for a study that is too large for the elastic MILP."""
    progress = Progress(tariff, SolverSettings(time_limit=seconds))
    if not (options := all_options(tariff.without_limits())).is_empty:
        Search(options, progress).run(progress.is_over, threads)
    return [progress.best.design.layout] if progress.best else list(progress.near_misses)
