"""Sharing the time and the cores between the search and the proof."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from model.costing.costing import Costing
from model.problem.design import Layout
from model.problem.parameters import SolverSettings
from model.proof.best_first import BestFirstTree
from model.proof.lanes import LaneTree
from model.proof.tree import HubTree
from model.search.driver import Search
from model.state.domains import Domains
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains
from model.tuning.tuning import Tuning


def search_only(domains: Domains, incumbent: Incumbent, threads: int) -> None:
    """Run the search until it stalls, reaches its iteration limit or runs out of time."""
    if incumbent.costing.instance.parameters.direct_lanes:
        _search_without_lanes(incumbent, threads)
    search = Search(domains, incumbent)
    search.run(incumbent.should_stop, threads)
    incumbent.note(f"{search.iterations:,} iterations of the search")


def search_and_prove(domains: Domains, incumbent: Incumbent, threads: int) -> None:
    """Run a short search, which gives the proof a design to beat, and then the proof.

    Under the method `auto` the search goes on until it stalls, on half the cores beside the proof. On one core, or with
    direct lanes, it does so before the proof.
    """
    tuning = incumbent.tuning.schedule
    has_lanes = incumbent.costing.instance.parameters.direct_lanes
    searches_on = incumbent.settings.method == "auto"
    if has_lanes:
        _search_without_lanes(incumbent, threads)
    search = Search(domains, incumbent)

    def has_first_design() -> bool:
        return bool(incumbent.best) and search.chains >= tuning.first_chains

    search.run(lambda: _is_past(incumbent, tuning.first_search_end) or has_first_design(), threads)
    search_threads = 0  # beside the proof
    if searches_on:
        if has_lanes:
            search.run(lambda: _is_past(incumbent, tuning.lane_search_end), threads)
        elif threads < 2:
            search.run(lambda: _is_past(incumbent, tuning.lone_search_end), 1)
        else:
            search_threads = threads // 2
    if incumbent.should_stop():
        return
    with incumbent.catching_errors("the proof"):
        tree = LaneTree(search) if has_lanes else HubTree(search)
        if searches_on:
            _prove_beside_search(tree, search_threads, threads)
        _prove(tree, threads)
        incumbent.note(f"{search.iterations:,} iterations of the search, {tree.visited:,} branches")
    search.run(incumbent.should_stop, threads)  # with any time that a failed proof has left


def refine(incumbent: Incumbent) -> None:
    """Mend the incumbent's starting layout with one short chain of the search."""
    domains = initial_domains(incumbent.costing)
    if domains.is_empty:
        incumbent.raise_bound(math.inf, "the counts and limits")
    elif incumbent.start:
        incumbent.set_cost_cap()
        Search(domains, incumbent).refine(incumbent.start)


def near_misses(costing: Costing, seconds: float, threads: int, tuning: Tuning) -> list[Layout]:
    """Return layouts that break few limits, for a study that is too large for the elastic MILP."""
    incumbent = Incumbent(costing, SolverSettings(time_limit=seconds), tuning=tuning)
    domains = initial_domains(costing.without_limits())
    if not domains.is_empty:
        Search(domains, incumbent).run(incumbent.should_stop, threads)
    return [incumbent.best.design.layout] if incumbent.best else list(incumbent.near_misses)


def _search_without_lanes(incumbent: Incumbent, threads: int) -> None:
    """Run the very search that the study would get without direct lanes, so that they never make its result dearer."""
    costing = Costing(incumbent.costing.instance.changed(direct_lanes=False), tuning=incumbent.tuning.costing)
    settings = incumbent.settings
    share = 1.0 if settings.iterations else incumbent.tuning.schedule.without_lanes_share
    seconds = min(share * settings.time_limit, incumbent.remaining)
    plain = Incumbent(costing, settings.model_copy(update={"time_limit": seconds}), tuning=incumbent.tuning)
    if incumbent.start:
        plain.start = replace(incumbent.start, shortcuts=())
        plain.offer(plain.start, "")
    domains = initial_domains(costing)
    if domains.is_empty:
        return
    while True:
        plain.set_cost_cap()
        Search(domains, plain).run(lambda: plain.should_stop() or incumbent.is_finished(), threads)
        if not plain.prices_too_high:  # otherwise it starts again, under a lower cost cap
            break
    if plain.best:
        incumbent.offer(plain.best.design.layout, "the search without lanes")


def _is_past(incumbent: Incumbent, share: float) -> bool:
    """Return whether the solve is over, or has used this share of its time limit."""
    return incumbent.should_stop() or incumbent.seconds > share * incumbent.settings.time_limit


def _proof_is_near(incumbent: Incumbent) -> bool:
    """Return whether the gap is small and the search idle. The tree then finds sooner what the search has missed."""
    tuning = incumbent.tuning.schedule
    is_near = (incumbent.bound or 0) > (1 - tuning.near_gap) * incumbent.cost
    idle_seconds = incumbent.seconds - incumbent.improved_at
    return is_near and idle_seconds > max(incumbent.improved_at, tuning.idle_share * incumbent.settings.time_limit)


def _prove(tree: BestFirstTree[Any], threads: int) -> None:
    """Work on the tree with so many threads, until the solve is over or the tree is paused."""

    def work(_: int) -> None:
        with tree.incumbent.catching_errors("the proof"):
            tree.work()

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads)))


def _prove_beside_search(tree: BestFirstTree[Any], search_threads: int, threads: int) -> None:
    """Give the search some of the threads until it has had its time, and the proof the others.

    If the tree gets stuck before that, it is paused and the search gets all threads.
    """
    search = tree.search
    incumbent = tree.incumbent
    tuning = incumbent.tuning.schedule
    tree_stuck = threading.Event()
    search_done = threading.Event()

    def search_has_had_its_time() -> bool:
        return _is_past(incumbent, tuning.parallel_search_end) or _proof_is_near(incumbent)

    def should_pause() -> bool:
        if not search_done.is_set() and tree.is_stuck(tuning.stuck_share * incumbent.settings.time_limit):
            tree_stuck.set()
        return tree_stuck.is_set()

    tree.paused = should_pause
    with ThreadPoolExecutor(1) as pool:
        proving = pool.submit(_prove, tree, threads - search_threads)
        if search_threads:
            search.run(lambda: search_has_had_its_time() or tree_stuck.is_set(), search_threads)
            if not tree_stuck.is_set():
                search_done.set()
                _prove(tree, search_threads)
        proving.result()
    if tree_stuck.is_set():
        search.run(search_has_had_its_time, threads)
    tree.paused = lambda: False
