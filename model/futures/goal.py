"""What makes one network better than another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

GoalName = Literal["mean", "regret"]
_TIE = 1e-9


def regret(cost: float, own: float) -> float:
    return max(cost / own - 1, 0.0) if own else math.inf if cost else 0.0


class Score(NamedTuple):
    value: float
    mean: float  # which breaks ties; inf if a scenario is not served

    def beats(self, other: "Score") -> bool:
        if math.inf in (self.mean, other.mean):
            return self.mean < other.mean
        is_tied = math.isclose(1 + self.value, 1 + other.value, rel_tol=_TIE)
        return self.mean < other.mean * (1 - 1e-12) if is_tied else self.value < other.value


NONE = Score(math.inf, math.inf)


@dataclass(frozen=True)
class Goal:
    name: GoalName
    weights: tuple[float, ...]

    def score(self, costs: Sequence[float], own: Sequence[float]) -> Score:
        """It never falls as a cost rises, so bounds on the costs give a bound on it."""
        if math.inf in costs:
            return NONE
        mean = math.fsum(w * cost for w, cost in zip(self.weights, costs, strict=True)) / math.fsum(self.weights)
        return Score(mean if self.name == "mean" else max(map(regret, costs, own)), mean)
