"""The Lagrange multipliers of the caps on trucks and CO2, by Dantzig and Wolfe's column generation.

At the best multipliers, the cheapest column just meets the caps. `caps` and `multipliers` are [TRUCKS | CO2], and a cap
that is not set is infinite.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy import sparse

from model.problem.arrays import Floats
from model.solvers import highs
from model.solvers.task import Matrices

Payload = TypeVar("Payload")

_CONVERGED = 1e-7  # the relative gap between the master problem and the Lagrangian value at which to stop


@dataclass(frozen=True, eq=False)
class Column(Generic[Payload]):
    """A column of the master problem: a fleet or a layout, with its cost and its use of the caps."""

    solution: Payload
    cost: float  # without the multipliers
    use: Floats  # [TRUCKS | CO2]


def lagrangian_constant(multipliers: Floats, caps: Floats) -> float:
    """Return the most that the multipliers add to a design within the caps, which is the Lagrangian's constant."""
    return float(multipliers @ np.where(np.isfinite(caps), caps, 0.0))


def best_multipliers(
    cheapest: Callable[[Floats], Column[Payload]],
    columns: list[Column[Payload]],
    caps: Floats,
    excess_penalty: float,
    enough: Callable[[float], bool],
) -> tuple[Floats, float]:
    """Return the best multipliers and their Lagrangian value, which is a lower bound if `cheapest` is exact.

    Args:
        cheapest: The pricing problem. It returns the cheapest column under given multipliers, or one of infinite cost.
        columns: The starting columns, of which the first is the cheapest without multipliers. New ones are appended.
        caps: The caps.
        excess_penalty: The highest price that a cap's whole amount may get.
        enough: Hears the best value so far, and says whether to stop.
    """

    def lagrangian(multipliers: Floats) -> float:
        least = min(column.cost + float(multipliers @ column.use) for column in columns)
        return least - lagrangian_constant(multipliers, caps)

    tried: list[Floats] = [np.zeros(len(caps))]
    while not enough(max(map(lagrangian, tried))):
        master_cost, multipliers = _solve_master(columns, caps, excess_penalty)
        column = cheapest(multipliers)
        if column.cost == np.inf:
            break
        columns.append(column)
        tried.append(multipliers)
        if lagrangian(multipliers) >= master_cost - _CONVERGED * abs(master_cost):
            break
    best = max(tried, key=lagrangian)
    return best, lagrangian(best)


def _solve_master(columns: list[Column[Payload]], caps: Floats, excess_penalty: float) -> tuple[float, Floats]:
    """Return the cost of the cheapest convex combination of the columns within the caps, and the caps' dual prices.

    Each cap's row is scaled to a limit of about 1, and has a slack variable that costs `excess_penalty`.
    """
    is_capped = np.isfinite(caps)
    cap_count = int(np.count_nonzero(is_capped))
    cap_unit = np.maximum(caps[is_capped], 1)
    money_unit = max(columns[0].cost, excess_penalty * 1e-9)

    uses = np.array([column.use[is_capped] / cap_unit for column in columns]).T
    cap_rows = [uses, -np.eye(cap_count)]
    convexity_row = [np.ones((1, len(columns))), np.zeros((1, cap_count))]
    cost = np.append([column.cost for column in columns], np.full(cap_count, excess_penalty))
    matrices = Matrices(
        cost=cost,
        rows=sparse.csr_array(np.block([cap_rows, convexity_row])),
        row_lower=np.append(np.full(cap_count, -np.inf), 1),
        row_upper=np.append(caps[is_capped] / cap_unit, 1),
        lower=np.zeros(len(cost)),
        upper=np.full(len(cost), np.inf),
        whole=np.zeros(len(cost), dtype=bool),
        least=np.zeros(len(cost)),
    )
    master = highs.load(matrices, money_unit, whole=False)
    master.run()

    duals = np.array(master.getSolution().row_dual[:cap_count])
    multipliers = np.zeros(len(caps))
    multipliers[is_capped] = np.maximum(-duals, 0) * money_unit / cap_unit
    return master.getInfo().objective_function_value * money_unit, multipliers
