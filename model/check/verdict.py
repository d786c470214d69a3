"""Hold a solver's claim against the evaluator."""

import math
from dataclasses import dataclass, replace

from model.check.evaluation import Evaluation
from model.check.evaluator import evaluate
from model.check.prohibitive import prohibitive_roads
from model.problem.design import WITHDRAWN, Solution
from model.problem.instance import Instance

_SAME_COST = 1e-9  # the solver's cost and the evaluator's may differ by this share
_CONTRADICTION = 1 + 1e-6  # a bound this far above the design's cost is wrong, and not just rounded
_MOST_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Verdict:
    """What may be reported of a solution. It has a design, and an evaluation, only if that design passed."""

    solution: Solution
    evaluation: Evaluation | None = None

    @property
    def lower_bound(self) -> float | None:
        """The solver's lower bound, cut to the design's cost where rounding left it above."""
        bound = self.solution.lower_bound
        if bound is None or self.evaluation is None:
            return bound
        return min(bound, self.evaluation.total_cost)

    @property
    def gap(self) -> float | None:
        """The share of the design's cost by which it exceeds the lower bound, or None if either is missing."""
        if self.evaluation is None or self.lower_bound is None:
            return None
        cost = self.evaluation.total_cost
        return (cost - self.lower_bound) / cost if cost else 0.0


def judge(instance: Instance, solution: Solution) -> Verdict:
    """Evaluate a solution's design, and withhold it if it breaks a rule or has another cost than the solver claimed."""
    if solution.design is None or solution.cost is None:
        return Verdict(solution)
    evaluation = evaluate(instance, solution.design)
    faults = [violation.message for violation in evaluation.violations]
    if not faults and not math.isclose(solution.cost, evaluation.total_cost, rel_tol=_SAME_COST):
        faults.append(f"The solver costed it at {solution.cost!r}, the evaluator at {evaluation.total_cost!r}.")
    if faults:
        shown = " ".join(faults[:_MOST_FAULTS_SHOWN])
        message = f"The solver's design failed the independent check, so it is withheld. {shown}"
        return Verdict(replace(solution, status="failed", design=None, cost=None, lower_bound=None, message=message))

    solution = _without_false_bound(solution, evaluation.total_cost)
    message = solution.message or prohibitive_roads(instance, evaluation, proved=solution.status == "optimal")
    return Verdict(replace(solution, message=message), evaluation)


def _without_false_bound(solution: Solution, cost: float) -> Solution:
    """Withdraw a lower bound that is above the design's true cost. The design has passed, and so it stays."""
    bound = solution.lower_bound
    if bound is None or bound <= cost * _CONTRADICTION:
        return solution
    log = f"{solution.log}\nthe proof is withdrawn: the bound is {bound!r}, and the design costs {cost!r}"
    return replace(solution, status="feasible", lower_bound=None, message=WITHDRAWN, log=log)
