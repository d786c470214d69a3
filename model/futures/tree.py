"""The proof: let each scenario have its own network, and branch where theirs differ.

Within a branch, a scenario's optimum is a bound on what any of the branch's networks costs it.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from model.futures.goal import Score
from model.futures.networks import Network, network_of
from model.futures.trials import Trials, cost_of
from model.problem.design import Solution


@dataclass(frozen=True)
class _Branch:
    levels: frozenset[int]
    opened: frozenset[int]
    networks: tuple[Network | None, ...]  # each scenario's best, here or in a branch above
    floors: tuple[float, ...]  # on each scenario's cost, up to the solver's gap
    is_stuck: bool = False  # a solve ended with no proof


def _floor(solution: Solution) -> float:
    return cost_of(solution) if solution.status in ("optimal", "infeasible") else solution.lower_bound or 0.0


class Tree:
    """The scenarios' own optima must be proved, since regret is measured against them."""

    def __init__(self, trials: Trials, own: list[Solution]) -> None:
        self._trials, self._levels, self._own = trials, trials.sites.levels, list(map(cost_of, own))
        self._waiting: list[tuple[Score, int, _Branch]] = []
        self._stuck: list[_Branch] = []
        self._order = itertools.count(0, -1)  # the newest first, which is the deepest
        networks = tuple(map(network_of, own))
        self._add(_Branch(frozenset(trials.sites.allowed), frozenset(trials.sites.forced), networks, tuple(self._own)))

    def _score(self, branch: _Branch) -> Score:
        return self._trials.goal.score(branch.floors, self._own)

    def _is_promising(self, branch: _Branch) -> bool:
        return self._score(branch).beats(self._trials.score(self._trials.best))

    def _add(self, branch: _Branch) -> None:
        if branch.is_stuck:
            self._stuck.append(branch)
        elif self._is_promising(branch):
            heapq.heappush(self._waiting, (self._score(branch), next(self._order), branch))

    @property
    def left(self) -> list[tuple[float, ...]]:
        """The floors of the branches that may still hold a better network. With none left, the best is proved."""
        branches = (*self._stuck, *(entry[2] for entry in self._waiting))
        return [branch.floors for branch in branches if self._is_promising(branch)]

    def work(self, until: float) -> None:
        """While more than so many seconds remain."""
        trials = self._trials
        while self._waiting and (seconds := trials.crew.remaining() - until) > 0:
            taken = [heapq.heappop(self._waiting)[2] for _ in range(min(len(self._waiting), 4 * trials.crew.count))]
            for children in trials.each(lambda branch: list(self._visit(branch, seconds / 4)), taken):
                for child in children:
                    self._add(child)

    def _holds(self, branch: _Branch, network: Network | None) -> bool:
        return bool(
            network and branch.levels.issuperset(network) and branch.opened <= {self._levels[k].node for k in network}
        )

    def _visit(self, branch: _Branch, seconds: float) -> Iterator[_Branch]:
        """One solve at a time, since each may be enough to drop the branch."""
        if not self._is_promising(branch):
            return
        if not (stale := [s for s, network in enumerate(branch.networks) if not self._holds(branch, network)]):
            yield from self._halves(branch)
            return
        scenario = max(stale, key=lambda s: self._trials.goal.weights[s] * branch.floors[s])
        found = self._trials.among(sorted(branch.levels), branch.opened, scenario, None, seconds, "unexplained")
        networks, floors = list(branch.networks), list(branch.floors)
        networks[scenario] = network_of(found)
        floors[scenario] = max(floors[scenario], _floor(found))
        is_stuck = found.status not in ("optimal", "infeasible")
        yield replace(branch, networks=tuple(networks), floors=tuple(floors), is_stuck=is_stuck)

    def _halves(self, branch: _Branch) -> Iterator[_Branch]:
        """At the site where the scenarios' fixed costs differ most. Where all agree, the network is on record."""
        choices = [{self._levels[k].node: k for k in network or ()} for network in branch.networks]
        split: dict[int, list[int | None]] = {}
        for site in sorted({site for own in choices for site in own}):
            if len(taken := {own.get(site) for own in choices}) > 1:
                split[site] = sorted(taken, key=self._rank)
        if not split:
            return
        site = max(split, key=lambda site: self._price(split[site][-1]) - self._price(split[site][0]))
        steps = itertools.pairwise(split[site])
        lower, _ = max(steps, key=lambda step: abs(self._price(step[1]) - self._price(step[0])))
        here = {k for k in branch.levels if self._levels[k].node == site}
        below = {k for k in here if self._rank(k) <= self._rank(lower)}
        yield replace(branch, levels=branch.levels - (here - below))
        yield replace(branch, levels=branch.levels - below, opened=branch.opened | {site})

    def _rank(self, k: int | None) -> tuple[int, float, int]:
        return (
            (0, -math.inf, 0) if k is None else (1 + (self._levels[k].tier == "central"), self._levels[k].capacity, k)
        )

    def _price(self, k: int | None) -> float:
        return 0.0 if k is None else self._levels[k].fixed_cost
