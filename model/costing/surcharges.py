"""The surcharges at which the cheapest choice just meets the caps, by Dantzig and Wolfe's column generation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy import sparse

from model.problem.arrays import Floats
from model.solvers import highs
from model.solvers.task import Matrices

Thing = TypeVar("Thing")


@dataclass(frozen=True, eq=False)
class Choice(Generic[Thing]):
    thing: Thing
    cost: float  # without surcharges
    use: Floats  # [measure]


def rebate(surcharge: Floats, caps: Floats) -> float:
    """The most that a design within the caps pays in surcharges."""
    return float(surcharge @ np.where(np.isfinite(caps), caps, 0.0))


def _best_blend(choices: list[Choice[Thing]], caps: Floats, steepest: float) -> tuple[float, Floats]:
    """The cost of the cheapest blend of the choices within the caps, and the caps' dual prices."""
    capped, money = np.isfinite(caps), max(choices[0].cost, steepest * 1e-9)
    size, count = np.maximum(caps[capped], 1), int(capped.sum())
    uses = np.array([choice.use[capped] / size for choice in choices]).T
    rows = np.block([[uses, -np.eye(count)], [np.ones((1, len(choices))), np.zeros((1, count))]])
    cost = np.array([*(choice.cost for choice in choices), *[steepest] * count])
    lower, upper, zeros = np.append(np.full(count, -np.inf), 1), np.append(caps[capped] / size, 1), 0 * cost
    matrices = Matrices(cost, sparse.csr_array(rows), lower, upper, zeros, zeros + np.inf, zeros > 0, zeros)
    lp = highs.load(matrices, money, False)
    lp.run()
    surcharge = np.zeros(len(caps))
    surcharge[capped] = np.maximum(-np.array(lp.getSolution().row_dual[:count]), 0) * money / size
    return lp.getInfo().objective_function_value * money, surcharge


def balance(
    cheapest: Callable[[Floats], Choice[Thing]],
    choices: list[Choice[Thing]],
    caps: Floats,
    steepest: float,
    enough: Callable[[float], bool],
) -> tuple[Floats, float]:
    """Returns the best surcharges and their Lagrangian value. `choices` starts with the cheapest, and grows.

    That value is a lower bound if `cheapest` is exact. A cap's whole amount is never priced above `steepest`.
    """

    def value(surcharge: Floats) -> float:
        return min(choice.cost + float(surcharge @ choice.use) for choice in choices) - rebate(surcharge, caps)

    tried: list[Floats] = [np.zeros(len(caps))]
    while not enough(max(map(value, tried))):
        blend, surcharge = _best_blend(choices, caps, steepest)
        if (found := cheapest(surcharge)).cost == np.inf:
            break
        choices.append(found)
        tried.append(surcharge)
        if value(surcharge) >= blend - 1e-7 * abs(blend):
            break
    best = max(tried, key=value)
    return best, value(best)
