"""The heuristic search over networks.

It prices given networks in every scenario, finds more by solving a blend of all scenarios, and then improves the best
by local search. All that it finds goes into the cache, which keeps the best network.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from model.futures.blending import mean_parameters, peak_ratios
from model.futures.cache import SolutionCache
from model.futures.moves import NetworkMove, moves_from
from model.futures.networks import Network, network_of
from model.problem.arrays import Floats
from model.problem.design import Layout
from model.problem.instance import Instance
from model.problem.job import SolveMode


class NetworkSearch:
    """A search whose solves have the given effort. It works while more than `reserved_seconds` remain.

    A network's *excess* is the share by which it is worse than the best one. Under the goal of regret, it is the
    difference of their regrets.
    """

    def __init__(self, cache: SolutionCache, effort: SolveMode, reserved_seconds: float) -> None:
        self._cache = cache
        self._sites = cache.sites
        self._tuning = cache.tuning.search
        self._effort = effort
        self._reserved_seconds = reserved_seconds
        volumes = [float(instance.demand.sum()) for instance in cache.instances]
        self._busiest_first = sorted(cache.scenarios, key=lambda scenario: -volumes[scenario])
        self._last_excess: dict[NetworkMove, float] = {}  # what each move gave when it was last tried

    @property
    def _seconds_left(self) -> float:
        return self._cache.pool.remaining_seconds() - self._reserved_seconds

    @property
    def _solve_seconds(self) -> float:
        return self._cache.tuning.solve_share * self._seconds_left

    def _solve_on(self, network: Network, scenario: int, start: Layout | None) -> float:
        return self._cache.solve_on(network, scenario, start, self._solve_seconds, self._effort)

    def price_and_repair(self, network: Network, start: Layout) -> None:
        """Price a network in every scenario, and raise its levels for those that it cannot serve.

        `start` is the layout for each scenario that has none of its own yet.
        """
        cache = self._cache
        if not self._sites.allows(network):
            return
        layouts = {
            scenario: cache.layout(network, scenario)
            for scenario in self._busiest_first
            if cache.cost(network, scenario) < math.inf
        }
        waiting = self._unserved(network, self._busiest_first)
        while waiting and self._seconds_left > 0:
            scenario = waiting[0]
            layout = layouts.get(scenario) or start
            if self._solve_on(network, scenario, layout) == math.inf:
                raised = self._with_raised_levels(network, scenario, layout)
                if not raised:
                    return
                network = raised
                waiting = self._busiest_first
            layouts[scenario] = cache.layout(network, scenario)
            waiting = self._unserved(network, waiting)

    def _unserved(self, network: Network, scenarios: Iterable[int]) -> list[int]:
        return [scenario for scenario in scenarios if self._cache.cost(network, scenario) == math.inf]

    def _with_raised_levels(self, network: Network, scenario: int, start: Layout) -> Network | None:
        """The same hubs, each as large as the scenario wants it, if that is larger."""
        levels = sorted(self._sites.same_or_larger_levels(network))
        open_sites = [self._sites.site_of(level) for level in network]
        start = self._sites.adapt_layout(start, network)
        solution = self._cache.solve_among(levels, open_sites, scenario, start, self._solve_seconds, self._effort)
        return network_of(solution)

    def try_blends(self) -> None:
        """Solve a blend of all scenarios with several margins of capacity, and price each network that this gives.

        The search for one scenario is far quicker at choosing sites than any search over networks. The blend has the
        rules of the busiest scenario, with the mean of all scenarios' volumes and prices.
        """
        cache = self._cache
        weights = np.array(cache.goal.weights) if cache.goal.name == "mean" else np.ones(len(cache.instances))
        shares = weights / weights.sum()
        busiest = self._busiest_first[0]
        forced_names = tuple(cache.dataset.nodes[site] for site in sorted(self._sites.forced_sites))
        blend = cache.instances[busiest].changed(**mean_parameters(cache.instances, shares), open=forced_names)
        layout = cache.layout(cache.best, busiest)
        peaks = peak_ratios(cache.instances, shares, layout, self._tuning.largest_peak_ratio)

        exponents = self._tuning.blend_exponents
        rounds = math.ceil(len(exponents) / cache.pool.workers)
        seconds = min(self._tuning.blend_share * self._seconds_left / rounds, cache.settings.time_limit)
        if seconds > 0:
            cache.pool.map(partial(self._try_blend, blend, peaks, seconds), exponents)

    def _try_blend(self, blend: Instance, peaks: Floats, seconds: float, exponent: float) -> None:
        cache = self._cache
        allowed = self._sites.allowed_levels
        offered = [self._sites.levels[position] for position in allowed]
        shrunk = tuple(replace(level, capacity=level.capacity / peaks[level.node] ** exponent) for level in offered)
        job = cache.make_job(blend, cache.layout(cache.best, 0), seconds, "unexplained")
        settings = job.settings.model_copy(update={"method": "search"})
        design = cache.pool.solve(replace(job, levels=shrunk, settings=settings)).design
        if design:
            network = tuple(sorted(allowed[position] for position in design.levels))
            self.price_and_repair(network, design.layout)

    def improve(self) -> None:
        """Try moves on the best network until a whole round of them changes nothing, or the time is up."""
        cache = self._cache
        previous = None
        while cache.best and cache.best != previous and self._seconds_left > 0:
            best = cache.best
            cache.pool.map(partial(self._refine, best), cache.scenarios)
            cache.pool.map(self._try_move, self._promising_moves(best))
            previous = best

    def _refine(self, network: Network, scenario: int) -> None:
        self._solve_on(network, scenario, self._cache.layout(network, scenario))

    def _promising_moves(self, network: Network) -> list[NetworkMove]:
        """The moves in the order of their last excess, without those that were hopeless in an earlier round."""
        tuning = self._tuning
        moves = list(moves_from(network, self._sites, tuning.nearby_sites))
        moves.sort(key=lambda move: self._last_excess.get(move, tuning.doubtful_excess))
        return [move for move in moves if self._last_excess.get(move, 0) < 2 * tuning.hopeless_excess]

    def _try_move(self, move: NetworkMove) -> None:
        """Try a move on the network that is now the best, which need not be the one for which it was listed."""
        best = self._cache.best or ()
        if self._seconds_left <= 0 or (move.removed is not None and move.removed not in best):
            return
        network = move.applied_to(best)
        if self._sites.allows(network):
            self._last_excess[move] = self._measure_excess(network, best)

    def _measure_excess(self, network: Network, best: Network) -> float:
        """Solve scenario after scenario on a network, for as long as it may prove to be the better one."""
        cache = self._cache
        excess = math.inf
        for refinement in range(self._tuning.refinements):
            for solved_count, scenario in enumerate(self._busiest_first, 1):
                has_design = cache.cost(network, scenario) < math.inf
                self._solve_on(network, scenario, cache.layout(network if has_design else best, scenario))
                if refinement == 0:
                    excess = self._estimate_excess(network, best)
                    # An estimate from few scenarios is rough, and so gets a wider margin.
                    if excess > self._tuning.hopeless_excess * (1 + 1 / solved_count):
                        return excess
                if self._seconds_left <= 0:
                    return excess
            excess = self._estimate_excess(network, best)
            if excess > self._tuning.doubtful_excess / (1 + refinement):
                break
        return excess

    def _estimate_excess(self, network: Network, best: Network) -> float:
        """The network's excess, if the scenarios that are not yet tried on it fare like the others."""
        cache = self._cache
        ratios = {
            scenario: cache.cost(network, scenario) / (cache.cost(best, scenario) or 1)
            for scenario in cache.solutions_on(network)
        }
        mean_ratio = sum(ratios.values()) / len(ratios)
        costs = [ratios.get(scenario, mean_ratio) * cache.cost(best, scenario) for scenario in cache.scenarios]
        estimate = cache.goal.score(costs, cache.own_costs).value
        best_value = cache.score(best).value
        if cache.goal.name == "regret":
            return estimate - best_value
        return estimate / (best_value or 1) - 1
