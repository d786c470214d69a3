"""What makes one network better than another: a lower weighted mean cost, or a lower worst regret."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

GoalName = Literal["mean", "regret"]

_TIE_TOLERANCE = 1e-9


def regret(cost: float, own_cost: float) -> float:
    """The share by which a cost exceeds that of the scenario's cheapest design on any network."""
    if own_cost:
        return max(cost / own_cost - 1, 0.0)
    return math.inf if cost else 0.0


class Score(NamedTuple):
    """How a network does on the goal."""

    value: float
    mean: float  # the weighted mean cost, which breaks ties; inf if a scenario is not served

    def beats(self, other: "Score") -> bool:
        """Whether this score is better by more than rounding."""
        if math.inf in (self.mean, other.mean):
            return self.mean < other.mean
        if math.isclose(1 + self.value, 1 + other.value, rel_tol=_TIE_TOLERANCE):
            return self.mean < other.mean * (1 - 1e-12)
        return self.value < other.value


UNSERVED = Score(math.inf, math.inf)  # the score of a network that has no design in some scenario


@dataclass(frozen=True)
class Goal:
    """What to minimise, with the weight of each scenario in the mean."""

    name: GoalName
    weights: tuple[float, ...]

    def score(self, costs: Sequence[float], own_costs: Sequence[float]) -> Score:
        """Score a network from its cost in each scenario, and each scenario's cheapest cost on any network.

        The score never falls as a cost rises, so lower bounds on the costs give a lower bound on it.
        """
        if math.inf in costs:
            return UNSERVED
        weighted_costs = [weight * cost for weight, cost in zip(self.weights, costs, strict=True)]
        mean = math.fsum(weighted_costs) / math.fsum(self.weights)
        if self.name == "mean":
            return Score(mean, mean)
        return Score(max(map(regret, costs, own_costs)), mean)
