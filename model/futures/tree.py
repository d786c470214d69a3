"""The proof that a network is the best, by branch and bound with scenario decomposition.

The relaxation lets each scenario have a network of its own, and the tree branches where those networks differ.
A tree node stands for a set of networks. A scenario's optimum over that set is a lower bound on what any of them
costs it, and the goal's score of these bounds is a lower bound on the score of any of them.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, replace
from functools import partial

from model.futures.cache import SolutionCache, cost_of, is_conclusive
from model.futures.goal import Score
from model.futures.networks import Network, network_of
from model.problem.design import Solution


@dataclass(frozen=True)
class _TreeNode:
    """The networks that take only these levels, and have a hub at each of these sites."""

    levels: frozenset[int]
    open_sites: frozenset[int]
    networks: tuple[Network | None, ...]  # each scenario's best, in this tree node or in an ancestor
    lower_bounds: tuple[float, ...]  # on each scenario's cost, up to the solver's gap
    is_stuck: bool = False  # a solve ended with no proof


def _lower_bound(solution: Solution) -> float:
    if is_conclusive(solution):
        return cost_of(solution)
    return solution.lower_bound or 0.0


class NetworkTree:
    """A best-first branch and bound over networks.

    `own_solutions` has each scenario's solution with no network given. Each must be proved optimal, since regret is
    measured against them.
    """

    def __init__(self, cache: SolutionCache, own_solutions: list[Solution]) -> None:
        self._cache = cache
        self._sites = cache.sites
        self._own_costs = [cost_of(solution) for solution in own_solutions]
        self._queue: list[tuple[Score, int, _TreeNode]] = []
        self._stuck: list[_TreeNode] = []
        self._tie_breaks = itertools.count(0, -1)  # the newest first, which is the deepest
        root = _TreeNode(
            levels=frozenset(self._sites.allowed_levels),
            open_sites=frozenset(self._sites.forced_sites),
            networks=tuple(map(network_of, own_solutions)),
            lower_bounds=tuple(self._own_costs),
        )
        self._add(root)

    def open_bounds(self) -> list[tuple[float, ...]]:
        """The scenarios' lower bounds in each tree node that may still hold a better network.

        If there is no such tree node, the best network is proved optimal.
        """
        nodes = self._stuck + [node for _, _, node in self._queue]
        return [node.lower_bounds for node in nodes if self._is_promising(node)]

    def run(self, reserved_seconds: float) -> None:
        """Explore the tree while more than so many seconds remain."""
        pool = self._cache.pool
        tuning = self._cache.tuning
        while self._queue:
            seconds_left = pool.remaining_seconds() - reserved_seconds
            if seconds_left <= 0:
                return
            batch_size = min(len(self._queue), tuning.tree_nodes_per_worker * pool.workers)
            batch = [heapq.heappop(self._queue)[2] for _ in range(batch_size)]
            for successors in pool.map(partial(self._visit, seconds=tuning.solve_share * seconds_left), batch):
                for successor in successors:
                    self._add(successor)

    def _score(self, node: _TreeNode) -> Score:
        return self._cache.goal.score(node.lower_bounds, self._own_costs)

    def _is_promising(self, node: _TreeNode) -> bool:
        return self._score(node).beats(self._cache.score(self._cache.best))

    def _add(self, node: _TreeNode) -> None:
        if node.is_stuck:
            self._stuck.append(node)
        elif self._is_promising(node):
            heapq.heappush(self._queue, (self._score(node), next(self._tie_breaks), node))

    def _contains(self, node: _TreeNode, network: Network | None) -> bool:
        if not network:
            return False
        return node.levels.issuperset(network) and node.open_sites <= set(map(self._sites.site_of, network))

    def _visit(self, node: _TreeNode, seconds: float) -> list[_TreeNode]:
        """What takes a tree node's place: nothing, itself with one more scenario solved, or its children.

        Only one scenario is solved at a time, since each solve may be enough to prune the tree node.
        """
        if not self._is_promising(node):
            return []
        stale = [scenario for scenario, network in enumerate(node.networks) if not self._contains(node, network)]
        if not stale:
            return self._children(node)
        weights = self._cache.goal.weights
        heaviest = max(stale, key=lambda scenario: weights[scenario] * node.lower_bounds[scenario])
        return [self._with_scenario_solved(node, heaviest, seconds)]

    def _with_scenario_solved(self, node: _TreeNode, scenario: int, seconds: float) -> _TreeNode:
        solution = self._cache.solve_among(sorted(node.levels), node.open_sites, scenario, None, seconds, "unexplained")
        networks = list(node.networks)
        networks[scenario] = network_of(solution)
        bounds = list(node.lower_bounds)
        bounds[scenario] = max(bounds[scenario], _lower_bound(solution))
        return replace(node, networks=tuple(networks), lower_bounds=tuple(bounds), is_stuck=not is_conclusive(solution))

    def _children(self, node: _TreeNode) -> list[_TreeNode]:
        """Branch at the site where the scenarios' fixed costs differ most, and there at the widest step between them.

        One child allows no hub there or a lower level, and the other demands a higher level. Where all scenarios
        agree there are no children, since their network is already in the cache.
        """
        disputes = self._disputes(node)
        if not disputes:
            return []
        site = max(disputes, key=lambda site: self._cost_step(disputes[site][0], disputes[site][-1]))
        highest_lower, _ = max(itertools.pairwise(disputes[site]), key=lambda pair: abs(self._cost_step(*pair)))
        at_site = {level for level in node.levels if self._sites.site_of(level) == site}
        lower = {level for level in at_site if self._rank(level) <= self._rank(highest_lower)}
        higher = at_site - lower
        return [
            replace(node, levels=node.levels - higher),
            replace(node, levels=node.levels - lower, open_sites=node.open_sites | {site}),
        ]

    def _disputes(self, node: _TreeNode) -> dict[int, list[int | None]]:
        """For each site on which the scenarios differ, the levels that they build there, by rank. None is no hub."""
        choices = [{self._sites.site_of(level): level for level in network or ()} for network in node.networks]
        disputes = {}
        for site in sorted({site for level_by_site in choices for site in level_by_site}):
            levels = {level_by_site.get(site) for level_by_site in choices}
            if len(levels) > 1:
                disputes[site] = sorted(levels, key=self._rank)
        return disputes

    def _rank(self, level: int | None) -> tuple[int, float, int]:
        """Orders the choices at a site: no hub, then the small hubs by capacity, then the central hubs by capacity."""
        if level is None:
            return 0, -math.inf, 0
        tier_rank = 2 if self._sites.is_central(level) else 1
        return tier_rank, self._sites.levels[level].capacity, level

    def _cost_step(self, lower: int | None, higher: int | None) -> float:
        return self._fixed_cost(higher) - self._fixed_cost(lower)

    def _fixed_cost(self, level: int | None) -> float:
        return 0.0 if level is None else self._sites.levels[level].fixed_cost
