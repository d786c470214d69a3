"""Solve one instance, by the method that suits its size."""

import math
from collections.abc import Callable

from model.design import Layout, Solution
from model.instance import Instance
from model.milp.settle import settle
from model.options import all_options
from model.parameters import SolverSettings
from model.progress import Listener, Progress
from model.sizing import has_allowed_hubs
from model.tariff import Tariff

# Up to this many ways to collect a node, the whole MILP is quicker than loading the kernels, let alone compiling them.
_TINY = 160
_TINY_SECONDS = 15.0
_UNCOMPILED_NODES = 7


def solve(
    instance: Instance,
    settings: SolverSettings,
    listener: Listener | None = None,
    *,
    threads: int = 1,
    start: Layout | None = None,
    on_clock: Callable[[float | None], object] = lambda seconds: None,
) -> Solution:
    """`on_clock` hears the seconds used so far, or None while the clock stands still for compilation."""
    tariff = Tariff(instance)
    progress = Progress(tariff, settings, listener)
    on_clock(0.0)
    if start and has_allowed_hubs(tariff, start):
        progress.start = start
        progress.offer(start, "the previous design")
    options = all_options(tariff)
    if options.is_empty:
        progress.raise_bound(math.inf, "the counts and limits")
    elif settings.method != "search" and options.size() <= _TINY:
        seconds = min(_TINY_SECONDS, 0.7 * settings.time_limit) if instance.size > _UNCOMPILED_NODES else math.inf
        bound = settle(options, progress, seconds, [], on_bound=lambda bound: progress.raise_bound(bound, "the MILP"))
        progress.raise_bound(bound, "the MILP")
    if progress.is_over():
        return progress.solution()

    compiled = settings.method != "search" or instance.size > _UNCOMPILED_NODES
    on_clock(None)
    with progress.clock_stopped():
        from model import large  # numba is slow to import

        if compiled:
            large.load_kernels(with_bound=settings.method != "search")
    on_clock(progress.seconds)
    if settings.method == "search":
        large.search_only(options, progress, threads, compiled)
    else:
        large.search_and_prove(options, progress, threads)
    return progress.solution()
