"""What is known of each network in each scenario, and the solves that add to it."""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

from model.futures.goal import NONE, Goal, Score
from model.futures.networks import Network, Sites, as_built, network_of
from model.problem.design import Layout, Solution
from model.problem.instance import Instance
from model.problem.job import Effort, Job
from model.problem.parameters import SolverSettings

Item = TypeVar("Item")
Result = TypeVar("Result")

_LEAST_SECONDS = 0.2  # for any solve: less would not even set it up
_REFINED = 60  # iterations, or one a node if that is more


@dataclass(frozen=True)
class Crew:
    """Who does the jobs, and until when."""

    solve: Callable[[Job], Solution]  # `count` threads may call it at once
    count: int
    remaining: Callable[[], float]  # seconds
    on_better: Callable[[Network, Score], object] = lambda network, score: None


def cost_of(solution: Solution | None) -> float:
    return math.inf if solution is None or solution.cost is None else solution.cost


class Trials:
    def __init__(self, instances: Sequence[Instance], goal: Goal, settings: SolverSettings, crew: Crew) -> None:
        self.instances, self.goal, self.settings, self.crew = instances, goal, settings, crew
        self.sites, self.scenarios = Sites(instances), range(len(instances))
        self.known: dict[Network, dict[int, Solution]] = {}
        self.own = [math.inf] * len(instances)  # each scenario's cheapest design, on any network
        self.best: Network | None = None
        self._whole: set[Network] = set()  # those that qualify
        self._seeds, self._lock = itertools.count(settings.seed), threading.RLock()

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        pool = ThreadPoolExecutor(self.crew.count)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def cost(self, network: Network, scenario: int) -> float:
        return cost_of(self.known.get(network, {}).get(scenario))

    def layout(self, network: Network, scenario: int) -> Layout | None:
        """The scenario's own on this network, else another's."""
        known = dict(self.known.get(network, {}))
        designs = [found.design for found in (known.get(scenario), *known.values()) if found and found.design]
        return designs[0].layout if designs else None

    def score(self, network: Network | None) -> Score:
        return NONE if network is None else self.goal.score([self.cost(network, s) for s in self.scenarios], self.own)

    def record(self, scenario: int, solution: Solution, network: Network | None = None) -> None:
        """The solve must have allowed the design's own network, so that its proof and its bound hold for that."""
        network = network_of(solution) or network
        if network is None:
            return
        with self._lock:
            old = self.known.setdefault(network, {}).get(scenario)
            settles = solution.status in ("optimal", "infeasible")
            if old is None or cost_of(solution) < cost_of(old) or (settles and (solution.design or not old.design)):
                self.known[network][scenario] = solution
            elif solution.lower_bound is not None and solution.lower_bound > (old.lower_bound or 0):
                self.known[network][scenario] = replace(old, lower_bound=solution.lower_bound)
            before, rivals = self.score(self.best), [network]
            if cost_of(solution) < self.own[scenario]:
                self.own[scenario], rivals = cost_of(solution), [network, *sorted(self._whole)]
            if self.score(network) != NONE and self.sites.qualifies(network):
                self._whole.add(network)
            for rival in rivals:
                if rival in self._whole and self.score(rival).beats(self.score(self.best)):
                    self.best = rival
            if self.best and self.score(self.best) != before:
                self.crew.on_better(self.best, self.score(self.best))

    def job(self, instance: Instance, start: Layout | None, seconds: float, effort: Effort) -> Job:
        changes: dict[str, object] = {"time_limit": max(min(seconds, self.crew.remaining()), _LEAST_SECONDS)}
        if effort == "refine":
            changes |= {"iterations": max(_REFINED, instance.size), "seed": next(self._seeds) % 2**31}
        return Job(instance, self.settings.model_copy(update=changes), start, effort=effort)

    def is_settled(self, network: Network, scenario: int) -> bool:
        found = self.known.get(network, {}).get(scenario)
        return found is not None and found.status in ("optimal", "infeasible")

    def on(self, network: Network, scenario: int, start: Layout | None, seconds: float, effort: Effort) -> float:
        """Solve a scenario with a network built. Returns the cost that this solve found."""
        if self.is_settled(network, scenario):
            return self.cost(network, scenario)
        instance = self.instances[scenario].changed(built=as_built(self.instances[0].dataset, network))
        solution = self.crew.solve(self.job(instance, start and self.sites.adapted(start, network), seconds, effort))
        self.record(scenario, solution, network)
        return cost_of(solution)

    def among(
        self, levels: Sequence[int], opened: Iterable[int], scenario: int, start: Layout | None, seconds: float,
        effort: Effort,
    ) -> Solution:  # fmt: skip
        """Solve a scenario with only these levels on offer, and a hub at each of the `opened` sites."""
        dataset = self.instances[0].dataset
        if all(dataset.levels[k].tier != "central" for k in levels):
            return Solution("infeasible")
        instance = self.instances[scenario].changed(open=tuple(dataset.nodes[site] for site in sorted(opened)))
        job = replace(self.job(instance, start, seconds, effort), levels=tuple(dataset.levels[k] for k in levels))
        if design := (solution := self.crew.solve(job)).design:
            solution = replace(solution, design=replace(design, levels=tuple(levels[k] for k in design.levels)))
        self.record(scenario, solution)
        return solution
