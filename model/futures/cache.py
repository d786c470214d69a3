"""What is known of each network in each scenario, and the solves that add to it."""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from model.futures.goal import UNSERVED, Goal, Score
from model.futures.networks import CandidateSites, Network, as_built, network_of
from model.futures.pool import SolverPool
from model.problem.design import Layout, Solution
from model.problem.instance import Instance
from model.problem.job import Job, SolveMode
from model.problem.parameters import SolverSettings
from model.tuning.robust import RobustParameters

OnBetter = Callable[[Network, Score], object]


def cost_of(solution: Solution | None) -> float:
    """The cost of the solution's design, or inf if there is none."""
    if solution is None or solution.cost is None:
        return math.inf
    return solution.cost


def is_conclusive(solution: Solution) -> bool:
    """Whether the solve ended with a proof, so that another could add nothing."""
    return solution.status in ("optimal", "infeasible")


def _supersedes(new: Solution, old: Solution) -> bool:
    """Whether a solution is cheaper, or brings a proof without losing a design."""
    if cost_of(new) < cost_of(old):
        return True
    return is_conclusive(new) and (new.design is not None or old.design is None)


class SolutionCache:
    """The best solution so far of each scenario on each network, and the best network that follows from them.

    A scenario is given by its position in `instances`. `on_better` is called whenever the best score changes.
    Several threads may use the cache at once.
    """

    def __init__(
        self,
        instances: Sequence[Instance],
        goal: Goal,
        settings: SolverSettings,
        pool: SolverPool,
        tuning: RobustParameters,
        on_better: OnBetter,
    ) -> None:
        self.instances = instances
        self.goal = goal
        self.settings = settings
        self.pool = pool
        self.tuning = tuning
        self.dataset = instances[0].dataset
        self.sites = CandidateSites(instances)
        self.scenarios = range(len(instances))
        self.own_costs = [math.inf] * len(instances)  # of each scenario's cheapest design, on any network
        self.best: Network | None = None
        self._on_better = on_better
        self._solutions: dict[Network, dict[int, Solution]] = {}
        self._eligible: set[Network] = set()  # those that are allowed and have a design in every scenario
        self._seeds = itertools.count(settings.seed)
        self._lock = threading.RLock()

    def solutions_on(self, network: Network) -> dict[int, Solution]:
        """The solutions on a network by scenario, as a copy that other threads will not change."""
        return dict(self._solutions.get(network, {}))

    def solution(self, network: Network, scenario: int) -> Solution | None:
        """The scenario's best solution on this network, if it has been tried."""
        return self._solutions.get(network, {}).get(scenario)

    def cost(self, network: Network, scenario: int) -> float:
        """The cost of the scenario's best design on this network, or inf if none is known."""
        return cost_of(self.solution(network, scenario))

    def costs(self, network: Network) -> list[float]:
        """The network's cost in each scenario."""
        return [self.cost(network, scenario) for scenario in self.scenarios]

    def is_solved(self, network: Network, scenario: int) -> bool:
        """Whether the scenario's optimum on this network is proved, or it is proved to have no design there."""
        solution = self.solution(network, scenario)
        return solution is not None and is_conclusive(solution)

    def layout(self, network: Network | None, scenario: int) -> Layout | None:
        """A layout to start from: the scenario's own on this network, or else another scenario's."""
        if network is None:
            return None
        solutions = self.solutions_on(network)
        for solution in (solutions.get(scenario), *solutions.values()):
            if solution and solution.design:
                return solution.design.layout
        return None

    def score(self, network: Network | None) -> Score:
        """The network's score, from the designs that are known so far."""
        if network is None:
            return UNSERVED
        return self.goal.score(self.costs(network), self.own_costs)

    def record(self, scenario: int, solution: Solution, network: Network | None = None) -> None:
        """Store a solution under its design's network or, if it has no design, under `network`.

        The solve must have allowed the design's own network, so that its proof and its bound hold for that network.
        """
        network = network_of(solution) or network
        if network is None:
            return
        with self._lock:
            self._store(network, scenario, solution)
            self._update_best(network, scenario, cost_of(solution))

    def _store(self, network: Network, scenario: int, solution: Solution) -> None:
        solutions = self._solutions.setdefault(network, {})
        old = solutions.get(scenario)
        if old is None or _supersedes(solution, old):
            solutions[scenario] = solution
        elif solution.lower_bound is not None and solution.lower_bound > (old.lower_bound or 0):
            solutions[scenario] = replace(old, lower_bound=solution.lower_bound)

    def _update_best(self, network: Network, scenario: int, cost: float) -> None:
        score_before = self.score(self.best)
        candidates = [network]
        if cost < self.own_costs[scenario]:
            self.own_costs[scenario] = cost
            candidates += sorted(self._eligible)  # every regret is measured against this cost
        if self.score(network) != UNSERVED and self.sites.allows(network):
            self._eligible.add(network)
        for candidate in candidates:
            if candidate in self._eligible and self.score(candidate).beats(self.score(self.best)):
                self.best = candidate
        if self.best and self.score(self.best) != score_before:
            self._on_better(self.best, self.score(self.best))

    def instance_on(self, network: Network, scenario: int) -> Instance:
        """The scenario's instance with this network built."""
        return self.instances[scenario].changed(built=as_built(self.dataset, network))

    def make_job(self, instance: Instance, start: Layout | None, seconds: float, effort: SolveMode) -> Job:
        """A job within the time that is left. One that refines gets a new seed, so that a repeat can do better."""
        seconds = min(seconds, self.pool.remaining_seconds())
        changes: dict[str, object] = {"time_limit": max(seconds, self.tuning.least_solve_seconds)}
        if effort == "refine":
            changes["iterations"] = max(self.tuning.refine_iterations, instance.size)
            changes["seed"] = next(self._seeds) % 2**31
        return Job(instance, self.settings.model_copy(update=changes), start, effort=effort)

    def solve_on(
        self, network: Network, scenario: int, start: Layout | None, seconds: float, effort: SolveMode
    ) -> float:
        """Solve a scenario with a network built, and return the cost that this solve found.

        `start` may be a layout on any network.
        """
        if self.is_solved(network, scenario):
            return self.cost(network, scenario)
        instance = self.instance_on(network, scenario)
        if start is not None:
            start = self.sites.adapt_layout(start, network)
        solution = self.pool.solve(self.make_job(instance, start, seconds, effort))
        self.record(scenario, solution, network)
        return cost_of(solution)

    def solve_among(
        self,
        levels: Sequence[int],
        open_sites: Iterable[int],
        scenario: int,
        start: Layout | None,
        seconds: float,
        effort: SolveMode,
    ) -> Solution:
        """Solve a scenario with only these levels on offer, and with a hub at each of `open_sites`."""
        if not any(map(self.sites.is_central, levels)):
            return Solution("infeasible")
        open_names = tuple(self.dataset.nodes[site] for site in sorted(open_sites))
        job = self.make_job(self.instances[scenario].changed(open=open_names), start, seconds, effort)
        solution = self.pool.solve(replace(job, levels=tuple(self.dataset.levels[level] for level in levels)))
        if solution.design:  # whose levels are positions among those on offer
            built_levels = tuple(levels[position] for position in solution.design.levels)
            solution = replace(solution, design=replace(solution.design, levels=built_levels))
        self.record(scenario, solution)
        return solution
