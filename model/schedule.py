"""Sharing the time and the cores among the search, the polishing and the proof."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from model.costing.costing import Costing
from model.milp.polish import polish
from model.problem.design import Layout
from model.problem.parameters import SolverSettings
from model.proof.lanes import LaneTree
from model.proof.tree import Tree
from model.search.driver import Search
from model.state.domains import Domains
from model.state.incumbent import Incumbent
from model.state.rules import initial_domains

_FIRST_CHAINS = 4  # before the proof starts: their best is seldom more than a percent off
# Shares of the time limit, by which a step ends at the latest:
_FIRST_SHARE = 0.25  # those chains
_LONE_SEARCH_SHARE = 0.3  # the search, where one core must do the proof too
_SEARCHERS_SHARE = 0.9  # the search beside the proof, which leaves time to polish
_PLAIN_SHARE = 0.1  # with lanes, the search without them, which gives a start
_LANE_SEARCH_SHARE = 0.65  # and that with them, on all cores: their bound soon stalls, while designs go on improving
# These are lengths:
_POLISHING_SHARE = 0.06
_IDLE_SHARE, _NEAR = 0.1, 0.01  # a search so long idle, at so small a gap, leaves its cores to the proof
_STUCK_SHARE = 0.15  # for which a tree may gain nothing


def _search_without_lanes(incumbent: Incumbent, threads: int) -> None:
    """The very search that the study would get without them, so that they never make its result dearer."""
    costing, settings = Costing(incumbent.costing.instance.changed(direct_lanes=False)), incumbent.settings
    share = 1.0 if settings.iterations else _PLAIN_SHARE
    plain = Incumbent(
        costing, settings.model_copy(update={"time_limit": min(share * settings.time_limit, incumbent.remaining)})
    )
    if incumbent.start:
        plain.start = replace(incumbent.start, shortcuts=())
        plain.offer(plain.start, "")
    while not (domains := initial_domains(costing)).is_empty:
        plain.set_cost_cap()
        Search(domains, plain).run(lambda: plain.is_over() or incumbent.is_finished(), threads)
        if not plain.drowned:
            break
    if plain.best:
        incumbent.offer(plain.best.design.layout, "the search without lanes")


def search_only(domains: Domains, incumbent: Incumbent, threads: int) -> None:
    if incumbent.costing.instance.parameters.direct_lanes:
        _search_without_lanes(incumbent, threads)
    search = Search(domains, incumbent)
    search.run(incumbent.is_over, threads)
    incumbent.note(f"{search.iterations:,} iterations of the search")


def search_and_prove(domains: Domains, incumbent: Incumbent, threads: int) -> None:
    """A short search gives the proof a design to beat. Under `auto`, half the cores then search on until it stalls."""
    if lanes := incumbent.costing.instance.parameters.direct_lanes:
        _search_without_lanes(incumbent, threads)
    search, eager = Search(domains, incumbent), incumbent.settings.method == "auto"
    search.run(
        lambda: _is_past(incumbent, _FIRST_SHARE) or (bool(incumbent.best) and search.chains >= _FIRST_CHAINS), threads
    )
    searchers = threads // 2 if eager and not lanes else 0
    if eager and lanes:
        search.run(lambda: _is_past(incumbent, _LANE_SEARCH_SHARE), threads)
    elif eager and not searchers:
        _improve(search, lambda: _is_past(incumbent, _LONE_SEARCH_SHARE), 1)
    if incumbent.is_over():
        return
    with incumbent.surviving("the proof"):
        tree = (LaneTree if lanes else Tree)(search)
        if eager:
            _side_by_side(tree, searchers, threads)
        _prove(tree, threads)
        incumbent.note(f"{search.iterations:,} iterations of the search, {tree.visited:,} branches")
    search.run(incumbent.is_over, threads)  # with the time that a proof gave up


def _is_past(incumbent: Incumbent, share: float) -> bool:
    return incumbent.is_over() or incumbent.seconds > share * incumbent.settings.time_limit


def _proof_is_near(incumbent: Incumbent) -> bool:
    """The tree then finds what an idle search has missed sooner than the search does."""
    idle, least = incumbent.seconds - incumbent.improved_at, _IDLE_SHARE * incumbent.settings.time_limit
    return (incumbent.bound or 0) > (1 - _NEAR) * incumbent.cost and idle > max(incumbent.improved_at, least)


def _improve(search: Search, stop: Callable[[], bool], threads: int) -> None:
    search.run(stop, threads)
    _polish(search)


def _polish(search: Search) -> None:
    incumbent = search.incumbent
    with incumbent.surviving("polishing"):
        seconds = _POLISHING_SHARE * incumbent.settings.time_limit
        polish(search.data, search.domains, incumbent, seconds, incumbent.is_over)


def _prove(tree: Tree, threads: int) -> None:
    def work(_: int) -> None:
        with tree.incumbent.surviving("the proof"):
            tree.work()

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads)))


def _side_by_side(tree: Tree, searchers: int, threads: int) -> None:
    """Until the search has had its time. If the tree gets stuck before that, the search has all cores."""
    search, incumbent, stuck, done = tree.search, tree.incumbent, threading.Event(), threading.Event()

    def has_had_its_time() -> bool:
        return _is_past(incumbent, _SEARCHERS_SHARE) or _proof_is_near(incumbent)

    def paused() -> bool:
        if not done.is_set() and tree.is_stuck(_STUCK_SHARE * incumbent.settings.time_limit):
            stuck.set()
        return stuck.is_set()

    tree.paused = paused
    with ThreadPoolExecutor(1) as pool:
        proving = pool.submit(_prove, tree, threads - searchers)
        if searchers:
            search.run(lambda: has_had_its_time() or stuck.is_set(), searchers)
            if not stuck.is_set():
                _polish(search)
                done.set()
                _prove(tree, searchers)
        proving.result()
    if stuck.is_set():
        _improve(search, has_had_its_time, threads)
    tree.paused = lambda: False


def refine(incumbent: Incumbent) -> None:
    if (domains := initial_domains(incumbent.costing)).is_empty:
        incumbent.raise_bound(math.inf, "the counts and limits")
    elif incumbent.start:
        incumbent.set_cost_cap()
        Search(domains, incumbent).refine(incumbent.start)


def near_misses(costing: Costing, seconds: float, threads: int) -> list[Layout]:
    """Layouts that break few limits, for a study that is too large for the elastic MILP."""
    incumbent = Incumbent(costing, SolverSettings(time_limit=seconds))
    if not (domains := initial_domains(costing.without_limits())).is_empty:
        Search(domains, incumbent).run(incumbent.is_over, threads)
    return [incumbent.best.design.layout] if incumbent.best else list(incumbent.near_misses)
