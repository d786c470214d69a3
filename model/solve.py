"""Solve one instance, by the method that suits its size."""

import math
from collections.abc import Callable
from types import ModuleType

from model.design import OUT_OF_TIME, Layout, Solution
from model.infeasible.arithmetic import shortfalls
from model.infeasible.elastic import least_breach
from model.infeasible.message import breaches, extent, is_least, remedy
from model.infeasible.sites import mend_sites
from model.instance import Instance
from model.milp.settle import settle
from model.options import all_options
from model.parameters import SolverSettings
from model.progress import Listener, Progress
from model.sizing import has_allowed_hubs
from model.tariff import Tariff

OnClock = Callable[[float | None], object]

# Up to this many ways to collect a node, the whole MILP is quicker than loading the kernels, let alone compiling them.
_TINY = 160
_TINY_SECONDS = 15.0
_UNCOMPILED_NODES = 7
_EXPLAINING_SECONDS = 20.0


def solve(
    instance: Instance,
    settings: SolverSettings,
    listener: Listener | None = None,
    *,
    threads: int = 1,
    start: Layout | None = None,
    on_clock: OnClock = lambda seconds: None,
    any_design: bool = False,
) -> Solution:
    """`on_clock` hears the seconds used so far, or None while the clock stands still for compilation.

    With `any_design`, the first one found is returned, and a lack of one is not explained.
    """
    tariff = Tariff(instance)
    progress = Progress(tariff, settings, listener, any_design)
    on_clock(0.0)
    if reasons := mend_sites(tariff).reasons or shortfalls(tariff):
        progress.reason = " ".join(reasons)
        progress.raise_bound(math.inf, "arithmetic")
    else:
        if start and has_allowed_hubs(tariff, start):
            progress.start = start
            progress.offer(start, "the previous design")
        _optimise(progress, threads, on_clock)
    if progress.best is None and not any_design:
        progress.reason = f"{progress.reason} {_explain(progress, threads, on_clock)}".strip()
    return progress.solution()


def _kernels(progress: Progress, on_clock: OnClock, search: bool, bound: bool) -> ModuleType:
    on_clock(None)
    with progress.clock_stopped():
        from model import large  # numba is slow to import

        if search:
            large.load_kernels(with_bound=bound)
    on_clock(progress.seconds)
    return large


def _optimise(progress: Progress, threads: int, on_clock: OnClock) -> None:
    settings, size, options = progress.settings, progress.tariff.instance.size, all_options(progress.tariff)
    proving = settings.method != "search"
    if options.is_empty:
        progress.raise_bound(math.inf, "the counts and limits")
    elif proving and options.size() <= _TINY:
        seconds = min(_TINY_SECONDS, 0.7 * settings.time_limit) if size > _UNCOMPILED_NODES else math.inf
        bound = settle(options, progress, seconds, [], on_bound=lambda bound: progress.raise_bound(bound, "the MILP"))
        progress.raise_bound(bound, "the MILP")
    if progress.is_over():
        return
    compiled = proving or size > _UNCOMPILED_NODES
    large = _kernels(progress, on_clock, compiled, proving)
    if proving:
        large.search_and_prove(options, progress, threads)
    else:
        large.search_only(options, progress, threads, compiled)


def _explain(progress: Progress, threads: int, on_clock: OnClock) -> str:
    """The changes that would give a design, as far as the time that is left allows."""
    mending, seconds = mend_sites(progress.tariff), min(_EXPLAINING_SECONDS, 0.4 * progress.remaining)
    tariff, has_time = mending.tariff, seconds > 0.01
    layout, bound = least_breach(tariff, seconds) if has_time else (None, 0.0)
    misses = {layout: breaches(tariff, layout) for layout in (*filter(None, [layout]), *progress.near_misses)}
    if has_time and not progress.near_misses and not (layout and is_least(tariff, misses[layout], bound)):
        searched = _kernels(progress, on_clock, True, False).near_misses(tariff, seconds / 2, threads)
        misses |= {layout: breaches(tariff, layout) for layout in searched}
    steps = " and ".join(mending.steps)
    opening = f"{steps[0].upper()}{steps[1:]}." if steps else "" if progress.settled else OUT_OF_TIME
    if not misses:
        return opening
    layout, found = min(misses.items(), key=lambda miss: extent(tariff, miss[1]))
    if not found:
        if not steps:  # the search had missed it
            progress.offer(layout, "the elastic model")
        return steps and f"{opening} That gives a design."
    lead = f"{opening} Even then:" if steps else opening and f"{opening} In the nearest one found:"
    return f"{lead} {remedy(tariff, found, bound)}".strip()
