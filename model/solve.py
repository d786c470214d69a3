"""Solve one instance, by the method that suits its size."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType

from model.costing.costing import Costing
from model.costing.sizing import has_allowed_hubs
from model.infeasible.arithmetic import shortfalls
from model.infeasible.elastic import least_breach
from model.infeasible.message import breaches, extent, is_least, remedy
from model.infeasible.sites import mend_sites
from model.milp.sub_mip import solve_sub_mip
from model.problem.design import GAVE_UP, Layout, Solution
from model.problem.instance import Instance
from model.problem.job import Effort
from model.problem.parameters import SolverSettings
from model.state.domains import Domains
from model.state.incumbent import Incumbent, Listener
from model.state.rules import affordable, initial_domains
from model.tuning.tuning import DEFAULT_TUNING, Tuning

OnClock = Callable[[float | None], object]

# Up to this many ways to collect a node, the whole MILP is quicker than loading the kernels, let alone compiling them.
_TINY = 160
_LANES_COST = 6  # the ways between hubs make such a MILP as slow as one that is so many times larger
_TINY_SECONDS = 15.0
_FEW_NODES = 7  # with no more, the MILP gets all the time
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
    effort: Effort = "full",
    tuning: Tuning = DEFAULT_TUNING,
) -> Solution:
    """`on_clock` hears the seconds used so far, or None while the clock stands still for compilation.

    With `any_design`, the first one found is returned, and a lack of one is not explained.
    """
    costing = Costing(instance)
    incumbent = Incumbent(costing, settings, listener, any_design, tuning)
    on_clock(0.0)
    if reasons := mend_sites(costing).reasons or shortfalls(costing):
        incumbent.reason = " ".join(reasons)
        incumbent.raise_bound(math.inf, "arithmetic")
    else:
        if start and not instance.parameters.direct_lanes:
            start = replace(start, shortcuts=())
        if start and has_allowed_hubs(costing, start):
            incumbent.start = start
            incumbent.offer(start, "the previous design")
        if effort == "refine":
            _kernels(incumbent, on_clock, False).refine(incumbent)
        else:
            _optimise(incumbent, threads, on_clock)
    if incumbent.remaining > 0.05 * settings.time_limit and (settings.method == "search" or settings.iterations):
        incumbent.advice = GAVE_UP
    if incumbent.best is None and not any_design and effort == "full":
        with incumbent.surviving("the explanation"):
            incumbent.reason = f"{incumbent.reason} {_explain(incumbent, threads, on_clock)}".strip()
        if incumbent.best is not None:  # which the engines had missed, or had wrongly ruled out
            _optimise(incumbent, threads, on_clock)
    return incumbent.solution()


def _kernels(incumbent: Incumbent, on_clock: OnClock, bound: bool) -> ModuleType:
    on_clock(None)
    with incumbent.clock_stopped():
        from model import schedule, warm_up  # numba is slow to import

        warm_up.load_kernels(with_bound=bound)
    on_clock(incumbent.seconds)
    return schedule


def _worthwhile(incumbent: Incumbent, domains: Domains) -> Domains:
    """The options without those that cost more than the best design by themselves."""
    return domains if incumbent.cost_cap == math.inf else affordable(incumbent.costing, domains, 2 * incumbent.cost)


def _is_tiny(costing: Costing, domains: Domains) -> bool:
    lanes = costing.instance.parameters.direct_lanes
    return domains.size() <= (_TINY // _LANES_COST if lanes else _TINY)


def _optimise(incumbent: Incumbent, threads: int, on_clock: OnClock) -> None:
    settings, size, domains = incumbent.settings, incumbent.costing.instance.size, initial_domains(incumbent.costing)
    proving = settings.method != "search" and not incumbent.withdrawn
    if domains.is_empty:
        incumbent.raise_bound(math.inf, "the counts and limits")
        return
    if proving and _is_tiny(incumbent.costing, domains):
        seconds = min(_TINY_SECONDS, 0.7 * settings.time_limit) if size > _FEW_NODES else math.inf
        on_bound = partial(incumbent.raise_bound, source="the MILP")
        with incumbent.surviving("the MILP"):
            on_bound(solve_sub_mip(domains, incumbent, seconds, [], on_bound))
    while not incumbent.is_finished():
        schedule = _kernels(incumbent, on_clock, proving)
        incumbent.set_cost_cap()
        with incumbent.surviving("the search"):
            if proving:
                schedule.search_and_prove(_worthwhile(incumbent, domains), incumbent, threads)
            else:
                schedule.search_only(_worthwhile(incumbent, domains), incumbent, threads)
        if not incumbent.drowned:
            return


def _explain(incumbent: Incumbent, threads: int, on_clock: OnClock) -> str:
    """The changes that would give a design, as far as the time that is left allows."""
    mending, seconds = mend_sites(incumbent.costing), min(_EXPLAINING_SECONDS, 0.4 * incumbent.remaining)
    costing, has_time = mending.costing, seconds > 0.01
    layout, bound = least_breach(costing, seconds) if has_time else (None, 0.0)
    misses = {layout: breaches(costing, layout) for layout in (*filter(None, [layout]), *incumbent.near_misses)}
    if has_time and not incumbent.near_misses and not (layout and is_least(costing, misses[layout], bound)):
        searched = _kernels(incumbent, on_clock, False).near_misses(costing, seconds / 2, threads)
        misses |= {layout: breaches(costing, layout) for layout in searched}
    steps = " and ".join(mending.steps)
    opening = f"{steps[0].upper()}{steps[1:]}." if steps else "" if incumbent.settled else incumbent.advice
    if not misses:
        return opening
    layout, found = min(misses.items(), key=lambda miss: extent(costing, miss[1]))
    if not found:
        if not steps:  # the search had missed it
            incumbent.offer(layout, "the elastic model")
        return steps and f"{opening} That gives a design."
    lead = f"{opening} Even then:" if steps else opening and f"{opening} In the nearest one found:"
    return f"{lead} {remedy(costing, found, bound)}".strip()
