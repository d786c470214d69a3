"""Solve one instance, by the method that suits its size, and explain why it has no design if it has none."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType

from model.costing.costing import Costing
from model.costing.sizing import has_allowed_hubs
from model.infeasible.arithmetic import shortfalls
from model.infeasible.elastic import least_excess_layout
from model.infeasible.message import is_least_excess, remedy, total_excess, violations_of
from model.infeasible.sites import repair_sites
from model.milp.sub_mip import solve_sub_mip
from model.problem.design import GAVE_UP, Layout, Solution
from model.problem.instance import Instance
from model.problem.job import SolveMode
from model.problem.parameters import SolverSettings
from model.state.domains import Domains
from model.state.incumbent import Incumbent, Listener
from model.state.rules import affordable, initial_domains
from model.tuning.tuning import DEFAULT_TUNING, Tuning

OnClock = Callable[[float | None], object]

_LEAST_USEFUL_SECONDS = 0.01


def solve(
    instance: Instance,
    settings: SolverSettings,
    listener: Listener | None = None,
    *,
    threads: int = 1,
    start: Layout | None = None,
    on_clock: OnClock = lambda seconds: None,
    any_design: bool = False,
    effort: SolveMode = "full",
    tuning: Tuning = DEFAULT_TUNING,
) -> Solution:
    """Return the best design and the best lower bound that can be found within the time limit.

    `listener` hears of each improvement. `start` is a layout to search from, even if it breaks a limit.
    `on_clock` hears the seconds used so far, or None while the clock stands still for compilation.
    With `any_design`, the first design found is returned, and a lack of one is not explained.
    """
    costing = Costing(instance, tuning=tuning.costing)
    incumbent = Incumbent(costing, settings, listener, any_design, tuning)
    on_clock(0.0)
    reasons = repair_sites(costing).reasons or shortfalls(costing)
    if reasons:
        incumbent.reason = " ".join(reasons)
        incumbent.raise_bound(math.inf, "arithmetic")
    else:
        if start:
            _offer_start(incumbent, start)
        if effort == "refine":
            _load_schedule(incumbent, on_clock, with_bound=False).refine(incumbent)
        else:
            _optimise(incumbent, threads, on_clock)

    has_time_left = incumbent.remaining > tuning.schedule.gave_up_share * settings.time_limit
    if has_time_left and (settings.method == "search" or settings.iterations):
        incumbent.advice = GAVE_UP
    if incumbent.best is None and not any_design and effort == "full":
        with incumbent.catching_errors("the explanation"):
            incumbent.reason = f"{incumbent.reason} {_explain(incumbent, threads, on_clock)}".strip()
        if incumbent.best is not None:  # explaining found a design that the engines had missed, or wrongly ruled out
            _optimise(incumbent, threads, on_clock)
    return incumbent.solution()


def _offer_start(incumbent: Incumbent, start: Layout) -> None:
    if not incumbent.costing.instance.parameters.direct_lanes:
        start = replace(start, shortcuts=())
    if has_allowed_hubs(incumbent.costing, start):
        incumbent.start = start
        incumbent.offer(start, "the previous design")


def _load_schedule(incumbent: Incumbent, on_clock: OnClock, with_bound: bool) -> ModuleType:
    """Return the module `schedule` with its kernels loaded. The clock stands still meanwhile."""
    on_clock(None)
    with incumbent.clock_stopped():
        from model import schedule, warm_up  # numba is slow to import

        warm_up.load_kernels(with_bound=with_bound)
    on_clock(incumbent.seconds)
    return schedule


def _optimise(incumbent: Incumbent, threads: int, on_clock: OnClock) -> None:
    """Try the whole MILP on a tiny instance, and then run the search and, unless the method forbids it, the proof."""
    domains = initial_domains(incumbent.costing)
    proving = incumbent.settings.method != "search" and not incumbent.withdrawn
    if domains.is_empty:
        incumbent.raise_bound(math.inf, "the counts and limits")
        return
    if proving and _is_tiny(incumbent, domains):
        _solve_whole_milp(incumbent, domains)
    while not incumbent.is_finished():
        schedule = _load_schedule(incumbent, on_clock, with_bound=proving)
        incumbent.set_cost_cap()
        run = schedule.search_and_prove if proving else schedule.search_only
        with incumbent.catching_errors("the search"):
            run(_without_prohibitive_choices(incumbent, domains), incumbent, threads)
        if not incumbent.prices_too_high:  # otherwise the engines start again, under a lower cost cap
            return


def _is_tiny(incumbent: Incumbent, domains: Domains) -> bool:
    tuning = incumbent.tuning.schedule
    if incumbent.costing.instance.parameters.direct_lanes:
        return domains.size() <= tuning.tiny_size // tuning.lane_size_factor
    return domains.size() <= tuning.tiny_size


def _solve_whole_milp(incumbent: Incumbent, domains: Domains) -> None:
    tuning = incumbent.tuning.schedule
    seconds = math.inf
    if incumbent.costing.instance.size > tuning.few_nodes:
        seconds = min(tuning.tiny_seconds, tuning.tiny_share * incumbent.settings.time_limit)
    on_bound = partial(incumbent.raise_bound, source="the MILP")
    with incumbent.catching_errors("the MILP"):
        on_bound(solve_sub_mip(domains, incumbent, seconds, [], on_bound))


def _without_prohibitive_choices(incumbent: Incumbent, domains: Domains) -> Domains:
    """Under a cost cap, drop the choices that by themselves cost far more than the best design."""
    if incumbent.cost_cap == math.inf:
        return domains
    return affordable(incumbent.costing, domains, 2 * incumbent.cost)


def _explain(incumbent: Incumbent, threads: int, on_clock: OnClock) -> str:
    """Return the changes that would give a design, as far as they can be found in the time that is left.

    The sites are mended first. Then the elastic MILP and the search look for the layout that breaks the limits least.
    """
    tuning = incumbent.tuning.schedule
    repair = repair_sites(incumbent.costing)
    costing = repair.costing
    seconds = min(tuning.explaining_seconds, tuning.explaining_share * incumbent.remaining)
    has_time = seconds > _LEAST_USEFUL_SECONDS

    elastic_layout, bound = least_excess_layout(costing, seconds) if has_time else (None, 0.0)
    layouts = [elastic_layout] if elastic_layout else []
    misses = {layout: violations_of(costing, layout) for layout in [*layouts, *incumbent.near_misses]}
    may_search = has_time and not incumbent.near_misses
    if may_search and not (elastic_layout and is_least_excess(costing, misses[elastic_layout], bound)):
        schedule = _load_schedule(incumbent, on_clock, with_bound=False)
        for layout in schedule.near_misses(costing, seconds / 2, threads, incumbent.tuning):
            misses[layout] = violations_of(costing, layout)

    site_changes = " and ".join(repair.steps)
    if site_changes:
        opening = f"{site_changes[0].upper()}{site_changes[1:]}."
    else:
        opening = "" if incumbent.is_decided else incumbent.advice
    if not misses:
        return opening
    nearest, broken = min(misses.items(), key=lambda miss: total_excess(costing, miss[1]))
    if not broken:
        if site_changes:
            return f"{opening} That gives a design."
        incumbent.offer(nearest, "the elastic model")  # the search had missed it
        return ""
    if site_changes:
        opening += " Even then:"
    elif opening:
        opening += " In the nearest one found:"
    return f"{opening} {remedy(costing, broken, bound)}".strip()
