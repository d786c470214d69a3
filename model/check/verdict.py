"""Hold a solver's claim against the evaluator."""

import math
from dataclasses import dataclass, replace

from model.check.evaluation import Evaluation
from model.check.evaluator import evaluate
from model.check.prohibitive import prohibitive_roads
from model.problem.design import WITHDRAWN, Solution
from model.problem.instance import Instance


@dataclass(frozen=True)
class Verdict:
    """What may be reported. It has a design only if that design passed."""

    solution: Solution
    evaluation: Evaluation | None = None

    @property
    def lower_bound(self) -> float | None:
        bound = self.solution.lower_bound
        return bound if bound is None or self.evaluation is None else min(bound, self.evaluation.total_cost)

    @property
    def gap(self) -> float | None:
        if self.evaluation is None or self.lower_bound is None:
            return None
        cost = self.evaluation.total_cost
        return (cost - self.lower_bound) / cost if cost else 0.0


def _with_true_bound(solution: Solution, cost: float) -> Solution:
    """A design that passed stays, even where its bound cannot."""
    if solution.lower_bound is None or solution.lower_bound <= cost * (1 + 1e-6):
        return solution
    log = (
        f"{solution.log}\nthe proof is withdrawn: the bound is {solution.lower_bound!r}, and the design costs {cost!r}"
    )
    return replace(solution, status="feasible", lower_bound=None, message=WITHDRAWN, log=log)


def judge(instance: Instance, solution: Solution) -> Verdict:
    if solution.design is None or solution.cost is None:
        return Verdict(solution)
    evaluation = evaluate(instance, solution.design)
    faults = [violation.message for violation in evaluation.violations]
    if not faults and not math.isclose(solution.cost, evaluation.total_cost, rel_tol=1e-9):
        faults.append(f"The solver costed it at {solution.cost!r}, the evaluator at {evaluation.total_cost!r}.")
    if not faults:
        solution = _with_true_bound(solution, evaluation.total_cost)
        warning = "" if solution.message else prohibitive_roads(instance, evaluation, solution.status == "optimal")
        return Verdict(replace(solution, message=solution.message or warning), evaluation)
    message = "The solver's design failed the independent check, so it is withheld. " + " ".join(faults[:5])
    return Verdict(replace(solution, status="failed", design=None, cost=None, lower_bound=None, message=message))
