"""Hold a solver's claim against the evaluator."""

import math
from dataclasses import dataclass, replace

from model.check.evaluator import Evaluation, evaluate
from model.problem.design import Solution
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


def judge(instance: Instance, solution: Solution) -> Verdict:
    if solution.design is None or solution.cost is None:
        return Verdict(solution)
    evaluation = evaluate(instance, solution.design)
    faults = [violation.message for violation in evaluation.violations]
    if not faults and not math.isclose(solution.cost, evaluation.total_cost, rel_tol=1e-9, abs_tol=1e-9):
        faults.append(f"The solver costed it at {solution.cost!r}, the evaluator at {evaluation.total_cost!r}.")
    if not faults and (solution.lower_bound or 0.0) > evaluation.total_cost * (1 + 1e-6) + 1e-9:
        faults.append(f"It costs {evaluation.total_cost!r}, less than the bound of {solution.lower_bound!r}.")
    if not faults:
        return Verdict(solution, evaluation)
    message = "The solver's design failed the independent check, so it is withheld. " + " ".join(faults[:5])
    return Verdict(replace(solution, status="failed", design=None, cost=None, lower_bound=None, message=message))
