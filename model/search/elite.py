"""The best layouts that a search has found, from which later chains start."""

import math

import numpy as np

from model.search.running import ChainResult
from model.search.state import PARENT
from model.tuning.search import PlanningParameters

SAME_COST = 1e-9  # costs that differ by a smaller share are the same


class Elite:
    """The best layout for each of the best few sets of central hubs, which keeps it varied where that matters most."""

    def __init__(self, tuning: PlanningParameters) -> None:
        self.members: list[ChainResult] = []  # cheapest first
        self.improved_at = 0  # the iteration of the search at which the best member was found
        self.confirmations = 0  # the fresh starts that have matched its cost since
        self._tuning = tuning

    @property
    def best_cost(self) -> float:
        """The cost of the best member, or infinity if there is none."""
        return self.members[0].cost if self.members else math.inf

    def is_beaten_by(self, cost: float) -> bool:
        """Return whether a layout of this cost would be a new best."""
        return cost < self.best_cost * (1 - SAME_COST)

    def admit(self, result: ChainResult, iteration: int, is_fresh: bool) -> None:
        """Consider a layout that keeps every rule. `is_fresh` says whether its chain started afresh."""
        if self.is_beaten_by(result.cost):
            self.improved_at = iteration
            self.confirmations = 0
        elif is_fresh and result.cost <= self.best_cost * (1 + SAME_COST):
            self.confirmations += 1
        nodes = np.arange(result.layout.shape[1])
        best_by_centrals: dict[bytes, ChainResult] = {}
        for member in sorted([*self.members, result], key=lambda member: member.cost):
            is_central = member.layout[PARENT] == nodes
            best_by_centrals.setdefault(is_central.tobytes(), member)
        self.members = list(best_by_centrals.values())[: self._tuning.elite_size]

    def draw(self, rng: np.random.Generator) -> ChainResult:
        """Draw a member, with a bias towards the best."""
        return self.members[int(len(self.members) * rng.random() ** self._tuning.elite_bias)]
